/* Proves that points lie well inside a Shapiro step, with a few rough orbits.
 *
 * An orbit that advances d turns in n periods shows that floor(d) / n <= v / omega <= ceil(d) / n.
 * Lower bounds come from orbits at a slightly smaller bias and upper bounds from ones at a slightly
 * greater, by a margin that covers the integration error. Where the two meet, the point is locked.
 */
#pragma once

#include "ode/shared_clock.h"

/* A point, and what is known of its rotation number. */
typedef struct jd_bounds {
    double bias;
    jd_fraction low, high; /* q = 0 while there is none */
    double seen[2];        /* where its two orbits last were at the start of a period */
} jd_bounds;

static inline bool jd_bounds_meet(const jd_bounds *c) {
    return c->low.q > 0 && jd_fraction_equal(c->low, c->high);
}

enum { JD_BOUND_BLOCK = JD_LANES / 2 };

/* One look at up to JD_BOUND_BLOCK points, with a margin no wider than this. The first look takes
 * one period, and each later one a few. */
void jd_bound_block(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, size_t n, jd_bounds **list,
                    double margin, bool first);

/* Tightens the bounds of n points under one drive, best if their biases are in order. It shuffles
 * the list, and stops early if the run does. */
void jd_bound_all(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, size_t n, jd_bounds **list);

/* The last resort for a point whose period map is out of reach: follows orbits for some seconds.
 * After n periods the bounds are about 1 / n^2 apart. */
void jd_bound_at_length(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, jd_bounds *point);
