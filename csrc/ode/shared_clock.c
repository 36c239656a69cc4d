/* Adaptive Dormand-Prince 8(5,3) integration of an ensemble. The method's error estimate can vanish
 * by accident, so each step is also limited by what is known of J beforehand. A "stride" is the
 * length of a step on the ensemble's clock. */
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

void jd_ensemble_setup(jd_ensemble *e, jd_run *run, const jd_rsj *rsj, jd_clock clock, double tol) {
    const jd_cpr *cpr = rsj->cpr;
    e->run = run;
    e->rsj = *rsj;
    e->clock = clock;
    e->tol = tol;
    e->tol3 = 0;
    e->longest = LONGEST_STRIDE;
    e->model.system.derivative =
        clock == JD_DRIVE ? run->kernel->shared_derivative : run->kernel->turn_derivative;
    e->model.current = cpr->current;
    e->model.slope = cpr->slope;
    e->model.current.n = e->model.slope.n = jd_cpr_harmonics(cpr, DROPPED_SHARE * tol);
    e->model.table = e->model.current.n >= JD_CPR_TABLE_HARMONICS ? cpr->table : (jd_cpr_table){0};
    e->model.j_ac = (clock == JD_FALLING_PHASE ? jd_drive_reversed(rsj->drive) : rsj->drive).j_ac;
    e->model.omega = rsj->drive.omega;
    e->advance = jd_cpr_longest_advance(cpr, UNSEEN_SHARE * tol);
    e->wanted = e->stride =
        jd_min(0.05, clock == JD_DRIVE ? rsj->drive.omega / cpr->steepness : e->advance);
}

void jd_ensemble_be_cautious(jd_ensemble *e) {
    e->tol3 = pow(e->tol / FIFTH_PER_THIRD, 0.6);
    e->longest = jd_min(e->longest, CAUTIOUS_STRIDE * e->rsj.drive.omega / e->rsj.cpr->steepness);
}

bool jd_ensemble_start(jd_ensemble *e, size_t lanes, size_t components, double time) {
    jd_system *system = &e->model.system;
    system->lanes = lanes;
    system->components = components;
    system->watched = 1;
    if (!jd_buffer_reserve(e->run, &e->memory, lanes + jd_step_size(system, JD_STAGES)))
        return false;
    e->model.bias = e->bias = e->memory.data;
    e->step = jd_step_in(system, e->memory.data + lanes);
    memset(e->step.y, 0, lanes * components * sizeof(double));
    e->turns = 0;
    e->time = time;
    return true;
}

/* The current that depends on the clock alone, at every stage of a step, in one vector. */
static void set_drive(jd_ensemble *e, double stride) {
    double *current = e->model.drive;
    const double now = e->time - jd_nearest(e->time);
    for (int stage = 0; stage < JD_LANES; stage++)
        current[stage] = now + jd_dop853_c[stage] * stride;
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

/* The step's estimated error over what is allowed. */
static double excess(const jd_ensemble *e) {
    const size_t lanes = e->model.system.lanes;
    const jd_kernel *kernel = e->run->kernel;
    const double *error5 = e->step.error5, *error3 = e->step.error3;
    const double tol = e->tol * sqrt((double)lanes); /* for a root mean square */
    if (e->clock != JD_DRIVE) {
        /* A change of the bias changes the rate f by f^2 / omega times as much. */
        const double *rate = e->step.k + (JD_STAGES / 2) * lanes * e->model.system.components;
        return jd_control_error(kernel->sum_of_weighted_squares(lanes, error5, rate),
                                kernel->sum_of_weighted_squares(lanes, error3, rate)) *
               e->rsj.drive.omega / tol;
    }
    if (e->tol3 > 0)
        return jd_max(sqrt(kernel->largest_square(lanes, error5)) / e->tol,
                      kernel->largest_square(lanes, error3) / (e->tol3 * e->tol3));
    return jd_control_error(kernel->sum_of_squares(lanes, error5),
                            kernel->sum_of_squares(lanes, error3)) /
           tol;
}

/* Of one evaluation in one lane. With the phase as the clock, the lanes share J. */
static double evaluation_work(const jd_ensemble *e, size_t components) {
    const size_t harmonics = e->model.table.cells ? JD_CPR_TABLE_HARMONICS : e->model.current.n;
    return JD_EVALUATION_WORK + (double)(components * (e->clock == JD_DRIVE ? harmonics : 1));
}

/* Evaluates stage 0, and limits the step by what the error estimate can overlook. */
static double longest_stride(jd_ensemble *e) {
    const jd_system *system = &e->model.system;
    if (e->clock == JD_DRIVE)
        e->model.drive[0] = jd_drive_at(e->rsj.drive, e->time - jd_nearest(e->time));
    else
        set_drive(e, 0);
    system->derivative(system, 0, e->step.y, e->step.k);
    const double rate = sqrt(e->run->kernel->largest_square(system->lanes, e->step.k)) + 1e-300;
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

bool jd_ensemble_propose(jd_ensemble *e, double end) {
    const jd_system *system = &e->model.system;
    const jd_kernel *kernel = e->run->kernel;
    const double work = JD_STAGES * (double)system->lanes * evaluation_work(e, system->components);
    const double duration =
        e->clock == JD_DRIVE ? 1 / e->rsj.drive.omega : 1; /* of a unit of time */
    const double left = end - e->time;

    e->stride = jd_min(e->stride, jd_min(longest_stride(e), e->longest));

    while (e->stride > SHORTEST_STRIDE && jd_run_spend(e->run, work)) {
        /* Two equal steps to the end, in place of a full one and a sliver. */
        const bool last = e->stride >= left;
        e->reached = last ? end : e->time + jd_min(e->stride, left / 2);
        const double stride = e->reached - e->time;
        set_drive(e, stride);
        for (size_t i = 0; i < system->lanes; i++)
            e->step.h[i] = stride * duration;
        kernel->step(system, &e->step);
        const double error = excess(e);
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
    double *state = e->step.next;
    e->step.next = e->step.y;
    e->step.y = state;
    e->time = e->reached;
    const double whole = jd_nearest(state[e->model.system.lanes / 2]);
    if (whole != 0) {
        for (size_t i = 0; i < e->model.system.lanes; i++)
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
    const double speed = jd_max(fabs(bias), 0.6 * jd_drive_size(e->rsj.drive));
    const double turns = e->clock == JD_DRIVE ? speed / e->rsj.drive.omega : 1;
    return jd_max(turns / e->advance, 1 / LONGEST_STRIDE) * JD_STAGES * evaluation_work(e, 1);
}
