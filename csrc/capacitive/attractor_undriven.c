/* The mean speed at a point without drive or noise, by Newton's method on a Poincare map. The
 * junction is a damped pendulum under a constant torque, whose orbit ends in a well or on the one
 * running orbit; see Levi, Hoppensteadt and Miranker, Q. Appl. Math. 36, 167 (1978).
 *
 * One turn takes the kinetic energy E on the section to P(E), and the running state is the fixed
 * point. The map is convex, with the slope exp(-time of the turn / beta), so Newton's method needs
 * no further orbits for its derivative. An orbit that gains energy over a turn is running. One that
 * loses some is running if a running state exists at all, and turns from trial speeds bracket that
 * state or show that there is none. The mean speed is one over the time of a turn. */
#include "capacitive/attractor_undriven.h"

#include <math.h>

/* The shares of tol for the integration, for moving the bias out of a bottleneck, and for Newton's
 * last correction. Smaller ones cost steps and turns. They are chosen by judgement, to add up to
 * well under 1; test_reference_rows checks the result. */
static const double INTEGRATION_SHARE = 0.01, BIAS_SHARE = 0.25, NEWTON_SHARE = 0.1;
/* In turns. It is added to the phase so that none stays balanced on a barrier, and is chosen to lie
 * between rounding and the least tol. */
static const double NUDGE = 1e-12;
/* In turns. A junction that arrives with the speed to coast further, about beta times its speed, is
 * slowed to this. That saves following it, and loses little: the well in which so long a coast ends
 * depends on digits that the carried state does not have. It is chosen by judgement. */
static const double LONGEST_COAST = 1e4;
/* Testing for trapping only every few steps saves evaluations of the potential, and finds rest a
 * little later. The other two only bound loops, and exceed the 53 halvings that exhaust a
 * double. */
enum { STEPS_BETWEEN_TESTS = 4, MOST_TURNS = 200, CROSSING_ITERATIONS = 60 };

/* Whether the lane follows the slow manifold, where the speed is a function of the phase. */
static bool is_slow(const jd_search *s) { return s->lanes->model.slow[s->lane] != 0; }

static double forward_speed(const jd_search *s, double w) {
    return s->undriven.direction * (s->lanes->model.bias[s->lane] + w);
}

/* Ends the point with the junction at rest at x. */
static bool rest(jd_search *s, double x) {
    s->sweep->x = x;
    s->sweep->speed = 0;
    s->found = (jd_voltage){0, 0, {0, 1}, true};
    return true;
}

static bool is_trapped(const jd_search *s, double *bottom) {
    const double x = s->lanes->step.y[s->lane], speed = jd_lanes_speed(s->lanes, s->lane);
    const double beta = is_slow(s) ? 0 : s->sweep->beta;
    return jd_washboard_traps(&s->sweep->washboard, beta, x, is_slow(s) ? 0 : speed, bottom);
}

/* Sets the goal to the next section ahead, for an orbit that is somewhere within a turn. */
static void aim_at_section(jd_search *s) {
    jd_undriven_state *turn = &s->undriven;
    const double x = s->lanes->turns[s->lane] + s->lanes->step.y[s->lane];
    const double passed = floor(turn->direction * (x - turn->section));
    turn->goal = turn->section + turn->direction * (passed + 1);
    turn->whole = false;
}

/* Puts the lane on the section with this w. */
static void start_turn(jd_search *s, double w) {
    jd_lanes *lanes = s->lanes;
    s->elapsed += lanes->time[s->lane];
    jd_lanes_restart(lanes, s->lane, s->undriven.section, w);
    if (s->sweep->duration > 0)
        lanes->end[s->lane] = jd_max(s->sweep->duration - s->elapsed, 0);
    s->undriven.goal = s->undriven.section + s->undriven.direction;
    s->undriven.w = w;
    s->undriven.whole = true;
}

bool jd_search_undriven_begin(jd_search *s) {
    jd_sweep *sweep = s->sweep;
    jd_washboard *washboard = &sweep->washboard;
    jd_run *run = s->lanes->run;
    if (!jd_washboard_find_extremes(run, washboard))
        return true;
    const double bias =
        jd_washboard_avoid_bottleneck(washboard, sweep->j_dc, BIAS_SHARE * run->tol);
    if (!jd_washboard_tilt(run, washboard, bias))
        return true;
    const double direction = bias < 0 ? -1 : 1, ohmic = bias / JD_TWO_PI;
    const double easiest = direction > 0 ? washboard->least.x : washboard->greatest.x;
    const double section = easiest - jd_nearest(easiest), most = washboard->cpr.tail[0] / JD_TWO_PI;
    s->undriven = (jd_undriven_state){.direction = direction, .section = section};
    /* Until more is known: the mean supercurrent is no more than the greatest. */
    s->found = (jd_voltage){ohmic, jd_min(fabs(ohmic), most), {0, 0}, false};
    const bool on_section = sweep->x == section && direction * sweep->speed > 0;
    if (!washboard->count && !on_section) /* every state ends on the running orbit */
        sweep->speed = ohmic;
    if (washboard->count && sweep->beta * fabs(sweep->speed) > LONGEST_COAST)
        sweep->speed = copysign(LONGEST_COAST / sweep->beta, sweep->speed);
    sweep->x += NUDGE;
    const double end = sweep->duration > 0 ? sweep->duration : INFINITY;
    jd_sweep_to_lane(sweep, s->lanes, s->lane, bias, INTEGRATION_SHARE * sweep->tol, end);
    double bottom;
    if (is_trapped(s, &bottom))
        return rest(s, bottom);
    if (!washboard->count || on_section)
        start_turn(s, sweep->speed - ohmic);
    else
        aim_at_section(s);
    return false;
}

/* Goes back to the junction's own orbit, now that it is known to end in a well. With only one well
 * in a turn, there is no need to follow it there. */
static bool coast(jd_search *s) {
    if (s->sweep->washboard.count == 1)
        return rest(s, jd_washboard_well(&s->sweep->washboard, 0).bottom);
    s->undriven.trial = false;
    s->undriven.coasting = true;
    start_turn(s, s->undriven.true_w);
    return false;
}

/* Starts a trial turn with this w, or in the middle of the bracket if that is known to be too slow.
 * A bracket that has closed without a fixed point means that there is no running state. */
static bool try_turn(jd_search *s, double w) {
    jd_undriven_state *turn = &s->undriven;
    if (turn->too_fast > 0 && turn->too_fast - turn->too_slow <= s->lanes->tol[s->lane])
        return coast(s);
    if (!(forward_speed(s, w) > turn->too_slow))
        w = turn->direction * (turn->too_slow + turn->too_fast) / 2 - s->lanes->model.bias[s->lane];
    turn->trial = true;
    start_turn(s, w);
    return false;
}

static bool crosses_section(const jd_search *s) {
    const jd_lanes *lanes = s->lanes;
    const double x = lanes->turns[s->lane] + lanes->step.next[s->lane];
    return lanes->reached[s->lane] > lanes->time[s->lane] && !s->undriven.coasting &&
           s->undriven.direction * (x - s->undriven.goal) >= 0;
}

/* The time in the proposed step at which x meets the goal, by the Illinois variant of regula
 * falsi. */
static double crossing_time(const jd_search *s) {
    jd_lanes *lanes = s->lanes;
    const double goal = s->undriven.goal - lanes->turns[s->lane];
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

/* The share of an error in the first speed of a strongly damped turn that is left in the mean speed
 * of x + beta w. The error shifts x by beta times itself, and dies away while the phase covers beta
 * times its speed. It acts only through the slope of the force, which is 0 on the section. */
static double lasting_share(const jd_search *s, double speed) {
    const jd_washboard *washboard = &s->sweep->washboard;
    const double beta = s->sweep->beta, distance = jd_min(beta * fabs(speed), 1);
    const double slope = jd_min(washboard->most_third * distance, washboard->most_stiffness);
    return 4 * beta * slope * distance; /* the factor is a margin */
}

bool jd_search_at_section(jd_search *s) {
    if (!crosses_section(s))
        return false;
    jd_undriven_state *turn = &s->undriven;
    jd_sweep *sweep = s->sweep;
    const double time = crossing_time(s), w = jd_lanes_interpolate(s->lanes, s->lane, 1, time);
    s->lanes->time[s->lane] = time;
    if (!turn->whole) {
        start_turn(s, w);
        return false;
    }
    /* Newton's step for P(E) = E is (P(E) - E) / (1 - slope). It changes the square of the speed by
     * `gain`, and the speed by `change`. */
    const double before = forward_speed(s, turn->w), after = forward_speed(s, w);
    const double rise = turn->direction * (w - turn->w);
    const double gain = is_slow(s) ? 0 : rise * (before + after) / -expm1(-time / sweep->beta);
    const double square = before * before + gain;
    const double change = gain == 0 ? 0 : square > 0 ? gain / (before + sqrt(square)) : -2 * before;
    const double tol = sweep->tol / JD_TWO_PI;
    /* Under strong damping the stepper lets x and beta w err in opposite senses, and holds only
     * their sum to tol. So the turn is timed by that sum. */
    const bool damped = s->lanes->decay_weight[s->lane] < 1 && !is_slow(s);
    const double period = damped ? time - sweep->beta * rise / after : time;
    const double miss = fabs(change) * (damped ? lasting_share(s, before) : 1);
    s->found.converged = miss <= NEWTON_SHARE * tol;
    if (s->found.converged || !sweep->washboard.count || rise > 0) {
        s->found.value = turn->direction / period;
        s->found.error = 2 * miss + NEWTON_SHARE * tol;
    }
    if (s->found.converged || ++turn->turns > MOST_TURNS) {
        start_turn(s, w);
        return jd_search_end(s);
    }
    if (!turn->trial)
        turn->true_w = w;
    if (rise < 0)
        turn->too_fast = after;
    return try_turn(s, turn->w + turn->direction * change);
}

bool jd_search_undriven_step(jd_search *s) {
    jd_lanes *lanes = s->lanes;
    jd_undriven_state *turn = &s->undriven;
    const bool reversed = !is_slow(s) && turn->direction * jd_lanes_speed(lanes, s->lane) <= 0;
    double bottom = 0;
    const bool trapped = s->steps % STEPS_BETWEEN_TESTS == 0 && is_trapped(s, &bottom);
    /* A trial that fails to get round was too slow. Next try the middle of the bracket. */
    if (turn->trial && (reversed || trapped)) {
        turn->too_slow = forward_speed(s, turn->w);
        return try_turn(s, -lanes->model.bias[s->lane]);
    }
    if (trapped)
        return rest(s, bottom);
    if (reversed)
        aim_at_section(s);
    if (lanes->time[s->lane] < lanes->end[s->lane] && s->work < JD_MOST_SEARCH_WORK)
        return false;
    if (turn->trial) /* time is up, and the sweep must not carry a trial state on */
        start_turn(s, turn->true_w);
    if (turn->coasting)
        s->found = (jd_voltage){0, 0, {0, 1}, true};
    else if (s->sweep->washboard.count)
        s->found.error = jd_max(s->found.error, fabs(s->found.value));
    return jd_search_end(s);
}
