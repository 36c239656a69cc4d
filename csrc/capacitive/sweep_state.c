#include "capacitive/sweep_state.h"

#include <math.h>
#include <string.h>

static const double RELATIVE_ROUNDING = 1e-14;
static const double POINT_WORK = 1e4; /* of setting one up */

static void put(const jd_track *track, jd_voltage found) {
    const jd_paths *to = track->paths;
    jd_voltage_put(&(jd_voltage_arrays){to->voltage, to->error, to->p, to->q, to->converged},
                   track->point, found);
}

/* Loads the next point that needs solving, with this voltage in the caller's units. */
static void arrive(jd_run *run, jd_track *track, double voltage) {
    const jd_paths *paths = track->paths;
    jd_washboard *wells = &track->wells;
    for (; track->point < track->end; track->point++) {
        const size_t i = track->point;
        if (!jd_washboard_load(run, wells, paths->cpr, jd_cpr_row(paths->cpr, i)))
            return;
        const double scale = wells->scale, turns = jd_fraction_value(wells->turns);
        const jd_drive drive = jd_drive_of(paths->j_ac, paths->omega, i);
        const double largest = jd_max(jd_max(fabs(paths->j_dc[i]), drive.omega), paths->noise[i]);
        if (jd_cpr_is_negligible(&wells->cpr, scale, largest)) {
            voltage = paths->j_dc[i];
            put(track, (jd_voltage){voltage, 0, {0, voltage == 0 && paths->noise[i] == 0}, true});
            continue;
        }
        track->j_dc = paths->j_dc[i] / scale;
        track->drive = jd_drive_scaled(drive, scale, wells->turns);
        track->beta = paths->beta_c[i] * scale / turns;
        track->noise = paths->noise[i] / scale / turns;
        track->duration = paths->duration[i] * scale / turns;
        track->speed = voltage / scale / JD_TWO_PI;
        track->tol =
            jd_max(run->tol, RELATIVE_ROUNDING * (fabs(track->j_dc) + jd_drive_size(track->drive)));
        return;
    }
}

void jd_track_start(jd_run *run, jd_track *track, const jd_paths *paths, size_t path) {
    jd_washboard *wells = &track->wells;
    track->paths = paths;
    track->point = path * paths->length;
    track->end = track->point + paths->length;
    track->x = track->drive_phase = 0;
    memcpy(track->stream, paths->streams + 4 * path, sizeof track->stream);
    arrive(run, track, 0);
    if (run->status == JDIODE_OK && track->point < track->end && jd_washboard_survey(run, wells) &&
        jd_washboard_tilt(run, wells, 0))
        track->x = jd_washboard_ground(wells);
}

void jd_track_finish(jd_run *run, jd_track *track, jd_voltage found) {
    const double unit = JD_TWO_PI * track->wells.scale;
    const jd_drive given = jd_drive_of(track->paths->j_ac, track->paths->omega, track->point);
    put(track, jd_voltage_unscaled(found, unit, track->wells.turns, given.omega));
    track->x -= jd_nearest(track->x);
    track->drive_phase -= jd_nearest(track->drive_phase);
    track->point++;
    if (jd_run_spend(run, POINT_WORK))
        arrive(run, track, track->speed * unit);
}
