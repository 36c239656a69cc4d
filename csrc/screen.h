/* Settling the points that lie well inside a step, with a few rough orbits.
 *
 * An orbit that advances d turns in n periods shows that floor(d) / n <= v / omega <= ceil(d) / n.
 * Lower bounds come from orbits at a slightly smaller bias and upper bounds from ones at a slightly
 * greater, by a margin that covers the integration error. Where the two meet, the point is locked.
 */
#ifndef JD_SCREEN_H
#define JD_SCREEN_H

#include "ensemble.h"

/* What is known of a point's rotation number. */
typedef struct jd_bounds {
    jd_fraction low, high; /* q = 0 while there is none */
} jd_bounds;

static inline bool jd_bounds_meet(const jd_bounds *b) {
    return b->low.q > 0 && jd_fraction_equal(b->low, b->high);
}

enum { JD_SCREEN_BLOCK = JD_LANES / 2 };

/* Tightens the bounds of up to JD_SCREEN_BLOCK biases with two orbits each, which suffices on
 * integer steps. False if the run stops. */
bool jd_screen_block(jd_run *run, jd_ensemble *e, const jd_drive *drive, size_t n,
                     const double *bias, jd_bounds *bounds);

/* Tightens the bounds of one bias with orbits from all round the turn, which also finds the wider
 * fractional steps. False if the run stops. */
bool jd_screen_point(jd_run *run, jd_ensemble *e, const jd_drive *drive, double bias,
                     jd_bounds *bounds);

#endif
