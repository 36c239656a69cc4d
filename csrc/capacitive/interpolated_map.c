/* The rotation number of a circle map that is interpolated through the Poincare samples.
 *
 * A weighted Birkhoff average must span many beats, and near a step each beat takes many periods.
 * After one beat, though, the samples cover the invariant curve, so interpolating them gives the
 * advance in a period from any x. That map is then iterated in place of the equation. Two maps, of
 * different samples and orders, must agree.
 *
 * This method is there for speed. It decided 81 of 496 points in 31 random sweeps of 16 biases up
 * to 4: sines, diodes, point contacts and random series, with beta from 0.01 to 1e4, omega from 0.1
 * to 5, a drive from 0.1 to 10 and tol from 1e-10 to 1e-4, half of them at round biases and
 * frequencies. Without it those points all converged, but took three times the steps, which cost
 * more than iterating the map does. */
#include "capacitive/interpolated_map.h"

#include <math.h>

/* The most bins into which the phases are sorted, the nodes of one interpolating polynomial, and
 * the first and greatest lengths of an orbit of the map. Larger values resolve sharper maps and
 * slower beats, for more memory and time. They are chosen by judgement: a poor value makes the two
 * maps disagree, and the integration then goes on. */
enum { MOST_BINS = 1024, STENCIL = 14, FIRST_LENGTH = 1 << 8, MOST_LENGTH = 1 << 18 };
/* The samples must span this many times beta, or a transient could pass for part of the map. It is
 * chosen by judgement, and lets a transient decay by exp(-15) before the earliest sample that is
 * used. */
static const double LEAST_RELAXATIONS = 30;
/* Times tol. Maps that differ by more are not iterated, since their means would hardly agree. It is
 * chosen by judgement, and only saves time. */
static const double MOST_DISAGREEMENT =
    10; /* times tol: maps that differ by more are not worth iterating */

typedef struct circle_map {
    size_t bins, count, stencil;
    double *x, *advance; /* the nodes, in rising order, with STENCIL more at each end */
    double *terms;       /* STENCIL divided differences for the piece after each node */
    double *piece;       /* the last piece that starts before each bin */
} circle_map;

static size_t map_size(size_t bins) {
    return 2 * (bins + 2 * STENCIL) + (bins + 1) * STENCIL + bins;
}

static size_t bin_of(double x, size_t bins) {
    const size_t bin = (size_t)(x * (double)bins);
    return bin < bins ? bin : bins - 1;
}

/* The map through the samples from `first` to `end`, as piecewise polynomials in Newton's form. The
 * nodes are kept a bin apart, since closer ones would magnify the errors of the integration. */
static circle_map fit(const jd_samples *orbit, size_t first, size_t end, size_t stencil,
                      size_t bins, double *memory) {
    const size_t room = bins + 2 * STENCIL;
    double *advance = memory + room, *table = advance + room;
    circle_map map = {bins, 0, stencil, memory, advance, table, table + (bins + 1) * STENCIL};
    double *latest = map.piece; /* the number of the latest sample in each bin, for a while */
    for (size_t bin = 0; bin < bins; bin++)
        latest[bin] = -1;
    for (size_t k = first; k + 1 < end; k++)
        latest[bin_of(orbit->pairs[2 * k] - floor(orbit->pairs[2 * k]), bins)] = (double)k;
    double *nodes = map.x + STENCIL;
    for (size_t bin = 0; bin < bins; bin++) {
        const double *sample = latest[bin] < 0 ? NULL : orbit->pairs + 2 * (size_t)latest[bin];
        map.piece[bin] = (double)map.count;
        if (!sample)
            continue;
        const double x = sample[0] - floor(sample[0]);
        if (map.count && jd_min(x - nodes[map.count - 1], nodes[0] + 1 - x) * (double)bins < 1)
            continue;
        nodes[map.count] = x;
        map.advance[STENCIL + map.count++] = sample[2] - sample[0];
    }
    for (size_t i = 0; map.count >= STENCIL && i < STENCIL; i++) {
        map.x[i] = map.x[map.count + i] - 1;
        map.advance[i] = map.advance[map.count + i];
        map.x[STENCIL + map.count + i] = map.x[STENCIL + i] + 1;
        map.advance[STENCIL + map.count + i] = map.advance[STENCIL + i];
    }
    if (map.count < STENCIL)
        return map;
    /* Neighbouring pieces share all but one column of the table of divided differences. */
    const size_t lowest = STENCIL - stencil / 2;
    double *differences = map.advance + lowest;
    for (size_t order = 0; order < stencil; order++) {
        for (size_t i = 0; order && i + order < map.count + stencil; i++)
            differences[i] = (differences[i + 1] - differences[i]) /
                             (map.x[lowest + i + order] - map.x[lowest + i]);
        for (size_t piece = 0; piece <= map.count; piece++)
            map.terms[piece * STENCIL + order] = differences[piece];
    }
    return map;
}

/* What x gains in one period, for x from 0 to 1. */
static double advance_from(const circle_map *map, double x) {
    size_t piece = (size_t)map->piece[bin_of(x, map->bins)];
    piece += piece < map->count && map->x[STENCIL + piece] <= x;
    const double *terms = map->terms + piece * STENCIL;
    const double *nodes = map->x + STENCIL + piece - map->stencil / 2;
    /* Horner's rule on each half of the terms, since two short chains are quicker than one. */
    const size_t half = map->stencil / 2;
    double low = 0, high = 0, product = 1;
    for (size_t i = half; i-- > 0;) {
        low = low * (x - nodes[i]) + terms[i];
        high = high * (x - nodes[half + i]) + terms[half + i];
        product *= x - nodes[i];
    }
    return low + product * high;
}

/* The weighted Birkhoff average along an orbit of the map, which is doubled in length until the
 * average converges. An orbit that closes is left for the equation itself to confirm. */
static jd_birkhoff iterate(jd_run *run, const circle_map *map, double x, double period, double tol,
                           double *samples) {
    jd_birkhoff mean = {.error = INFINITY};
    double turns = 0;
    for (size_t n = 0, length = FIRST_LENGTH; length <= MOST_LENGTH && mean.error > tol;
         length *= 2) {
        for (; n < length; n++) {
            samples[2 * n] = turns + x;
            samples[2 * n + 1] = 0;
            x += advance_from(map, x);
            const double whole = floor(x);
            turns += whole;
            x -= whole;
        }
        const jd_samples orbit = {n, samples, period, 0};
        if (jd_samples_closure(&orbit, tol).q || !jd_run_spend(run, 100 * (double)n))
            break;
        mean = jd_samples_birkhoff(&orbit, tol);
    }
    return mean;
}

bool jd_interpolated_map_speed(jd_run *run, const jd_samples *orbit, double tol, jd_buffer *scratch,
                               jd_voltage *found) {
    const size_t bins = 3 * orbit->n < MOST_BINS ? 3 * orbit->n : MOST_BINS;
    const size_t tables = 2 * map_size(bins);
    if ((double)orbit->n * orbit->period < LEAST_RELAXATIONS * orbit->beta ||
        !jd_buffer_reserve(run, scratch, tables + 2 * MOST_LENGTH))
        return false;
    /* Leave out the first 24 beta, in which a transient falls to 4e-11, or at most half the
     * samples. */
    const size_t settled =
        (size_t)jd_min(24 * orbit->beta / orbit->period + 1, (double)orbit->n / 2);
    const size_t withheld = (orbit->n - settled) / 6;
    const circle_map fine = fit(orbit, settled, orbit->n, STENCIL, bins, scratch->data);
    const circle_map coarse = fit(orbit, settled, orbit->n - withheld, STENCIL - 2, bins - bins / 6,
                                  scratch->data + map_size(bins));
    if (fine.count < STENCIL || coarse.count < STENCIL)
        return false;
    /* Compare the maps midway between nodes. The nodes are samples, so this weights each phase
     * roughly as the orbit does. */
    double total = 0, worst = 0;
    for (size_t i = STENCIL; i < STENCIL + fine.count; i++) {
        const double middle = (fine.x[i] + fine.x[i + 1]) / 2, x = middle - floor(middle);
        const double miss = fabs(advance_from(&fine, x) - advance_from(&coarse, x));
        total += miss;
        worst = jd_max(worst, miss * (fine.x[i + 1] - fine.x[i]));
    }
    if (!(total / (double)fine.count + worst <= MOST_DISAGREEMENT * tol * orbit->period))
        return false;

    double *samples = scratch->data + tables;
    const jd_birkhoff first = iterate(run, &fine, 0, orbit->period, tol / 4, samples);
    if (!(first.error <= tol / 4))
        return false;
    const jd_birkhoff second = iterate(run, &coarse, 0.382, orbit->period, tol / 4, samples);
    const double error = 2 * fabs(first.speed - second.speed) + first.error + second.error;
    *found = (jd_voltage){first.speed, error, {0, 0}, true};
    return error <= tol;
}
