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

/* The modes 1 to n - 1 of a periodic function from its values and slopes at n points, which it
 * overwrites. Returns the mean. */
double jd_fourier_fit(const jd_grid *grid, double *value, double *slope, double *sine,
                      double *cosine);
