/* The kernel in plain C, for any CPU. */
#define JD_KERNEL jd_kernel_portable
#include "body.h"
