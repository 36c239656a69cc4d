/* The mean voltage of an overdamped junction with thermal noise. */
#pragma once

#include "fokker_planck/periodic_density.h"
#include "model/voltage.h"

/* The memory that one call uses for all its points. Zero-initialise it. */
typedef struct jd_noisy_solver {
    jd_density_map map;
    jd_periodic_density density;
} jd_noisy_solver;

/* The voltage, to within the run's tol. The noise and omega must be positive. A point whose likely
 * work is more than `worthwhile` is not tried, and has an infinite error. */
jd_voltage jd_noisy_voltage(jd_noisy_solver *solver, jd_run *run, const jd_noisy_point *point,
                            double worthwhile);

void jd_noisy_solver_free(jd_noisy_solver *solver);
