/* What the samples of a driven orbit, one each period of the drive, tell of its attractor. They are
 * an orbit of the stroboscopic Poincare map.
 *
 * An orbit closes if it repeats after q periods and p turns: it is then on the Shapiro step p/q.
 * Near such a step it slowly slips against the periodic orbit, and a beat is the time in which it
 * slips through one cycle. An average has to span many beats. */
#pragma once

#include "model/voltage.h"

typedef struct jd_samples {
    size_t n;
    const double *pairs; /* (x, w) of each sample, with w = x' - bias */
    double period;       /* of the drive */
    double beta;
} jd_samples;

/* The step p/q on which the orbit closes, or q = 0. It may miss by as much as a steady error of
 * `tol` in the force would explain. */
jd_fraction jd_samples_closure(const jd_samples *orbit, double tol);

/* In turns: an orbit that misses closing by less than this almost closes. A larger value would send
 * more points to invariant_curve.c, whose formula for the beat holds only for a small miss; a
 * smaller one would leave longer beats to be integrated. It is chosen by judgement;
 * test_creeping_around_a_weak_step needs that route. */
#define JD_NEAR_CLOSURE 4e-3

/* The step on which the orbit almost closes, missing it to the same side throughout the later half
 * of the samples; or q = 0. */
jd_fraction jd_samples_near_closure(const jd_samples *orbit);

/* Whether the orbit is converging linearly to a stable periodic one. If so, that one's (x, w) is
 * put in `state`. */
bool jd_samples_extrapolate(const jd_samples *orbit, double state[2]);

/* A weighted Birkhoff average: a time average under a smooth window. On a quasi-periodic orbit it
 * converges far faster than a plain one, whose error is 1 / n. See Das, Saiki, Sander and Yorke,
 * Nonlinearity 30, 4111 (2017). */
typedef struct jd_birkhoff {
    double speed; /* the mean of the force, which is where the mean speed is heading */
    double error; /* from the spread between windows, the drift, and beats too slow to see */
    double drift; /* `speed` less the present mean speed, which is still relaxing */
    bool steady;  /* the drift decays as exp(-t / beta) */
} jd_birkhoff;

/* For 16 samples or more. The window's side lobes are far below `tol`. */
jd_birkhoff jd_samples_birkhoff(const jd_samples *orbit, double tol);

/* Whether the map keeps the order of the phases, as an invertible circle map does. Chaos and
 * transients do not. */
bool jd_samples_ordered(const jd_samples *orbit);

/* The best estimate for an orbit that has neither closed nor converged, for 5 samples or more. */
jd_voltage jd_samples_estimate(const jd_samples *orbit, double tol);
