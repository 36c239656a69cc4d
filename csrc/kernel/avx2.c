/* The kernel for AVX2 and FMA; the build gives this file alone their flags. */
#include "kernel.h"

#ifdef JD_X86_64
#define JD_TARGET_AVX2
#define JD_KERNEL jd_kernel_avx2
#include "body.h"
#endif
