/* The kernel for NEON, which every arm64 CPU has. */
#include "kernel.h"

#ifdef JD_ARM64
#define JD_TARGET_NEON
#define JD_KERNEL jd_kernel_neon
#include "body.h"
#endif
