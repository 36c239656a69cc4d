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

/* The most points that one look takes. */
enum { JD_BOUND_BLOCK = JD_ROUGH_LANES / 2, JD_LOOK_PERIODS = 4 };

/* The widest margin. Orbits get no cheaper beyond it, since other limits then set their steps. */
#define JD_WIDEST_MARGIN 2e-3

/* A "look" is a short run of some points' orbits. Even lanes bound from below and odd ones from
 * above. Pair i serves point i % n, so that a lone point gets orbits from all round the turn. Give
 * the first five fields, and zero the others. */
typedef struct jd_look {
    jd_run *run;
    jd_ensemble *e;
    const jd_rsj *rsj;
    jd_bounds **points;
    size_t n;
    int periods;                                       /* run so far */
    double orbit[JD_LOOK_PERIODS + 1][JD_ROUGH_LANES]; /* after each */
} jd_look;

/* Each of these runs one period, with this margin, and tightens the bounds. The
 * second goes on from either, to JD_LOOK_PERIODS in all, or else starts from what was last `seen`.
 * False if the run stops. */
bool jd_look_first(jd_look *look, double margin);
bool jd_look_closer(jd_look *look, double margin);

/* Tightens a point's bounds by those of a point at a smaller bias and one at a greater, for the
 * voltage never falls as the bias grows. */
void jd_bound_between(jd_bounds *point, const jd_bounds *smaller, const jd_bounds *greater);

/* Tightens the bounds of n points under one drive, best if their biases are in order. It shuffles
 * the list, and stops early if the run does. */
void jd_bound_all(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, size_t n, jd_bounds **list);

/* The last resort for a point whose period map is out of reach: follows orbits for some seconds.
 * After n periods the bounds are about 1 / n^2 apart. */
void jd_bound_at_length(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, jd_bounds *point);
