/* Differentiation and integration on the Chebyshev points of base/chebyshev.h, for implicit steps.
 */
#pragma once

#include "base/chebyshev.h"

/* Zero-initialise it. */
typedef struct jd_collocation {
    jd_chebyshev chebyshev;
    double derivative[JD_LANES][JD_LANES]; /* [k][i] weighs the value at node k in the slope at i */
    double integral[JD_LANES][JD_LANES];   /* [i][k] weighs it in the integral up to node i */
} jd_collocation;

/* Fills the tables, unless they are ready. */
void jd_collocation_prepare(jd_collocation *tables);
