#include "screen.h"

#include <math.h>

enum { MOST_PERIODS = 8 };
#define MARGIN TUNE(MARGIN, 2e-3)
#define MARGIN_PER_OMEGA TUNE(MPO, 0.02)
#define ESTIMATE_SHARE TUNE(EST, 1.0)

typedef struct screen {
    jd_ensemble *e;
    double margin;
    double start;                             /* the time at which periods are counted */
    int periods;                              /* so far */
    double orbit[MOST_PERIODS + 1][JD_LANES]; /* even lanes bound from below, odd from above */
} screen;

/* False if one period would cost more than a point may. */
static bool prepare(screen *s, jd_run *run, jd_ensemble *e, const jd_drive *drive, double bias) {
    s->e = e;
    s->margin = jd_min(MARGIN, MARGIN_PER_OMEGA * drive->omega); /* steps are omega apart */
    jd_ensemble_setup(e, run, drive, ESTIMATE_SHARE * s->margin, true);
    /* Count periods from when the current is nearest to the middle of J's range. There the minimum
     * and the maximum of J lie on either side of any orbit that has come to rest. */
    const double middle = (drive->cpr->least.value + drive->cpr->greatest.value) / 2;
    s->start = acos(jd_min(jd_max((middle - bias) / drive->j_ac, -1), 1)) / JD_TWO_PI;
    return run->work + JD_LANES * jd_ensemble_period_work(e, bias) < run->limit;
}

/* Starts the lanes at orbit[0]; each pair has the bias at `stride` times its number. */
static bool launch(screen *s, const double *bias, size_t stride) {
    if (!jd_ensemble_start(s->e, JD_LANES, 1, s->start))
        return false;
    for (size_t i = 0; i < JD_LANES; i++) {
        s->e->step.y[i] = s->orbit[0][i];
        s->e->bias[i] = bias[i / 2 * stride] + (i % 2 ? s->margin : -s->margin);
    }
    s->periods = 0;
    return true;
}

static bool less(jd_fraction a, jd_fraction b) { return a.p * b.q < b.p * a.q; }

/* Runs one more period, and bounds the pairs' points by every stretch of orbit that ends now. */
static bool run_period(screen *s, jd_bounds *bounds, size_t stride) {
    if (!jd_ensemble_run(s->e, s->start + s->periods + 1))
        return false;
    double *now = s->orbit[++s->periods];
    for (size_t i = 0; i < JD_LANES; i++) {
        jd_bounds *b = bounds + i / 2 * stride;
        now[i] = s->e->turns + s->e->step.y[i];
        for (int n = 1; n <= s->periods; n++) {
            const double advance = now[i] - s->orbit[s->periods - n][i];
            const jd_fraction bound = {(int64_t)(i % 2 ? ceil(advance) : floor(advance)), n};
            jd_fraction *kept = i % 2 ? &b->high : &b->low;
            if (kept->q == 0 || (i % 2 ? less(bound, *kept) : less(*kept, bound)))
                *kept = jd_fraction_reduced(bound.p, bound.q);
        }
    }
    return true;
}

static double apart(double a, double b) { return fabs(a - b - jd_nearest(a - b)); }

bool jd_screen_block(jd_run *run, jd_ensemble *e, const jd_drive *drive, size_t n,
                     const double *bias, jd_bounds *bounds) {
    screen s;
    double biases[JD_SCREEN_BLOCK];
    jd_bounds found[JD_SCREEN_BLOCK];
    for (size_t i = 0; i < JD_SCREEN_BLOCK; i++) {
        biases[i] = bias[i % n];
        found[i] = bounds[i % n];
        s.orbit[0][2 * i] = drive->cpr->least.x;
        s.orbit[0][2 * i + 1] = drive->cpr->greatest.x;
    }
    if (!prepare(&s, run, e, drive, bias[n / 2]))
        return true;
    for (int round = 0; round < TUNE(ROUNDS, 2); round++) {
        if (!launch(&s, biases, 1) || !run_period(&s, found, 1))
            return false;
        /* Where a pair has merged there is likely an attractor: straddle it. */
        bool promising = false;
        for (size_t i = 0; i < JD_SCREEN_BLOCK; i++) {
            const double a = s.orbit[1][2 * i], b = s.orbit[1][2 * i + 1];
            promising |= !jd_bounds_meet(&found[i]) && apart(a, b) < TUNE(MERGED, 0.05);
            s.orbit[0][2 * i] = a - jd_nearest(a) - TUNE(STRADDLE, 0.05);
            s.orbit[0][2 * i + 1] = b - jd_nearest(b) + TUNE(STRADDLE, 0.05);
        }
        if (!promising)
            break;
    }
    for (size_t i = 0; i < n; i++)
        bounds[i] = found[i];
    return true;
}

/* The share of the turn that lies in gaps between lanes wider than they were at the start. It
 * nears 1 as the orbits gather on an attractor. */
static double gathered(const screen *s) {
    const double *now = s->orbit[s->periods];
    double wide = 0;
    for (int i = 0; i < JD_LANES; i += 2) {
        const double gap = (i + 2 < JD_LANES ? now[i + 2] : now[0] + 1) - now[i];
        wide += fabs(gap - 2.0 / JD_LANES);
    }
    return wide / 2;
}

bool jd_screen_point(jd_run *run, jd_ensemble *e, const jd_drive *drive, double bias,
                     jd_bounds *bounds) {
    screen s;
    for (int i = 0; i < JD_LANES; i++)
        s.orbit[0][i] = drive->cpr->least.x + (double)i / JD_LANES;
    if (!prepare(&s, run, e, drive, bias))
        return true;
    if (!launch(&s, &bias, 0))
        return false;
    do {
        if (!run_period(&s, bounds, 0))
            return false;
    } while (!jd_bounds_meet(bounds) && !less(bounds->high, bounds->low) &&
             s.periods < TUNE(PERIODS, 4) && gathered(&s) > TUNE(GATHER, 0.1) * s.periods);
    return true;
}
