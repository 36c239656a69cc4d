/* One period of the Fokker-Planck equation, by Fourier modes in the phase and Dormand-Prince steps
 * in time. In a frame that moves with the current, the bias and the drive only turn the harmonics
 * of J. So the equation is banded, and a large current does not make it stiff. */
#include "fokker_planck/density_map.h"

#include <float.h>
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

static double get(const jd_density_model *model, const void *array, size_t i) {
    return model->single ? (double)((const float *)array)[i] : ((const double *)array)[i];
}

static void put(const jd_density_model *model, void *array, size_t i, double value) {
    if (model->single)
        ((float *)array)[i] = (float)value;
    else
        ((double *)array)[i] = value;
}

/* From the place of a mode's real part in the kernel's state to that of the next mode's. The
 * imaginary part is `width` later. */
static size_t above(const jd_density_model *model, size_t width, size_t place) {
    return place + 2 * width - (place + 2 * width < model->size ? 0 : model->size - 1);
}

static size_t below(const jd_density_model *model, size_t width, size_t place) {
    return place + (place < width ? model->size - 1 : 0) - 2 * width;
}

/* Lays out the model of one precision in `memory`, unless that is NULL. Returns its size in
 * doubles. */
static size_t lay_out(jd_density_map *map, bool single, double *memory) {
    const jd_cpr *cpr = map->point.rsj.cpr;
    const size_t modes = (size_t)map->resolution.modes, harmonics = map->resolution.harmonics;
    const size_t width = map->run->kernel->width[single], rows = modes / width + 1;
    const size_t row = single ? width : 2 * width; /* this and the rest are in doubles */
    const size_t margin = harmonics * row, padded = rows * row + 2 * margin;
    const size_t states = 4 * padded + (1 + JD_STAGES) * rows * row;
    const size_t total = states + JD_STAGES * JD_STAGES + harmonics * JD_LANES;
    if (!memory)
        return total;
    double *y = memory + margin;
    jd_density_model *model = map->models + single;
    *model = (jd_density_model){.current = {harmonics, cpr->current.sine, cpr->current.cosine},
                                .centre = (cpr->greatest.value + cpr->least.value) / 2,
                                .single = single,
                                .size = 2 * width * rows,
                                .tableau = memory + states,
                                .rates = memory + 4 * padded,
                                .y = y,
                                .next = y + padded,
                                .trial = {y + 2 * padded, y + 3 * padded},
                                .slopes = memory + 4 * padded + rows * row,
                                .turned = memory + states + JD_STAGES * JD_STAGES};
    memset(memory, 0, total * sizeof(double));
    const double h = jd_noisy_period(&map->point) / map->resolution.steps;
    for (size_t n = 0, at = 0; n <= modes; n++, at = above(model, width, at)) {
        put(model, model->rates, at, h * (double)n);
        put(model, model->rates, at + width, -h * map->point.noise * (double)(n * n));
    }
    for (size_t i = 0; i < JD_STAGES * JD_STAGES; i++)
        put(model, model->tableau, i, jd_dop853_a[1 + i / JD_STAGES][i % JD_STAGES]);
    return total;
}

bool jd_density_map_setup(jd_density_map *map, jd_run *run, const jd_noisy_point *point,
                          jd_resolution resolution) {
    map->run = run;
    map->point = *point;
    map->resolution = resolution;
    map->size = (2 * (size_t)resolution.modes / JD_LANES + 1) * JD_LANES;
    map->framed = false;
    const size_t frame = 2 * resolution.harmonics * JD_LANES;
    map->keeps = resolution.steps * (double)frame <= MOST_KEPT;
    const size_t frames = frame * (map->keeps ? (size_t)resolution.steps : 1);
    const size_t exact = lay_out(map, false, NULL);
    if (!jd_buffer_reserve(run, &map->memory, frames + exact + lay_out(map, true, NULL)))
        return false;
    map->frames = map->memory.data;
    lay_out(map, false, map->frames + frames);
    lay_out(map, true, map->frames + frames + exact);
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
    const double steady = map->point.bias - map->models->centre;
    double drive[JD_LANES], shifts[JD_LANES];
    for (int stage = 0; stage < JD_LANES; stage++)
        drive[stage] = (index + jd_dop853_c[stage]) * share;
    jd_drive_evaluate(kernel, map->point.rsj.drive, drive);
    kernel->combine(JD_LANES, JD_STAGES, drive, map->weights[0], shifts);
    for (int stage = 0; stage < JD_LANES; stage++)
        shifts[stage] = shift + length * (shifts[stage] + steady * jd_dop853_c[stage]);
    kernel->turn_frame(map->models, shifts, turned);
    return shifts[JD_STAGES] - jd_nearest(shifts[JD_STAGES]);
}

/* Adds the last modes to a pair of readings, each weighted by the harmonics that carry it past the
 * end. The signs are pseudo-random, so that squares add up and cross terms do not. */
static void read_spill(const jd_density_map *map, const jd_density_model *model, size_t last,
                       uint64_t *signs, double *pair) {
    const size_t modes = (size_t)map->resolution.modes,
                 width = map->run->kernel->width[model->single];
    const double *tail = map->point.rsj.cpr->tail;
    for (size_t k = 0, at = last; k < map->resolution.harmonics && k < modes; k++) {
        *signs = *signs * 6364136223846793005u + 1; /* Knuth's multiplier */
        const double weight = ((double)(int)(*signs >> 63) - 0.5) * tail[k];
        pair[0] += weight * get(model, model->y, at);
        pair[1] += weight * get(model, model->y, at + width);
        at = below(model, width, at);
    }
}

/* end = the model's state times `unit`, in the frame at rest: mode n turns by -n times the shift.
 */
static void leave_frame(const jd_density_map *map, const jd_density_model *model, double unit,
                        double *end) {
    const size_t width = map->run->kernel->width[model->single];
    const double radians = JD_TWO_PI * map->last_shift;
    const double first_cosine = cos(radians), first_sine = sin(radians);
    double cosine = unit, sine = 0;
    memset(end, 0, map->size * sizeof(double));
    for (size_t n = 1, at = 0; n <= (size_t)map->resolution.modes; n++) {
        at = above(model, width, at);
        const double real = get(model, model->y, at), imaginary = get(model, model->y, at + width);
        const double before = cosine;
        cosine = before * first_cosine - sine * first_sine;
        sine = sine * first_cosine + before * first_sine;
        end[2 * n - 2] = (real * cosine + imaginary * sine) / (double)n;
        end[2 * n - 1] = (imaginary * cosine - real * sine) / (double)n;
    }
}

bool jd_density_map_apply(jd_density_map *map, bool single, double mass, const double *start,
                          double *end, double readings[JD_READINGS]) {
    const jd_kernel *kernel = map->run->kernel;
    jd_density_model *model = map->models + single;
    const size_t width = kernel->width[single], frame = 2 * model->current.n * JD_LANES;
    const double steps = map->resolution.steps, work = jd_density_work(map->resolution) / steps;
    /* The kernel wants numbers of order 1. */
    const double unit = mass > 0 ? mass : sqrt(kernel->sum_of_squares(map->size, start)) + DBL_MIN;
    memset(model->y, 0, model->size * (single ? sizeof(float) : sizeof(double)));
    put(model, model->y, 0, mass / unit);
    size_t last = 0;
    for (size_t n = 1; n <= (size_t)map->resolution.modes; n++) {
        last = above(model, width, last);
        put(model, model->y, last, start[2 * n - 2] / unit * (double)n);
        put(model, model->y, last + width, start[2 * n - 1] / unit * (double)n);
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
        void *reached = model->next;
        model->next = model->y;
        model->y = reached;
        read_spill(map, model, last, &signs,
                   readings + JD_FIRST_SPILL + 2 * i % (JD_READINGS - JD_FIRST_SPILL));
    }
    map->framed = map->keeps;
    map->last_shift = shift;
    readings[0] = unit * sum / steps + mass * model->centre;
    for (size_t i = JD_FIRST_SPILL; i < JD_READINGS; i++)
        readings[i] *= unit / sqrt(steps);
    leave_frame(map, model, unit, end);
    return true;
}
