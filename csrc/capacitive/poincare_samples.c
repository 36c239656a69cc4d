/* Analyses of an orbit of the Poincare map: a test for periodicity, linear extrapolation to a
 * periodic orbit (akin to Aitken's), the weighted Birkhoff average, and batch means for chaos. */
#include "capacitive/poincare_samples.h"

#include <math.h>

/* The differences in one extrapolation; and the longest periods, in periods of the drive, that are
 * tried for extrapolation, for subharmonics and for near closure. Larger values catch rarer orbits,
 * but need more samples and time in every analysis. They are chosen by judgement. */
enum { FIT_LENGTH = 8, MOST_FITTED_PERIOD = 16, MOST_SUBHARMONIC = 6, MOST_NEAR_PERIOD = 64 };
/* More batches would steady the error of a chaotic mean, but be shorter and so more correlated;
 * test_chaos_is_reported_with_an_honest_error checks that error. More reference samples for the
 * test of order would find rarer faults, at a pass over the samples each. Both are chosen by
 * judgement. */
enum { BATCHES = 24, ORDER_TESTS = 8 };
/* An extrapolation is trusted if its margin of stability, 1 + determinant - |trace|, is at least
 * this; if its misfit is at most this share of the margin; and if it moves x by at most this many
 * turns. Looser limits would end transients sooner, but might jump into the basin of another
 * attractor. They are chosen by judgement; test_driven_voltages_against_long_orbits compares with
 * orbits that never jump. */
static const double LEAST_MARGIN = 0.25, MOST_MISFIT = 0.05, LONGEST_JUMP = 0.2;

/* The sample `back` periods before the last. */
static double x_at(const jd_samples *o, size_t back) { return o->pairs[2 * (o->n - 1 - back)]; }
static double w_at(const jd_samples *o, size_t back) { return o->pairs[2 * (o->n - 1 - back) + 1]; }

/* What x gained in the q periods that ended `back` periods ago. */
static double gain(const jd_samples *o, size_t back, size_t q) {
    return x_at(o, back) - x_at(o, back + q);
}

/* The change in y = x + beta x' between two samples. y' is the force, so its mean shows the final
 * mean speed before the speed itself has relaxed. */
static double y_change(const jd_samples *o, size_t from, size_t to) {
    return x_at(o, to) - x_at(o, from) + o->beta * (w_at(o, to) - w_at(o, from));
}

jd_fraction jd_samples_closure(const jd_samples *o, double tol) {
    for (size_t q = 1; q <= JDIODE_MAX_DENOMINATOR && 2 * q < o->n; q++) {
        const double p = jd_nearest(gain(o, 0, q)), allowed = tol * (double)q * o->period;
        bool closed = true;
        for (size_t back = 0; closed && back <= q; back++) {
            const double w_miss = fabs(w_at(o, back) - w_at(o, back + q));
            closed = fabs(gain(o, back, q) - p) + o->beta * w_miss <= allowed;
        }
        if (closed)
            return (jd_fraction){(int64_t)p, (int64_t)q};
    }
    return (jd_fraction){0, 0};
}

jd_fraction jd_samples_near_closure(const jd_samples *o) {
    for (size_t q = 1; q <= MOST_NEAR_PERIOD && 4 * q < o->n; q++) {
        const double p = jd_nearest(gain(o, 0, q)), latest = gain(o, 0, q) - p;
        bool almost = true;
        for (size_t back = 0; almost && back < o->n / 2; back++) {
            const double miss = gain(o, back, q) - p;
            almost = fabs(miss) <= JD_NEAR_CLOSURE && miss * latest > 0;
        }
        if (almost)
            return (jd_fraction){(int64_t)p, (int64_t)q};
    }
    return (jd_fraction){0, 0};
}

/* Whether the orbit misses closing after q periods by a clear amount, but comes five times closer
 * after a multiple of q. It may then be on a subharmonic attractor of its own around the orbit of
 * period q, and must not be moved to that orbit. The thresholds are chosen by judgement. */
static bool is_subharmonic(const jd_samples *o, size_t q, double p) {
    double width = 0, miss[MOST_SUBHARMONIC + 1] = {0};
    for (size_t back = 0; back < 3 * q; back += q) {
        width += fabs(gain(o, back, q) - p);
        for (size_t m = 2; m <= MOST_SUBHARMONIC; m++)
            miss[m] += fabs(gain(o, back, m * q) - (double)m * p);
    }
    for (size_t m = 2; m <= MOST_SUBHARMONIC; m++)
        if (width > 0.01 && miss[m] < 0.2 * width)
            return true;
    return false;
}

/* Near a periodic orbit the map over `lag` periods is linear. By the Cayley-Hamilton theorem the
 * changes d of the state, less `turns`, then obey d[k] = trace d[k + 1] - determinant d[k + 2],
 * with k counted backwards. Liouville's theorem gives the determinant, least squares give the
 * trace, and the sum of all changes to come leads to the periodic orbit. */
static bool fit_limit(const jd_samples *o, size_t lag, double turns, double state[2]) {
    double d[2][FIT_LENGTH], weight[2] = {0};
    for (size_t k = 0; k < FIT_LENGTH; k++) {
        d[0][k] = gain(o, k * lag, lag) - turns;
        d[1][k] = w_at(o, k * lag) - w_at(o, (k + 1) * lag);
        if (fabs(d[0][k]) > 2 * LONGEST_JUMP)
            return false;
        weight[0] += d[0][k] * d[0][k];
        weight[1] += d[1][k] * d[1][k];
    }
    const double determinant = o->beta > 0 ? exp(-(double)lag * o->period / o->beta) : 0;
    double middles = 0, products = 0, outers = 0;
    for (size_t c = 0; c < 2; c++)
        for (size_t k = 0; weight[c] > 0 && k + 2 < FIT_LENGTH; k++) {
            const double middle = d[c][k + 1], outer = d[c][k] + determinant * d[c][k + 2];
            middles += middle * middle / weight[c];
            products += middle * outer / weight[c];
            outers += outer * outer / weight[c];
        }
    const double trace = products / middles, margin = 1 + determinant - fabs(trace);
    const double misfit = outers / middles - trace * trace;
    if (!(margin >= LEAST_MARGIN && misfit <= MOST_MISFIT * MOST_MISFIT * margin * margin))
        return false;
    double rest[2]; /* the sum of all changes to come */
    for (size_t c = 0; c < 2; c++)
        rest[c] =
            ((trace - determinant) * d[c][0] - determinant * d[c][1]) / (1 - trace + determinant);
    state[0] = x_at(o, 0) + rest[0];
    state[1] = w_at(o, 0) + rest[1];
    return fabs(rest[0]) <= LONGEST_JUMP;
}

bool jd_samples_extrapolate(const jd_samples *o, double state[2]) {
    for (size_t q = 1; q <= MOST_FITTED_PERIOD && FIT_LENGTH * q < o->n; q++) {
        const double p = jd_nearest(gain(o, 0, FIT_LENGTH * q) / FIT_LENGTH);
        if (is_subharmonic(o, q, p))
            continue;
        /* A slow approach has too small a margin from one sample to the next, so try longer
         * lags. */
        for (size_t m = 1; FIT_LENGTH * q * m < o->n; m *= 2)
            if (fit_limit(o, q * m, p * (double)m, state))
                return true;
    }
    return false;
}

/* The weighted means of the force (as `speed`) and of beta x'' (as `drift`), over `length` periods.
 * The first of `count` windows ends with the last sample, and each other one `gap` periods earlier.
 * The window is exp(sharpness sqrt(1 - z^2)) for z from -1 to 1, whose side lobes are about
 * exp(-sharpness). */
static void window_means(const jd_samples *o, size_t count, size_t gap, size_t length,
                         double sharpness, jd_birkhoff *means) {
    const double plain = y_change(o, length, 0) / (double)length;
    double total = 0;
    for (size_t i = 0; i < count; i++)
        means[i] = (jd_birkhoff){0};
    for (size_t k = 0; 2 * k < length; k++) {
        const double z = 1 - (double)(2 * k + 1) / (double)length;
        const double weight =
            exp(sharpness * (sqrt(1 - z * z) - 1)) / (2 * k + 1 == length ? 2 : 1);
        total += 2 * weight;
        for (size_t i = 0; i < count; i++) {
            const size_t late = i * gap + k, early = i * gap + length - 1 - k;
            means[i].speed +=
                weight * (y_change(o, late + 1, late) + y_change(o, early + 1, early) - 2 * plain);
            means[i].drift +=
                weight * (w_at(o, late) - w_at(o, late + 1) + w_at(o, early) - w_at(o, early + 1));
        }
    }
    for (size_t i = 0; i < count; i++) {
        means[i].speed = (plain + means[i].speed / total) / o->period;
        means[i].drift = o->beta * means[i].drift / total / o->period;
    }
}

jd_birkhoff jd_samples_birkhoff(const jd_samples *o, double tol) {
    /* The result is the mean over the last seven eighths of the samples. Three shorter windows
     * within those, an eighth apart, show its error. */
    const size_t eighth = (o->n - 1) / 8;
    const double sharpness = 2 - log(jd_min(tol, 1e-6)), quarter = 2 * (double)eighth;
    jd_birkhoff whole, parts[3];
    window_means(o, 1, 0, 7 * eighth, sharpness, &whole);
    window_means(o, 3, eighth, 5 * eighth, sharpness, parts);
    double spread = 0;
    for (size_t i = 0; i < 3; i++)
        spread = jd_max(spread, fabs(parts[i].speed - whole.speed));
    /* Near a step the windows agree merely because they lie within one beat. So their spread is
     * divided by the share of the slowest beat that lies between the first and the last. */
    double seen = 1;
    for (int q = 1; q <= MOST_NEAR_PERIOD; q++) {
        const double turns = q * whole.speed * o->period;
        seen = jd_min(seen, quarter * fabs(turns - nearbyint(turns)));
    }
    /* A relaxing speed has a drift that falls by `decay` from the first window to the last, whose
     * middle is 1.25 quarters before the last sample. */
    const double decay = o->beta > 0 ? exp(-quarter * o->period / o->beta) : 0;
    const double drift = parts[0].drift;
    const double misfit =
        fabs(parts[2].drift * decay - drift) + fabs(parts[1].drift * sqrt(decay) - drift) + spread;
    return (jd_birkhoff){.speed = whole.speed,
                         .error = (spread + 1e-16 * fabs(whole.speed)) / jd_max(seen, 1e-300) +
                                  fabs(whole.drift) + (seen < 1e-6 ? tol : 0),
                         .drift = drift * pow(decay, 1.25),
                         .steady = decay > 0.3 && misfit < 0.1 * fabs(drift)};
}

bool jd_samples_ordered(const jd_samples *o) {
    const size_t length = o->n / 2;
    for (size_t test = 0; test < ORDER_TESTS; test++) {
        const size_t mark = test * length / ORDER_TESTS;
        for (size_t k = 0; k < length; k++) {
            const double before = x_at(o, k + 1) - x_at(o, mark + 1);
            const double after = x_at(o, k) - x_at(o, mark);
            if (floor(before) != floor(after) && fabs(after - nearbyint(after)) > 1e-7)
                return false;
        }
    }
    return true;
}

/* Whether the last samples stay within a band one turn wide that moves by `advance` each period. */
static bool strays_little(const jd_samples *o, size_t length, double advance) {
    double least = 0, greatest = 0;
    for (size_t k = 0; k < length && greatest - least < 1; k++) {
        const double lead = gain(o, 0, k) - (double)k * advance;
        least = jd_min(least, lead);
        greatest = jd_max(greatest, lead);
    }
    return greatest - least < 1;
}

jd_voltage jd_samples_estimate(const jd_samples *o, double tol) {
    const bool brief = o->n <= 16;
    const jd_birkhoff weighted = brief ? (jd_birkhoff){0} : jd_samples_birkhoff(o, tol);
    const size_t kept = o->n - 1 - (o->n + 7) / 8, batches = kept < BATCHES ? kept : BATCHES;
    const size_t length = kept / batches;
    const double span = (double)(batches * length) * o->period, slip = 1 / span;
    const double mean = y_change(o, batches * length, 0) / span;
    if (!brief && jd_samples_ordered(o)) {
        /* An ordered orbit never strays from its mean motion by a whole turn. */
        const double bound = fabs(weighted.speed - mean) + 2 * slip + fabs(weighted.drift);
        return (jd_voltage){weighted.speed, jd_min(2 * weighted.error, bound), {0, 0}, false};
    }
    /* The variance of the mean by batch means, enlarged for the correlation of neighbouring batches
     * as in a first-order autoregression. base/standard_error.c cannot serve here: it needs
     * JD_SHORTEST_SERIES values, and a short `duration` leaves as few as three batches. */
    double squares = 0, products = 0, last = 0;
    for (size_t i = 0; i < batches; i++) {
        const double miss =
            y_change(o, (i + 1) * length, i * length) / ((double)length * o->period) - mean;
        squares += miss * miss;
        products += miss * last;
        last = miss;
    }
    const double correlation = products > 0 ? jd_min(products / squares, 0.9) : 0;
    const double variance =
        squares / (double)(batches * (batches - 1)) * (1 + correlation) / (1 - correlation);
    double speed = mean;
    for (int q = MOST_SUBHARMONIC; !brief && q > 0 && variance < slip * slip; q--) {
        /* Chaos within a step: no turn has been gained or lost against p / q. */
        const double step = nearbyint(q * mean * o->period) / (q * o->period);
        speed =
            fabs(step - mean) < slip / 2 && strays_little(o, kept, step * o->period) ? step : speed;
    }
    /* The error includes one turn more or less in the whole run, and the drift too if the run was
     * too short for the speed to relax. */
    const double unrelaxed = fabs(weighted.drift) * (span < 8 * o->beta);
    return (jd_voltage){speed, sqrt(variance + slip * slip) + unrelaxed, {0, 0}, false};
}
