/* Integrates JD_LANES unrelated orbits at once, each with its own clock and step size, by the
 * Dormand-Prince 8(5,3) method with dense output. See Hairer, Norsett and Wanner, Solving Ordinary
 * Differential Equations I, 2nd ed. (1993).
 *
 * A small capacitance makes the equation stiff. After an initial layer, a few times beta long, the
 * speed is then a function of the phase and the time: the slow manifold of singular perturbation
 * theory. Where the series for it is accurate enough, the lane turns "slow" and follows that
 * first-order equation instead, with steps much longer than beta. */
#pragma once

#include "model/drive.h"

/* One lane's junction, in the caller's units. */
typedef struct jd_junction {
    const jd_cpr *cpr;
    double j_dc;
    jd_drive drive;
    double drive_phase; /* in radians, at the lane's time 0 */
    double beta_c;      /* 0 unless the lanes are capacitive */
    double voltage;     /* at time 0; unused without capacitance */
    double lag_tol;     /* the error in current that following the slow manifold may make */
    bool means_only;    /* only mean voltages are wanted, so brief errors matter less */
} jd_junction;

/* Time is in the caller's units, and x = phi / period. Zero-initialise it. */
typedef struct jd_lanes {
    jd_lane_model model;
    jd_step step; /* step.y is the state, with `turns` taken out of x */
    jd_run *run;
    bool capacitive;          /* the junctions have capacitance, and w is their second component */
    double *dense;            /* the interpolant of the proposed step */
    bool has_dense;           /* it has been computed, which is done on first use */
    double turns[JD_LANES];   /* whole turns taken out of x */
    double time[JD_LANES];    /* of step.y */
    double reached[JD_LANES]; /* the time of step.next; `time` where the step failed */
    double end[JD_LANES];     /* the time not to pass; a lane that is there is idle */
    double next_h[JD_LANES];  /* the size of the next step to try */
    double longest[JD_LANES]; /* the greatest size of a step */
    double tol[JD_LANES];     /* for the estimated error in x per unit time */
    double advance[JD_LANES]; /* the most that x may move in a step */
    double frequency[JD_LANES];    /* of the drive, in turns per unit time */
    double drive_start[JD_LANES];  /* its phase at time 0, in turns */
    double beta[JD_LANES];         /* beta_c */
    double layer_end[JD_LANES];    /* when the lane turns slow; infinite if it never does */
    double longest_slow[JD_LANES]; /* its longest step from then on */
    double decay_weight[JD_LANES]; /* of an error that decays in a time beta; up to 1 */
    /* Only with waveforms: */
    jd_drive drive[JD_LANES];
    double arc[JD_LANES];        /* what jd_drive_stride limits a step by */
    double sampled[2][JD_LANES]; /* the times of the first and last samples, or NaN */
    jd_buffer memory;
} jd_lanes;

/* Makes every lane idle, with room for CPRs of `harmonics`. With `waveforms`, no drive may be a
 * plain cosine, and without, all must be. False without memory. */
bool jd_lanes_start(jd_lanes *lanes, jd_run *run, size_t harmonics, bool capacitive,
                    bool waveforms);

/* Puts a junction in a lane, at time 0 and at this phase in radians, to run until `end`. The
 * tolerance is on the error in its current. */
void jd_lanes_load(jd_lanes *lanes, size_t lane, const jd_junction *junction, double tol,
                   double phase, double end);

/* Turns the lane slow at once, skipping what is left of the initial layer. It does nothing if the
 * capacitance is too large for the slow manifold. */
void jd_lanes_skip_layer(jd_lanes *lanes, size_t lane);

/* Moves a capacitive lane to the state (x, w), with no turns, and puts its clock back to 0. */
void jd_lanes_restart(jd_lanes *lanes, size_t lane, double x, double w);

/* x' of a capacitive lane. In a slow lane it dates from the start of the last step. */
double jd_lanes_speed(const jd_lanes *lanes, size_t lane);

/* Makes a lane idle. */
void jd_lanes_stop(jd_lanes *lanes, size_t lane);

/* For jd_lanes_set_drive: makes the first sample of a lane's waveform that at this time. */
void jd_lanes_sample_start(jd_lanes *lanes, size_t lane, double time);

/* Sets a lane's drive in the model to that at this time, for stage 0. */
static inline void jd_lanes_set_drive(jd_lanes *lanes, size_t lane, double time) {
    const double cycles = lanes->frequency[lane] * time;
    lanes->model.drive_phase[lane] = cycles - jd_nearest(cycles) + lanes->drive_start[lane];
    if (lanes->model.samples)
        jd_lanes_sample_start(lanes, lane, time);
}

/* Tries a step in every lane, into step.next. False if the run stops. */
bool jd_lanes_propose(jd_lanes *lanes);

/* A component of a lane at a time within the proposed step; x has `turns` taken out. */
double jd_lanes_interpolate(jd_lanes *lanes, size_t lane, size_t component, double time);

/* Makes step.next the state of the lanes whose step succeeded. */
void jd_lanes_accept(jd_lanes *lanes);
