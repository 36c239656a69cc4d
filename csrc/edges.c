/* The edges of a step. The extremes of the closing bias give them quickly, and the rotation number
 * just outside each then proves that nothing was missed. Where it was, or where q is so large that
 * closing an orbit costs more, the edge is found by bisection on the rotation number. */
#include "closing.h"
#include "solver.h"

#include <math.h>

#define MOST_PERIODS TUNE(MAXQ, 6)
enum { MOST_TRIALS = 200 };
static const double SOLVER_SHARE = 0.25; /* of tol, for each closing bias or rotation number */
static const double BRACKET_SHARE = 0.5; /* of tol, for the bracket on an edge */

typedef struct search {
    jd_solver *s;
    const jd_drive *drive;
    jd_fraction order;
    double tol;
    /* For the lower edge, then the upper: the greatest bias known to be below it, and the least
     * known to be above it. */
    double below[2], above[2];
} search;

/* Narrows both brackets by finding on which side of the step a bias is. */
static bool try_bias(search *e, double bias) {
    jd_rotation found;
    const double q = (double)e->order.q;
    if (!jd_solver_rotation(e->s, e->drive, bias, SOLVER_SHARE * e->tol, q, &found) ||
        !jd_run_spend(&e->s->run, 0))
        return false;
    /* Unless the two fractions are equal, they differ by far more than rounding. */
    const double past = jd_fraction_value(found.near) - jd_fraction_value(e->order) + found.offset;
    for (int edge = 0; edge < 2; edge++) {
        if (edge == 0 ? past < 0 : past <= 0)
            e->below[edge] = jd_max(e->below[edge], bias);
        else
            e->above[edge] = jd_min(e->above[edge], bias);
    }
    COUNT(6, 1);
    return true;
}

static bool narrow(search *e, int edge) {
    for (int trial = 0; trial < MOST_TRIALS; trial++) {
        if (e->above[edge] - e->below[edge] <= BRACKET_SHARE * e->tol)
            return true;
        if (!try_bias(e, (e->below[edge] + e->above[edge]) / 2))
            break;
    }
    return false;
}

jd_edges jd_solver_edges(jd_solver *s, const jd_drive *drive, jd_fraction order) {
    const double voltage = drive->omega * jd_fraction_value(order);
    const double least = voltage + s->cpr.least.value, greatest = voltage + s->cpr.greatest.value;
    jd_run_new_point(&s->run);
    if (drive->j_ac == 0) {
        if (order.p == 0)
            return (jd_edges){least, greatest, true};
        const double bias = jd_undriven_bias(&s->run, &s->undriven, &s->tables, &s->cpr, voltage);
        return isnan(bias) ? (jd_edges){voltage, voltage, false} : (jd_edges){bias, bias, true};
    }

    const double largest = jd_max(fabs(voltage) + fabs(drive->j_ac), drive->omega);
    const double tol = jd_solver_tolerance(s, largest);
    search e = {s, drive, order, tol, {least, least}, {greatest, greatest}};
    double inner[2];
    bool closed =
        order.q <= MOST_PERIODS && jd_closing_range(&s->run, &s->ensemble, drive, order,
                                                    SOLVER_SHARE * tol, &inner[0], &inner[1]);
    if (closed) {
        const double outward = 0.9 * BRACKET_SHARE * tol;
        e.above[0] = inner[0];
        e.below[1] = inner[1];
        if (try_bias(&e, inner[0] - outward))
            try_bias(&e, inner[1] + outward);
    }
    jd_edges edges = {.converged = narrow(&e, 0) && narrow(&e, 1)};
    edges.lower = closed && e.above[0] == inner[0] ? inner[0] : (e.below[0] + e.above[0]) / 2;
    edges.upper = closed && e.below[1] == inner[1] ? inner[1] : (e.below[1] + e.above[1]) / 2;
    if (edges.upper - edges.lower <= BRACKET_SHARE * tol)
        edges.lower = edges.upper = (edges.lower + edges.upper) / 2;
    return edges;
}
