/* Checks of the public functions' arguments. Each returns a status. */
#pragma once

#include "model/drive.h"

/* The options, which start the run, and the CPR of n points. */
int jd_check_call(jd_run *run, const jdiode_options *options, const jdiode_cpr *cpr, size_t n);

/* That n values are finite. NULL passes. */
int jd_check_finite(size_t n, const double *values);

/* The waveform of n points. NULL passes. */
int jd_check_waveform(const jdiode_waveform *waveform, size_t n);

/* Their drives, that included. */
int jd_check_drives(size_t n, const jd_drives *in);

/* That a driven point with this bias is within the limits of the period map. */
int jd_check_reach(double scale, double bias, jd_drive drive);

/* The same for each of n points of one junction. */
int jd_check_biases(const jdiode_cpr *cpr, size_t n, const double *j_dc, const jd_drives *in);

/* The same for point i on the step of this order, and that order itself. */
int jd_check_step(double scale, jd_fraction order, const jd_drives *in, size_t i);

/* That so many times are finite and do not decrease. */
int jd_check_times(size_t times, const double *t);

/* That an orbit between two times is within the limits, if its phase runs at up to this speed
 * without the drive. */
int jd_check_span(double speed, jd_drive drive, double first, double last);

/* values[i], or 0 if there are none */
static inline double jd_optional(const double *values, size_t i) { return values ? values[i] : 0; }

#define JD_CHECK(call)                                                                             \
    do {                                                                                           \
        const int checked = (call);                                                                \
        if (checked != JDIODE_OK)                                                                  \
            return checked;                                                                        \
    } while (0)
