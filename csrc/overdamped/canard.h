/* Under a slow drive the phase follows a well of the washboard potential or runs, and the edge of a
 * step is the bias at which it comes out of a run exactly on the top of a barrier. Such an orbit,
 * which follows first an attracting and then a repelling branch, is called a canard. */
#pragma once

#include "base/chebyshev.h"
#include "ode/shared_clock.h"

/* The bias of a canard between `low` and `high`, or NaN if none is found. It is only a guess at an
 * edge. It is good to `tol` if the phase rests for long enough to forget its start. */
double jd_canard_bias(jd_run *run, jd_ensemble *e, jd_chebyshev *tables, const jd_rsj *rsj,
                      double low, double high, double tol);
