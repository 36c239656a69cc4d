/* The rotation number of a circle map that is interpolated through the Poincare samples.
 *
 * A weighted Birkhoff average must span many beats, and near a step each beat takes many periods.
 * After one beat, though, the samples cover the invariant curve, so interpolating them gives the
 * advance in a period from any x. That map is then iterated in place of the equation. Two maps, of
 * different samples and orders, must agree.
 *
 * Near a step p/q the samples come in q clusters, whose gaps fill slowly. If the damping is strong,
 * other orbits are started in all lanes at once. They soon lie on the same curve, and fill the
 * gaps.
 *
 * This method is there for speed. For the paper's diode at beta = 0.5 and omega = 0.5, half of the
 * quasi-periodic points need no more than 56 periods. */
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
static const double MOST_DISAGREEMENT = 10;
/* Rough maps, and short orbits of them, agree too easily near a weak step. More digits take few
 * more samples, so no tolerance is looser than this. */
static const double LOOSEST_TOL = 1e-7;
/* In so many times beta a departure from the curve falls to 4e-11. */
static const double SETTLING = 24;
/* Other orbits are tried after so many periods, if they settle within so many. Each gives so many
 * samples, and an attempt has so many rounds. They trade the wait for a slow beat against work that
 * is wasted if the orbit locks after all; measured on the sweeps of benchmarks/noise_rows.py. */
enum { LEAST_FOR_OTHERS = 56, MOST_SETTLING = 6, SAMPLES_EACH = 3, MOST_ROUNDS = 8 };
/* The maps must also reproduce so many of the orbit's last periods, lest they be another
 * attractor's. */
enum { CHECKED = 16 };

/* Pairs of an x from 0 to 1 and of what it gains in a period. */
typedef struct advances {
    size_t n;
    double *pairs;
} advances;

static void add(advances *known, double from, double to) {
    known->pairs[2 * known->n] = from - floor(from);
    known->pairs[2 * known->n++ + 1] = to - from;
}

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

/* The map through the known advances, as piecewise polynomials in Newton's form. The
 * nodes are kept a bin apart, since closer ones would magnify the errors of the integration. */
static circle_map fit(advances known, size_t stencil, size_t bins, double *memory) {
    const size_t room = bins + 2 * STENCIL;
    double *advance = memory + room, *table = advance + room;
    circle_map map = {bins, 0, stencil, memory, advance, table, table + (bins + 1) * STENCIL};
    double *latest = map.piece; /* the number of the latest sample in each bin, for a while */
    for (size_t bin = 0; bin < bins; bin++)
        latest[bin] = -1;
    for (size_t k = 0; k < known.n; k++)
        latest[bin_of(known.pairs[2 * k], bins)] = (double)k;
    double *nodes = map.x + STENCIL;
    for (size_t bin = 0; bin < bins; bin++) {
        const double *sample = latest[bin] < 0 ? NULL : known.pairs + 2 * (size_t)latest[bin];
        map.piece[bin] = (double)map.count;
        if (!sample)
            continue;
        const double x = sample[0];
        if (map.count && jd_min(x - nodes[map.count - 1], nodes[0] + 1 - x) * (double)bins < 1)
            continue;
        nodes[map.count] = x;
        map.advance[STENCIL + map.count++] = sample[1];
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

/* How far two maps are from each other and from the end of the orbit, in turns. */
static double disagreement(const circle_map *fine, const circle_map *coarse,
                           const jd_samples *orbit) {
    if (fine->count < STENCIL || coarse->count < STENCIL)
        return INFINITY;
    /* Compare the maps midway between nodes. The nodes are samples, so this weights each phase
     * roughly as the orbit does. */
    double total = 0, worst = 0, astray = 0;
    for (size_t i = STENCIL; i < STENCIL + fine->count; i++) {
        const double middle = (fine->x[i] + fine->x[i + 1]) / 2, x = middle - floor(middle);
        const double miss = fabs(advance_from(fine, x) - advance_from(coarse, x));
        total += miss;
        worst = jd_max(worst, miss * (fine->x[i + 1] - fine->x[i]));
    }
    for (size_t k = orbit->n - CHECKED; k < orbit->n; k++) {
        const double from = orbit->pairs[2 * k - 2], to = orbit->pairs[2 * k];
        astray += fabs(advance_from(fine, from - floor(from)) - (to - from));
    }
    return total / (double)fine->count + worst + astray / CHECKED;
}

typedef enum verdict { AGREED, TOO_FEW_SAMPLES, NO_AVERAGE } verdict;

/* Fits two maps in `memory`, and sets s->found from their orbits. The coarser lacks the last sixth
 * of the samples, and its orbit starts elsewhere. */
static verdict try_maps(jd_search *s, const jd_samples *orbit, advances known, double tol,
                        double *memory) {
    const size_t bins = 3 * known.n < MOST_BINS ? 3 * known.n : MOST_BINS;
    const advances fewer = {known.n - known.n / 6, known.pairs};
    const circle_map fine = fit(known, STENCIL, bins, memory);
    const circle_map coarse = fit(fewer, STENCIL - 2, bins - bins / 6, memory + map_size(bins));
    if (!(disagreement(&fine, &coarse, orbit) <= MOST_DISAGREEMENT * tol * orbit->period))
        return TOO_FEW_SAMPLES;
    jd_run *run = s->lanes->run;
    double *samples = memory + 2 * map_size(bins);
    const jd_birkhoff first = iterate(run, &fine, 0, orbit->period, tol / 4, samples);
    if (!(first.error <= tol / 4))
        return NO_AVERAGE;
    const jd_birkhoff second = iterate(run, &coarse, 0.382, orbit->period, tol / 4, samples);
    const double error = 2 * fabs(first.speed - second.speed) + first.error + second.error;
    /* The maps share most of their samples, and so may share an error too. */
    s->found = (jd_voltage){first.speed, error + tol, {0, 0}, true};
    return error <= tol ? AGREED : TOO_FEW_SAMPLES;
}

/* The w of the later sample of the orbit whose phase is nearest to x. */
static double w_near(const jd_samples *orbit, double x) {
    double least = INFINITY, w = 0;
    for (size_t k = orbit->n / 2; k < orbit->n; k++) {
        const double offset = orbit->pairs[2 * k] - x, distance = fabs(offset - jd_nearest(offset));
        w = distance < least ? orbit->pairs[2 * k + 1] : w;
        least = jd_min(distance, least);
    }
    return w;
}

/* Starts an orbit in each lane, at even spaces from `offset` on, and adds their samples once they
 * have settled. False if the run stops. */
static bool add_other_orbits(const jd_search *s, const jd_samples *orbit, size_t settling,
                             double offset, jd_lanes *lanes, advances *known) {
    double x[JD_LANES], w[JD_LANES];
    for (size_t i = 0; i < JD_LANES; i++) {
        x[i] = ((double)i + offset) / JD_LANES;
        w[i] = w_near(orbit, x[i]);
        jd_sweep_to_lane(s->sweep, lanes, i, s->sweep->j_dc, JD_TWO_PI * s->lanes->tol[s->lane],
                         orbit->period);
    }
    for (size_t period = 0; period < settling + SAMPLES_EACH; period++) {
        for (size_t i = 0; i < JD_LANES; i++)
            jd_lanes_restart(lanes, i, x[i], w[i]);
        do { /* each pass spends work */
            if (!jd_lanes_propose(lanes))
                return false;
            jd_lanes_accept(lanes);
        } while (lanes->model.used);
        for (size_t i = 0; i < JD_LANES; i++) {
            if (period >= settling)
                add(known, x[i], lanes->turns[i] + lanes->step.y[i]);
            x[i] = lanes->step.y[i];
            w[i] = lanes->step.y[JD_LANES + i];
        }
    }
    return true;
}

bool jd_interpolated_map_speed(jd_search *s, const jd_samples *orbit, double tol) {
    jd_run *run = s->lanes->run;
    tol = jd_min(tol, LOOSEST_TOL);
    const size_t room = 2 * (orbit->n + MOST_ROUNDS * SAMPLES_EACH * JD_LANES);
    if ((double)orbit->n * orbit->period < LEAST_RELAXATIONS * orbit->beta ||
        !jd_buffer_reserve(run, s->scratch, room + 2 * map_size(MOST_BINS) + 2 * MOST_LENGTH))
        return false;
    advances known = {0, s->scratch->data};
    double *memory = known.pairs + room;
    const size_t settling =
        (size_t)jd_min(SETTLING * orbit->beta / orbit->period + 1, (double)orbit->n / 2);
    for (size_t k = settling; k + 1 < orbit->n; k++)
        add(&known, orbit->pairs[2 * k], orbit->pairs[2 * k + 2]);
    verdict result = try_maps(s, orbit, known, tol, memory);
    if (result != TOO_FEW_SAMPLES || settling > MOST_SETTLING || orbit->n < LEAST_FOR_OTHERS ||
        s->driven.tried_others)
        return result == AGREED;

    s->driven.tried_others = true;
    jd_lanes lanes = {0};
    bool going = jd_lanes_start(&lanes, run, s->sweep->washboard.cpr.current.n, true,
                                s->sweep->drive.wave != NULL);
    for (int round = 0; going && result == TOO_FEW_SAMPLES && round < MOST_ROUNDS; round++) {
        /* Multiples of the golden ratio spread most evenly. */
        going = add_other_orbits(s, orbit, settling, fmod(0.618 * round, 1), &lanes, &known);
        result = going ? try_maps(s, orbit, known, tol, memory) : result;
    }
    jd_buffer_free(&lanes.memory);
    return result == AGREED;
}
