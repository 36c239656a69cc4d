#include "capacitive/sweep_state.h"

#include <math.h>
#include <string.h>

static const double RELATIVE_ROUNDING = 1e-14;
static const double POINT_WORK = 1e4; /* of setting one up */

static void put(const jd_track *track, double voltage, double error, jd_fraction step,
                bool converged) {
    const jd_paths *paths = track->paths;
    paths->voltage[track->point] = voltage;
    paths->error[track->point] = error;
    paths->p[track->point] = step.p;
    paths->q[track->point] = step.q;
    paths->converged[track->point] = converged;
}

/* Loads the next point that needs solving, with this voltage in the caller's units. */
static void arrive(jd_run *run, jd_track *track, double voltage) {
    const jd_paths *paths = track->paths;
    jd_wells *wells = &track->wells;
    for (; track->point < track->end; track->point++) {
        const size_t i = track->point;
        if (!jd_wells_load(run, wells, paths->cpr, jd_cpr_row(paths->cpr, i)))
            return;
        const double scale = wells->scale, turns = jd_fraction_value(wells->turns);
        const double omega = paths->j_ac[i] != 0 ? paths->omega[i] : 0;
        const double largest = jd_max(jd_max(fabs(paths->j_dc[i]), omega), paths->noise[i]);
        if (scale * wells->cpr.tail[0] <= 1e-16 * largest) { /* a resistor, but for rounding */
            voltage = paths->j_dc[i];
            put(track, voltage, 0, (jd_fraction){0, voltage == 0 && paths->noise[i] == 0}, true);
            continue;
        }
        track->j_dc = paths->j_dc[i] / scale;
        track->j_ac = paths->j_ac[i] / scale;
        track->omega = omega / scale * turns;
        track->beta = paths->beta_c[i] * scale / turns;
        track->noise = paths->noise[i] / scale / turns;
        track->duration = paths->duration[i] * scale / turns;
        track->speed = voltage / scale / JD_TWO_PI;
        track->tol = jd_max(run->tol, RELATIVE_ROUNDING * (fabs(track->j_dc) + fabs(track->j_ac)));
        return;
    }
}

void jd_track_start(jd_run *run, jd_track *track, const jd_paths *paths, size_t path) {
    jd_wells *wells = &track->wells;
    track->paths = paths;
    track->point = path * paths->length;
    track->end = track->point + paths->length;
    track->x = track->drive_phase = 0;
    memcpy(track->stream, paths->streams + 4 * path, sizeof track->stream);
    arrive(run, track, 0);
    if (run->status == JDIODE_OK && track->point < track->end && jd_wells_survey(run, wells) &&
        jd_wells_tilt(run, wells, 0))
        track->x = jd_wells_ground(wells);
}

void jd_track_finish(jd_run *run, jd_track *track, jd_average found) {
    const double unit = JD_TWO_PI * track->wells.scale;
    const jd_fraction turns = track->wells.turns;
    double voltage = found.speed * unit;
    if (found.step.q) {
        found.step = jd_fraction_reduced(found.step.p * turns.p, found.step.q * turns.q);
        const double omega = found.step.p ? track->paths->omega[track->point] : 0;
        voltage = omega * (double)found.step.p / (double)found.step.q;
    }
    put(track, voltage, found.error * unit, found.step, found.converged);
    track->x -= jd_nearest(track->x);
    track->drive_phase -= jd_nearest(track->drive_phase);
    track->point++;
    if (jd_run_spend(run, POINT_WORK))
        arrive(run, track, track->speed * unit);
}
