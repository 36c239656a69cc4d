/* One path of a sweep: the point that it has reached, and the state that it carries.
 *
 * Its numbers are rescaled so that the CPR has largest amplitude 1 and period 2 pi. The phase x
 * is in turns, so a speed x' is a voltage over 2 pi. */
#ifndef JD_SWEEP_STATE_H
#define JD_SWEEP_STATE_H

#include "capacitive/capacitive.h"
#include "model/drive.h"
#include "model/voltage.h"
#include "model/washboard.h"

/* Zero-initialise it. */
typedef struct jd_track {
    const jd_paths *paths;
    size_t point, end; /* the path is done when they are equal */
    jd_washboard wells;
    double j_dc, beta, noise;
    jd_drive drive;
    double duration;              /* 0 for the default */
    double tol;                   /* the run's, or the rounding error if that is more */
    double x, speed, drive_phase; /* in turns */
    uint64_t stream[4];
} jd_track;

/* Goes to the first point of a path, at rest in the ground state. */
void jd_track_start(jd_run *run, jd_track *track, const jd_paths *paths, size_t path);

/* Writes the result of the present point and goes to the next. */
void jd_track_finish(jd_run *run, jd_track *track, jd_voltage found);

/* Whether there is a point to work on, and it has noise or has none. */
static inline bool jd_track_wants(const jd_run *run, const jd_track *track, bool noisy) {
    return run->status == JDIODE_OK && track->point < track->end && (track->noise > 0) == noisy;
}

/* Takes up to JD_LANES tracks on until each is done or at a point without noise. */
void jd_follow_noisy(jd_run *run, jd_track *tracks, size_t count);

#endif
