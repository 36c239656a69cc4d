/* The scheduler of sweeps with capacitance. It gives each of JD_LANES sweeps a lane, steps the
 * lanes together, and moves a sweep to its next point as soon as its present one is done, so that
 * no sweep waits for another. Each point goes to one of three solvers:
 *
 *     attractor_undriven.c    without drive or noise
 *     attractor_driven.c      under drive, without noise
 *     langevin.c              with noise */
#include "capacitive/attractor_driven.h"
#include "capacitive/attractor_undriven.h"
#include "capacitive/langevin.h"
#include "model/check.h"

static bool is_driven(const jd_search *s) { return s->sweep->drive.omega > 0; }

/* Starts the next point that needs the lane. False, with the lane idle, if there is none. */
static bool begin_point(jd_run *run, jd_search *s) {
    while (jd_sweep_has_point(run, s->sweep, false)) {
        s->elapsed = s->work = 0;
        s->steps = 0;
        if (!(is_driven(s) ? jd_search_driven_begin(s) : jd_search_undriven_begin(s)))
            return true;
        if (run->status == JDIODE_OK)
            jd_sweep_finish_point(run, s->sweep, s->found);
    }
    jd_lanes_stop(s->lanes, s->lane);
    return false;
}

/* Moves a sweep that is between points to the first free lane. So the last few to finish gather in
 * one vector, whose step takes half the time. */
static void close_ranks(jd_search *s, const jd_search *searches, const bool *active, size_t count) {
    bool taken[JD_LANES] = {false};
    for (size_t i = 0; i < count; i++)
        taken[searches[i].lane] |= active[i] && searches + i != s;
    jd_lanes_stop(s->lanes, s->lane);
    for (s->lane = 0; taken[s->lane];)
        s->lane++;
}

/* Advances the sweeps until each is done or has come to a point with noise. */
static void follow_noiseless(jd_run *run, jd_search *searches, size_t count) {
    jd_lanes *lanes = searches->lanes;
    bool active[JD_LANES], any = false;
    for (size_t i = 0; i < count; i++) {
        searches[i].lane = i;
        any |= active[i] = begin_point(run, searches + i);
    }
    while (any && jd_lanes_propose(lanes)) {
        bool done[JD_LANES];
        for (size_t i = 0; i < count; i++)
            done[i] = active[i] && !is_driven(searches + i) && jd_search_at_section(searches + i);
        jd_lanes_accept(lanes);
        any = false;
        for (size_t i = 0; i < count; i++) {
            jd_search *s = searches + i;
            if (!active[i])
                continue;
            s->steps++;
            s->work += jd_search_step_work(s);
            if (done[i] || (is_driven(s) ? jd_search_driven_step(s) : jd_search_undriven_step(s))) {
                jd_sweep_finish_point(run, s->sweep, s->found);
                close_ranks(s, searches, active, count);
                active[i] = begin_point(run, s);
            }
            any |= active[i];
        }
    }
}

static int check(jd_run *run, const jd_paths *paths, const jdiode_options *options) {
    JD_CHECK(jd_check_call(run, options, paths->cpr, paths->count * paths->length));
    return jd_check_waveform(paths->waveform, paths->count * paths->length);
}

static void free_sweep(jd_sweep *sweep) {
    jd_washboard_free(&sweep->washboard);
    jd_waveform_free(&sweep->waveform);
}

int jd_paths_overrun(const jd_paths *paths, const jdiode_options *options, double *overrun) {
    jd_run run;
    JD_CHECK(check(&run, paths, options));
    jd_sweep sweep = {.paths = paths, .end = paths->count * paths->length};
    for (*overrun = 0; sweep.point < sweep.end && run.status == JDIODE_OK; sweep.point++)
        if (paths->noise[sweep.point] > 0 && paths->duration[sweep.point] > 0 &&
            jd_sweep_load(&run, &sweep))
            *overrun = jd_max(*overrun, jd_langevin_overrun(&sweep));
    free_sweep(&sweep);
    return run.status;
}

int jd_follow_paths(const jd_paths *paths, const jdiode_options *options) {
    jd_run run;
    JD_CHECK(check(&run, paths, options));
    jd_lanes lanes = {0};
    jd_buffer scratch = {0};
    jd_sweep sweeps[JD_LANES] = {0};
    jd_search searches[JD_LANES];
    for (size_t i = 0; i < JD_LANES; i++)
        searches[i] = (jd_search){.lanes = &lanes, .sweep = sweeps + i, .scratch = &scratch};
    for (size_t first = 0; first < paths->count; first += JD_LANES) {
        const size_t count = paths->count - first < JD_LANES ? paths->count - first : JD_LANES;
        if (!jd_lanes_start(&lanes, &run, paths->cpr->harmonics, true, paths->waveform != NULL))
            break;
        for (size_t i = 0; i < count; i++)
            jd_sweep_start(&run, sweeps + i, paths, first + i);
        for (bool more = true; more && run.status == JDIODE_OK;) { /* each pass ends a point */
            follow_noiseless(&run, searches, count);
            jd_langevin_follow(&run, sweeps, count);
            more = false;
            for (size_t i = 0; i < count; i++)
                more |= sweeps[i].point < sweeps[i].end;
        }
    }
    for (size_t i = 0; i < JD_LANES; i++) {
        free_sweep(sweeps + i);
        jd_buffer_free(&searches[i].driven.samples);
    }
    jd_buffer_free(&scratch);
    jd_buffer_free(&lanes.memory);
    return run.status;
}
