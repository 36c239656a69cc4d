#include "lanes.h"

#include "control.h"

#include <string.h>

static const double DROPPED_SHARE = 0.01;  /* of tol, for the harmonics that are left out */
static const double LONGEST_STRIDE = 0.15; /* of a drive period */
static const double LONGEST_DECAY =
    2; /* of 1 / max|J'|: a resting lane shows no error to limit it */

bool jd_lanes_start(jd_lanes *lanes, jd_run *run, size_t harmonics) {
    const jd_system system = {JD_LANES, 1, 1, run->kernel->lane_derivative};
    const size_t terms = harmonics * JD_LANES, dense = JD_DENSE_ORDER * JD_LANES;
    const size_t size = 2 * terms + dense + jd_step_size(&system, JD_DENSE_STAGES);
    *lanes = (jd_lanes){.run = run, .memory = lanes->memory};
    if (!jd_buffer_reserve(run, &lanes->memory, size))
        return false;
    double *memory = memset(lanes->memory.data, 0, size * sizeof(double));
    lanes->model.system = system;
    lanes->model.current = (jd_series){1, memory, memory + terms};
    lanes->dense = memory + 2 * terms;
    lanes->step = jd_step_in(&system, lanes->dense + dense);
    return true;
}

void jd_lanes_load(jd_lanes *lanes, size_t lane, const jd_junction *junction, double tol,
                   double phase, double end) {
    const jd_cpr *cpr = junction->cpr;
    jd_lane_model *model = &lanes->model;
    const double period = JD_TWO_PI * jd_fraction_value(cpr->turns), rate = cpr->scale / period;
    const double relative = cpr->scale > 0 ? tol / cpr->scale : 1;
    const size_t n = jd_cpr_harmonics(cpr, DROPPED_SHARE * relative);
    double *sine = lanes->memory.data, *cosine = sine + (model->current.cosine - sine);
    if (n > model->current.n)
        model->current.n = n;
    for (size_t k = 0; k < model->current.n; k++) {
        sine[k * JD_LANES + lane] = k < n ? rate * cpr->current.sine[k] : 0;
        cosine[k * JD_LANES + lane] = k < n ? rate * cpr->current.cosine[k] : 0;
    }
    model->bias[lane] = junction->j_dc / period;
    model->amplitude[lane] = junction->j_ac / period;
    lanes->frequency[lane] = junction->j_ac != 0 ? junction->omega / JD_TWO_PI : 0;
    lanes->drive_start[lane] = fmod(junction->drive_phase, JD_TWO_PI) / JD_TWO_PI;
    lanes->step.y[lane] = fmod(phase, period) / period;
    lanes->turns[lane] = nearbyint(phase / period - lanes->step.y[lane]);
    lanes->time[lane] = 0;
    lanes->end[lane] = end;
    lanes->tol[lane] = tol / period;
    lanes->advance[lane] = cpr->scale > 0 ? jd_cpr_longest_advance(cpr, 0.03 * relative) : 1e6;
    const double pace =
        jd_max(lanes->frequency[lane] / LONGEST_STRIDE, rate * cpr->steepness / LONGEST_DECAY);
    lanes->longest[lane] = pace * end > 1 ? 1 / pace : end;
    lanes->stride[lane] = lanes->longest[lane] / 16;
}

bool jd_lanes_propose(jd_lanes *lanes) {
    jd_lane_model *model = &lanes->model;
    const jd_step *step = &lanes->step;
    for (size_t i = 0; i < JD_LANES; i++) {
        const double cycles = lanes->frequency[i] * lanes->time[i];
        model->drive_phase[i] = cycles - jd_nearest(cycles) + lanes->drive_start[i];
    }
    model->system.derivative(&model->system, 0, step->y, step->k);
    for (size_t i = 0; i < JD_LANES; i++) {
        double stride = jd_min(lanes->stride[i], lanes->longest[i]);
        if (stride * fabs(step->k[i]) > lanes->advance[i])
            stride = lanes->advance[i] / fabs(step->k[i]);
        lanes->reached[i] = jd_min(lanes->time[i] + stride, lanes->end[i]);
        step->h[i] = lanes->reached[i] - lanes->time[i];
        model->drive_advance[i] = lanes->frequency[i] * step->h[i];
    }
    lanes->run->kernel->step(&model->system, step);
    for (size_t i = 0; i < JD_LANES; i++) {
        if (step->h[i] == 0)
            continue;
        const double error5 = step->error5[i] / lanes->tol[i];
        const double error3 = step->error3[i] / lanes->tol[i];
        const double excess = jd_control_error(error5 * error5, error3 * error3);
        lanes->stride[i] = step->h[i] * jd_control_factor(excess);
        if (!(excess <= 1))
            lanes->reached[i] = lanes->time[i];
    }
    const double work = 2 * JD_EVALUATION_WORK + (double)model->current.n;
    return jd_run_spend(lanes->run, JD_STAGES * JD_LANES * work);
}

void jd_lanes_prepare_dense(jd_lanes *lanes) {
    lanes->run->kernel->dense(&lanes->model.system, &lanes->step, lanes->dense);
}

double jd_lanes_interpolate(const jd_lanes *lanes, size_t lane, size_t component, double time) {
    const size_t at = component * JD_LANES + lane;
    const size_t stride = lanes->model.system.components * JD_LANES;
    const double u = (time - lanes->time[lane]) / lanes->step.h[lane];
    double sum = 0;
    for (size_t row = JD_DENSE_ORDER; row-- > 0;)
        sum = (sum + lanes->dense[row * stride + at]) * (row % 2 ? 1 - u : u);
    return lanes->step.y[at] + sum;
}

void jd_lanes_accept(jd_lanes *lanes) {
    for (size_t i = 0; i < JD_LANES; i++) {
        if (lanes->reached[i] == lanes->time[i])
            continue;
        const double whole = jd_nearest(lanes->step.next[i]);
        lanes->step.y[i] = lanes->step.next[i] - whole;
        lanes->turns[i] += whole;
        lanes->time[i] = lanes->reached[i];
    }
}
