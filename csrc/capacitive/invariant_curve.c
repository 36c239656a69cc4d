/* The mean speed of an orbit that almost closes after q periods, and slips slowly past a very weak
 * step. At a large beta, a round bias often lies that close to one.
 *
 * One beat could take millions of periods. So the invariant curve w = W(x) of the Poincare map,
 * along which the orbit slips, is found directly, by Newton's method with trigonometric
 * collocation; compare Kevrekidis, Aris, Schmidt and Pelikan, Physica D 16, 243 (1985). The time of
 * a beat is then an integral over the curve. Grids of two sizes must agree.
 *
 * This method decided 116 of the 496 points of the sample described in interpolated_map.c, nine
 * tenths of them at beta over 30. Without it 17 of those did not converge, and together they took
 * 57 times the steps, not counting the ones taken here. */
#include "capacitive/invariant_curve.h"

#include "capacitive/poincare_samples.h"

#include <math.h>
#include <string.h>

/* The first and last sizes of the grid for the curve, the most Newton steps on one grid, and the
 * most points in the integral for the beat. They bound the cost of an attempt, which grows as the
 * cube of the grid, and are chosen by judgement: if they are too small the attempt fails, and the
 * integration goes on. */
enum { FIRST_GRID = 31, LAST_GRID = 255, MOST_ITERATIONS = 8, MOST_POINTS = 1 << 14 };
/* For derivatives with respect to w by forward differences. It trades truncation against the noise
 * of the integration, and is chosen near the square root of the machine epsilon. */
static const double W_INCREMENT = 1e-7;
/* The limit on beta times the slope of the slipping speed. The slip obeys a pendulum equation of
 * its own, and with little inertia that has no second attractor near the curve. The value is chosen
 * by judgement, and lies below 0.70, where hysteresis begins for a sine. */
static const double MOST_INERTIA = 0.5;

typedef struct curve {
    const jd_sweep *sweep;
    jd_lanes lanes; /* its own, apart from those of the sweeps */
    size_t n;       /* odd; the grid is x = i / n */
    double period, tol;
    double w[LAST_GRID];
    /* x's gain, and w, after one period: [0] from the curve, and [1] from W_INCREMENT above it. */
    double advance[2][LAST_GRID], image[2][LAST_GRID];
    double sine[LAST_GRID / 2], cosine[LAST_GRID / 2]; /* the Fourier series of the advance */
    double change[LAST_GRID],
        matrix[LAST_GRID * LAST_GRID]; /* Newton's linear system, and scratch */
} curve;

/* Runs one period from each point of the grid: from the curve if `raised` is 0, from above it if
 * 1. */
static bool map_grid(curve *c, int raised) {
    jd_lanes *lanes = &c->lanes;
    for (size_t first = 0; first < c->n; first += JD_LANES) {
        const size_t count = c->n - first < JD_LANES ? c->n - first : JD_LANES;
        for (size_t i = 0; i < count; i++) {
            jd_sweep_to_lane(c->sweep, lanes, i, c->sweep->j_dc, JD_TWO_PI * c->tol / 8, c->period);
            jd_lanes_restart(lanes, i, (double)(first + i) / (double)c->n,
                             c->w[first + i] + raised * W_INCREMENT);
        }
        do { /* each pass spends work */
            if (!jd_lanes_propose(lanes))
                return false;
            jd_lanes_accept(lanes);
        } while (lanes->model.used);
        for (size_t i = 0; i < count; i++) {
            const double start = (double)(first + i) / (double)c->n;
            c->advance[raised][first + i] = lanes->turns[i] + (lanes->step.y[i] - start);
            c->image[raised][first + i] = lanes->step.y[JD_LANES + i];
        }
    }
    return true;
}

/* The barycentric weights that interpolate the grid at x with a trigonometric polynomial. */
static void weights_at(size_t n, double x, double *weights) {
    double total = 0;
    x -= floor(x);
    for (size_t i = 0; i < n; i++) {
        const double sine = sin(JD_TWO_PI / 2 * (x - (double)i / (double)n));
        total += weights[i] = (i % 2 ? -1 : 1) / (sine != 0 ? sine : 1e-100);
    }
    for (size_t i = 0; i < n; i++)
        weights[i] /= total;
}

static double dot(size_t n, const double *a, const double *b) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

static void swap(double *a, double *b) {
    const double old = *a;
    *a = *b;
    *b = old;
}

/* Gaussian elimination with row pivoting: b becomes the solution. */
static void solve(size_t n, double *a, double *b) {
    for (size_t k = 0; k < n; k++) {
        size_t pivot = k;
        for (size_t i = k + 1; i < n; i++)
            pivot = fabs(a[i * n + k]) > fabs(a[pivot * n + k]) ? i : pivot;
        for (size_t j = k; j < n; j++)
            swap(a + k * n + j, a + pivot * n + j);
        swap(b + k, b + pivot);
        for (size_t i = k + 1; i < n; i++) {
            const double factor = a[i * n + k] / a[k * n + k];
            for (size_t j = k; j < n; j++)
                a[i * n + j] -= factor * a[k * n + j];
            b[i] -= factor * b[k];
        }
    }
    for (size_t k = n; k-- > 0;)
        b[k] = (b[k] - dot(n - k - 1, a + k * n + k + 1, b + k + 1)) / a[k * n + k];
}

/* Solves image(x) = W(x + advance(x)) for W by Newton's method, and leaves the advance along the
 * curve in advance[0]. False if it does not converge. */
static bool make_invariant(curve *c) {
    const size_t n = c->n;
    double last = INFINITY;
    for (int iteration = 0; iteration < MOST_ITERATIONS && map_grid(c, 0); iteration++) {
        if (c->lanes.model.any_slow) /* the slow manifold is the curve */
            return true;
        if (!map_grid(c, 1) || !jd_run_spend(c->lanes.run, (double)(n * n * (n + 200))))
            break;
        for (size_t i = 0; i < n; i++) {
            double *row = c->matrix + i * n;
            weights_at(n, (double)i / (double)n + c->advance[1][i], row);
            const double raised = c->image[1][i] - dot(n, row, c->w);
            weights_at(n, (double)i / (double)n + c->advance[0][i], row);
            c->change[i] = c->image[0][i] - dot(n, row, c->w);
            row[i] -= (raised - c->change[i]) / W_INCREMENT;
        }
        solve(n, c->matrix, c->change);
        for (size_t i = 0; i < n; i++) {
            c->w[i] += c->change[i];
            c->advance[0][i] += (c->advance[1][i] - c->advance[0][i]) / W_INCREMENT * c->change[i];
        }
        const double size = sqrt(dot(n, c->change, c->change) / (double)n);
        if (size <= c->tol)
            return true;
        if (!(size < jd_min(2 * last, c->sweep->washboard.cpr.tail[0])))
            break;
        last = size;
    }
    return false;
}

/* Fits the advance in a period with c->sine and c->cosine. Returns its mean. */
static double fit_advance(curve *c) {
    const double count = (double)c->n;
    double mean = 0;
    for (size_t i = 0; i < c->n; i++)
        mean += c->advance[0][i] / count;
    for (size_t k = 1; 2 * k < c->n; k++) {
        c->sine[k - 1] = c->cosine[k - 1] = 0;
        for (size_t i = 0; i < c->n; i++) {
            const double radians = JD_TWO_PI * (double)(k * i % c->n) / count;
            c->sine[k - 1] += 2 * (c->advance[0][i] - mean) * sin(radians) / count;
            c->cosine[k - 1] += 2 * (c->advance[0][i] - mean) * cos(radians) / count;
        }
    }
    return mean;
}

/* The mean speed on the curve. Let q periods move x by p turns and a small d(x) more. Treating that
 * as a flow, the orbit slips a whole turn after as many repeats as the integral of 1 / d over a
 * turn, to a relative error of d'^2 / 12, of which twice is reported. If d changes sign, the map
 * has a fixed point and the orbit is on the step. */
static jd_voltage beat_average(curve *c, jd_fraction near) {
    jd_run *run = c->lanes.run;
    const double q = (double)near.q, time = q * c->period, step = (double)near.p / time;
    const double shift = fit_advance(c) - jd_fraction_value(near);
    const jd_series periodic = {c->n / 2, c->sine, c->cosine};
    double last = INFINITY;
    for (size_t points = 512; points <= MOST_POINTS; points *= 2) {
        double repeats = 0, least = INFINITY, greatest = -INFINITY, slope = 0, before = 0;
        for (size_t first = 0; first < points; first += JD_LANES) {
            double x[JD_LANES], d[JD_LANES] = {0}, gain[JD_LANES];
            for (int64_t k = 0; k < near.q; k++) {
                for (size_t i = 0; i < JD_LANES; i++)
                    x[i] = (double)(first + i) / (double)points +
                           (double)(k * near.p % near.q) / q + d[i];
                run->kernel->series(&periodic, JD_LANES, x, gain);
                for (size_t i = 0; i < JD_LANES; i++)
                    d[i] += shift + gain[i];
            }
            for (size_t i = 0; i < JD_LANES; before = d[i++]) {
                repeats += 1 / (d[i] * (double)points);
                least = jd_min(least, d[i]);
                greatest = jd_max(greatest, d[i]);
                slope = jd_max(slope, first + i ? fabs(d[i] - before) * (double)points : 0);
            }
        }
        if (c->sweep->beta * slope > MOST_INERTIA * time || !(slope < 0.5) ||
            !jd_run_spend(run, q * (double)(points * c->n)))
            break;
        if (least <= 0 && greatest >= 0)
            return (jd_voltage){step, 0, near, true};
        const double slip = 1 / (repeats * time), unresolved = fabs(slip - last);
        const double error = unresolved + fabs(slip) * slope * slope / 6;
        if (unresolved <= c->tol / 8)
            return (jd_voltage){step + slip, error, {0, 0}, error <= c->tol / 2};
        last = slip;
    }
    return (jd_voltage){0};
}

/* The first guess at W(x). If the phase ran uniformly at the speed of the step, the drive and each
 * harmonic of J would be a sinusoidal force, to which w responds as a low-pass filter of time
 * constant beta. */
static double linear_response(const jd_sweep *sweep, jd_fraction step, double x) {
    const jd_series *current = &sweep->washboard.cpr.current;
    const double delay = sweep->beta * sweep->drive.omega;
    double sum = jd_drive_filtered_at(sweep->drive, sweep->beta, sweep->drive_phase);
    for (size_t i = 0; i < current->n && 2 * i < FIRST_GRID; i++) {
        const double k = (double)(i + 1), lag = k * delay * jd_fraction_value(step);
        const double a = current->sine[i], b = current->cosine[i], radians = JD_TWO_PI * k * x;
        sum -= ((a + b * lag) * sin(radians) + (b - a * lag) * cos(radians)) / (1 + lag * lag);
    }
    return sum / JD_TWO_PI;
}

/* Doubles the grid until two in a row give the same mean speed. */
static bool refine_until_agreed(curve *c, jd_fraction near, jd_voltage *found) {
    jd_voltage coarse = {0};
    while (make_invariant(c)) { /* the grid grows to LAST_GRID */
        *found = beat_average(c, near);
        const double change = fabs(found->value - coarse.value);
        if (found->converged && coarse.converged && found->error + change <= c->tol) {
            found->error += found->step.q ? 0 : change;
            return true;
        }
        if (c->n == LAST_GRID)
            break;
        coarse = *found;
        const size_t finer = 2 * c->n + 1;
        for (size_t i = 0; i < finer; i++) {
            weights_at(c->n, (double)i / (double)finer, c->matrix);
            c->change[i] = dot(c->n, c->matrix, c->w);
        }
        memcpy(c->w, c->change, (c->n = finer) * sizeof(double));
    }
    return false;
}

bool jd_invariant_curve_speed(jd_search *s, jd_fraction near, double tol) {
    jd_run *run = s->lanes->run;
    jd_buffer memory = {0};
    if (!jd_buffer_reserve(run, &memory, sizeof(curve) / sizeof(double) + 1))
        return false;
    curve *c = (void *)memory.data;
    c->lanes = (jd_lanes){0};
    bool known = jd_lanes_start(&c->lanes, run, s->sweep->washboard.cpr.current.n, true,
                                s->sweep->drive.wave != NULL);
    if (known) {
        c->sweep = s->sweep;
        c->n = FIRST_GRID;
        c->period = s->driven.period;
        c->tol = tol;
        const double w = s->lanes->step.y[JD_LANES + s->lane];
        for (size_t i = 0; i < c->n; i++)
            c->w[i] = linear_response(s->sweep, near, (double)i / (double)c->n);
        known = refine_until_agreed(c, near, &s->found);
        /* The curve must be the one that the orbit is on, and no other at the same step. */
        weights_at(c->n, s->lanes->step.y[s->lane], c->change);
        const double distance = fabs(dot(c->n, c->change, c->w) - w);
        known &= distance * c->period * (double)near.q <= 2 * JD_NEAR_CLOSURE;
    }
    jd_buffer_free(&c->lanes.memory);
    jd_buffer_free(&memory);
    return known;
}
