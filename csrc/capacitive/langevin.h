/* The mean voltage with thermal noise and capacitance, by simulating the Langevin equation. */
#pragma once

#include "capacitive/sweep_state.h"

/* The work that the sweep's present point asks for, over the most that one point may take. */
double jd_langevin_overrun(jd_sweep *sweep);

/* Advances up to JD_LANES sweeps until each is done or has come to a point without noise. */
void jd_langevin_follow(jd_run *run, jd_sweep *sweeps, size_t count);
