/* Prepares a waveform for the solvers: its range, bounds on its derivatives, and how fast it
 * changes in each part of its period. */
#include "model/waveform.h"

#include "model/cpr_table.h"

#include <math.h>

/* Of the largest amplitude. A harmonic below this is the rounding of a fit, and no tone. */
static const double LEAST_TONE = 1e-14;
/* The pace is resolved to about the width of the narrowest pulse. A waveform of fewer harmonics
 * than the second number has no quiet part worth finding. Both affect only speed. */
enum { PACE_CELLS = 128, LEAST_PACED_HARMONICS = 10 };

double jd_waveform_bound(const jdiode_waveform *source, size_t row) {
    double sum = 0;
    for (size_t k = 0; k < source->harmonics; k++)
        sum += fabs(source->amplitudes[row * source->harmonics + k]);
    return sum;
}

/* A CPR is a series of sines and a waveform one of cosines, so each harmonic gains a quarter turn.
 * Exchanging the coefficients does that without rounding. */
static void sines_to_cosines(const jd_series *series) {
    double *sine = (double *)series->sine, *cosine = (double *)series->cosine;
    for (size_t k = 0; k < series->n; k++) {
        const double turned = -cosine[k];
        cosine[k] = sine[k];
        sine[k] = turned;
    }
}

static double eighth_power(double x) { return x * x * x * x * x * x * x * x; }

static double eighth_root(double x) { return sqrt(sqrt(sqrt(x))); }

static void find_moments(jd_waveform *wave) {
    double power = 0, fourth = 0, eighth = 0;
    wave->tones = 0;
    for (int n = 0; n < JD_WAVEFORM_MOMENTS; n++)
        wave->moment[n] = 0;
    for (size_t i = 0; i < wave->series.current.n; i++) {
        const double k = (double)(i + 1), size = wave->gain * wave->series.size[i];
        double term = size;
        for (int n = 0; n < JD_WAVEFORM_MOMENTS; n++, term *= k)
            wave->moment[n] += term;
        power += size * size;
        fourth += size * size * k * k * k * k;
        eighth += size * eighth_power(k);
        wave->tones += wave->series.size[i] > LEAST_TONE;
    }
    wave->mean_square = power / 2;
    wave->typical = sqrt(sqrt(fourth / power));
    wave->top_pace = eighth_root(eighth);
}

/* `memory` has room for the two arrays of each derivative. */
static void differentiate(jd_waveform *wave, double *memory) {
    const jd_series *from = &wave->series.current;
    const size_t n = from->n;
    for (int order = 0; order < JD_DRIVE_DERIVATIVES; order++, memory += 2 * n) {
        for (size_t k = 0; k < n; k++) {
            const double rate = (double)(k + 1) * (order ? 1 : wave->gain);
            memory[k] = -rate * from->cosine[k];
            memory[n + k] = rate * from->sine[k];
        }
        wave->derivative[order] = (jd_series){n, memory, memory + n};
        from = wave->derivative + order;
    }
}

/* The pace in each cell, from the envelope of the eighth derivative: the modulus of its analytic
 * signal, which has none of its zeros. `memory` has room for the cells and for two grids. */
static void find_pace(jd_waveform *wave, const jd_grid *grid, double *memory) {
    const jd_series *series = &wave->series.current;
    const size_t n = grid->n, each = n / PACE_CELLS;
    double *re = memory + PACE_CELLS, *im = re + n;
    for (size_t k = 0; k < n; k++) {
        const bool present = k >= 1 && k <= series->n;
        re[k] = present ? eighth_power((double)k) * series->cosine[k - 1] : 0;
        im[k] = present ? eighth_power((double)k) * series->sine[k - 1] : 0;
    }
    jd_fourier_transform(grid, re, im);
    for (size_t cell = 0; cell < PACE_CELLS; cell++) {
        double square = 0;
        for (size_t i = cell * each; i <= (cell + 1) * each; i++)
            square = jd_max(square, re[i % n] * re[i % n] + im[i % n] * im[i % n]);
        memory[cell] = eighth_root(wave->gain * sqrt(square));
    }
    wave->pace = memory;
    wave->cells = PACE_CELLS;
}

static bool prepare(jd_run *run, jd_grids *grids, jd_waveform *wave) {
    jd_cpr *series = &wave->series;
    const size_t n = series->current.n, derivatives = 2 * n * JD_DRIVE_DERIVATIVES;
    const bool paced = n >= LEAST_PACED_HARMONICS;
    size_t points = PACE_CELLS; /* four to a period of the highest harmonic resolve an envelope */
    while (points < 4 * n)
        points *= 2;
    sines_to_cosines(&series->current);
    sines_to_cosines(&series->slope);
    jd_grid grid;
    if (!jd_cpr_tabulate(run, grids, &wave->table, series) || !jd_cpr_find_extremes(run, series) ||
        !jd_buffer_reserve(run, &wave->memory, derivatives + paced * (PACE_CELLS + 2 * points)) ||
        (paced && !jd_grids_get(run, grids, points, &grid)))
        return false;
    const double peak = jd_max(series->greatest.value, -series->least.value);
    wave->size = series->scale * peak;
    wave->gain = 1 / peak;
    find_moments(wave);
    differentiate(wave, wave->memory.data);
    wave->cells = 0;
    if (paced)
        find_pace(wave, &grid, wave->memory.data + derivatives);
    return jd_run_spend(run, 200 * (double)(paced ? points : n));
}

bool jd_waveform_load(jd_run *run, jd_waveform *wave, const jdiode_waveform *source, size_t row) {
    if (wave->loaded && wave->row == row)
        return true;
    const jdiode_cpr sines = {source->amplitudes, source->phases, source->harmonics, 0, 0, NULL};
    jd_grids grids = {0};
    wave->row = row;
    wave->size = 0;
    wave->loaded = jd_cpr_load(run, &wave->series, &sines, row) &&
                   (wave->series.scale == 0 || prepare(run, &grids, wave));
    jd_grids_free(&grids);
    return wave->loaded;
}

void jd_waveform_free(jd_waveform *wave) {
    jd_buffer_free(&wave->series.memory);
    jd_buffer_free(&wave->memory);
    jd_buffer_free(&wave->table);
}

void jd_waveform_evaluate(const jd_kernel *kernel, const jd_waveform *wave, double factor,
                          double shift, double *u) {
    factor *= wave->gain;
    for (int i = 0; i < JD_LANES; i++)
        u[i] += shift;
    jd_cpr_evaluate(kernel, &wave->series, u);
    for (int i = 0; i < JD_LANES; i++)
        u[i] *= factor;
}

double jd_waveform_phase_at(const jd_kernel *kernel, const jd_waveform *wave, double level) {
    double from = wave->series.greatest.x, span = wave->series.least.x - from;
    span -= floor(span);
    for (int round = 0; round < 2; round++) { /* each keeps the first cell that falls below it */
        double value[JD_LANES];
        span /= JD_LANES;
        for (int i = 0; i < JD_LANES; i++)
            value[i] = (i + 1) * span;
        jd_waveform_evaluate(kernel, wave, 1, from, value);
        for (int i = 0; i < JD_LANES - 1 && value[i] > level; i++)
            from += span;
    }
    return from + span / 2;
}

double jd_waveform_stride(const jd_waveform *wave, double u, double arc) {
    if (!wave->cells)
        return arc / wave->top_pace;
    const double cells = (double)wave->cells, place = (u - floor(u)) * cells;
    size_t cell = (size_t)place;
    double stride = jd_min(arc / wave->pace[cell % wave->cells], 1);
    /* A later cell may shorten the step, but not to before that cell begins. */
    for (double ahead; (ahead = ((double)++cell - place) / cells) < stride;)
        stride = jd_min(stride, jd_max(arc / wave->pace[cell % wave->cells], ahead));
    return stride;
}

double jd_waveform_filtered_at(const jd_waveform *wave, double delay, double u) {
    const jd_series *series = &wave->series.current;
    double sum = 0;
    for (size_t i = 0; i < series->n; i++) {
        const double k = (double)(i + 1), lag = k * delay, radians = JD_TWO_PI * k * u;
        const double a = series->sine[i], b = series->cosine[i];
        sum += ((a + b * lag) * sin(radians) + (b - a * lag) * cos(radians)) / (1 + lag * lag);
    }
    return wave->gain * sum;
}

double jd_waveform_filtered_size(const jd_waveform *wave, double delay) {
    double sum = 0;
    for (size_t k = 1; k <= wave->series.current.n; k++)
        sum += wave->series.size[k - 1] / hypot(1, (double)k * delay);
    return jd_min(wave->gain * sum, 1); /* v is a weighted mean of w */
}
