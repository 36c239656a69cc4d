/* The mean speed of an orbit that slips slowly past a very weak step, by Newton's method for the
 * invariant curve of the Poincare map. */
#pragma once

#include "capacitive/attractor.h"

/* For an orbit that almost closes on the step `near`. True, with the result in s->found, if its
 * mean speed is known to `tol`. The lane of the search is left as it was. */
bool jd_invariant_curve_speed(jd_search *s, jd_fraction near, double tol);
