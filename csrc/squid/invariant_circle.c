/* The invariant circle of the period map. The flow shrinks areas, so the images of a closed curve
 * close in on an invariant one, about as fast as the gap relaxes.
 *
 * The last image need not be exact. If it is within a kick of the curve one beat before, then an
 * orbit of the circle map is one of the loop with a small push in each beat, and lies between true
 * orbits at the biases j - tol and j + tol. */
#include "squid/invariant_circle.h"

/* Of tol, for the distance between the last two curves. It is the greatest anywhere on them, and
 * changes its sign along them. Chosen, and checked by scripts/cross_check_squid.py. */
static const double DISTANCE_SHARE = 0.5;
/* An early curve is fitted only to this share of its likely distance from the invariant one, and at
 * worst to the second number. Its errors then fade as fast as that distance does. */
static const double EARLY_SHARE = 0.1, LOOSEST_TOL = 1e-4;
/* The duration of a link, times the junctions' steepness. Longer links need more pieces, and
 * shorter ones more of their own work; set by timing benchmarks/test_squid.py. */
static const double LINK_DECAYS = 4;
/* The times that the gap takes to relax, and the beats besides, after which a distance that has not
 * halved is taken to have stalled; and how often it may before the circle is given up. */
static const double STALLED_RELAXATIONS = 8, STALLED_BEATS = 2;
enum { MOST_STALLS = 4 };
/* A distance, as a current, beyond which the gap need not relax at its own rate; chosen. */
static const double DISTANT = 0.01;

static void swap(jd_curve *a, jd_curve *b) {
    const jd_curve kept = *a;
    *a = *b;
    *b = kept;
}

static double clamped(double accuracy, double tol) {
    return jd_max(jd_min(accuracy, LOOSEST_TOL), tol);
}

/* The rate at which errors in the gap can be counted on to fade. The junctions' slopes slow it on a
 * part of the turn, and an error that outlasts its allowance costs many pieces. The shares are
 * chosen, and affect only speed. */
static double sure_rate(const jd_loop *loop) {
    const double ratio = loop->a.conductance / loop->b.conductance;
    const double slopes = loop->a.bound[1] / ratio + loop->b.bound[1] * ratio;
    return jd_max(0.9 * loop->relaxation - 0.5 * slopes, 0.3 * loop->relaxation);
}

/* Carries the newest curve through the last `time` before a beat starts. What is early in that time
 * is mostly forgotten by its end. */
static bool approach(jd_circle_map *c, const jd_driven_loop *d, double time, double tol) {
    const double links = ceil(time / d->beat * c->links), each = time / links;
    for (double left = links - 1; left >= 0; left--) {
        const double accuracy = clamped(tol * exp(sure_rate(d->loop) * left * each), tol);
        swap(c->curve, c->curve + c->links);
        if (!jd_curve_transform(d, &c->frame, c->curve, -(left + 1) * each, -left * each, accuracy,
                                c->curve + c->links))
            return false;
    }
    return true;
}

/* Carries it through a beat. Returns how far it has moved, or NaN on failure. */
static double advance(jd_circle_map *c, const jd_driven_loop *d, double tol) {
    const double each = d->beat / c->links;
    swap(c->curve, c->curve + c->links);
    for (int i = 0; i < c->links; i++)
        if (!jd_curve_transform(d, &c->frame, c->curve + i, i * each, (i + 1) * each, tol,
                                c->curve + i + 1))
            return NAN;
    return jd_curve_distance(d, c->curve, c->curve + c->links);
}

static bool apply_links(void *context, jd_images *images) {
    const jd_circle_map *c = context;
    for (const jd_curve *link = c->curve + 1; link <= c->curve + c->links; link++)
        if (!jd_piecewise_apply(c->run, jd_curve_pieces(link), link->count, images))
            return false;
    return true;
}

/* Advances until the curve stays, from about this distance. */
static bool settle(jd_circle_map *c, const jd_driven_loop *d, double distance, double tol) {
    const double relaxations = d->loop->relaxation * d->beat, fading = exp(-relaxations);
    double accuracy = LOOSEST_TOL, finest = tol, record = INFINITY, waited = 0;
    for (int stalls = 0; stalls <= MOST_STALLS;) {
        const double next = record < INFINITY ? JD_MOST_REFINEMENT * accuracy : 0;
        accuracy = clamped(jd_max(jd_min(accuracy, EARLY_SHARE * fading * distance), next), finest);
        distance = advance(c, d, accuracy);
        if (isnan(distance))
            return false;
        if (accuracy <= tol && distance <= DISTANCE_SHARE * tol)
            return true;
        waited = distance < record / 2 ? 0 : waited + 1;
        record = waited > 0 ? record : distance;
        /* Far from the circle the gap may creep, at a pace set by the junctions' steps. Where it
         * relaxes at once, a small distance that stays is a stall at once. */
        const double patience =
            (STALLED_BEATS + STALLED_RELAXATIONS / relaxations) * (distance > DISTANT ? 4 : 1);
        if (waited > (relaxations > 3 && distance < 3 * tol ? 0 : patience)) {
            finest =
                accuracy > finest ? finest : finest / 3; /* the curves' own errors may be why */
            waited = 0;
            stalls++;
        }
        distance *= fading;
    }
    return false;
}

bool jd_circle_map_make(jd_circle_map *c, const jd_driven_loop *d, const jd_loop_bounds *point,
                        double tol, bool warm) {
    const jd_loop *loop = d->loop;
    /* The time in which a flat curve comes close enough. If that is short, nothing else is needed.
     */
    const double forgetting = jd_max(log(10 * loop->gap_weight / tol), 3) / loop->relaxation;
    const bool quick = forgetting < 3 * d->beat;
    warm &= !quick;
    const double distance = warm ? fabs(point->bias - c->frame.bias) * (1 + loop->inductance) : 1;
    c->run = d->run;
    c->frame = jd_loop_frame(loop, point->bias, point->flux, warm ? c->frame.centre : point->gap);
    c->links = (int)jd_min(ceil(d->beat * loop->steepness / LINK_DECAYS), JD_MOST_LOOP_LINKS);
    if (!warm) {
        jd_curve *flat = c->curve + c->links;
        *flat = (jd_curve){0, point->gap - c->frame.centre, 0, 0, flat->pieces, flat->arcs};
    }
    if ((quick && !approach(c, d, forgetting, tol)) || !settle(c, d, quick ? 0 : distance, tol))
        return false;
    double turns = 0;
    for (int i = 1; i <= c->links; i++)
        turns += c->curve[i].turns;
    jd_period_map_give(&c->map, apply_links, c, turns, tol * jd_least_response(d, d->beat));
    return true;
}

void jd_circle_map_free(jd_circle_map *c) {
    for (int i = 0; i <= JD_MOST_LOOP_LINKS; i++)
        jd_curve_free(c->curve + i);
}
