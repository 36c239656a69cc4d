/* Whether a period map has an orbit of p turns in q periods, as it does on the Shapiro step p/q. */
#pragma once

#include "overdamped/period_map.h"

/* The least, over all starts, by which q periods take the phase past p turns; or, with side = -1,
 * leave it short of them. So it is positive just if the bias lies beyond the step on that side, and
 * it rises through zero at the edge. Its sign is sure, and its size is a guide. NaN if the run
 * stops.
 */
double jd_least_overshoot(jd_period_map *map, jd_run *run, jd_fraction order, double side);
