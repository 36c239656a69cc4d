/* The thin vector layer. A `pack` is a few native vectors, so that independent chains of
 * arithmetic are in flight at once; PACK, its number of lanes, divides JD_LANES. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(_MSC_VER)
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* For a large function that is inlined many times, which under AddressSanitizer would take minutes
 * to compile. */
#ifdef __SANITIZE_ADDRESS__
#define INLINE_LARGE static
#else
#define INLINE_LARGE INLINE
#endif

#if defined(JD_TARGET_AVX512)
#include <immintrin.h>
typedef __m512d native;
#define WIDTH 8
#define IN_FLIGHT 2
#define NATIVE(op) _mm512_##op##_pd
typedef __m512 native32;
#define WIDTH32 16
#define NATIVE32(op) _mm512_##op##_ps
#define WIDEN(from) _mm512_cvtps_pd(_mm256_loadu_ps(from))

#elif defined(JD_TARGET_AVX2)
#include <immintrin.h>
typedef __m256d native;
#define WIDTH 4
#define IN_FLIGHT 4
#define NATIVE(op) _mm256_##op##_pd
typedef __m256 native32;
#define WIDTH32 8
#define NATIVE32(op) _mm256_##op##_ps
#define WIDEN(from) _mm256_cvtps_pd(_mm_loadu_ps(from))

#elif defined(JD_TARGET_NEON)
#include <arm_neon.h>
typedef float64x2_t native;
#define WIDTH 2
#define IN_FLIGHT 4
#define NATIVE(op) neon_##op
#define neon_set1 vdupq_n_f64
#define neon_loadu vld1q_f64
#define neon_storeu vst1q_f64
#define neon_add vaddq_f64
#define neon_sub vsubq_f64
#define neon_mul vmulq_f64
#define neon_div vdivq_f64
#define neon_sqrt vsqrtq_f64
#define neon_max vmaxq_f64
#define neon_fmadd(a, b, c) vfmaq_f64(c, a, b)
#define neon_fnmadd(a, b, c) vfmsq_f64(c, a, b)
typedef float32x4_t native32;
#define WIDTH32 4
#define NATIVE32(op) neon32_##op
#define WIDEN(from) vcvt_f64_f32(vld1_f32(from))
#define neon32_set1 vdupq_n_f32
#define neon32_loadu vld1q_f32
#define neon32_storeu vst1q_f32
#define neon32_add vaddq_f32
#define neon32_sub vsubq_f32
#define neon32_mul vmulq_f32
#define neon32_div vdivq_f32
#define neon32_sqrt vsqrtq_f32
#define neon32_fmadd(a, b, c) vfmaq_f32(c, a, b)
#define neon32_fnmadd(a, b, c) vfmsq_f32(c, a, b)

#else
typedef double native;
#define WIDTH 1
#define IN_FLIGHT 4
#define NATIVE(op) plain_##op
#define plain_set1(a) (a)
#define plain_loadu(from) (*(from))
#define plain_storeu(to, a) (*(to) = (a))
#define plain_add(a, b) ((a) + (b))
#define plain_sub(a, b) ((a) - (b))
#define plain_mul(a, b) ((a) * (b))
#define plain_div(a, b) ((a) / (b))
#define plain_sqrt(a) _Generic(a, float: sqrtf, default: sqrt)(a)
#define plain_max(a, b) ((a) > (b) ? (a) : (b))
#define plain_fmadd(a, b, c) ((a) * (b) + (c))
#define plain_fnmadd(a, b, c) ((c) - (a) * (b))
typedef float native32;
#define WIDTH32 1
#define NATIVE32(op) plain_##op
#define WIDEN(from) ((double)*(from))
#endif

enum { PACK = WIDTH * IN_FLIGHT };

typedef struct pack {
    native v[IN_FLIGHT];
} pack;

/* Runs a statement for each native vector u. Written out, it needs no help from an optimiser. */
#define AT(index, statement)                                                                       \
    {                                                                                              \
        enum { u = index };                                                                        \
        statement;                                                                                 \
    }
#if IN_FLIGHT == 2
#define EACH(statement) AT(0, statement) AT(1, statement)
#else
#define EACH(statement) AT(0, statement) AT(1, statement) AT(2, statement) AT(3, statement)
#endif
#define RETURN_EACH(expression)                                                                    \
    pack result;                                                                                   \
    EACH(result.v[u] = expression) return result

INLINE pack all(double a) { RETURN_EACH(NATIVE(set1)(a)); }
INLINE pack load(const double *from) { RETURN_EACH(NATIVE(loadu)(from + u * WIDTH)); }
INLINE pack widen(const float *from) { RETURN_EACH(WIDEN(from + u * WIDTH)); }
INLINE pack add(pack a, pack b) { RETURN_EACH(NATIVE(add)(a.v[u], b.v[u])); }
INLINE pack sub(pack a, pack b) { RETURN_EACH(NATIVE(sub)(a.v[u], b.v[u])); }
INLINE pack mul(pack a, pack b) { RETURN_EACH(NATIVE(mul)(a.v[u], b.v[u])); }
INLINE pack divide(pack a, pack b) { RETURN_EACH(NATIVE(div)(a.v[u], b.v[u])); }
INLINE pack square_root(pack a) { RETURN_EACH(NATIVE(sqrt)(a.v[u])); }
INLINE pack larger(pack a, pack b) { RETURN_EACH(NATIVE(max)(a.v[u], b.v[u])); }
/* a b + c */
INLINE pack madd(pack a, pack b, pack c) { RETURN_EACH(NATIVE(fmadd)(a.v[u], b.v[u], c.v[u])); }
/* c - a b */
INLINE pack nmadd(pack a, pack b, pack c) { RETURN_EACH(NATIVE(fnmadd)(a.v[u], b.v[u], c.v[u])); }

INLINE void store(double *to, pack a){EACH(NATIVE(storeu)(to + u * WIDTH, a.v[u]))}

/* Stores only the first WIDTH lanes if `narrow`. Where that is a constant, an optimiser drops the
 * work for the others. */
INLINE void store_some(double *to, pack a, bool narrow) {
    if (narrow)
        NATIVE(storeu)(to, a.v[0]);
    else
        store(to, a);
}

/* Stores only the two vectors from `first` on, if there are so many. An optimiser drops the work
 * for the others, which lets a loop that needs many registers take a pack in parts. */
INLINE void store_pair(double *to, pack a, int first) {
    EACH(if (u / 2 == first / 2) NATIVE(storeu)(to + u * WIDTH, a.v[u]))
}

/* Puts rows[lane][k] in the lanes of `first` and rows[lane][k + 1] in those of `second`. Loading
 * pairs and shuffling them is quicker than the instructions for gathering. */
INLINE void gather_pair(const double *const *rows, size_t k, native *first, native *second) {
#if WIDTH >= 4
#define TWO_PAIRS(a, b)                                                                            \
    _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(rows[a] + k)),                        \
                         _mm_loadu_pd(rows[b] + k), 1)
#if WIDTH == 8
    const native even =
        _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_PAIRS(0, 2)), TWO_PAIRS(4, 6), 1);
    const native odd =
        _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_PAIRS(1, 3)), TWO_PAIRS(5, 7), 1);
#else
    const native even = TWO_PAIRS(0, 2), odd = TWO_PAIRS(1, 3);
#endif
    *first = NATIVE(unpacklo)(even, odd);
    *second = NATIVE(unpackhi)(even, odd);
#elif WIDTH == 2
    *first = vzip1q_f64(vld1q_f64(rows[0] + k), vld1q_f64(rows[1] + k));
    *second = vzip2q_f64(vld1q_f64(rows[0] + k), vld1q_f64(rows[1] + k));
#else
    *first = rows[0][k];
    *second = rows[0][k + 1];
#endif
}

INLINE double lane_sum(pack a) {
    double lanes[WIDTH], sum = 0;
    for (int u = 1; u < IN_FLIGHT; u++)
        a.v[0] = NATIVE(add)(a.v[0], a.v[u]);
    NATIVE(storeu)(lanes, a.v[0]);
    for (int i = 0; i < WIDTH; i++)
        sum += lanes[i];
    return sum;
}

INLINE double lane_max(pack a) {
    double lanes[WIDTH];
    for (int u = 1; u < IN_FLIGHT; u++)
        a.v[0] = NATIVE(max)(a.v[0], a.v[u]);
    NATIVE(storeu)(lanes, a.v[0]);
    for (int i = 1; i < WIDTH; i++)
        lanes[0] = lanes[i] > lanes[0] ? lanes[i] : lanes[0];
    return lanes[0];
}
