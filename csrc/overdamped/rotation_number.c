/* The continued fraction of the rotation number, by renormalisation of the circle map, which is
 * Euclid's algorithm on maps (de Melo and van Strien, One-Dimensional Dynamics, chapter I).
 *
 * Two return maps P^q - p move a fixed origin to opposite sides, so the rotation number lies
 * between their fractions p/q. The newer, which we call the mover, is applied after the older as
 * often as it can be without crossing the origin. That count is a digit of the continued fraction,
 * and the composition is the next mover. It is needed only on a shorter interval, where it is soon
 * so smooth that one polynomial replaces it; from then on a digit costs the same however large q
 * is.
 *
 * A mover with a fixed point never crosses the origin: the junction is locked to its p/q. */
#include "overdamped/rotation_number.h"

#include "overdamped/return_map.h"

#include <math.h>
#include <string.h>

enum { LAST = JD_LAST_LANE };
enum { MAX_LEVELS = 64 }; /* q grows at least as the Fibonacci numbers do, and 1 / q^2 > 1e-20 */
/* These trade applying the mover again and again against the cost of a shortcut. They are chosen,
 * and affect only speed. */
enum {
    COUNT_FROM = 100,   /* repeats, after which an integral counts the rest */
    WINDOW_REPEATS = 8, /* an interval that holds fewer is not worth an integral */
    PIECE_REPEATS = 3,  /* or a piece */
};
/* A mover may be smoother further on, so each time that a piece would be too narrow to pay, the
 * width to try next grows by this factor. */
static const double REGROWTH = 1.1;
/* Of the kick: a smaller displacement counts as a fixed point. It is chosen to add little to the
 * error of the map, and larger would spare little work. */
static const double SLACK_SHARE = 0.03;

typedef enum outcome { MOVING, LOCKED, STOPPED } outcome;

static double slack(const jd_renormalisation *r) {
    return jd_max(SLACK_SHARE * r->period->kick, JD_MAP_NOISE);
}

/* A mover sampled at the nodes of an interval. */
typedef struct window {
    double images[JD_LANES];
    double speed[JD_LANES]; /* the displacements, positive in the mover's direction */
    double slowest, fastest;
} window;

/* Samples f from `start` on, and keeps that as a piece if it is new and fits. */
static outcome sample(jd_renormalisation *r, jd_return_map *f, double start, double width,
                      window *w) {
    const double direction = copysign(1, f->jump), span = direction * width;
    const bool known = jd_return_map_is_cheap(r, f, start, start + span);
    jd_chebyshev_nodes(r->tables, start, span, w->speed);
    memcpy(w->images, w->speed, sizeof w->images);
    if (!jd_return_map_apply(r, f, w->images))
        return STOPPED;
    if (!known)
        jd_return_map_fit(r, f, start, span, w->images, false);
    w->slowest = INFINITY;
    w->fastest = 0;
    for (int i = 0; i < JD_LANES; i++) {
        w->speed[i] = direction * (w->images[i] - w->speed[i]);
        w->slowest = jd_min(w->slowest, w->speed[i]);
        w->fastest = jd_max(w->fastest, w->speed[i]);
    }
    return w->slowest > slack(r) ? MOVING : LOCKED;
}

/* Unless f is cheap for `needed` past x, tries for a piece there, if it would be wide enough. */
static outcome fit_ahead(jd_renormalisation *r, jd_return_map *f, double x, double needed,
                         double worthwhile) {
    if (jd_return_map_is_cheap(r, f, x, x + copysign(needed, f->jump)))
        return MOVING;
    const double width = jd_min(f->width, fabs(x));
    f->width *= REGROWTH;
    window w;
    return width > worthwhile ? sample(r, f, x, width, &w) : MOVING;
}

/* How many repeats take x to the origin, to within one. Where the displacement d varies slowly
 * they number the integral of (1 + d' / 2) / d, so millions cost no more than a few dozen. */
static outcome count_repeats(jd_renormalisation *r, jd_return_map *f, double x, double *repeats) {
    const double direction = copysign(1, f->jump);
    double width = fabs(x);
    *repeats = 0;
    while (direction * x < 0) { /* each pass spends work */
        window w;
        double slowness[JD_LANES], terms[JD_LANES];
        width = jd_min(width, fabs(x));
        outcome found = fit_ahead(r, f, x, width, width);
        if (found == MOVING)
            found = sample(r, f, x, width, &w);
        if (found != MOVING)
            return found;
        if (width <= WINDOW_REPEATS * w.speed[0]) {
            *repeats += jd_min(1, fabs(x) / w.speed[0]);
            x = w.images[0];
            width = 1.5 * WINDOW_REPEATS * w.speed[0];
            continue;
        }
        for (int i = 0; i < JD_LANES; i++)
            slowness[i] = 1 / w.speed[i];
        const double missing = jd_chebyshev_fit(r->tables, r->run->kernel, slowness, terms);
        const double allowed = 0.001 / width + slack(r) / (w.slowest * w.fastest);
        if (w.fastest > 2 * w.slowest || missing > allowed) {
            width /= 3;
            continue;
        }
        *repeats += width * jd_chebyshev_mean(r->tables, slowness);
        *repeats += log(w.speed[LAST] / w.speed[0]) / 2;
        x += direction * width;
        width *= 2;
    }
    return MOVING;
}

/* The rotation number if the digit of mover f is `digit`, give or take `doubt`. */
static jd_rotation estimate(const jd_return_map *f, double digit, double doubt) {
    const double q = (double)f->order.q, carried = (double)f[-1].order.q;
    const double offset = 1 / (q * (carried + digit * q));
    const double furthest = 1 / (q * (carried + jd_max(digit - doubt, 1) * q));
    const double nearest = 1 / (q * (carried + (digit + doubt) * q));
    const double error = jd_max(furthest - offset, offset - nearest);
    return (jd_rotation){f->order, copysign(offset, f->jump), error, false};
}

static jd_rotation locked_to(const jd_return_map *f) { return (jd_rotation){f->order, 0, 0, true}; }

/* Finds the digit of mover f and makes f[1] the next mover; or ends with a result, and false. */
static bool next_level(jd_renormalisation *r, jd_return_map *f, double error, double max_q,
                       jd_rotation *result) {
    const double direction = copysign(1, f->jump);
    /* The lanes span one jump. So they sample the next mover, and the last is a repeat ahead. */
    double x[JD_LANES];
    jd_chebyshev_nodes(r->tables, 0, f->jump, x);
    outcome state = jd_return_map_apply(r, f - 1, x) ? MOVING : STOPPED;
    int64_t repeats = 0;
    /* A digit is at least one, and a return to the origin itself counts. Each pass spends work. */
    while (state == MOVING && (repeats == 0 || direction * x[LAST] <= slack(r))) {
        double more;
        const double jump = direction * (x[LAST] - x[0]);
        if (jump <= slack(r))
            state = LOCKED;
        else if (repeats == COUNT_FROM && (state = count_repeats(r, f, x[0], &more)) == MOVING) {
            *result = estimate(f, COUNT_FROM + more, 1.5);
            if (result->error <= error || COUNT_FROM + more - 1.5 > max_q)
                return false;
        }
        if (state == MOVING)
            state = fit_ahead(r, f, x[0], jump, PIECE_REPEATS * jump);
        if (state == MOVING && !jd_return_map_apply(r, f, x))
            state = STOPPED;
        repeats++;
    }
    if (state == LOCKED)
        *result = locked_to(f);
    if (state != MOVING)
        return false;

    jd_return_map *next = f + 1;
    const jd_fraction order = {f[-1].order.p + repeats * f->order.p,
                               f[-1].order.q + repeats * f->order.q};
    *next = (jd_return_map){.kind = JD_COMPOSED, .order = order, .jump = x[0], .repeats = repeats};
    /* A jump past the origin means that two orbits within the error bracket a periodic one. */
    if (direction * next->jump >= -slack(r)) {
        *result = locked_to(next);
        return false;
    }
    jd_return_map_fit(r, next, 0, f->jump, x, true);
    return true;
}

jd_rotation jd_rotation_find(jd_run *run, jd_chebyshev *tables, const jd_period_map *map,
                             double error, double max_q) {
    jd_chebyshev_prepare(tables);
    jd_renormalisation r; /* its pieces need no clearing */
    r.run = run;
    r.tables = tables;
    r.period = map;
    r.origin = 0;
    r.pieces = 0;

    /* The maps are smoothest where orbits linger, which is where one period takes most starts. */
    double x[JD_LANES], crowded = INFINITY;
    for (int i = 0; i < JD_LANES; i++)
        x[i] = (double)i / JD_LANES;
    jd_period_map_apply(map, run->kernel, x);
    for (int i = 0; i < LAST; i++)
        if (x[i + 1] - x[i] < crowded) {
            crowded = x[i + 1] - x[i];
            r.origin = x[i] - jd_nearest(x[i]);
        }
    for (int i = 0; i < JD_LANES; i++)
        x[i] = r.origin;
    jd_period_map_apply(map, run->kernel, x);
    r.whole = floor(x[0] - r.origin);

    jd_return_map maps[MAX_LEVELS];
    maps[0] = (jd_return_map){.kind = JD_TURN_BACK, .order = {1, 0}, .jump = -1};
    maps[1] = (jd_return_map){
        .kind = JD_PERIOD, .order = {0, 1}, .jump = x[0] - r.origin - r.whole, .width = 0.25};
    jd_rotation result = locked_to(&maps[1]);
    for (jd_return_map *f = maps + 1; maps[1].jump > slack(&r) && f < maps + MAX_LEVELS - 1; f++) {
        /* So far only a digit of at least one is certain; for a rigid turn this would be it. */
        result = estimate(f, jd_max(fabs(f[-1].jump / f->jump), 1), INFINITY);
        if (result.error <= error || (double)f->order.q > max_q ||
            !next_level(&r, f, error, max_q, &result))
            break;
    }
    result.near.p += (int64_t)(map->turns + r.whole) * result.near.q;
    return result;
}
