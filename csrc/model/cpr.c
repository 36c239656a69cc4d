#include "model/cpr.h"

#include <math.h>

enum { MAX_PERIOD_TERM = 64 };
static const double ROUNDING = 1e-17;

/* The stepper's relative error in integrating a sine, over the eighth power of the radians that
 * one step spans. This follows from its nodes and weights. */
static const double QUADRATURE_ERROR = 6.7e-10;

jd_fraction jd_cpr_turns(double period) {
    const double turns = period == 0 ? 1 : period / JD_TWO_PI;
    for (int64_t q = 1; q <= MAX_PERIOD_TERM; q++) {
        const double p = turns * (double)q;
        if (p > 0.5 && p < MAX_PERIOD_TERM + 0.5 && fabs(p - jd_nearest(p)) <= 1e-6 * p)
            return (jd_fraction){(int64_t)jd_nearest(p), q};
    }
    return (jd_fraction){0, 0};
}

double jd_cpr_scale(const jdiode_cpr *source, size_t row) {
    double scale = 0;
    for (size_t k = 0; k < source->harmonics; k++)
        scale = jd_max(scale, fabs(source->amplitudes[row * source->harmonics + k]));
    return scale;
}

bool jd_cpr_load(jd_run *run, jd_cpr *cpr, const jdiode_cpr *source, size_t row) {
    const size_t given = source->harmonics;
    if (!jd_buffer_reserve(run, &cpr->memory, 6 * given + 1))
        return false;
    double *sine = cpr->memory.data, *cosine = sine + given, *slope_sine = cosine + given;
    double *slope_cosine = slope_sine + given, *size = slope_cosine + given, *tail = size + given;
    const double *amplitudes = source->amplitudes + row * given;

    cpr->scale = jd_cpr_scale(source, row);
    cpr->turns = jd_cpr_turns(source->period);
    const double unit = cpr->scale > 0 ? cpr->scale : 1;
    tail[given] = 0;
    for (size_t k = given; k-- > 0;) {
        size[k] = fabs(amplitudes[k] / unit);
        tail[k] = tail[k + 1] + size[k];
    }
    size_t n = given;
    while (n > 1 && tail[n - 1] <= ROUNDING)
        n--;

    cpr->steepness = cpr->curvature = 0;
    for (size_t k = 0; k < n; k++) {
        const double phase = source->phases ? source->phases[row * given + k] : 0;
        const double rate = JD_TWO_PI * (double)(k + 1);
        sine[k] = amplitudes[k] / unit * cos(phase);
        cosine[k] = amplitudes[k] / unit * sin(phase);
        slope_sine[k] = -rate * cosine[k];
        slope_cosine[k] = rate * sine[k];
        cpr->steepness += rate * size[k];
        cpr->curvature += rate * rate * size[k];
    }
    cpr->current = (jd_series){n, sine, cosine};
    cpr->slope = (jd_series){n, slope_sine, slope_cosine};
    cpr->lookup = (jd_lookup){0};
    cpr->size = size;
    cpr->tail = tail;
    return jd_run_spend(run, 100 * (double)given);
}

void jd_cpr_fold(jd_cpr *cpr) {
    int64_t common = 0;
    for (size_t k = 1; k <= cpr->current.n; k++)
        if (cpr->size[k - 1] > 0)
            common = jd_common_divisor(common, (int64_t)k);
    const size_t fold = (size_t)common, n = cpr->current.n / fold;
    const size_t given = (size_t)(cpr->current.cosine - cpr->current.sine);
    double *sine = cpr->memory.data, *cosine = sine + given, *slope_sine = cosine + given;
    double *slope_cosine = slope_sine + given, *size = slope_cosine + given, *tail = size + given;
    for (size_t k = 0; k < n; k++) {
        const size_t from = (k + 1) * fold - 1;
        sine[k] = sine[from];
        cosine[k] = cosine[from];
        slope_sine[k] = slope_sine[from] / (double)fold;
        slope_cosine[k] = slope_cosine[from] / (double)fold;
        size[k] = size[from];
        tail[k] = tail[from];
    }
    cpr->current.n = cpr->slope.n = n;
    cpr->steepness /= (double)fold;
    cpr->curvature /= (double)(fold * fold);
    cpr->turns = jd_fraction_reduced(cpr->turns.p, cpr->turns.q * common);
}

size_t jd_cpr_harmonics(const jd_cpr *cpr, double error) {
    size_t n = cpr->current.n;
    while (n > 1 && cpr->tail[n - 1] <= error)
        n--;
    return n;
}

double jd_cpr_longest_advance(const jd_cpr *cpr, double error) {
    double eighth_moment = 0;
    for (size_t k = jd_cpr_harmonics(cpr, error); k > 0; k--) {
        const double square = (double)(k * k);
        eighth_moment += cpr->size[k - 1] * square * square * square * square;
    }
    const double radians = sqrt(sqrt(sqrt(error / (QUADRATURE_ERROR * eighth_moment))));
    return jd_min(radians / JD_TWO_PI, 1);
}
