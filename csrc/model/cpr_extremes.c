/* The global extremes of J, by branch and bound. On a cell of width w the cubic through J and J' at
 * its ends is within w^4 max|J''''| / 384 of J, so no cell that could hold the extreme is dropped,
 * however many near-equal ones there are. */
#include "model/cpr.h"

#include <math.h>

static const double PRECISION = 1e-16; /* that of a double */
enum { CELLS = JD_LANES - 1 };         /* between the samples of one pass over the lanes */

typedef struct search {
    jd_run *run;
    const jd_cpr *cpr;
    double remainder;   /* max|J''''| / 384 */
    jd_extreme best[2]; /* the greatest J, and the greatest -J */
} search;

typedef struct samples {
    double x[JD_LANES], value[JD_LANES], slope[JD_LANES];
    double width; /* of a cell */
} samples;

static bool sample(search *s, double start, double span, samples *at) {
    at->width = span / CELLS;
    for (int i = 0; i < JD_LANES; i++)
        at->x[i] = start + i * at->width;
    const jd_kernel *kernel = s->run->kernel;
    if (s->cpr->table.cells)
        kernel->look_up(&s->cpr->table, JD_LANES, at->x, at->value, at->slope);
    else {
        kernel->series(&s->cpr->current, JD_LANES, at->x, at->value);
        kernel->series(&s->cpr->slope, JD_LANES, at->x, at->slope);
    }
    for (int i = 0; i < JD_LANES; i++) {
        if (at->value[i] > s->best[0].value)
            s->best[0] = (jd_extreme){at->value[i], at->x[i]};
        if (-at->value[i] > s->best[1].value)
            s->best[1] = (jd_extreme){-at->value[i], at->x[i]};
    }
    return jd_run_spend(s->run, 2 * JD_LANES * (JD_EVALUATION_WORK + (double)s->cpr->current.n));
}

/* The recursion ends when the remainder is below PRECISION: eight levels at the most. */
static bool refine(search *s, const samples *at, int side) {
    const double sign = side ? -1 : 1, w = at->width;
    const double doubt = s->remainder * w * w * w * w;
    for (int i = 0; i < CELLS; i++) {
        const double a = sign * at->value[i], b = sign * at->value[i + 1];
        const double rise_a = sign * w * at->slope[i], rise_b = sign * w * at->slope[i + 1];
        /* A cubic lies below its Bezier points, which is quick to check. */
        const double hull = jd_max(jd_max(a, b), jd_max(a + rise_a / 3, b - rise_b / 3));
        if (hull + doubt <= s->best[side].value)
            continue;
        const jd_extreme top = jd_cubic_maximum(a, rise_a, b, rise_b);
        if (top.value - doubt > s->best[side].value)
            s->best[side] = (jd_extreme){top.value - doubt, at->x[i] + top.x * w};
        if (doubt > PRECISION && top.value + doubt > s->best[side].value) {
            samples finer;
            if (!sample(s, at->x[i], w, &finer) || !refine(s, &finer, side))
                return false;
        }
    }
    return true;
}

bool jd_cpr_find_extremes(jd_run *run, jd_cpr *cpr) {
    search s = {run, cpr, 0, {{-INFINITY, 0}, {-INFINITY, 0}}};
    for (size_t k = 1; k <= cpr->current.n; k++) {
        const double rate = JD_TWO_PI * (double)k;
        s.remainder += cpr->size[k - 1] * rate * rate * rate * rate / 384;
    }
    /* A span of 15 cells serves four strong harmonics. With more spans than one, a first pass over
     * the whole turn gives the bound that prunes. Neither number affects the result. */
    const size_t spans = (jd_cpr_harmonics(cpr, 1e-3) + 3) / 4;
    for (int pass = spans > 1 ? 0 : 1; pass < 2; pass++)
        for (size_t i = 0; i < spans; i++) {
            samples at;
            if (!sample(&s, (double)i / (double)spans, 1 / (double)spans, &at))
                return false;
            if (pass == 1 && !(refine(&s, &at, 0) && refine(&s, &at, 1)))
                return false;
        }
    cpr->greatest = s.best[0];
    cpr->least = (jd_extreme){-s.best[1].value, s.best[1].x};
    return true;
}
