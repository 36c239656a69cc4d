/* What the samples of a driven orbit, one each period, tell of its attractor. */
#ifndef JD_POINCARE_SAMPLES_H
#define JD_POINCARE_SAMPLES_H

#include "capacitive/sweep_state.h"

typedef struct jd_orbit {
    size_t n;
    const double *samples; /* pairs (x, w), with w = x' - bias */
    double period;         /* of the drive */
    double beta;
} jd_orbit;

/* The turns in a period if the orbit closes, but for a current of `tol` as a speed; else q = 0. */
jd_fraction jd_orbit_closure(const jd_orbit *orbit, double tol);

/* In turns: an orbit that misses closing by less than this is said to creep. */
#define JD_CREEP 4e-3

/* The step near which the orbit has long been creeping one way, or q = 0. */
jd_fraction jd_orbit_creep(const jd_orbit *orbit);

/* If the orbit is in the linear range of a stable periodic one, puts that one's (x, w) in `state`.
 */
bool jd_orbit_limit(const jd_orbit *orbit, double state[2]);

/* An average under a smooth window, which converges quickly on a quasi-periodic orbit. */
typedef struct jd_smooth {
    double speed;  /* the mean of the force, which is where the mean speed is heading */
    double spread; /* between windows */
    double error;  /* from the spread, the drift, and beats too slow to have been seen */
    double drift;  /* how far the mean speed still is from `speed`, at the last sample */
    bool steady;   /* the drift decays as exp(-t / beta) */
} jd_smooth;

/* For 16 samples or more. The window's side lobes are far below `tol`. */
jd_smooth jd_orbit_smooth(const jd_orbit *orbit, double tol);

/* Whether the samples keep their order around the circle, as they do unless there is chaos or a
 * transient. */
bool jd_orbit_ordered(const jd_orbit *orbit);

/* The best estimate for an orbit that has neither closed nor converged, for 5 samples or more. */
jd_voltage jd_orbit_estimate(const jd_orbit *orbit, double tol);

#endif
