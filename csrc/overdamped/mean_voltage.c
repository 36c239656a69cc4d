/* The mean voltage is omega times the rotation number of the period map. Each point gets the
 * cheapest method that settles it: bounds from rough orbits, its neighbours, or a fit of the map.
 */
#include "overdamped/mean_voltage.h"

#include "overdamped/moebius.h"
#include "overdamped/rotation_number.h"

/* The tolerance is mostly an allowance on the bias. This much of it is reported as the error that
 * integration and fits leave in a voltage. */
static const double METHOD_SHARE = 0.5;
/* Of tol, for the bracket on the voltage. Each halving costs less than one cheap digit, so it is
 * chosen to leave most of tol to the map. */
static const double BRACKET_SHARE = 0.2;
static const double UNDRIVEN_ERROR = 1e-13; /* relative: the rounding of a long sum */
/* A phase that never stops, and makes so many turns in a period, locks only on steps too narrow for
 * rough orbits to find. Chosen; it affects only speed. */
static const double UNBOUNDED_TURNS = 4;
/* Of tol, for the even part of a CPR that counts as odd, and for the distance between a bias and
 * the mirror image of another that stands for it. It is negligible, yet above rounding. */
static const double MIRROR_SHARE = 1e-3;
/* A table of links has about so many nodes, and so pays for more points than this. */
enum { LEAST_FOR_TABLE = 12 };

typedef struct curve {
    jd_workspace *s;
    const jd_rsj *rsj;
    jd_bounds *points;
    jd_voltage *voltages; /* of each point */
} curve;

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
    const double value = jd_undriven_voltage(&s->run, &s->undriven, &s->map.tables, &s->cpr, bias);
    if (isnan(value))
        return best_guess(rsj, bias, NULL);
    return (jd_voltage){value, UNDRIVEN_ERROR * fabs(value), {0, 0}, true};
}

static jd_voltage voltage_of(const jd_rsj *rsj, jd_rotation found, double tol) {
    if (found.locked)
        return jd_voltage_on_step(rsj->drive.omega, found.near);
    const double omega = rsj->drive.omega, error = omega * found.error + METHOD_SHARE * tol;
    return (jd_voltage){
        omega * (jd_fraction_value(found.near) + found.offset), error, {0, 0}, error <= tol};
}

static jd_voltage driven(jd_workspace *s, const jd_rsj *rsj, jd_bounds point) {
    if (jd_bounds_meet(&point))
        return jd_voltage_on_step(rsj->drive.omega, point.low);
    const double tol = jd_drive_tolerance(rsj->drive, point.bias, s->run.tol),
                 omega = rsj->drive.omega;
    jd_voltage best = {0, INFINITY, {0, 0}, false};
    jd_run_new_point(&s->run);
    if (jd_period_map_make(&s->map, &s->run, &s->ensemble, rsj, point.bias, tol)) {
        const double most = (fabs(point.bias) + rsj->cpr->tail[0]) / omega;
        best = voltage_of(
            rsj, jd_rotation_find(&s->run, &s->map, BRACKET_SHARE * tol / omega, most), tol);
    }
    if (best.converged || s->run.status != JDIODE_OK)
        return best;
    jd_bound_at_length(&s->run, &s->ensemble, rsj, &point);
    if (jd_bounds_meet(&point))
        return jd_voltage_on_step(rsj->drive.omega, point.low);
    const jd_voltage bounded = best_guess(rsj, point.bias, &point);
    return best.error < bounded.error ? best : bounded;
}

static void solve(const curve *c, jd_bounds *point) {
    const jd_voltage found = c->voltages[point - c->points] = driven(c->s, c->rsj, *point);
    if (found.step.q)
        point->low = point->high = found.step;
}

/* Solves the points between two solved ones, by bisection. If those are on one step then all are,
 * so only the points near its edges need a map. */
static void solve_between(const curve *c, jd_bounds **first, jd_bounds **last) {
    if (last - first < 2 || c->s->run.status != JDIODE_OK)
        return;
    jd_bounds **middle = first + (last - first) / 2;
    jd_bound_between(*middle, *first, *last);
    solve(c, *middle);
    solve_between(c, first, middle);
    solve_between(c, middle, last);
}

/* The least tolerance of n points in rising order. */
static double least_tol(const curve *c, jd_bounds **open, size_t n) {
    const double nearest = jd_max(jd_max(open[0]->bias, -open[n - 1]->bias), 0);
    return jd_drive_tolerance(c->rsj->drive, nearest, c->s->run.tol);
}

static double cost(const curve *c, jd_bounds **open, size_t n) {
    return jd_period_map_cost(c->rsj, open[0]->bias, open[n - 1]->bias, n, least_tol(c, open, n));
}

/* Solves n points in rising order with one table of links, or with more if that costs less. Cuts
 * are tried at the widest gap, and near either end, where a table may need the most nodes. */
static void solve_group(const curve *c, jd_bounds **open, size_t n) {
    size_t widest = 1, cut = 0;
    for (size_t i = 2; i < n; i++)
        if (open[i]->bias - open[i - 1]->bias > open[widest]->bias - open[widest - 1]->bias)
            widest = i;
    const size_t cuts[] = {widest, n / 8, n / 3, n - n / 3, n - n / 8};
    double least = cost(c, open, n);
    for (size_t i = 0; i < sizeof cuts / sizeof *cuts && n > 3; i++) {
        const double both =
            cuts[i] % n ? cost(c, open, cuts[i]) + cost(c, open + cuts[i], n - cuts[i]) : least;
        cut = both < least ? cuts[i] : cut;
        least = jd_min(least, both);
    }
    jd_workspace *s = c->s;
    jd_run_new_point(&s->run);
    if (s->run.status != JDIODE_OK)
        return;
    if (!cut && !jd_period_map_expect(&s->map, &s->run, &s->ensemble, c->rsj, open[0]->bias,
                                      open[n - 1]->bias, n, least_tol(c, open, n)))
        cut = n / 2;
    if (cut) {
        solve_group(c, open, cut);
        solve_group(c, open + cut, n - cut);
        return;
    }
    solve(c, open[0]);
    if (n > 1)
        solve(c, open[n - 1]);
    solve_between(c, open, open + n - 1);
}

/* Solves the points that one harmonic makes easy, and returns how many others are left in `open`.
 */
static size_t solve_by_moebius(const curve *c, jd_bounds **open, size_t n) {
    jd_bounds *block[JD_LANES];
    double bias[JD_LANES];
    size_t left = 0, count = 0;
    for (size_t i = 0; i < n; i++) {
        if (jd_moebius_pays(c->rsj, open[i]->bias, n, c->s->run.tol)) {
            block[count] = open[i];
            bias[count++] = open[i]->bias;
        } else
            open[left++] = open[i];
        if (count < JD_LANES && (count == 0 || i + 1 < n))
            continue;
        jd_rotation found[JD_LANES];
        const double tol = least_tol(c, block, count);
        jd_run_new_point(&c->s->run);
        const bool solved = jd_moebius_rotations(&c->s->run, c->rsj, count, bias, tol, found);
        for (size_t k = 0; k < count; k++)
            c->voltages[block[k] - c->points] =
                solved ? voltage_of(c->rsj, found[k], tol) : best_guess(c->rsj, bias[k], NULL);
        count = 0;
    }
    return left;
}

/* Solves the points whose bounds meet, and returns how many others are left in `open`. */
static size_t solve_locked(const curve *c, jd_bounds **open, size_t n) {
    size_t left = 0;
    for (size_t i = 0; i < n; i++)
        if (jd_bounds_meet(open[i]))
            solve(c, open[i]);
        else
            open[left++] = open[i];
    return left;
}

/* Tightens the bounds of n points by rough orbits. `list` is scratch for as many. */
static void bound_by_orbits(const curve *c, jd_bounds **open, size_t n, jd_bounds **list) {
    size_t count = 0;
    for (size_t i = 0; i < n; i++)
        if (!jd_rsj_outruns_drive(c->rsj, open[i]->bias, UNBOUNDED_TURNS) &&
            !jd_rsj_dwarfs_cpr(c->rsj, open[i]->bias))
            list[count++] = open[i];
    jd_bound_all(&c->s->run, &c->s->ensemble, c->rsj, count, list);
    for (size_t i = 1; i < n; i++) {
        jd_bound_between(open[i], open[i - 1], open[i]);
        jd_bound_between(open[n - 1 - i], open[n - 1 - i], open[n - i]);
    }
}

/* Points share a table only with those of their own clock. But if so many are `stopping` that the
 * drive's clock will get a table, that also serves a slowly running phase for less than its own. */
static jd_clock group_of(const curve *c, const jd_bounds *point, size_t stopping) {
    const double slow = jd_min(jd_drive_typical_omega(c->rsj->drive), 1);
    return stopping >= LEAST_FOR_TABLE && jd_rsj_least_speed(c->rsj, point->bias) < slow
               ? JD_DRIVE
               : jd_period_map_clock(c->rsj, point->bias, c->s->run.tol);
}

static void driven_curve(jd_workspace *s, const jd_rsj *rsj, size_t n, const double *bias,
                         jd_voltage *voltages) {
    jd_bounds *points =
        jd_buffer_hold(&s->run, &s->bounds, n * (sizeof *points + 2 * sizeof(jd_bounds *)));
    if (!points)
        return;
    jd_bounds **open = (void *)(points + n); /* the unsolved, in rising order */
    const curve c = {s, rsj, points, voltages};
    const double down = jd_drive_peak(rsj->drive, -1), up = jd_drive_peak(rsj->drive, 1);
    for (size_t i = 0; i < n; i++) {
        /* A current that never leaves the range of J never lets the phase slip. */
        const bool held =
            bias[i] - down >= s->cpr.least.value && bias[i] + up <= s->cpr.greatest.value;
        points[i] = (jd_bounds){bias[i], {0, held}, {0, held}, {0, 0}};
        open[bias[0] <= bias[n - 1] ? i : n - 1 - i] = points + i;
    }
    n = solve_by_moebius(&c, open, solve_locked(&c, open, n));
    bound_by_orbits(&c, open, n, open + n);
    n = solve_locked(&c, open, n);
    size_t stopping = 0;
    for (size_t i = 0; i < n; i++)
        stopping += group_of(&c, open[i], 0) == JD_DRIVE;
    for (size_t first = 0, end = 0; first < n && s->run.status == JDIODE_OK; first = end) {
        const jd_clock clock = group_of(&c, open[first], stopping);
        while (end < n && group_of(&c, open[end], stopping) == clock)
            end++;
        solve_group(&c, open + first, end - first);
    }
}

/* With an odd CPR and a symmetric drive v(-j) = -v(j). So a curve through zero is folded there: its
 * two halves share their tables, and a bias and its mirror image are solved once. */
static void folded_curve(jd_workspace *s, const jd_rsj *rsj, size_t n, const double *bias,
                         jd_voltage *voltages) {
    jd_voltage *found =
        jd_buffer_hold(&s->run, &s->folded, n * (sizeof *found + sizeof(double) + sizeof(size_t)));
    if (!found)
        return;
    double *sizes = (void *)(found + n); /* falling, as they are taken from both ends inward */
    size_t *place = (void *)(sizes + n), count = 0;
    for (size_t first = 0, end = n; first < end;) {
        const size_t i = fabs(bias[first]) > fabs(bias[end - 1]) ? first++ : --end;
        if (count == 0 || sizes[count - 1] - fabs(bias[i]) > MIRROR_SHARE * s->run.tol)
            sizes[count++] = fabs(bias[i]);
        place[i] = count - 1;
    }
    driven_curve(s, rsj, count, sizes, found);
    for (size_t i = 0; i < n && s->run.status == JDIODE_OK; i++) {
        voltages[i] = found[place[i]];
        if (bias[i] < 0) {
            voltages[i].value = 0 - voltages[i].value;
            voltages[i].step.p = -voltages[i].step.p;
        }
    }
}

void jd_mean_voltages(jd_workspace *s, const jd_rsj *rsj, size_t n, const double *bias,
                      jd_voltage *voltages) {
    if (!jd_workspace_prepare(s, rsj))
        return;
    if (!jd_drive_is_on(rsj->drive))
        for (size_t i = 0; i < n && s->run.status == JDIODE_OK; i++)
            voltages[i] = undriven(s, rsj, bias[i]);
    else if (bias[0] * bias[n - 1] < 0 && jd_drive_is_symmetric(rsj->drive) &&
             jd_cpr_is_odd(rsj->cpr, MIRROR_SHARE * s->run.tol))
        folded_curve(s, rsj, n, bias, voltages);
    else
        driven_curve(s, rsj, n, bias, voltages);
}
