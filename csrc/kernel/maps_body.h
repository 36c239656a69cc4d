/* Applies circle maps that are given as Fourier or Chebyshev series, and judges how well a grid
 * resolves one. The sums over lanes that step control and quadrature need are here too. */

static void displace(const jd_series *series, double shift, double *x) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const angle at = sincos_turns(load(x + i));
        store(x + i, sub(load(x + i), less_shared_series(all(-shift), series, series->n, at)));
    }
}

static void displace_chebyshev(const double *terms, double centre, double scale, double *x) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const pack u = mul(sub(load(x + i), all(centre)), all(scale));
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

/* With D = value - x, mode m - n of D is the sum of (m D + i D' / 2 pi) exp(-2 pi i m x) / n^2. */
static double roughness(const jd_grid *grid, const double *value, const double *shear, size_t modes,
                        double *scratch) {
    const size_t n = grid->n;
    const double *cosine = grid->cosine, *sine = grid->sine; /* of 2 pi m x */
    double total = 0;
    for (size_t m = 1;; m++) {
        pack real = all(0), imaginary = all(0);
        for (size_t i = 0; i < n; i += PACK) {
            const pack shift = sub(load(value + i), load(grid->x + i));
            const pack a = mul(all((double)m * JD_TWO_PI), shift), b = load(shear + i);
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
            store(scratch + i, nmadd(s, s1, mul(c, c1)));
            store(scratch + n + i, madd(c, s1, mul(s, c1)));
        }
        cosine = scratch;
        sine = scratch + n;
    }
}

static double sum_of_squares(size_t n, const double *a) {
    pack sum = all(0);
    for (size_t i = 0; i < n; i += PACK)
        sum = madd(load(a + i), load(a + i), sum);
    return lane_sum(sum);
}

static double sum_of_weighted_squares(size_t n, const double *a, const double *b) {
    pack sum = all(0);
    for (size_t i = 0; i < n; i += PACK) {
        const pack weighted = divide(load(a + i), mul(load(b + i), load(b + i)));
        sum = madd(weighted, weighted, sum);
    }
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
