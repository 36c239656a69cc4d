/* The shape w(u) of a drive that is not a plain cosine: a Fourier series without a mean, in the
 * drive's phase u in turns. It is held with a greatest magnitude of 1, beside what the solvers need
 * to know of it. They use it through model/drive.h. */
#pragma once

#include "model/cpr.h"

enum { JD_WAVEFORM_MOMENTS = 6 };

/* Zero-initialise it. */
typedef struct jd_waveform {
    bool loaded; /* it holds `row` */
    size_t row;
    double size;   /* the greatest magnitude of the caller's waveform; 0 if that is no drive */
    jd_cpr series; /* w / gain, with its extremes and its table, held as a CPR is */
    double gain;
    jd_series derivative[JD_DRIVE_DERIVATIVES]; /* of w, in radians, from the first on */
    double moment[JD_WAVEFORM_MOMENTS]; /* the sums of k^n |a_k|, which bound those derivatives */
    double mean_square;
    double typical; /* the order of a typical harmonic */
    size_t tones;   /* how many harmonics are more than rounding */
    /* The pace is the order of the harmonic of amplitude 1 that has as large an eighth derivative
     * as w, and so is as hard to integrate. It is low between pulses. */
    const double *pace; /* in each of `cells` equal parts of the period */
    size_t cells;
    double top_pace; /* a bound on all of them */
    jd_buffer memory, table;
} jd_waveform;

static inline size_t jd_waveform_row(const jdiode_waveform *source, size_t point) {
    return source && source->row ? source->row[point] : 0;
}

/* The sum of the magnitudes of a row's amplitudes, which bounds that waveform. */
double jd_waveform_bound(const jdiode_waveform *source, size_t row);

/* Makes `wave` hold a row, unless it already does. False if the call has ended. */
bool jd_waveform_load(jd_run *run, jd_waveform *wave, const jdiode_waveform *source, size_t row);

void jd_waveform_free(jd_waveform *wave);

/* Replaces JD_LANES phases by factor w(u + shift) at each. */
void jd_waveform_evaluate(const jd_kernel *kernel, const jd_waveform *wave, double factor,
                          double shift, double *u);

/* A phase at which w comes near to `level`, on its way down from its greatest value. */
double jd_waveform_phase_at(const jd_kernel *kernel, const jd_waveform *wave, double level);

/* The longest step from u, in periods, whose length times the pace stays within `arc`. */
double jd_waveform_stride(const jd_waveform *wave, double u, double arc);

/* The periodic v with delay dv/dtheta + v = w, at the phase theta = 2 pi u. */
double jd_waveform_filtered_at(const jd_waveform *wave, double delay, double u);

/* A bound on the magnitude of that v. */
double jd_waveform_filtered_size(const jd_waveform *wave, double delay);
