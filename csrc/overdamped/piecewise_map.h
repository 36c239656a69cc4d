/* Maps of the phase as Chebyshev polynomials on intervals, and the test of whether such a
 * polynomial is accurate enough. */
#pragma once

#include "base/chebyshev.h"
#include "base/run.h"

#include <math.h>

enum { JD_LAST_LANE = JD_LANES - 1 };

/* Rounding's error in one application of a map. */
#define JD_MAP_NOISE 1e-15

/* The Chebyshev nodes of an interval on their way through some maps.
 *
 * A change of tol in the bias kicks an orbit all along its way, and the maps that follow magnify
 * each kick as they do the interval. `kick` is the sum. An error below it acts like a change of the
 * bias that the accuracy promise allows. Rounding errors are magnified alike, so a test against it
 * never asks for digits that rounding has taken. */
typedef struct jd_images {
    double x[JD_LANES];
    double kick;
} jd_images;

static inline jd_images jd_images_of_nodes(const jd_chebyshev *tables, double start, double span) {
    jd_images images = {.kick = 0};
    jd_chebyshev_nodes(tables, start, span, images.x);
    return images;
}

static inline double jd_images_length(const jd_images *images) {
    return fabs(images->x[JD_LAST_LANE] - images->x[0]) + JD_MAP_NOISE;
}

static inline void jd_images_shift(jd_images *images, double by) {
    for (int i = 0; i < JD_LANES; i++)
        images->x[i] += by;
}

/* After a map with this kick of its own has moved the images, whose length was `before`. */
static inline void jd_images_add_kick(jd_images *images, double before, double kick) {
    images->kick = images->kick * (jd_images_length(images) / before) + kick;
}

/* A piece: a map on an interval, as a polynomial. */
typedef struct jd_piece {
    double centre, scale;   /* (x - centre) * scale spans -1 to 1 */
    double terms[JD_LANES]; /* Chebyshev terms of the displacement */
    double kick;            /* the least on the interval */
    double missing;         /* the size of the last terms, which stands for the error */
} jd_piece;

/* The piece that takes the nodes from `start` over `span` to `images`. */
jd_piece jd_piece_through(const jd_kernel *kernel, const jd_chebyshev *tables, double start,
                          double span, const jd_images *images);

/* Whether it is accurate enough to stand in for the map. */
bool jd_piece_is_good(const jd_piece *piece);

/* The width over which the next piece of the same map is likely to be good. */
double jd_piece_next_width(const jd_piece *piece);

static inline bool jd_piece_holds(const jd_piece *piece, double x) {
    return fabs((x - piece->centre) * piece->scale) <= 1 + 1e-9;
}

/* Takes the images, which must lie in the piece, through it. False if the run stops. */
bool jd_piece_apply(jd_run *run, const jd_piece *piece, jd_images *images);

/* A circle map in pieces, which cover the turn from 0 to 1 in order. With more of them than this, a
 * map is too steep to be worth it. */
enum { JD_MOST_PIECES = 80 };
typedef struct jd_piecewise_map {
    size_t count; /* 0 if there is no map */
    jd_piece piece[JD_MOST_PIECES];
} jd_piecewise_map;

/* Takes images through the map that is to be covered. False if it cannot. */
typedef bool jd_map_function(void *context, jd_images *images);

/* Covers the turn with good pieces, or leaves none and returns false. */
bool jd_piecewise_cover(jd_piecewise_map *map, const jd_kernel *kernel, const jd_chebyshev *tables,
                        jd_map_function *apply, void *context);

/* Takes any images through a map in `count` such pieces. False if the run stops. */
bool jd_piecewise_apply(jd_run *run, const jd_piece *pieces, size_t count, jd_images *images);
