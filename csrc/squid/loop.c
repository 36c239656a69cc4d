/* Loads and caches the two junctions of a SQUID, and puts them in common units. */
#include "squid/loop.h"

#include "model/check.h"
#include "model/cpr_table.h"

#include <math.h>

/* A smaller inductance is raised to this, which changes nothing that a double can hold. */
static const double LEAST_INDUCTANCE = 1e-20;

static bool load_junction(jd_run *run, jd_grids *grids, jd_arm *arm, const jdiode_cpr *source,
                          size_t row) {
    if (arm->loaded && arm->row == row)
        return true;
    jd_cpr *cpr = &arm->cpr;
    arm->loaded = false;
    if (!jd_cpr_load(run, cpr, source, row))
        return false;
    cpr->least = cpr->greatest = (jd_extreme){0, 0};
    if (cpr->scale > 0) {
        jd_cpr_fold(cpr);
        if (!jd_cpr_tabulate(run, grids, &arm->table, cpr) || !jd_cpr_find_extremes(run, cpr))
            return false;
    }
    for (int n = 0; n < 5; n++)
        arm->moment[n] = 0;
    for (size_t k = 1; k <= cpr->current.n; k++) {
        double term = cpr->size[k - 1];
        for (int n = 0; n < 5; n++, term *= JD_TWO_PI * (double)k)
            arm->moment[n] += term;
    }
    arm->row = row;
    return arm->loaded = true;
}

/* The least common multiple of two periods. */
static jd_fraction common_period(jd_fraction a, jd_fraction b) {
    return (jd_fraction){a.p / jd_common_divisor(a.p, b.p) * b.p, jd_common_divisor(a.q, b.q)};
}

/* `sign` is that with which the asymmetries enter this arm. */
static void place_arm(const jd_loop *loop, jd_arm *arm, const jdiode_squid *source, size_t point,
                      double sign) {
    const jd_cpr *cpr = &arm->cpr;
    arm->size = cpr->scale > 0 ? cpr->scale / loop->scale : 0;
    arm->repeats = (double)(loop->turns.p / cpr->turns.p * (cpr->turns.q / loop->turns.q));
    arm->least = arm->size * cpr->least.value;
    arm->greatest = arm->size * cpr->greatest.value;
    double factor = arm->size;
    for (int n = 0; n < 5; n++, factor *= arm->repeats)
        arm->bound[n] = factor * arm->moment[n];
    arm->inductance =
        loop->inductance * (1 + sign * jd_optional(source->inductance_asymmetry, point)) / 2;
    arm->conductance = (1 + sign * jd_optional(source->conductance_asymmetry, point)) / 2;
}

static void set_rates(jd_loop *loop) {
    const jd_arm *a = &loop->a, *b = &loop->b;
    const double inductance = loop->inductance;
    loop->imbalance = b->inductance - inductance * a->conductance;
    loop->relaxation = 1 / (inductance * a->conductance * b->conductance);
    loop->steepness = a->bound[1] + b->bound[1];
    /* Until it has relaxed, a gap pulls on the mean through the junctions' slopes. */
    const double pull = a->bound[1] * b->conductance + b->bound[1] * a->conductance;
    loop->gap_weight = jd_min(pull / loop->relaxation, 0.5);
    /* The bias reaches the arm of the greater inductance directly, by the other's share of it, and
     * through the other junction. That one is at most about 10 / sqrt(L) steep where it matters,
     * which is within 1 / L of its peak. */
    const double indirect = 1 / (1 + jd_min(inductance * loop->steepness, 10 * sqrt(inductance)));
    loop->response = jd_max(2 * jd_min(a->inductance, b->inductance) / inductance, indirect);
}

bool jd_loop_load(jd_run *run, jd_loop *loop, const jdiode_squid *source, size_t point) {
    jd_run_new_point(run);
    if (!load_junction(run, &loop->grids, &loop->a, &source->a, jd_cpr_row(&source->a, point)) ||
        !load_junction(run, &loop->grids, &loop->b, &source->b, jd_cpr_row(&source->b, point)))
        return false;
    loop->scale = jd_max(loop->a.cpr.scale, loop->b.cpr.scale);
    loop->scale = loop->scale > 0 ? loop->scale : 1;
    loop->turns = common_period(loop->a.cpr.turns, loop->b.cpr.turns);
    loop->inductance =
        jd_optional(source->inductance, point) * loop->scale / jd_fraction_value(loop->turns);
    loop->inductance = jd_max(loop->inductance, LEAST_INDUCTANCE);
    place_arm(loop, &loop->a, source, point, 1);
    place_arm(loop, &loop->b, source, point, -1);
    set_rates(loop);
    jd_collocation_prepare(&loop->tables);
    return jd_run_spend(run, 10 * JD_EVALUATION_WORK);
}

jd_frame jd_loop_frame(const jd_loop *loop, double bias, double flux, double gap) {
    const double centre = jd_nearest(gap), apart = flux + loop->imbalance * bias + centre;
    const double offset = remainder(loop->b.conductance * apart, 1);
    return (jd_frame){
        bias, centre, -loop->relaxation * centre, {offset, offset - remainder(apart, 1)}};
}

static bool same(const double *values, size_t first, size_t second) {
    return !values || values[first] == values[second];
}

bool jd_loops_alike(const jdiode_squid *source, size_t first, size_t second) {
    return jd_cpr_row(&source->a, first) == jd_cpr_row(&source->a, second) &&
           jd_cpr_row(&source->b, first) == jd_cpr_row(&source->b, second) &&
           same(source->inductance, first, second) &&
           same(source->inductance_asymmetry, first, second) &&
           same(source->conductance_asymmetry, first, second);
}

double jd_loop_flux(const jd_loop *loop, const jdiode_squid *source, size_t point) {
    const double p = (double)loop->turns.p, q = (double)loop->turns.q;
    return remainder(remainder(jd_optional(source->flux, point), 2 * p) * q / p, 2);
}

void jd_loop_free(jd_loop *loop) {
    jd_buffer_free(&loop->a.cpr.memory);
    jd_buffer_free(&loop->b.cpr.memory);
    jd_buffer_free(&loop->a.table);
    jd_buffer_free(&loop->b.table);
    jd_grids_free(&loop->grids);
}

double jd_arm_evaluate(const jd_kernel *kernel, const jd_arm *arm, const double *x, double *current,
                       double *slope) {
    const jd_cpr *cpr = &arm->cpr;
    double own[JD_LANES];
    for (int i = 0; i < JD_LANES; i++)
        own[i] = arm->repeats * x[i];
    if (cpr->table.cells)
        kernel->look_up(&cpr->table, JD_LANES, own, current, slope);
    else {
        kernel->series(&cpr->current, JD_LANES, own, current);
        kernel->series(&cpr->slope, JD_LANES, own, slope);
    }
    const double size = arm->size, steepness = size * arm->repeats;
    for (int i = 0; i < JD_LANES; i++) {
        current[i] *= size;
        slope[i] *= steepness;
    }
    const size_t harmonics = cpr->table.cells ? JD_CPR_TABLE_HARMONICS : cpr->current.n;
    return 2 * JD_LANES * (JD_EVALUATION_WORK + (double)harmonics);
}
