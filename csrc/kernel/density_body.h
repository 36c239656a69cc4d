/* The Fokker-Planck equation in Fourier modes, with one mode in each lane. kernel.h gives the
 * equation. */

static void turn_frame(jd_density_model *model, const double *shift) {
    const jd_series current = model->current;
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const angle first = sincos_turns(load(shift + i));
        angle at = first;
        for (size_t k = 0; k < current.n; k++) {
            const pack sine = all(current.sine[k] / 2), cosine = all(current.cosine[k] / 2);
            double *to = model->turned + 2 * k * JD_LANES + i;
            store(to, madd(cosine, at.cosine, mul(sine, at.sine)));
            store(to + JD_LANES, nmadd(sine, at.cosine, mul(cosine, at.sine)));
            at = (angle){madd(at.sine, first.cosine, mul(at.cosine, first.sine)),
                         nmadd(at.sine, first.sine, mul(at.cosine, first.cosine))};
        }
    }
}

/* The derivative of the modes from `first` to `end`, whose neighbours can be read in `real` and
 * `imaginary`. This works on single vectors, since a pack is more modes than strong noise needs. */
INLINE void banded_run(const jd_density_model *model, size_t harmonics, const double *turned,
                       const double *real, const double *imaginary, size_t first, size_t end,
                       double *restrict f) {
    const size_t room = model->system.lanes / 2;
    const double *gain = model->gain, *growth = model->growth;
    const native mean = NATIVE(set1)(-model->centre), zero = NATIVE(set1)(0);
    for (size_t n = first; n < end; n += WIDTH) {
        const native re = NATIVE(loadu)(real + n), im = NATIVE(loadu)(imaginary + n);
        /* The real part of (J - centre) u, and minus its imaginary part. */
        native sum_re = NATIVE(mul)(mean, re), sum_im = NATIVE(fnmadd)(mean, im, zero);
        for (size_t k = 1; k <= harmonics; k++) {
            const native a = NATIVE(set1)(turned[(2 * k - 2) * JD_LANES]);
            const native b = NATIVE(set1)(turned[(2 * k - 1) * JD_LANES]);
            const native re_below = NATIVE(loadu)(real + n - k);
            const native re_above = NATIVE(loadu)(real + n + k);
            const native im_below = NATIVE(loadu)(imaginary + n - k);
            const native im_above = NATIVE(loadu)(imaginary + n + k);
            sum_re = NATIVE(fmadd)(a, NATIVE(add)(re_below, re_above), sum_re);
            sum_im = NATIVE(fnmadd)(a, NATIVE(add)(im_below, im_above), sum_im);
            sum_re = NATIVE(fnmadd)(b, NATIVE(sub)(im_below, im_above), sum_re);
            sum_im = NATIVE(fnmadd)(b, NATIVE(sub)(re_below, re_above), sum_im);
        }
        const native by = NATIVE(loadu)(gain + n), rate = NATIVE(loadu)(growth + n);
        NATIVE(storeu)(f + n, NATIVE(fmadd)(by, sum_im, NATIVE(mul)(rate, re)));
        NATIVE(storeu)(f + room + n, NATIVE(fmadd)(by, sum_re, NATIVE(mul)(rate, im)));
    }
}

/* The modes near either end have neighbours that the state lacks, so they are read from a padded
 * copy. The others go first, which gives that copy the time to reach the cache. */
INLINE void banded_modes(const jd_density_model *model, size_t harmonics, int stage,
                         const double *y, double *f) {
    const size_t room = model->system.lanes / 2, edge = (harmonics / WIDTH + 1) * WIDTH;
    const size_t low = edge < room ? edge : room, high = 2 * edge < room ? room - edge : low;
    const double *turned = model->turned + stage;
    double *real = model->real, *imaginary = model->imaginary;
    for (size_t n = 0; n < 2 * edge && n < room; n += WIDTH) {
        const size_t last = room - WIDTH - n;
        NATIVE(storeu)(real + n, NATIVE(loadu)(y + n));
        NATIVE(storeu)(imaginary + n, NATIVE(loadu)(y + room + n));
        NATIVE(storeu)(real + last, NATIVE(loadu)(y + last));
        NATIVE(storeu)(imaginary + last, NATIVE(loadu)(y + room + last));
    }
    imaginary[0] = 0;
    for (size_t k = 1; k <= harmonics && k < room; k++) {
        *(real - k) = y[k];
        *(imaginary - k) = -y[room + k];
    }
    banded_run(model, harmonics, turned, y, y + room, low, high, f);
    banded_run(model, harmonics, turned, real, imaginary, high, room, f);
    banded_run(model, harmonics, turned, real, imaginary, 0, low, f);
}

static void density_derivative(const jd_system *system, int stage, const double *y, double *f) {
    const jd_density_model *model = (const jd_density_model *)system;
    if (model->current.n == 1)
        banded_modes(model, 1, stage, y, f);
    else if (model->current.n == 2)
        banded_modes(model, 2, stage, y, f);
    else
        banded_modes(model, model->current.n, stage, y, f);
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
