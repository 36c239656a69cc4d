/* Loads CPRs, and joins the fit of a period map to the search for its rotation number. */
#include "overdamped/workspace.h"

#include "model/cpr_table.h"

#include <math.h>

static const double RELATIVE_ROUNDING = 4e-15; /* some twenty roundings of the largest current */
/* Of tol, for the bracket on the voltage. Each halving costs less than one cheap digit, so it is
 * chosen to leave most of tol to the fit. */
static const double BRACKET_SHARE = 0.2;
/* The rounding of a sum of harmonics grows as their square, and here it reaches the least tol. */
enum { MOST_SUMMED = 256 };

static bool tabulate(jd_workspace *s) {
    return jd_cpr_tabulate(&s->run, &s->map.grids, &s->table, &s->cpr);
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
    return !jd_drive_is_on(rsj->drive) ||
           tabulate(s); /* without drive there are too few evaluations */
}

void jd_workspace_free(jd_workspace *s) {
    jd_buffer_free(&s->table);
    jd_buffer_free(&s->cpr.memory);
    jd_buffer_free(&s->undriven.table);
    jd_buffer_free(&s->ensemble.memory);
    jd_period_map_free(&s->map);
}

double jd_workspace_tolerance(const jd_workspace *s, double largest) {
    return jd_max(s->run.tol, RELATIVE_ROUNDING * largest);
}

/* v / omega from the rotation number of the drive's phase, which is omega / |v|. */
static jd_rotation inverted(jd_rotation r, jd_clock clock) {
    const double near = jd_fraction_value(r.near), whole = near + r.offset, sign = clock;
    const double error = r.error < whole ? r.error / (whole * (whole - r.error)) : INFINITY;
    if (r.near.p == 0)
        return (jd_rotation){{0, 1}, sign / whole, error, false};
    const jd_fraction inverse = {clock * r.near.q, r.near.p};
    return (jd_rotation){inverse, -sign * r.offset / (near * whole), error, r.locked};
}

bool jd_workspace_rotation(jd_workspace *s, const jd_rsj *rsj, double bias, double tol,
                           const jd_fraction *versus, jd_rotation *rotation) {
    const jd_clock clock = jd_period_map_clock(rsj, bias, tol);
    if (!jd_period_map_fit(&s->map, &s->run, &s->ensemble, rsj, clock, bias, tol))
        return false;
    double error = BRACKET_SHARE * tol / rsj->drive.omega;
    double max_q = versus ? (double)versus->q : INFINITY;
    if (clock != JD_DRIVE) {
        const double most_turns = (fabs(bias) + rsj->cpr->tail[0]) / rsj->drive.omega;
        error /= most_turns * most_turns;
        max_q = versus ? jd_max(fabs((double)versus->p), 1) : INFINITY;
    }
    *rotation = jd_rotation_find(&s->run, &s->tables, &s->map, error, max_q);
    if (clock != JD_DRIVE)
        *rotation = inverted(*rotation, clock);
    return true;
}
