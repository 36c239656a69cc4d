/* The search for the attractor of one point without noise: the rest state, periodic orbit,
 * quasi-periodic orbit or chaos that the junction ends on. attractor_undriven.c and
 * attractor_driven.c do it, and this is the state that they keep between steps.
 *
 * sweep.c steps the lane, and calls a solver when the point begins and after each step. The solver
 * returns true when the point is done. It has then set `found`, and the state that the sweep
 * carries on. As in kernel.h, the lane's state is the phase x and w = x' - bias. */
#pragma once

#include "capacitive/sweep_state.h"

/* Without drive. A turn runs from the Poincare section to the section one period of J later. Speeds
 * are taken on the section, and count as positive in the direction of the bias. */
typedef struct jd_undriven_state {
    double direction, section; /* the sign of the bias; the x at which the force is greatest */
    double goal;               /* x of the next crossing of the section */
    double w;                  /* at the start of this turn */
    bool whole;                /* the turn began on the section and has not reversed */
    bool trial;                /* the turn began at a trial speed, not on the junction's orbit */
    bool coasting;             /* no running state exists, so the orbit will end in a well */
    double true_w;             /* w at which the junction's own orbit last crossed */
    double too_slow, too_fast; /* a bracket on the speed of the running state */
    int turns;                 /* completed so far */
} jd_undriven_state;

/* Under drive. A jump moves the lane ahead along its transient, and discards the samples.
 * Zero-initialise it. */
typedef struct jd_driven_state {
    jd_buffer samples;       /* pairs (x, w), one each period since the last jump */
    size_t n, next_analysis; /* how many there are, and at how many to analyse them again */
    double period;           /* of the drive */
    double candidate;        /* the mean speed from the last analysis, for the next to confirm */
    int jumps;               /* made so far */
    double next_curve;       /* the time before which not to try invariant_curve.c */
    bool tried_others;       /* interpolated_map.c has started other orbits */
    bool rough;              /* the orbit seems chaotic, and is being integrated roughly */
    size_t first_fine;       /* the first sample since it last was; only these can converge */
} jd_driven_state;

typedef struct jd_search {
    jd_lanes *lanes;
    size_t lane;
    jd_sweep *sweep;
    jd_buffer *scratch; /* shared by the lanes */
    double elapsed;     /* the time spent before the lane's clock was last reset */
    double work;        /* steps, weighted by their cost */
    size_t steps;
    jd_voltage found;
    jd_undriven_state undriven;
    jd_driven_state driven;
} jd_search;

/* The most work for one point, in steps with few harmonics. It trades the wait for a point that
 * will not converge against giving up on one that would, and is chosen to last some tens of seconds
 * at most. */
#define JD_MOST_SEARCH_WORK 1e7

/* The harmonics add to the cost of a step, as in jd_lanes_propose. */
static inline double jd_search_step_work(const jd_search *s) {
    return 1 + (double)s->sweep->washboard.cpr.current.n * (1 / (2 * JD_EVALUATION_WORK));
}

/* Hands the lane's state back to the sweep. Returns true, for a solver to return in turn. */
static inline bool jd_search_end(jd_search *s) {
    s->sweep->x = s->lanes->step.y[s->lane];
    s->sweep->speed = jd_lanes_speed(s->lanes, s->lane);
    return true;
}
