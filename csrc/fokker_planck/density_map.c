/* One period of the Fokker-Planck equation, by Fourier modes in the phase and Dormand-Prince steps
 * in time. In a frame that moves with the current, the bias and the drive only turn the harmonics
 * of J. So the equation is banded, and a large current does not make it stiff. */
#include "fokker_planck/density_map.h"

#include <string.h>

/* The stepper is stable in the left half of a disc whose radius is a little larger than this. */
static const double STABLE_RADIUS = 5.6;
/* The work of an evaluation, for each mode apart from its harmonics and for the call as a whole;
 * from a count of operations. */
static const double MODE_WORK = 4, CALL_WORK = 60;
/* The most numbers kept of the frame, which is the same in every period: 1 MB, to stay in a cache.
 */
enum { MOST_KEPT = 1 << 17 };

double jd_density_stable_steps(const jd_noisy_point *point, double modes) {
    const jd_cpr *cpr = point->rsj.cpr;
    const double speed = (cpr->greatest.value - cpr->least.value) / 2;
    return jd_noisy_period(point) * modes * hypot(speed, point->noise * modes) / STABLE_RADIUS;
}

double jd_density_work(jd_resolution resolution) {
    return resolution.steps * JD_STAGES *
           (CALL_WORK + resolution.modes * (MODE_WORK + (double)resolution.harmonics));
}

/* Where the real part of mode n is in the kernel's state. The imaginary part is a vector later. */
static size_t place(const jd_density_map *map, size_t n) {
    const size_t width = map->run->kernel->width, rows = map->model.size / (2 * width);
    return n % rows * 2 * width + n / rows;
}

bool jd_density_map_setup(jd_density_map *map, jd_run *run, const jd_noisy_point *point,
                          jd_resolution resolution) {
    const jd_cpr *cpr = point->rsj.cpr;
    const size_t modes = (size_t)resolution.modes, harmonics = resolution.harmonics;
    const size_t width = run->kernel->width, size = (modes / width + 1) * 2 * width;
    const size_t margin = harmonics * 2 * width, padded = size + 2 * margin;
    const size_t frame = 2 * harmonics * JD_LANES, states = 4 * padded + (1 + JD_STAGES) * size;
    map->keeps = resolution.steps * (double)frame <= MOST_KEPT;
    const size_t frames = map->keeps ? (size_t)resolution.steps : 1;
    if (!jd_buffer_reserve(run, &map->memory, states + frames * frame))
        return false;
    map->run = run;
    map->point = *point;
    map->resolution = resolution;
    map->size = (2 * modes / JD_LANES + 1) * JD_LANES;
    map->framed = false;
    double *memory = memset(map->memory.data, 0, states * sizeof(double)), *y = memory + margin;
    map->frames = memory + states;
    map->model = (jd_density_model){.current = {harmonics, cpr->current.sine, cpr->current.cosine},
                                    .centre = (cpr->greatest.value + cpr->least.value) / 2,
                                    .size = size,
                                    .y = y,
                                    .next = y + padded,
                                    .trial = {y + 2 * padded, y + 3 * padded},
                                    .rates = memory + 4 * padded,
                                    .slopes = memory + 4 * padded + size};
    const double h = jd_noisy_period(point) / resolution.steps;
    for (size_t n = 1; n <= modes; n++) {
        double *rates = map->model.rates + place(map, n);
        rates[0] = h * (double)n;
        rates[width] = -h * point->noise * (double)(n * n);
    }
    for (int from = 0; from < JD_STAGES; from++)
        for (int to = 0; to <= JD_STAGES; to++)
            map->weights[from][to] = jd_dop853_a[to][from];
    return true;
}

/* Moves the frame through step `index` from `shift` turns, and returns where it ends. The stepper's
 * own weights integrate the drive, as if the shift were one more component of the state. */
static double move_frame(const jd_density_map *map, double index, double shift, double *turned) {
    const jd_kernel *kernel = map->run->kernel;
    const double share = 1 / map->resolution.steps, length = share / map->point.rsj.drive.omega;
    const double steady = map->point.bias - map->model.centre;
    double drive[JD_LANES], shifts[JD_LANES];
    for (int stage = 0; stage < JD_LANES; stage++)
        drive[stage] = (index + jd_dop853_c[stage]) * share;
    jd_drive_evaluate(kernel, map->point.rsj.drive, drive);
    kernel->combine(JD_LANES, JD_STAGES, drive, map->weights[0], shifts);
    for (int stage = 0; stage < JD_LANES; stage++)
        shifts[stage] = shift + length * (shifts[stage] + steady * jd_dop853_c[stage]);
    kernel->turn_frame(&map->model, shifts, turned);
    return shifts[JD_STAGES] - jd_nearest(shifts[JD_STAGES]);
}

/* Adds the last modes to a pair of readings, each weighted by the harmonics that carry it past the
 * end. The signs are pseudo-random, so that squares add up and cross terms do not. */
static void read_spill(const jd_density_map *map, size_t last, uint64_t *signs, double *pair) {
    const size_t modes = (size_t)map->resolution.modes, width = map->run->kernel->width;
    const double *y = map->model.y, *tail = map->point.rsj.cpr->tail;
    for (size_t k = 0, at = last; k < map->resolution.harmonics && k < modes; k++) {
        *signs = *signs * 6364136223846793005u + 1; /* Knuth's multiplier */
        const double weight = ((double)(int)(*signs >> 63) - 0.5) * tail[k];
        pair[0] += weight * y[at];
        pair[1] += weight * y[at + width];
        at += (at < width ? map->model.size - 1 : 0) - 2 * width; /* to the mode below */
    }
}

bool jd_density_map_apply(jd_density_map *map, double mass, const double *start, double *end,
                          double readings[JD_READINGS]) {
    const jd_kernel *kernel = map->run->kernel;
    jd_density_model *model = &map->model;
    const size_t modes = (size_t)map->resolution.modes, last = place(map, modes);
    const size_t width = kernel->width, frame = 2 * model->current.n * JD_LANES;
    const double steps = map->resolution.steps, work = jd_density_work(map->resolution) / steps;
    memset(model->y, 0, model->size * sizeof(double));
    model->y[0] = mass;
    for (size_t n = 1; n <= modes; n++) {
        double *mode = model->y + place(map, n);
        mode[0] = start[2 * n - 2] * (double)n;
        mode[width] = start[2 * n - 1] * (double)n;
    }
    memset(readings, 0, JD_READINGS * sizeof(double));
    double shift = map->framed ? map->last_shift : 0, sum = 0;
    uint64_t signs = 1;
    for (size_t i = 0; i < (size_t)steps; i++) {
        if (!jd_run_spend(map->run, work))
            return false;
        double *turned = map->frames + (map->keeps ? i * frame : 0);
        if (!map->framed)
            shift = move_frame(map, (double)i, shift, turned);
        sum += kernel->density_step(model, turned);
        double *reached = model->next;
        model->next = model->y;
        model->y = reached;
        read_spill(map, last, &signs, readings + 2 + 2 * (i % (JD_READINGS / 2 - 1)));
    }
    map->framed = map->keeps;
    map->last_shift = shift;
    readings[0] = sum / steps + mass * model->centre;
    for (size_t i = 1; i < JD_READINGS; i++)
        readings[i] /= sqrt(steps);

    /* Back to the frame at rest: mode n turns by -n times the shift. */
    const double first_cosine = cos(JD_TWO_PI * shift), first_sine = sin(JD_TWO_PI * shift);
    double cosine = 1, sine = 0;
    memset(end, 0, map->size * sizeof(double));
    for (size_t n = 1; n <= modes; n++) {
        const double *mode = model->y + place(map, n);
        const double before = cosine, real = mode[0], imaginary = mode[width];
        cosine = before * first_cosine - sine * first_sine;
        sine = sine * first_cosine + before * first_sine;
        end[2 * n - 2] = (real * cosine + imaginary * sine) / (double)n;
        end[2 * n - 1] = (imaginary * cosine - real * sine) / (double)n;
    }
    return true;
}
