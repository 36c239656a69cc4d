/* The Dormand-Prince step of the overdamped junction in single precision, for orbits that need only
 * four or five digits. A vector then holds twice the lanes, and a sine needs half the terms. The
 * phase itself stays in double precision, so that rounding does not add up along an orbit. */

enum { PACK32 = WIDTH32 * IN_FLIGHT };

typedef struct pack32 {
    native32 v[IN_FLIGHT];
} pack32;

#define EACH32(op, ...)                                                                            \
    pack32 result;                                                                                 \
    EACH(result.v[u] = NATIVE32(op)(__VA_ARGS__)) return result

INLINE pack32 all32(float a) { EACH32(set1, a); }
INLINE pack32 load32(const float *from) { EACH32(loadu, from + u * WIDTH32); }
INLINE pack32 add32(pack32 a, pack32 b) { EACH32(add, a.v[u], b.v[u]); }
INLINE pack32 sub32(pack32 a, pack32 b) { EACH32(sub, a.v[u], b.v[u]); }
INLINE pack32 mul32(pack32 a, pack32 b) { EACH32(mul, a.v[u], b.v[u]); }
INLINE pack32 divide32(pack32 a, pack32 b) { EACH32(div, a.v[u], b.v[u]); }
INLINE pack32 square_root32(pack32 a) { EACH32(sqrt, a.v[u]); }
INLINE pack32 madd32(pack32 a, pack32 b, pack32 c) { EACH32(fmadd, a.v[u], b.v[u], c.v[u]); }
INLINE pack32 nmadd32(pack32 a, pack32 b, pack32 c) { EACH32(fnmadd, a.v[u], b.v[u], c.v[u]); }
INLINE void store32(float *to, pack32 a){EACH(NATIVE32(storeu)(to + u * WIDTH32, a.v[u]))}

INLINE pack32 polynomial5(const float c[5], pack32 z) {
    const pack32 high = madd32(madd32(all32(c[4]), z, all32(c[3])), z, all32(c[2]));
    return madd32(madd32(high, z, all32(c[1])), z, all32(c[0]));
}

/* As HALF_SINE and HALF_COSINE in series_body.h. They err by less than a float's rounding. */
static const float ROUGH_SINE[5] = {4.44288292f, -7.30824568f, 3.60635403f, -0.846110414f,
                                    0.109822044f};
static const float ROUGH_COSINE[5] = {1.4142135f, -6.97885091f, 5.73945958f, -1.88355282f,
                                      0.310677863f};

typedef struct angle32 {
    pack32 sine, cosine;
} angle32;

/* sin(2 pi r) and cos(2 pi r), for |r| <= 1/2. */
INLINE angle32 sincos32(pack32 r) {
    const pack32 z = mul32(r, r), half_sine = mul32(r, polynomial5(ROUGH_SINE, z));
    return (angle32){mul32(half_sine, polynomial5(ROUGH_COSINE, z)),
                     nmadd32(half_sine, half_sine, all32(1))};
}

/* base - J(x), by Clenshaw's recurrence. A constant n unrolls it. */
INLINE pack32 rough_force(pack32 base, const jd_rough_model *model, size_t n, pack32 x) {
    const pack32 rounder = all32(12582912.0f); /* 1.5 * 2^23, as JD_ROUNDER for doubles */
    const angle32 at = sincos32(sub32(x, sub32(add32(x, rounder), rounder)));
    const pack32 sine = at.sine, cosine = at.cosine, twice = add32(cosine, cosine);
    for (int even = 0; even < 2; even++) {
        const float *terms = even ? model->cosine : model->sine;
        pack32 first = all32(terms[n - 1]), second = all32(0);
        for (size_t k = n - 1; k-- > 0;) {
            const pack32 next = madd32(twice, first, sub32(all32(terms[k]), second));
            second = first;
            first = next;
        }
        base = even ? nmadd32(cosine, first, add32(base, second)) : nmadd32(sine, first, base);
    }
    return base;
}

enum { ROUGH_LANES = JD_ROUGH_LANES };

/* As `weigh` in stepper_body.h. */
INLINE pack32 weigh32(const float *weights, int first, int end, const float *k) {
    pack32 sum = mul32(all32(weights[0]), load32(k));
    for (int s = first; s < end; s++)
        sum = madd32(all32(weights[s]), load32(k + s * ROUGH_LANES), sum);
    return sum;
}

INLINE void rough_stages(const jd_rough_model *model, size_t harmonics, size_t lanes, float h,
                         const double *drive, const float *bias, const float *x, float *k) {
    for (int stage = 0; stage < JD_STAGES; stage++)
        for (size_t i = 0; i < lanes; i += PACK32) {
            pack32 at = load32(x + i);
            if (stage)
                at = madd32(all32(h),
                            weigh32(model->a[stage], jd_dop853_first[stage], stage, k + i), at);
            const pack32 current = add32(load32(bias + i), all32((float)drive[stage]));
            store32(k + (size_t)stage * ROUGH_LANES + i,
                    rough_force(current, model, harmonics, at));
        }
}

static void rough_step(const jd_rough_model *model, const jd_shared_model *exact,
                       const jd_step *step) {
    const size_t lanes = exact->system.lanes;
    const double h = step->h[0];
    float x[ROUGH_LANES], bias[ROUGH_LANES], k[JD_STAGES * ROUGH_LANES], sums[3][ROUGH_LANES];
    for (size_t i = 0; i < lanes; i++) {
        x[i] = (float)(step->y[i] - ((step->y[i] + JD_ROUNDER) - JD_ROUNDER));
        bias[i] = (float)exact->bias[i];
    }
    if (exact->current.n == 2)
        rough_stages(model, 2, lanes, (float)h, exact->drive, bias, x, k);
    else
        rough_stages(model, exact->current.n, lanes, (float)h, exact->drive, bias, x, k);
    for (size_t i = 0; i < lanes; i += PACK32) {
        store32(sums[0] + i, weigh32(model->a[JD_STAGES], JD_FIRST_WEIGHTED, JD_STAGES, k + i));
        store32(sums[1] + i, weigh32(model->e5, JD_FIRST_WEIGHTED, JD_STAGES, k + i));
        store32(sums[2] + i, weigh32(model->e3, JD_FIRST_WEIGHTED, JD_STAGES, k + i));
    }
    double *last = step->k + (JD_STAGES - 1) * lanes;
    for (size_t i = 0; i < lanes; i++)
        step->next[i] = step->y[i] + h * (double)sums[0][i];
    for (size_t i = 0; i < lanes; i++) {
        step->error5[i] = (double)sums[1][i];
        step->error3[i] = (double)sums[2][i];
        last[i] = (double)k[(JD_STAGES - 1) * ROUGH_LANES + i];
    }
}
