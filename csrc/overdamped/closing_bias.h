/* The closing bias j(x): the one at which the orbit from x advances so many turns in a period. The
 * edges of that whole step are its least and greatest values. This needs orbits from a few starts
 * only, where a period map needs them from all. */
#pragma once

#include "ode/shared_clock.h"

/* Whether the search is likely to cost less than period maps would. Over more periods
 * than one, the end of an orbit depends too steeply on the bias. It must hold for what follows. */
bool jd_closing_pays(const jd_rsj *rsj, jd_fraction order);

/* The least and greatest j(x) that a search finds. Each is within tol of the step, but a narrow
 * peak can escape the search. False if it fails or the run stops. */
bool jd_closing_search(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, int64_t turns, double tol,
                       double range[2]);
