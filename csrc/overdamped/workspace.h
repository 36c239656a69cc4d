/* What the overdamped solvers keep from one point of a call to the next: the loaded CPR and
 * waveform, and all buffers. */
#pragma once

#include "overdamped/period_map.h"
#include "overdamped/rotation_bounds.h"
#include "overdamped/undriven.h"

typedef struct jd_workspace {
    jd_run run;
    jd_cpr cpr;
    bool loaded; /* cpr holds `row`, with its extremes */
    size_t row;
    jd_buffer table; /* the memory of cpr.table */
    jd_undriven undriven;
    jd_waveform waveform; /* which the present drive may point to */

    jd_ensemble ensemble;
    jd_period_map map;

    /* The arrays of the present curve: its biases and voltages, the same once it is folded at zero
     * bias, and the bounds on its points. */
    jd_buffer curve, folded, bounds;
} jd_workspace;

/* An empty workspace, which carries on this run. NULL without memory. */
jd_workspace *jd_workspace_new(const jd_run *run);

/* Makes a row the present CPR. False if the call has ended. */
bool jd_workspace_use(jd_workspace *s, const jdiode_cpr *source, size_t row);

/* Readies the present CPR for the points of one drive. False if the call has ended. */
bool jd_workspace_prepare(jd_workspace *s, const jd_rsj *rsj);

void jd_workspace_free(jd_workspace *s);
