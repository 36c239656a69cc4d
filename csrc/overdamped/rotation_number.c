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

enum { LAST = JD_LAST_LANE };
enum { MAX_LEVELS = 64 }; /* q grows at least as the Fibonacci numbers do, and 1 / q^2 > 1e-20 */
/* These trade applying the mover again and again against the cost of a shortcut. They are chosen,
 * and affect only speed. */
enum {
    PIECE_REPEATS = 3, /* an interval that holds fewer is not worth a piece */
    LEAP_REPEATS = 48, /* or, with fewer than these, a leap */
    MOST_LEAPS = 16,   /* with one power of the mover, before a higher is sought */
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

/* The least and greatest displacement from the nodes to their images, in this direction. */
typedef struct jumps {
    double shortest, longest;
} jumps;

static jumps jumps_of(const jd_images *nodes, const jd_images *images, double direction) {
    jumps found = {INFINITY, 0};
    for (int i = 0; i < JD_LANES; i++) {
        found.shortest = jd_min(found.shortest, direction * (images->x[i] - nodes->x[i]));
        found.longest = jd_max(found.longest, direction * (images->x[i] - nodes->x[i]));
    }
    return found;
}

/* Unless f has a piece for a jump past x, tries for one there, if it would be wide enough. */
static outcome fit_ahead(jd_renormalisation *r, jd_return_map *f, double x, double jump) {
    const double direction = copysign(1, f->jump), width = jd_min(f->width, fabs(x));
    if (jd_return_map_piece(r, f, x, x + direction * jump))
        return MOVING;
    f->width *= REGROWTH;
    if (width <= PIECE_REPEATS * jump)
        return MOVING;
    const jd_images nodes = jd_images_of_nodes(r->tables, x, direction * width);
    jd_images images = nodes;
    if (!jd_return_map_apply(r, f, &images))
        return STOPPED;
    jd_return_map_fit(r, f, x, direction * width, &images, false);
    return jumps_of(&nodes, &images, direction).shortest > slack(r) ? MOVING : LOCKED;
}

/* Just off a step the mover has a bottleneck, which takes millions of repeats to pass. A power 2^k
 * of it is found by fitting the square of a piece k times, and takes the images through at most
 * `width` of their way. That is updated for the next leap, and `repeats` counts on. */
static outcome leap(jd_renormalisation *r, jd_return_map *f, jd_images *images, int64_t *repeats,
                    double *width) {
    const double direction = copysign(1, f->jump), start = images->x[0], *last = images->x + LAST;
    const jd_piece *own = jd_return_map_piece(r, f, start, *last);
    const double to_end = own ? 1 / fabs(own->scale) - direction * (start - own->centre) : 0;
    const double room = jd_min(jd_min(*width *= REGROWTH, fabs(start)), to_end);
    if (!(room > LEAP_REPEATS * fabs(*last - start)))
        return MOVING;
    jd_images nodes = jd_images_of_nodes(r->tables, start, direction * room), moved = nodes;
    jd_piece_apply(r->run, own, &moved);
    const jumps single = jumps_of(&nodes, &moved, direction);
    if (single.shortest <= slack(r))
        return LOCKED;

    /* Each square holds on less of the way, so that no image passes its end. */
    jd_piece power = *own;
    int64_t times = 1;
    double span = room - 2 * single.longest;
    for (double jump = single.longest; span - jump > room / 2 && times < INT64_C(1) << 50;
         times *= 2) {
        moved = nodes = jd_images_of_nodes(r->tables, start, direction * (span - jump));
        jd_piece_apply(r->run, &power, &moved);
        jd_piece_apply(r->run, &power, &moved);
        const jd_piece square =
            jd_piece_through(r->run->kernel, r->tables, start, direction * (span - jump), &moved);
        if (!jd_piece_is_good(&square))
            break;
        power = square;
        span -= jump;
        jump = jumps_of(&nodes, &moved, direction).longest;
    }
    for (int i = 0; i < MOST_LEAPS && direction * (*last - start) <= span; i++, *repeats += times)
        if (!jd_piece_apply(r->run, &power, images))
            return STOPPED;
    *width = 3 * fabs(*last - start);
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
static bool next_level(jd_renormalisation *r, jd_return_map *f, double error, jd_rotation *result) {
    const double direction = copysign(1, f->jump);
    /* The lanes span one jump. So they sample the next mover, and the last is a repeat ahead. */
    jd_images images = jd_images_of_nodes(r->tables, 0, f->jump);
    const double *x = images.x;
    outcome state = jd_return_map_apply(r, f - 1, &images) ? MOVING : STOPPED;
    int64_t repeats = 0;
    double width = INFINITY;
    /* A digit is at least one, and a return to the origin itself counts. Each pass spends work. */
    while (state == MOVING && (repeats == 0 || direction * x[LAST] <= slack(r))) {
        const double jump = direction * (x[LAST] - x[0]);
        state = jump <= slack(r) ? LOCKED : fit_ahead(r, f, x[0], jump);
        if (state == MOVING)
            state = leap(r, f, &images, &repeats, &width);
        if (state == MOVING && !jd_return_map_apply(r, f, &images))
            state = STOPPED;
        repeats++;
    }
    if (state == LOCKED)
        *result = locked_to(f);
    if (state != MOVING)
        return false;
    /* What remains of the digit is its fraction. A long digit makes that matter too little. */
    *result = estimate(f, (double)repeats + 0.5, 0.5);
    if (result->error <= error && direction * x[0] < -slack(r))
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
    jd_return_map_fit(r, next, 0, f->jump, &images, true);
    return true;
}

static jd_rotation of_the_map(jd_run *run, jd_period_map *map, double error) {
    struct {
        jd_renormalisation shared;
        jd_return_map maps[MAX_LEVELS];
    } *memory = jd_buffer_hold(run, &map->return_maps, sizeof *memory);
    if (!memory)
        return (jd_rotation){{0, 1}, 0, INFINITY, false};
    jd_renormalisation *r = &memory->shared; /* its pieces need no clearing */
    r->run = run;
    r->tables = &map->tables;
    r->period = map;
    r->origin = 0;
    r->pieces = 0;

    /* The maps are smoothest where orbits linger, which is where one period takes most starts. */
    jd_images images = {.kick = 0};
    double *x = images.x, crowded = INFINITY;
    for (int i = 0; i < JD_LANES; i++)
        x[i] = (double)i / JD_LANES;
    jd_period_map_apply(map, run, &images);
    for (int i = 0; i < LAST; i++)
        if (x[i + 1] - x[i] < crowded) {
            crowded = x[i + 1] - x[i];
            r->origin = x[i] - jd_nearest(x[i]);
        }
    for (int i = 0; i < JD_LANES; i++)
        x[i] = r->origin;
    jd_period_map_apply(map, run, &images);
    r->whole = floor(x[0] - r->origin);

    jd_return_map *maps = memory->maps;
    maps[0] = (jd_return_map){.kind = JD_TURN_BACK, .order = {1, 0}, .jump = -1};
    maps[1] = (jd_return_map){
        .kind = JD_PERIOD, .order = {0, 1}, .jump = x[0] - r->origin - r->whole, .width = 0.25};
    jd_rotation result = locked_to(&maps[1]);
    for (jd_return_map *f = maps + 1; maps[1].jump > slack(r) && f < maps + MAX_LEVELS - 1; f++) {
        /* So far only a digit of at least one is certain; for a rigid turn this would be it. */
        result = estimate(f, jd_max(fabs(f[-1].jump / f->jump), 1), INFINITY);
        if (result.error <= error || !next_level(r, f, error, &result))
            break;
    }
    result.near.p += (int64_t)(map->turns + r->whole) * result.near.q;
    return result;
}

/* v / omega from the rotation number of the drive's phase, which is omega / |v|. */
static jd_rotation inverted(jd_rotation r, jd_clock clock) {
    const double near = jd_fraction_value(r.near), whole = near + r.offset, sign = clock;
    const double error = r.error < whole ? r.error / (whole * (whole - r.error)) : INFINITY;
    if (r.near.p == 0)
        return (jd_rotation){{0, 1}, sign / whole, error, false};
    const jd_fraction inverse = {clock * r.near.q, r.near.p};
    return (jd_rotation){inverse, -sign * r.offset / (near * whole), error, r.locked};
}

jd_rotation jd_rotation_find(jd_run *run, jd_period_map *map, double error, double most) {
    if (map->clock == JD_DRIVE)
        return of_the_map(run, map, error);
    return inverted(of_the_map(run, map, error / (most * most)), map->clock);
}
