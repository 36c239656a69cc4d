/* The Fokker-Planck equation in Fourier modes, with one mode in each lane. kernel.h gives the
 * equation. */

static void turn_frame(const jd_density_model *model, const double *shift, double *turned) {
    const jd_series current = model->current;
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const angle first = sincos_turns(load(shift + i));
        angle at = first;
        for (size_t k = 0; k < current.n; k++) {
            const pack sine = all(current.sine[k] / 2), cosine = all(current.cosine[k] / 2);
            double *to = turned + 2 * k * JD_LANES + i;
            store(to, madd(cosine, at.cosine, mul(sine, at.sine)));
            store(to + JD_LANES, nmadd(sine, at.cosine, mul(cosine, at.sine)));
            at = (angle){madd(at.sine, first.cosine, mul(at.cosine, first.sine)),
                         nmadd(at.sine, first.sine, mul(at.cosine, first.cosine))};
        }
    }
}

/* One row of modes. This works on single vectors, since a pack is more modes than strong noise
 * needs. */
typedef struct mode_row {
    native re, im;
} mode_row;

enum { ROW = 2 * WIDTH };

INLINE mode_row load_row(const double *from) {
    return (mode_row){NATIVE(loadu)(from), NATIVE(loadu)(from + WIDTH)};
}

INLINE void store_row(double *to, mode_row a) {
    NATIVE(storeu)(to, a.re);
    NATIVE(storeu)(to + WIDTH, a.im);
}

/* sum + weight a */
INLINE mode_row add_row(mode_row sum, double weight, mode_row a) {
    const native by = NATIVE(set1)(weight);
    return (mode_row){NATIVE(fmadd)(by, a.re, sum.re), NATIVE(fmadd)(by, a.im, sum.im)};
}

/* Writes the rows beyond either end of a state of `size` numbers. A lane goes on where the next
 * begins; beyond the last mode are zeros, and u_-n is the conjugate of u_n. */
INLINE void continue_rows(double *u, size_t size, size_t harmonics) {
    for (size_t k = 0; k < harmonics * ROW; k += ROW) {
        const mode_row from = load_row(u + k);
        store_row(u + size + k, (mode_row){lanes_down(from.re), lanes_down(from.im)});
    }
    for (size_t k = ROW; k <= harmonics * ROW; k += ROW) {
        const mode_row from = load_row(u + size - k), mirror = load_row(u + k);
        const native conjugate = NATIVE(sub)(NATIVE(set1)(0), mirror.im);
        store_row(u - k, (mode_row){lanes_up(from.re, mirror.re), lanes_up(from.im, conjugate)});
    }
}

/* The conjugate of (J - centre) u in the row at `u`. */
INLINE mode_row times_current(const double *u, double centre, const double *turned,
                              size_t harmonics) {
    const mode_row own = load_row(u);
    mode_row sum = {NATIVE(mul)(NATIVE(set1)(-centre), own.re),
                    NATIVE(mul)(NATIVE(set1)(centre), own.im)};
    for (size_t k = 1; k <= harmonics; k++) {
        const native a = NATIVE(set1)(turned[(2 * k - 2) * JD_LANES]);
        const native b = NATIVE(set1)(turned[(2 * k - 1) * JD_LANES]);
        const mode_row below = load_row(u - k * ROW), above = load_row(u + k * ROW);
        sum.re = NATIVE(fmadd)(a, NATIVE(add)(below.re, above.re), sum.re);
        sum.im = NATIVE(fnmadd)(a, NATIVE(add)(below.im, above.im), sum.im);
        sum.re = NATIVE(fnmadd)(b, NATIVE(sub)(below.im, above.im), sum.re);
        sum.im = NATIVE(fnmadd)(b, NATIVE(sub)(below.re, above.re), sum.im);
    }
    return sum;
}

/* Finds the slopes of a stage, and in the same pass the state for the next: that is `y` plus the
 * slopes of stage 0 and of those from `first` on, with these weights. Returns the mean of J -
 * centre in its first lane. */
INLINE native density_stage(const jd_density_model *model, size_t harmonics,
                            const double *restrict turned, int stage, int first,
                            const double *restrict weights) {
    const size_t size = model->size;
    const double centre = model->centre, *restrict y = model->y, *restrict rates = model->rates;
    double *restrict slopes = model->slopes;
    double *restrict u = stage ? model->trial[stage % 2] : model->y;
    double *next = stage + 1 < JD_STAGES ? model->trial[(stage + 1) % 2] : model->next;
    continue_rows(u, size, harmonics);
    mode_row product = {NATIVE(set1)(0), NATIVE(set1)(0)};
    for (size_t i = size; i > 0;) {
        i -= ROW;
        double *k = slopes + i * JD_STAGES;
        mode_row sum = load_row(y + i);
        if (stage)
            sum = add_row(sum, weights[0], load_row(k));
        for (int s = first; s < stage; s++)
            sum = add_row(sum, weights[s], load_row(k + s * ROW));
        product = times_current(u + i, centre, turned + stage, harmonics);
        const native turning = NATIVE(loadu)(rates + i), growth = NATIVE(loadu)(rates + i + WIDTH);
        const mode_row own = load_row(u + i);
        const mode_row slope = {NATIVE(fmadd)(turning, product.im, NATIVE(mul)(growth, own.re)),
                                NATIVE(fmadd)(turning, product.re, NATIVE(mul)(growth, own.im))};
        store_row(k + stage * ROW, slope);
        store_row(next + i, add_row(sum, weights[stage], slope));
    }
    return product.re;
}

/* The stages are written out, so that the sums over their slopes are unrolled. */
INLINE double density_stages(const jd_density_model *model, size_t harmonics,
                             const double *turned) {
    native mean = NATIVE(set1)(0);
#define STAGE(s, first)                                                                            \
    mean = NATIVE(fmadd)(NATIVE(set1)(jd_dop853_a[JD_STAGES][s]),                                  \
                         density_stage(model, harmonics, turned, s, first, jd_dop853_a[s + 1]),    \
                         mean);
    STAGE(0, 1)
    STAGE(1, 1)
    STAGE(2, 2) STAGE(3, 2) STAGE(4, 3) STAGE(5, 3) STAGE(6, 3) STAGE(7, 3) STAGE(8, 3) STAGE(9, 3)
        STAGE(10, 3) STAGE(11, JD_FIRST_WEIGHTED)
#undef STAGE
            double lanes[WIDTH];
    NATIVE(storeu)(lanes, mean);
    return lanes[0];
}

static double density_step(const jd_density_model *model, const double *turned) {
    if (model->current.n == 1)
        return density_stages(model, 1, turned);
    if (model->current.n == 2)
        return density_stages(model, 2, turned);
    return density_stages(model, model->current.n, turned);
}

static double dot(size_t n, const double *a, const double *b) {
    pack sum = all(0);
    for (size_t i = 0; i < n; i += PACK)
        sum = madd(load(a + i), load(b + i), sum);
    return lane_sum(sum);
}

static void add_multiple(size_t n, double factor, const double *a, double *sum) {
    for (size_t i = 0; i < n; i += PACK)
        store(sum + i, madd(all(factor), load(a + i), load(sum + i)));
}
