/* JD_LANES unrelated orbits, each with its own clock and step size. */
#ifndef JD_OWN_CLOCKS_H
#define JD_OWN_CLOCKS_H

#include "model/drive.h"

/* One lane's junction, in the caller's units. */
typedef struct jd_junction {
    const jd_cpr *cpr;
    double j_dc;
    jd_drive drive;
    double drive_phase; /* in radians, at the lane's time 0 */
    double beta_c;      /* 0 unless the lanes are inertial */
    double voltage;     /* at time 0; unused without capacitance */
    double lag_tol;     /* the error in current that following the slow manifold may make */
    bool means_only;    /* errors in the voltage that die away at once do not matter */
} jd_junction;

/* Time is in the caller's units, and x = phi / period. Zero-initialise it. */
typedef struct jd_lanes {
    jd_lane_model model;
    jd_step step; /* step.y is the state; x is less `turns` */
    jd_run *run;
    bool inertial;            /* the junctions have capacitance, and w is their second component */
    double *dense;            /* the interpolant of the proposed step */
    double turns[JD_LANES];   /* whole turns taken out of x */
    double time[JD_LANES];    /* of step.y */
    double reached[JD_LANES]; /* the time of step.next; `time` where the step failed */
    double end[JD_LANES];     /* the time not to pass; a lane that is there is idle */
    double stride[JD_LANES];  /* the next step to try */
    double longest[JD_LANES]; /* step */
    double tol[JD_LANES];     /* for the estimated error in x per unit time */
    double advance[JD_LANES]; /* the most that x may move in a step */
    double frequency[JD_LANES];    /* of the drive, in turns per unit time */
    double drive_start[JD_LANES];  /* its phase at time 0, in turns */
    double beta[JD_LANES];         /* beta_c */
    double layer[JD_LANES];        /* when the lane turns slow; infinite if it never does */
    double longest_slow[JD_LANES]; /* its longest step from then on */
    double fussiness[JD_LANES];    /* the weight of such errors, up to 1 */
    jd_buffer memory;
} jd_lanes;

/* Makes every lane idle, with room for CPRs of `harmonics`. False without memory. */
bool jd_lanes_start(jd_lanes *lanes, jd_run *run, size_t harmonics, bool inertial);

/* Puts a junction in a lane, at time 0 and at this phase in radians, to run until `end`. The
 * tolerance is on the error in its current. */
void jd_lanes_load(jd_lanes *lanes, size_t lane, const jd_junction *junction, double tol,
                   double phase, double end);

/* Skips what is left of the initial layer, if the lane's capacitance is small enough to have one.
 */
void jd_lanes_skip_layer(jd_lanes *lanes, size_t lane);

/* Moves an inertial lane to the state (x, w), with no turns, and puts its clock back to 0. */
void jd_lanes_restart(jd_lanes *lanes, size_t lane, double x, double w);

/* x' of an inertial lane. In a slow lane it dates from the start of the last step. */
double jd_lanes_speed(const jd_lanes *lanes, size_t lane);

/* Makes a lane idle. */
void jd_lanes_stop(jd_lanes *lanes, size_t lane);

/* Sets the phase of a lane's drive in the model to that at this time. */
static inline void jd_lanes_set_drive(jd_lanes *lanes, size_t lane, double time) {
    const double cycles = lanes->frequency[lane] * time;
    lanes->model.drive_phase[lane] = cycles - jd_nearest(cycles) + lanes->drive_start[lane];
}

/* Tries a step in every lane, into step.next. False if the run stops. */
bool jd_lanes_propose(jd_lanes *lanes);

/* Prepares jd_lanes_interpolate for the proposed step. */
void jd_lanes_prepare_dense(jd_lanes *lanes);

/* A component of a lane at a time within the proposed step; x is less `turns`. */
double jd_lanes_interpolate(const jd_lanes *lanes, size_t lane, size_t component, double time);

/* Makes step.next the state of the lanes whose step succeeded. */
void jd_lanes_accept(jd_lanes *lanes);

#endif
