/* What the solvers of a loop keep from one point of a call to the next. */
#pragma once

#include "squid/critical_state.h"
#include "squid/invariant_circle.h"

/* Zero-initialise it, then start its run. */
typedef struct jd_loop_workspace {
    jd_run run;
    jd_loop loop;
    jd_waveform waveform; /* which the present drive may point to */
    jd_flow flow;
    jd_circle_map circle;
} jd_loop_workspace;

static inline void jd_loop_workspace_free(jd_loop_workspace *s) {
    jd_loop_free(&s->loop);
    jd_waveform_free(&s->waveform);
    jd_circle_map_free(&s->circle);
}

/* The run's tolerance, or some twenty roundings of the largest current if that is more. */
static inline double jd_loop_tolerance(const jd_loop_workspace *s, jd_drive drive, double bias) {
    return jd_max(s->run.tol, 4e-15 * jd_max(fabs(bias) + jd_drive_size(drive), drive.omega));
}
