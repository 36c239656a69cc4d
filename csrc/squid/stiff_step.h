/* A step of a loop's orbits whose length is not limited by the relaxation of the gap. */
#pragma once

#include "base/run.h"
#include "squid/collocation.h"

/* Zero-initialise it. */
typedef struct jd_stiff_step {
    double state[JD_LANES][2 * JD_LANES]; /* at each node of the last step */
    double evaluations;                   /* of the equation, that it took */
    double relaxations;                   /* in the step that `response` is for */
    /* [i][k] weighs the gap's start (k = 0), or its source at node k, in its value at node i. */
    double response[JD_LANES][JD_LANES];
} jd_stiff_step;

/* Tries a step of length h from step->y into step->next, for a model that has its drive at the
 * nodes. Returns whether it is accurate to `tol` as a current, with this weight on errors in the
 * gap. `factor` gets by what to multiply the step. */
bool jd_stiff_step_take(jd_stiff_step *s, const jd_run *run, const jd_collocation *tables,
                        jd_loop_model *model, const jd_step *step, double h, double tol,
                        double gap_weight, double *factor);
