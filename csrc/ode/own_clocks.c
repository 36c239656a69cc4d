/* Adaptive Dormand-Prince steps for lanes with their own clocks: the limits on a step, its error
 * norm with capacitance, and the switch to the slow manifold. */
#include "ode/own_clocks.h"

#include "ode/step_control.h"

#include <float.h>
#include <string.h>

/* The share of tol for the harmonics that are left out. It trades their cost against accuracy, and
 * is chosen to be negligible beside the error of the steps; test_many_harmonics checks the
 * result. */
static const double DROPPED_SHARE = 0.01;
/* Its share for a harmonic of J or of the drive that the estimate overlooks; chosen likewise. */
static const double UNSEEN_SHARE = 0.03;
/* Limits on a step where the error estimate sets none, as in a lane at rest: in periods of the
 * drive, in units of the decay time or inverse plasma frequency of the stiffest well, and in units
 * of beta. Shorter steps cost time. The last follows from the method's limit of stability, about 6
 * decay times; the others are chosen by judgement, and the tests of trajectories check them against
 * independent orbits. */
static const double MOST_OF_PERIOD = 0.15, MOST_DECAY_TIMES = 2, MOST_RELAXATIONS = 5;
/* The least beta, times the fastest rate. A smaller one is raised to this, which keeps 1 / beta
 * from overflowing. Any value far below rounding would do. */
static const double LEAST_LAG = 1e-60;

bool jd_lanes_start(jd_lanes *lanes, jd_run *run, size_t harmonics, bool capacitive,
                    bool waveforms) {
    const size_t components = capacitive ? 2 : 1;
    const jd_kernel *kernel = run->kernel;
    jd_system system = {JD_LANES, components, components,
                        capacitive ? kernel->capacitive_derivative : kernel->lane_derivative};
    if (waveforms)
        system.derivative =
            capacitive ? kernel->sampled_capacitive_derivative : kernel->sampled_lane_derivative;
    const size_t samples = waveforms ? sizeof(jd_drive_samples) / sizeof(double) : 0;
    const size_t terms = harmonics * JD_LANES, dense = JD_DENSE_ORDER * JD_LANES * components;
    const size_t size = 2 * terms + dense + jd_step_size(&system, JD_DENSE_STAGES) + samples;
    *lanes = (jd_lanes){.run = run, .capacitive = capacitive, .memory = lanes->memory};
    if (!jd_buffer_reserve(run, &lanes->memory, size))
        return false;
    double *memory = memset(lanes->memory.data, 0, size * sizeof(double));
    lanes->model.system = system;
    lanes->model.current = (jd_series){1, memory, memory + terms};
    lanes->model.samples = waveforms ? (void *)(memory + size - samples) : NULL;
    lanes->dense = memory + 2 * terms;
    lanes->step = jd_step_in(&system, lanes->dense + dense);
    return true;
}

/* A bound on the first term that the slow manifold leaves out, beta^5 d^5F/dt^5, as a current. It
 * is the recurrence of manifold_speed in kernel/capacitive_body.h with every term at its largest:
 * j[n] bounds beta times derivative n + 1 of J, s[n] the drive's part, and a to e the terms of
 * orders 1 to 5. It is infinite unless beta |J'| < 0.1, where the manifold attracts strongly. */
static double manifold_error(const jd_junction *junction, size_t harmonics, double beta,
                             double speed) {
    const jd_cpr *cpr = junction->cpr;
    const double turns = jd_fraction_value(cpr->turns);
    double j[5] = {0}, s[5];
    for (size_t k = 0; k < harmonics; k++) {
        double term = beta * cpr->scale * cpr->size[k];
        for (int n = 0; n < 5; n++)
            j[n] += term *= (double)(k + 1) / turns;
    }
    for (int n = 0; n < 5; n++)
        s[n] = jd_drive_derivative_bound(junction->drive, n + 1, beta);
    const double v = speed, m = beta * v, a = s[0] + j[0] * v, b = s[1] + j[1] * m * v + j[0] * a;
    const double c = s[2] + (j[2] * m * v + 3 * j[1] * a) * m + j[0] * b;
    const double d = s[3] + (j[3] * m * v + 6 * j[2] * a) * m * m +
                     j[1] * (3 * beta * a * a + 4 * m * b) + j[0] * c;
    const double e = s[4] + (j[4] * m * v + 10 * j[3] * a) * m * m * m +
                     j[2] * m * (15 * beta * a * a + 10 * m * b) +
                     j[1] * (10 * beta * a * b + 5 * m * c) + j[0] * d;
    return j[0] < 0.1 ? e : INFINITY;
}

static void leave_manifold(jd_lane_model *model, size_t lane) {
    model->slow[lane] = model->lag[lane] = 0;
    model->any_slow = false;
    for (size_t i = 0; i < JD_LANES; i++)
        model->any_slow |= model->slow[i] != 0;
}

static void forget_samples(jd_lanes *lanes, size_t lane) {
    lanes->sampled[0][lane] = lanes->sampled[1][lane] = NAN;
}

/* It must not underflow, however short the orbit, for a step of 0 never grows. */
static double first_step(const jd_lanes *lanes, size_t lane) {
    return jd_max(lanes->longest[lane] / 16, DBL_MIN);
}

void jd_lanes_skip_layer(jd_lanes *lanes, size_t lane) {
    if (lanes->layer_end[lane] == INFINITY)
        return;
    lanes->layer_end[lane] = INFINITY;
    lanes->model.slow[lane] = 1;
    lanes->model.lag[lane] = lanes->beta[lane];
    lanes->model.relaxation[lane] = 0;
    lanes->model.any_slow = true;
    forget_samples(lanes, lane); /* they lack the derivatives */
    lanes->longest[lane] = lanes->longest_slow[lane];
    lanes->next_h[lane] = first_step(lanes, lane);
}

/* Adds the capacitance to a lane that has been loaded without it. */
static void load_capacitance(jd_lanes *lanes, size_t lane, const jd_junction *junction,
                             size_t harmonics, double tol) {
    const jd_cpr *cpr = junction->cpr;
    jd_lane_model *model = &lanes->model;
    const double period = JD_TWO_PI * jd_fraction_value(cpr->turns);
    const double stiffness = cpr->scale * cpr->steepness / period, end = lanes->end[lane];
    const double speed =
        fabs(junction->j_dc) + jd_drive_size(junction->drive) + cpr->scale * cpr->tail[0];
    const double fastest = jd_max(speed + junction->drive.omega + fabs(junction->voltage), 1e-200);
    const double beta = junction->beta_c > 0 ? jd_max(junction->beta_c, LEAST_LAG / fastest) : 0;
    lanes->step.y[JD_LANES + lane] = (junction->voltage - junction->j_dc) / period;
    model->angular_frequency[lane] = JD_TWO_PI * lanes->frequency[lane];
    leave_manifold(model, lane);
    lanes->beta[lane] = beta;
    lanes->longest_slow[lane] = lanes->longest[lane];
    lanes->layer_end[lane] = 0;
    if (beta == 0) {
        jd_lanes_skip_layer(lanes, lane);
        return;
    }
    /* With beta |J'| < 0.1, a departure from the manifold decays at 0.88 / beta or faster. So it is
     * below tol after this many times beta. */
    const double decays = 1.2 * log(2 + (speed + fabs(junction->voltage)) / tol);
    const bool slow = manifold_error(junction, harmonics, beta, speed) <= junction->lag_tol;
    lanes->layer_end[lane] = slow ? decays * beta : INFINITY;
    model->relaxation[lane] = 1 / beta;
    lanes->decay_weight[lane] = junction->means_only ? jd_min(4 * beta * stiffness, 1) : 1;
    const double plasma = jd_min(stiffness, sqrt(stiffness) / sqrt(beta));
    const double least_rate =
        jd_max(lanes->frequency[lane] / MOST_OF_PERIOD,
               jd_max(plasma / MOST_DECAY_TIMES, 1 / (MOST_RELAXATIONS * beta)));
    lanes->longest[lane] = jd_min(1 / least_rate, end);
}

void jd_lanes_load(jd_lanes *lanes, size_t lane, const jd_junction *junction, double tol,
                   double phase, double end) {
    const jd_cpr *cpr = junction->cpr;
    jd_lane_model *model = &lanes->model;
    const double period = JD_TWO_PI * jd_fraction_value(cpr->turns), rate = cpr->scale / period;
    if (model->samples) {
        lanes->drive[lane] = junction->drive;
        lanes->arc[lane] = jd_drive_arc(junction->drive, UNSEEN_SHARE * tol);
        tol = jd_max(tol, jd_drive_rounding(junction->drive));
        forget_samples(lanes, lane);
    }
    const double relative = cpr->scale > 0 ? tol / cpr->scale : 1;
    const size_t n = jd_cpr_harmonics(cpr, DROPPED_SHARE * relative);
    jd_cpr_to_lane(cpr, n, rate, 1, &model->current, lane);
    model->bias[lane] = junction->j_dc / period;
    model->j_ac[lane] = junction->drive.j_ac / period;
    lanes->frequency[lane] = junction->drive.omega / JD_TWO_PI;
    lanes->drive_start[lane] = fmod(junction->drive_phase, JD_TWO_PI) / JD_TWO_PI;
    lanes->step.y[lane] = fmod(phase, period) / period;
    lanes->turns[lane] = nearbyint(phase / period - lanes->step.y[lane]);
    lanes->time[lane] = 0;
    lanes->end[lane] = end;
    lanes->tol[lane] = tol / period;
    lanes->advance[lane] =
        cpr->scale > 0 ? jd_cpr_longest_advance(cpr, UNSEEN_SHARE * relative) : 1e6;
    const double least_rate =
        jd_max(lanes->frequency[lane] / MOST_OF_PERIOD, rate * cpr->steepness / MOST_DECAY_TIMES);
    lanes->longest[lane] = least_rate * end > 1 ? 1 / least_rate : end;
    if (lanes->capacitive)
        load_capacitance(lanes, lane, junction, n, tol);
    lanes->next_h[lane] = first_step(lanes, lane);
}

void jd_lanes_restart(jd_lanes *lanes, size_t lane, double x, double w) {
    lanes->step.y[lane] = x;
    lanes->step.y[JD_LANES + lane] = w;
    lanes->turns[lane] = lanes->time[lane] = lanes->reached[lane] = 0;
}

double jd_lanes_speed(const jd_lanes *lanes, size_t lane) {
    if (lanes->model.slow[lane] != 0)
        return lanes->step.k[lane];
    return lanes->model.bias[lane] + lanes->step.y[JD_LANES + lane];
}

void jd_lanes_stop(jd_lanes *lanes, size_t lane) {
    lanes->end[lane] = lanes->reached[lane] = lanes->time[lane];
    lanes->drive[lane].wave = NULL; /* its owner may now load another */
    leave_manifold(&lanes->model, lane);
}

/* A step starts where the one before it ended or, if that failed, where that one started. So its
 * first sample is nearly always at hand. */
void jd_lanes_sample_start(jd_lanes *lanes, size_t lane, double time) {
    jd_lane_model *model = &lanes->model;
    if (time == lanes->sampled[0][lane])
        return;
    if (time == lanes->sampled[1][lane]) {
        for (int n = 0; n <= JD_DRIVE_DERIVATIVES; n++)
            model->samples->at[n][0][lane] = model->samples->at[n][JD_STAGES][lane];
    } else {
        model->drive_advance[lane] = 0;
        jd_drive_sample_stages(lanes->run->kernel, lanes->drive[lane], model, lane);
    }
    lanes->sampled[0][lane] = lanes->sampled[1][lane] = time;
}

/* Shortens the steps until they resolve their waveforms, and samples those. */
static void sample_steps(jd_lanes *lanes) {
    jd_lane_model *model = &lanes->model;
    for (size_t i = 0; i < model->used; i++) {
        double *h = lanes->step.h + i;
        if (*h == 0 || !lanes->drive[i].wave)
            continue;
        const double stride =
            jd_drive_stride(lanes->drive[i], model->drive_phase[i], lanes->arc[i]);
        if (stride < model->drive_advance[i]) {
            lanes->reached[i] =
                jd_min(lanes->time[i] + stride / lanes->frequency[i], lanes->end[i]);
            *h = lanes->reached[i] - lanes->time[i];
            model->drive_advance[i] = lanes->frequency[i] * *h;
        }
        jd_drive_sample_stages(lanes->run->kernel, lanes->drive[i], model, i);
        lanes->sampled[1][i] = lanes->reached[i];
        const double summed =
            model->lag[i] > 0 ? (double)lanes->drive[i].wave->series.current.n : 0;
        lanes->run->work += JD_LANES * (JD_EVALUATION_WORK + JD_DRIVE_DERIVATIVES * summed);
    }
}

/* The square of a lane's error over what is allowed. With capacitance it has two parts: the error
 * in x + beta w, which stays in the phase, and the one in beta w, which decays in a time beta. */
static double error_square(const jd_lanes *lanes, size_t lane, const double *errors) {
    const double weight = 1 / lanes->tol[lane], error = weight * errors[lane];
    if (!lanes->capacitive)
        return error * error;
    const double push = lanes->beta[lane] * errors[JD_LANES + lane] * weight;
    const double decaying = lanes->decay_weight[lane] * push;
    return (error + push) * (error + push) + decaying * decaying;
}

bool jd_lanes_propose(jd_lanes *lanes) {
    jd_lane_model *model = &lanes->model;
    const jd_step *step = &lanes->step;

    /* Idle lanes at the end are left out, so that the kernel can skip them. */
    size_t used = JD_LANES;
    while (used && lanes->time[used - 1] >= lanes->end[used - 1]) {
        used--;
        lanes->reached[used] = lanes->time[used];
        step->h[used] = 0;
    }
    model->used = used;
    for (size_t i = 0; i < used; i++)
        jd_lanes_set_drive(lanes, i, lanes->time[i]);
    model->system.derivative(&model->system, 0, step->y, step->k);
    for (size_t i = 0; i < used; i++) {
        double h = jd_min(lanes->next_h[i], lanes->longest[i]);
        if (h * fabs(step->k[i]) > lanes->advance[i])
            h = lanes->advance[i] / fabs(step->k[i]);
        lanes->reached[i] = jd_min(lanes->time[i] + h, lanes->end[i]);
        step->h[i] = lanes->reached[i] - lanes->time[i];
        model->drive_advance[i] = lanes->frequency[i] * step->h[i];
    }
    if (model->samples)
        sample_steps(lanes);
    lanes->run->kernel->step(&model->system, step);
    lanes->has_dense = false;
    /* The roots are slow, so they have loops of their own, which compilers vectorise. */
    double excess[JD_LANES], factor[JD_LANES];
    for (size_t i = 0; i < used; i++)
        excess[i] = jd_control_error(error_square(lanes, i, step->error5),
                                     error_square(lanes, i, step->error3));
    for (size_t i = 0; i < used; i++)
        factor[i] = jd_control_factor(excess[i]);
    for (size_t i = 0; i < used; i++) {
        if (step->h[i] == 0)
            continue;
        /* A step that was cut short at the end says little about the next. */
        if (!(excess[i] <= 1 && lanes->reached[i] == lanes->end[i]))
            lanes->next_h[i] = step->h[i] * factor[i];
        if (!(excess[i] <= 1))
            lanes->reached[i] = lanes->time[i];
    }
    const double work = 2 * JD_EVALUATION_WORK + (double)model->current.n;
    return jd_run_spend(lanes->run, JD_STAGES * JD_LANES * work * (model->any_slow ? 4 : 1));
}

double jd_lanes_interpolate(jd_lanes *lanes, size_t lane, size_t component, double time) {
    if (!lanes->has_dense)
        lanes->run->kernel->dense(&lanes->model.system, &lanes->step, lanes->dense);
    lanes->has_dense = true;
    const size_t at = component * JD_LANES + lane;
    const size_t stride = lanes->model.system.components * JD_LANES;
    const double u = (time - lanes->time[lane]) / lanes->step.h[lane];
    double sum = 0;
    for (size_t row = JD_DENSE_ORDER; row-- > 0;)
        sum = (sum + lanes->dense[row * stride + at]) * (row % 2 ? 1 - u : u);
    return lanes->step.y[at] + sum;
}

void jd_lanes_accept(jd_lanes *lanes) {
    for (size_t i = 0; i < lanes->model.used; i++) {
        if (lanes->reached[i] == lanes->time[i])
            continue;
        const double whole = jd_nearest(lanes->step.next[i]);
        lanes->step.y[i] = lanes->step.next[i] - whole;
        lanes->turns[i] += whole;
        lanes->time[i] = lanes->reached[i];
        if (!lanes->capacitive)
            continue;
        lanes->step.y[JD_LANES + i] = lanes->step.next[JD_LANES + i];
        if (lanes->time[i] >= lanes->layer_end[i])
            jd_lanes_skip_layer(lanes, i);
    }
}
