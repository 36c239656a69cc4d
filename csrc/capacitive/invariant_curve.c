/* An orbit that almost closes after q periods, and creeps around a very weak step.
 *
 * One beat could take millions of periods. So the invariant curve w = W(x) that the orbit creeps
 * along is found directly, by Newton's method on a grid, and the beat by an integral over it. Grids
 * of two sizes must agree. */
#include "capacitive/attractor.h"

#include <math.h>
#include <string.h>

enum { FIRST_GRID = 31, LAST_GRID = 255, MOST_ITERATIONS = 8, MOST_POINTS = 1 << 14 };
static const double NUDGE = 1e-7; /* of w, for the derivatives */
/* beta times the slope of the creeping speed. Below this, nothing else attracts near the curve. */
static const double MOST_INERTIA = 0.5;

typedef struct curve {
    jd_settling flow; /* with lanes of its own */
    size_t n;         /* odd; the grid is x = i / n */
    double period, tol;
    double w[LAST_GRID];
    double advance[2][LAST_GRID], image[2][LAST_GRID]; /* x's gain and w after a period; nudged */
    double sine[LAST_GRID / 2], cosine[LAST_GRID / 2];
    double change[LAST_GRID], matrix[LAST_GRID * LAST_GRID];
} curve;

/* Runs one period from each point of the grid, with w raised by `nudged` nudges. */
static bool map_grid(curve *c, int nudged) {
    jd_lanes *lanes = c->flow.lanes;
    for (size_t first = 0; first < c->n; first += JD_LANES) {
        const size_t count = c->n - first < JD_LANES ? c->n - first : JD_LANES;
        for (size_t i = 0; i < count; i++) {
            c->flow.lane = i;
            jd_settling_load(&c->flow, c->flow.track->j_dc, JD_TWO_PI * c->tol / 8, c->period);
            jd_lanes_restart(lanes, i, (double)(first + i) / (double)c->n,
                             c->w[first + i] + nudged * NUDGE);
        }
        do { /* each pass spends work */
            if (!jd_lanes_propose(lanes))
                return false;
            jd_lanes_accept(lanes);
        } while (lanes->model.used);
        for (size_t i = 0; i < count; i++) {
            const double start = (double)(first + i) / (double)c->n;
            c->advance[nudged][first + i] = lanes->turns[i] + (lanes->step.y[i] - start);
            c->image[nudged][first + i] = lanes->step.y[JD_LANES + i];
        }
    }
    return true;
}

/* The weights that interpolate the grid at x with a trigonometric polynomial. */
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

/* Solves image(x) = W(x + advance(x)) for W, and leaves the advance along it in advance[0]. */
static bool make_invariant(curve *c) {
    const size_t n = c->n;
    double last = INFINITY;
    for (int iteration = 0; iteration < MOST_ITERATIONS && map_grid(c, 0); iteration++) {
        if (c->flow.lanes->model.any_slow) /* the slow manifold is the curve */
            return true;
        if (!map_grid(c, 1) || !jd_run_spend(c->flow.lanes->run, (double)(n * n * (n + 200))))
            break;
        for (size_t i = 0; i < n; i++) {
            double *row = c->matrix + i * n;
            weights_at(n, (double)i / (double)n + c->advance[1][i], row);
            const double nudged = c->image[1][i] - dot(n, row, c->w);
            weights_at(n, (double)i / (double)n + c->advance[0][i], row);
            c->change[i] = c->image[0][i] - dot(n, row, c->w);
            row[i] -= (nudged - c->change[i]) / NUDGE;
        }
        solve(n, c->matrix, c->change);
        for (size_t i = 0; i < n; i++) {
            c->w[i] += c->change[i];
            c->advance[0][i] += (c->advance[1][i] - c->advance[0][i]) / NUDGE * c->change[i];
        }
        const double size = sqrt(dot(n, c->change, c->change) / (double)n);
        if (size <= c->tol)
            return true;
        if (!(size < jd_min(2 * last, c->flow.track->wells.cpr.tail[0])))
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

/* Where q periods move x by a small d(x) more than p turns, a turn is gained after as many repeats
 * as the integral of 1 / d, to a relative error of d'^2 / 12. If d changes sign it never is. */
static jd_voltage beat(curve *c, jd_fraction near) {
    jd_run *run = c->flow.lanes->run;
    const double q = (double)near.q, time = q * c->period, step = (double)near.p / time;
    const double shift = fit_advance(c) - jd_fraction_value(near);
    const jd_series ripple = {c->n / 2, c->sine, c->cosine};
    double last = INFINITY;
    for (size_t points = 512; points <= MOST_POINTS; points *= 2) {
        double repeats = 0, least = INFINITY, greatest = -INFINITY, slope = 0, before = 0;
        for (size_t first = 0; first < points; first += JD_LANES) {
            double x[JD_LANES], d[JD_LANES] = {0}, gain[JD_LANES];
            for (int64_t k = 0; k < near.q; k++) {
                for (size_t i = 0; i < JD_LANES; i++)
                    x[i] = (double)(first + i) / (double)points +
                           (double)(k * near.p % near.q) / q + d[i];
                run->kernel->series(&ripple, JD_LANES, x, gain);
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
        if (c->flow.track->beta * slope > MOST_INERTIA * time || !(slope < 0.5) ||
            !jd_run_spend(run, q * (double)(points * c->n)))
            break;
        if (least <= 0 && greatest >= 0)
            return (jd_voltage){step, 0, near, true};
        const double creep = 1 / (repeats * time), unresolved = fabs(creep - last);
        const double error = unresolved + fabs(creep) * slope * slope / 6;
        if (unresolved <= c->tol / 8)
            return (jd_voltage){step + creep, error, {0, 0}, error <= c->tol / 2};
        last = creep;
    }
    return (jd_voltage){0};
}

/* w where the phase runs uniformly on the step: each sine of the force, through a low pass. */
static double linear_response(const jd_track *track, jd_fraction step, double x) {
    const jd_series *current = &track->wells.cpr.current;
    const double delay = track->beta * track->drive.omega;
    double sum = jd_drive_filtered_at(track->drive, track->beta, track->drive_phase);
    for (size_t i = 0; i < current->n && 2 * i < FIRST_GRID; i++) {
        const double k = (double)(i + 1), lag = k * delay * jd_fraction_value(step);
        const double a = current->sine[i], b = current->cosine[i], radians = JD_TWO_PI * k * x;
        sum -= ((a + b * lag) * sin(radians) + (b - a * lag) * cos(radians)) / (1 + lag * lag);
    }
    return sum / JD_TWO_PI;
}

static bool refine_until_agreed(curve *c, jd_fraction near, jd_voltage *found) {
    jd_voltage coarse = {0};
    while (make_invariant(c)) { /* the grid grows to LAST_GRID */
        *found = beat(c, near);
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

bool jd_creep_average(jd_settling *s, jd_fraction near, double tol) {
    jd_run *run = s->lanes->run;
    jd_lanes lanes = {0};
    jd_buffer memory = {0};
    bool known = false;
    if (jd_buffer_reserve(run, &memory, sizeof(curve) / sizeof(double) + 1) &&
        jd_lanes_start(&lanes, run, s->track->wells.cpr.current.n, true)) {
        curve *c = (void *)memory.data;
        c->flow = (jd_settling){.lanes = &lanes, .track = s->track};
        c->n = FIRST_GRID;
        c->period = s->strobe.period;
        c->tol = tol;
        const double w = s->lanes->step.y[JD_LANES + s->lane];
        for (size_t i = 0; i < c->n; i++)
            c->w[i] = linear_response(s->track, near, (double)i / (double)c->n);
        /* The curve must be the one that the orbit is on, and no other at the same step. */
        known = refine_until_agreed(c, near, &s->found);
        weights_at(c->n, s->lanes->step.y[s->lane], c->change);
        known &= fabs(dot(c->n, c->change, c->w) - w) * c->period * (double)near.q <= 2 * JD_CREEP;
    }
    jd_buffer_free(&lanes.memory);
    jd_buffer_free(&memory);
    return known;
}
