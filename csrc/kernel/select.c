/* Chooses a kernel at run time, from what the CPU and the operating system support. */
#include "jdiode.h"
#include "kernel.h"

#include <float.h>

/* The core rounds by adding and subtracting a large number, and tests for NaN. These modes would
 * break both without a word. */
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) ||              \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "jdiode needs IEEE arithmetic: build it without -ffast-math, -Ofast or /fp:fast"
#endif
#if FLT_EVAL_METHOD == 2
#error "jdiode cannot use x87 arithmetic: build it for 64 bits, or with -msse2 -mfpmath=sse"
#endif

#ifdef JD_X86_64
#ifdef _MSC_VER
#include <immintrin.h>
#include <intrin.h>
typedef volatile int shared_int;
static void cpuid(unsigned leaf, unsigned r[4]) { __cpuidex((int *)r, (int)leaf, 0); }
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>
typedef _Atomic int shared_int;
static void cpuid(unsigned leaf, unsigned r[4]) { __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3]); }
static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static bool has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* The widest set that the CPU has and whose registers the operating system saves. */
static int ask_cpu(void) {
    const unsigned fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28, ymm = 0x06, zmm = 0xe6;
    const unsigned avx2 = 1u << 5;
    const unsigned avx512 =
        1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31; /* F DQ CD BW VL */
    unsigned r[4];
    cpuid(0, r);
    if (r[0] < 7)
        return JDIODE_SIMD_PORTABLE;
    cpuid(1, r);
    if (!has(r[2], fma_osxsave_avx) || !has(saved_registers(), ymm))
        return JDIODE_SIMD_PORTABLE;
    cpuid(7, r);
    if (!has(r[1], avx2))
        return JDIODE_SIMD_PORTABLE;
    return has(r[1], avx512) && has(saved_registers(), zmm) ? JDIODE_SIMD_AVX512 : JDIODE_SIMD_AVX2;
}

/* cpuid traps in a virtual machine and then costs more than a small call, so the answer is kept.
 * Every thread that writes it writes the same value. */
static int widest(void) {
    static shared_int known;
    int simd = known;
    if (!simd)
        known = simd = ask_cpu();
    return simd;
}
#endif

const jd_kernel *jd_kernel_select(int simd) {
    const bool any = simd == JDIODE_SIMD_AUTO;
#if defined(JD_X86_64)
    if ((any || simd == JDIODE_SIMD_AVX512) && widest() >= JDIODE_SIMD_AVX512)
        return &jd_kernel_avx512;
    if ((any || simd == JDIODE_SIMD_AVX2) && widest() >= JDIODE_SIMD_AVX2)
        return &jd_kernel_avx2;
#elif defined(JD_ARM64)
    if (any || simd == JDIODE_SIMD_NEON)
        return &jd_kernel_neon;
#endif
    return any || simd == JDIODE_SIMD_PORTABLE ? &jd_kernel_portable : NULL;
}

int jdiode_simd_available(int simd) { return jd_kernel_select(simd) != NULL; }
