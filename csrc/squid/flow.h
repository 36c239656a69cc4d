/* Integrates JD_LANES orbits of one loop under one drive, with one clock. Each lane has its own
 * bias and flux.
 *
 * The steps are Dormand and Prince's. Where a small inductance would make those stiff, they are
 * implicit (stiff_step.c), and then cost the same however small it is. */
#pragma once

#include "model/drive.h"
#include "squid/loop.h"
#include "squid/stiff_step.h"

enum { JD_LOOP_STATE = 2 * JD_LANES };

/* Zero-initialise it. */
typedef struct jd_flow {
    jd_loop_model model;
    jd_step step; /* step.y is the state: the means less `turns`, and then the gaps */
    double turns[JD_LANES];
    double time;    /* since the start */
    double reached; /* the time of step.next */

    jd_run *run;
    const jd_loop *loop;
    jd_drive drive;
    double drive_start; /* its phase at time 0, in turns */
    double tol;         /* for the estimated error, as one in the current */
    double gap_weight;  /* of an error in the gap, beside one in the mean */
    double advance;     /* the most that a phase may move in a step */
    double arc;         /* what jd_drive_stride limits a step by */
    double longest;     /* step */
    double next_h;      /* the step to try */
    double work;        /* of one evaluation */
    bool stiff;
    jd_stiff_step implicit;
    bool has_dense; /* `dense` holds the interpolant of the proposed step */
    double dense[JD_LANES * JD_LOOP_STATE];
    double memory[JD_LANES + (5 + JD_DENSE_STAGES) * JD_LOOP_STATE];
} jd_flow;

/* Sets the equation and the accuracy, for biases up to this size. With `means_only`, an error that
 * dies away in the loop counts only for what it leaves in the mean phase. */
void jd_flow_setup(jd_flow *flow, jd_run *run, const jd_loop *loop, jd_drive drive, double bias,
                   double tol, bool means_only);

/* Gives a lane its equation. */
void jd_flow_set_lane(jd_flow *flow, size_t lane, const jd_frame *frame);

/* Starts the clock at this phase of the drive, from the state that the caller puts in step.y. */
void jd_flow_start(jd_flow *flow, double drive_phase);

/* Finds an accurate step that does not pass `end`, into step.next. This and jd_flow_run return
 * false if the run stops, or if rounding puts the accuracy out of reach. */
bool jd_flow_propose(jd_flow *flow, double end);

/* The state at a time within the proposed step, and its rate of change. */
void jd_flow_interpolate(jd_flow *flow, double time, double *state, double *rate);

/* Makes step.next the state. */
void jd_flow_accept(jd_flow *flow);

/* Integrates up to `end`. */
bool jd_flow_run(jd_flow *flow, double end);
