/* Replaces costly return maps by Chebyshev interpolants, on all of their domain or in pieces. */
#include "overdamped/return_map.h"

#include <math.h>

/* The search starts where the last one ended, since lanes move on by little. */
const jd_piece *jd_return_map_piece(const jd_renormalisation *r, jd_return_map *f, double a,
                                    double b) {
    if (f->kind == JD_FITTED)
        return &f->fit;
    for (size_t tried = 0; tried < f->pieces; tried++) {
        const jd_piece *piece = &r->piece[f->first_piece + f->last_used];
        if (jd_piece_holds(piece, a) && jd_piece_holds(piece, b))
            return piece;
        f->last_used = f->last_used + 1 < f->pieces ? f->last_used + 1 : 0;
    }
    return NULL;
}

bool jd_return_map_apply(const jd_renormalisation *r, jd_return_map *f, jd_images *images) {
    const jd_piece *piece = jd_return_map_piece(r, f, images->x[0], images->x[JD_LAST_LANE]);
    if (piece)
        return jd_piece_apply(r->run, piece, images);
    if (f->kind == JD_TURN_BACK) {
        jd_images_shift(images, -1);
        return true;
    }
    if (f->kind == JD_PERIOD) {
        jd_images_shift(images, r->origin);
        const bool applied = jd_period_map_apply(r->period, r->run, images);
        jd_images_shift(images, -r->origin - r->whole);
        return applied;
    }
    for (int64_t k = 0; k <= f->repeats; k++)
        if (!jd_return_map_apply(r, k ? f - 1 : f - 2, images))
            return false;
    return true;
}

void jd_return_map_fit(jd_renormalisation *r, jd_return_map *f, double start, double span,
                       const jd_images *images, bool whole_domain) {
    const jd_piece piece = jd_piece_through(r->run->kernel, r->tables, start, span, images);
    f->width = jd_piece_next_width(&piece);
    if (!jd_piece_is_good(&piece))
        return;
    if (whole_domain) {
        f->kind = JD_FITTED;
        f->fit = piece;
    } else if (r->pieces < JD_MOST_PIECES) {
        f->first_piece = r->pieces - f->pieces;
        f->last_used = f->pieces++;
        r->piece[r->pieces++] = piece;
    } else if (f->pieces) {
        r->piece[f->first_piece + f->last_used] = piece;
    }
}
