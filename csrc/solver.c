#include "solver.h"

#include <math.h>

static const double RELATIVE_ROUNDING = 4e-15;
static const double BRACKET_SHARE = 0.2; /* of tol, for the bracket on the voltage */

bool jd_solver_use(jd_solver *s, const jdiode_cpr *source, size_t row) {
    jd_run_new_point(&s->run);
    if (!s->loaded || s->row != row) {
        s->row = row;
        s->loaded = jd_cpr_load(&s->run, &s->cpr, source, row) &&
                    (s->cpr.scale == 0 || jd_cpr_find_extremes(&s->run, &s->cpr));
        jd_undriven_reset(&s->undriven);
    }
    return s->loaded && jd_run_spend(&s->run, JD_EVALUATION_WORK);
}

void jd_solver_free(jd_solver *s) {
    jd_buffer_free(&s->cpr.memory);
    jd_buffer_free(&s->undriven.table);
    jd_buffer_free(&s->ensemble.memory);
    jd_period_map_free(&s->map);
}

double jd_solver_tolerance(const jd_solver *s, double largest) {
    return jd_max(s->run.tol, RELATIVE_ROUNDING * largest);
}

bool jd_solver_rotation(jd_solver *s, const jd_drive *drive, double bias, double tol, double max_q,
                        jd_rotation *rotation) {
    if (!jd_period_map_fit(&s->map, &s->run, &s->ensemble, drive, bias, tol))
        return false;
    const double error = BRACKET_SHARE * tol / drive->omega;
    *rotation = jd_rotation_find(&s->run, &s->tables, &s->map, error, max_q);
    return true;
}
