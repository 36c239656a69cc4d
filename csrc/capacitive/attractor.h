/* Following one point of a path without noise, in one lane, until its attractor is known.
 *
 * A `begin` or `watch` returns true when the point is done; it has then set `found`, and the state
 * of the track. */
#ifndef JD_ATTRACTOR_H
#define JD_ATTRACTOR_H

#include "capacitive/poincare_samples.h"
#include "ode/own_clocks.h"

/* Without drive. Speeds are taken at the section and in the direction of the bias. */
typedef struct jd_lap {
    double direction, section; /* the section is where the force is greatest */
    double goal;               /* x of its next crossing */
    double w;                  /* at the start of this lap */
    bool whole;                /* the lap began on the section and has not turned back */
    bool trial;                /* the lane has left the true orbit, which had got to `true_w` */
    bool coasting;             /* there is no running state */
    double true_w;
    double too_slow, too_fast; /* for the running state */
    int laps;
} jd_lap;

/* Under drive: the state once a period. Zero-initialise it. */
typedef struct jd_strobe {
    jd_buffer samples; /* pairs (x, w) since the last jump */
    size_t n, next_look;
    double period;
    double candidate; /* the mean speed that the last look found, to be confirmed */
    int jumps;
    double next_creep; /* the time before which not to try jd_creep_average */
} jd_strobe;

typedef struct jd_settling {
    jd_lanes *lanes;
    size_t lane;
    jd_track *track;
    jd_buffer *scratch; /* shared by the lanes */
    double elapsed;     /* before the lane's clock was last put back */
    double work;        /* steps, weighted by their cost */
    size_t steps;
    jd_voltage found;
    jd_lap lap;
    jd_strobe strobe;
} jd_settling;

/* The most work for one point, some tens of seconds. */
#define JD_MOST_SETTLING 1e7

/* Loads the track's point and state into the lane, at this bias and to this accuracy. */
void jd_settling_load(jd_settling *s, double bias, double tol, double end);

/* Hands the lane's state back to the track. Returns true. */
bool jd_settling_leave(jd_settling *s);

bool jd_lap_begin(jd_settling *s);
/* Whether the proposed step crosses the section, so that jd_lap_cross must replace it. */
bool jd_lap_crosses(const jd_settling *s);
bool jd_lap_cross(jd_settling *s);
bool jd_lap_watch(jd_settling *s);

bool jd_strobe_begin(jd_settling *s);
bool jd_strobe_watch(jd_settling *s);

/* For an orbit that creeps near this step: true, with `found`, if its mean speed is known to `tol`.
 */
bool jd_creep_average(jd_settling *s, jd_fraction near, double tol);

#endif
