/* The edges of a step. The extremes of the closing bias give them quickly, and the rotation number
 * just outside each then proves that nothing was missed. Where something was, or where orbits are
 * too long to close cheaply, an edge is found by bisection on the rotation number. */
#include "overdamped/step_edges.h"

#include "overdamped/closing_bias.h"

#include <math.h>

enum { MOST_TRIALS = 200, MOST_ORBIT_PERIODS = 4 };
static const double SOLVER_SHARE = 0.25; /* of tol, for each closing bias or rotation number */
static const double BRACKET_SHARE = 0.4; /* of tol, for the bracket on an edge */
static const double SLACK_SHARE = 0.02;  /* of a wide bracket, for the accuracy of a trial in it */
static const double LOOSEST_TOL = 1e-4;
static const double STAIRCASE = 60; /* max|J'| over omega, from which a drive counts as slow */

typedef struct search {
    jd_workspace *s;
    const jd_rsj *rsj;
    jd_fraction order;
    double tol;
    /* For the lower edge, then the upper: the greatest bias known to be below it, and the least
     * known to be above it. */
    double below[2], above[2];
} search;

/* Narrows both brackets by finding on which side of the step a bias is. The answer may hold
 * only for some bias within `slack` of it, which is cheaper. */
static bool try_bias(search *e, double bias, double slack) {
    jd_rotation found;
    if (!jd_workspace_rotation(e->s, e->rsj, bias, jd_max(SOLVER_SHARE * e->tol, slack), &e->order,
                               &found) ||
        !jd_run_spend(&e->s->run, 0))
        return false;
    /* Unless the two fractions are equal, they differ by far more than rounding. */
    const double past = jd_fraction_value(found.near) - jd_fraction_value(e->order) + found.offset;
    for (int edge = 0; edge < 2; edge++) {
        if (edge == 0 ? past < 0 : past <= 0)
            e->below[edge] = jd_max(e->below[edge], bias - slack);
        else
            e->above[edge] = jd_min(e->above[edge], bias + slack);
    }
    return true;
}

static double width_of(const search *e, int edge) { return e->above[edge] - e->below[edge]; }

/* Narrows both brackets by the bounds on a point's rotation number. */
static void use_bounds(search *e, const jd_bounds *point) {
    if (!point->low.q)
        return;
    const int64_t low = point->low.p * e->order.q - e->order.p * point->low.q;
    const int64_t high = point->high.p * e->order.q - e->order.p * point->high.q;
    for (int edge = 0; edge < 2; edge++) {
        if (low >= edge) /* at the step's voltage for the lower edge; past it for the upper */
            e->above[edge] = jd_min(e->above[edge], point->bias);
        if (high < edge)
            e->below[edge] = jd_max(e->below[edge], point->bias);
    }
}

/* Under a slow drive the period map is a staircase, which is costly to fit; but then a few periods
 * tell on which side of an edge a bias is, and the lanes can try many at once. */
static void narrow_by_orbits(search *e, int edge) {
    for (int pass = 0; pass < MOST_TRIALS && width_of(e, edge) > BRACKET_SHARE * e->tol; pass++) {
        const double width = width_of(e, edge), spacing = width / (JD_BOUND_BLOCK + 1);
        jd_bounds points[JD_BOUND_BLOCK], *list[JD_BOUND_BLOCK];
        for (int i = 0; i < JD_BOUND_BLOCK; i++) {
            points[i] = (jd_bounds){.bias = e->below[edge] + (i + 1) * spacing};
            list[i] = &points[i];
        }
        for (int look = 0; look < 2 && width_of(e, edge) > 2.5 * spacing; look++) {
            jd_bound_block(&e->s->run, &e->s->ensemble, e->rsj, JD_BOUND_BLOCK, list, spacing / 4,
                           look == 0);
            for (int i = 0; i < JD_BOUND_BLOCK; i++)
                use_bounds(e, &points[i]);
        }
        if (width_of(e, edge) > width / 2)
            return;
    }
}

static bool narrow(search *e, int edge) {
    jd_run_new_point(&e->s->run);
    const jd_rsj *rsj = e->rsj;
    if (e->order.q <= MOST_ORBIT_PERIODS && rsj->cpr->steepness > STAIRCASE * rsj->drive.omega &&
        !jd_rsj_outruns_drive(rsj, e->below[edge], 0) && !jd_rsj_dwarfs_cpr(rsj, e->below[edge]))
        narrow_by_orbits(e, edge);
    for (int trial = 0; trial < MOST_TRIALS; trial++) {
        const double width = width_of(e, edge);
        if (width <= BRACKET_SHARE * e->tol)
            return true;
        const double slack =
            jd_min(SLACK_SHARE * width, LOOSEST_TOL * jd_min(e->rsj->drive.omega, 1));
        if (!try_bias(e, (e->below[edge] + e->above[edge]) / 2, slack > e->tol ? slack : 0))
            break;
    }
    return false;
}

jd_edges jd_step_edges(jd_workspace *s, const jd_rsj *rsj, jd_fraction order) {
    const double voltage = rsj->drive.omega * jd_fraction_value(order);
    const double least = voltage + s->cpr.least.value, greatest = voltage + s->cpr.greatest.value;
    if (!jd_drive_is_on(rsj->drive) && order.p == 0)
        return (jd_edges){least, greatest, true};
    if (!jd_workspace_prepare(s, rsj))
        return (jd_edges){voltage, voltage, false};
    if (!jd_drive_is_on(rsj->drive)) {
        const double bias = jd_undriven_bias(&s->run, &s->undriven, &s->tables, &s->cpr, voltage);
        return isnan(bias) ? (jd_edges){voltage, voltage, false} : (jd_edges){bias, bias, true};
    }

    const double largest = jd_max(fabs(voltage) + jd_drive_size(rsj->drive), rsj->drive.omega);
    const double tol = jd_workspace_tolerance(s, largest);
    search e = {s, rsj, order, tol, {least, least}, {greatest, greatest}};
    double inner[2];
    const bool closed =
        jd_closing_pays(rsj, order) &&
        jd_closing_search(&s->run, &s->ensemble, rsj, order, SOLVER_SHARE * tol, inner);
    if (closed) {
        const double outward = 0.9 * BRACKET_SHARE * tol;
        e.above[0] = inner[0];
        e.below[1] = inner[1];
        if (try_bias(&e, inner[0] - outward, 0))
            try_bias(&e, inner[1] + outward, 0);
    }
    const bool lower_found = narrow(&e, 0);
    jd_edges edges = {.converged = narrow(&e, 1) && lower_found};
    edges.lower = closed && e.above[0] == inner[0] ? inner[0] : (e.below[0] + e.above[0]) / 2;
    edges.upper = closed && e.below[1] == inner[1] ? inner[1] : (e.below[1] + e.above[1]) / 2;
    if (edges.upper - edges.lower <= BRACKET_SHARE * tol) {
        /* A sine's steps close on the ohmic line, and rounding must not make a diode of step 0. */
        const double middle = (edges.lower + edges.upper) / 2;
        edges.lower = edges.upper = fabs(middle - voltage) <= SOLVER_SHARE * tol ? voltage : middle;
    }
    return edges;
}
