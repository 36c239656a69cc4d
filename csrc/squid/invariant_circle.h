/* Reduces the period map of a loop to a circle map, which overdamped/ knows how to treat. */
#pragma once

#include "overdamped/period_map.h"
#include "squid/orbit_bounds.h"

/* A closed curve of states, as the image of another under the flow. */
typedef struct jd_circle {
    size_t count;     /* of pieces; with none, the gap is `level` all round */
    double level;
    double turns;     /* whole turns that the pieces leave out */
    jd_buffer pieces; /* a jd_piece each: the mean phase at the end against that at the start */
    jd_buffer arcs;   /* what else is known of each piece's image */
} jd_circle;

/* Zero-initialise it. */
typedef struct jd_circle_map {
    jd_period_map map; /* over one beat */
    jd_circle circle, earlier;
    jd_frame frame; /* that their states are in */
} jd_circle_map;

/* Makes `map` at a point, to the effect of an error of tol in the bias. With `warm` it starts from
 * the last curve, which must be of the same loop, flux and drive. False if the run stops or the map
 * is out of reach. */
bool jd_circle_map_make(jd_circle_map *c, const jd_driven_loop *d, const jd_loop_bounds *point,
                        double tol, bool warm);

void jd_circle_map_free(jd_circle_map *c);
