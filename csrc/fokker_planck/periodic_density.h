/* The density that repeats with the drive, at one resolution after another. */
#pragma once

#include "fokker_planck/density_map.h"

enum { JD_MOST_LEVELS = 24 }; /* resolutions for one point; most points need three */

/* The directions that were searched at one resolution. */
typedef struct jd_level {
    size_t offset, count; /* where they start in `directions`, and how many there are */
    size_t size;          /* of a state */
} jd_level;

/* Zero-initialise it, and set `levels` to 0 and `exact` to false for each new point. */
typedef struct jd_periodic_density {
    size_t levels;
    bool exact; /* single precision has proved too rough for this point */
    jd_level level[JD_MOST_LEVELS];
    jd_buffer vectors, directions;
} jd_periodic_density;

/* The mean supercurrent of a periodic density, and its errors. */
typedef struct jd_supercurrent {
    double mean;
    double unsolved;   /* the error from not being quite periodic, and from single precision */
    double rounding;   /* an estimate of that from rounding in double precision */
    double truncation; /* a rough one of that from the missing modes */
} jd_supercurrent;

/* Finds the fixed point of `map`, which must have no fewer modes than at the level before, until
 * `unsolved` is below `goal` or is small beside `truncation`. False if the run stops. */
bool jd_periodic_density_refine(jd_periodic_density *density, jd_density_map *map, double goal,
                                jd_supercurrent *found);
