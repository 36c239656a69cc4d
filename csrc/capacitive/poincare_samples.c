#include "capacitive/poincare_samples.h"

#include <math.h>

enum { FIT_LENGTH = 8, MOST_FITTED_PERIOD = 16, MOST_SUBHARMONIC = 6, MOST_BEAT = 64 };
enum { BATCHES = 24, ORDER_TESTS = 8 };
static const double LEAST_TURNING = 0.25; /* of 1 -+ trace + determinant: the fit must see a bend */
static const double MOST_MISFIT = 0.05;   /* of the bend */
static const double LONGEST_JUMP = 0.2;   /* in turns */

/* Counted back from the last sample. */
static double x_at(const jd_orbit *o, size_t back) { return o->samples[2 * (o->n - 1 - back)]; }
static double w_at(const jd_orbit *o, size_t back) { return o->samples[2 * (o->n - 1 - back) + 1]; }

/* x + beta x' changes at the rate of the force, so it does not wait for the speed to relax. */
static double y_change(const jd_orbit *o, size_t from, size_t to) {
    return x_at(o, to) - x_at(o, from) + o->beta * (w_at(o, to) - w_at(o, from));
}

jd_fraction jd_orbit_closure(const jd_orbit *o, double tol) {
    for (size_t q = 1; q <= JDIODE_MAX_DENOMINATOR && 2 * q < o->n; q++) {
        const double p = jd_nearest(x_at(o, 0) - x_at(o, q)), allowed = tol * (double)q * o->period;
        bool closed = true;
        for (size_t back = 0; closed && back <= q; back++)
            closed = fabs(x_at(o, back) - x_at(o, back + q) - p) +
                         o->beta * fabs(w_at(o, back) - w_at(o, back + q)) <=
                     allowed;
        if (closed)
            return (jd_fraction){(int64_t)p, (int64_t)q};
    }
    return (jd_fraction){0, 0};
}

jd_fraction jd_orbit_creep(const jd_orbit *o) {
    for (size_t q = 1; q <= MOST_BEAT && 4 * q < o->n; q++) {
        const double p = jd_nearest(x_at(o, 0) - x_at(o, q)), miss = x_at(o, 0) - x_at(o, q) - p;
        bool creeps = true;
        for (size_t back = 0; creeps && back < o->n / 2; back++) {
            const double earlier = x_at(o, back) - x_at(o, back + q) - p;
            creeps = fabs(earlier) <= JD_CREEP && earlier * miss > 0;
        }
        if (creeps)
            return (jd_fraction){(int64_t)p, (int64_t)q};
    }
    return (jd_fraction){0, 0};
}

/* Whether a wide orbit repeats after a few times q periods. It may then be on a subharmonic
 * attractor of its own, around the orbit of period q. */
static bool is_subharmonic(const jd_orbit *o, size_t q, double p) {
    double width = 0, miss[MOST_SUBHARMONIC + 1] = {0};
    for (size_t back = 0; back < 3 * q; back += q) {
        width += fabs(x_at(o, back) - x_at(o, back + q) - p);
        for (size_t m = 2; m <= MOST_SUBHARMONIC; m++)
            miss[m] += fabs(x_at(o, back) - x_at(o, back + m * q) - (double)m * p);
    }
    for (size_t m = 2; m <= MOST_SUBHARMONIC; m++)
        if (width > 0.01 && miss[m] < 0.2 * width)
            return true;
    return false;
}

/* Near a periodic orbit the changes d over `lag` periods, less `turns`, obey
 * d[k] = trace d[k + 1] - determinant d[k + 2]. The determinant is known, by Liouville's theorem.
 */
static bool fit_limit(const jd_orbit *o, size_t lag, double turns, double state[2]) {
    double d[2][FIT_LENGTH], weight[2] = {0};
    for (size_t k = 0; k < FIT_LENGTH; k++) {
        d[0][k] = x_at(o, k * lag) - x_at(o, (k + 1) * lag) - turns;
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
    const double trace = products / middles, bend = 1 + determinant - fabs(trace);
    const double misfit = outers / middles - trace * trace;
    if (!(bend >= LEAST_TURNING && misfit <= MOST_MISFIT * MOST_MISFIT * bend * bend))
        return false;
    double rest[2]; /* the sum of all changes to come */
    for (size_t c = 0; c < 2; c++)
        rest[c] =
            ((trace - determinant) * d[c][0] - determinant * d[c][1]) / (1 - trace + determinant);
    state[0] = x_at(o, 0) + rest[0];
    state[1] = w_at(o, 0) + rest[1];
    return fabs(rest[0]) <= LONGEST_JUMP;
}

bool jd_orbit_limit(const jd_orbit *o, double state[2]) {
    for (size_t q = 1; q <= MOST_FITTED_PERIOD && FIT_LENGTH * q < o->n; q++) {
        const double p = jd_nearest((x_at(o, 0) - x_at(o, FIT_LENGTH * q)) / FIT_LENGTH);
        if (is_subharmonic(o, q, p))
            continue;
        for (size_t m = 1; FIT_LENGTH * q * m < o->n; m *= 2)
            if (fit_limit(o, q * m, p * (double)m, state))
                return true;
    }
    return false;
}

typedef struct windowed {
    double speed, drift;
} windowed;

/* The means over `length` periods that end `back` periods ago. The window is
 * exp(sharpness sqrt(1 - z^2)), whose side lobes are about exp(-sharpness). */
static windowed weigh(const jd_orbit *o, size_t back, size_t length, double sharpness) {
    const double plain = y_change(o, back + length, back) / (double)length;
    double total = 0, y = 0, w = 0;
    for (size_t k = 0; 2 * k < length; k++) {
        const double z = 1 - (double)(2 * k + 1) / (double)length;
        const double weight =
            exp(sharpness * (sqrt(1 - z * z) - 1)) / (2 * k + 1 == length ? 2 : 1);
        const size_t late = back + k, early = back + length - 1 - k;
        total += 2 * weight;
        y += weight * (y_change(o, late + 1, late) + y_change(o, early + 1, early) - 2 * plain);
        w += weight * (w_at(o, late) - w_at(o, late + 1) + w_at(o, early) - w_at(o, early + 1));
    }
    return (windowed){(plain + y / total) / o->period, o->beta * w / total / o->period};
}

jd_smooth jd_orbit_smooth(const jd_orbit *o, double tol) {
    const size_t eighth = (o->n - 1) / 8;
    const double sharpness = 2 - log(jd_min(tol, 1e-6)), quarter = 2 * (double)eighth;
    const windowed whole = weigh(o, 0, 7 * eighth, sharpness);
    windowed parts[3];
    double spread = 0;
    for (size_t i = 0; i < 3; i++) {
        parts[i] = weigh(o, i * eighth, 5 * eighth, sharpness);
        spread = jd_max(spread, fabs(parts[i].speed - whole.speed));
    }
    /* Near a resonance the windows have seen only this much of a beat, and so of its effect. */
    double seen = 1;
    for (int q = 1; q <= MOST_BEAT; q++) {
        const double turns = q * whole.speed * o->period;
        seen = jd_min(seen, quarter * fabs(turns - nearbyint(turns)));
    }
    const double decay = o->beta > 0 ? exp(-quarter * o->period / o->beta) : 0;
    const double drift = parts[0].drift;
    const double misfit =
        fabs(parts[2].drift * decay - drift) + fabs(parts[1].drift * sqrt(decay) - drift) + spread;
    return (jd_smooth){.speed = whole.speed,
                       .spread = spread,
                       .error = (spread + 1e-16 * fabs(whole.speed)) / jd_max(seen, 1e-300) +
                                fabs(whole.drift) + (seen < 1e-6 ? tol : 0),
                       .drift = drift * pow(decay, 1.25),
                       .steady = decay > 0.3 && misfit < 0.1 * fabs(drift)};
}

bool jd_orbit_ordered(const jd_orbit *o) {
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

/* Whether the last samples stay within a band one turn wide that advances at this rate. */
static bool strays_little(const jd_orbit *o, size_t length, double advance) {
    double least = 0, greatest = 0;
    for (size_t k = 0; k < length && greatest - least < 1; k++) {
        const double lead = x_at(o, 0) - x_at(o, k) - (double)k * advance;
        least = jd_min(least, lead);
        greatest = jd_max(greatest, lead);
    }
    return greatest - least < 1;
}

jd_voltage jd_orbit_estimate(const jd_orbit *o, double tol) {
    const bool brief = o->n <= 16;
    const jd_smooth smooth = brief ? (jd_smooth){0} : jd_orbit_smooth(o, tol);
    const size_t kept = o->n - 1 - (o->n + 7) / 8, batches = kept < BATCHES ? kept : BATCHES;
    const size_t length = kept / batches;
    const double span = (double)(batches * length) * o->period, slip = 1 / span;
    const double mean = y_change(o, batches * length, 0) / span;
    if (!brief && jd_orbit_ordered(o)) { /* then no stretch strays from the mean by a whole turn */
        const double bound = fabs(smooth.speed - mean) + 2 * slip + fabs(smooth.drift);
        return (jd_voltage){smooth.speed, jd_min(2 * smooth.error, bound), {0, 0}, false};
    }
    double squares = 0, products = 0, last = 0;
    for (size_t i = 0; i < batches; i++) {
        const double miss =
            y_change(o, (i + 1) * length, i * length) / ((double)length * o->period) - mean;
        squares += miss * miss;
        products += miss * last;
        last = miss;
    }
    const double memory = products > 0 ? jd_min(products / squares, 0.9) : 0;
    const double variance =
        squares / (double)(batches * (batches - 1)) * (1 + memory) / (1 - memory);
    double speed = mean;
    for (int q = MOST_SUBHARMONIC; !brief && q > 0 && variance < slip * slip; q--) {
        /* Chaos within a step: no turn has been gained or lost against p / q. */
        const double step = nearbyint(q * mean * o->period) / (q * o->period);
        speed =
            fabs(step - mean) < slip / 2 && strays_little(o, kept, step * o->period) ? step : speed;
    }
    /* A turn may have been missed; and a run shorter than the relaxation proves little. */
    const double unrelaxed = fabs(smooth.drift) * (span < 8 * o->beta);
    return (jd_voltage){speed, sqrt(variance + slip * slip) + unrelaxed, {0, 0}, false};
}
