#include "ensemble.h"

#include "control.h"

#include <string.h>

static const double DROPPED_SHARE = 0.01;  /* of tol, for the harmonics that are left out */
static const double LONGEST_STRIDE = 0.25; /* of a drive period */

void jd_ensemble_setup(jd_ensemble *e, jd_run *run, const jd_drive *drive, double tol, bool wary) {
    e->run = run;
    e->drive = *drive;
    e->tol = tol;
    e->wary = wary;
    e->model.system.derivative = run->kernel->shared_derivative;
    e->model.current = drive->cpr->current;
    e->model.slope = drive->cpr->slope;
    e->model.current.n = e->model.slope.n = jd_cpr_harmonics(drive->cpr, DROPPED_SHARE * tol);
    e->advance = jd_cpr_longest_advance(drive->cpr, TUNE(ADV, 0.03) * tol);
    e->stride = jd_min(0.05, drive->omega / drive->cpr->steepness);
}

bool jd_ensemble_start(jd_ensemble *e, size_t lanes, size_t components, double time) {
    jd_system *system = &e->model.system;
    system->lanes = lanes;
    system->components = components;
    system->coupled = components == 3 ? 2 : 1;
    if (!jd_buffer_reserve(e->run, &e->memory, lanes + jd_step_size(system, JD_STAGES)))
        return false;
    e->model.bias = e->bias = e->memory.data;
    e->step = jd_step_in(system, e->memory.data + lanes);
    memset(e->step.y, 0, lanes * components * sizeof(double));
    e->turns = 0;
    e->time = time;
    return true;
}

/* The drive at every stage of a step of `stride` periods, in one vector evaluation. */
static void set_drive(jd_ensemble *e, double stride) {
    const double zero = 0, phase = e->time - jd_nearest(e->time);
    const jd_series cosine = {1, &zero, &e->drive.j_ac};
    for (int stage = 0; stage < JD_LANES; stage++)
        e->model.drive[stage] = phase + jd_dop853_c[stage] * stride;
    e->run->kernel->series(&cosine, JD_LANES, e->model.drive, e->model.drive);
}

/* The step's root-mean-square error in x over what is allowed. */
static double excess(const jd_ensemble *e) {
    const size_t lanes = e->model.system.lanes;
    const jd_kernel *kernel = e->run->kernel;
    if (e->wary) {
        const double square5 = kernel->largest_square(lanes, e->step.error5);
        const double square3 = kernel->largest_square(lanes, e->step.error3);
        return sqrt(square5 + TUNE(W3, 1e-6) * square3) / e->tol;
    }
    const double square5 = kernel->sum_of_squares(lanes, e->step.error5) / (double)lanes;
    const double square3 = kernel->sum_of_squares(lanes, e->step.error3) / (double)lanes;
    return jd_control_error(square5, square3) / e->tol;
}

bool jd_ensemble_propose(jd_ensemble *e, double end) {
    const jd_system *system = &e->model.system;
    const jd_kernel *kernel = e->run->kernel;
    const double work = JD_STAGES * (double)system->lanes *
                        (JD_EVALUATION_WORK + (double)(e->model.current.n * system->components));
    const double left = end - e->time;

    /* The last step's drive ends where this one's begins, but a rounding apart. */
    double planned = e->stride;
    set_drive(e, planned);
    system->derivative(system, 0, e->step.y, e->step.k);
    const double speed = sqrt(kernel->largest_square(system->lanes, e->step.k)) + 1e-300;
    e->stride = jd_min(e->stride, jd_min(LONGEST_STRIDE, e->advance * e->drive.omega / speed));

    while (jd_run_spend(e->run, work)) {
        /* Two equal steps to the end, in place of a full one and a sliver. */
        const bool last = e->stride >= left;
        e->reached = last ? end : e->time + jd_min(e->stride, left / 2);
        const double stride = e->reached - e->time, h = stride / e->drive.omega;
        if (stride != planned)
            set_drive(e, planned = stride);
        for (size_t i = 0; i < system->lanes; i++)
            e->step.h[i] = h;
        kernel->step(system, &e->step);
        const double error = excess(e);
        const double wanted = stride * jd_control_factor(error);
        if (error <= 1) {
            e->stride = last ? jd_max(e->stride, wanted) : wanted;
            return true;
        }
        e->stride = wanted;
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

double jd_ensemble_period_work(const jd_ensemble *e, double bias) {
    const double speed = jd_max(fabs(bias), 0.6 * fabs(e->drive.j_ac));
    const double steps = jd_max(speed / e->drive.omega / e->advance, 1 / LONGEST_STRIDE);
    return steps * JD_STAGES * (JD_EVALUATION_WORK + (double)e->model.current.n);
}
