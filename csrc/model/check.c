/* Checks that arguments are present, finite and within base/limits.h. */
#include "model/check.h"

#include <math.h>

int jd_check_finite(size_t n, const double *values) {
    for (size_t i = 0; values && i < n; i++)
        if (!isfinite(values[i]))
            return JDIODE_NOT_FINITE;
    return JDIODE_OK;
}

int jd_check_call(jd_run *run, const jdiode_options *options, const jdiode_cpr *cpr, size_t n) {
    JD_CHECK(jd_run_start(run, options));
    if (!cpr || !cpr->amplitudes)
        return JDIODE_BAD_POINTER;
    const size_t rows = cpr->rows ? cpr->rows : 1;
    if (cpr->harmonics < 1 || cpr->harmonics > JDIODE_MAX_HARMONICS ||
        rows > SIZE_MAX / sizeof(double) / cpr->harmonics || jd_cpr_turns(cpr->period).q == 0)
        return JDIODE_BAD_CPR;
    for (size_t i = 0; i < n; i++)
        if (jd_cpr_row(cpr, i) >= rows)
            return JDIODE_BAD_CPR;
    JD_CHECK(jd_check_finite(rows * cpr->harmonics, cpr->amplitudes));
    return jd_check_finite(rows * cpr->harmonics, cpr->phases);
}

int jd_check_waveform(const jdiode_waveform *waveform, size_t n) {
    if (!waveform)
        return JDIODE_OK;
    if (!waveform->amplitudes)
        return JDIODE_BAD_POINTER;
    const size_t rows = waveform->rows ? waveform->rows : 1, harmonics = waveform->harmonics;
    if (harmonics < 1 || harmonics > JDIODE_MAX_WAVEFORM_HARMONICS ||
        rows > SIZE_MAX / sizeof(double) / harmonics)
        return JDIODE_BAD_WAVEFORM;
    for (size_t i = 0; i < n; i++)
        if (jd_waveform_row(waveform, i) >= rows)
            return JDIODE_BAD_WAVEFORM;
    JD_CHECK(jd_check_finite(rows * harmonics, waveform->amplitudes));
    return jd_check_finite(rows * harmonics, waveform->phases);
}

int jd_check_drives(size_t n, const jd_drives *in) {
    if (in->j_ac && !in->omega)
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(n, in->j_ac));
    JD_CHECK(jd_check_finite(n, in->omega));
    JD_CHECK(jd_check_waveform(in->waveform, n));
    for (size_t i = 0; in->j_ac && i < n; i++)
        if (in->omega[i] <= 0 && jd_drive_is_on(jd_drive_outline(in, i)))
            return JDIODE_BAD_OMEGA;
    return JDIODE_OK;
}

int jd_check_reach(double scale, double bias, jd_drive drive) {
    if (!jd_drive_is_on(drive) || scale == 0)
        return JDIODE_OK;
    const double turns = fabs(bias) / drive.omega + jd_drive_size(drive) / drive.omega;
    const bool too_slow = drive.omega < JD_LEAST_OMEGA / JD_LEEWAY * scale;
    return too_slow || turns > JD_LEEWAY * JD_MOST_TURNS ? JDIODE_OUT_OF_RANGE : JDIODE_OK;
}

int jd_check_biases(const jdiode_cpr *cpr, size_t n, const double *j_dc, const jd_drives *in) {
    double scale = 0;
    for (size_t i = 0; in->j_ac && i < n; i++) {
        if (i == 0 || jd_cpr_row(cpr, i) != jd_cpr_row(cpr, i - 1))
            scale = jd_cpr_scale(cpr, jd_cpr_row(cpr, i));
        if (in->j_ac[i] != 0)
            JD_CHECK(jd_check_reach(scale, j_dc[i], jd_drive_outline(in, i)));
    }
    return JDIODE_OK;
}

int jd_check_step(double scale, jd_fraction order, const jd_drives *in, size_t i) {
    if (order.q < 1 || order.q > JDIODE_MAX_DENOMINATOR ||
        fabs((double)order.p) > JD_MOST_NUMERATOR)
        return JDIODE_BAD_ORDER;
    if (order.p != 0 && in->omega[i] <= 0)
        return JDIODE_BAD_OMEGA;
    const double voltage = in->omega[i] * (double)order.p / (double)order.q;
    return isfinite(voltage) ? jd_check_reach(scale, voltage, jd_drive_outline(in, i))
                             : JDIODE_OUT_OF_RANGE;
}

int jd_check_times(size_t times, const double *t) {
    JD_CHECK(jd_check_finite(times, t));
    for (size_t i = 1; i < times; i++)
        if (t[i] < t[i - 1])
            return JDIODE_BAD_TIMES;
    return JDIODE_OK;
}

int jd_check_span(double speed, jd_drive drive, double first, double last) {
    const double radians = (speed + jd_drive_size(drive) + drive.omega) * (last - first);
    const bool within = radians <= JD_LEEWAY * JD_MOST_RADIANS && isfinite(drive.omega * first);
    return within ? JDIODE_OK : JDIODE_OUT_OF_RANGE;
}
