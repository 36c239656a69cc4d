/* A point without drive or noise. The orbit ends in a well or on the one running orbit.
 *
 * A lap takes the kinetic energy E on the section to P(E). That map is convex, with the slope
 * exp(-lap time / beta), so Newton's method needs no further orbits. An orbit that gains energy
 * over a lap is running. One that loses some is running if a running state exists at all, and
 * trial laps bracket that state or show that there is none. */
#include "capacitive/attractor.h"

#include <math.h>

static const double INTEGRATION_SHARE = 0.01, BIAS_SHARE = 0.25, NEWTON_SHARE = 0.1; /* of tol */
static const double NUDGE = 1e-12; /* in turns: no phase stays balanced on a barrier */
/* In turns. Where a longer coast ends depends on digits that the carried state does not have. */
static const double LONGEST_COAST = 1e4;
enum { STEPS_BETWEEN_TESTS = 4, MOST_LAPS = 200, CROSSING_ITERATIONS = 60 };

static bool is_slow(const jd_settling *s) { return s->lanes->model.slow[s->lane] != 0; }

static double forward_speed(const jd_settling *s, double w) {
    return s->lap.direction * (s->lanes->model.bias[s->lane] + w);
}

static bool rest(jd_settling *s, double x) {
    s->track->x = x;
    s->track->speed = 0;
    s->found = (jd_voltage){0, 0, {0, 1}, true};
    return true;
}

static bool is_held(const jd_settling *s, double *bottom) {
    const double x = s->lanes->step.y[s->lane], speed = jd_lanes_speed(s->lanes, s->lane);
    return is_slow(s) ? jd_washboard_hold(&s->track->wells, 0, x, 0, bottom)
                      : jd_washboard_hold(&s->track->wells, s->track->beta, x, speed, bottom);
}

static void aim(jd_settling *s) {
    jd_lap *lap = &s->lap;
    const double x = s->lanes->turns[s->lane] + s->lanes->step.y[s->lane];
    lap->goal = lap->section + lap->direction * (floor(lap->direction * (x - lap->section)) + 1);
    lap->whole = false;
}

static void start_lap(jd_settling *s, double w) {
    jd_lanes *lanes = s->lanes;
    s->elapsed += lanes->time[s->lane];
    jd_lanes_restart(lanes, s->lane, s->lap.section, w);
    if (s->track->duration > 0)
        lanes->end[s->lane] = jd_max(s->track->duration - s->elapsed, 0);
    s->lap.goal = s->lap.section + s->lap.direction;
    s->lap.w = w;
    s->lap.whole = true;
}

bool jd_lap_begin(jd_settling *s) {
    jd_track *track = s->track;
    jd_washboard *wells = &track->wells;
    jd_run *run = s->lanes->run;
    if (!jd_washboard_survey(run, wells) ||
        !jd_washboard_tilt(run, wells,
                           jd_washboard_steady_bias(wells, track->j_dc, BIAS_SHARE * run->tol)))
        return true;
    const double direction = wells->bias < 0 ? -1 : 1, ohmic = wells->bias / JD_TWO_PI;
    const double section = direction > 0 ? wells->least.x : wells->greatest.x;
    s->lap = (jd_lap){.direction = direction, .section = section - jd_nearest(section)};
    s->found =
        (jd_voltage){ohmic, jd_min(fabs(ohmic), wells->cpr.tail[0] / JD_TWO_PI), {0, 0}, false};
    const bool on_section = track->x == s->lap.section && direction * track->speed > 0;
    if (!wells->count && !on_section) /* every state ends on the running orbit */
        track->speed = ohmic;
    if (wells->count && track->beta * fabs(track->speed) > LONGEST_COAST)
        track->speed = copysign(LONGEST_COAST / track->beta, track->speed);
    track->x += NUDGE;
    const double end = track->duration > 0 ? track->duration : INFINITY;
    jd_settling_load(s, wells->bias, INTEGRATION_SHARE * track->tol, end);
    double bottom;
    if (is_held(s, &bottom))
        return rest(s, bottom);
    if (!wells->count || on_section)
        start_lap(s, track->speed - ohmic);
    else
        aim(s);
    return false;
}

/* Goes back to the true orbit, now that it is known to end in a well. */
static bool coast(jd_settling *s) {
    if (s->track->wells.count == 1)
        return rest(s, jd_washboard_get(&s->track->wells, 0).floor);
    s->lap.trial = false;
    s->lap.coasting = true;
    start_lap(s, s->lap.true_w);
    return false;
}

/* Starts a trial lap with this w, or in the middle of the bracket if that is too slow. */
static bool try_lap(jd_settling *s, double w) {
    jd_lap *lap = &s->lap;
    if (lap->too_fast > 0 && lap->too_fast - lap->too_slow <= s->lanes->tol[s->lane])
        return coast(s);
    if (!(forward_speed(s, w) > lap->too_slow))
        w = lap->direction * (lap->too_slow + lap->too_fast) / 2 - s->lanes->model.bias[s->lane];
    lap->trial = true;
    start_lap(s, w);
    return false;
}

bool jd_lap_crosses(const jd_settling *s) {
    const jd_lanes *lanes = s->lanes;
    const double x = lanes->turns[s->lane] + lanes->step.next[s->lane];
    return lanes->reached[s->lane] > lanes->time[s->lane] && !s->lap.coasting &&
           s->lap.direction * (x - s->lap.goal) >= 0;
}

/* The time in the proposed step at which x meets the goal, by the Illinois method. */
static double crossing_time(const jd_settling *s) {
    const jd_lanes *lanes = s->lanes;
    const double goal = s->lap.goal - lanes->turns[s->lane];
    double old = lanes->time[s->lane], old_miss = lanes->step.y[s->lane] - goal;
    double time = lanes->reached[s->lane], miss = lanes->step.next[s->lane] - goal;
    for (int i = 0; i < CROSSING_ITERATIONS && fabs(miss) > 2e-16 && miss != old_miss; i++) {
        const double next = time - miss * (time - old) / (miss - old_miss);
        if (next == time)
            break;
        const double next_miss = jd_lanes_interpolate(lanes, s->lane, 0, next) - goal;
        if ((next_miss < 0) != (miss < 0)) {
            old = time;
            old_miss = miss;
        } else
            old_miss /= 2;
        time = next;
        miss = next_miss;
    }
    return time;
}

bool jd_lap_cross(jd_settling *s) {
    jd_lap *lap = &s->lap;
    jd_track *track = s->track;
    const double time = crossing_time(s), w = jd_lanes_interpolate(s->lanes, s->lane, 1, time);
    s->lanes->time[s->lane] = time;
    if (!lap->whole) {
        start_lap(s, w);
        return false;
    }
    /* Newton's step changes the square of the speed by `gain`. */
    const double before = forward_speed(s, lap->w), after = forward_speed(s, w);
    const double rise = lap->direction * (w - lap->w);
    const double gain = is_slow(s) ? 0 : rise * (before + after) / -expm1(-time / track->beta);
    const double square = before * before + gain;
    const double change = gain == 0 ? 0 : square > 0 ? gain / (before + sqrt(square)) : -2 * before;
    const double tol = track->tol / JD_TWO_PI;
    s->found.converged = fabs(change) <= NEWTON_SHARE * tol;
    if (s->found.converged || !track->wells.count || rise > 0) {
        s->found.value = lap->direction / time;
        s->found.error = 2 * fabs(change) + NEWTON_SHARE * tol;
    }
    if (s->found.converged || ++lap->laps > MOST_LAPS) {
        start_lap(s, w);
        return jd_settling_leave(s);
    }
    if (!lap->trial)
        lap->true_w = w;
    if (rise < 0)
        lap->too_fast = after;
    return try_lap(s, lap->w + lap->direction * change);
}

bool jd_lap_watch(jd_settling *s) {
    jd_lanes *lanes = s->lanes;
    jd_lap *lap = &s->lap;
    const bool turned = !is_slow(s) && lap->direction * jd_lanes_speed(lanes, s->lane) <= 0;
    double bottom = 0;
    const bool held = s->steps % STEPS_BETWEEN_TESTS == 0 && is_held(s, &bottom);
    if (lap->trial && (turned || held)) {
        lap->too_slow = forward_speed(s, lap->w);
        return try_lap(s, -lanes->model.bias[s->lane]);
    }
    if (held)
        return rest(s, bottom);
    if (turned)
        aim(s);
    if (lanes->time[s->lane] < lanes->end[s->lane] && s->work < JD_MOST_SETTLING)
        return false;
    if (lap->trial) /* an unfinished trial must not be carried on */
        start_lap(s, lap->true_w);
    if (lap->coasting)
        s->found = (jd_voltage){0, 0, {0, 1}, true};
    else if (s->track->wells.count)
        s->found.error = jd_max(s->found.error, fabs(s->found.value));
    return jd_settling_leave(s);
}
