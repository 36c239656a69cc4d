/* The mean speed at a point under drive, without noise, from the stroboscopic Poincare map. For the
 * kinds of orbit, see Kautz, Rep. Prog. Phys. 59, 935 (1996).
 *
 * The lane runs period by period and its state is sampled after each. From time to time the samples
 * are analysed (poincare_samples.c), and the first of these that succeeds ends the point:
 *
 *     1. The orbit closes, so it is on a Shapiro step.
 *     2. Its weighted Birkhoff average converges, so it is quasi-periodic.
 *     3. That average converges on a map fitted to the samples (interpolated_map.c).
 *     4. It almost closes, and its invariant curve gives the speed (invariant_curve.c).
 *
 * A transient lasts many times beta, so where its end can be predicted the lane jumps ahead. If
 * time runs out, as it does in chaos, the point gets an estimate that is marked as unconverged. */
#include "capacitive/attractor_driven.h"

#include "capacitive/interpolated_map.h"
#include "capacitive/invariant_curve.h"

#include <math.h>
#include <string.h>

/* A chaotic orbit passes close to unstable periodic ones, and at a loose tol would seem to close.
 * So closure is tested to this at least, at the cost of a finer integration. It is chosen by
 * judgement; test_chaos_is_reported_with_an_honest_error runs chaos at a loose tol. */
static const double LOOSEST_CLOSURE = 1e-7;
/* The shares of tol for the integration, and for either the closure or the average. Smaller ones
 * cost steps and periods. They are chosen by judgement, to add up to less than 1;
 * test_driven_voltages_against_long_orbits checks the result. */
static const double INTEGRATION_SHARE = 0.25, CLOSURE_SHARE = 0.25, AVERAGE_SHARE = 0.5;
/* By default a point gets RELAXATIONS times beta for its transient, and then this many periods:
 * fewer in chaos, where the error falls only as the square root of time. These limits trade waiting
 * against unconverged points. They are chosen by judgement, and `duration` replaces them. */
static const double ORDERED_PERIODS = 200000, CHAOTIC_PERIODS = 2500, RELAXATIONS = 50;
/* Under a slow drive a period takes many steps, so chaos is also ended after this much work, chosen
 * by judgement: 3% of JD_MOST_SEARCH_WORK. A rough step counts as the fine ones that it replaces.
 */
static const double CHAOTIC_WORK = 3e5, ROUGH_STEP = 3;
/* A `duration` beyond the first number raises the limit on work in proportion, by up to the second.
 * That is chosen to last about a minute. */
static const double USUAL_DURATION = 1e6, MOST_PATIENCE = 20;
/* The error in the current that is allowed in chaos, and the miss at which a rough orbit seems to
 * close. The first saves two thirds of the steps, and is a tenth of the usual statistical error.
 * The second is chosen by judgement, since the estimate of a step's error is well above the truth.
 */
static const double CHAOTIC_TOL = 1e-4, ROUGH_CLOSURE = 3e-6;
/* Chosen bounds: on memory (4 MB a lane), and on jumps, so that wrong ones cannot go on for
 * ever. */
enum { MOST_SAMPLES = 1 << 18, MOST_JUMPS = 60 };
/* The periods to wait before taking an average, before integrating roughly, before solving for the
 * invariant curve, and before calling an orbit chaotic. Fewer would waste attempts on transients,
 * and more would delay easy points. They are chosen by judgement; the first gives each eighth of
 * the samples four periods. */
enum {
    LEAST_FOR_AVERAGE = 33,
    LEAST_FOR_ROUGH = 100,
    LEAST_FOR_CURVE = 150,
    LEAST_FOR_CHAOS = 400
};
/* How many harmonics, and steps of each, safe_skip examines. More would cost time at each jump, for
 * ever weaker steps. They are chosen by judgement. */
enum { RESONANT_HARMONICS = 8, MOST_RESONANCES = 64 };

static double closure_tol(const jd_sweep *sweep) {
    return sweep->tol * jd_min(1, LOOSEST_CLOSURE / sweep->tol);
}

/* Adds a sample, first dropping the older half if the store is full. False without memory. */
static bool record(jd_search *s, double x, double w) {
    jd_driven_state *driven = &s->driven;
    if (driven->n == MOST_SAMPLES) {
        driven->n /= 2;
        driven->first_fine -= driven->first_fine < driven->n ? driven->first_fine : driven->n;
        memcpy(driven->samples.data, driven->samples.data + MOST_SAMPLES,
               MOST_SAMPLES * sizeof(double));
        driven->next_analysis = MOST_SAMPLES;
    }
    if (!jd_buffer_reserve(s->lanes->run, &driven->samples, 2 * driven->n + 2))
        return false;
    driven->samples.data[2 * driven->n] = x;
    driven->samples.data[2 * driven->n++ + 1] = w;
    return true;
}

/* Forgets the samples and puts the lane in this state. */
static bool jump(jd_search *s, double x, double w) {
    x -= jd_nearest(x);
    jd_lanes_restart(s->lanes, s->lane, x, w);
    s->driven.n = s->driven.first_fine = 0;
    s->driven.next_analysis = 3;
    s->driven.candidate = INFINITY;
    s->driven.jumps++;
    return record(s, x, w);
}

/* How much of a drift in the mean speed can be skipped without coming near a step that could
 * capture the orbit. Harmonic k locks to the drive's nth sideband like a pendulum of strength A_k
 * times that sideband's share, whose resonance island has the half-width 2 sqrt(strength / (k
 * beta)) in voltage. It can hold the orbit only if the bias is within `strength` of the step.
 *
 * Both are approximations, so they get margins of 1.5 and 2. Wider ones would leave more of the
 * drift to be integrated. They are chosen by judgement; test_steps_that_cross_zero_bias sweeps
 * through such islands. */
static double safe_skip(const jd_sweep *sweep, double speed, double drift) {
    const jd_cpr *cpr = &sweep->washboard.cpr;
    const double omega = sweep->drive.omega, direction = drift < 0 ? -1 : 1;
    const double voltage = JD_TWO_PI * direction * speed, bias = direction * sweep->j_dc;
    double room = JD_TWO_PI * fabs(drift);
    for (size_t i = 0; i < cpr->current.n && i < RESONANT_HARMONICS; i++) {
        const double k = (double)(i + 1), first = floor(k * voltage / omega);
        room = jd_min(room, (MOST_RESONANCES - 2) * omega / k);
        for (int m = 0; m < MOST_RESONANCES && (first + m - 1) * omega / k < voltage + room; m++) {
            const double step = (first + m) * omega / k, gap = step - voltage;
            const double strength =
                cpr->size[i] * jd_drive_sideband(sweep->drive, sweep->beta, k, fabs(first + m));
            const double island = 2 * sqrt(strength / (k * sweep->beta));
            if (fabs(bias - step) <= 2 * strength && gap > -1.5 * island)
                room = jd_min(room, jd_max(gap - 1.5 * island, 1e-4 * fabs(gap)));
        }
    }
    return direction * room / JD_TWO_PI;
}

/* Hands the sweep's state to the lane, for the next period. */
static void load_lane(jd_search *s) {
    const jd_sweep *sweep = s->sweep;
    const double period = s->driven.period;
    jd_sweep_to_lane(sweep, s->lanes, s->lane, sweep->j_dc,
                     s->driven.rough ? CHAOTIC_TOL : INTEGRATION_SHARE * closure_tol(sweep),
                     sweep->duration > 0 ? jd_min(period, sweep->duration) : period);
}

bool jd_search_driven_begin(jd_search *s) {
    const jd_sweep *sweep = s->sweep;
    const double period = JD_TWO_PI / sweep->drive.omega;
    s->driven.period = period;
    s->driven.jumps = 0;
    s->driven.rough = s->driven.tried_others = false;
    s->driven.next_curve = LEAST_FOR_CURVE * period;
    load_lane(s);
    return !jump(s, s->lanes->step.y[s->lane], s->lanes->step.y[JD_LANES + s->lane]);
}

static jd_samples samples_of(const jd_search *s) {
    return (jd_samples){s->driven.n, s->driven.samples.data, s->driven.period, s->sweep->beta};
}

/* Whether the mean speed of an orbit that does not close is known to `tol`, by methods 2 to 4. It
 * is then in s->found. */
static bool average(jd_search *s, const jd_samples *orbit, const jd_birkhoff *mean, double tol) {
    jd_driven_state *driven = &s->driven;
    const double earlier = driven->candidate;
    driven->candidate = INFINITY;
    s->found = (jd_voltage){mean->speed, mean->error, {0, 0}, true};
    /* An average can meet the tolerance by chance. In chaos it may meet a loose one, so the orbit
     * must then also be ordered. Near a resonance the windows of one analysis may agree, so the
     * next analysis must confirm the value. */
    if (mean->error <= tol / 2 &&
        (mean->error <= LOOSEST_CLOSURE / JD_TWO_PI || jd_samples_ordered(orbit))) {
        driven->candidate = s->found.value;
        s->found.error += 2 * fabs(s->found.value - earlier);
        if (s->found.error <= tol)
            return true;
    }
    if (jd_samples_ordered(orbit) && jd_interpolated_map_speed(s, orbit, tol / 2))
        return true;
    if (driven->candidate < INFINITY)
        return false;
    const jd_fraction near = jd_samples_near_closure(orbit);
    if (!near.q || s->elapsed < driven->next_curve)
        return false;
    driven->next_curve = 4 * s->elapsed; /* an attempt is costly, so failures are spaced out */
    return jd_invariant_curve_speed(s, near, tol);
}

/* Whether the point is done. If not, and `may_jump`, the lane may jump ahead. */
static bool analyse(jd_search *s, bool may_jump) {
    jd_samples orbit = samples_of(s);
    const double tol = s->sweep->tol / JD_TWO_PI;
    /* Waiting for a fifth more samples keeps the total cost of analysis linear in their number, and
     * overshoots the periods needed by at most a fifth. */
    s->driven.next_analysis = orbit.n + 1 + orbit.n / 5;
    if (s->driven.rough)
        return false;
    orbit.n -= s->driven.first_fine;
    orbit.pairs += 2 * s->driven.first_fine;
    const jd_fraction step =
        jd_samples_closure(&orbit, CLOSURE_SHARE * closure_tol(s->sweep) / JD_TWO_PI);
    if (step.q) {
        s->found = (jd_voltage){0, 0, step, true};
        return true;
    }
    double state[2];
    may_jump &= s->driven.jumps < MOST_JUMPS;
    if (may_jump && jd_samples_extrapolate(&orbit, state))
        return !jump(s, state[0], state[1]);
    if (orbit.n < LEAST_FOR_AVERAGE || !jd_run_spend(s->lanes->run, 100 * (double)orbit.n))
        return false;
    const jd_birkhoff mean = jd_samples_birkhoff(&orbit, tol);
    if (average(s, &orbit, &mean, AVERAGE_SHARE * tol)) {
        s->found.error += s->found.step.q ? 0 : INTEGRATION_SHARE * tol;
        return true;
    }
    /* A jump costs the samples, so it must skip a good part of a drift that matters. */
    if (may_jump && mean.steady && fabs(mean.drift) > 0.1 * tol) {
        const double skip = safe_skip(s->sweep, mean.speed - mean.drift, mean.drift);
        const double *y = s->lanes->step.y + s->lane;
        if (fabs(skip) > 0.3 * fabs(mean.drift))
            return !jump(s, y[0], y[JD_LANES] + skip);
    }
    return false;
}

/* No chaotic orbit can be followed for long, and its error is statistical. So an orbit is
 * integrated roughly while it neither keeps its order nor seems to close. Returns whether it has
 * just gone back to full accuracy. */
static bool suit_accuracy(jd_search *s) {
    jd_driven_state *driven = &s->driven;
    const jd_samples orbit = samples_of(s);
    const double periods = (s->elapsed - RELAXATIONS * orbit.beta) / orbit.period;
    if (driven->rough)
        driven->first_fine = orbit.n - 1;
    const bool rough =
        s->sweep->duration == 0 && jd_min(periods, (double)orbit.n) >= LEAST_FOR_ROUGH &&
        !jd_samples_ordered(&orbit) && !jd_samples_closure(&orbit, ROUGH_CLOSURE / JD_TWO_PI).q;
    if (rough == driven->rough)
        return false;
    driven->rough = rough;
    const double turns = s->lanes->turns[s->lane];
    jd_search_end(s);
    load_lane(s);
    s->lanes->turns[s->lane] += turns;
    return !rough;
}

/* Whether the default time is up. */
static bool is_out_of_time(const jd_search *s) {
    const double periods = (s->elapsed - RELAXATIONS * s->sweep->beta) / s->driven.period;
    if (s->sweep->duration > 0 || periods < LEAST_FOR_CHAOS || s->driven.n < LEAST_FOR_CHAOS ||
        (periods < CHAOTIC_PERIODS && s->work < CHAOTIC_WORK))
        return false;
    const jd_samples orbit = samples_of(s);
    return periods >= ORDERED_PERIODS || !jd_samples_ordered(&orbit);
}

/* Ends the point after a last analysis, with the best estimate if that fails too. */
static bool give_up(jd_search *s) {
    const jd_sweep *sweep = s->sweep;
    const jd_samples orbit = samples_of(s);
    if (analyse(s, false))
        return jd_search_end(s);
    /* The mean supercurrent is no more than the greatest. */
    const double reach = sweep->washboard.cpr.tail[0] / JD_TWO_PI;
    s->found = (jd_voltage){sweep->j_dc / JD_TWO_PI, reach, {0, 0}, false};
    const double time = (double)orbit.n * orbit.period;
    if (orbit.n > 16 || (orbit.n > 4 && time > RELAXATIONS * orbit.beta)) {
        const jd_voltage estimate = jd_samples_estimate(&orbit, sweep->tol / JD_TWO_PI);
        if (estimate.error < reach)
            s->found = estimate;
    }
    return jd_search_end(s);
}

bool jd_search_driven_step(jd_search *s) {
    jd_lanes *lanes = s->lanes;
    jd_sweep *sweep = s->sweep;
    const size_t lane = s->lane;
    const double time = lanes->time[lane], period = s->driven.period;
    s->work += s->driven.rough ? (ROUGH_STEP - 1) * jd_search_step_work(s) : 0;
    const double patience = jd_min(jd_max(sweep->duration / USUAL_DURATION, 1), MOST_PATIENCE);
    const bool exhausted = s->work > patience * JD_MOST_SEARCH_WORK;
    if (time < period) {
        if (time < lanes->end[lane] && !exhausted)
            return false;
        sweep->drive_phase += time / period;
        return give_up(s);
    }
    s->elapsed += period;
    lanes->time[lane] = 0;
    if (sweep->duration > 0)
        lanes->end[lane] = jd_max(jd_min(period, sweep->duration - s->elapsed), 0);
    if (!record(s, lanes->turns[lane] + lanes->step.y[lane], lanes->step.y[JD_LANES + lane]))
        return true;
    if (s->driven.n < s->driven.next_analysis)
        return false;
    if (!suit_accuracy(s) && is_out_of_time(s))
        return give_up(s);
    return analyse(s, true) && jd_search_end(s);
}
