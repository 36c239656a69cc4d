/* One sweep along a path: the point that it has reached, and the state of the junction that it
 * carries from point to point, which is what gives hysteresis.
 *
 * Its numbers are rescaled so that the CPR has largest amplitude 1 and period 2 pi. The phase x is
 * in turns, so a speed x' is a voltage over 2 pi. The solvers' equation is then
 *
 *     beta x'' + x' = (j_dc + drive - J(x)) / 2 pi,
 *
 * whose right-hand side is called the force. Friction makes the speed relax in the time beta. */
#pragma once

#include "capacitive/capacitive.h"
#include "model/voltage.h"
#include "model/washboard.h"
#include "ode/own_clocks.h"

/* Zero-initialise it. */
typedef struct jd_sweep {
    const jd_paths *paths;
    size_t point, end; /* the path is done when they are equal */
    jd_washboard washboard;
    double j_dc, beta, noise;
    jd_drive drive;
    jd_waveform waveform;         /* which `drive` may point to */
    double duration;              /* 0 for the default */
    double tol;                   /* the run's, or the rounding error if that is more */
    double x, speed, drive_phase; /* in turns */
    uint64_t stream[4];
} jd_sweep;

/* Loads the junction, the bias and the drive of the present point, and leaves the state as it is.
 * False if the call has ended, or if the junction is a plain resistor there. */
bool jd_sweep_load(jd_run *run, jd_sweep *sweep);

/* Goes to the first point of a path, at rest in the ground state. */
void jd_sweep_start(jd_run *run, jd_sweep *sweep, const jd_paths *paths, size_t path);

/* Writes the result of the present point and goes to the next. */
void jd_sweep_finish_point(jd_run *run, jd_sweep *sweep, jd_voltage found);

/* Whether the sweep is at a point still to be solved, of the kind (with noise or without) asked
 * for. */
static inline bool jd_sweep_has_point(const jd_run *run, const jd_sweep *sweep, bool noisy) {
    return run->status == JDIODE_OK && sweep->point < sweep->end && (sweep->noise > 0) == noisy;
}

/* Loads the sweep's junction and state into a lane, to run at this bias until the time `end`, with
 * an error in the current of `tol`. */
void jd_sweep_to_lane(const jd_sweep *sweep, jd_lanes *lanes, size_t lane, double bias, double tol,
                      double end);
