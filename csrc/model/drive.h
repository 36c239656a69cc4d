/* The drive: the alternating part of the bias current, j_ac w(u), as a function of its phase u in
 * turns. It has no mean, and w has a greatest magnitude of 1. It is cos(2 pi u), which has short
 * formulas of its own, or a waveform.
 *
 * This file, drive.c and kernel/drive_body.h, its counterpart in SIMD lanes, are all that know its
 * shape. Other code asks here for its value, its range and bounds on its derivatives. */
#pragma once

#include "model/waveform.h"

typedef struct jd_drive {
    double j_ac;
    double omega;            /* in the units of whoever holds the drive */
    const jd_waveform *wave; /* NULL for the cosine, and where there is no drive */
    double shift;            /* in turns, added to the phase of a waveform */
} jd_drive;

/* The drives of a call's points, as the caller gave them. Each pointer may be NULL. */
typedef struct jd_drives {
    const double *j_ac, *omega;
    const jdiode_waveform *waveform;
} jd_drives;

static inline jd_drive jd_drive_cosine(double j_ac, double omega) {
    return (jd_drive){j_ac, omega, NULL, 0};
}

/* A cosine that is no smaller than the drive of point i, for checks that come before any work.
 * Without drive, omega is 0. */
static inline jd_drive jd_drive_outline(const jd_drives *in, size_t i) {
    double j_ac = in->j_ac ? in->j_ac[i] : 0;
    if (in->waveform && j_ac != 0)
        j_ac *= jd_waveform_bound(in->waveform, jd_waveform_row(in->waveform, i));
    return jd_drive_cosine(j_ac, j_ac != 0 ? in->omega[i] : 0);
}

/* The drive of point i, which lasts until `wave` is loaded with another. Without drive, or if the
 * call has ended, j_ac and omega are 0. */
static inline jd_drive jd_drive_load(jd_run *run, jd_waveform *wave, const jd_drives *in,
                                     size_t i) {
    if (!in->waveform || !in->j_ac || in->j_ac[i] == 0)
        return jd_drive_outline(in, i);
    const bool loaded = jd_waveform_load(run, wave, in->waveform, jd_waveform_row(in->waveform, i));
    const double j_ac = loaded ? in->j_ac[i] * wave->size : 0;
    return j_ac != 0 ? (jd_drive){j_ac, in->omega[i], wave, 0} : jd_drive_cosine(0, 0);
}

/* Whether the drives of two points differ in nothing but j_ac. */
static inline bool jd_drives_alike(const jd_drives *in, size_t a, size_t b) {
    return in->omega[a] == in->omega[b] &&
           jd_waveform_row(in->waveform, a) == jd_waveform_row(in->waveform, b);
}

/* Whether two points have the same drive, and so may share work. */
static inline bool jd_drives_equal(const jd_drives *in, size_t a, size_t b) {
    return !in->j_ac ||
           (in->j_ac[a] == in->j_ac[b] && (in->j_ac[a] == 0 || jd_drives_alike(in, a, b)));
}

static inline bool jd_drive_is_on(jd_drive drive) { return drive.j_ac != 0; }

/* What jd_drive_load has multiplied the caller's j_ac by. */
static inline double jd_drive_unit(jd_drive drive) { return drive.wave ? drive.wave->size : 1; }

/* The drive in the units of cpr.h, for a CPR of this largest amplitude and period in turns. */
static inline jd_drive jd_drive_scaled(jd_drive drive, double scale, jd_fraction turns) {
    drive.j_ac /= scale;
    drive.omega = drive.omega / scale * jd_fraction_value(turns);
    return drive;
}

/* Minus the drive. */
static inline jd_drive jd_drive_reversed(jd_drive drive) {
    drive.j_ac = -drive.j_ac;
    return drive;
}

/* Whether it is known that minus the drive is the drive at a later time. */
static inline bool jd_drive_is_symmetric(jd_drive drive) { return !drive.wave; }

/* The extreme of a waveform's series at which the drive pushes hardest towards `side`. */
static inline jd_extreme jd_drive_extreme(jd_drive drive, double side) {
    return (side > 0) == (drive.j_ac > 0) ? drive.wave->series.greatest : drive.wave->series.least;
}

/* The same drive, shifted in time so that at u = 0 it pushes hardest towards `side`. Only for a
 * cosine is a change of sign such a shift. */
static inline jd_drive jd_drive_from_peak(jd_drive drive, double side) {
    if (drive.wave)
        drive.shift = jd_drive_extreme(drive, side).x;
    else
        drive.j_ac = copysign(drive.j_ac, side);
    return drive;
}

/* Replaces JD_LANES phases by the drive at each. */
static inline void jd_drive_evaluate(const jd_kernel *kernel, jd_drive drive, double *u) {
    const double zero = 0;
    if (drive.wave)
        jd_waveform_evaluate(kernel, drive.wave, drive.j_ac, drive.shift, u);
    else
        kernel->series(&(jd_series){1, &zero, &drive.j_ac}, JD_LANES, u, u);
}

static inline double jd_drive_at(const jd_kernel *kernel, jd_drive drive, double u) {
    if (!drive.wave)
        return drive.j_ac * cos(JD_TWO_PI * u);
    double lanes[JD_LANES] = {u};
    jd_drive_evaluate(kernel, drive, lanes);
    return lanes[0];
}

/* A phase from 0 to 1 at which the drive comes nearest to `level`, or about so. */
static inline double jd_drive_phase_at(const jd_kernel *kernel, jd_drive drive, double level) {
    if (!drive.wave)
        return acos(jd_min(jd_max(level / drive.j_ac, -1), 1)) / JD_TWO_PI;
    const double u = jd_waveform_phase_at(kernel, drive.wave, level / drive.j_ac) - drive.shift;
    return u - floor(u);
}

/* The range: how far the drive reaches towards the sign of `side`, as a magnitude. */
static inline double jd_drive_peak(jd_drive drive, double side) {
    if (!drive.wave)
        return fabs(drive.j_ac);
    return fabs(drive.j_ac * drive.wave->gain * jd_drive_extreme(drive, side).value);
}

/* The greatest magnitude of the drive. */
static inline double jd_drive_size(jd_drive drive) { return fabs(drive.j_ac); }

/* tol, or some twenty roundings of the largest current at this bias if that is more. */
static inline double jd_drive_tolerance(jd_drive drive, double bias, double tol) {
    return jd_max(tol, 4e-15 * jd_max(fabs(bias) + jd_drive_size(drive), drive.omega));
}

/* A lower bound on its mean magnitude. That of a cosine is 2 / pi, and |w| is at least w^2. */
static inline double jd_drive_least_mean(jd_drive drive) {
    return (drive.wave ? drive.wave->mean_square : 0.6) * fabs(drive.j_ac);
}

/* The angular frequency of a typical harmonic. */
static inline double jd_drive_typical_omega(jd_drive drive) {
    return drive.wave ? drive.wave->typical * drive.omega : drive.omega;
}

/* The order of the harmonic that is as hard to integrate as the drive is at its worst. */
static inline double jd_drive_top_pace(jd_drive drive) {
    return drive.wave ? drive.wave->top_pace : 1;
}

/* How many harmonics give the drive to within `error`; at least one. */
static inline size_t jd_drive_harmonics(jd_drive drive, double error) {
    const jd_waveform *wave = drive.wave;
    return wave ? jd_cpr_harmonics(&wave->series, error / fabs(drive.j_ac * wave->gain)) : 1;
}

/* A bound on the nth derivative with respect to time, times lag^n, for n up to 5. */
static inline double jd_drive_derivative_bound(jd_drive drive, int n, double lag) {
    double bound = fabs(drive.j_ac) * (drive.wave ? drive.wave->moment[n] : 1);
    while (n-- > 0)
        bound = bound * lag * drive.omega;
    return bound;
}

/* The rounding error that a waveform's values have beyond a cosine's, chiefly from that of the
 * phase on a steep flank. It has no mean, but no estimate of a step's error falls below it. */
double jd_drive_rounding(jd_drive drive);

/* The stepper's estimate resolves a cosine, but overlooks a pulse or a weak harmonic that a step
 * jumps over. So under a waveform, steps are limited beforehand. This gives the `arc` that keeps
 * the error in integrating the drive within `error`, */
double jd_drive_arc(jd_drive drive, double error);

/* and this the longest step from the phase u, in periods. */
static inline double jd_drive_stride(jd_drive drive, double u, double arc) {
    return drive.wave ? jd_waveform_stride(drive.wave, u + drive.shift, arc) : INFINITY;
}

/* How far the drive strays, at the JD_LANES stages of a step, from its value at the first. On the
 * flank of a pulse the speed at the start of a step says little about that within it. */
double jd_drive_rise(const double *stages);

/* The drive as a capacitance passes it on: the periodic v with lag v' + v = drive, at phase u. */
static inline double jd_drive_filtered_at(jd_drive drive, double lag, double u) {
    const double delay = lag * drive.omega, radians = JD_TWO_PI * u;
    if (drive.wave)
        return drive.j_ac * jd_waveform_filtered_at(drive.wave, delay, u + drive.shift);
    return drive.j_ac * (cos(radians) + delay * sin(radians)) / (1 + delay * delay);
}

/* A bound on the magnitude of that v. */
static inline double jd_drive_filtered_size(jd_drive drive, double lag) {
    if (drive.wave)
        return fabs(drive.j_ac) * jd_waveform_filtered_size(drive.wave, lag * drive.omega);
    return fabs(drive.j_ac) / hypot(1, lag * drive.omega);
}

/* That v moves the phase of the junction to and fro, which gives harmonic k of J sidebands. This
 * bounds the share of the nth: for a cosine it is a Bessel function. */
double jd_drive_sideband(jd_drive drive, double lag, double k, double n);

/* Gives a lane of the Langevin kernel its drive at phase u, in turns per unit time. */
static inline void jd_drive_to_langevin(const jd_kernel *kernel, jd_drive drive, double u,
                                        jd_langevin *model, size_t lane) {
    drive.j_ac /= JD_TWO_PI;
    if (drive.wave) {
        model->drive_cosine[lane] = jd_drive_at(kernel, drive, u);
        return;
    }
    model->drive_cosine[lane] = drive.j_ac * cos(JD_TWO_PI * u);
    model->drive_sine[lane] = drive.j_ac * sin(JD_TWO_PI * u);
}

/* Makes a cosine advance by the time h in each step. */
static inline void jd_drive_set_langevin_step(jd_drive drive, double h, jd_langevin *model,
                                              size_t lane) {
    model->turn_cosine[lane] = cos(drive.omega * h);
    model->turn_sine[lane] = sin(drive.omega * h);
}

/* The drives of the Langevin lanes, each at the phase u and with its advance in a step. */
typedef struct jd_lane_drives {
    const jd_waveform *wave[JD_LANES]; /* NULL in an idle lane too */
    double j_ac[JD_LANES], u[JD_LANES], advance[JD_LANES];
} jd_lane_drives;

/* Samples waveforms after each of so many next steps. */
void jd_drive_sample_langevin(const jd_kernel *kernel, const jd_lane_drives *drives, size_t steps,
                              jd_langevin *model);

/* Samples the drive at each stage of the step that a lane of `model` has been given. */
void jd_drive_sample_stages(const jd_kernel *kernel, jd_drive drive, jd_lane_model *model,
                            size_t lane);

/* Gives an ensemble whose clock is the phase its drive, and the derivative that goes with it. */
void jd_drive_to_turns(const jd_kernel *kernel, jd_drive drive, jd_shared_model *model);

/* An overdamped junction with its drive, in the units of cpr.h. The bias is passed beside it. */
typedef struct jd_rsj {
    const jd_cpr *cpr;
    jd_drive drive;
} jd_rsj;

/* The greatest speed of the phase in the direction of the bias. */
static inline double jd_rsj_top_speed(const jd_rsj *rsj, double bias) {
    const jd_extreme easiest = bias > 0 ? rsj->cpr->least : rsj->cpr->greatest;
    return fabs(bias - easiest.value) + jd_drive_peak(rsj->drive, bias);
}

/* The least speed of the phase in that direction, which is negative if it can stop. */
static inline double jd_rsj_least_speed(const jd_rsj *rsj, double bias) {
    const jd_extreme critical = bias > 0 ? rsj->cpr->greatest : rsj->cpr->least;
    return fabs(bias) - jd_drive_peak(rsj->drive, -bias) - fabs(critical.value);
}

/* Whether the phase never comes near to stopping, and makes `turns` turns or more in a period of a
 * typical harmonic of the drive. "Near" is below 0.35 of that one's omega, or 0.35 if that is less:
 * a chosen level, under which a turn that meets the weakest current takes far longer than the
 * others. */
static inline bool jd_rsj_outruns_drive(const jd_rsj *rsj, double bias, double turns) {
    const double omega = jd_drive_typical_omega(rsj->drive);
    return jd_rsj_least_speed(rsj, bias) > 0.35 * jd_min(omega, 1) && fabs(bias) > turns * omega;
}

/* Whether it does, and may also serve as the clock. The map of the drive's phase over a turn is
 * known from JD_LANES samples at a time, and a pulse could hide between them. It takes more tones
 * than that to make one so narrow. */
static inline bool jd_rsj_phase_can_be_clock(const jd_rsj *rsj, double bias, double turns) {
    return (!rsj->drive.wave || rsj->drive.wave->tones <= JD_LANES) &&
           jd_rsj_outruns_drive(rsj, bias, turns);
}

/* Whether a period is long enough for orbits to converge fully wherever the phase rests, so that
 * the period map is a staircase. The level is chosen, and affects only which method is tried first.
 */
static inline bool jd_rsj_is_slow(const jd_rsj *rsj) {
    return rsj->cpr->steepness > 60 * rsj->drive.omega;
}

/* Whether currents are so large that their rounding swamps an accuracy fit for rough orbits. That
 * happens only where the harmonics of a SQUID all but cancel. */
static inline bool jd_rsj_dwarfs_cpr(const jd_rsj *rsj, double bias) {
    return fabs(bias) + jd_drive_size(rsj->drive) > 1e7;
}
