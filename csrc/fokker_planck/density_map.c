/* One period of the Fokker-Planck equation, by Fourier modes in the phase and Dormand-Prince steps
 * in time. In a frame that moves with the current, the bias and the drive only turn the harmonics
 * of J. So the equation is banded, and a large current does not make it stiff. */
#include "fokker_planck/density_map.h"

#include "ode/step_control.h"

#include <string.h>

/* The stepper is stable in the left half of a disc whose radius is a little larger than this. */
static const double STABLE_RADIUS = 5.6;
/* The work of an evaluation, for each mode apart from its harmonics and for the call as a whole;
 * from a count of operations. */
static const double MODE_WORK = 4, CALL_WORK = 60;

double jd_density_stable_steps(const jd_noisy_point *point, double modes) {
    const jd_cpr *cpr = point->rsj.cpr;
    const double speed = (cpr->greatest.value - cpr->least.value) / 2;
    return jd_noisy_period(point) * modes * hypot(speed, point->noise * modes) / STABLE_RADIUS;
}

double jd_density_work(jd_resolution resolution) {
    return resolution.steps * JD_STAGES *
           (CALL_WORK + resolution.modes * (MODE_WORK + (double)resolution.harmonics));
}

bool jd_density_map_setup(jd_density_map *map, jd_run *run, const jd_noisy_point *point,
                          jd_resolution resolution) {
    const jd_cpr *cpr = point->rsj.cpr;
    const size_t modes = (size_t)resolution.modes, harmonics = resolution.harmonics;
    const size_t size = (2 * modes / JD_LANES + 1) * JD_LANES, room = size / 2;
    const size_t margin = (harmonics / JD_LANES + 1) * JD_LANES, padded = room + 2 * margin;
    jd_density_model *model = &map->model;
    model->system = (jd_system){size, 1, 0, run->kernel->density_derivative};
    const size_t stepper = jd_step_size(&model->system, JD_STAGES);
    const size_t total = stepper + size + 2 * padded + 2 * harmonics * JD_LANES;
    if (!jd_buffer_reserve(run, &map->memory, total))
        return false;
    map->run = run;
    map->point = *point;
    map->resolution = resolution;
    map->size = size;
    map->step = jd_step_in(&model->system, memset(map->memory.data, 0, total * sizeof(double)));
    model->current = (jd_series){harmonics, cpr->current.sine, cpr->current.cosine};
    model->centre = (cpr->greatest.value + cpr->least.value) / 2;
    model->gain = map->memory.data + stepper;
    model->growth = model->gain + room;
    model->real = model->growth + room + margin;
    model->imaginary = model->real + padded;
    model->turned = model->imaginary + room + margin;
    for (size_t n = 0; n <= modes; n++) {
        model->gain[n] = n ? (double)n : 1;
        model->growth[n] = -point->noise * (double)(n * n);
    }
    for (size_t i = 0; i < size; i++)
        map->step.h[i] = jd_noisy_period(point) / resolution.steps;
    for (int from = 0; from < JD_STAGES; from++)
        for (int to = 0; to <= JD_STAGES; to++)
            map->weights[from][to] = jd_dop853_a[to][from];
    return true;
}

/* Moves the frame through step `index` from `shift` turns, and returns where it ends. The stepper's
 * own weights integrate the drive, as if the shift were one more component of the state. */
static double move_frame(jd_density_map *map, double index, double shift) {
    const jd_kernel *kernel = map->run->kernel;
    const double length = map->step.h[0] / JD_TWO_PI, share = 1 / map->resolution.steps;
    const double steady = map->point.bias - map->model.centre;
    double drive[JD_LANES], shifts[JD_LANES];
    for (int stage = 0; stage < JD_LANES; stage++)
        drive[stage] = (index + jd_dop853_c[stage]) * share;
    jd_drive_evaluate(kernel, map->point.rsj.drive, drive);
    kernel->combine(JD_LANES, JD_STAGES, drive, map->weights[0], shifts);
    for (int stage = 0; stage < JD_LANES; stage++)
        shifts[stage] = shift + length * (shifts[stage] + steady * jd_dop853_c[stage]);
    kernel->turn_frame(&map->model, shifts);
    return shifts[JD_STAGES] - jd_nearest(shifts[JD_STAGES]);
}

/* Adds the last modes to a pair of readings, each weighted by the harmonics that carry it past the
 * end. The signs are pseudo-random, so that squares add up and cross terms do not. */
static void read_spill(const jd_density_map *map, uint64_t *signs, double *pair) {
    const size_t modes = (size_t)map->resolution.modes;
    const double *y = map->step.y, *tail = map->point.rsj.cpr->tail;
    for (size_t k = 0; k < map->resolution.harmonics && k < modes; k++) {
        *signs = *signs * 6364136223846793005u + 1; /* Knuth's multiplier */
        const double weight = ((double)(*signs >> 63) - 0.5) * tail[k];
        pair[0] += weight * y[modes - k];
        pair[1] += weight * y[map->size / 2 + modes - k];
    }
}

bool jd_density_map_apply(jd_density_map *map, double mass, const double *start, double *end,
                          double readings[JD_READINGS]) {
    const jd_system *system = &map->model.system;
    const size_t modes = (size_t)map->resolution.modes, room = map->size / 2;
    const double steps = map->resolution.steps, work = jd_density_work(map->resolution) / steps;
    jd_step *step = &map->step;
    step->y[0] = mass;
    step->y[room] = 0;
    for (size_t n = 1; n <= modes; n++) {
        step->y[n] = start[2 * n - 2] * (double)n;
        step->y[room + n] = start[2 * n - 1] * (double)n;
    }
    memset(readings, 0, JD_READINGS * sizeof(double));
    double shift = 0;
    uint64_t signs = 1;
    for (size_t i = 0; i < (size_t)steps; i++) {
        if (!jd_run_spend(map->run, work))
            return false;
        shift = move_frame(map, (double)i, shift);
        system->derivative(system, 0, step->y, step->k);
        map->run->kernel->step(system, step);
        double *reached = step->next;
        step->next = step->y;
        step->y = reached;
        read_spill(map, &signs, readings + 2 + 2 * (i % (JD_READINGS / 2 - 1)));
    }
    readings[0] = step->y[room] / jd_noisy_period(&map->point) + mass * map->model.centre;
    for (size_t i = 1; i < JD_READINGS; i++)
        readings[i] /= sqrt(steps);

    /* Back to the frame at rest: mode n turns by -n times the shift. */
    const double first_cosine = cos(JD_TWO_PI * shift), first_sine = sin(JD_TWO_PI * shift);
    double cosine = 1, sine = 0;
    memset(end, 0, map->size * sizeof(double));
    for (size_t n = 1; n <= modes; n++) {
        const double before = cosine, real = step->y[n], imaginary = step->y[room + n];
        cosine = before * first_cosine - sine * first_sine;
        sine = sine * first_cosine + before * first_sine;
        end[2 * n - 2] = (real * cosine + imaginary * sine) / (double)n;
        end[2 * n - 1] = (imaginary * cosine - real * sine) / (double)n;
    }
    return true;
}
