/* The edges of a Shapiro step of an overdamped junction. Those of step 0 are its critical currents.
 */
#pragma once

#include "overdamped/workspace.h"

/* The range of bias on a step, in the units of cpr.h. */
typedef struct jd_edges {
    double lower, upper;
    bool converged;
} jd_edges;

/* The step whose rotation number is `order`, in lowest terms. The caller checks the run's status.
 */
jd_edges jd_step_edges(jd_workspace *s, const jd_rsj *rsj, jd_fraction order);
