/* Applying and judging fitted circle maps, and sums over lanes. */

static void displace(const jd_series *series, double shift, double *x) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const angle at = sincos_turns(load(x + i));
        store(x + i, sub(load(x + i), less_shared_series(all(-shift), series, series->n, at)));
    }
}

static void displace_chebyshev(const double *terms, double centre, double stretch, double *x) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const pack u = mul(sub(load(x + i), all(centre)), all(stretch));
        const recurrence b = clenshaw(terms + 1, JD_LANES - 1, false, add(u, u));
        store(x + i, add(load(x + i), madd(u, b.first, sub(all(terms[0]), b.second))));
    }
}

static void transform(const double *matrix, const double *in, double *out) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        pack sum = all(0);
        for (size_t column = 0; column < JD_LANES; column++)
            sum = madd(load(matrix + column * JD_LANES + i), all(in[column]), sum);
        store(out + i, sum);
    }
}

/* exp(a) - 1, to 1e-13 for |a| < 4: Taylor's series at a / 64, then six doublings. A map that is
 * any steeper fails the test of roughness whatever this returns. */
INLINE pack exp_less_one(pack a) {
    static const double TAYLOR[8] = {1,         1. / 2,   1. / 6,    1. / 24,
                                     1. / 120., 1. / 720, 1. / 5040, 1. / 40320};
    const pack small = mul(a, all(1. / 64));
    pack e = mul(small, polynomial8(TAYLOR, small));
    for (int doubling = 0; doubling < 6; doubling++)
        e = madd(e, e, add(e, e));
    return e;
}

/* With D = value - x, mode m - n of D is the sum of (m D + i D' / 2 pi) exp(-2 pi i m x) / n^2. */
static double roughness(const jd_grid *grid, const double *value, const double *log_slope,
                        size_t modes, double *scratch) {
    const size_t n = grid->n;
    double *shift = scratch, *tilt = scratch + n;
    for (size_t i = 0; i < n; i += PACK) {
        store(shift + i, sub(load(value + i), load(grid->x + i)));
        store(tilt + i, exp_less_one(load(log_slope + i)));
    }
    const double *cosine = grid->cosine, *sine = grid->sine; /* of 2 pi m x */
    double total = 0;
    for (size_t m = 1;; m++) {
        pack real = all(0), imaginary = all(0);
        for (size_t i = 0; i < n; i += PACK) {
            const pack a = mul(all((double)m * JD_TWO_PI), load(shift + i)), b = load(tilt + i);
            real = madd(a, load(cosine + i), madd(b, load(sine + i), real));
            imaginary = nmadd(a, load(sine + i), madd(b, load(cosine + i), imaginary));
        }
        const double re = lane_sum(real), im = lane_sum(imaginary);
        total += sqrt(re * re + im * im);
        if (m >= modes)
            return 2 * total / (JD_TWO_PI * (double)n * (double)n);
        for (size_t i = 0; i < n; i += PACK) {
            const pack c = load(cosine + i), s = load(sine + i);
            const pack c1 = load(grid->cosine + i), s1 = load(grid->sine + i);
            store(scratch + 2 * n + i, nmadd(s, s1, mul(c, c1)));
            store(scratch + 3 * n + i, madd(c, s1, mul(s, c1)));
        }
        cosine = scratch + 2 * n;
        sine = scratch + 3 * n;
    }
}

static double sum_of_squares(size_t n, const double *a) {
    pack sum = all(0);
    for (size_t i = 0; i < n; i += PACK)
        sum = madd(load(a + i), load(a + i), sum);
    return lane_sum(sum);
}

static double largest_square(size_t n, const double *a) {
    pack most = all(0);
    for (size_t i = 0; i < n; i += PACK)
        most = larger(most, mul(load(a + i), load(a + i)));
    return lane_max(most);
}

static double sum_of_reciprocals(size_t n, double level, const double *a) {
    pack sum = all(0);
    for (size_t i = 0; i < n; i += PACK)
        sum = add(sum, divide(all(1), sub(all(level), load(a + i))));
    return lane_sum(sum);
}
