/* The mean voltage of an overdamped junction along a curve, that is, at many biases under one
 * drive. */
#pragma once

#include "model/voltage.h"
#include "overdamped/workspace.h"

/* The most biases taken at once. It bounds the arrays of the workspace; a longer curve is cut. */
enum { JD_LONGEST_CURVE = 512 };

/* The voltages, in the units of cpr.h, at n biases that rise or fall in order. The caller checks
 * the run's status. */
void jd_mean_voltages(jd_workspace *s, const jd_rsj *rsj, size_t n, const double *bias,
                      jd_voltage *voltages);
