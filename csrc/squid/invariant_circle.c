/* The invariant circle of the period map, by Hadamard's graph transform.
 *
 * A closed curve along which both phases rise is a graph of the gap over the mean phase. The flow
 * preserves order, so its image is such a graph too; and the flow shrinks areas, so the images close
 * in on an invariant one. Each is held in Chebyshev pieces, as narrow as it needs them.
 *
 * The last image need not be exact. If it is within a kick of the curve before it, then an orbit of
 * the circle map is one of the loop with a small push in each beat, and lies between true orbits at
 * the biases j - tol and j + tol. */
#include "squid/invariant_circle.h"

#include "base/bracket.h"
#include <stdio.h>
#include <stdlib.h>

enum { LAST = JD_LAST_LANE };
/* Of tol, for the stepper's estimate, which overstates its error several times. Of the kick, for the
 * distance between the last two curves; and the last terms of a piece's gap count this many times
 * as much as those of its mean phase, to leave room for that. They are chosen, and
 * scripts/cross_check_squid.py checks their sum. */
static const double STEPPER_SHARE = 0.5, DEFECT_SHARE = 0.3, GAP_FACTOR = 2;
/* An early curve is fitted only to this share of its likely distance from the invariant one, and at
 * worst to the second number. Its errors then fade as fast as that distance does. */
static const double EARLY_SHARE = 0.03, LOOSEST_TOL = 1e-5;
/* Rounding blurs a distance between two orbits that is below this. */
static const double LEAST_DISTANCE = 1e-13;
/* A curve that needs more pieces, or more images than so many for each time that the gap takes to
 * relax, is given up. Both are over ten times what scripts/cross_check_squid.py meets. */
enum { MOST_PIECES = 1 << 14, MOST_IMAGES = 400 };

/* The image of a piece. */
typedef struct arc {
    double mean[JD_LANES];  /* at its nodes */
    double kick[LAST];      /* between them */
    double terms[JD_LANES]; /* of the gap, in the piece's variable */
} arc;

static jd_piece *pieces_of(const jd_circle *circle) { return (void *)circle->pieces.data; }
static arc *arcs_of(const jd_circle *circle) { return (void *)circle->arcs.data; }

/* Clenshaw's recurrence. */
static double sum_at(const double *terms, double u) {
    double first = 0, second = 0;
    for (int k = LAST; k > 0; k--) {
        const double next = 2 * u * first + (terms[k] - second);
        second = first;
        first = next;
    }
    return u * first + (terms[0] - second);
}

/* The gap of the curve at a mean phase. `kick` gets that with which orbits arrive there. */
static double gap_at(const jd_circle *circle, const jd_chebyshev *tables, double mean,
                     double *kick) {
    *kick = 0;
    if (!circle->count)
        return circle->level;
    const arc *own = arcs_of(circle);
    mean -= floor(mean - own->mean[0]);
    for (size_t count = circle->count; count > 1; count -= count / 2)
        own += own[count / 2].mean[0] <= mean ? count / 2 : 0;
    int i = 0;
    while (i < LAST - 1 && own->mean[i + 1] <= mean)
        i++;
    *kick = own->kick[i];
    /* The start that ends there. Pieces meet only to within their errors, so there may be none. */
    const jd_piece *piece = pieces_of(circle) + (own - arcs_of(circle));
    jd_bracket b = {.at = {2 * tables->node[i] - 1, 2 * tables->node[i + 1] - 1},
                    .value = {own->mean[i] - mean, own->mean[i + 1] - mean}};
    double u = b.at[b.value[0] <= 0], miss = b.value[0] <= 0 && b.value[1] > 0 ? 1 : 0;
    while (fabs(miss) > 0.003 * *kick + JD_MAP_NOISE && b.trials < 10 * JD_TRIALS_TO_HALVE) {
        u = jd_bracket_next(&b, 0);
        miss = piece->centre + u / piece->scale + sum_at(piece->terms, u) - mean;
        jd_bracket_update(&b, u, miss);
    }
    return sum_at(own->terms, u);
}

/* One application of the flow to a curve. */
typedef struct transform {
    const jd_driven_loop *d;
    const jd_circle *from;
    jd_circle *to;
    double duration; /* up to the start of a beat */
    double tol;
    double defect; /* the greatest distance between the curves, in kicks */
} transform;

/* The distance from lane i to the next. */
static double spacing(const jd_flow *flow, int i) {
    return (flow->turns[i + 1] - flow->turns[i]) + (flow->step.y[i + 1] - flow->step.y[i]);
}

/* Runs the lanes. A change of the bias pushes an orbit all along its way, and the flow magnifies
 * each push as it does the distance to the next lane, which gives `kick`. */
static bool run_lanes(const transform *t, double *kick) {
    jd_flow *flow = t->d->flow;
    double before[LAST];
    jd_flow_start(flow, t->duration < t->d->beat ? -t->duration * t->d->drive.omega : 0);
    for (int i = 0; i < LAST; i++) {
        kick[i] = 0;
        before[i] = spacing(flow, i);
    }
    while (flow->time < t->duration) {
        if (!jd_flow_propose(flow, t->duration))
            return false;
        const double h = flow->reached - flow->time, least = 1 / (1 + h * t->d->loop->steepness);
        jd_flow_accept(flow);
        for (int i = 0; i < LAST; i++) {
            const double now = spacing(flow, i);
            const double gain = jd_min(now, before[i]) > LEAST_DISTANCE ? now / before[i] : least;
            kick[i] = kick[i] * gain + t->tol * h * jd_min(gain, 1);
            before[i] = now;
        }
    }
    return true;
}

/* Finds the image of the piece from `start` over `span`. `judged` gets that piece with the errors
 * of both components, and all that they are allowed. */
static bool map_piece(transform *t, double start, double span, jd_piece *piece, arc *image,
                      jd_piece *judged) {
    const jd_driven_loop *d = t->d;
    const jd_chebyshev *tables = &d->loop->tables.chebyshev;
    const jd_flow *flow = d->flow;
    const jd_images nodes = jd_images_of_nodes(tables, start, span);
    double *y = flow->step.y, brought[JD_LANES];
    for (int i = 0; i < JD_LANES; i++) {
        y[i] = nodes.x[i];
        y[JD_LANES + i] = gap_at(t->from, tables, y[i], brought + i);
    }
    if (!run_lanes(t, image->kick))
        return false;
    if (start == 0)
        t->to->turns = flow->turns[0];
    jd_images images = {.kick = 0};
    for (int i = 0; i < JD_LANES; i++)
        image->mean[i] = images.x[i] = y[i] + (flow->turns[i] - t->to->turns);
    *piece = jd_piece_through(d->run->kernel, tables, start, span, &images);

    /* The curve itself is known only to the kick that its points brought along. */
    const double least = jd_driven_kick(d, t->tol);
    double own = INFINITY, allowed = INFINITY;
    for (int i = 0; i < LAST; i++) {
        const double gain = fabs(images.x[i + 1] - images.x[i]) / (nodes.x[i + 1] - nodes.x[i]);
        image->kick[i] = jd_max(jd_max(image->kick[i], least), piece->kick);
        own = jd_min(own, image->kick[i]);
        allowed = jd_min(allowed, image->kick[i] + gain * jd_min(brought[i], brought[i + 1]));
    }
    piece->kick = own;
    const double missing = jd_chebyshev_fit(tables, d->run->kernel, y + JD_LANES, image->terms);
    *judged = *piece;
    judged->kick = allowed;
    judged->missing = jd_max(piece->missing, GAP_FACTOR * d->loop->gap_weight * missing);
    /* All the starts of so narrow a piece are one, as far as the tolerance can tell. */
    if (span < least / 10 + 10 * JD_MAP_NOISE)
        judged->missing = jd_min(judged->missing, allowed / 100);
    return true;
}

/* Takes in how far the lanes have ended from the curve that they started on. */
static void measure_defect(transform *t, const arc *image) {
    const jd_loop *loop = t->d->loop;
    const double *gap = t->d->flow->step.y + JD_LANES;
    for (int i = 0; i < LAST; i += 2) {
        double kick;
        const double earlier = gap_at(t->from, &loop->tables.chebyshev, image->mean[i], &kick);
        t->defect = jd_max(t->defect, loop->gap_weight * fabs(gap[i] - earlier) /
                                          jd_max(kick, image->kick[i]));
    }
}

static bool apply(transform *t) {
    jd_circle *to = t->to;
    jd_run *run = t->d->run;
    double width = t->from->count ? 2 / pieces_of(t->from)->scale : 0.25;
    to->count = 0;
    for (double start = 0; start < 1;) { /* each pass spends work */
        const size_t room = to->count + 1;
        if (room > MOST_PIECES ||
            !jd_buffer_reserve(run, &to->pieces, room * (sizeof(jd_piece) / sizeof(double))) ||
            !jd_buffer_reserve(run, &to->arcs, room * (sizeof(arc) / sizeof(double))))
            return false;
        const double left = 1 - start, span = width >= left ? left : jd_min(width, left / 2);
        jd_piece judged;
        arc *image = arcs_of(to) + to->count;
        if (!map_piece(t, start, span, pieces_of(to) + to->count, image, &judged))
            return false;
        width = jd_piece_next_width(&judged);
        if (jd_piece_is_good(&judged)) {
            measure_defect(t, image);
            start = span == left ? 1 : start + span;
            to->count++;
        }
    }
    return true;
}

/* Replaces the curve by its image. Returns their distance as a current, or NaN on failure. */
static double advance(jd_circle_map *c, const jd_driven_loop *d, double duration, double tol) {
    const jd_circle spare = c->earlier;
    c->earlier = c->circle;
    c->circle = spare;
    jd_flow_setup(d->flow, d->run, d->loop, d->drive, c->frame.bias, STEPPER_SHARE * tol, true);
    for (size_t i = 0; i < JD_LANES; i++)
        jd_flow_set_lane(d->flow, i, &c->frame);
    transform t = {d, &c->earlier, &c->circle, duration, tol, 0};
    double w0 = d->run->work; /*DBG*/
    const bool done = apply(&t);
    if (getenv("DBG")) printf("j %.12g dur %g tol %.2g pieces %zu defect %.3g work %.3g stiff %d\n", c->frame.bias, duration, tol, c->circle.count, t.defect, d->run->work - w0, d->flow->stiff); /*DBG*/
    return done ? t.defect * tol : NAN;
}

bool jd_circle_map_make(jd_circle_map *c, const jd_driven_loop *d, const jd_loop_bounds *point,
                        double tol, bool warm) {
    const jd_loop *loop = d->loop;
    const double relaxations = loop->relaxation * d->beat, fading = exp(-relaxations);
    /* Where the gap forgets its start within a beat, the end of one suffices for a first curve. */
    const double forgetting = jd_max(log(100 * loop->gap_weight / tol), 3) / loop->relaxation;
    warm &= forgetting >= d->beat;
    double distance = warm ? fabs(point->bias - c->frame.bias) * (1 + loop->inductance) : 1;
    c->frame = jd_loop_frame(loop, point->bias, point->flux, warm ? c->frame.centre : point->gap);
    if (!warm) {
        c->circle.count = 0;
        c->circle.level = point->gap - c->frame.centre;
    }
    if (forgetting < d->beat && isnan(advance(c, d, forgetting, tol)))
        return false;
    distance = forgetting < d->beat ? 0 : distance;

    double accuracy = LOOSEST_TOL;
    for (double images = 0; images < MOST_IMAGES * (1 + 1 / relaxations); images++) {
        accuracy = jd_max(jd_min(accuracy, EARLY_SHARE * fading * distance), tol);
        distance = advance(c, d, d->beat, accuracy);
        if (isnan(distance))
            break;
        if (accuracy == tol && distance <= DEFECT_SHARE * tol) {
            jd_period_map_give(&c->map, pieces_of(&c->circle), c->circle.count, c->circle.turns,
                               jd_driven_kick(d, tol));
            return true;
        }
        distance *= fading;
    }
    return false;
}

void jd_circle_map_free(jd_circle_map *c) {
    jd_buffer_free(&c->circle.pieces);
    jd_buffer_free(&c->circle.arcs);
    jd_buffer_free(&c->earlier.pieces);
    jd_buffer_free(&c->earlier.arcs);
}
