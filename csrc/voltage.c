/* The mean voltage: each point gets the cheapest method that settles it. */
#include "solver.h"

#include <math.h>

/* The tolerance is mostly an allowance on the bias. This much of it is reported as the error that
 * integration and fits leave in a voltage. */
static const double METHOD_SHARE = 0.5;
static const double UNDRIVEN_ERROR = 1e-13; /* relative */

typedef struct sweep {
    jd_solver *s;
    const jd_drive *drive;
    const double *bias;
    jd_bounds *bounds;
    jd_voltage *voltages;
} sweep;

static jd_voltage on_step(const jd_drive *drive, jd_fraction step) {
    return (jd_voltage){drive->omega * jd_fraction_value(step), 0, step, true};
}

/* What is left when the effort runs out: v lies between j - max J and j - min J, and in `bounds`.
 */
static jd_voltage best_guess(const jd_drive *drive, double bias, const jd_bounds *bounds) {
    double low = bias - drive->cpr->greatest.value, high = bias - drive->cpr->least.value;
    if (bounds && bounds->low.q && bounds->high.q) {
        low = jd_max(low, drive->omega * jd_fraction_value(bounds->low));
        high = jd_min(high, drive->omega * jd_fraction_value(bounds->high));
    }
    const double value = bias > low && bias < high ? bias : (low + high) / 2;
    return (jd_voltage){value, jd_max(high - value, value - low), {0, 0}, false};
}

static jd_voltage undriven(jd_solver *s, const jd_drive *drive, double bias) {
    if (bias >= s->cpr.least.value && bias <= s->cpr.greatest.value)
        return (jd_voltage){0, 0, {0, 1}, true};
    jd_run_new_point(&s->run);
    const double value = jd_undriven_voltage(&s->run, &s->undriven, &s->tables, &s->cpr, bias);
    if (isnan(value))
        return best_guess(drive, bias, NULL);
    return (jd_voltage){value, UNDRIVEN_ERROR * fabs(value), {0, 0}, true};
}

static void settle(const sweep *w, size_t i) {
    jd_solver *s = w->s;
    const jd_drive *drive = w->drive;
    const double bias = w->bias[i];
    jd_bounds *bounds = &w->bounds[i];
    jd_run_new_point(&s->run);
    const double work0 = s->run.work;
    if (!jd_bounds_meet(bounds) && TUNE(WIDE, 1))
        jd_screen_point(&s->run, &s->ensemble, drive, bias, bounds);
    COUNT(2, s->run.work - work0);
    if (jd_bounds_meet(bounds)) {
        w->voltages[i] = on_step(drive, bounds->low);
        return;
    }
    const double tol = jd_solver_tolerance(s, jd_max(fabs(bias) + fabs(drive->j_ac), drive->omega));
    jd_rotation found;
    const double work1 = s->run.work;
    if (!jd_solver_rotation(s, drive, bias, tol, INFINITY, &found))
        w->voltages[i] = best_guess(drive, bias, bounds);
    else if (found.locked)
        w->voltages[i] = on_step(drive, found.near), COUNT(4, s->run.work - work1);
    else {
        COUNT(3, s->run.work - work1);
        const double value = drive->omega * (jd_fraction_value(found.near) + found.offset);
        const double error = drive->omega * found.error + METHOD_SHARE * tol;
        w->voltages[i] = (jd_voltage){value, error, {0, 0}, error <= tol};
    }
}

/* Settles the points between two settled ones. The voltage never falls as the bias grows, so if
 * those are on one step then all are; bisection leaves only the points near its edges to solve. */
static void settle_between(const sweep *w, size_t first, size_t last) {
    if (last - first < 2 || w->s->run.status != JDIODE_OK)
        return;
    const jd_fraction step = w->voltages[first].step;
    if (step.q && jd_fraction_equal(step, w->voltages[last].step)) {
        for (size_t i = first + 1; i < last; i++)
            w->voltages[i] = w->voltages[first];
        return;
    }
    const size_t middle = first + (last - first) / 2;
    settle(w, middle);
    settle_between(w, first, middle);
    settle_between(w, middle, last);
}

void jd_solver_voltages(jd_solver *s, const jd_drive *drive, size_t n, const double *bias,
                        jd_voltage *voltages) {
    if (drive->j_ac == 0) {
        for (size_t i = 0; i < n && s->run.status == JDIODE_OK; i++)
            voltages[i] = undriven(s, drive, bias[i]);
        return;
    }
    jd_bounds bounds[JD_SWEEP];
    const double swing = fabs(drive->j_ac);
    for (size_t i = 0; i < n; i++) {
        /* A current that never leaves the range of J never lets the phase slip. */
        const bool held =
            bias[i] - swing >= s->cpr.least.value && bias[i] + swing <= s->cpr.greatest.value;
        bounds[i].low = bounds[i].high = (jd_fraction){0, held};
    }
    for (size_t i = 0; n > 1 && i < n && s->run.status == JDIODE_OK;) {
        if (jd_bounds_meet(&bounds[i])) {
            i++;
            continue;
        }
        const size_t count = n - i < JD_SCREEN_BLOCK ? n - i : JD_SCREEN_BLOCK;
        jd_run_new_point(&s->run);
        const double work0 = s->run.work;
        jd_screen_block(&s->run, &s->ensemble, drive, count, bias + i, bounds + i);
        COUNT(1, s->run.work - work0);
        i += count;
    }

    const sweep w = {s, drive, bias, bounds, voltages};
    for (size_t i = 0, settled = 0; i < n && s->run.status == JDIODE_OK; i++)
        if (i == 0 || i == n - 1 || jd_bounds_meet(&bounds[i])) {
            settle(&w, i);
            settle_between(&w, settled, i);
            settled = i;
        }
}
