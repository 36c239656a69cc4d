/* Chebyshev collocation with Picard iteration. Only the gap's relaxation is stiff, and that term is
 * linear, so one small matrix takes it implicitly for all lanes and iterations. The start is not a
 * collocation point of the gap, which makes the step L-stable: as the inductance vanishes it
 * becomes a step of the equation without inductance. */
#include "squid/stiff_step.h"

#include <math.h>
#include <string.h>

enum { LAST = JD_LANES - 1 };
/* An iteration gains about a digit, so more than these mean that the step is too long for it. */
enum { MOST_ITERATIONS = 24, MANY_ITERATIONS = 14 };
/* The last two Chebyshev terms overstate the error of an integral by far more than this factor. */
static const double TAIL_SHARE = 0.02;
/* The rounding of a sum over the nodes, relative to its terms. */
static const double NOISE = 2e-15;

typedef double rows[JD_LANES][JD_LANES]; /* a row of lanes for each node */

static void set_response(jd_stiff_step *s, const jd_kernel *kernel, const jd_collocation *tables,
                         double relaxations) {
    double columns[2 * JD_LANES][JD_LANES] = {{0}};
    memcpy(columns, tables->derivative, sizeof(rows));
    for (int k = 0; k < JD_LANES; k++) {
        columns[k][k] += relaxations;
        columns[k][0] = k == 0;
        columns[JD_LANES + k][k] = 1;
    }
    kernel->solve(JD_LANES, columns[0]);
    for (int i = 0; i < JD_LANES; i++)
        for (int k = 0; k < JD_LANES; k++)
            s->response[i][k] = columns[JD_LANES + k][i];
    s->relaxations = relaxations;
}

/* The size of the last two Chebyshev terms in the worst lane. The rows are `width` long. */
static double tail(const jd_kernel *kernel, const jd_chebyshev *tables, size_t width,
                   const double *values, size_t first) {
    double sum = 0, weights[JD_LANES], term[2 * JD_LANES];
    for (int n = LAST - 1; n <= LAST; n++) {
        for (int k = 0; k < JD_LANES; k++)
            weights[k] = tables->to_terms[k * JD_LANES + n];
        kernel->combine(width, JD_LANES, weights, values, term);
        sum += sqrt(kernel->largest_square(JD_LANES, term + first));
    }
    return sum;
}

/* One pass over the nodes, each with the newest values of the others. `move` and `source` are h
 * times the rates of the mean and of the gap without its relaxation. Returns the greatest change in
 * them. */
static double iterate(jd_stiff_step *s, const jd_kernel *kernel, const jd_collocation *tables,
                      const jd_loop_model *model, double h, double gap_weight, rows move,
                      rows source) {
    double change[JD_LANES] = {0};
    for (int node = 1; node < JD_LANES; node++) {
        double *state = s->state[node], rate[2 * JD_LANES];
        kernel->combine(JD_LANES, JD_LANES, tables->integral[node], move[0], state);
        kernel->combine(JD_LANES, JD_LANES, s->response[node], source[0], state + JD_LANES);
        for (int i = 0; i < JD_LANES; i++)
            state[i] += s->state[0][i];
        model->system.derivative(&model->system, node, state, rate);
        for (int i = 0; i < JD_LANES; i++) {
            const double moved = h * rate[i], fed = h * rate[JD_LANES + i];
            const double own =
                fabs(moved - move[node][i]) + gap_weight * fabs(fed - source[node][i]);
            change[i] = jd_max(change[i], own);
            move[node][i] = moved;
            source[node][i] = fed;
        }
    }
    s->evaluations += 2 * LAST; /* the sums cost as much again */
    return sqrt(kernel->largest_square(JD_LANES, change));
}

bool jd_stiff_step_take(jd_stiff_step *s, const jd_run *run, const jd_collocation *tables,
                        jd_loop_model *model, const jd_step *step, double h, double tol,
                        double gap_weight, double *factor) {
    const jd_kernel *kernel = run->kernel;
    const double relaxation = model->relaxation;
    if (s->relaxations != relaxation * h)
        set_response(s, kernel, tables, relaxation * h);
    rows move, source;
    double rate[2 * JD_LANES];
    memcpy(s->state[0], step->y, sizeof s->state[0]);
    model->relaxation = 0;
    model->system.derivative(&model->system, 0, step->y, rate);
    for (int node = 0; node < JD_LANES; node++) {
        const double rise = model->drive[node] - model->drive[0];
        for (int i = 0; i < JD_LANES; i++) {
            move[node][i] = h * (rate[i] + rise);
            source[node][i] = h * (rate[JD_LANES + i] + model->coupling * rise);
        }
    }
    memcpy(source[0], step->y + JD_LANES, sizeof source[0]);

    int iterations = 0;
    double change = INFINITY;
    s->evaluations = 0;
    while (iterations++ < MOST_ITERATIONS && !(change <= tol * h))
        change = iterate(s, kernel, tables, model, h, gap_weight, move, source);
    model->relaxation = relaxation;
    *factor = 0.5;
    if (!(change <= tol * h))
        return false;
    memcpy(step->next, s->state[LAST], sizeof s->state[LAST]);

    /* A gap that is off by e stands for a current of e times the relaxation, or of e / h if that is
     * less. A weight below 1 / (relaxation h) has allowed for that already. */
    const double noise = NOISE * sqrt(kernel->largest_square(JD_LANES, step->next + JD_LANES));
    const double of_gap = tail(kernel, &tables->chebyshev, 2 * JD_LANES, s->state[0], JD_LANES);
    const double of_mean = tail(kernel, &tables->chebyshev, JD_LANES, move[0], 0);
    const double excess =
        TAIL_SHARE * (of_mean / h + gap_weight * relaxation * jd_max(of_gap - noise, 0)) / tol;
    /* The terms grow as about the twelfth power of the step. A step that stays saves a matrix. */
    *factor = jd_min(jd_max(0.85 * pow(excess + 1e-30, -1.0 / 12), 0.2), 3);
    if (iterations > MANY_ITERATIONS || *factor < 1.1)
        *factor = jd_min(*factor, 1);
    if (excess > 1e3) /* which is mostly a gap that has yet to relax */
        *factor = jd_min(*factor, jd_max(8 / (relaxation * h), 0.02));
    return excess <= 1;
}
