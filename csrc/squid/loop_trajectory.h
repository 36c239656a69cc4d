/* The orbits of a loop on a grid of times. */
#pragma once

#include "squid/loop_workspace.h"

/* The start of an orbit, in the units of loop.h. */
typedef struct jd_loop_start {
    double bias, flux;
    double phase;       /* (x_a + x_b) / 2 */
    double circulating; /* (I_a - I_b) / 2; NaN for what it would be without inductance */
} jd_loop_start;

/* The caller's times, and arrays with a row of so many values for each orbit. All but `phase` may
 * be NULL. */
typedef struct jd_loop_record {
    size_t times;
    const double *t;
    double *phase, *voltage, *circulating;
} jd_loop_record;

/* Follows up to JD_LANES orbits of the present loop from this phase of the drive, in turns. It
 * records the change of each phase since the start, the voltage and the circulating current, in the
 * caller's units. False if the run stops. */
bool jd_loop_follow(jd_loop_workspace *s, jd_drive drive, double drive_phase, size_t n,
                    const jd_loop_start *starts, const jd_loop_record *record);
