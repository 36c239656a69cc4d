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

/* Two uniform numbers in each of `lanes` from one output of the generator, into the places from
 * `first` on. The one for the radius gets 40 bits, which reaches 7.4 standard deviations, and the
 * angle gets 24. This loop and the next are plain C, which compilers vectorise. */
INLINE void draw(jd_langevin *m, size_t first, size_t lanes) {
    uint64_t (*s)[JD_LANES] = m->streams;
    for (size_t i = 0; i < lanes; i++) {
        const uint64_t a = s[0][i], b = s[1][i], c = s[2][i] ^ a, d = s[3][i] ^ b;
        const uint64_t sum = a + s[3][i], bits = (sum << 23 | sum >> 41) + a;
        s[0][i] = a ^ d;
        s[1][i] = b ^ c;
        s[2][i] = c ^ b << 17;
        s[3][i] = d << 45 | d >> 19;
        m->drawn[first + i] = bits;
    }
}

/* Turns those bits into an angle in turns, and a number mantissa 2^exponent in (0, 1]. The offset
 * puts the mantissa between sqrt(1/2) and sqrt(2), for its logarithm. */
INLINE void split_drawn(jd_langevin *m, size_t count) {
    const uint32_t one = 0x3f800000, root_half = 0x3f3504f3;
    for (size_t i = 0; i < count; i++) {
        const float uniform = (float)(2 - from_bits(0x3ff0000000000000 | m->drawn[i] >> 24 << 12));
        uint32_t split;
        memcpy(&split, &uniform, sizeof split);
        split += one - root_half;
        m->exponent[i] = (float)((int32_t)(split >> 23) - 127);
        split = (split & 0x007fffff) + root_half;
        memcpy(m->mantissa + i, &split, sizeof split);
        m->turn[i] = (float)(int32_t)((uint32_t)m->drawn[i] << 8) * 0x1p-32f;
    }
}

/* Standard normal numbers for so many pairs of steps, by Box and Muller's transform. Single
 * precision serves, and takes half the time. */
static void fill_normals(jd_langevin *m, size_t wanted) {
    const size_t count = (wanted + PACK32 - 1) / PACK32 * PACK32;
    split_drawn(m, count);
    for (size_t i = 0; i < count; i += PACK32) {
        /* -2 ln m = -4 artanh s with s = (m - 1) / (m + 1). The series is cut at 6e-8. */
        const pack32 mantissa = load32(m->mantissa + i);
        const pack32 s = divide32(sub32(mantissa, all32(1)), add32(mantissa, all32(1)));
        const pack32 z = mul32(s, s), high = madd32(all32(-4.0f / 7), z, all32(-4.0f / 5));
        const pack32 sum = madd32(madd32(high, z, all32(-4.0f / 3)), z, all32(-4));
        const pack32 octaves = mul32(all32(-1.38629436f), load32(m->exponent + i));
        store32(m->mantissa + i, square_root32(madd32(sum, s, octaves)));
    }
    for (size_t i = 0; i < count; i += PACK32) {
        const angle32 at = sincos32(load32(m->turn + i));
        store32(m->normals[0] + i, mul32(load32(m->mantissa + i), at.cosine));
        store32(m->normals[1] + i, mul32(load32(m->mantissa + i), at.sine));
    }
}

/* As HALF_SINE and HALF_COSINE in series_body.h, with errors of 3e-11 and 7e-8. That is far below
 * the least standard error, and the second keeps the sine odd, so it adds no bias. */
static const double SHORT_SINE[6] = {4.442882938082475,   -7.308249478135701,
                                     3.6064755504891415,  -0.8474705694301292,
                                     0.11603671791090164, -0.009939522482454777};
static const double SHORT_COSINE[5] = {1.4142134959439656, -6.978850908781684, 5.739459581977078,
                                       -1.8835528214703008, 0.31067786282805515};

/* The polynomials are split in two, as in Estrin's scheme, since each step waits for this force. */
INLINE pack langevin_force(const jd_langevin *m, size_t harmonics, size_t i, pack x) {
    const double *s = SHORT_SINE, *c = SHORT_COSINE;
    const pack r = fraction(x), z = mul(r, r), square = mul(z, z);
    pack odd = madd(madd(all(s[5]), z, all(s[4])), square, madd(all(s[3]), z, all(s[2])));
    odd = mul(r, madd(odd, square, madd(all(s[1]), z, all(s[0]))));
    pack even = madd(all(c[4]), square, madd(all(c[3]), z, all(c[2])));
    even = madd(even, square, madd(all(c[1]), z, all(c[0])));
    const angle at = {mul(odd, even), nmadd(odd, odd, all(1))};
    return less_series(add(load(m->bias + i), load(m->drive_cosine + i)), m->current.sine + i,
                       m->current.cosine + i, harmonics, true, at);
}

/* Brings the force up to date with x, and leaves the momentum p as it is. */
INLINE void refresh_force(jd_langevin *m, size_t i, bool narrow) {
    const pack force = langevin_force(m, m->current.n, i, load(m->x + i));
    const pack fall = sub(load(m->force + i), force);
    store_some(m->lagging + i, madd(load(m->half_step + i), fall, load(m->lagging + i)), narrow);
    store_some(m->force + i, force, narrow);
}

/* A step reuses the force from the end of the one before, unless Heun's corrector has moved x. */
INLINE void langevin_step(jd_langevin *m, size_t harmonics, size_t i, const float *normals,
                          bool narrow, bool corrects) {
    const pack normal = widen(normals + i), before = load(m->force + i);
    const pack lagging = load(m->lagging + i), by_force = load(m->by_force + i);
    const pack drift = madd(load(m->by_momentum + i), lagging, mul(load(m->by_noise + i), normal));
    const pack kicked = madd(load(m->kick + i), normal, sub(lagging, drift));
    store_some(m->lagging + i, madd(load(m->kept_force + i), before, kicked), narrow);
    const pack x = madd(by_force, before, add(load(m->x + i), drift));
    store_some(m->x + i, x, narrow);
    store_some(m->sum + i, add(load(m->sum + i), x), narrow);
    store_some(m->force + i, langevin_force(m, harmonics, i, x), narrow);
    if (corrects) {
        const pack more = mul(load(m->by_change + i), sub(load(m->force + i), before));
        store_some(m->x + i, add(x, more), narrow);
        store_some(m->lagging + i, sub(load(m->lagging + i), more), narrow);
        store_some(m->sum + i, add(load(m->sum + i), more), narrow);
        refresh_force(m, i, narrow);
    }
}

INLINE_LARGE void langevin_run(jd_langevin *m, size_t harmonics, size_t steps, bool narrow,
                               bool corrects) {
    const size_t lanes = narrow ? WIDTH : JD_LANES;
    for (size_t n = 0; n < steps; n++)
        for (size_t i = 0; i < lanes; i += PACK) {
            if (m->driven)
                advance_drive(m, i, n, narrow, m->sampled);
            langevin_step(m, harmonics, i, m->normals[n % 2] + n / 2 * lanes, narrow, corrects);
        }
}

INLINE void langevin_lanes(jd_langevin *m, size_t pairs, bool narrow) {
    const size_t lanes = narrow ? WIDTH : JD_LANES;
    for (size_t i = 0; i < lanes; i += PACK)
        refresh_force(m, i, narrow);
    while (pairs) {
        const size_t now = pairs < JD_PAIRS_AT_ONCE ? pairs : JD_PAIRS_AT_ONCE;
        for (size_t n = 0; n < now; n++)
            draw(m, n * lanes, lanes);
        fill_normals(m, now * lanes);
        if (m->corrects)
            langevin_run(m, m->current.n, 2 * now, narrow, true);
        else if (m->current.n == 1)
            langevin_run(m, 1, 2 * now, narrow, false);
        else if (m->current.n == 2)
            langevin_run(m, 2, 2 * now, narrow, false);
        else
            langevin_run(m, m->current.n, 2 * now, narrow, false);
        pairs -= now;
    }
}

static void langevin_steps(jd_langevin *m, size_t pairs) {
    if (m->used <= WIDTH)
        langevin_lanes(m, pairs, true);
    else
        langevin_lanes(m, pairs, false);
}
