/* Finds the wells and barriers of the washboard as the roots of J = bias, by safeguarded Newton
 * iteration between the extremes of J. Trapping is proved by the energy, which is a Lyapunov
 * function, or by a trapping region. */
#include "model/washboard.h"

#include <math.h>
#include <string.h>

/* The grid that brackets the extremes of J has this many points for each harmonic, counting at
 * least LEAST_HARMONICS. A finer one would cost time, and separate closer pairs of extremes, whose
 * wells are very shallow. Both are chosen by judgement;
 * test_a_sweep_retraps_at_the_retrapping_currents tries random CPRs. MOST_ITERATIONS exceeds the 50
 * halvings that take a turn to 1e-15. */
enum { SAMPLES_PER_HARMONIC = 32, LEAST_HARMONICS = 8, MOST_ITERATIONS = 80 };
enum { WELL_SIZE = sizeof(jd_well) / sizeof(double) };

/* The integral of J over the phase in radians, then J and its first two derivatives. */
typedef struct derivatives {
    double order[4];
} derivatives;

static derivatives evaluate(const jd_cpr *cpr, double x) {
    const double radians = JD_TWO_PI * (x - jd_nearest(x)), s1 = sin(radians), c1 = cos(radians);
    derivatives sum = {{0}};
    double s = s1, c = c1;
    for (size_t i = 0; i < cpr->current.n; i++) {
        const double k = (double)(i + 1), a = cpr->current.sine[i], b = cpr->current.cosine[i];
        const double even = a * s + b * c, odd = a * c - b * s, turned = s * c1 + c * s1;
        sum.order[0] -= odd / k;
        sum.order[1] += even;
        sum.order[2] += odd * k;
        sum.order[3] -= even * k * k;
        c = c * c1 - s * s1;
        s = turned;
    }
    return sum;
}

/* Where the entry `order` of the derivatives passes `level`, between a place where it is below and
 * one where it is above: Newton's method, with bisection where that would leave the bracket. */
static double crossing(jd_run *run, const jd_cpr *cpr, int order, double level, double below,
                       double above) {
    double x = (below + above) / 2;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        const derivatives at = evaluate(cpr, x);
        const double excess = at.order[order] - level;
        *(excess < 0 ? &below : &above) = x;
        const double next = x - excess / (JD_TWO_PI * at.order[order + 1]);
        if (fabs(next - x) < 1e-15 || fabs(above - below) < 1e-15 ||
            !jd_run_spend(run, 100 + 20 * (double)cpr->current.n))
            break;
        x = (next - below) * (next - above) < 0 ? next : (below + above) / 2;
    }
    return x;
}

static double potential(const jd_washboard *washboard, double x) {
    return (evaluate(&washboard->cpr, x).order[0] / JD_TWO_PI - washboard->bias * x) / JD_TWO_PI;
}

double jd_washboard_force(const jd_washboard *washboard, double x) {
    return (washboard->bias - evaluate(&washboard->cpr, x).order[1]) / JD_TWO_PI;
}

bool jd_washboard_load(jd_run *run, jd_washboard *washboard, const jdiode_cpr *source, size_t row) {
    if (washboard->loaded && washboard->row == row)
        return true;
    if (!jd_cpr_load(run, &washboard->cpr, source, row))
        return false;
    washboard->scale = washboard->cpr.scale;
    washboard->turns = washboard->cpr.turns;
    washboard->cpr.scale = 1;
    washboard->cpr.turns = (jd_fraction){1, 1};
    washboard->loaded = true;
    washboard->has_extremes = false;
    washboard->row = row;
    washboard->most_stiffness = washboard->cpr.steepness / JD_TWO_PI;
    washboard->most_third = 0;
    for (size_t k = 1; k <= washboard->cpr.current.n; k++)
        washboard->most_third += JD_TWO_PI * (double)(k * k) * washboard->cpr.size[k - 1];
    return true;
}

/* Lists the extremes of J, where its slope changes sign on a fine grid. The list borrows the buffer
 * of the wells until it has been put in order. */
static bool list_extremes(jd_run *run, jd_washboard *washboard) {
    const jd_cpr *cpr = &washboard->cpr;
    const size_t harmonics = cpr->current.n > LEAST_HARMONICS ? cpr->current.n : LEAST_HARMONICS;
    const size_t samples = SAMPLES_PER_HARMONIC * harmonics;
    const double spacing = 1 / (double)samples;
    bool rising = false, rising_at_first = false;
    washboard->extremes = 0;
    for (size_t first = 0; first <= samples; first += JD_LANES) {
        double x[JD_LANES], slope[JD_LANES];
        for (size_t i = 0; i < JD_LANES; i++)
            x[i] = (double)(first + i) * spacing;
        run->kernel->series(&cpr->slope, JD_LANES, x, slope);
        if (first == 0)
            rising = rising_at_first = slope[0] > 0;
        for (size_t i = 0; i < JD_LANES && first + i <= samples; i++) {
            if (rising == (first + i < samples ? slope[i] > 0 : rising_at_first))
                continue;
            if (!jd_buffer_reserve(run, &washboard->wells, 2 * washboard->extremes + 2))
                return false;
            double *pair = washboard->wells.data + 2 * washboard->extremes++;
            const double before = x[i] - spacing;
            pair[0] = crossing(run, cpr, 2, 0, rising ? x[i] : before, rising ? before : x[i]);
            pair[1] = evaluate(cpr, pair[0]).order[1];
            rising = !rising;
        }
        if (!jd_run_spend(run, JD_LANES * (JD_EVALUATION_WORK + (double)cpr->current.n)))
            return false;
    }
    return true;
}

bool jd_washboard_find_extremes(jd_run *run, jd_washboard *washboard) {
    if (washboard->has_extremes)
        return true;
    if (!list_extremes(run, washboard))
        return false;
    const size_t n = washboard->extremes;
    if (!jd_buffer_reserve(run, &washboard->pairs, 2 * n + 2) ||
        !jd_buffer_reserve(run, &washboard->wells, WELL_SIZE * n))
        return false;
    const double *listed = washboard->wells.data;
    size_t top = 0, bottom = 0;
    for (size_t i = 1; i < n; i++) {
        top = listed[2 * i + 1] > listed[2 * top + 1] ? i : top;
        bottom = listed[2 * i + 1] < listed[2 * bottom + 1] ? i : bottom;
    }
    washboard->greatest = (jd_extreme){.x = listed[2 * top], .value = listed[2 * top + 1]};
    washboard->least = (jd_extreme){.x = listed[2 * bottom], .value = listed[2 * bottom + 1]};
    for (size_t i = 0; i <= n; i++) {
        const size_t from = (top + i) % n;
        washboard->pairs.data[2 * i] = listed[2 * from] + (top + i >= n);
        washboard->pairs.data[2 * i + 1] = listed[2 * from + 1];
    }
    return washboard->has_extremes = true;
}

bool jd_washboard_tilt(jd_run *run, jd_washboard *washboard, double bias) {
    washboard->bias = bias;
    washboard->count = 0;
    jd_well well = {0};
    for (size_t i = 0; i < washboard->extremes; i++) {
        const double *pair = washboard->pairs.data + 2 * i;
        if (pair[1] > bias && pair[3] <= bias) {
            well.saddle = crossing(run, &washboard->cpr, 1, bias, pair[2], pair[0]);
            well.barrier = potential(washboard, well.saddle);
        } else if (pair[1] <= bias && pair[3] > bias) {
            well.bottom = crossing(run, &washboard->cpr, 1, bias, pair[0], pair[2]);
            well.stiffness = fabs(evaluate(&washboard->cpr, well.bottom).order[2]);
            memcpy(washboard->wells.data + WELL_SIZE * washboard->count++, &well, sizeof well);
        }
    }
    return run->status == JDIODE_OK;
}

void jd_washboard_free(jd_washboard *washboard) {
    jd_buffer_free(&washboard->cpr.memory);
    jd_buffer_free(&washboard->pairs);
    jd_buffer_free(&washboard->wells);
}

jd_well jd_washboard_well(const jd_washboard *washboard, ptrdiff_t index) {
    const ptrdiff_t count = (ptrdiff_t)washboard->count, own = (index % count + count) % count;
    const double turns = (double)((index - own) / count);
    jd_well well;
    memcpy(&well, washboard->wells.data + WELL_SIZE * own, sizeof well);
    well.saddle += turns;
    well.bottom += turns;
    well.barrier -= turns * washboard->bias / JD_TWO_PI;
    return well;
}

double jd_washboard_ground(const jd_washboard *washboard) {
    double best = 0, lowest = INFINITY;
    for (size_t i = 0; i < washboard->count; i++) {
        double x = jd_washboard_well(washboard, (ptrdiff_t)i).bottom;
        x -= jd_nearest(x);
        /* Of equally deep wells, take the nearest to zero phase, and of two such the one at a
         * positive phase. */
        const double energy = potential(washboard, x) + 1e-12 * fabs(x - 0.01);
        if (energy < lowest) {
            lowest = energy;
            best = x;
        }
    }
    return best;
}

double jd_washboard_avoid_bottleneck(const jd_washboard *washboard, double bias, double slack) {
    const double inset = slack / 16;
    for (size_t i = 0; i < washboard->extremes; i++) {
        const double extreme = washboard->pairs.data[2 * i + 1], outward = i % 2 ? -1 : 1;
        const double past = outward * (bias - extreme);
        if (past > -inset && past < slack - inset)
            return extreme - outward * inset;
    }
    return bias;
}

bool jd_washboard_traps(const jd_washboard *washboard, double beta, double x, double speed,
                        double *bottom) {
    if (!washboard->count)
        return false;
    x -= floor(x - jd_washboard_well(washboard, 0).saddle);
    ptrdiff_t index = 0, last = (ptrdiff_t)washboard->count - 1;
    while (index < last && jd_washboard_well(washboard, index + 1).saddle <= x)
        index++;
    const jd_well well = jd_washboard_well(washboard, index);
    *bottom = well.bottom;
    /* A trapping region for an overdamped well: while the force stays below distance / (4 beta), an
     * orbit that approaches more slowly than distance / (2 beta) keeps doing so, and never
     * overshoots. */
    const double distance = fabs(well.bottom - x), approach = x < well.bottom ? speed : -speed;
    const double stiffness =
        jd_min(washboard->most_stiffness, well.stiffness + washboard->most_third * distance / 2);
    if (approach >= 0 && 2 * beta * approach <= distance && 4 * beta * stiffness <= 1)
        return true;
    /* Friction only lowers the energy, so an orbit below both barriers stays between them. */
    const double rim = jd_min(well.barrier, jd_washboard_well(washboard, index + 1).barrier);
    return beta * speed * speed / 2 + potential(washboard, x) < rim;
}
