/* Adaptive Dormand-Prince 8(5,3) integration of an ensemble. The method's error estimate can vanish
 * by accident, so each step is also limited by what is known of J and the drive beforehand. A
 * "stride" is the length of a step on the ensemble's clock. */
#include "ode/shared_clock.h"

#include "model/cpr_table.h"
#include "ode/step_control.h"

#include <string.h>

/* Shares of tol, for the harmonics that are left out and for the error that the estimate can miss.
 * Larger shares save little work. They are chosen to be small beside the stepper's own error, and
 * the accuracy tests check the sum. */
static const double DROPPED_SHARE = 0.003, UNSEEN_SHARE = 0.03;
/* Chosen so that no step sees less than the shape of a quarter of a period or a turn. */
static const double LONGEST_STRIDE = 0.25;
/* Some hundreds of roundings of the clock. Only rounding in the estimate asks for less. */
static const double SHORTEST_STRIDE = 1e-13;
/* The stepper's relative error in integrating a pole, over the eighth power of step / distance.
 * This follows from its nodes and weights. */
static const double POLE_ERROR = 3e-5;
/* Where steps have been shrinking, the next is shortened in proportion, but by no more than this
 * factor (Gustafsson's predictive control). It trades rejected steps for short ones; chosen. */
static const double LEAST_TREND = 0.7;
/* In a cautious ensemble, the longest step times max|J'|: beyond about 1 the estimate is no longer
 * in its asymptotic range. */
static const double CAUTIOUS_STRIDE = 1;
/* The estimate of order 5 is about this times that of order 3 to the power 5/3, so the latter
 * stands guard where the former vanishes. Smaller is quicker and riskier; chosen. */
static const double FIFTH_PER_THIRD = 0.1;

/* Below this accuracy the estimate of order 5 overstates the error more and more, so it is allowed
 * the cube root of the difference, up to the second number. With these four constants, the worst of
 * a million steps of random junctions, each checked by shorter ones, erred by 0.8 of tol. */
static const double RELAXED_BELOW = 1e-5, MOST_RELAXED = 25;
/* Rounding in single precision acts like an error in the bias. Over a million random steps it was
 * 2e-7 of the current plus max|J'| in the mean, and 3.3e-6 at worst. An accuracy must be above
 * this. */
static const double LEAST_ROUGH_TOL = 6e-6;
/* On the flank of a pulse, the phase may move this many times as far as `advance` in a step, judged
 * by its greatest speed there. Its mean speed is then about that of a step at the limit. */
static const double FLANK_ALLOWANCE = 2;
enum { BLOCK = 2 * JD_LANES }; /* all stages of so many lanes fit a first-level cache */

void jd_ensemble_setup(jd_ensemble *e, jd_run *run, const jd_rsj *rsj, jd_clock clock, double tol) {
    const jd_cpr *cpr = rsj->cpr;
    e->run = run;
    e->rsj = *rsj;
    e->clock = clock;
    e->tol = jd_max(tol, jd_drive_rounding(rsj->drive));
    e->tol3 = e->rate = 0;
    e->rough = false;
    e->most_gain = e->direction = 1;
    e->longest = LONGEST_STRIDE;
    if (clock == JD_DRIVE)
        e->model.system.derivative = run->kernel->shared_derivative;
    else
        jd_drive_to_turns(run->kernel,
                          clock == JD_FALLING_PHASE ? jd_drive_reversed(rsj->drive) : rsj->drive,
                          &e->model);
    e->model.current = cpr->current;
    e->model.slope = cpr->slope;
    e->model.current.n = e->model.slope.n = jd_cpr_harmonics(cpr, DROPPED_SHARE * tol);
    e->model.table = e->model.current.n >= JD_CPR_TABLE_HARMONICS ? cpr->table : (jd_cpr_table){0};
    e->arc = jd_drive_arc(rsj->drive, UNSEEN_SHARE * tol);
    e->advance = jd_cpr_longest_advance(cpr, UNSEEN_SHARE * tol);
    e->wanted = e->stride =
        jd_min(0.05, clock == JD_DRIVE ? rsj->drive.omega / cpr->steepness : e->advance);
}

void jd_ensemble_allow_gain(jd_ensemble *e, double gain) {
    e->most_gain = gain;
    e->arc /= sqrt(sqrt(sqrt(gain)));
}

double jd_ensemble_rough_tol(const jd_rsj *rsj, double bias) {
    const jd_cpr *cpr = rsj->cpr;
    const double dropped = cpr->current.n > JD_ROUGH_HARMONICS ? cpr->tail[JD_ROUGH_HARMONICS] : 0;
    const double largest = fabs(bias) + jd_drive_size(rsj->drive) + cpr->steepness;
    return jd_max(LEAST_ROUGH_TOL * largest, 1.01 * dropped / DROPPED_SHARE);
}

void jd_ensemble_be_cautious(jd_ensemble *e, bool rough) {
    e->tol *= jd_min(jd_max(cbrt(RELAXED_BELOW / e->tol), 1), MOST_RELAXED);
    e->tol3 = pow(e->tol / FIFTH_PER_THIRD, 0.6);
    e->longest = jd_min(e->longest, CAUTIOUS_STRIDE * e->rsj.drive.omega / e->rsj.cpr->steepness);
    e->rough = rough;
    jd_rough_model *model = &e->rough_model;
    for (size_t k = 0; rough && k < e->model.current.n; k++) {
        model->sine[k] = (float)e->model.current.sine[k];
        model->cosine[k] = (float)e->model.current.cosine[k];
    }
    for (int stage = 0; rough && stage < JD_STAGES; stage++) {
        for (int row = 0; row <= JD_STAGES; row++)
            model->a[row][stage] = (float)jd_dop853_a[row][stage];
        model->e5[stage] = (float)jd_dop853_e5[stage];
        model->e3[stage] = (float)jd_dop853_e3[stage];
    }
}

bool jd_ensemble_start(jd_ensemble *e, size_t groups, size_t group, size_t components,
                       double time) {
    jd_system *system = &e->model.system;
    const size_t lanes = e->lanes = groups * group, state = lanes * components;
    e->group = group;
    system->lanes = e->rough ? lanes : BLOCK;
    system->components = components;
    system->watched = 1;
    const size_t size = jd_step_size(system, JD_STAGES);
    if (!jd_buffer_reserve(e->run, &e->memory, lanes + 2 * state + size + groups))
        return false;
    e->bias = e->memory.data;
    e->y = memset(e->bias + lanes, 0, state * sizeof(double));
    e->next = e->y + state;
    e->step = jd_step_in(system, e->next + state);
    e->gain = e->next + state + size;
    for (size_t i = 0; i < groups; i++)
        e->gain[i] = 1;
    e->turns = 0;
    e->time = time;
    return true;
}

/* The current that depends on the clock alone, at every stage of a step, in one vector. */
static void set_drive(jd_ensemble *e, double stride) {
    double *current = e->drive;
    const double now = e->time - jd_nearest(e->time);
    for (int stage = 0; stage < JD_LANES; stage++)
        current[stage] = e->direction * (now + jd_dop853_c[stage] * stride);
    if (e->clock == JD_DRIVE) {
        jd_drive_evaluate(e->run->kernel, e->rsj.drive, current);
        return;
    }
    /* A turn starts where the phase moves fastest. */
    const double sign = e->clock;
    const double start = sign > 0 ? e->rsj.cpr->least.x : e->rsj.cpr->greatest.x;
    for (int stage = 0; stage < JD_LANES; stage++)
        current[stage] = start + sign * current[stage];
    jd_cpr_evaluate(e->run->kernel, e->rsj.cpr, current);
    for (int stage = 0; stage < JD_LANES; stage++)
        current[stage] *= -sign;
}

/* Steps the block of lanes from `first` on, into `next`. */
static void step_block(jd_ensemble *e, size_t first) {
    const jd_system *system = &e->model.system;
    const size_t lanes = system->lanes;
    e->model.bias = e->bias + first;
    const double gain = e->gain[first / e->group];
    for (int stage = 0; stage < JD_STAGES; stage++)
        e->model.drive[stage] = gain * e->drive[stage];
    for (size_t c = 0; c < system->components; c++)
        memcpy(e->step.y + c * lanes, e->y + c * e->lanes + first, lanes * sizeof(double));
    if (e->rough)
        e->run->kernel->rough_step(&e->rough_model, &e->model, &e->step);
    else {
        system->derivative(system, 0, e->step.y, e->step.k);
        e->run->kernel->step(system, &e->step);
    }
    for (size_t c = 0; c < system->components; c++)
        memcpy(e->next + c * e->lanes + first, e->step.next + c * lanes, lanes * sizeof(double));
}

/* Steps all lanes by the time h, or as many as it takes to find the step too long. Returns its
 * estimated error over what is allowed: that of the worst lane if the ensemble is cautious, and
 * else the root mean square of the worst group. */
static double try_step(jd_ensemble *e, double h) {
    const jd_kernel *kernel = e->run->kernel;
    jd_system *system = &e->model.system;
    const double *error5 = e->step.error5, *error3 = e->step.error3;
    const size_t block = e->rough ? e->lanes : BLOCK;
    double worst = 0, sum5 = 0, sum3 = 0, rate = 0, pooled = 0;
    for (size_t i = 0; i < block; i++)
        e->step.h[i] = h;
    for (size_t first = 0; first < e->lanes; first += block) {
        const size_t lanes = system->lanes = e->lanes - first < block ? e->lanes - first : block;
        const double *speed = e->step.k + (JD_STAGES - 1) * lanes * system->components;
        step_block(e, first);
        rate = jd_max(rate, kernel->largest_square(lanes, speed));
        pooled += (double)lanes;
        if (e->tol3 > 0) {
            worst =
                jd_max(worst, jd_max(sqrt(kernel->largest_square(lanes, error5)) / e->tol,
                                     kernel->largest_square(lanes, error3) / (e->tol3 * e->tol3)));
        } else if (e->clock == JD_DRIVE) {
            sum5 += kernel->sum_of_squares(lanes, error5);
            sum3 += kernel->sum_of_squares(lanes, error3);
        } else { /* A change of the bias changes the speed f by f^2 / omega times as much. */
            const double *middle = e->step.k + (JD_STAGES / 2) * lanes * system->components;
            const double square = e->rsj.drive.omega * e->rsj.drive.omega;
            sum5 += square * kernel->sum_of_weighted_squares(lanes, error5, middle);
            sum3 += square * kernel->sum_of_weighted_squares(lanes, error3, middle);
        }
        if (e->tol3 == 0 && (first + lanes) % e->group == 0) {
            worst = jd_max(worst, jd_control_error(sum5, sum3) / (e->tol * sqrt(pooled)));
            sum5 = sum3 = pooled = 0;
        }
        if (!(worst <= 1))
            return worst;
    }
    e->rate = sqrt(rate) + 1e-300;
    return worst;
}

/* Of one evaluation in one lane. With the phase as the clock, the lanes share J. */
static double evaluation_work(const jd_ensemble *e, size_t components) {
    const size_t harmonics = e->model.table.cells ? JD_CPR_TABLE_HARMONICS : e->model.current.n;
    const double work =
        JD_EVALUATION_WORK + (double)(components * (e->clock == JD_DRIVE ? harmonics : 1));
    return e->rough ? work / 3 : work;
}

/* A bound on the speed of the lanes before their first step. */
static double first_rate(const jd_ensemble *e) {
    const double first = e->bias[0], last = e->bias[e->lanes - 1];
    if (e->clock != JD_DRIVE)
        return e->rsj.drive.omega / (jd_min(first, last) - jd_drive_peak(e->rsj.drive, -e->clock));
    const double size = jd_drive_size(e->rsj.drive);
    return sqrt(e->run->kernel->largest_square(e->lanes, e->bias)) + size + e->rsj.cpr->tail[0];
}

/* Limits the step by what the error estimate can overlook. */
static double longest_stride(const jd_ensemble *e) {
    const double rate = e->rate > 0 ? e->rate : first_rate(e);
    if (e->clock == JD_DRIVE)
        return e->advance * e->rsj.drive.omega / rate;
    /* All lanes pass a peak of J at once, so their estimates can vanish together. But the poles of
     * 1 / (j - J) are at least this far away, and that bounds the error. */
    const jd_cpr *cpr = e->rsj.cpr;
    const double slowest = e->rsj.drive.omega / rate;
    const double distance = jd_max(slowest / cpr->steepness, 0.58 * sqrt(slowest / cpr->curvature));
    const double share = sqrt(sqrt(sqrt(e->tol / (4 * POLE_ERROR * slowest))));
    return jd_min(e->advance, distance * jd_min(share, 0.7));
}

/* Limits it so that it resolves a waveform. Lanes that hold the drive's phase meet all of it. */
static double waveform_stride(const jd_ensemble *e) {
    if (e->clock == JD_DRIVE)
        return e->direction > 0 ? jd_drive_stride(e->rsj.drive, e->time, e->arc)
                                : e->arc / e->rsj.drive.wave->top_pace;
    return e->arc / (e->rsj.drive.wave->top_pace * (e->rate > 0 ? e->rate : first_rate(e)));
}

/* Whether a waveform rises so steeply in this step that longest_stride no longer holds. */
static bool is_overtaken(const jd_ensemble *e, double stride) {
    return e->rsj.drive.wave && e->clock == JD_DRIVE &&
           stride * (e->rate + e->most_gain * jd_drive_rise(e->drive)) >
               FLANK_ALLOWANCE * e->advance * e->rsj.drive.omega;
}

bool jd_ensemble_propose(jd_ensemble *e, double end) {
    const double work =
        JD_STAGES * (double)e->lanes * evaluation_work(e, e->model.system.components);
    const double duration =
        e->clock == JD_DRIVE ? 1 / e->rsj.drive.omega : 1; /* of a unit of time */
    const double left = end - e->time;

    e->stride = jd_min(e->stride, jd_min(longest_stride(e), e->longest));
    if (e->rsj.drive.wave)
        e->stride = jd_min(e->stride, waveform_stride(e));

    while (e->stride > SHORTEST_STRIDE && jd_run_spend(e->run, work)) {
        /* Two equal steps to the end, in place of a full one and a sliver. */
        const bool last = e->stride >= left;
        e->reached = last ? end : e->time + jd_min(e->stride, left / 2);
        const double stride = e->reached - e->time;
        set_drive(e, stride);
        if (is_overtaken(e, stride)) {
            e->stride = stride / 2;
            continue;
        }
        const double error = try_step(e, e->direction * stride * duration);
        const double wanted = stride * jd_control_factor(error);
        if (!(error <= 1)) {
            e->stride = wanted;
            continue;
        }
        /* Where the right step has been shrinking, expect that to go on. But a step that was cut
         * short by the end says nothing about that. */
        if (2 * e->stride <= left) {
            e->stride = wanted * jd_max(jd_min(wanted / e->wanted, 1), LEAST_TREND);
            e->wanted = wanted;
        }
        return true;
    }
    return false;
}

void jd_ensemble_accept(jd_ensemble *e) {
    double *state = e->next;
    e->next = e->y;
    e->y = state;
    e->time = e->reached;
    const double whole = jd_nearest(state[e->lanes / 2]);
    if (whole != 0) {
        for (size_t i = 0; i < e->lanes; i++)
            state[i] -= whole;
        e->turns += whole;
    }
}

bool jd_ensemble_run(jd_ensemble *e, double end) {
    while (e->time < end) {
        if (!jd_ensemble_propose(e, end))
            return false;
        jd_ensemble_accept(e);
    }
    return true;
}

double jd_ensemble_least_work(const jd_ensemble *e, double bias) {
    /* The mean speed is no less than the bias, or the mean magnitude of the drive. */
    const double speed = jd_max(fabs(bias), jd_drive_least_mean(e->rsj.drive));
    const double turns = e->clock == JD_DRIVE ? speed / e->rsj.drive.omega : 1;
    return jd_max(turns / e->advance, 1 / LONGEST_STRIDE) * JD_STAGES * evaluation_work(e, 1);
}
