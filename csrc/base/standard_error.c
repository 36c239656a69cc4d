/* A spectral estimate of the variance of a mean, which is the spectrum at zero frequency over n.
 * The spectrum of a first-order autoregression is divided out first: the prewhitening of Andrews
 * and Monahan, Econometrica 60, 953 (1992). The power is then averaged over the lowest cosine
 * modes, as many as lie on a flat spectrum.
 *
 * capacitive/poincare_samples.c has a simpler estimate for chaos, whose series can be too short for
 * this one. */
#include "base/standard_error.h"

#include "base/run.h"

#include <math.h>

/* With m modes the standard error is itself uncertain by 1 / sqrt(2 m), or 12% to 35% here. More
 * would reach frequencies at which the spectrum is no longer flat. They are chosen by judgement;
 * the tests of noisy sweeps compare the errors with the scatter between replicas. */
enum { MODES = 32, LEAST_MODES = 4 };
/* The fewest effectively independent values for which an error is trusted. It trades false alarms
 * against errors that are too small, and is chosen by judgement. */
static const double LEAST_INDEPENDENT = 8;
/* Limits on the ratio of the mean power in the lowest 4, 8 and 16 modes to that in the others. For
 * a flat spectrum the ratio has an F distribution, and these are derived from it: STEEP holds the
 * 99th percentiles of F(4, 28), F(8, 24) and F(16, 16), and F(4, 28) exceeds UNTRUSTED once in a
 * million times. */
static const double STEEP[3] = {4.1, 3.4, 3.4}, UNTRUSTED = 15;

static double mean_of(const double *values, size_t from, size_t end) {
    double sum = 0;
    for (size_t i = from; i < end; i++)
        sum += values[i];
    return sum / (double)(end - from);
}

jd_series_mean jd_series_mean_of(size_t n, double *values) {
    const double mean = mean_of(values, 0, n), count = (double)n;
    double squares = 0, products = 0, further = 0, fourths = 0;
    for (size_t i = 0; i < n; i++) {
        values[i] -= mean;
        squares += values[i] * values[i];
        fourths += values[i] * values[i] * values[i] * values[i];
        further += i > 1 ? values[i] * values[i - 2] : 0;
        products += i ? values[i] * values[i - 1] : 0;
    }
    /* With r1 and r2 the autocorrelations at lags 1 and 2, an autoregression has r1 = r2 / r1. Take
     * the smaller, since a mere smoothing over neighbours raises r1 without any lasting
     * correlation. */
    const double ratio = products > 0 ? jd_min(products / squares, further / products) : 0;
    const double correlation = jd_min(jd_max(ratio, 0), 1 - 4 / count), gap = 1 - correlation;

    /* Goertzel's recurrence for the sums of values[i] cos(angle (i + 1/2)), in all modes at once */
    double twice_cosine[MODES], first[MODES] = {0}, second[MODES] = {0}, power[MODES];
    for (size_t k = 0; k < MODES; k++)
        twice_cosine[k] = 2 * cos(JD_TWO_PI / 2 * (double)(k + 1) / count);
    for (size_t i = n; i-- > 0;)
        for (size_t k = 0; k < MODES; k++) {
            const double next = values[i] + twice_cosine[k] * first[k] - second[k];
            second[k] = first[k];
            first[k] = next;
        }
    for (size_t k = 0; k < MODES; k++) {
        const double square =
            (first[k] - second[k]) * (first[k] - second[k]) * (2 + twice_cosine[k]) / 4;
        const double fall = 1 + correlation * (2 - twice_cosine[k]) / (gap * gap);
        power[k] = 2 * square / count * fall;
    }

    size_t modes = LEAST_MODES;
    for (int i = 0; modes < MODES; i++, modes *= 2)
        if (mean_of(power, 0, modes) > STEEP[i] * mean_of(power, modes, MODES))
            break;
    const bool flat =
        mean_of(power, 0, LEAST_MODES) <= UNTRUSTED * mean_of(power, LEAST_MODES, MODES);
    const bool long_enough = count * gap / (1 + correlation) >= LEAST_INDEPENDENT;
    return (jd_series_mean){mean, mean_of(power, 0, modes) / count,
                            fourths > 0 ? squares * squares / fourths : count, flat && long_enough};
}
