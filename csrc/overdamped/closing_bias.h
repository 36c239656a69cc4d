/* The closing bias j(x): the one at which the orbit from x advances p turns in q periods.
 * A step's edges are its least and greatest values. */
#pragma once

#include "ode/shared_clock.h"

/* Whether the search is likely to cost less than bisection. It must hold for what follows. */
bool jd_closing_pays(const jd_rsj *rsj, jd_fraction order);

/* The least and greatest j(x) that a search finds. Each is within tol of the step, but a narrow
 * peak can escape the search. False if it fails or the run stops. */
bool jd_closing_search(jd_run *run, jd_ensemble *e, const jd_rsj *rsj, jd_fraction order,
                       double tol, double range[2]);
