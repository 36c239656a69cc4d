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
    jd_buffer batch, bounds; /* the arrays of the points in hand, and the bounds on them */
} jd_loop_workspace;

static inline void jd_loop_workspace_free(jd_loop_workspace *s) {
    jd_loop_free(&s->loop);
    jd_waveform_free(&s->waveform);
    jd_circle_map_free(&s->circle);
    jd_buffer_free(&s->batch);
    jd_buffer_free(&s->bounds);
}
