/* Points of a path with noise: a transient, then up to BLOCKS stretches over which x is averaged.
 * The differences of those averages give the mean speed and its standard error.
 *
 * The step is that of Gronbech-Jensen and Farago (Mol. Phys. 111, 983), with one force and one
 * normal number. It is of weak order two, and has the exact drift and diffusion under a constant
 * force. It needs h^2 < 4 beta / U'', so where beta is far below h, Heun's step for x + beta x'
 * takes over, with the momentum following the force. */
#include "base/standard_error.h"
#include "capacitive/sweep_state.h"

#include <math.h>
#include <string.h>

enum { BLOCKS = 256 };
/* The default duration: so long, or less at a high speed; but enough relaxations and periods. */
static const double USUAL_TIME = 2e4, USUAL_RADIANS = 2e5, MOST_RADIANS = 2e7;
static const double USUAL_RELAXATIONS = 100, USUAL_PERIODS = 80;
/* The transient: a share of the duration, or so many times beta, up to half of it. */
static const double TRANSIENT_SHARE = 0.1, TRANSIENT_RELAXATIONS = 12;
static const double LEAST_RELAXATIONS = 30; /* in a duration whose error can be trusted */
/* The bias of the mean voltage is below BIAS (pace h)^2, and is kept to a share of its error. */
static const double BIAS = 0.007, BIAS_SHARE = 0.2;
static const double DRIVE_WEIGHT = 2.5; /* in the pace: the steps move with the drive's error */
static const double LONGEST_STEP = 0.8, SHORTEST_STEP = 0.01; /* pace h */
/* Radians in a step, of a typical harmonic and of the highest that matters. */
static const double USUAL_TURN = 1.8, SHARPEST_TURN = 4;
static const double HEUN_FROM = 16, VERLET_UP_TO = 4; /* h / beta */
static const double LEAST_EVENTS = 8, LONG_RUN = 2.2; /* in turns */
static const double CALL_WORK = 2e6;

typedef struct walk {
    jd_track *track;
    bool active;
    size_t harmonics;
    double duration, transient, block; /* times */
    int blocks;
    bool patient;      /* the duration is long enough for a standard error */
    double step, bias; /* the longest h, and the error in voltage from it */
    double h;
    double pairs, left; /* of steps: in the present stretch, and still to take */
    int stretch;        /* -1 in the transient */
    double turns;       /* taken out of x */
    double means[BLOCKS];
} walk;

typedef struct walkers {
    jd_langevin model;

    walk walks[JD_LANES];
} walkers;

/* About the greatest voltage, from this mean one. */
static double top_voltage(const jd_track *track, double voltage) {
    const double reach = track->wells.cpr.tail[0];
    return voltage + jd_drive_filtered_size(track->drive, track->beta) +
           reach / sqrt(1 + track->beta * reach / 4);
}

/* Chooses the duration, and divides it into the transient and the blocks. */
static void plan_times(walk *w) {
    const jd_track *track = w->track;
    const double period = track->drive.omega > 0 ? JD_TWO_PI / track->drive.omega : 0,
                 beta = track->beta;
    const double top = top_voltage(track, fabs(track->j_dc)),
                 rate = top + track->drive.omega + track->noise;
    w->duration = track->duration;
    if (w->duration == 0) {
        const double needed = jd_max(USUAL_RELAXATIONS * beta, USUAL_PERIODS * period);
        w->duration =
            jd_max(jd_min(USUAL_TIME, USUAL_RADIANS / rate), jd_min(needed, MOST_RADIANS / rate));
    }
    const double transient = jd_max(TRANSIENT_SHARE * w->duration, TRANSIENT_RELAXATIONS * beta);
    const double kept = w->duration - jd_min(transient, w->duration / 2);
    const double periods = period > 0 ? floor(kept / period) : 0;
    w->blocks = BLOCKS;
    w->block = kept / BLOCKS;
    /* Whole periods hide the drive's own swing: in each block, or at least in the mean. */
    if (periods > JD_SHORTEST_SERIES) {
        const double each = ceil(periods / BLOCKS);
        w->blocks = (int)(periods / each);
        w->block = each * period;
    } else if (periods > 0)
        w->block = periods * period / (BLOCKS - 1);
    w->transient = w->duration - w->blocks * w->block;
    w->patient =
        w->duration >= LEAST_RELAXATIONS * beta && (period == 0 || periods > JD_SHORTEST_SERIES);
}

/* Chooses the harmonics and the step. */
static void plan_step(walk *w) {
    const jd_track *track = w->track;
    const jd_cpr *cpr = &track->wells.cpr;
    const double beta = track->beta, top = top_voltage(track, fabs(track->j_dc));
    const double error = sqrt(2 * track->noise / (w->blocks * w->block)); /* of free diffusion */
    w->harmonics = jd_cpr_harmonics(cpr, 0.01 * jd_min(error, track->noise));
    double power = 0, moment = 0;
    for (size_t k = 1; k <= w->harmonics; k++) {
        power += cpr->size[k - 1] * cpr->size[k - 1];
        moment += cpr->size[k - 1] * cpr->size[k - 1] * pow((double)k, 4);
    }
    const double order = sqrt(sqrt(moment / power)), stiffest = track->wells.stiffest;
    const double swing = stiffest / sqrt(1 + beta * stiffest);
    const double jitter = 2 * order * track->noise / sqrt(1 + beta * order * order * track->noise);
    /* The capacitance shorts a fast ripple, and its error with it. */
    const double ripple = order * (top + jitter);
    const double pace =
        hypot(hypot(ripple / sqrt(1 + beta * ripple), swing), DRIVE_WEIGHT * track->drive.omega);
    const double size = BIAS * cpr->tail[0];
    const double reach =
        jd_max(jd_min(sqrt(BIAS_SHARE * error / size), LONGEST_STEP), SHORTEST_STEP);
    /* A harmonic that turns once in a step would lock to the steps. */
    const double sharp = (double)jd_cpr_harmonics(cpr, BIAS_SHARE * error);
    w->step = jd_min(reach / pace, 1 / jd_max(sharp * (top + jitter) / SHARPEST_TURN,
                                              (ripple + track->drive.omega) / USUAL_TURN));
    w->bias = size * reach * reach;
}

/* Divides stretches of this length into an even number of steps, none longer than `step`. */
static void set_step(jd_langevin *m, size_t lane, walk *w, double length, double step) {
    const double beta = w->track->beta;
    const bool heun = jd_min(step, length / 2) > HEUN_FROM * beta;
    w->pairs = jd_max(ceil(length / (2 * (heun ? step : jd_min(step, VERLET_UP_TO * beta)))), 1);
    const double h = w->h = length / (2 * w->pairs);
    const double kick = sqrt(2 * w->track->noise * h) / JD_TWO_PI, share = h / (2 * beta + h);
    m->half_step[lane] = h / 2;
    m->kick[lane] = kick;
    m->by_momentum[lane] = heun ? 1 : 2 * share;
    m->by_force[lane] = heun ? h - beta : h * share;
    m->by_noise[lane] = kick * (heun ? 1 - beta / (2 * h) : share);
    m->by_change[lane] = heun ? h / 2 - beta : 0;
    jd_drive_set_langevin_step(w->track->drive, h, m, lane);
}

static void begin(jd_run *run, walkers *all, size_t lane) {
    jd_langevin *m = &all->model;
    walk *w = all->walks + lane;
    const jd_track *track = w->track;
    w->active = jd_track_wants(run, track, true);
    if (!w->active) {
        m->by_momentum[lane] = m->by_force[lane] = m->by_noise[lane] = m->by_change[lane] = 0;
        return;
    }
    plan_times(w);
    plan_step(w);
    jd_cpr_to_lane(&track->wells.cpr, w->harmonics, 1, JD_TWO_PI, &m->current, lane);
    m->x[lane] = track->x;
    m->momentum[lane] = track->beta * track->speed;
    m->bias[lane] = track->j_dc / JD_TWO_PI;
    for (size_t i = 0; i < 4; i++)
        m->streams[i][lane] = track->stream[i];
    jd_drive_to_langevin(track->drive, track->drive_phase, m, lane);
    /* The orbit may arrive faster than this bias would drive it. */
    const double arriving = JD_TWO_PI * fabs(track->speed) - 4 * sqrt(track->noise / track->beta);
    const double haste = top_voltage(track, arriving) / top_voltage(track, fabs(track->j_dc));
    set_step(m, lane, w, w->transient, w->step / jd_min(jd_max(haste, 1), 16));
    w->left = w->pairs;
    w->stretch = -1;
    w->turns = 0;
}

static jd_voltage summarise(walk *w) {
    const jd_track *track = w->track;
    for (size_t i = 0; i + 1 < (size_t)w->blocks; i++)
        w->means[i] = (w->means[i + 1] - w->means[i]) / w->block;
    const jd_series_mean found = jd_series_mean_of((size_t)w->blocks - 1, w->means);
    /* Where slips are rare, one more might have come, and run on for a time beta. The weakest noise
     * is not charged for it. */
    const double burst = 1 + track->beta * fabs(track->j_dc) / JD_TWO_PI;
    const double time = (w->blocks - 1) * w->block, square = JD_TWO_PI * JD_TWO_PI;
    const double most = 0.2 * track->noise * time / square, bias = w->bias / JD_TWO_PI;
    const double least = jd_max(jd_min(burst * burst, most) / (time * time), bias * bias);
    const double variance = jd_max(found.variance + jd_min(1, most / 4) / (time * time), least);
    /* A few single slips are Poisson's; a few long runs say little of how long the next is. */
    const bool sporadic = found.events < LEAST_EVENTS &&
                          found.variance * time * time > LONG_RUN * LONG_RUN * found.events;
    return (jd_voltage){
        found.mean, sqrt(variance), {0, 0}, found.trusted && w->patient && !sporadic};
}

static void end_stretch(jd_run *run, walkers *all, size_t lane) {
    jd_langevin *m = &all->model;
    walk *w = all->walks + lane;
    jd_track *track = w->track;
    const double whole = nearbyint(m->x[lane]);
    track->drive_phase += track->drive.omega * 2 * w->pairs * w->h / JD_TWO_PI;
    track->drive_phase -= nearbyint(track->drive_phase);
    if (track->drive.omega > 0)
        jd_drive_to_langevin(track->drive, track->drive_phase, m, lane);
    if (w->stretch < 0)
        set_step(m, lane, w, w->block, w->step);
    else
        w->means[w->stretch] = w->turns + m->sum[lane] / (2 * w->pairs);
    w->turns += whole;
    m->x[lane] -= whole;
    m->sum[lane] = 0;
    w->left = w->pairs;
    if (++w->stretch < w->blocks)
        return;
    track->x = m->x[lane];
    track->speed = track->beta > 0 ? m->momentum[lane] / track->beta : m->force[lane];
    for (size_t i = 0; i < 4; i++)
        track->stream[i] = m->streams[i][lane];
    jd_track_finish(run, track, summarise(w));
    begin(run, all, lane);
}

void jd_follow_noisy(jd_run *run, jd_track *tracks, size_t count) {
    bool any = false;
    for (size_t i = 0; i < count; i++)
        any |= jd_track_wants(run, tracks + i, true);
    const size_t terms = tracks->paths->cpr->harmonics * JD_LANES;
    const size_t size = 2 * terms + sizeof(walkers) / sizeof(double) + 1;
    jd_buffer memory = {0};
    if (!any || !jd_buffer_reserve(run, &memory, size))
        return;
    memset(memory.data, 0, size * sizeof(double));
    walkers *all = (void *)(memory.data + 2 * terms);
    jd_langevin *m = &all->model;
    m->current = (jd_series){1, memory.data, memory.data + terms};
    for (size_t i = 0; i < count; i++) {
        all->walks[i].track = tracks + i;
        begin(run, all, i);
    }
    for (;;) { /* each pass spends work */
        const double work = 4 * JD_LANES * (JD_EVALUATION_WORK + (double)m->current.n);
        double pairs = ceil(CALL_WORK / work);
        any = m->corrects = false;
        for (size_t i = 0; i < count; i++)
            if (all->walks[i].active) {
                any = true;
                m->used = i + 1;
                pairs = jd_min(pairs, all->walks[i].left);
                m->corrects |= m->by_change[i] != 0;
            }
        if (!any || !jd_run_spend(run, (pairs + 1) * work))
            break;
        run->kernel->langevin(m, (size_t)pairs);
        for (size_t i = 0; i < count; i++)
            if (all->walks[i].active && (all->walks[i].left -= pairs) == 0)
                end_stretch(run, all, i);
    }
    jd_buffer_free(&memory);
}
