/* Sines and cosines by polynomials, Fourier series by Clenshaw's recurrence (Math. Tables Aids
 * Comput. 9, 118), and tables of polynomials by Horner's rule. */

/* x less the nearest integer, for |x| < 2^51. */
INLINE pack fraction(pack x) { return sub(x, sub(add(x, all(JD_ROUNDER)), all(JD_ROUNDER))); }

INLINE pack polynomial8(const volatile double c[8], pack z) {
    pack sum = madd(all(c[7]), z, all(c[6]));
    sum = madd(sum, z, all(c[5]));
    sum = madd(sum, z, all(c[4]));
    sum = madd(sum, z, all(c[3]));
    sum = madd(sum, z, all(c[2]));
    sum = madd(sum, z, all(c[1]));
    return madd(sum, z, all(c[0]));
}

/* Chebyshev fits in r^2, for |r| <= 1/2, to sqrt(2) sin(pi r) / r and sqrt(2) cos(pi r). They
 * err by 5e-16 and 3e-15. Half angles need no choice of quadrant. They are volatile so that
 * compilers load them where they are used: copying all to the stack first costs a tenth of a step.
 */
static const volatile double HALF_SINE[8] = {
    4.442882938158366,   -7.308249499995179,    3.606476571448815,     -0.8474880241137543,
    0.11617181591508294, -0.010423269190210157, 0.0006590051576402603, -2.988746242341231e-05};
static const volatile double HALF_COSINE[8] = {
    1.4142135623730923,  -6.978864199637474,   5.739885734828689,     -1.888346713266065,
    0.33280770963373674, -0.03649594751816322, 0.0027264199750186334, -0.00014201032558623875};

typedef struct angle {
    pack sine, cosine;
} angle;

/* sin(2 pi x) and cos(2 pi x). Inlining drops the work for one that is not used. */
INLINE angle sincos_turns(pack x) {
    const pack r = fraction(x), z = mul(r, r);
    const pack half_sine = mul(r, polynomial8(HALF_SINE, z));
    angle result;
    result.sine = mul(half_sine, polynomial8(HALF_COSINE, z));
    result.cosine = nmadd(half_sine, half_sine, all(1));
    return result;
}

INLINE pack term(const double *terms, size_t k, bool per_lane) {
    return per_lane ? load(terms + k * JD_LANES) : all(terms[k]);
}

/* Clenshaw's recurrence b_k = term_k + 2 cos b_(k+1) - b_(k+2), down to b_1 and b_2. */
typedef struct recurrence {
    pack first, second;
} recurrence;

INLINE recurrence clenshaw(const double *terms, size_t n, bool per_lane, pack twice_cosine) {
    recurrence b = {term(terms, n - 1, per_lane), all(0)};
    size_t k = n - 1;
    if (k % 2) {
        b.second = b.first;
        b.first = madd(twice_cosine, b.first, term(terms, --k, per_lane));
    }
    for (; k > 0; k -= 2) { /* two at a time, so that no register is copied */
        b.second = madd(twice_cosine, b.first, sub(term(terms, k - 1, per_lane), b.second));
        b.first = madd(twice_cosine, b.second, sub(term(terms, k - 2, per_lane), b.first));
    }
    return b;
}

/* base less the first n terms of a series. A constant n unrolls the recurrences. */
INLINE pack less_series(pack base, const double *sine, const double *cosine, size_t n,
                        bool per_lane, angle at) {
    const pack twice_cosine = add(at.cosine, at.cosine);
    base = nmadd(at.sine, clenshaw(sine, n, per_lane, twice_cosine).first, base);
    const recurrence even = clenshaw(cosine, n, per_lane, twice_cosine);
    return nmadd(at.cosine, even.first, add(base, even.second));
}

INLINE pack less_shared_series(pack base, const jd_series *series, size_t n, angle at) {
    return less_series(base, series->sine, series->cosine, n, false, at);
}

static void evaluate_series(const jd_series *series, size_t n, const double *x, double *out) {
    for (size_t i = 0; i < n; i += PACK) {
        const angle at = sincos_turns(load(x + i));
        store(out + i, sub(all(0), less_shared_series(all(0), series, series->n, at)));
    }
}

/* The value of a table at x, and its slope. */
INLINE pack look_up_pack(const jd_cpr_table *table, pack x, pack *slope) {
    const pack cells = all((double)table->cells), shifted = madd(x, cells, all(JD_ROUNDER));
    const pack offset = sub(mul(x, cells), sub(shifted, all(JD_ROUNDER)));
    /* The low bits of the shifted number are the cell, and stay in range even for a NaN. */
    double places[PACK];
    const double *rows[PACK];
    store(places, shifted);
    for (size_t i = 0; i < PACK; i++) {
        uint64_t bits;
        memcpy(&bits, places + i, sizeof bits);
        rows[i] = table->terms + (size_t)(bits & (table->cells - 1)) * table->length;
    }
    pack sum = all(0), rise = all(0);
    for (size_t power = table->length; power > 0; power -= 2) {
        pack low, high;
        EACH(gather_pair(rows + u * WIDTH, power - 2, &low.v[u], &high.v[u]))
        rise = madd(rise, offset, sum);
        sum = madd(sum, offset, high);
        rise = madd(rise, offset, sum);
        sum = madd(sum, offset, low);
    }
    *slope = mul(cells, rise);
    return sum;
}

static void look_up(const jd_cpr_table *table, size_t n, const double *x, double *value,
                    double *slope) {
    for (size_t i = 0; i < n; i += PACK) {
        pack rise;
        store(value + i, look_up_pack(table, load(x + i), &rise));
        store(slope + i, rise);
    }
}
