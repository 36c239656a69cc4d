/* The mean voltage is omega times the rotation number of the period map. Each point gets the
 * cheapest method that settles it: bounds from rough orbits, its neighbours, or a fit of the map.
 */
#include "overdamped/mean_voltage.h"

#include <math.h>

/* The tolerance is mostly an allowance on the bias. This much of it is reported as the error that
 * integration and fits leave in a voltage. */
static const double METHOD_SHARE = 0.5;
static const double UNDRIVEN_ERROR = 1e-13; /* relative: the rounding of a long sum */
/* A phase that never stops, and makes so many turns in a period, locks only on steps too narrow for
 * rough orbits to find. Chosen; it affects only speed. */
static const double UNBOUNDED_TURNS = 4;

typedef struct curve {
    jd_workspace *s;
    const jd_rsj *rsj;
    const jd_bounds *points;
    jd_voltage *voltages;
} curve;

static jd_voltage on_step(const jd_rsj *rsj, jd_fraction step) {
    return (jd_voltage){rsj->drive.omega * jd_fraction_value(step), 0, step, true};
}

/* What is left when the effort runs out: v lies between j - max J and j - min J, and in `bounds`.
 */
static jd_voltage best_guess(const jd_rsj *rsj, double bias, const jd_bounds *bounds) {
    double low = bias - rsj->cpr->greatest.value, high = bias - rsj->cpr->least.value;
    if (bounds && bounds->low.q && bounds->high.q) {
        low = jd_max(low, rsj->drive.omega * jd_fraction_value(bounds->low));
        high = jd_min(high, rsj->drive.omega * jd_fraction_value(bounds->high));
    }
    const double value = bias > low && bias < high ? bias : (low + high) / 2;
    return (jd_voltage){value, jd_max(high - value, value - low), {0, 0}, false};
}

static jd_voltage undriven(jd_workspace *s, const jd_rsj *rsj, double bias) {
    if (bias >= s->cpr.least.value && bias <= s->cpr.greatest.value)
        return (jd_voltage){0, 0, {0, 1}, true};
    jd_run_new_point(&s->run);
    const double value = jd_undriven_voltage(&s->run, &s->undriven, &s->tables, &s->cpr, bias);
    if (isnan(value))
        return best_guess(rsj, bias, NULL);
    return (jd_voltage){value, UNDRIVEN_ERROR * fabs(value), {0, 0}, true};
}

static double tolerance_at(const jd_workspace *s, const jd_rsj *rsj, double bias) {
    return jd_workspace_tolerance(s,
                                  jd_max(fabs(bias) + jd_drive_size(rsj->drive), rsj->drive.omega));
}

static jd_voltage driven(jd_workspace *s, const jd_rsj *rsj, jd_bounds point) {
    if (jd_bounds_meet(&point))
        return on_step(rsj, point.low);
    const double tol = tolerance_at(s, rsj, point.bias);
    jd_voltage best = {0, INFINITY, {0, 0}, false};
    jd_rotation found;
    jd_run_new_point(&s->run);
    if (jd_workspace_rotation(s, rsj, point.bias, tol, NULL, &found)) {
        if (found.locked)
            return on_step(rsj, found.near);
        best.value = rsj->drive.omega * (jd_fraction_value(found.near) + found.offset);
        best.error = rsj->drive.omega * found.error + METHOD_SHARE * tol;
        best.converged = best.error <= tol;
    }
    if (best.converged || s->run.status != JDIODE_OK)
        return best;
    jd_bound_at_length(&s->run, &s->ensemble, rsj, &point);
    if (jd_bounds_meet(&point))
        return on_step(rsj, point.low);
    const jd_voltage bounded = best_guess(rsj, point.bias, &point);
    return best.error < bounded.error ? best : bounded;
}

static void solve(const curve *w, size_t i) { w->voltages[i] = driven(w->s, w->rsj, w->points[i]); }

/* Settles the points between two solved ones. The voltage never falls as the bias grows, so if
 * those are on one step then all are; bisection leaves only the points near its edges to solve. */
static void solve_between(const curve *w, size_t first, size_t last) {
    if (last - first < 2 || w->s->run.status != JDIODE_OK)
        return;
    const jd_fraction step = w->voltages[first].step;
    if (step.q && jd_fraction_equal(step, w->voltages[last].step)) {
        for (size_t i = first + 1; i < last; i++)
            w->voltages[i] = w->voltages[first];
        return;
    }
    const size_t middle = first + (last - first) / 2;
    solve(w, middle);
    solve_between(w, first, middle);
    solve_between(w, middle, last);
}

void jd_mean_voltages(jd_workspace *s, const jd_rsj *rsj, size_t n, const double *bias,
                      jd_voltage *voltages) {
    if (!jd_workspace_prepare(s, rsj))
        return;
    if (!jd_drive_is_on(rsj->drive)) {
        for (size_t i = 0; i < n && s->run.status == JDIODE_OK; i++)
            voltages[i] = undriven(s, rsj, bias[i]);
        return;
    }
    jd_bounds points[JD_LONGEST_CURVE], *to_bound[JD_LONGEST_CURVE];
    const double down = jd_drive_peak(rsj->drive, -1), up = jd_drive_peak(rsj->drive, 1);
    size_t count = 0;
    for (size_t i = 0; i < n; i++) {
        /* A current that never leaves the range of J never lets the phase slip. */
        const bool held =
            bias[i] - down >= s->cpr.least.value && bias[i] + up <= s->cpr.greatest.value;
        points[i] = (jd_bounds){bias[i], {0, held}, {0, held}, {0, 0}};

        if (!jd_rsj_outruns_drive(rsj, bias[i], UNBOUNDED_TURNS) &&
            !jd_rsj_dwarfs_cpr(rsj, bias[i]))
            to_bound[count++] = &points[i];
    }
    jd_bound_all(&s->run, &s->ensemble, rsj, count, to_bound);

    const curve w = {s, rsj, points, voltages};
    for (size_t i = 0, solved = 0; i < n && s->run.status == JDIODE_OK; i++)
        if (i == 0 || i == n - 1 || jd_bounds_meet(&points[i])) {
            solve(&w, i);
            solve_between(&w, solved, i);
            solved = i;
        }
}
