/* What the Python package calls for noise without capacitance. */
#pragma once

#include "jdiode.h"

/* jdiode_noisy_voltage, for a caller that has another method. A point whose likely work is more
 * than its `worthwhile` is not tried, and has an infinite error. NULL tries them all. */
int jd_noisy_voltages(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                      const double *j_dc, const double *j_ac, const double *omega,
                      const double *noise, const double *worthwhile, const jdiode_options *options,
                      double *voltage, double *error, uint8_t *converged);
