/* The kernel for AVX-512F; the build gives this file alone its flag. */
#include "kernel.h"

#ifdef JD_X86_64
#define JD_TARGET_AVX512
#define JD_KERNEL jd_kernel_avx512
#include "body.h"
#endif
