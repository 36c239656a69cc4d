/* Replaces costly return maps by Chebyshev interpolants, on all of their domain or in pieces. */
#include "overdamped/return_map.h"

#include <math.h>

/* Of the period map's kick, for the last terms of a fit. Larger saves levels of renormalisation. It
 * is chosen, and the accuracy tests check the sum of all errors. */
static const double FIT_SHARE = 0.6;

static bool holds(const jd_piece *piece, double x) {
    return fabs((x - piece->centre) * piece->scale) <= 1 + 1e-9;
}

/* The search starts where the last one ended, since lanes move on by little. */
static const jd_piece *find_piece(const jd_renormalisation *r, jd_return_map *f, double a,
                                  double b) {
    if (f->kind == JD_FITTED)
        return &f->fit;
    for (size_t tried = 0; tried < f->pieces; tried++) {
        const jd_piece *piece = &r->piece[f->first_piece + f->last_used];
        if (holds(piece, a) && holds(piece, b))
            return piece;
        f->last_used = f->last_used + 1 < f->pieces ? f->last_used + 1 : 0;
    }
    return NULL;
}

bool jd_return_map_is_cheap(const jd_renormalisation *r, jd_return_map *f, double a, double b) {
    return find_piece(r, f, a, b) != NULL;
}

static void shift(double *x, double by) {
    for (int i = 0; i < JD_LANES; i++)
        x[i] += by;
}

bool jd_return_map_apply(const jd_renormalisation *r, jd_return_map *f, double *x) {
    const jd_kernel *kernel = r->run->kernel;
    const jd_piece *piece = find_piece(r, f, x[0], x[JD_LAST_LANE]);
    if (piece) {
        kernel->displace_chebyshev(piece->terms, piece->centre, piece->scale, x);
        return jd_run_spend(r->run, JD_LANES * JD_EVALUATION_WORK);
    }
    if (f->kind == JD_TURN_BACK) {
        shift(x, -1);
        return true;
    }
    if (f->kind == JD_PERIOD) {
        shift(x, r->origin);
        jd_period_map_apply(r->period, kernel, x);
        shift(x, -r->origin - r->whole);
        return jd_run_spend(r->run, r->period->work);
    }
    for (int64_t k = 0; k <= f->repeats; k++)
        if (!jd_return_map_apply(r, k ? f - 1 : f - 2, x))
            return false;
    return true;
}

/* A change of the bias kicks the orbit in every period, and the kicks add up. The images of a map's
 * domain are disjoint, so on average they are no longer than 1 / q, and a kick in one reaches the
 * last, of length `image`, multiplied by at least q * image. */
static double allowed_error(const jd_renormalisation *r, const jd_return_map *f, double image) {
    const double q = (double)f->order.q;
    return jd_max(FIT_SHARE * r->period->kick, 4 * JD_MAP_NOISE) * jd_max(1, q * q * image);
}

void jd_return_map_fit(jd_renormalisation *r, jd_return_map *f, double start, double span,
                       const double *images, bool whole_domain) {
    jd_piece piece = {start + span / 2, 2 / span, {0}};
    double moved[JD_LANES];
    jd_chebyshev_nodes(r->tables, start, span, moved);
    for (int i = 0; i < JD_LANES; i++)
        moved[i] = images[i] - moved[i];
    const double missing = jd_chebyshev_fit(r->tables, r->run->kernel, moved, piece.terms);
    const double allowed = allowed_error(r, f, fabs(images[JD_LAST_LANE] - images[0]));
    /* The error grows as about the eighth power of the width. Aim low, as a failure is wasted. */
    const double room = sqrt(sqrt(sqrt(allowed / (missing + 1e-300))));
    f->width = fabs(span) * jd_min(jd_max(0.85 * room, 0.25), 1.7);
    if (!(missing <= allowed))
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
