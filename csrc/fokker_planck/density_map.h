/* The linear map that carries the density of the phase through one period of the drive.
 *
 * In this folder the phase is in radians, so that a period lasts 2 pi / omega, and the phase
 * diffuses with the constant `noise`. Currents are as in model/cpr.h. */
#pragma once

#include "model/drive.h"

/* One point. The CPR's extremes must have been found. */
typedef struct jd_noisy_point {
    jd_rsj rsj;
    double bias, noise;
} jd_noisy_point;

/* How finely the equation is discretised. The first two are whole numbers. */
typedef struct jd_resolution {
    double modes;     /* of the density, besides its mean */
    double steps;     /* in a period, all of one length, so that the map is exactly linear */
    size_t harmonics; /* of J */
} jd_resolution;

/* What is read off a density during its period; all are linear in it. The first is the mean of J.
 * The squares of those from JD_FIRST_SPILL on add up to about the mean square of the spill: the
 * part of J times the density that falls beyond the last mode. Those between are 0, and the
 * caller's. */
enum { JD_READINGS = 2 * JD_LANES, JD_FIRST_SPILL = 8 };

/* Zero-initialise it. */
typedef struct jd_density_map {
    jd_run *run;
    jd_noisy_point point;
    jd_resolution resolution;
    /* A state has so many numbers: the real and the imaginary part of u_n / n for n = 1, 2, ...,
     * and then zeros. These are the modes of the cumulative distribution. */
    size_t size;
    jd_density_model models[2]; /* in double precision, and in single */
    double *frames;             /* J in the frame: at every step if it `keeps` them, else at one */
    bool keeps;
    bool framed;                         /* those of a whole period and `last_shift` are known */
    double last_shift;                   /* of the frame after a period, in turns */
    double weights[JD_STAGES][JD_LANES]; /* the stepper's, transposed */
    jd_buffer memory;
} jd_density_map;

static inline double jd_noisy_period(const jd_noisy_point *point) {
    return JD_TWO_PI / point->rsj.drive.omega;
}

/* The fewest steps in a period with which so many modes are stable. */
double jd_density_stable_steps(const jd_noisy_point *point, double modes);

/* The work of one period. */
double jd_density_work(jd_resolution resolution);

/* This and the next return false if the run stops. */
bool jd_density_map_setup(jd_density_map *map, jd_run *run, const jd_noisy_point *point,
                          jd_resolution resolution);

/* Carries `start` through a period. `mass` is 1 for a density, and 0 for a difference of two.
 * Single precision takes about half the time. */
bool jd_density_map_apply(jd_density_map *map, bool single, double mass, const double *start,
                          double *end, double readings[JD_READINGS]);
