/* A point under drive, without noise: the lane runs period by period until the orbit closes or
 * its smooth average converges. Where the transient is plainly heading, the lane jumps ahead. */
#include "capacitive/attractor.h"
#include "capacitive/interpolated_map.h"

#include <math.h>
#include <string.h>

static const double LOOSEST_CLOSURE = 1e-7; /* chaos passes unstable orbits more closely than tol */
static const double INTEGRATION_SHARE = 0.25, CLOSURE_SHARE = 0.25, AVERAGE_SHARE = 0.5;
/* By default a point gets this many periods and RELAXATIONS times beta, within its work. */
static const double ORDERED_PERIODS = 200000, CHAOTIC_PERIODS = 2500, RELAXATIONS = 50;
static const double CHAOTIC_WORK = 3e5; /* ends chaos sooner, under a slow drive */
enum {
    MOST_SAMPLES = 1 << 18,
    LEAST_SMOOTH = 33,
    LEAST_CREEP = 150,
    LEAST_CHAOTIC = 400,
    MOST_JUMPS = 60
};
enum { RESONANT_HARMONICS = 8, MOST_RESONANCES = 64 };

static double closure_tol(const jd_track *track) {
    return track->tol * jd_min(1, LOOSEST_CLOSURE / track->tol);
}

/* Adds a sample. False without memory. */
static bool record(jd_settling *s, double x, double w) {
    jd_strobe *strobe = &s->strobe;
    if (strobe->n == MOST_SAMPLES) {
        strobe->n /= 2;
        memcpy(strobe->samples.data, strobe->samples.data + MOST_SAMPLES,
               MOST_SAMPLES * sizeof(double));
        strobe->next_look = MOST_SAMPLES;
    }
    if (!jd_buffer_reserve(s->lanes->run, &strobe->samples, 2 * strobe->n + 2))
        return false;
    strobe->samples.data[2 * strobe->n] = x;
    strobe->samples.data[2 * strobe->n++ + 1] = w;
    return true;
}

/* Forgets the samples and puts the lane in this state. */
static bool jump(jd_settling *s, double x, double w) {
    x -= jd_nearest(x);
    jd_lanes_restart(s->lanes, s->lane, x, w);
    s->strobe.n = 0;
    s->strobe.next_look = 3;
    s->strobe.candidate = INFINITY;
    s->strobe.jumps++;
    return record(s, x, w);
}

/* The bound min(1, (z / 2)^n / n!) on a Bessel function. */
static double bessel_bound(double n, double z) {
    const double least_factorial = n > 0 ? n * log(n) - n + 1 : 0;
    return n > 0 ? exp(jd_min(n * log(z / 2) - least_factorial, 0)) : 1;
}

/* How much of a drift in the mean speed can be skipped without coming near a step that could
 * capture the orbit. Harmonic k locks to the nth sideband like a pendulum of strength
 * A_k J_n(k swing), which has an island of half-width 2 sqrt(strength / (k beta)) in voltage. */
static double free_drift(const jd_track *track, double speed, double drift) {
    const jd_cpr *cpr = &track->wells.cpr;
    const double omega = track->drive.omega, direction = drift < 0 ? -1 : 1;
    const double swing = jd_drive_excursion(track->drive, track->beta);
    const double voltage = JD_TWO_PI * direction * speed, bias = direction * track->j_dc;
    double room = JD_TWO_PI * fabs(drift);
    for (size_t i = 0; i < cpr->current.n && i < RESONANT_HARMONICS; i++) {
        const double k = (double)(i + 1), first = floor(k * voltage / omega);
        room = jd_min(room, (MOST_RESONANCES - 2) * omega / k);
        for (int m = 0; m < MOST_RESONANCES && (first + m - 1) * omega / k < voltage + room; m++) {
            const double step = (first + m) * omega / k, gap = step - voltage;
            const double strength = cpr->size[i] * bessel_bound(fabs(first + m), k * swing);
            const double island = 2 * sqrt(strength / (k * track->beta));
            if (fabs(bias - step) <= 2 * strength && gap > -1.5 * island)
                room = jd_min(room, jd_max(gap - 1.5 * island, 1e-4 * fabs(gap)));
        }
    }
    return direction * room / JD_TWO_PI;
}

bool jd_strobe_begin(jd_settling *s) {
    const jd_track *track = s->track;
    const double period = JD_TWO_PI / track->drive.omega;
    s->strobe.period = period;
    s->strobe.jumps = 0;
    s->strobe.next_creep = LEAST_CREEP * period;
    jd_settling_load(s, track->j_dc, INTEGRATION_SHARE * closure_tol(track),
                     track->duration > 0 ? jd_min(period, track->duration) : period);
    return !jump(s, s->lanes->step.y[s->lane], s->lanes->step.y[JD_LANES + s->lane]);
}

static jd_orbit orbit_of(const jd_settling *s) {
    return (jd_orbit){s->strobe.n, s->strobe.samples.data, s->strobe.period, s->track->beta};
}

/* Whether the mean speed of an orbit that does not close is known to `tol`. */
static bool average(jd_settling *s, const jd_orbit *orbit, const jd_smooth *smooth, double tol) {
    jd_strobe *strobe = &s->strobe;
    const double earlier = strobe->candidate;
    strobe->candidate = INFINITY;
    s->found = (jd_voltage){smooth->speed, smooth->error, {0, 0}, true};
    /* Chaos can meet a loose tolerance by chance, and so can the windows of a single look. */
    if ((smooth->error <= tol / 2 ||
         jd_circle_average(s->lanes->run, orbit, tol / 2, s->scratch, &s->found)) &&
        (smooth->error <= LOOSEST_CLOSURE / JD_TWO_PI || jd_orbit_ordered(orbit))) {
        strobe->candidate = s->found.value;
        s->found.error += 2 * fabs(s->found.value - earlier);
        return s->found.error <= tol;
    }
    const jd_fraction near = jd_orbit_creep(orbit);
    if (!near.q || s->elapsed < strobe->next_creep)
        return false;
    strobe->next_creep = 4 * s->elapsed;
    return jd_creep_average(s, near, tol);
}

/* Whether the orbit has closed or its average has converged. If not, and `onward`, it may jump. */
static bool look(jd_settling *s, bool onward) {
    const jd_orbit orbit = orbit_of(s);
    const double tol = s->track->tol / JD_TWO_PI;
    const jd_fraction step =
        jd_orbit_closure(&orbit, CLOSURE_SHARE * closure_tol(s->track) / JD_TWO_PI);
    s->strobe.next_look = orbit.n + 1 + orbit.n / 5;
    if (step.q) {
        s->found = (jd_voltage){0, 0, step, true};
        return true;
    }
    double state[2];
    onward &= s->strobe.jumps < MOST_JUMPS;
    if (onward && jd_orbit_limit(&orbit, state))
        return !jump(s, state[0], state[1]);
    if (orbit.n < LEAST_SMOOTH || !jd_run_spend(s->lanes->run, 100 * (double)orbit.n))
        return false;
    const jd_smooth smooth = jd_orbit_smooth(&orbit, tol);
    if (average(s, &orbit, &smooth, AVERAGE_SHARE * tol)) {
        s->found.error += s->found.step.q ? 0 : INTEGRATION_SHARE * tol;
        return true;
    }
    if (onward && smooth.steady && fabs(smooth.drift) > 0.1 * tol) {
        const double skip = free_drift(s->track, smooth.speed - smooth.drift, smooth.drift);
        const double *y = s->lanes->step.y + s->lane;
        if (fabs(skip) > 0.3 * fabs(smooth.drift))
            return !jump(s, y[0], y[JD_LANES] + skip);
    }
    return false;
}

/* Whether the default time is up. It is shorter for chaos, whose average gains little from more. */
static bool has_had_enough(const jd_settling *s) {
    const double periods = (s->elapsed - RELAXATIONS * s->track->beta) / s->strobe.period;
    if (s->track->duration > 0 || periods < LEAST_CHAOTIC || s->strobe.n < LEAST_CHAOTIC ||
        (periods < CHAOTIC_PERIODS && s->work < CHAOTIC_WORK))
        return false;
    const jd_orbit orbit = orbit_of(s);
    return periods >= ORDERED_PERIODS || !jd_orbit_ordered(&orbit);
}

static bool give_up(jd_settling *s) {
    const jd_track *track = s->track;
    const jd_orbit orbit = orbit_of(s);
    if (look(s, false))
        return jd_settling_leave(s);
    /* The mean supercurrent is no more than the greatest. */
    const double reach = track->wells.cpr.tail[0] / JD_TWO_PI;
    s->found = (jd_voltage){track->j_dc / JD_TWO_PI, reach, {0, 0}, false};
    const double time = (double)orbit.n * orbit.period;
    if (orbit.n > 16 || (orbit.n > 4 && time > RELAXATIONS * orbit.beta)) {
        const jd_voltage estimate = jd_orbit_estimate(&orbit, track->tol / JD_TWO_PI);
        if (estimate.error < reach)
            s->found = estimate;
    }
    return jd_settling_leave(s);
}

bool jd_strobe_watch(jd_settling *s) {
    jd_lanes *lanes = s->lanes;
    jd_track *track = s->track;
    const size_t lane = s->lane;
    const double time = lanes->time[lane], period = s->strobe.period;
    const bool exhausted = s->work > JD_MOST_SETTLING * jd_max(1, track->duration / 1e6);
    if (time < period) {
        if (time < lanes->end[lane] && !exhausted)
            return false;
        track->drive_phase += time / period;
        return give_up(s);
    }
    s->elapsed += period;
    lanes->time[lane] = 0;
    if (track->duration > 0)
        lanes->end[lane] = jd_max(jd_min(period, track->duration - s->elapsed), 0);
    if (!record(s, lanes->turns[lane] + lanes->step.y[lane], lanes->step.y[JD_LANES + lane]))
        return true;
    if (s->strobe.n < s->strobe.next_look)
        return false;
    if (has_had_enough(s))
        return give_up(s);
    return look(s, true) && jd_settling_leave(s);
}
