/* Tabulates J as a Taylor polynomial about the centre of each cell. One Fourier transform gives
 * one derivative in all cells. */
#include "model/cpr_table.h"

#include <math.h>
#include <string.h>

/* So many cells of eight terms fill 64 kB, about a first-level cache. Beyond that, longer
 * polynomials on fewer cells are quicker. */
enum { MOST_CACHED_CELLS = 1024 };

/* Harmonic k turns by pi k / cells from a cell's centre, which gives Taylor's remainder. */
static size_t cells_needed(const jd_cpr *cpr, size_t length) {
    double remainder = 0;
    for (size_t k = 1; k <= cpr->current.n; k++) {
        double term = cpr->size[k - 1];
        for (size_t power = 1; power <= length; power++)
            term *= JD_TWO_PI / 2 * (double)k / (double)power;
        remainder += term;
    }
    const double needed =
        jd_max(pow(remainder / JD_CPR_TABLE_ERROR, 1 / (double)length), (double)cpr->current.n + 1);
    size_t cells = JD_LANES;
    while ((double)cells < needed && cells < JD_LARGEST_GRID)
        cells *= 2;
    return cells;
}

bool jd_cpr_tabulate(jd_run *run, jd_grids *grids, jd_buffer *memory, jd_cpr *cpr) {
    if (cpr->table.cells || jd_cpr_harmonics(cpr, JD_LEAST_TOL) < JD_CPR_TABLE_HARMONICS)
        return true;
    const size_t n = cpr->current.n;
    const size_t length =
        cells_needed(cpr, JD_FEW_TERMS) <= MOST_CACHED_CELLS ? JD_FEW_TERMS : JD_MANY_TERMS;
    const size_t cells = cells_needed(cpr, length);
    jd_grid grid;
    if (!jd_grids_get(run, grids, cells, &grid) ||
        !jd_buffer_reserve(run, memory, (length + 2) * cells + 2 * n))
        return false;
    double *terms = memory->data, *re = terms + length * cells, *im = re + cells;
    double *cosine = memcpy(im + cells, cpr->current.cosine, n * sizeof(double));
    double *sine = memcpy(cosine + n, cpr->current.sine, n * sizeof(double));
    for (size_t power = 0; power < length; power++) {
        for (size_t k = 0; k < cells; k++) {
            re[k] = k >= 1 && k <= n ? cosine[k - 1] : 0;
            im[k] = k >= 1 && k <= n ? sine[k - 1] : 0;
        }
        jd_fourier_transform(&grid, re, im); /* its real part is the series on the grid */
        for (size_t cell = 0; cell < cells; cell++)
            terms[cell * length + power] = re[cell];
        /* The next Taylor term is the derivative per cell, over the next power. */
        for (size_t k = 1; k <= n; k++) {
            const double rate = JD_TWO_PI * (double)k / (double)(cells * (power + 1));
            const double turned = -rate * cosine[k - 1];
            cosine[k - 1] = rate * sine[k - 1];
            sine[k - 1] = turned;
        }
        if (!jd_run_spend(run, 200 * (double)cells))
            return false;
    }
    cpr->table = (jd_cpr_table){cells, length, terms};
    return true;
}

double jd_cpr_evaluate(const jd_kernel *kernel, const jd_cpr *cpr, double *x) {
    double slope[JD_LANES];
    if (cpr->table.cells)
        kernel->look_up(&cpr->table, JD_LANES, x, x, slope);
    else
        kernel->series(&cpr->current, JD_LANES, x, x);
    const size_t harmonics = cpr->table.cells ? JD_CPR_TABLE_HARMONICS : cpr->current.n;
    return JD_LANES * (JD_EVALUATION_WORK + (double)harmonics);
}
