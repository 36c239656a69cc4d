/* The variance of a mean is the spectrum at zero frequency over n. That is estimated from the
 * lowest cosine modes, as many as lie on a flat spectrum once a first-order autoregression has
 * been divided out. */
#include "base/standard_error.h"

#include "base/run.h"

#include <math.h>

enum { MODES = 32, LEAST_MODES = 4 };
static const double LEAST_INDEPENDENT = 8; /* stretches of the series */
/* Ratios of the power in the lowest 4, 8 and 16 modes to that in the others. A flat spectrum
 * exceeds each about once in a hundred times, and UNTRUSTED about once in a million. */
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
    /* The second ratio is blind to a smoothing over neighbours, which the first takes for memory.
     */
    const double ratio = products > 0 ? jd_min(products / squares, further / products) : 0;
    const double memory = jd_min(jd_max(ratio, 0), 1 - 4 / count);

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
        const double fall = 1 + memory * (2 - twice_cosine[k]) / ((1 - memory) * (1 - memory));
        power[k] = 2 * square / count * fall;
    }

    size_t modes = LEAST_MODES;
    for (int i = 0; modes < MODES; i++, modes *= 2)
        if (mean_of(power, 0, modes) > STEEP[i] * mean_of(power, modes, MODES))
            break;
    const bool flat =
        mean_of(power, 0, LEAST_MODES) <= UNTRUSTED * mean_of(power, LEAST_MODES, MODES);
    const bool long_enough = count * (1 - memory) / (1 + memory) >= LEAST_INDEPENDENT;
    return (jd_series_mean){mean, mean_of(power, 0, modes) / count,
                            fourths > 0 ? squares * squares / fourths : count, flat && long_enough};
}
