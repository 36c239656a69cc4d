/* Bounds on the rotation number by the comparison theorem for scalar equations: an orbit that is
 * integrated with an error below the margin stays on one side of a true one. */
#include "overdamped/rotation_bounds.h"

#include <math.h>

/* All these constants are chosen. They trade the cost of a look against the number of points that
 * are left to a fit of the period map, and cannot make a bound wrong. */

/* The margins of the first look and of later ones, in units of omega. Steps are about omega apart,
 * and few points should lie within the margin of an edge. */
static const double FIRST_MARGIN = 0.02, CLOSER_MARGIN = 0.002, CLOSEST_MARGIN = 0.0005;
/* The margin and the work of jd_bound_at_length. */
static const double LAST_MARGIN = 1e-5, LAST_WORK = JD_POINT_WORK / 20;
static const double STRADDLE = 0.03; /* how far, in turns, a later look starts from an attractor */
/* Under a slow drive the repeller may be nearer than that, and this share of what the margin does
 * in a period is used instead. */
static const double NUDGE = 0.1;
static const double STRONG = 0.2; /* the sum of the amplitudes past the second, over the largest */
static const double MANY_TURNS = 1e4; /* in a period, beyond which a lone point gets one look */

static double largest_bias(const jd_look *b) {
    double largest = 0;
    for (size_t i = 0; i < b->n; i++)
        largest = jd_max(largest, fabs(b->points[i]->bias));
    return largest;
}

/* Starts each point's first pair at its `seen`, moved apart by `spread`. */
static bool launch(jd_look *b, double time, double margin, double spread) {
    jd_ensemble *e = b->e;
    const double largest = largest_bias(b);
    const bool rough = margin >= jd_ensemble_rough_tol(b->rsj, largest);
    jd_ensemble_setup(e, b->run, b->rsj, JD_DRIVE, margin);
    jd_ensemble_be_cautious(e, rough);
    const size_t unit = rough ? JD_ROUGH_LANES / 2 : JD_LANES,
                 lanes = (2 * b->n + unit - 1) / unit * unit;
    if (b->run->work + (double)lanes * jd_ensemble_least_work(e, largest) > b->run->limit ||
        !jd_ensemble_start(e, 1, lanes, 1, time))
        return false;
    const size_t copies = (lanes / 2 + b->n - 1) / b->n;
    for (size_t i = 0; i < lanes; i++) {
        const jd_bounds *point = b->points[i / 2 % b->n];
        const double side = i % 2 ? 1 : -1, turned = (double)(i / 2 / b->n) / (double)copies;
        e->y[i] = b->orbit[0][i] = point->seen[i % 2] + side * spread + turned;
        e->bias[i] = point->bias + side * margin;
    }
    b->periods = 0;
    return true;
}

static void remember(jd_look *b) {
    for (size_t i = 0; i < 2 * b->n; i++)
        b->points[i / 2]->seen[i % 2] = b->e->y[i] - jd_nearest(b->e->y[i]);
}

static bool less(jd_fraction a, jd_fraction b) { return a.p * b.q < b.p * a.q; }

/* Keeps the tighter of two lower bounds, or of two upper ones. */
static void keep(jd_fraction *kept, jd_fraction found, bool upper) {
    if (found.q && (kept->q == 0 || (upper ? less(found, *kept) : less(*kept, found))))
        *kept = jd_fraction_reduced(found.p, found.q);
}

void jd_bound_between(jd_bounds *point, const jd_bounds *smaller, const jd_bounds *greater) {
    keep(&point->low, smaller->low, false);
    keep(&point->high, greater->high, true);
}

/* Bounds a lane's point by its advance over n periods. */
static void bound(const jd_look *b, size_t lane, double advance, int64_t n) {
    jd_bounds *point = b->points[lane / 2 % b->n];
    const jd_fraction found = {(int64_t)(lane % 2 ? ceil(advance) : floor(advance)), n};
    keep(lane % 2 ? &point->high : &point->low, found, lane % 2);
}

/* Runs to `end`, which completes a period, and bounds the points by every stretch of orbit that
 * ends there. */
static bool tighten(jd_look *b, double end) {
    if (!jd_ensemble_run(b->e, end))
        return false;
    double *now = b->orbit[++b->periods];
    for (size_t i = 0; i < b->e->lanes; i++) {
        now[i] = b->e->turns + b->e->y[i];
        for (int n = 1; n <= b->periods; n++)
            bound(b, i, now[i] - b->orbit[b->periods - n][i], n);
    }
    return true;
}

/* The period starts when the current is nearest to the middle of J's range. Then the minimum and
 * the maximum of J lie on either side of any orbit that has come to rest, as on most integer steps.
 */
bool jd_look_first(jd_look *b, double margin) {
    const jd_extreme least = b->rsj->cpr->least, greatest = b->rsj->cpr->greatest;
    const double excess = b->points[b->n / 2]->bias - (least.value + greatest.value) / 2;
    const double start = jd_drive_phase_at(b->run->kernel, b->rsj->drive, -excess);
    for (size_t i = 0; i < b->n; i++) {
        b->points[i]->seen[0] = least.x;
        b->points[i]->seen[1] = greatest.x;
    }
    if (!launch(b, start, margin, 0) || !jd_ensemble_run(b->e, 1))
        return false;
    remember(b);
    return tighten(b, start + 1);
}

/* Orbits that have run for a while are near any attractor there is, so these straddle them. An
 * orbit on an attractor advances a whole number of turns but for its error, which proves nothing;
 * so each period starts with a nudge outward, which can only weaken a bound. */
bool jd_look_closer(jd_look *b, double margin) {
    const double nudge = jd_min(STRADDLE, NUDGE * margin / b->rsj->drive.omega);
    const bool slow = jd_rsj_is_slow(b->rsj);
    if (b->periods == 0 && !launch(b, 0, margin, slow ? nudge : STRADDLE))
        return false;
    for (size_t i = 0; slow && b->periods > 0 && i < b->e->lanes; i++) {
        b->e->y[i] += i % 2 ? nudge : -nudge;
        b->orbit[b->periods][i] += i % 2 ? nudge : -nudge;
    }
    if (!tighten(b, b->e->time + 1))
        return false;
    remember(b);
    return true;
}

static size_t drop_locked(size_t n, jd_bounds **list) {
    size_t kept = 0;
    for (size_t i = 0; i < n; i++)
        if (!jd_bounds_meet(list[i]))
            list[kept++] = list[i];
    return kept;
}

/* One look of at most so many periods, where 0 stands for the first. */
static void look(jd_look *b, int periods, double margin) {
    bool open = periods > 0 || !jd_look_first(b, margin);
    for (; periods > 0 && open && jd_look_closer(b, margin); periods--) {
        open = false;
        for (size_t i = 0; i < b->n; i++)
            open |= !jd_bounds_meet(b->points[i]);
    }
}

void jd_bound_all(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, size_t n, jd_bounds **list) {
    const double omega = rsj->drive.omega, wide = jd_min(JD_WIDEST_MARGIN, FIRST_MARGIN * omega);
    /* A look of n periods can prove a step p/n, which is wide if J has a strong nth harmonic. */
    const bool rich = jd_cpr_harmonics(rsj->cpr, STRONG) > 2, slow = jd_rsj_is_slow(rsj);
    const int periods = rich && n > 2 ? JD_LOOK_PERIODS : 2;
    /* Many points share the cost of a look, so they get a third. Under a slow drive it is for those
     * that are too near an edge for single precision. */
    const bool many = n >= JD_LANES / 2;
    const int rounds = many && (slow || rich)                                   ? 3
                       : many || jd_drive_size(rsj->drive) < MANY_TURNS * omega ? 2
                                                                                : 1;
    for (int round = 0; round < rounds && (n = drop_locked(n, list)) > 0; round++)
        for (size_t i = 0; i < n && run->status == JDIODE_OK; i += JD_BOUND_BLOCK) {
            const size_t count = n - i < JD_BOUND_BLOCK ? n - i : JD_BOUND_BLOCK;
            jd_look b = {.run = run, .e = e, .rsj = rsj, .points = list + i, .n = count};
            const double close = jd_min(wide, CLOSER_MARGIN * omega),
                         rough = jd_ensemble_rough_tol(rsj, largest_bias(&b));
            jd_run_new_point(run);
            if (round == 0)
                look(&b, 0, wide);
            else if (round == 1 || !slow)
                look(&b, periods, rough < wide ? jd_max(rough, close) : close);
            else
                look(&b, periods, jd_min(close, CLOSEST_MARGIN * omega));
        }
}

void jd_bound_at_length(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, jd_bounds *point) {
    jd_look b = {.run = run, .e = e, .rsj = rsj, .points = &point, .n = 1};
    run->limit = run->work + LAST_WORK;
    if (!launch(&b, 0, LAST_MARGIN * jd_min(rsj->drive.omega, 1), 0))
        return;
    for (int64_t n = 1; !jd_bounds_meet(point) && jd_ensemble_run(e, (double)n); n++)
        for (size_t i = 0; i < e->lanes; i++)
            bound(&b, i, e->turns + e->y[i] - b.orbit[0][i], n);
}
