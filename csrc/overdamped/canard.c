/* Shooting from both sides to a matching point. Orbits at nearby biases part ways at a canard, so
 * their ends depend on the bias as a step function does. But just before they part, their phase is
 * a smooth function of the bias. So is that of orbits that are run backward to that time, which are
 * drawn to the repelling branch. The canard is where the two agree. */
#include "overdamped/canard.h"

#include <string.h>

/* In turns: orbits are matched while they are closer than the first, and have parted when further
 * apart than the second. A polynomial through the lanes then resolves them with room to spare. */
static const double TOGETHER = 0.04, PARTED = 0.2;
/* In periods: how long orbits may take to part, and how far beyond that the backward ones start.
 * Longer makes a good guess more likely, and costs more; set by timing. */
static const double LONGEST_WAIT = 2.5, RUN_UP = 0.25;

enum { LAST = JD_LANES - 1 };

static bool launch(jd_ensemble *e, const double *bias, double x, double time) {
    if (!jd_ensemble_start(e, 1, JD_LANES, 1, time))
        return false;
    for (int i = 0; i < JD_LANES; i++) {
        e->y[i] = x;
        e->bias[i] = bias[i];
    }
    return true;
}

/* The middle of the widest gap between the lanes, which holds a repelling orbit. */
static double parting(const jd_ensemble *e) {
    int widest = 0;
    for (int i = 1; i < LAST; i++)
        widest = e->y[i + 1] - e->y[i] > e->y[widest + 1] - e->y[widest] ? i : widest;
    return (e->y[widest] + e->y[widest + 1]) / 2;
}

/* Where `miss` is zero, by Neville's interpolation of the bias as a function of it. */
static double root(const double *miss, double *bias) {
    for (int order = 1; order < JD_LANES; order++)
        for (int i = 0; i + order < JD_LANES; i++)
            bias[i] += (bias[i + 1] - bias[i]) * miss[i] / (miss[i] - miss[i + order]);
    return bias[0];
}

double jd_canard_bias(jd_run *run, jd_ensemble *e, jd_chebyshev *tables, const jd_rsj *rsj,
                      double low, double high, double tol) {
    double bias[JD_LANES], miss[JD_LANES], matched = 0, turns = 0;
    jd_chebyshev_prepare(tables);
    jd_chebyshev_nodes(tables, low, high - low, bias);
    jd_ensemble_setup(e, run, rsj, JD_DRIVE, tol);
    jd_ensemble_be_cautious(e, false);
    if (!launch(e, bias, 0, 0))
        return NAN;
    for (double spread = 0; spread < PARTED; spread = e->y[LAST] - e->y[0]) {
        if (spread < TOGETHER) {
            memcpy(miss, e->y, sizeof miss);
            matched = e->time;
            turns = e->turns;
        }
        if (e->time >= LONGEST_WAIT || !jd_ensemble_propose(e, LONGEST_WAIT))
            return NAN;
        jd_ensemble_accept(e);
    }
    if (!jd_ensemble_run(e, e->time + RUN_UP))
        return NAN;
    const double start = parting(e), ahead = e->turns - turns;
    jd_ensemble_reverse(e);
    if (!launch(e, bias, start, -e->time) || !jd_ensemble_run(e, -matched))
        return NAN;
    for (int i = 0; i < JD_LANES; i++)
        miss[i] -= ahead + e->turns + e->y[i];
    return miss[0] < 0 && miss[LAST] > 0 ? root(miss, bias) : NAN;
}
