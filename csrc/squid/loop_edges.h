/* The edges of a Shapiro step of a loop. Those of step 0 are its critical currents. */
#pragma once

#include "overdamped/step_edges.h"
#include "squid/loop_workspace.h"

/* The step of the present loop whose rotation number is `order`, in lowest terms. The caller checks
 * the run's status. */
jd_edges jd_loop_edges(jd_loop_workspace *s, jd_drive drive, double flux, jd_fraction order);
