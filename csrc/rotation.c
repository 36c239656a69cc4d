/* Two maps of the form P^q - p move a fixed origin to opposite sides, so the rotation number lies
 * between their fractions p/q. One, the mover, is applied after the other, the carried, as often as
 * it can be without crossing the origin. That count is a digit of the continued fraction, and the
 * composition is the next mover. It is needed only on a shorter interval, where it is soon so
 * smooth that one polynomial replaces it; from then on a digit costs the same however large q is.
 *
 * A mover with a fixed point never crosses the origin: the junction is locked to its p/q. */
#include "rotation.h"

#include <math.h>
#include <string.h>

enum {
    LAST = JD_LANES - 1,
    MAX_LEVELS = 64,    /* q grows at least as the Fibonacci numbers do, and 1 / q^2 > 1e-20 */
    SURVEY_AT = 100,    /* repeats after which to find out how many more there will be */
    WINDOW_STEPS = 8,   /* a stretch that holds fewer repeats is not worth an integral */
    SHORTCUT_STEPS = 3, /* or a fit */
};
static const double FIT_SHARE = 0.6;    /* of the period map's kick, for the last terms of a fit */
static const double SLACK_SHARE = 0.03; /* and for a displacement that counts as none */
static const double NOISE = 1e-15;      /* from rounding, in one application of a map */
static const double CREEP = 1.1; /* of a shortcut that did not fit: the map may be smoother ahead */

typedef struct polynomial {
    double centre, stretch; /* (x - centre) * stretch spans -1 to 1 */
    double terms[JD_LANES]; /* Chebyshev terms of the displacement */
} polynomial;

typedef struct circle_map {
    enum { TURN_BACK, PERIOD, WORD, FITTED } kind;
    jd_fraction order;
    double jump;     /* where it takes the origin */
    int64_t repeats; /* a WORD is the map two before it, then the one before it so many times */
    polynomial fit;  /* of a FITTED */
    double width;    /* over which a fit of the others is likely to hold */
} circle_map;

typedef struct euclid {
    jd_run *run;
    const jd_chebyshev *tables;
    const jd_period_map *map;
    double origin; /* x is measured from here */
    double whole;  /* turns taken out of P, so that it moves the origin by 0 to 1 */
    double slack;  /* a displacement this small is as good as none */
} euclid;

typedef enum outcome { MOVING, LOCKED, STOPPED } outcome;

static bool apply_polynomial(const euclid *u, const polynomial *fit, double *x) {
    u->run->kernel->displace_chebyshev(fit->terms, fit->centre, fit->stretch, x);
    return jd_run_spend(u->run, JD_LANES * JD_EVALUATION_WORK);
}

static bool apply(const euclid *u, const circle_map *f, double *x) {
    switch (f->kind) {
    case TURN_BACK:
        for (int i = 0; i < JD_LANES; i++)
            x[i] -= 1;
        return true;
    case PERIOD:
        for (int i = 0; i < JD_LANES; i++)
            x[i] += u->origin;
        jd_period_map_apply(u->map, u->run->kernel, x);
        for (int i = 0; i < JD_LANES; i++)
            x[i] -= u->origin + u->whole;
        return jd_run_spend(u->run, u->map->work);
    case WORD:
        for (int64_t k = 0; k <= f->repeats; k++)
            if (!apply(u, k ? f - 1 : f - 2, x))
                return false;
        return true;
    default:
        return apply_polynomial(u, &f->fit, x);
    }
}

/* Fits a map of `periods` periods that takes the nodes from `start` over `span` to `images`.
 * Returns the span over which a fit would be just good enough, as a multiple of this one. */
static double fit_images(const euclid *u, double start, double span, const double *images,
                         int64_t periods, polynomial *fit) {
    double moved[JD_LANES];
    jd_chebyshev_nodes(u->tables, start, span, moved);
    for (int i = 0; i < JD_LANES; i++)
        moved[i] = images[i] - moved[i];
    fit->centre = start + span / 2;
    fit->stretch = 2 / span;
    const double missing = jd_chebyshev_fit(u->tables, u->run->kernel, moved, fit->terms);
    /* A change of the bias kicks the orbit in every period, and the kicks add up. The images of
     * the span are disjoint, so on average they are no longer than 1 / periods, and a kick in one
     * reaches the last, of length `image`, multiplied by at least periods * image. */
    const double count = (double)periods, image = fabs(images[LAST] - images[0]);
    const double allowed =
        jd_max(FIT_SHARE * u->map->kick, 4 * NOISE) * jd_max(1, count * jd_min(count * image, 1));
    return jd_min(sqrt(sqrt(sqrt(allowed / (missing + 1e-300)))), 2);
}

/* The width to try after one that had this much room; a little less, since a failure is wasted. */
static double likely_width(double tried, double room) { return tried * jd_max(0.85 * room, 0.25); }

/* A polynomial that stands in for a costly mover on a stretch ahead. */
typedef struct shortcut {
    polynomial fit;
    double end;   /* of the stretch */
    double width; /* to try next */
} shortcut;

/* Applies mover f to lanes that rise from where the shortcut starts, or later. */
static bool move(const euclid *u, const circle_map *f, const shortcut *s, double *x) {
    const bool covered = copysign(1, f->jump) * (s->end - x[LAST]) >= 0;
    return covered ? apply_polynomial(u, &s->fit, x) : apply(u, f, x);
}

/* A mover sampled at the nodes of a stretch. */
typedef struct window {
    double images[JD_LANES];
    double speed[JD_LANES]; /* the displacements, positive in the mover's direction */
    double slowest, fastest;
} window;

/* Samples f from `start` on, and makes that stretch the shortcut if it is new and fits. */
static outcome look(const euclid *u, const circle_map *f, shortcut *s, double start, double width,
                    window *w) {
    const double direction = copysign(1, f->jump), span = direction * width;
    jd_chebyshev_nodes(u->tables, start, span, w->speed);
    memcpy(w->images, w->speed, sizeof w->images);
    if (!move(u, f, s, w->images))
        return STOPPED;
    if (f->kind != FITTED && direction * (s->end - w->speed[LAST]) < 0) {
        polynomial fit;
        const double room = fit_images(u, start, span, w->images, f->order.q, &fit);
        if (room >= 1)
            *s = (shortcut){fit, w->speed[LAST], 0};
        s->width = likely_width(width, room);
    }
    w->slowest = INFINITY;
    w->fastest = 0;
    for (int i = 0; i < JD_LANES; i++) {
        w->speed[i] = direction * (w->images[i] - w->speed[i]);
        w->slowest = jd_min(w->slowest, w->speed[i]);
        w->fastest = jd_max(w->fastest, w->speed[i]);
    }
    return w->slowest > u->slack ? MOVING : LOCKED;
}

/* Unless the shortcut reaches `needed` past x, tries for a new one that does. */
static outcome look_ahead(const euclid *u, const circle_map *f, shortcut *s, double x,
                          double needed, double worthwhile) {
    const double width = jd_min(s->width, fabs(x));
    if (f->kind == FITTED || copysign(1, f->jump) * (s->end - x) >= needed)
        return MOVING;
    s->width *= CREEP;
    window w;
    return width > worthwhile ? look(u, f, s, x, width, &w) : MOVING;
}

/* How many repeats take x to the origin, to within one. Where the displacement d varies slowly
 * they number the integral of (1 + d' / 2) / d, so millions cost no more than a few dozen. */
static outcome survey(const euclid *u, const circle_map *f, shortcut s, double x, double *repeats) {
    const double direction = copysign(1, f->jump);
    double width = fabs(x);
    *repeats = 0;
    while (direction * x < 0) { /* each pass spends work */
        window w;
        double slowness[JD_LANES], terms[JD_LANES];
        width = jd_min(width, fabs(x));
        outcome found = look_ahead(u, f, &s, x, width, width);
        if (found == MOVING)
            found = look(u, f, &s, x, width, &w);
        if (found != MOVING)
            return found;
        if (width <= WINDOW_STEPS * w.speed[0]) {
            *repeats += jd_min(1, fabs(x) / w.speed[0]);
            x = w.images[0];
            width = 1.5 * WINDOW_STEPS * w.speed[0];
            continue;
        }
        for (int i = 0; i < JD_LANES; i++)
            slowness[i] = 1 / w.speed[i];
        const double missing = jd_chebyshev_fit(u->tables, u->run->kernel, slowness, terms);
        const double allowed = 0.001 / width + u->slack / (w.slowest * w.fastest);
        if (w.fastest > 2 * w.slowest || missing > allowed) {
            width /= 3;
            continue;
        }
        *repeats += width * jd_chebyshev_mean(u->tables, slowness);
        *repeats += log(w.speed[LAST] / w.speed[0]) / 2;
        x += direction * width;
        width *= 2;
    }
    return MOVING;
}

/* The rotation number if the digit of mover f is `digit`, give or take `doubt`. */
static jd_rotation estimate(const circle_map *f, double digit, double doubt) {
    const double q = (double)f->order.q, carried = (double)f[-1].order.q;
    const double offset = 1 / (q * (carried + digit * q));
    const double furthest = 1 / (q * (carried + jd_max(digit - doubt, 1) * q));
    const double nearest = 1 / (q * (carried + (digit + doubt) * q));
    const double error = jd_max(furthest - offset, offset - nearest);
    return (jd_rotation){f->order, copysign(offset, f->jump), error, false};
}

static jd_rotation locked_to(const circle_map *f) { return (jd_rotation){f->order, 0, 0, true}; }

/* Finds the digit of mover f and makes f[1] the next mover; or ends with a result, and false. */
static bool next_level(const euclid *u, circle_map *f, double error, double max_q,
                       jd_rotation *result) {
    const double direction = copysign(1, f->jump);
    /* The lanes span one jump. So they sample the next mover, and the last is a repeat ahead. */
    double x[JD_LANES];
    jd_chebyshev_nodes(u->tables, 0, f->jump, x);
    outcome state = apply(u, f - 1, x) ? MOVING : STOPPED;
    shortcut s = {.end = -direction * INFINITY, .width = f->width};
    int64_t repeats = 0;
    /* A digit is at least one, and a return to the origin itself counts. Each pass spends work. */
    while (state == MOVING && (repeats == 0 || direction * x[LAST] <= u->slack)) {
        double more;
        const double jump = direction * (x[LAST] - x[0]);
        if (jump <= u->slack)
            state = LOCKED;
        else if (repeats == SURVEY_AT && (state = survey(u, f, s, x[0], &more)) == MOVING) {
            *result = estimate(f, SURVEY_AT + more, 1.5);
            if (result->error <= error || SURVEY_AT + more - 1.5 > max_q)
                return false;
        }
        if (state == MOVING)
            state = look_ahead(u, f, &s, x[0], jump, SHORTCUT_STEPS * jump);
        if (state == MOVING && !move(u, f, &s, x))
            state = STOPPED;
        repeats++;
    }
    if (state == LOCKED)
        *result = locked_to(f);
    if (state != MOVING)
        return false;

    circle_map *next = f + 1;
    next->order.p = f[-1].order.p + repeats * f->order.p;
    next->order.q = f[-1].order.q + repeats * f->order.q;
    next->jump = x[0];
    next->repeats = repeats;
    /* A jump past the origin means that two orbits within the error bracket a periodic one. */
    if (direction * next->jump >= -u->slack) {
        *result = locked_to(next);
        return false;
    }
    const double room = fit_images(u, 0, f->jump, x, next->order.q, &next->fit);
    next->kind = room >= 1 ? FITTED : WORD;
    next->width = likely_width(fabs(f->jump), room);
    return true;
}

jd_rotation jd_rotation_find(jd_run *run, jd_chebyshev *tables, const jd_period_map *map,
                             double error, double max_q) {
    jd_chebyshev_prepare(tables);
    euclid u = {run, tables, map, 0, 0, jd_max(SLACK_SHARE * map->kick, NOISE)};

    /* The maps are smoothest where orbits linger, which is where one period takes most starts. */
    double x[JD_LANES], crowded = INFINITY;
    for (int i = 0; i < JD_LANES; i++)
        x[i] = (double)i / JD_LANES;
    jd_period_map_apply(map, run->kernel, x);
    for (int i = 0; i < LAST; i++)
        if (x[i + 1] - x[i] < crowded) {
            crowded = x[i + 1] - x[i];
            u.origin = x[i] - jd_nearest(x[i]);
        }
    for (int i = 0; i < JD_LANES; i++)
        x[i] = u.origin;
    jd_period_map_apply(map, run->kernel, x);
    u.whole = floor(x[0] - u.origin);

    circle_map maps[MAX_LEVELS];
    maps[0] = (circle_map){.kind = TURN_BACK, .order = {1, 0}, .jump = -1};
    maps[1] = (circle_map){
        .kind = PERIOD, .order = {0, 1}, .jump = x[0] - u.origin - u.whole, .width = 0.25};
    jd_rotation result = locked_to(&maps[1]);
    for (circle_map *f = maps + 1; maps[1].jump > u.slack && f < maps + MAX_LEVELS - 1; f++) {
        /* So far only a digit of at least one is certain; for a rigid turn this would be it. */
        result = estimate(f, jd_max(fabs(f[-1].jump / f->jump), 1), INFINITY);
        if (result.error <= error || (double)f->order.q > max_q ||
            !next_level(&u, f, error, max_q, &result))
            break;
    }
    result.near.p += (int64_t)(map->turns + u.whole) * result.near.q;
    return result;
}
