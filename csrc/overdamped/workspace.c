/* Loads and caches the CPR of each point. */
#include "overdamped/workspace.h"

#include "model/cpr_table.h"

#include <stdlib.h>

/* The rounding of a sum of harmonics grows as their square, and here it reaches the least tol. */
enum { MOST_SUMMED = 256 };

static bool tabulate(jd_workspace *s) {
    return jd_cpr_tabulate(&s->run, &s->map.grids, &s->table, &s->cpr);
}

jd_workspace *jd_workspace_new(const jd_run *run) {
    jd_workspace *s = calloc(1, sizeof *s);
    if (s)
        s->run = *run;
    return s;
}

bool jd_workspace_use(jd_workspace *s, const jdiode_cpr *source, size_t row) {
    jd_run_new_point(&s->run);
    if (!s->loaded || s->row != row) {
        s->row = row;
        s->loaded = jd_cpr_load(&s->run, &s->cpr, source, row);
        if (s->loaded && s->cpr.scale > 0) {
            jd_cpr_fold(&s->cpr);
            s->loaded = (s->cpr.current.n <= MOST_SUMMED || tabulate(s)) &&
                        jd_cpr_find_extremes(&s->run, &s->cpr);
        }
        jd_undriven_reset(&s->undriven);
    }
    return s->loaded && jd_run_spend(&s->run, JD_EVALUATION_WORK);
}

bool jd_workspace_prepare(jd_workspace *s, const jd_rsj *rsj) {
    jd_run_new_point(&s->run);
    jd_period_map_use(&s->map, &s->run, rsj);
    /* Without drive there are too few evaluations for a table to pay. */
    return !jd_drive_is_on(rsj->drive) || tabulate(s);
}

void jd_workspace_free(jd_workspace *s) {
    jd_buffer_free(&s->table);
    jd_buffer_free(&s->cpr.memory);
    jd_buffer_free(&s->undriven.table);
    jd_buffer_free(&s->ensemble.memory);
    jd_waveform_free(&s->waveform);
    jd_period_map_free(&s->map);
    jd_buffer_free(&s->curve);
    jd_buffer_free(&s->folded);
    jd_buffer_free(&s->bounds);
    free(s);
}
