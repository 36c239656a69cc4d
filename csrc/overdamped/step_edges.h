/* The edges of a Shapiro step of an overdamped junction. Those of step 0 are its critical currents.
 */
#pragma once

#include "overdamped/workspace.h"

/* The range of bias on a step, in the units of cpr.h. */
typedef struct jd_edges {
    double lower, upper;
    bool converged;
} jd_edges;

/* The edges that were last found for one order, the newest first. If the parameters change evenly
 * they predict the next, and if not they cost a little time. Zero-initialise it. */
enum { JD_TONGUE_MEMORY = 6 };
typedef struct jd_tongue {
    jd_fraction order;
    size_t count;
    double edges[2][JD_TONGUE_MEMORY];
} jd_tongue;

/* Readies the workspace for this step at `count` drives, whose j_ac are within `spread` of this
 * one's. Every call of jd_step_edges must be so announced. */
void jd_step_edges_expect(jd_workspace *s, const jd_rsj *rsj, jd_fraction order, size_t count,
                          double spread);

/* The step whose rotation number is `order`, in lowest terms. The caller checks the run's status.
 */
jd_edges jd_step_edges(jd_workspace *s, const jd_rsj *rsj, jd_fraction order, jd_tongue *tongue);
