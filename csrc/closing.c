/* Lanes solve for j(x) at many x at once. A first round spans the turn; each later one puts half
 * the lanes round the highest point so far and half round the lowest. */
#include "closing.h"

#include <math.h>

enum {
    SIDE = JD_LANES / 2,
    MOST_LANES = 4 * JD_LANES,
    MOST_ROUNDS = 8,
    MOST_ITERATIONS = 80, /* bisection alone needs fewer than 60 */
};
#define INTEGRATION_TOL TUNE(CTOL, 1.0)
static const double NEWTON_SHARE = 0.1; /* of tol, for the last correction */

typedef struct sample {
    double x, bias, slope; /* j(x) and j'(x) */
} sample;

typedef struct problem {
    jd_ensemble *e;
    jd_fraction order;
    double tol;
} problem;

/* Newton's method on the variational equations, inside a bracket: at small omega the miss is nearly
 * a step function of the bias. Each bias is found to `relative` of their spread, or to tol. */
static bool close_orbits(const problem *c, size_t n, sample *at, double relative) {
    jd_ensemble *e = c->e;
    const jd_cpr *cpr = e->drive.cpr;
    const double voltage = e->drive.omega * jd_fraction_value(c->order);
    double low[MOST_LANES], high[MOST_LANES], moved[MOST_LANES], doubt[MOST_LANES];
    for (size_t i = 0; i < n; i++) {
        low[i] = voltage + cpr->least.value;
        high[i] = voltage + cpr->greatest.value;
        moved[i] = 2 * (high[i] - low[i]);
        doubt[i] = INFINITY;
        at[i].bias = jd_min(jd_max(at[i].bias, low[i]), high[i]);
    }
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        if (!jd_ensemble_start(e, n, 3, 0))
            return false;
        for (size_t i = 0; i < n; i++) {
            e->step.y[i] = at[i].x;
            e->bias[i] = at[i].bias;
        }
        if (!jd_ensemble_run(e, (double)c->order.q))
            return false;

        double least = INFINITY, greatest = -INFINITY, worst = 0;
        for (size_t i = 0; i < n; i++) {
            if (doubt[i] > NEWTON_SHARE * c->tol) {
                const double miss = e->turns - (double)c->order.p + e->step.y[i] - at[i].x;
                const double response = e->step.y[n + i], bias = at[i].bias;
                const double correction = -miss / response, newton = bias + correction;
                *(miss < 0 ? &low[i] : &high[i]) = bias;
                const bool trusted =
                    newton >= low[i] && newton <= high[i] && fabs(correction) <= moved[i] / 2 &&
                    (fabs(miss) < 0.01 || fabs(correction) > 1e-3 * (high[i] - low[i]));
                at[i].bias = trusted ? newton : (low[i] + high[i]) / 2;
                moved[i] = trusted ? fabs(correction) : high[i] - low[i];
                doubt[i] = trusted && fabs(miss) < 0.01 ? fabs(correction) : high[i] - low[i];
                /* j' = (1 - dP/dx) / (dP/dj), which cannot exceed max|J'| */
                const double slope = -expm1(e->step.y[2 * n + i]) / response;
                at[i].slope = fabs(slope) <= cpr->steepness ? slope : 0;
            }
            least = jd_min(least, at[i].bias);
            greatest = jd_max(greatest, at[i].bias);
            worst = jd_max(worst, doubt[i]);
        }
        if (worst <= NEWTON_SHARE * c->tol + relative * (greatest - least))
            return true;
    }
    return false;
}

/* The gap between two samples in which sign * j(x) seems to be greatest. */
typedef struct summit {
    sample left, right;
    jd_extreme top; /* of the cubic through them; x runs from 0 to 1 over the gap */
    double reached; /* the greatest sign * j(x) of the samples */
} summit;

static summit find_summit(const sample *at, size_t n, double sign) {
    summit best = {at[0], at[1], {-INFINITY, 0}, sign * at[0].bias};
    for (size_t i = 0; i + 1 < n; i++) {
        const sample a = at[i], b = at[i + 1];
        const double run = sign * (b.x - a.x);
        const jd_extreme top =
            jd_cubic_top(sign * a.bias, run * a.slope, sign * b.bias, run * b.slope);
        best.reached = jd_max(best.reached, sign * b.bias);
        if (top.value > best.top.value)
            best = (summit){a, b, top, best.reached};
    }
    return best;
}

/* Places SIDE samples over a summit's gap, ends included, and densest at its top. */
static void surround(const summit *s, sample *at) {
    static const double toward_end[SIDE] = {-1, -0.2, -0.01, 0, 0.001, 0.03, 0.3, 1};
    const sample a = s->left, b = s->right;
    const double gap = b.x - a.x, top = jd_min(jd_max(s->top.x, 1e-3), 1 - 1e-3);
    for (int i = 0; i < SIDE; i++) {
        const double u = top + toward_end[i] * (toward_end[i] < 0 ? top : 1 - top);
        at[i].x = a.x + u * gap;
        at[i].bias = jd_cubic_at(a.bias, gap * a.slope, b.bias, gap * b.slope, u);
    }
}

bool jd_closing_range(jd_run *run, jd_ensemble *e, const jd_drive *drive, jd_fraction order,
                      double tol, double *least, double *greatest) {
    const problem c = {e, order, tol};
    const double voltage = drive->omega * jd_fraction_value(order);
    /* j(x) repeats its shape q times in a turn. */
    const size_t features = (size_t)order.q * jd_cpr_harmonics(drive->cpr, 0.05);
    const size_t n = features <= 4 ? JD_LANES : features <= 8 ? 2 * JD_LANES : MOST_LANES;
    sample at[MOST_LANES + 1];
    for (size_t i = 0; i < n; i++)
        at[i] = (sample){(double)i / (double)n, voltage, 0};
    jd_ensemble_setup(e, run, drive, INTEGRATION_TOL * tol, false);
    if (!close_orbits(&c, n, at, TUNE(REL, 1e-2)))
        return false;
    at[n] = at[0];
    at[n].x = 1;
    summit high = find_summit(at, n + 1, 1), low = find_summit(at, n + 1, -1);

    *least = INFINITY;
    *greatest = -INFINITY;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        surround(&high, at);
        surround(&low, at + SIDE);
        if (!close_orbits(&c, JD_LANES, at, 0))
            return false;
        high = find_summit(at, SIDE, 1);
        low = find_summit(at + SIDE, SIDE, -1);
        *greatest = jd_max(*greatest, high.reached);
        *least = jd_min(*least, -low.reached);
        if (jd_max(high.top.value - *greatest, low.top.value + *least) <= NEWTON_SHARE * tol)
            break;
    }
    return true;
}
