/* The solvers for a junction with capacitance: the resistively and capacitively shunted junction
 * (RCSJ) model of Stewart, Appl. Phys. Lett. 12, 277 (1968), and McCumber, J. Appl. Phys. 39, 3113
 * (1968),
 *
 *     beta_c phi'' + phi' + J(phi) = j_dc + drive(omega t) + noise.
 *
 * They are for the Python binding, which has checked the numbers, and no part of the C interface.
 * Each returns an enum jdiode_status. */
#pragma once

#include "jdiode.h"

/* As jdiode_waveform_trajectory. beta_c and voltage0 may both be NULL; otherwise `voltage` may not.
 */
int jd_trajectory(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                  const double *j_dc, const double *j_ac, const double *omega, const double *phase0,
                  const double *drive_phase, const double *beta_c, const double *voltage0,
                  size_t times, const double *t, const jdiode_options *options, double *phase,
                  double *voltage);

/* Without drive, a running state exists for j_dc > plus and for j_dc < -minus. */
int jd_retrapping_currents(const jdiode_cpr *cpr, size_t n, const double *beta_c,
                           const jdiode_options *options, double *plus, double *minus,
                           uint8_t *converged);

/* A path is the list of points (a bias, a drive and so on) that one sweep visits in order. These
 * are `count` paths of `length` points each, and the arrays hold one path after another. */
typedef struct jd_paths {
    const jdiode_cpr *cpr;
    const jdiode_waveform *waveform; /* NULL for the cosine */
    size_t count, length;
    const double *j_dc, *j_ac, *omega, *beta_c, *noise;
    const double *duration;  /* the time at each point, or 0 for the default */
    const double *unit;      /* each point's unit of voltage, in a unit that its path shares */
    const uint64_t *streams; /* four words for each path, to seed its random numbers */
    double *voltage, *error;
    int64_t *p, *q;
    uint8_t *converged;
} jd_paths;

/* The mean voltages along each path. A sweep starts at rest in the ground state, and each point
 * starts from the state in which the one before it ended. */
int jd_follow_paths(const jd_paths *paths, const jdiode_options *options);

/* The greatest work of a point with noise and a given duration, over the most that is allowed.
 * Above 1, jd_follow_paths would cut that duration short. It writes none of the results. */
int jd_paths_overrun(const jd_paths *paths, const jdiode_options *options, double *overrun);
