/* A global search by branch and bound. The map rises, so its values at two starts bound it between
 * them, and that clears most of the turn. What is left is cut up until polynomials resolve it. No
 * narrow dip can escape, as it could from a search on samples alone. */
#include "overdamped/periodic_orbit.h"

#include "overdamped/rotation_number.h"

#include <string.h>

/* A polynomial also serves if its last terms are below this share of its distance from zero. It is
 * chosen so small that they cannot pass by accident. */
static const double RESOLVED = 1e-4;
/* Once the sign is known, the size is wanted to this share. It affects only speed. */
static const double ROUGHLY = 0.05;
/* An orbit of more applications of the map than this costs more to follow than the whole rotation
 * number does to find, which takes about as many. */
enum { LONGEST_ORBIT = 32 };
enum { LAST = JD_LAST_LANE, MOST_ROUNDS = 16 /* each divides a dip by 7 or more */ };
/* Fifty halvings take a turn below JD_MAP_NOISE, where no gap is open any more. */
enum { MOST_NESTED = 54 };

typedef struct search {
    jd_period_map *map;
    jd_run *run;
    jd_fraction orbit; /* p turns in q applications of the map */
    double sign;       /* of a displacement that overshoots */
    double least;      /* so far */
} search;

/* Applies the map so many times, and takes `turns` off the result. */
static bool iterate(const search *s, int64_t times, int64_t turns, jd_images *images) {
    double ahead = (double)-turns;
    for (int64_t k = 0; k < times; k++) {
        if (!jd_period_map_apply(s->map, s->run, images))
            return false;
        const double whole = jd_nearest(images->x[0]);
        jd_images_shift(images, -whole);
        ahead += s->map->turns + whole;
    }
    jd_images_shift(images, ahead);
    return true;
}

/* The least overshoot of a piece from x[0] to x[LAST], given its values at those points. Each dip
 * is sampled afresh, which narrows it sevenfold, until it is flat beside the kick or its own size.
 */
static double lowest_of(const search *s, const jd_piece *piece, const double *x,
                        const double *value, double least, int rounds) {
    for (int i = 0; i <= LAST; i++)
        least = jd_min(least, value[i]);
    for (int i = 0; i <= LAST && rounds > 0; i++) {
        const int before = i > 0 ? i - 1 : 0, after = i < LAST ? i + 1 : LAST;
        const double rise =
            jd_max(value[i < LAST ? before : LAST - 2], value[i > 0 ? after : 2]) - value[i];
        if (value[i] > jd_min(value[before], value[after]) || value[i] - rise > least ||
            !(rise > jd_max(ROUGHLY * piece->kick, RESOLVED * fabs(value[i]))))
            continue;
        double closer[JD_LANES], moved[JD_LANES];
        for (int k = 0; k <= LAST; k++)
            moved[k] = closer[k] = x[before] + (x[after] - x[before]) * k / LAST;
        s->run->kernel->displace_chebyshev(piece->terms, piece->centre, piece->scale, moved);
        for (int k = 0; k <= LAST; k++)
            moved[k] = s->sign * (moved[k] - closer[k]);
        if (!jd_run_spend(s->run, 2 * JD_LANES * JD_EVALUATION_WORK))
            break;
        least = lowest_of(s, piece, closer, moved, least, rounds - 1);
    }
    return least;
}

/* Whether the gap after sample i could hold a value that matters. */
static bool is_open(const search *s, const double *x, const double *value, int i) {
    const double bound = value[s->sign > 0 ? i : i + 1] - (x[i + 1] - x[i]);
    return bound <= jd_min(s->least, 0) * (1 + ROUGHLY) && x[i + 1] - x[i] > JD_MAP_NOISE;
}

/* An interval of starts with its samples. Each run of open gaps between them is searched in turn,
 * whole or in two halves. */
typedef struct interval {
    double span, x[JD_LANES], value[JD_LANES];
    int first, end;  /* the samples at the ends of the present run */
    int part, parts; /* of that run: how many have been taken, and how many there are */
} interval;

/* Samples an interval. If a polynomial resolves it, none of its gaps is left to search. */
static bool examine(search *s, double start, double span, interval *in) {
    jd_images images = jd_images_of_nodes(&s->map->tables, start, span);
    *in = (interval){.span = span, .end = -1};
    memcpy(in->x, images.x, sizeof in->x);
    if (!iterate(s, s->orbit.q, s->orbit.p, &images))
        return false;
    double sampled = INFINITY;
    for (int i = 0; i <= LAST; i++) {
        in->value[i] = s->sign * (images.x[i] - in->x[i]);
        sampled = jd_min(sampled, in->value[i]);
    }
    s->least = jd_min(s->least, sampled);
    const jd_piece piece = jd_piece_through(s->run->kernel, &s->map->tables, start, span, &images);
    if (jd_piece_is_good(&piece) || piece.missing <= RESOLVED * fabs(sampled)) {
        const double lowest = lowest_of(s, &piece, in->x, in->value, s->least, MOST_ROUNDS);
        if (jd_piece_is_good(&piece) || piece.missing <= RESOLVED * fabs(lowest)) {
            s->least = lowest;
            in->end = LAST;
        }
    }
    return true;
}

/* The next part of an interval to search, which is at most half of it. False if there is none. */
static bool next_part(const search *s, interval *in, double *start, double *span) {
    while (in->part == in->parts) {
        in->first = ++in->end;
        if (in->first >= LAST)
            return false;
        while (in->end < LAST && is_open(s, in->x, in->value, in->end))
            in->end++;
        const bool wide = in->x[in->end] - in->x[in->first] > in->span / 2;
        in->parts = in->end == in->first ? 0 : wide ? 2 : 1;
        in->part = 0;
    }
    const double width = in->x[in->end] - in->x[in->first];
    *start = in->x[in->first] + width * in->part++ / in->parts;
    *span = width / in->parts;
    return true;
}

/* Searches an arc, depth first. Recursion would take several times as much stack. */
static bool explore(search *s, double start, double span) {
    interval nested[MOST_NESTED];
    size_t depth = 0;
    do { /* each pass spends work */
        if (!examine(s, start, span, nested + depth++))
            return false;
        while (depth && !next_part(s, nested + depth - 1, &start, &span))
            depth--;
    } while (depth);
    return true;
}

/* The length of an arc from 0 that every periodic orbit meets. One iterate of the map moves each
 * point of such an orbit to the next round the circle, so the arc from 0 to its image will do. */
static double arc_to_search(const search *s) {
    const int64_t q = s->orbit.q, p = (s->orbit.p % q + q) % q;
    int64_t times = 1;
    for (int64_t place = p; q > 1 && place != 1; place = (place + p) % q)
        times++;
    jd_images images = {{0}, 0};
    if (q == 1 || !iterate(s, times, (times * s->orbit.p - 1) / q, &images))
        return 1;
    return images.x[0] > 0 ? jd_min(1.01 * images.x[0], 1) : 1 / (double)q;
}

/* The difference of the rotation numbers, which has the overshoot's sign. It is wanted so closely
 * that no other step of any width lies within its error. */
static double by_rotation_number(jd_period_map *map, jd_run *run, jd_fraction order, double side) {
    const double value = jd_fraction_value(order);
    const jd_rotation found =
        jd_rotation_find(run, map, jd_min(map->kick, 1e-9), jd_max(fabs(value), 1));
    const double past = jd_fraction_value(found.near) - value + found.offset;
    return !jd_run_spend(run, 0) ? NAN : side * past;
}

double jd_least_overshoot(jd_period_map *map, jd_run *run, jd_fraction order, double side) {
    search s = {map, run, order, side, INFINITY};
    if (map->clock != JD_DRIVE) { /* then the order is the inverse, and a longer orbit is slower */
        if (order.p * map->clock <= 0)
            return side * map->clock;
        s.orbit = (jd_fraction){order.q, order.p * map->clock};
        s.sign = -side * map->clock;
    }
    if (s.orbit.q > LONGEST_ORBIT)
        return by_rotation_number(map, run, order, side);
    return explore(&s, 0, arc_to_search(&s)) ? s.least : NAN;
}
