/* The drive: the alternating part of the bias current, j_ac cos(2 pi u), as a function of its phase
 * u in turns. It has no mean.
 *
 * This file and kernel/drive_body.h, its counterpart in SIMD lanes, are all that know it to be a
 * cosine. Other code asks here for its value, its range and bounds on its derivatives. */
#pragma once

#include "model/cpr.h"

typedef struct jd_drive {
    double j_ac;
    double omega; /* in the units of whoever holds the drive */
} jd_drive;

/* The drive of point i of a call, whose arrays may both be NULL. Without drive, omega is 0. */
static inline jd_drive jd_drive_of(const double *j_ac, const double *omega, size_t i) {
    return j_ac && j_ac[i] != 0 ? (jd_drive){j_ac[i], omega[i]} : (jd_drive){0, 0};
}

static inline bool jd_drive_is_on(jd_drive drive) { return drive.j_ac != 0; }

/* Whether two points have the same drive, and so may share work. */
static inline bool jd_drive_equal(jd_drive a, jd_drive b) {
    return a.j_ac == b.j_ac && a.omega == b.omega;
}

/* The drive in the units of cpr.h, for a CPR of this largest amplitude and period in turns. */
static inline jd_drive jd_drive_scaled(jd_drive drive, double scale, jd_fraction turns) {
    return (jd_drive){drive.j_ac / scale, drive.omega / scale * jd_fraction_value(turns)};
}

/* Minus the drive. */
static inline jd_drive jd_drive_reversed(jd_drive drive) {
    return (jd_drive){-drive.j_ac, drive.omega};
}

/* The same drive, shifted in time so that at u = 0 it pushes hardest towards `side`. */
static inline jd_drive jd_drive_from_peak(jd_drive drive, double side) {
    return (jd_drive){copysign(drive.j_ac, side), drive.omega};
}

static inline double jd_drive_at(jd_drive drive, double u) {
    return drive.j_ac * cos(JD_TWO_PI * u);
}

/* Replaces JD_LANES phases by the drive at each. */
static inline void jd_drive_evaluate(const jd_kernel *kernel, jd_drive drive, double *u) {
    const double zero = 0;
    kernel->series(&(jd_series){1, &zero, &drive.j_ac}, JD_LANES, u, u);
}

/* A phase at which the drive comes nearest to `level`. */
static inline double jd_drive_phase_at(jd_drive drive, double level) {
    return acos(jd_min(jd_max(level / drive.j_ac, -1), 1)) / JD_TWO_PI;
}

/* The range: how far the drive reaches towards the sign of `side`, as a magnitude. */
static inline double jd_drive_peak(jd_drive drive, double side) {
    (void)side; /* a cosine reaches as far either way */
    return fabs(drive.j_ac);
}

/* The greatest magnitude of the drive. */
static inline double jd_drive_size(jd_drive drive) { return fabs(drive.j_ac); }

/* A bound on the nth derivative with respect to time, times lag^n. */
static inline double jd_drive_derivative_bound(jd_drive drive, int n, double lag) {
    double bound = fabs(drive.j_ac);
    while (n-- > 0)
        bound = bound * lag * drive.omega;
    return bound;
}

/* The drive as a capacitance passes it on: the periodic v with lag v' + v = drive, at phase u. */
static inline double jd_drive_filtered_at(jd_drive drive, double lag, double u) {
    const double delay = lag * drive.omega, radians = JD_TWO_PI * u;
    return drive.j_ac * (cos(radians) + delay * sin(radians)) / (1 + delay * delay);
}

/* The greatest magnitude of that v. */
static inline double jd_drive_filtered_size(jd_drive drive, double lag) {
    return fabs(drive.j_ac) / hypot(1, lag * drive.omega);
}

/* The amplitude, in radians, with which that v moves the phase of the junction to and fro. */
static inline double jd_drive_excursion(jd_drive drive, double lag) {
    return fabs(drive.j_ac) / (drive.omega * hypot(1, lag * drive.omega));
}

/* Gives a lane of the Langevin kernel its drive at phase u, in turns per unit time. */
static inline void jd_drive_to_langevin(jd_drive drive, double u, jd_langevin *model, size_t lane) {
    model->drive_cosine[lane] = drive.j_ac / JD_TWO_PI * cos(JD_TWO_PI * u);
    model->drive_sine[lane] = drive.j_ac / JD_TWO_PI * sin(JD_TWO_PI * u);
}

/* Makes it advance by the time h in each step. */
static inline void jd_drive_set_langevin_step(jd_drive drive, double h, jd_langevin *model,
                                              size_t lane) {
    model->turn_cosine[lane] = cos(drive.omega * h);
    model->turn_sine[lane] = sin(drive.omega * h);
}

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

/* Whether the phase never comes near to stopping, and makes `turns` turns a period or more. "Near"
 * is below 0.35 omega, or 0.35 if that is less: a chosen level, under which a turn that meets the
 * weakest current takes far longer than the others. */
static inline bool jd_rsj_outruns_drive(const jd_rsj *rsj, double bias, double turns) {
    return jd_rsj_least_speed(rsj, bias) > 0.35 * jd_min(rsj->drive.omega, 1) &&
           fabs(bias) > turns * rsj->drive.omega;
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
