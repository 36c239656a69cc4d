/* The mean speed of a quasi-periodic orbit, as the rotation number of the circle map that its
 * samples trace out. */
#pragma once

#include "capacitive/poincare_samples.h"

/* True, with the result in `found`, if it is known to within `tol`. */
bool jd_interpolated_map_speed(jd_run *run, const jd_samples *orbit, double tol, jd_buffer *scratch,
                               jd_voltage *found);
