/* The junction without drive: a turn takes the integral of dx / (j - J(x)), and v is its inverse.
 */
#pragma once

#include "base/chebyshev.h"
#include "model/cpr.h"

enum { JD_TRAPEZOID_LEVELS = 12 };

/* What the biases of one CPR share. Zero-initialise it, and reset it for another CPR. */
typedef struct jd_undriven {
    size_t levels;                         /* for which `clearance` is known */
    double clearance[JD_TRAPEZOID_LEVELS]; /* past the critical current, for each level to serve */
    size_t sampled;                        /* how many values of J `table` holds */
    jd_buffer table;                       /* J on nested uniform grids, the coarsest first */
} jd_undriven;

static inline void jd_undriven_reset(jd_undriven *undriven) {
    undriven->levels = undriven->sampled = 0;
}

/* The voltage at a bias outside the range of J, close to rounding. NaN if the run stops. */
double jd_undriven_voltage(jd_run *run, jd_undriven *undriven, jd_chebyshev *tables,
                           const jd_cpr *cpr, double bias);

/* The bias at which the voltage has this nonzero value. NaN if the run stops. */
double jd_undriven_bias(jd_run *run, jd_undriven *undriven, jd_chebyshev *tables, const jd_cpr *cpr,
                        double voltage);
