/* The mean speed of a quasi-periodic orbit, from a circle map through its samples. */
#pragma once

#include "capacitive/attractor.h"
#include "capacitive/poincare_samples.h"

/* Whether the mean speed of an ordered orbit of more than 16 samples is known to `tol`. It is then
 * in s->found. */
bool jd_interpolated_map_speed(jd_search *s, const jd_samples *orbit, double tol);
