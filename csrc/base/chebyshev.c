/* Chebyshev interpolation by the discrete cosine transform, and Clenshaw-Curtis quadrature.
 * Trefethen, Approximation Theory and Approximation Practice, chapters 3 and 19. */
#include "base/chebyshev.h"

#include <math.h>

enum { DEGREE = JD_LANES - 1 };

void jd_chebyshev_prepare(jd_chebyshev *tables) {
    if (tables->ready)
        return;
    double cosine[2 * DEGREE];
    for (int i = 0; i < 2 * DEGREE; i++)
        cosine[i] = cos(JD_TWO_PI * i / (2 * DEGREE));
    for (int i = 0; i <= DEGREE; i++) {
        tables->node[i] = (1 - cosine[i]) / 2;
        tables->weight[i] = 0;
        for (int k = 0; k <= DEGREE; k++) {
            const double ends = (i % DEGREE ? 1 : 0.5) * (k % DEGREE ? 1 : 0.5);
            const double entry = 2 * ends * cosine[k * (DEGREE - i) % (2 * DEGREE)] / DEGREE;
            tables->to_terms[i * JD_LANES + k] = entry;
            if (k % 2 == 0)
                tables->weight[i] += entry / (1 - k * k); /* the mean of T_k */
        }
    }
    tables->ready = true;
}

void jd_chebyshev_nodes(const jd_chebyshev *tables, double start, double span, double *x) {
    for (int i = 0; i < JD_LANES; i++)
        x[i] = start + span * tables->node[i];
}

double jd_chebyshev_mean(const jd_chebyshev *tables, const double *values) {
    double mean = 0;
    for (int i = 0; i < JD_LANES; i++)
        mean += tables->weight[i] * values[i];
    return mean;
}

double jd_chebyshev_fit(const jd_chebyshev *tables, const jd_kernel *kernel, const double *values,
                        double *terms) {
    kernel->combine(JD_LANES, JD_LANES, values, tables->to_terms, terms);
    return fabs(terms[DEGREE - 1]) + fabs(terms[DEGREE]);
}
