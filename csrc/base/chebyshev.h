/* Interpolation and quadrature on JD_LANES Chebyshev points, ends included. */
#pragma once

#include "kernel/kernel.h"

/* Zero-initialise it. */
typedef struct jd_chebyshev {
    bool ready;
    double node[JD_LANES];                /* rising from 0 to 1 */
    double weight[JD_LANES];              /* Clenshaw-Curtis weights; they sum to 1 */
    double to_terms[JD_LANES * JD_LANES]; /* takes values to terms in 2 node - 1 */
} jd_chebyshev;

/* The first Chebyshev polynomials at u. */
static inline void jd_chebyshev_values(size_t count, double u, double *values) {
    for (size_t k = 0; k < count; k++)
        values[k] = k == 0 ? 1 : k == 1 ? u : 2 * u * values[k - 1] - values[k - 2];
}

/* Fills the tables, unless they are ready. */
void jd_chebyshev_prepare(jd_chebyshev *tables);

/* x = the nodes from `start` to start + span */
void jd_chebyshev_nodes(const jd_chebyshev *tables, double start, double span, double *x);

/* The mean over the span of a function with these values at the nodes. */
double jd_chebyshev_mean(const jd_chebyshev *tables, const double *values);

/* Finds the terms; returns the size of the last two, as a measure of what is missing. */
double jd_chebyshev_fit(const jd_chebyshev *tables, const jd_kernel *kernel, const double *values,
                        double *terms);
