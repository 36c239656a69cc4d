/* The fast Fourier transform of Cooley and Tukey (Math. Comp. 19, 297), and trigonometric Hermite
 * interpolation: the Fourier series through given values and slopes. */
#include "base/fourier.h"

#include <math.h>

bool jd_grids_get(jd_run *run, jd_grids *grids, size_t n, jd_grid *grid) {
    jd_buffer *buffer = grids->level;
    for (size_t size = JD_LANES; size < n; size *= 2)
        buffer++;
    const bool fresh = buffer->size == 0;
    if (!jd_buffer_reserve(run, buffer, 3 * n))
        return false;
    double *x = buffer->data, *cosine = x + n, *sine = cosine + n;
    for (size_t i = 0; fresh && i < n; i++) {
        x[i] = (double)i / (double)n;
        /* By quarter turns from the first quadrant, which keeps the symmetries exact. */
        cosine[i] = i < n / 4 ? cos(JD_TWO_PI * x[i]) : -sine[i - n / 4];
        sine[i] = i < n / 4 ? sin(JD_TWO_PI * x[i]) : cosine[i - n / 4];
    }
    *grid = (jd_grid){n, x, cosine, sine};
    return true;
}

void jd_grids_free(jd_grids *grids) {
    for (int i = 0; i < JD_GRID_LEVELS; i++)
        jd_buffer_free(&grids->level[i]);
}

/* Radix-2 decimation in time. */
void jd_fourier_transform(const jd_grid *grid, double *re, double *im) {
    const size_t n = grid->n;
    for (size_t i = 1, reversed = 0; i < n; i++) {
        size_t bit = n / 2;
        for (; reversed & bit; bit /= 2)
            reversed ^= bit;
        reversed |= bit;
        if (i < reversed) {
            const double a = re[i], b = im[i];
            re[i] = re[reversed], im[i] = im[reversed];
            re[reversed] = a, im[reversed] = b;
        }
    }
    for (size_t half = 1, skip = n / 2; half < n; half *= 2, skip /= 2)
        for (size_t k = 0; k < half; k++) {
            const double c = grid->cosine[k * skip], s = grid->sine[k * skip];
            for (size_t i = k; i < n; i += 2 * half) {
                const double a = c * re[i + half] + s * im[i + half];
                const double b = c * im[i + half] - s * re[i + half];
                re[i + half] = re[i] - a, im[i + half] = im[i] - b;
                re[i] += a, im[i] += b;
            }
        }
}

/* Modes m and m - n look alike on the grid. The values give F = c_m + c_(m-n), and the slopes
 * E = (m c_m + (m - n) c_(m-n)) / n, so that c_m = E + (1 - m / n) F. */
void jd_fourier_fit(const jd_grid *grid, double *value, double *slope, double *sine,
                    double *cosine) {
    const size_t n = grid->n;
    const double share = 1 / (double)n;
    for (size_t i = 0; i < n; i++)
        slope[i] *= share / JD_TWO_PI;
    jd_fourier_transform(grid, value, slope); /* both real transforms in one */
    const double *re = value, *im = slope;
    for (size_t m = 1; m < n; m++) {
        const double weight = 1 - (double)m * share;
        cosine[m] = share * (weight * (re[m] + re[n - m]) - (re[m] - re[n - m]));
        sine[m] = share * ((im[m] + im[n - m]) - weight * (im[m] - im[n - m]));
    }
    cosine[0] = share * re[0];
    sine[0] = 0;
}

/* From sin(k a) = sin(a) U_(k-1)(c), U_k = 2 T_k + U_(k-2), and 2 c T_k = T_(k+1) + T_(k-1). */
void jd_fourier_regroup(size_t n, const double *sine, const double *cosine, double *terms) {
    double even = 0, odd = 0; /* the terms 2 m and 2 m + 1 of the sines over s */
    double by_cosine = 0, by_product = 0;
    for (size_t m = n / 2; m-- > 0;) {
        const double share = m ? 1 : 0.5;
        even += 2 * sine[2 * m + 1];
        odd += 2 * m + 2 < n ? 2 * sine[2 * m + 2] : 0;
        by_cosine = 2 * cosine[2 * m + 1] - by_cosine;
        by_product = 2 * odd - by_product;
        terms[4 * m] = cosine[2 * m];
        terms[4 * m + 1] = share * by_cosine;
        terms[4 * m + 2] = share * even;
        terms[4 * m + 3] = share * by_product;
    }
}
