/* A Dormand-Prince step of the density's modes. density_body.h includes this once for each
 * precision: REAL is the type of a number, VECTOR that of ACROSS of them, OP names an operation on
 * vectors, and NAMED a function. It works on single vectors, since a pack is more modes than strong
 * noise needs. */

#define ROW (2 * ACROSS)
#define MODES NAMED(mode_row)

typedef struct MODES {
    VECTOR re, im;
} MODES;

INLINE MODES NAMED(load_row)(const REAL *from) {
    return (MODES){OP(loadu)(from), OP(loadu)(from + ACROSS)};
}

INLINE void NAMED(store_row)(REAL *to, VECTOR re, VECTOR im) {
    OP(storeu)(to, re);
    OP(storeu)(to + ACROSS, im);
}

/* sum + weight a */
INLINE MODES NAMED(add_row)(MODES sum, REAL weight, MODES a) {
    const VECTOR by = OP(set1)(weight);
    return (MODES){OP(fmadd)(by, a.re, sum.re), OP(fmadd)(by, a.im, sum.im)};
}

/* Writes the rows beyond either end of a state of `size` numbers. A lane goes on where the next
 * begins; beyond the last mode are zeros, and u_-n is the conjugate of u_n. */
INLINE void NAMED(continue_rows)(REAL *u, size_t size, size_t harmonics) {
    for (size_t k = 0; k < harmonics * ROW; k += ROW) {
        const MODES from = NAMED(load_row)(u + k);
        NAMED(store_row)(u + size + k, NAMED(lanes_down)(from.re), NAMED(lanes_down)(from.im));
    }
    for (size_t k = ROW; k <= harmonics * ROW; k += ROW) {
        const MODES from = NAMED(load_row)(u + size - k), mirror = NAMED(load_row)(u + k);
        const VECTOR re = NAMED(lanes_up)(from.re, mirror.re);
        NAMED(store_row)(u - k, re, NAMED(lanes_up)(from.im, OP(sub)(OP(set1)(0), mirror.im)));
    }
}

/* The conjugate of (J - centre) u in the row at `u`. */
INLINE MODES NAMED(times_current)(const REAL *u, REAL centre, const REAL *turned,
                                  size_t harmonics) {
    const MODES own = NAMED(load_row)(u);
    MODES sum = {OP(mul)(OP(set1)(-centre), own.re), OP(mul)(OP(set1)(centre), own.im)};
    for (size_t k = 1; k <= harmonics; k++) {
        const VECTOR a = OP(set1)(turned[(2 * k - 2) * JD_LANES]);
        const VECTOR b = OP(set1)(turned[(2 * k - 1) * JD_LANES]);
        const MODES below = NAMED(load_row)(u - k * ROW), above = NAMED(load_row)(u + k * ROW);
        sum.re = OP(fmadd)(a, OP(add)(below.re, above.re), sum.re);
        sum.im = OP(fnmadd)(a, OP(add)(below.im, above.im), sum.im);
        sum.re = OP(fnmadd)(b, OP(sub)(below.im, above.im), sum.re);
        sum.im = OP(fnmadd)(b, OP(sub)(below.re, above.re), sum.im);
    }
    return sum;
}

/* Finds the slopes of a stage, and in the same pass the state for the next, whose weights are 0
 * between stage 0 and `first`. Returns `mean` plus this stage's share of the mean of J - centre,
 * which is in the first lane. */
INLINE_LARGE VECTOR NAMED(density_stage)(const jd_density_model *model, size_t harmonics,
                                         const REAL *restrict turned, int stage, int first,
                                         VECTOR mean) {
    const size_t size = model->size;
    const REAL *restrict y = model->y, *restrict rates = model->rates, *tableau = model->tableau;
    const REAL *restrict weights = tableau + stage * JD_STAGES;
    const REAL centre = (REAL)model->centre;
    REAL *restrict slopes = model->slopes, *u = stage ? model->trial[stage % 2] : model->y;
    REAL *restrict next = stage + 1 < JD_STAGES ? model->trial[(stage + 1) % 2] : model->next;
    /* This keeps the highest modes from becoming subnormal, which is very slow on some CPUs. */
    const VECTOR tiny = OP(set1)((REAL)(sizeof(REAL) < 8 ? 1e-18 : 1e-100));
    NAMED(continue_rows)(u, size, harmonics);
    MODES product = {tiny, tiny};
    for (size_t i = size; i > 0;) {
        i -= ROW;
        REAL *k = slopes + i * JD_STAGES;
        MODES sum = NAMED(load_row)(y + i);
        if (stage)
            sum = NAMED(add_row)(sum, weights[0], NAMED(load_row)(k));
        for (int s = first; s < stage; s++)
            sum = NAMED(add_row)(sum, weights[s], NAMED(load_row)(k + s * ROW));
        product = NAMED(times_current)(u + i, centre, turned + stage, harmonics);
        const VECTOR turning = OP(loadu)(rates + i), growth = OP(loadu)(rates + i + ACROSS);
        const MODES own = NAMED(load_row)(u + i);
        const MODES slope = {OP(fmadd)(turning, product.im, OP(fmadd)(growth, own.re, tiny)),
                             OP(fmadd)(turning, product.re, OP(fmadd)(growth, own.im, tiny))};
        NAMED(store_row)(k + stage * ROW, slope.re, slope.im);
        sum = NAMED(add_row)(sum, weights[stage], slope);
        NAMED(store_row)(next + i, sum.re, sum.im);
    }
    return OP(fmadd)(OP(set1)(tableau[(JD_STAGES - 1) * JD_STAGES + stage]), product.re, mean);
}

/* The stages are written out, so that the sums over their slopes are unrolled. The second number
 * is jd_dop853_first of the next stage. */
INLINE double NAMED(density_stages)(const jd_density_model *model, size_t harmonics,
                                    const REAL *turned) {
    VECTOR mean = OP(set1)(0);
    mean = NAMED(density_stage)(model, harmonics, turned, 0, 1, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 1, 1, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 2, 2, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 3, 2, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 4, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 5, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 6, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 7, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 8, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 9, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 10, 3, mean);
    mean = NAMED(density_stage)(model, harmonics, turned, 11, 5, mean);
    REAL lanes[ACROSS];
    OP(storeu)(lanes, mean);
    return (double)lanes[0];
}

static double NAMED(step_modes)(const jd_density_model *model, const REAL *turned) {
    if (model->current.n == 1)
        return NAMED(density_stages)(model, 1, turned);
    if (model->current.n == 2)
        return NAMED(density_stages)(model, 2, turned);
    return NAMED(density_stages)(model, model->current.n, turned);
}

#undef ROW
#undef MODES
#undef REAL
#undef VECTOR
#undef OP
#undef ACROSS
#undef NAMED
