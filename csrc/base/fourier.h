/* Uniform grids on a turn, and the Fourier series of what is sampled on them. */
#pragma once

#include "base/run.h"

enum { JD_GRID_LEVELS = 12, JD_LARGEST_GRID = JD_LANES << (JD_GRID_LEVELS - 1) };

/* The grids of JD_LANES, 2 JD_LANES, ... points, made on demand. Zero-initialise it. */
typedef struct jd_grids {
    jd_buffer level[JD_GRID_LEVELS];
} jd_grids;

/* The grid of n points, a power of two up to JD_LARGEST_GRID. False without memory. */
bool jd_grids_get(jd_run *run, jd_grids *grids, size_t n, jd_grid *grid);

void jd_grids_free(jd_grids *grids);

/* The sums of (re + i im) exp(-2 pi i m x) over the grid for every m, in place. */
void jd_fourier_transform(const jd_grid *grid, double *re, double *im);

/* The modes 0 to n - 1 of a periodic function from its values and slopes at n points, which it
 * overwrites. */
void jd_fourier_fit(const jd_grid *grid, double *value, double *slope, double *sine,
                    double *cosine);

/* Rewrites those modes, with c and s the cosine and sine of 2 pi x, as the sum over m < n / 2 of
 *
 *     T_m(cos 4 pi x) (terms[4 m] + terms[4 m + 1] c + terms[4 m + 2] s + terms[4 m + 3] s c).
 *
 * That has as many multiplications, but they wait on one another a quarter as often. */
void jd_fourier_regroup(size_t n, const double *sine, const double *cosine, double *terms);
