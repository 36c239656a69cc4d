/* The steps of the Langevin equation in SIMD lanes, and their Gaussian numbers. kernel.h gives the
 * form of a step, and capacitive/langevin.c the coefficients that make it the
 * Gronbech-Jensen-Farago step or Heun's.
 *
 * The generator is xoshiro256++, from Blackman and Vigna, ACM Trans. Math. Softw. 47, 36 (2021).
 * The transform to Gaussian numbers is that of Box and Muller, Ann. Math. Stat. 29, 610 (1958). */
#include <string.h>

INLINE double from_bits(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE uint64_t to_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Two uniform numbers in each lane from one output of the generator. The one for the radius gets 40
 * bits, which reaches 7.4 standard deviations, and the angle gets 24. The loop is plain integer
 * arithmetic, which compilers vectorise. */
INLINE void draw(uint64_t s[4][JD_LANES], jd_uniforms *out, bool narrow) {
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    const uint64_t two_to_52 = 0x4330000000000000, fraction_bits = 0x000fffffffffffff;
    for (size_t i = 0; i < (narrow ? WIDTH : JD_LANES); i++) {
        const uint64_t a = s[0][i], b = s[1][i], c = s[2][i] ^ a, d = s[3][i] ^ b;
        const uint64_t sum = a + s[3][i], bits = (sum << 23 | sum >> 41) + a;
        s[0][i] = a ^ d;
        s[1][i] = b ^ c;
        s[2][i] = c ^ b << 17;
        s[3][i] = d << 45 | d >> 19;
        /* Split the first number into mantissa 2^exponent, for its logarithm. The offset puts the
         * mantissa between sqrt(1/2) and sqrt(2). */
        const uint64_t split = to_bits(2 - from_bits(one | bits >> 24 << 12)) + (one - root_half);
        out->mantissa[i] = from_bits((split & fraction_bits) + root_half);
        out->exponent[i] = from_bits(two_to_52 | split >> 52) - (4503599627370496.0 + 1023);
        out->turn[i] = from_bits(one | bits << 40 >> 12);
    }
}

/* 2 pairs rows of JD_LANES standard normal numbers, by Box and Muller's transform. */
INLINE void fill_normals(jd_langevin *model, size_t pairs, bool narrow) {
    jd_uniforms *drawn = model->drawn;
    double *out = model->normals;
    for (size_t n = 0; n < pairs; n++)
        draw(model->streams, drawn + n, narrow);
    for (size_t n = 0; n < pairs; n++, out += 2 * JD_LANES)
        for (size_t i = 0; i < (narrow ? WIDTH : JD_LANES); i += PACK) {
            /* -2 ln m = -4 artanh s with s = (m - 1) / (m + 1). The series is cut at an error of
             * 4e-11. */
            const pack m = load(drawn[n].mantissa + i);
            const pack s = divide(sub(m, all(1)), add(m, all(1))), z = mul(s, s);
            pack sum = madd(all(-4.0 / 11), z, all(-4.0 / 9));
            sum = madd(madd(sum, z, all(-4.0 / 7)), z, all(-4.0 / 5));
            sum = madd(madd(sum, z, all(-4.0 / 3)), z, all(-4.0));
            const pack octaves = mul(all(-1.3862943611198906), load(drawn[n].exponent + i));
            const pack radius = square_root(madd(sum, s, octaves));
            const angle at = sincos_turns(load(drawn[n].turn + i));
            store_some(out + i, mul(radius, at.cosine), narrow);
            store_some(out + JD_LANES + i, mul(radius, at.sine), narrow);
        }
}

INLINE pack langevin_force(const jd_langevin *m, size_t i, pack x) {
    return less_series(add(load(m->bias + i), load(m->drive_cosine + i)), m->current.sine + i,
                       m->current.cosine + i, m->current.n, true, sincos_turns(x));
}

INLINE void refresh_force(jd_langevin *m, bool narrow) {
    for (size_t i = 0; i < (narrow ? WIDTH : JD_LANES); i += PACK)
        store_some(m->force + i, langevin_force(m, i, load(m->x + i)), narrow);
}

INLINE void langevin_step(jd_langevin *m, size_t i, size_t n, bool narrow, bool sampled) {
    const pack normal = load(m->normals + n * JD_LANES + i);
    advance_drive(m, i, n, narrow, sampled);

    pack move = mul(load(m->by_noise + i), normal);
    move = madd(load(m->by_momentum + i), load(m->momentum + i), move);
    move = madd(load(m->by_force + i), load(m->force + i), move);
    const pack after = langevin_force(m, i, add(load(m->x + i), move));
    const pack before = load(m->force + i);
    if (m->corrects)
        move = madd(load(m->by_change + i), sub(after, before), move);
    const pack kicked = sub(madd(load(m->kick + i), normal, load(m->momentum + i)), move);
    const pack x = add(load(m->x + i), move);
    store_some(m->momentum + i, madd(load(m->half_step + i), add(before, after), kicked), narrow);
    store_some(m->force + i, after, narrow);
    store_some(m->x + i, x, narrow);
    store_some(m->sum + i, add(load(m->sum + i), x), narrow);
}

/* A step reuses the force from the end of the one before. That force is stale at the start of a
 * call, and after Heun's corrector has moved x. */
INLINE void langevin_lanes(jd_langevin *m, size_t pairs, bool narrow, bool sampled) {
    for (bool stale = true; pairs;) {
        const size_t now = pairs < JD_PAIRS_AT_ONCE ? pairs : JD_PAIRS_AT_ONCE;
        fill_normals(m, now, narrow);
        for (size_t n = 0; n < 2 * now; n++, stale = m->corrects) {
            if (stale)
                refresh_force(m, narrow);
            for (size_t i = 0; i < (narrow ? WIDTH : JD_LANES); i += PACK)
                langevin_step(m, i, n, narrow, sampled);
        }
        pairs -= now;
    }
}

static void langevin_steps(jd_langevin *m, size_t pairs) {
    if (m->used <= WIDTH)
        langevin_lanes(m, pairs, true, false);
    else
        langevin_lanes(m, pairs, false, false);
}

static void sampled_langevin_steps(jd_langevin *m, size_t pairs) {
    if (m->used <= WIDTH)
        langevin_lanes(m, pairs, true, true);
    else
        langevin_lanes(m, pairs, false, true);
}
