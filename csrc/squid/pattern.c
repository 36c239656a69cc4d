/* The critical current against flux, tabulated by adaptive bisection.
 *
 * A cell is halved until the cubic through its ends predicts the value and the slope in its middle.
 * So nodes gather at the kinks, where the maximum changes its fluxoid branch. The slope is free: by
 * the envelope theorem it is the Lagrange multiplier of the flux condition,
 *
 *     a' / (1 + L_a a') = -b' / (1 + L_b b'). */
#include "squid/pattern.h"

#include "squid/critical_state.h"

#include <math.h>

/* Judgements. Fewer first cells could hide a whole branch, and the depth ends the bisection of a
 * kink at a width of 1e-10. */
enum { FIRST_CELLS = 8, DEEPEST = 30 };

typedef struct table {
    jd_run *run;
    const jd_loop *loop;
    double precision;
    jd_pattern_node *nodes;
    size_t count, room;
} table;

static double slope_at(const table *t, const jd_arm *arm, double phase) {
    double x[JD_LANES], current[JD_LANES], slope[JD_LANES];
    for (int i = 0; i < JD_LANES; i++)
        x[i] = phase;
    jd_arm_evaluate(t->run->kernel, arm, x, current, slope);
    return slope[0];
}

static bool solve(const table *t, double flux, jd_pattern_node *node) {
    const jd_loop *loop = t->loop;
    jd_critical_state state;
    jd_run_new_point(t->run);
    if (!jd_loop_critical_state(t->run, loop, flux, 1, &state))
        return false;
    const double a = slope_at(t, &loop->a, state.x_a), b = slope_at(t, &loop->b, state.x_b);
    const double p = 1 + loop->a.inductance * a, q = 1 + loop->b.inductance * b;
    /* Either denominator vanishes where its arm folds over, so the two forms are weighted. */
    const double slope = (a * p - b * q) / jd_max(p * p + q * q, 1e-300);
    *node = (jd_pattern_node){flux, state.bias, slope, state.x_a, state.x_b};
    return true;
}

/* Appends the nodes after the last one, up to and with `right`. */
static bool fill(table *t, const jd_pattern_node *right, int depth) {
    const jd_pattern_node *left = &t->nodes[t->count - 1];
    const double width = right->flux - left->flux;
    jd_pattern_node middle;
    if (!solve(t, left->flux + width / 2, &middle))
        return false;
    const double value =
        (left->current + right->current) / 2 + width / 8 * (left->slope - right->slope);
    const double slope =
        1.5 * (right->current - left->current) / width - (left->slope + right->slope) / 4;
    const double miss = fabs(middle.current - value) + width / 8 * fabs(middle.slope - slope);
    /* Every cell that is still to be filled needs two nodes. */
    const bool full = t->count + 2 * (FIRST_CELLS + DEEPEST + 2) > t->room;
    if (miss > t->precision && depth < DEEPEST && !full)
        return fill(t, &middle, depth + 1) && fill(t, right, depth + 1);
    t->nodes[t->count++] = middle;
    t->nodes[t->count++] = *right;
    return true;
}

size_t jd_loop_pattern(jd_run *run, const jd_loop *loop, double precision, size_t room,
                       jd_pattern_node *nodes) {
    table t = {run, loop, precision, nodes, 1, room};
    if (!solve(&t, 0, nodes))
        return 0;
    for (int cell = 1; cell <= FIRST_CELLS; cell++) {
        jd_pattern_node right;
        if (!solve(&t, (double)cell / FIRST_CELLS, &right) || !fill(&t, &right, 0))
            return 0;
    }
    return t.count;
}
