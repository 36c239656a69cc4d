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

/* lanes_down moves each number down one lane, and gives the last lane 0. lanes_up moves each up,
 * and gives the first lane that of `first`. */
#if WIDTH == 8
INLINE native lanes_down(native a) {
    return _mm512_maskz_permutexvar_pd(0x7f, _mm512_set_epi64(0, 7, 6, 5, 4, 3, 2, 1), a);
}
INLINE native lanes_up(native a, native first) {
    return _mm512_mask_permutexvar_pd(first, 0xfe, _mm512_set_epi64(6, 5, 4, 3, 2, 1, 0, 0), a);
}
INLINE native32 lanes_down32(native32 a) {
    const __m512i from = _mm512_set_epi32(0, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1);
    return _mm512_maskz_permutexvar_ps(0x7fff, from, a);
}
INLINE native32 lanes_up32(native32 a, native32 first) {
    const __m512i from = _mm512_set_epi32(14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0, 0);
    return _mm512_mask_permutexvar_ps(first, 0xfffe, from, a);
}
#elif WIDTH == 4
INLINE native lanes_down(native a) {
    return _mm256_blend_pd(_mm256_permute4x64_pd(a, 0x39), _mm256_setzero_pd(), 8);
}
INLINE native lanes_up(native a, native first) {
    return _mm256_blend_pd(_mm256_permute4x64_pd(a, 0x93), first, 1);
}
INLINE native32 lanes_down32(native32 a) {
    const __m256i from = _mm256_set_epi32(0, 7, 6, 5, 4, 3, 2, 1);
    return _mm256_blend_ps(_mm256_permutevar8x32_ps(a, from), _mm256_setzero_ps(), 0x80);
}
INLINE native32 lanes_up32(native32 a, native32 first) {
    const __m256i from = _mm256_set_epi32(6, 5, 4, 3, 2, 1, 0, 0);
    return _mm256_blend_ps(_mm256_permutevar8x32_ps(a, from), first, 1);
}
#elif WIDTH == 2
INLINE native lanes_down(native a) { return vextq_f64(a, vdupq_n_f64(0), 1); }
INLINE native lanes_up(native a, native first) { return vzip1q_f64(first, a); }
INLINE native32 lanes_down32(native32 a) { return vextq_f32(a, vdupq_n_f32(0), 1); }
INLINE native32 lanes_up32(native32 a, native32 first) {
    return vextq_f32(vdupq_laneq_f32(first, 0), a, 3);
}
#else
#define lanes_down(a) ((void)(a), 0)
#define lanes_up(a, first) ((void)(a), first)
#define lanes_down32 lanes_down
#define lanes_up32 lanes_up
#endif

#define REAL double
#define VECTOR native
#define OP NATIVE
#define ACROSS WIDTH
#define NAMED(name) name
#include "density_step_body.h"

#define REAL float
#define VECTOR native32
#define OP NATIVE32
#define ACROSS WIDTH32
#define NAMED(name) name##32
#include "density_step_body.h"

static double density_step(const jd_density_model *model, const double *turned) {
    if (!model->single)
        return step_modes(model, turned);
    float *rounded = model->turned;
    for (size_t i = 0; i < 2 * model->current.n * JD_LANES; i++)
        rounded[i] = (float)turned[i];
    return step_modes32(model, rounded);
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
