/* Adaptive piecewise Chebyshev interpolation of circle maps. */
#include "overdamped/piecewise_map.h"

/* Of the kick, for the last two terms of a piece, which overstate its error some tenfold. Larger
 * saves samples of a costly map. It is chosen, and scripts/cross_check.py checks the sum of all
 * errors. */
static const double FIT_SHARE = 0.4;
static const double FIRST_WIDTH = 0.25; /* in turns; a poor guess costs one sample of the map */

jd_piece jd_piece_through(const jd_kernel *kernel, const jd_chebyshev *tables, double start,
                          double span, const jd_images *images) {
    double moved[JD_LANES], flattest = INFINITY;
    jd_chebyshev_nodes(tables, start, span, moved);
    for (int i = 0; i < JD_LAST_LANE; i += 3)
        flattest = jd_min((images->x[i + 3] - images->x[i]) / (moved[i + 3] - moved[i]), flattest);
    for (int i = 0; i < JD_LANES; i++)
        moved[i] = images->x[i] - moved[i];
    /* The kick of the images is a mean over the interval, and is less where the map is flatter. */
    const double kick = images->kick * jd_min(flattest * fabs(span) / jd_images_length(images), 1);
    jd_piece piece = {start + span / 2, 2 / span, {0}, jd_max(kick, 10 * JD_MAP_NOISE), 0};
    piece.missing = jd_chebyshev_fit(tables, kernel, moved, piece.terms);
    return piece;
}

bool jd_piece_is_good(const jd_piece *piece) { return piece->missing <= FIT_SHARE * piece->kick; }

/* The error grows as about the eighth power of the width. Aim low, since a failure is wasted. */
double jd_piece_next_width(const jd_piece *piece) {
    const double room = sqrt(sqrt(sqrt(FIT_SHARE * piece->kick / (piece->missing + 1e-300))));
    return 2 / fabs(piece->scale) * jd_min(jd_max(0.85 * room, 0.25), 1.7);
}

bool jd_piece_apply(jd_run *run, const jd_piece *piece, jd_images *images) {
    const double before = jd_images_length(images);
    run->kernel->displace_chebyshev(piece->terms, piece->centre, piece->scale, images->x);
    jd_images_add_kick(images, before, piece->kick);
    return jd_run_spend(run, JD_LANES * JD_EVALUATION_WORK);
}

bool jd_piecewise_cover(jd_piecewise_map *map, const jd_kernel *kernel, const jd_chebyshev *tables,
                        jd_map_function *apply, void *context) {
    size_t count = map->count = 0;
    double start = 0, width = FIRST_WIDTH;
    for (int tried = 0; start < 1; tried++) {
        const double span = jd_min(width, 1 - start);
        jd_images images = jd_images_of_nodes(tables, start, span);
        if (count == JD_MOST_PIECES || tried == 2 * JD_MOST_PIECES || !apply(context, &images))
            return false;
        const jd_piece *piece = map->piece + count;
        map->piece[count] = jd_piece_through(kernel, tables, start, span, &images);
        width = jd_piece_next_width(piece);
        if (jd_piece_is_good(piece)) {
            start = span == 1 - start ? 1 : start + span;
            count++;
        }
    }
    map->count = count;
    return true;
}

/* The piece that holds x, from 0 to 1, by bisection. */
static const jd_piece *piece_at(const jd_piece *first, size_t count, double x) {
    for (; count > 1; count -= count / 2) {
        const jd_piece *middle = first + count / 2;
        first = (x - middle->centre) * middle->scale >= -1 ? middle : first;
    }
    return first;
}

/* Each piece that the images touch is evaluated in all lanes, and kept in those that it holds. */
bool jd_piecewise_apply(jd_run *run, const jd_piece *pieces, size_t count, jd_images *images) {
    const double before = jd_images_length(images);
    double *x = images->x, kick = INFINITY, work = 0;
    for (int i = 0; i < JD_LANES; work += JD_LANES * JD_EVALUATION_WORK) {
        const double whole = jd_nearest(x[i] - 0.5);
        const jd_piece *piece = piece_at(pieces, count, x[i] - whole);
        jd_images moved = *images;
        run->kernel->displace_chebyshev(piece->terms, piece->centre + whole, piece->scale, moved.x);
        do
            x[i] = moved.x[i];
        while (++i < JD_LANES && jd_piece_holds(piece, x[i] - whole));
        kick = jd_min(kick, piece->kick);
    }
    jd_images_add_kick(images, before, kick);
    return jd_run_spend(run, work);
}
