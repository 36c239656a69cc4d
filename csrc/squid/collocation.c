/* The Chebyshev differentiation matrix from the barycentric formula (Berrut and Trefethen, SIAM
 * Review 46, 501), and the integration matrix from the integrals of the Chebyshev polynomials. */
#include "squid/collocation.h"

enum { LAST = JD_LANES - 1 };

static double barycentric_weight(int i) { return (i % 2 ? -1 : 1) * (i % LAST ? 1 : 0.5); }

/* An antiderivative of T_n with respect to its argument, from the values of all T there. */
static double antiderivative(const double *t, int n) {
    return n == 0 ? t[1] : n == 1 ? t[2] / 4 : (t[n + 1] / (n + 1) - t[n - 1] / (n - 1)) / 2;
}

void jd_collocation_prepare(jd_collocation *tables) {
    const jd_chebyshev *chebyshev = &tables->chebyshev;
    if (chebyshev->ready)
        return;
    jd_chebyshev_prepare(&tables->chebyshev);
    double start[JD_LANES + 1], here[JD_LANES + 1];
    jd_chebyshev_values(JD_LANES + 1, -1, start);
    for (int i = 0; i < JD_LANES; i++) {
        double sum = 0, area[JD_LANES];
        jd_chebyshev_values(JD_LANES + 1, 2 * chebyshev->node[i] - 1, here);
        for (int n = 0; n < JD_LANES; n++)
            area[n] = (antiderivative(here, n) - antiderivative(start, n)) / 2;
        for (int k = 0; k < JD_LANES; k++) {
            tables->integral[i][k] = 0;
            for (int n = 0; n < JD_LANES; n++)
                tables->integral[i][k] += chebyshev->to_terms[k * JD_LANES + n] * area[n];
            if (k != i)
                sum += tables->derivative[k][i] = barycentric_weight(k) / barycentric_weight(i) /
                                                  (chebyshev->node[i] - chebyshev->node[k]);
        }
        tables->derivative[i][i] = -sum; /* so that a constant has no slope, even in rounding */
    }
}
