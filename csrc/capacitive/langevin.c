/* The mean speed at points with noise, by simulating the Langevin equation with a fixed step h.
 * After a transient, x is averaged over each of up to BLOCKS blocks of time. The differences of
 * those averages give the mean speed and its standard error (the method of batch means).
 *
 * The step is that of Gronbech-Jensen and Farago (GJF), Mol. Phys. 111, 983 (2013), with one force
 * and one normal number. It is of weak order two, and has the exact drift and diffusion under a
 * constant force. It needs h^2 < 4 beta / U'', so where beta is far below h, Heun's step for x +
 * beta x' takes over, with the momentum following the force. */
#include "capacitive/langevin.h"

#include "base/standard_error.h"

#include <math.h>
#include <string.h>

/* More blocks would resolve faster correlations, but each interrupts the kernel. The number is
 * chosen by judgement, and gives eight for each mode that standard_error.c examines. */
enum { BLOCKS = 256 };
/* The default duration is USUAL_TIME, cut short if the fastest motion would cover more than
 * USUAL_RADIANS. It is then lengthened to USUAL_RELAXATIONS times beta and USUAL_PERIODS of the
 * drive, as far as MOST_RADIANS allows. These trade time against the standard error, which is about
 * 0.01 sqrt(noise) for free diffusion over USUAL_TIME. They are chosen by judgement, and `duration`
 * replaces them. */
static const double USUAL_TIME = 2e4, USUAL_RADIANS = 2e5, MOST_RADIANS = 2e7;
static const double USUAL_RELAXATIONS = 100, USUAL_PERIODS = 80;
/* The transient that is left out: this share of the duration or this many times beta, whichever is
 * longer, up to half the duration. They trade data against memory of the start, and are chosen by
 * judgement; after 12 beta the speed has relaxed to 6e-6 of its first offset. */
static const double TRANSIENT_SHARE = 0.1, TRANSIENT_RELAXATIONS = 12;
/* A duration under this many times beta has too few independent speeds for a standard error. It is
 * chosen by judgement, and leaves, after the transient, nine intervals of 2 beta. */
static const double LEAST_RELAXATIONS = 30;
/* A finite step shifts the mean voltage. For a scheme of order two that shift is modelled as
 *
 *     STEP_ERROR (sum of |A_k|) (rate h)^2,
 *
 * where `rate` is that of the fastest motion that matters (see plan_step). The step is chosen to
 * make this STEP_ERROR_SHARE of the standard error of free diffusion, which would add 2% in
 * quadrature. Where the I-V curve is steep the shift is larger, but so is the standard error: both
 * come from a disturbance of the current, which the junction amplifies.
 *
 * STEP_ERROR is empirical. Measured with rate h held at 0.8, it is 0.003 and 0.002 for the two
 * noisy rows of tests/data/capacitive.jsonl. Measured against the noiseless voltage, with rate h
 * held at 0.2 and almost no noise, for 96 random running junctions with one or three harmonics and
 * beta from 0.003 to 30, it is at most 0.0067 under drive. */
static const double STEP_ERROR = 0.007, STEP_ERROR_SHARE = 0.2;
/* A junction that runs steadily, with too little capacitance to short its ripple, has up to twice
 * that shift. There running_shift takes over, times this margin for its higher orders. It was
 * fitted to the noiseless scheme on 900 random undriven junctions, with up to 12 harmonics, beta
 * from 0.003 to 30, and biases from 1.01 to 7 retrapping currents. The shift, over the
 * amplification of noise (the rms of the phase response curve), never exceeded the larger of the
 * two estimates. */
static const double RUNNING_MARGIN = 1.15;
/* The weight of omega in the rate. An error in following the drive moves the Shapiro steps, so it
 * counts for more. It is chosen by judgement, and the measurement under drive above includes it. */
static const double DRIVE_WEIGHT = 2.5;
/* Limits on rate h, chosen by judgement. The first keeps the step where its error is about
 * quadratic. The second bounds the cost at weak noise. Where it binds, the reported error stops
 * falling, at 3.5e-6 of the sum of |A_k|, so that the shift remains a small share of it. */
static const double LONGEST_STEP = 0.8, SHORTEST_STEP = 0.01;
/* The most radians by which a typical harmonic, and the highest that matters, may advance in a
 * step. A harmonic that advanced by 2 pi would lock to the steps as to a drive. They are chosen by
 * judgement, to stay clear of that at the least cost. */
static const double TYPICAL_ADVANCE = 1.8, HIGHEST_ADVANCE = 4;
/* In h / beta. Heun's step is used above the first, where its error of order beta / h is small.
 * Otherwise the GJF step is used, cut to the second, which makes it up to four times as costly.
 * They are chosen by judgement; test_a_small_capacitance_tends_to_fokker_planck checks Heun's side,
 * and test_no_voltage_at_zero_bias the other. */
static const double HEUN_FROM = 16, GJF_UP_TO = 4;
/* The error is not trusted if it comes from fewer than LEAST_EVENTS bursts of running, of more than
 * LONG_RUN turns each. They trade false alarms against errors that are too small, and are chosen by
 * judgement, so that slips of one or two turns pass; see
 * test_a_switch_in_mid_run_is_not_called_converged. */
static const double LEAST_EVENTS = 8, LONG_RUN = 2.2;
/* The work in one call of the kernel: chosen to hide the cost of the call, yet let a run be
 * cancelled at once. */
static const double CALL_WORK = 2e6;
/* The most work for one point, chosen to last about a minute. These steps are so much quicker than
 * their count of work says that it exceeds JD_POINT_WORK. */
static const double MOST_WORK = 1e12;

/* One lane's progress through its present point. */
typedef struct simulation {
    jd_sweep *sweep;
    bool active;
    size_t harmonics;
    double duration, transient, block; /* times */
    int blocks;
    bool long_enough;         /* the duration is long enough for a standard error */
    double step, least_error; /* the longest h, and the error in voltage that covers its shift */
    double h;
    double pairs, left;   /* pairs of steps: in the present block, and still to take */
    int index;            /* of the present block; -1 in the transient */
    double turns;         /* taken out of x */
    double means[BLOCKS]; /* of x, over each block */
} simulation;

typedef struct batch {
    jd_langevin model;
    simulation points[JD_LANES];
} batch;

/* An estimate of the greatest voltage on an orbit with this mean: it adds the drive and the
 * supercurrent, each as far as the capacitance lets it through. */
static double top_voltage(const jd_sweep *sweep, double voltage) {
    const double most = sweep->washboard.cpr.tail[0];
    return voltage + jd_drive_filtered_size(sweep->drive, sweep->beta) +
           most / sqrt(1 + sweep->beta * most / 4);
}

/* Divides the duration, or for 0 the default one, into the transient and the blocks. */
static void plan_times(simulation *s, double duration) {
    const jd_sweep *sweep = s->sweep;
    const double omega = sweep->drive.omega, beta = sweep->beta;
    const double period = omega > 0 ? JD_TWO_PI / omega : 0;
    const double rate =
        top_voltage(sweep, fabs(sweep->j_dc)) + jd_drive_typical_omega(sweep->drive) + sweep->noise;
    s->duration = duration;
    if (s->duration == 0) {
        const double needed = jd_max(USUAL_RELAXATIONS * beta, USUAL_PERIODS * period);
        s->duration =
            jd_max(jd_min(USUAL_TIME, USUAL_RADIANS / rate), jd_min(needed, MOST_RADIANS / rate));
    }
    const double transient = jd_max(TRANSIENT_SHARE * s->duration, TRANSIENT_RELAXATIONS * beta);
    const double kept = s->duration - jd_min(transient, s->duration / 2);
    const double periods = period > 0 ? floor(kept / period) : 0;
    s->blocks = BLOCKS;
    s->block = kept / BLOCKS;
    /* The drive moves the phase to and fro, which cancels over whole periods. So each block holds
     * whole periods, or, if there are too few, the first and last blocks are whole periods
     * apart. */
    if (periods > JD_SHORTEST_SERIES) {
        const double each = ceil(periods / BLOCKS);
        s->blocks = (int)(periods / each);
        s->block = each * period;
    } else if (periods > 0)
        s->block = periods * period / (BLOCKS - 1);
    s->transient = s->duration - s->blocks * s->block;
    s->long_enough =
        s->duration >= LEAST_RELAXATIONS * beta && (period == 0 || periods > JD_SHORTEST_SERIES);
}

/* The shift in the voltage of a running junction, over h^2, to second order in the amplitudes.
 *
 * At the voltage v, harmonic k drives a ripple of frequency w = k v through the resistance and the
 * capacitance, whose loss costs the current k A_k^2 / (2 w (1 + (beta w)^2)). Without noise the GJF
 * step is the central difference, which raises that by the share (w h)^2 / (6 (1 + (beta w)^2));
 * Heun's step does the same at beta = 0. For v this takes sqrt(j_dc^2 - power), which is the
 * overdamped voltage to the same order; `power` is the sum of A_k^2. */
static double running_shift(const simulation *s, double power) {
    const jd_sweep *sweep = s->sweep;
    const double voltage = sqrt(jd_max(sweep->j_dc * sweep->j_dc - power, 0));
    double sum = 0;
    for (size_t k = 1; k <= s->harmonics; k++) {
        const double lag = sweep->beta * (double)k * voltage;
        const double slope = (double)k * sweep->washboard.cpr.size[k - 1] / (1 + lag * lag);
        sum += slope * slope;
    }
    return voltage * sum / 12;
}

/* Chooses the harmonics to keep, and the step. The rate that the step must resolve combines three:
 * the ripple of the supercurrent as the phase runs, the plasma oscillation (or the decay, if
 * overdamped) in a well, and the drive. It is raised where running_shift asks for more. */
static void plan_step(simulation *s) {
    const jd_sweep *sweep = s->sweep;
    const jd_cpr *cpr = &sweep->washboard.cpr;
    const double beta = sweep->beta, top = top_voltage(sweep, fabs(sweep->j_dc));
    const double error = sqrt(2 * sweep->noise / (s->blocks * s->block)); /* of free diffusion */
    s->harmonics = jd_cpr_harmonics(cpr, 0.01 * jd_min(error, sweep->noise));
    double power = 0, moment = 0;
    for (size_t k = 1; k <= s->harmonics; k++) {
        power += cpr->size[k - 1] * cpr->size[k - 1];
        moment += cpr->size[k - 1] * cpr->size[k - 1] * pow((double)k, 4);
    }
    /* `order` is that of a typical harmonic, and `thermal` the voltage at which noise alone carries
     * the phase through it. */
    const double order = sqrt(sqrt(moment / power)), stiffness = sweep->washboard.most_stiffness;
    const double plasma = stiffness / sqrt(1 + beta * stiffness);
    const double thermal = 2 * order * sweep->noise / sqrt(1 + beta * order * order * sweep->noise);
    /* The capacitance shorts a fast ripple and its error with it, so the rate counts less of it. */
    const double ripple = order * (top + thermal), omega = jd_drive_typical_omega(sweep->drive);
    const double fastest =
        hypot(hypot(ripple / sqrt(1 + beta * ripple), plasma), DRIVE_WEIGHT * omega);
    const double size = STEP_ERROR * cpr->tail[0];
    const double rate = jd_max(fastest, sqrt(RUNNING_MARGIN * running_shift(s, power) / size));
    const double radians =
        jd_max(jd_min(sqrt(STEP_ERROR_SHARE * error / size), LONGEST_STEP), SHORTEST_STEP);
    const double highest = (double)jd_cpr_harmonics(cpr, STEP_ERROR_SHARE * error);
    s->step = jd_min(radians / rate, 1 / jd_max(highest * (top + thermal) / HIGHEST_ADVANCE,
                                                (ripple + omega) / TYPICAL_ADVANCE));
    /* Steps must not alias a harmonic of the drive, or its beat with the ripple, to a bias. */
    if (sweep->drive.wave) {
        const double last = (double)jd_drive_harmonics(sweep->drive, STEP_ERROR_SHARE * error);
        s->step = jd_min(s->step, HIGHEST_ADVANCE / (ripple + last * sweep->drive.omega));
    }
    s->least_error = size * radians * radians / (radians > SHORTEST_STEP ? 1 : STEP_ERROR_SHARE);
}

static double pair_work(size_t harmonics) {
    return 4 * JD_LANES * (JD_EVALUATION_WORK + (double)harmonics);
}

static bool takes_heun(double beta, double length, double step) {
    return jd_min(step, length / 2) > HEUN_FROM * beta;
}

/* The pairs of steps, none longer than `step`, that this length of time takes. */
static double pairs_in(double beta, double length, double step) {
    const double h = takes_heun(beta, length, step) ? step : jd_min(step, GJF_UP_TO * beta);
    return jd_max(ceil(length / (2 * h)), 1);
}

/* Plans a run of this duration, and returns its work over MOST_WORK. A shorter run has a larger
 * standard error and so may take longer steps: the work falls at least as fast as the duration. */
static double plan(simulation *s, double duration) {
    plan_times(s, duration);
    plan_step(s);
    return pairs_in(s->sweep->beta, s->duration, s->step) * pair_work(s->harmonics) / MOST_WORK;
}

double jd_langevin_overrun(jd_sweep *sweep) {
    simulation s; /* planning needs nothing else of it */
    s.sweep = sweep;
    return plan(&s, sweep->duration);
}

static double momentum(const jd_langevin *m, size_t lane) {
    return m->lagging[lane] + m->half_step[lane] * m->force[lane];
}

/* Divides this length of time into an even number of steps, none longer than `step`, and sets the
 * coefficients of the scheme in kernel.h. */
static void set_step(jd_langevin *m, size_t lane, simulation *s, double length, double step) {
    const double beta = s->sweep->beta;
    const bool heun = takes_heun(beta, length, step);
    s->pairs = pairs_in(beta, length, step);
    const double h = s->h = length / (2 * s->pairs);
    const double kick = sqrt(2 * s->sweep->noise * h) / JD_TWO_PI, share = h / (2 * beta + h);
    m->lagging[lane] = momentum(m, lane);
    m->force[lane] = 0;
    m->half_step[lane] = h / 2;
    m->kick[lane] = kick;
    m->by_momentum[lane] = heun ? 1 : 2 * share;
    m->by_force[lane] = heun ? 1.5 * h - beta : 2 * h * share;
    m->kept_force[lane] = h - m->by_force[lane];
    m->by_noise[lane] = kick * (heun ? 1 - beta / (2 * h) : share);
    m->by_change[lane] = heun ? h / 2 - beta : 0;
    jd_drive_set_langevin_step(s->sweep->drive, h, m, lane);
}

/* Starts the sweep's present point in the lane, or idles the lane if that point has no noise. */
static void begin(jd_run *run, batch *all, size_t lane) {
    jd_langevin *m = &all->model;
    simulation *s = all->points + lane;
    const jd_sweep *sweep = s->sweep;
    s->active = jd_sweep_has_point(run, sweep, true);
    if (!s->active) {
        m->by_momentum[lane] = m->by_force[lane] = m->by_noise[lane] = m->by_change[lane] = 0;
        return;
    }
    const double overrun = plan(s, sweep->duration);
    if (overrun > 1)
        plan(s, s->duration / overrun);
    jd_cpr_to_lane(&sweep->washboard.cpr, s->harmonics, 1, JD_TWO_PI, &m->current, lane);
    m->x[lane] = sweep->x;
    m->lagging[lane] = sweep->beta * sweep->speed;
    m->force[lane] = 0;
    m->bias[lane] = sweep->j_dc / JD_TWO_PI;
    for (size_t i = 0; i < 4; i++)
        m->streams[i][lane] = sweep->stream[i];
    jd_drive_to_langevin(run->kernel, sweep->drive, sweep->drive_phase, m, lane);
    /* The junction may arrive faster than this bias would drive it, beyond four standard deviations
     * of the thermal voltage. The transient then takes shorter steps. */
    const double arriving = JD_TWO_PI * fabs(sweep->speed) - 4 * sqrt(sweep->noise / sweep->beta);
    const double speedup = top_voltage(sweep, arriving) / top_voltage(sweep, fabs(sweep->j_dc));
    set_step(m, lane, s, s->transient, s->step / jd_min(jd_max(speedup, 1), 16));
    s->left = s->pairs;
    s->index = -1;
    s->turns = 0;
}

/* The mean speed and its error, from the means of x over the blocks. */
static jd_voltage summarise(simulation *s) {
    const jd_sweep *sweep = s->sweep;
    for (size_t i = 0; i + 1 < (size_t)s->blocks; i++)
        s->means[i] = (s->means[i + 1] - s->means[i]) / s->block;
    const jd_series_mean found = jd_series_mean_of((size_t)s->blocks - 1, s->means);
    /* Where phase slips are rare, the blocks may show none, though one might have come. So the
     * variance gains that of one slip, and is at least that of one burst: a slip that runs on for a
     * time beta. Both are capped in proportion to `most`, a tenth of the variance of free diffusion
     * in turns squared, so that the error still vanishes with the noise. The factors are chosen by
     * judgement; test_the_error_allows_for_slips_that_were_not_seen and
     * test_weak_noise_tends_to_the_noiseless_sweep hold them from either side. */
    const double burst = 1 + sweep->beta * fabs(sweep->j_dc) / JD_TWO_PI;
    const double time = (s->blocks - 1) * s->block, square = JD_TWO_PI * JD_TWO_PI;
    const double most = 0.2 * sweep->noise * time / square, of_step = s->least_error / JD_TWO_PI;
    const double least = jd_max(jd_min(burst * burst, most) / (time * time), of_step * of_step);
    const double variance = jd_max(found.variance + jd_min(1, most / 4) / (time * time), least);
    /* A few single slips follow Poisson statistics, so their error is known. A few long bursts say
     * little about the length of the next. */
    const bool sporadic = found.events < LEAST_EVENTS &&
                          found.variance * time * time > LONG_RUN * LONG_RUN * found.events;
    return (jd_voltage){
        found.mean, sqrt(variance), {0, 0}, found.trusted && s->long_enough && !sporadic};
}

/* Ends a block or the transient, and after the last block the point. */
static void end_block(jd_run *run, batch *all, size_t lane) {
    jd_langevin *m = &all->model;
    simulation *s = all->points + lane;
    jd_sweep *sweep = s->sweep;
    const double whole = nearbyint(m->x[lane]);
    sweep->drive_phase += sweep->drive.omega * 2 * s->pairs * s->h / JD_TWO_PI;
    sweep->drive_phase -= nearbyint(sweep->drive_phase);
    if (sweep->drive.omega > 0)
        jd_drive_to_langevin(run->kernel, sweep->drive, sweep->drive_phase, m, lane);
    if (s->index < 0)
        set_step(m, lane, s, s->block, s->step);
    else
        s->means[s->index] = s->turns + m->sum[lane] / (2 * s->pairs);
    s->turns += whole;
    m->x[lane] -= whole;
    m->sum[lane] = 0;
    s->left = s->pairs;
    if (++s->index < s->blocks)
        return;
    sweep->x = m->x[lane];
    sweep->speed = sweep->beta > 0 ? momentum(m, lane) / sweep->beta : m->force[lane];
    for (size_t i = 0; i < 4; i++)
        sweep->stream[i] = m->streams[i][lane];
    jd_sweep_finish_point(run, sweep, summarise(s));
    begin(run, all, lane);
}

/* Samples the waveforms for the next call of the kernel. */
static void sample_drives(const jd_run *run, batch *all, size_t pairs) {
    jd_lane_drives drives = {0};
    for (size_t i = 0; i < all->model.used; i++) {
        const simulation *s = all->points + i;
        if (!s->active)
            continue;
        drives.wave[i] = s->sweep->drive.wave;
        drives.j_ac[i] = s->sweep->drive.j_ac;
        drives.advance[i] = s->sweep->drive.omega * s->h * (1 / JD_TWO_PI);
        const double u = s->sweep->drive_phase + 2 * (s->pairs - s->left) * drives.advance[i];
        drives.u[i] = u - jd_nearest(u);
    }
    jd_drive_sample_langevin(run->kernel, &drives, 2 * pairs, &all->model);
}

void jd_langevin_follow(jd_run *run, jd_sweep *sweeps, size_t count) {
    bool any = false;
    for (size_t i = 0; i < count; i++)
        any |= jd_sweep_has_point(run, sweeps + i, true);
    const size_t terms = sweeps->paths->cpr->harmonics * JD_LANES;
    const size_t size = 2 * terms + sizeof(batch) / sizeof(double) + 1;
    jd_buffer memory = {0};
    if (!any || !jd_buffer_reserve(run, &memory, size))
        return;
    memset(memory.data, 0, size * sizeof(double));
    batch *all = (void *)(memory.data + 2 * terms);
    jd_langevin *m = &all->model;
    m->current = (jd_series){1, memory.data, memory.data + terms};
    const bool sampled = m->sampled = sweeps->paths->waveform != NULL;
    for (size_t i = 0; i < count; i++) {
        all->points[i].sweep = sweeps + i;
        begin(run, all, i);
    }
    for (;;) { /* each pass spends work, and `begin` has bounded that of each point */
        const double work = pair_work(m->current.n);
        double pairs = sampled ? JD_PAIRS_AT_ONCE : ceil(CALL_WORK / work);
        any = m->corrects = m->driven = false;
        for (size_t i = 0; i < count; i++)
            if (all->points[i].active) {
                any = true;
                m->used = i + 1;
                pairs = jd_min(pairs, all->points[i].left);
                m->driven |= sweeps[i].drive.omega > 0;
                m->corrects |= m->by_change[i] != 0;
            }
        if (!any || !jd_run_spend(run, (pairs + 1) * work))
            break;
        if (sampled)
            sample_drives(run, all, (size_t)pairs);
        run->kernel->langevin(m, (size_t)pairs);
        for (size_t i = 0; i < count; i++)
            if (all->points[i].active && (all->points[i].left -= pairs) == 0)
                end_block(run, all, i);
    }
    jd_buffer_free(&memory);
}
