#include "model/washboard.h"

#include <math.h>
#include <string.h>

enum { SAMPLES_PER_HARMONIC = 32, LEAST_HARMONICS = 8, MOST_ITERATIONS = 80 };
enum { WELL_SIZE = sizeof(jd_well) / sizeof(double) };

/* The integral of J over the phase in radians, then J and its first two derivatives. */
typedef struct jet {
    double order[4];
} jet;

static jet evaluate(const jd_cpr *cpr, double x) {
    const double radians = JD_TWO_PI * (x - jd_nearest(x)), s1 = sin(radians), c1 = cos(radians);
    jet sum = {{0}};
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

/* Where an order of the jet passes `level`, between a place where it is below and one where it is
 * above: Newton's method, kept in that bracket. */
static double crossing(jd_run *run, const jd_cpr *cpr, int order, double level, double below,
                       double above) {
    double x = (below + above) / 2;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        const jet at = evaluate(cpr, x);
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

static double potential(const jd_washboard *wells, double x) {
    return (evaluate(&wells->cpr, x).order[0] / JD_TWO_PI - wells->bias * x) / JD_TWO_PI;
}

double jd_washboard_force(const jd_washboard *wells, double x) {
    return (wells->bias - evaluate(&wells->cpr, x).order[1]) / JD_TWO_PI;
}

bool jd_washboard_load(jd_run *run, jd_washboard *wells, const jdiode_cpr *source, size_t row) {
    if (wells->loaded && wells->row == row)
        return true;
    if (!jd_cpr_load(run, &wells->cpr, source, row))
        return false;
    wells->scale = wells->cpr.scale;
    wells->turns = wells->cpr.turns;
    wells->cpr.scale = 1;
    wells->cpr.turns = (jd_fraction){1, 1};
    wells->loaded = true;
    wells->surveyed = false;
    wells->row = row;
    wells->stiffest = wells->cpr.steepness / JD_TWO_PI;
    wells->sharpest = 0;
    for (size_t k = 1; k <= wells->cpr.current.n; k++)
        wells->sharpest += JD_TWO_PI * (double)(k * k) * wells->cpr.size[k - 1];
    return true;
}

/* Lists the extremes of J in `found`, where its slope changes sign on a fine grid. */
static bool list_extremes(jd_run *run, jd_washboard *wells) {
    const jd_cpr *cpr = &wells->cpr;
    const size_t harmonics = cpr->current.n > LEAST_HARMONICS ? cpr->current.n : LEAST_HARMONICS;
    const size_t samples = SAMPLES_PER_HARMONIC * harmonics;
    const double spacing = 1 / (double)samples;
    bool rising = false, rising_at_first = false;
    wells->extremes = 0;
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
            if (!jd_buffer_reserve(run, &wells->found, 2 * wells->extremes + 2))
                return false;
            double *knot = wells->found.data + 2 * wells->extremes++;
            const double before = x[i] - spacing;
            knot[0] = crossing(run, cpr, 2, 0, rising ? x[i] : before, rising ? before : x[i]);
            knot[1] = evaluate(cpr, knot[0]).order[1];
            rising = !rising;
        }
        if (!jd_run_spend(run, JD_LANES * (JD_EVALUATION_WORK + (double)cpr->current.n)))
            return false;
    }
    return true;
}

bool jd_washboard_survey(jd_run *run, jd_washboard *wells) {
    if (wells->surveyed)
        return true;
    if (!list_extremes(run, wells))
        return false;
    const size_t n = wells->extremes;
    if (!jd_buffer_reserve(run, &wells->knots, 2 * n + 2) ||
        !jd_buffer_reserve(run, &wells->found, WELL_SIZE * n))
        return false;
    const double *listed = wells->found.data;
    size_t top = 0, bottom = 0;
    for (size_t i = 1; i < n; i++) {
        top = listed[2 * i + 1] > listed[2 * top + 1] ? i : top;
        bottom = listed[2 * i + 1] < listed[2 * bottom + 1] ? i : bottom;
    }
    wells->greatest = (jd_extreme){.x = listed[2 * top], .value = listed[2 * top + 1]};
    wells->least = (jd_extreme){.x = listed[2 * bottom], .value = listed[2 * bottom + 1]};
    for (size_t i = 0; i <= n; i++) {
        const size_t from = (top + i) % n;
        wells->knots.data[2 * i] = listed[2 * from] + (top + i >= n);
        wells->knots.data[2 * i + 1] = listed[2 * from + 1];
    }
    return wells->surveyed = true;
}

bool jd_washboard_tilt(jd_run *run, jd_washboard *wells, double bias) {
    wells->bias = bias;
    wells->count = 0;
    jd_well well = {0};
    for (size_t i = 0; i < wells->extremes; i++) {
        const double *knot = wells->knots.data + 2 * i;
        if (knot[1] > bias && knot[3] <= bias) {
            well.saddle = crossing(run, &wells->cpr, 1, bias, knot[2], knot[0]);
            well.barrier = potential(wells, well.saddle);
        } else if (knot[1] <= bias && knot[3] > bias) {
            well.floor = crossing(run, &wells->cpr, 1, bias, knot[0], knot[2]);
            well.stiffness = fabs(evaluate(&wells->cpr, well.floor).order[2]);
            memcpy(wells->found.data + WELL_SIZE * wells->count++, &well, sizeof well);
        }
    }
    return run->status == JDIODE_OK;
}

void jd_washboard_free(jd_washboard *wells) {
    jd_buffer_free(&wells->cpr.memory);
    jd_buffer_free(&wells->knots);
    jd_buffer_free(&wells->found);
}

jd_well jd_washboard_get(const jd_washboard *wells, ptrdiff_t index) {
    const ptrdiff_t count = (ptrdiff_t)wells->count, own = (index % count + count) % count;
    const double turns = (double)((index - own) / count);
    jd_well well;
    memcpy(&well, wells->found.data + WELL_SIZE * own, sizeof well);
    well.saddle += turns;
    well.floor += turns;
    well.barrier -= turns * wells->bias / JD_TWO_PI;
    return well;
}

double jd_washboard_ground(const jd_washboard *wells) {
    double best = 0, lowest = INFINITY;
    for (size_t i = 0; i < wells->count; i++) {
        double x = jd_washboard_get(wells, (ptrdiff_t)i).floor;
        x -= jd_nearest(x);
        /* Of equal wells, the nearest to zero phase, and then the one above it. */
        const double energy = potential(wells, x) + 1e-12 * fabs(x - 0.01);
        if (energy < lowest) {
            lowest = energy;
            best = x;
        }
    }
    return best;
}

double jd_washboard_steady_bias(const jd_washboard *wells, double bias, double slack) {
    const double inset = slack / 16;
    for (size_t i = 0; i < wells->extremes; i++) {
        const double extreme = wells->knots.data[2 * i + 1], outward = i % 2 ? -1 : 1;
        const double past = outward * (bias - extreme);
        if (past > -inset && past < slack - inset)
            return extreme - outward * inset;
    }
    return bias;
}

bool jd_washboard_hold(const jd_washboard *wells, double beta, double x, double speed,
                       double *bottom) {
    if (!wells->count)
        return false;
    x -= floor(x - jd_washboard_get(wells, 0).saddle);
    ptrdiff_t index = 0;
    while (index + 1 < (ptrdiff_t)wells->count && jd_washboard_get(wells, index + 1).saddle <= x)
        index++;
    const jd_well well = jd_washboard_get(wells, index);
    *bottom = well.floor;
    /* While the force stays below distance / (4 beta), an orbit that approaches more slowly than
     * distance / (2 beta) keeps doing so, and never overshoots. */
    const double distance = fabs(well.floor - x), approach = x < well.floor ? speed : -speed;
    const double stiffness =
        jd_min(wells->stiffest, well.stiffness + wells->sharpest * distance / 2);
    if (approach >= 0 && 2 * beta * approach <= distance && 4 * beta * stiffness <= 1)
        return true;
    const double rim = jd_min(well.barrier, jd_washboard_get(wells, index + 1).barrier);
    return beta * speed * speed / 2 + potential(wells, x) < rim;
}
