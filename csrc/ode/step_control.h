/* Step-size control for the Dormand-Prince stepper, after Hairer, Norsett and Wanner, Solving
 * Ordinary Differential Equations I, sections II.4 and II.10.
 *
 * It limits the error per unit time, not per step. For x' = j - J(x) that is an error in the bias,
 * which is what the accuracy promise allows for. */
#pragma once

#include "base/run.h"

#include <float.h>
#include <math.h>

/* Hairer's estimate of order 8 from the squares of those of orders 5 and 3. */
static inline double jd_control_error(double square5, double square3) {
    return square5 / sqrt(square5 + 0.01 * square3 + DBL_MIN);
}

/* By what to multiply a step whose error was `excess` times what is allowed. The first two
 * constants are the usual ones. The third is chosen far below the usual 10. */
static inline double jd_control_factor(double excess) {
    const double safety = 0.9;      /* aim below the limit, since a rejected step is wasted */
    const double most_shrink = 0.2; /* also the answer to a NaN */
    const double most_growth = 1.3; /* an estimate can be small by accident */
    return jd_min(jd_max(safety / sqrt(sqrt(sqrt(excess + 1e-30))), most_shrink), most_growth);
}

/* Points a jd_step into `memory`, which needs jd_step_size doubles. */
static inline size_t jd_step_size(const jd_system *system, size_t stages) {
    return system->lanes * (1 + system->components * (5 + stages));
}

static inline jd_step jd_step_in(const jd_system *system, double *memory) {
    const size_t state = system->lanes * system->components;
    double *y = memory + system->lanes;
    return (jd_step){.h = memory,
                     .y = y,
                     .next = y + state,
                     .trial = y + 2 * state,
                     .error5 = y + 3 * state,
                     .error3 = y + 4 * state,
                     .k = y + 5 * state};
}
