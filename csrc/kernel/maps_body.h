/* Applies circle maps that are given as Fourier or Chebyshev series, and judges how well a grid
 * resolves one. The sums over lanes that step control and quadrature need are here too. */

/* The coefficient of T_m(cos 4 pi x) in a regrouped series, less `other`. That comes last, since
 * the recurrence has to wait for it. */
INLINE pack regrouped_term(const double *c, angle at, pack product, pack other) {
    const pack sum = madd(all(c[2]), at.sine, madd(all(c[1]), at.cosine, all(c[0])));
    return sub(madd(all(c[3]), product, sum), other);
}

INLINE pack regrouped_series(size_t n, const double *terms, angle at, pack base) {
    const pack twice = madd(mul(all(4), at.cosine), at.cosine, all(-2));
    const pack product = mul(at.sine, at.cosine);
    pack odd = regrouped_term(terms + 2 * n - 4, at, product, all(0)), even = all(0);
    for (const double *c = terms + 2 * n - 8; c > terms; c -= 8) {
        even = madd(twice, odd, regrouped_term(c, at, product, even));
        odd = madd(twice, even, regrouped_term(c - 4, at, product, odd));
    }
    return madd(mul(all(0.5), twice), odd, regrouped_term(terms, at, product, sub(even, base)));
}

static void displace(size_t n, const double *terms, double *x) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const pack start = load(x + i);
        const angle at = sincos_turns(start);
        store_pair(x + i, regrouped_series(n, terms, at, start), 0);
        store_pair(x + i, regrouped_series(n, terms, at, start), 2);
    }
}

static void displace_chebyshev(const double *terms, double centre, double scale, double *x) {
    for (size_t i = 0; i < JD_LANES; i += PACK) {
        const pack u = mul(sub(load(x + i), all(centre)), all(scale));
        const recurrence b = clenshaw(terms + 1, JD_LANES - 1, false, add(u, u));
        store(x + i, add(load(x + i), madd(u, b.first, sub(all(terms[0]), b.second))));
    }
}

static void combine(size_t n, size_t count, const double *weights, const double *rows,
                    double *out) {
    for (size_t i = 0; i < n; i += PACK) {
        pack sum = all(0);
        for (size_t row = 0; row < count; row++)
            sum = madd(load(rows + row * n + i), all(weights[row]), sum);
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
