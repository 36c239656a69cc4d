/* Bounds on the rotation number by the comparison theorem for scalar equations: an orbit that is
 * integrated with an error below the margin stays on one side of a true one. A "look" is one short
 * run of a block of points. */
#include "overdamped/rotation_bounds.h"

#include <math.h>

/* All these constants are chosen. They trade the cost of a look against the number of points that
 * are left to a fit of the period map, and cannot make a bound wrong. */
enum { PAIRS = JD_BOUND_BLOCK, MOST_PERIODS = 4 };
/* Margins: the widest, then the first and later ones in units of omega. Steps are about omega
 * apart, and few points should lie within the margin of an edge. */
static const double WIDEST_MARGIN = 2e-3, FIRST_MARGIN = 0.02, CLOSER_MARGIN = 0.002;
/* The margin and the work of jd_bound_at_length. */
static const double LAST_MARGIN = 1e-5, LAST_WORK = JD_POINT_WORK / 20;
static const double STRADDLE = 0.03;  /* how far, in turns, a later look starts from an attractor */
static const double MANY_TURNS = 1e4; /* in a period, beyond which a lone point gets one look */

/* Up to PAIRS points. Even lanes bound from below and odd ones from above; pair i serves point
 * i % n, so that a lone point gets orbits from all round the turn. */
typedef struct block {
    jd_ensemble *e;
    jd_bounds **points;
    size_t n;
    int periods;                              /* run so far */
    double orbit[MOST_PERIODS + 1][JD_LANES]; /* after each */
} block;

/* Starts each point's first pair at its `seen`, moved apart by `spread`. */
static bool launch(block *b, double time, double margin, double spread) {
    jd_ensemble *e = b->e;
    if (e->run->work + JD_LANES * jd_ensemble_least_work(e, b->points[0]->bias) > e->run->limit ||
        !jd_ensemble_start(e, JD_LANES, 1, time))
        return false;
    const size_t copies = (PAIRS + b->n - 1) / b->n;
    for (size_t i = 0; i < JD_LANES; i++) {
        const jd_bounds *point = b->points[i / 2 % b->n];
        const double side = i % 2 ? 1 : -1, turned = (double)(i / 2 / b->n) / (double)copies;
        e->step.y[i] = b->orbit[0][i] = point->seen[i % 2] + side * spread + turned;
        e->bias[i] = point->bias + side * margin;
    }
    b->periods = 0;
    return true;
}

static void remember(block *b) {
    for (size_t i = 0; i < 2 * b->n; i++)
        b->points[i / 2]->seen[i % 2] = b->e->step.y[i] - jd_nearest(b->e->step.y[i]);
}

static bool less(jd_fraction a, jd_fraction b) { return a.p * b.q < b.p * a.q; }

/* Bounds a lane's point by its advance over n periods. */
static void bound(const block *b, size_t lane, double advance, int64_t n) {
    jd_bounds *point = b->points[lane / 2 % b->n];
    jd_fraction *kept = lane % 2 ? &point->high : &point->low;
    const jd_fraction found = {(int64_t)(lane % 2 ? ceil(advance) : floor(advance)), n};
    if (kept->q == 0 || (lane % 2 ? less(found, *kept) : less(*kept, found)))
        *kept = jd_fraction_reduced(found.p, found.q);
}

/* After a period: bounds the points by every stretch of orbit that ends now. True if all lock. */
static bool tighten(block *b) {
    double *now = b->orbit[++b->periods];
    for (size_t i = 0; i < JD_LANES; i++) {
        now[i] = b->e->turns + b->e->step.y[i];
        for (int n = 1; n <= b->periods; n++)
            bound(b, i, now[i] - b->orbit[b->periods - n][i], n);
    }
    bool locked = true;
    for (size_t i = 0; i < b->n; i++)
        locked &= jd_bounds_meet(b->points[i]);
    return locked;
}

/* One period from when the current is nearest to the middle of J's range. Then the minimum and the
 * maximum of J lie on either side of any orbit that has come to rest, as on most integer steps. */
static void first_look(block *b, double margin) {
    const jd_rsj *rsj = &b->e->rsj;
    const jd_extreme least = rsj->cpr->least, greatest = rsj->cpr->greatest;
    const double excess = b->points[b->n / 2]->bias - (least.value + greatest.value) / 2;
    const double start = jd_drive_phase_at(rsj->drive, -excess);
    for (size_t i = 0; i < b->n; i++) {
        b->points[i]->seen[0] = least.x;
        b->points[i]->seen[1] = greatest.x;
    }
    if (!launch(b, start, margin, 0) || !jd_ensemble_run(b->e, 1))
        return;
    remember(b);
    if (jd_ensemble_run(b->e, start + 1))
        tighten(b);
}

/* Orbits that have run for a while are near any attractor there is, so straddle them. */
static void closer_look(block *b, double margin, int periods) {
    if (!launch(b, 0, margin, STRADDLE))
        return;
    while (b->periods < periods && jd_ensemble_run(b->e, b->periods + 1) && !tighten(b))
        remember(b);
}

static size_t drop_locked(size_t n, jd_bounds **list) {
    size_t kept = 0;
    for (size_t i = 0; i < n; i++)
        if (!jd_bounds_meet(list[i]))
            list[kept++] = list[i];
    return kept;
}

void jd_bound_block(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, size_t n, jd_bounds **list,
                    double margin, bool first) {
    block b = {.e = e, .points = list, .n = n};
    const double share = first ? FIRST_MARGIN : CLOSER_MARGIN;
    margin = jd_min(margin, jd_min(WIDEST_MARGIN, share * rsj->drive.omega));
    jd_ensemble_setup(e, run, rsj, JD_DRIVE, margin);
    jd_ensemble_be_cautious(e);
    if (first)
        first_look(&b, margin);
    else
        closer_look(&b, margin, n > 2 ? MOST_PERIODS : MOST_PERIODS / 2);
}

void jd_bound_all(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, size_t n, jd_bounds **list) {
    /* A full block spends an eighth as much on each point, so it pays to look for longer. */
    const int rounds = n >= PAIRS                                                  ? 3
                       : jd_drive_size(rsj->drive) < MANY_TURNS * rsj->drive.omega ? 2
                                                                                   : 1;
    for (int round = 0; round < rounds && (n = drop_locked(n, list)) > 0; round++)
        for (size_t i = 0; i < n && run->status == JDIODE_OK; i += PAIRS) {
            jd_run_new_point(run);
            jd_bound_block(run, e, rsj, n - i < PAIRS ? n - i : PAIRS, list + i, INFINITY,
                           round == 0);
        }
}

void jd_bound_at_length(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, jd_bounds *point) {
    block b = {.e = e, .points = &point, .n = 1};
    const double margin = LAST_MARGIN * jd_min(rsj->drive.omega, 1);
    jd_ensemble_setup(e, run, rsj, JD_DRIVE, margin);
    jd_ensemble_be_cautious(e);
    run->limit = run->work + LAST_WORK;
    if (!launch(&b, 0, margin, 0))
        return;
    for (int64_t n = 1; !jd_bounds_meet(point) && jd_ensemble_run(e, (double)n); n++)
        for (size_t i = 0; i < JD_LANES; i++)
            bound(&b, i, e->turns + e->step.y[i] - b.orbit[0][i], n);
}
