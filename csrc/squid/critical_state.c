/* Critical currents by branch and bound inside Newton's method.
 *
 * Call the arm of the greater inductance the first, and its phase x. In a static state at the bias
 * j, the flux condition gives the other phase explicitly, y = x + L first(x) - L_second j -+ flux.
 * So static states exist for as long as the greatest value over x of
 *
 *     h(x) = first(x) + second(y)
 *
 * reaches j. One turn of x passes through every fluxoid branch, and that maximum is found globally,
 * as in model/cpr_extremes.c. It rises with j by at most L_second / L, which is at most a half. So
 * its excess over j has one root, which is no further away than twice the excess. */
#include "squid/critical_state.h"

#include <math.h>

/* Of a maximum and of the root: a few times the rounding of a sum of sines, and ten times that. */
static const double FINEST = 1e-14, ROOT_PRECISION = 1e-13;
/* Newton's method leaves an error of about the square of the excess, so a maximum is wanted only to
 * this share of that square. It affects only speed. */
static const double SQUARE_SHARE = 0.03;
/* Of `climb`: its first window, in cells of the search, and its rounds. They affect only speed. */
enum { FIRST_WINDOW = 8, MOST_CLIMBS = 6 };
enum { CELLS = JD_LANES - 1, MOST_ROUNDS = 120 /* at least every second halves the bracket */ };

/* Currents and their slopes are multiplied by `side`, so that both sides seek a maximum. */
typedef struct search {
    jd_run *run;
    const jd_arm *first, *second;
    double inductance, side;
    double level;     /* the bias */
    double shift;     /* y = x + L first(x) - shift */
    double ceiling;   /* the greatest current of the second junction */
    jd_extreme best;  /* of h */
    double stiffness; /* the second junction's slope there */
    double width;     /* of the cell in which it was found */
    double flux;      /* with the sign that it has in the shift */
} search;

typedef struct samples {
    double x[JD_LANES], first[JD_LANES], first_slope[JD_LANES];
    double y[JD_LANES], pace[JD_LANES], second_slope[JD_LANES]; /* the pace is dy/dx */
    double h[JD_LANES], slope[JD_LANES];
    double width; /* of a cell */
} samples;

static bool sample(search *s, double start, double span, samples *at) {
    const double side = s->side, inductance = s->inductance, shift = s->shift;
    const double width = at->width = span / CELLS;
    for (int i = 0; i < JD_LANES; i++)
        at->x[i] = start + i * width;
    double work = jd_arm_evaluate(s->run->kernel, s->first, at->x, at->first, at->first_slope);
    for (int i = 0; i < JD_LANES; i++) {
        at->y[i] = at->x[i] + inductance * at->first[i] - shift;
        at->pace[i] = 1 + inductance * at->first_slope[i];
    }
    work += jd_arm_evaluate(s->run->kernel, s->second, at->y, at->h, at->second_slope);
    for (int i = 0; i < JD_LANES; i++) {
        at->h[i] = side * (at->first[i] + at->h[i]);
        at->slope[i] = side * (at->first_slope[i] + at->second_slope[i] * at->pace[i]);
        at->first[i] *= side;
        at->first_slope[i] *= side;
    }
    for (int i = 0; i < JD_LANES; i++)
        if (at->h[i] > s->best.value) {
            s->best = (jd_extreme){at->h[i], at->x[i]};
            s->stiffness = at->second_slope[i];
            s->width = width;
        }
    return jd_run_spend(s->run, work);
}

/* By how much a value must beat the best to matter. */
static double precision(const search *s) {
    const double excess = jd_min(fabs(s->best.value - s->level), 0.1);
    return jd_max(SQUARE_SHARE * excess * excess, FINEST);
}

/* A cubic lies below its Bezier points. */
static double hull(const double *value, const double *slope, double w) {
    return jd_max(jd_max(value[0], value[1]),
                  jd_max(value[0] + w / 3 * slope[0], value[1] - w / 3 * slope[1]));
}

/* How far h can be from its cubic in cell i: w^4 / 384 times a bound on its fourth derivative,
 * which Faa di Bruno's formula gives. */
static double doubt_of(const search *s, const samples *at, int i) {
    const double *f = s->first->bound, *g = s->second->bound, w = at->width, l = s->inductance;
    const double y2 = l * f[2], y3 = l * f[3], y4 = l * f[4];
    const double y1 = jd_max(fabs(at->pace[i]), fabs(at->pace[i + 1])) + y3 * w * w / 8;
    const double fourth = f[4] + (g[4] * y1 * y1 + 6 * g[3] * y2) * y1 * y1 +
                          g[2] * (3 * y2 * y2 + 4 * y1 * y3) + g[1] * y4;
    return fourth * (w * w * w * w / 384);
}

static jd_extreme cubic_top(const samples *at, int i) {
    const double w = at->width;
    return jd_cubic_maximum(at->h[i], w * at->slope[i], at->h[i + 1], w * at->slope[i + 1]);
}

/* Takes a point within cell i as the best. */
static void take(search *s, const samples *at, int i, double share, double value) {
    s->best = (jd_extreme){value, at->x[i] + share * at->width};
    s->stiffness = (1 - share) * at->second_slope[i] + share * at->second_slope[i + 1];
    s->width = at->width;
}

/* Visits the cells that could beat the best value, the most promising first. The doubt falls as the
 * fourth power of the width, and the recursion ends when it is below the precision. */
static bool refine(search *s, const samples *at) {
    const double w = at->width, own_doubt = s->first->bound[4] * (w * w * w * w / 384);
    double bound[CELLS], doubt[CELLS];
    for (int i = 0; i < CELLS; i++) {
        doubt[i] = doubt_of(s, at, i);
        /* At a large inductance h oscillates fast, but matters only near the first arm's peak. */
        bound[i] = jd_min(hull(at->h + i, at->slope + i, w) + doubt[i],
                          hull(at->first + i, at->first_slope + i, w) + own_doubt + s->ceiling);
    }
    for (int visited = 0; visited < CELLS; visited++) {
        int i = 0;
        for (int k = 1; k < CELLS; k++)
            i = bound[k] > bound[i] ? k : i;
        if (bound[i] <= s->best.value + precision(s))
            break;
        bound[i] = -INFINITY;
        const jd_extreme top = cubic_top(at, i);
        if (top.value - doubt[i] > s->best.value)
            take(s, at, i, top.x, top.value - doubt[i]);
        samples finer;
        if (top.value + doubt[i] > s->best.value + precision(s) &&
            !(sample(s, at->x[i], w, &finer) && refine(s, &finer)))
            return false;
    }
    return true;
}

static void set_level(search *s, double level, double least) {
    s->level = level;
    s->shift = s->side * s->second->inductance * level + s->flux;
    s->best.value = least;
}

static double newton_step(const search *s) {
    return (s->best.value - s->level) / jd_max(1 + s->second->inductance * s->stiffness, 0.5);
}

/* Whether the root is known after this step, even if the maximum changes branch within it. */
static bool is_last(const search *s, double step) {
    return fabs(step) * s->second->inductance * s->second->bound[1] <= ROOT_PRECISION;
}

/* Improves a guess at the root by following the present maximum alone, in ever narrower windows.
 * That is far cheaper than a search of the turn, and mostly leaves only one more to be made. */
static double climb(search *s, double root) {
    double span = jd_min(FIRST_WINDOW * s->width, 0.25);
    for (int round = 0; round < MOST_CLIMBS; round++) {
        samples at;
        set_level(s, root, -INFINITY);
        const double centre = s->best.x;
        if (!sample(s, centre - span / 2, span, &at))
            break;
        int i = (int)jd_min(jd_nearest((s->best.x - at.x[0]) / at.width), CELLS);
        i -= at.slope[i] < 0;
        if (i < 0 || i == CELLS) { /* the maximum has left the window */
            span *= 4;
            continue;
        }
        const jd_extreme top = cubic_top(&at, i);
        take(s, &at, i, top.x, top.value);
        const double step = newton_step(s);
        root += step;
        if (step * step < FINEST && doubt_of(s, &at, i) < FINEST)
            break;
        span = jd_min(span, jd_max(at.width, 2 * fabs(s->best.x - centre)));
    }
    return root;
}

static double peak(const jd_arm *arm, double side) {
    return side > 0 ? arm->greatest : -arm->least;
}

bool jd_loop_critical_state(jd_run *run, const jd_loop *loop, double flux, double side,
                            jd_critical_state *state) {
    const bool a_first = loop->a.inductance >= loop->b.inductance;
    search s = {.run = run,
                .first = a_first ? &loop->a : &loop->b,
                .second = a_first ? &loop->b : &loop->a,
                .inductance = loop->inductance,
                .side = side,
                .flux = a_first ? flux : -flux,
                .width = 1};
    s.ceiling = peak(s.second, side);
    const double both = peak(s.first, side) + s.ceiling;
    /* Taking the current 1 / L off the first arm's peak moves y by more than a turn, and so through
     * the second arm's peak. */
    const double least = both - 1 / jd_max(loop->inductance, 1e-3) - ROOT_PRECISION;
    double low = jd_max(least, -both - loop->a.bound[0] - loop->b.bound[0]), high = both;
    double before = INFINITY, root = jd_max(0.25 * low + 0.75 * high, both / 2);
    samples at;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        set_level(&s, root, least);
        if (!sample(&s, 0, 1, &at) || !refine(&s, &at))
            return false;
        const double excess = s.best.value - s.level;
        const double step = newton_step(&s);
        root = s.level + step;
        if (is_last(&s, step) && precision(&s) <= ROOT_PRECISION)
            break;
        low = jd_max(low, s.level + jd_min(2 * excess, 0));
        high = jd_min(high, s.level + jd_max(2 * (excess + precision(&s)), 0));
        if (high - low <= ROOT_PRECISION)
            break;
        root = climb(&s, root);
        /* Where the maximum changes branch it has a kink, at which Newton's method can cycle. */
        if (!(root >= low && root <= high) || fabs(step) > before / 2)
            root = (low + high) / 2;
        before = fabs(step);
    }
    if (!sample(&s, s.best.x, 0, &at))
        return false;
    const double own = side * at.first[0];
    *state = a_first ? (jd_critical_state){side, side * root, at.x[0], at.y[0], own}
                     : (jd_critical_state){side, side * root, at.y[0], at.x[0], side * root - own};
    return true;
}
