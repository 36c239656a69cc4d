/* Sweeps with capacitance: JD_LANES paths at once, each at its own pace. */
#include "capacitive/attractor.h"
#include "model/check.h"

#include <math.h>

static const double MANIFOLD_SHARE = 0.4; /* of tol */
static const double LEAST_TOL = 2e-15;    /* of the largest current */

void jd_settling_load(jd_settling *s, double bias, double tol, double end) {
    const jd_track *track = s->track;
    const jd_junction junction = {.cpr = &track->wells.cpr,
                                  .j_dc = bias,
                                  .drive = track->drive,
                                  .drive_phase = JD_TWO_PI * track->drive_phase,
                                  .beta_c = track->beta,
                                  .voltage = JD_TWO_PI * track->speed,
                                  .lag_tol = MANIFOLD_SHARE * track->tol,
                                  .means_only = true};
    const double largest =
        fabs(bias) + jd_drive_size(track->drive) + fabs(junction.voltage) + junction.cpr->tail[0];
    jd_lanes_load(s->lanes, s->lane, &junction, jd_max(tol, LEAST_TOL * largest),
                  JD_TWO_PI * track->x, end);
    jd_lanes_skip_layer(s->lanes, s->lane);
    s->elapsed = s->work = 0;
    s->steps = 0;
}

bool jd_settling_leave(jd_settling *s) {
    s->track->x = s->lanes->step.y[s->lane];
    s->track->speed = jd_lanes_speed(s->lanes, s->lane);
    return true;
}

/* Starts the next point that needs the lane. False, with the lane idle, if there is none. */
static bool take_up(jd_run *run, jd_settling *s) {
    while (jd_track_wants(run, s->track, false)) {
        if (!(s->track->drive.omega > 0 ? jd_strobe_begin(s) : jd_lap_begin(s)))
            return true;
        if (run->status == JDIODE_OK)
            jd_track_finish(run, s->track, s->found);
    }
    jd_lanes_stop(s->lanes, s->lane);
    return false;
}

/* Takes the tracks on until each is done or at a point with noise. */
static void follow_quiet(jd_run *run, jd_settling *settling, size_t count) {
    jd_lanes *lanes = settling->lanes;
    bool active[JD_LANES], any = false;
    for (size_t i = 0; i < count; i++)
        any |= active[i] = take_up(run, settling + i);
    while (any && jd_lanes_propose(lanes)) {
        bool done[JD_LANES] = {0}, prepared = any = false;
        for (size_t i = 0; i < count; i++) {
            if (!active[i] || settling[i].track->drive.omega > 0 || !jd_lap_crosses(settling + i))
                continue;
            if (!prepared)
                jd_lanes_prepare_dense(lanes);
            prepared = true;
            done[i] = jd_lap_cross(settling + i);
        }
        jd_lanes_accept(lanes);
        for (size_t i = 0; i < count; i++) {
            jd_settling *s = settling + i;
            if (!active[i])
                continue;
            s->steps++;
            s->work += 1 + (double)s->track->wells.cpr.current.n / (2 * JD_EVALUATION_WORK);
            if (done[i] || (s->track->drive.omega > 0 ? jd_strobe_watch(s) : jd_lap_watch(s))) {
                jd_track_finish(run, s->track, s->found);
                active[i] = take_up(run, s);
            }
            any |= active[i];
        }
    }
}

int jd_follow_paths(const jd_paths *paths, const jdiode_options *options) {
    jd_run run;
    JD_CHECK(jd_check_call(&run, options, paths->cpr, paths->count * paths->length));
    jd_lanes lanes = {0};
    jd_buffer scratch = {0};
    jd_track tracks[JD_LANES] = {0};
    jd_settling settling[JD_LANES];
    for (size_t i = 0; i < JD_LANES; i++)
        settling[i] =
            (jd_settling){.lanes = &lanes, .lane = i, .track = tracks + i, .scratch = &scratch};
    for (size_t first = 0; first < paths->count; first += JD_LANES) {
        const size_t count = paths->count - first < JD_LANES ? paths->count - first : JD_LANES;
        if (!jd_lanes_start(&lanes, &run, paths->cpr->harmonics, true))
            break;
        for (size_t i = 0; i < count; i++)
            jd_track_start(&run, tracks + i, paths, first + i);
        for (bool more = true; more && run.status == JDIODE_OK;) { /* each pass ends a point */
            follow_quiet(&run, settling, count);
            jd_follow_noisy(&run, tracks, count);
            more = false;
            for (size_t i = 0; i < count; i++)
                more |= tracks[i].point < tracks[i].end;
        }
    }
    for (size_t i = 0; i < JD_LANES; i++) {
        jd_washboard_free(&tracks[i].wells);
        jd_buffer_free(&settling[i].strobe.samples);
    }
    jd_buffer_free(&scratch);
    jd_buffer_free(&lanes.memory);
    return run.status;
}
