#include "model/check.h"

#include <math.h>

/* A little wider than the limits that the Python package states, so that rounding cannot matter. */
static const double LEAST_OMEGA = 0.99e-4; /* over the largest amplitude */
static const double MOST_TURNS = 4.1e6;    /* of the phase in one drive period */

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

int jd_check_drive(size_t n, const double *j_ac, const double *omega) {
    if (j_ac && !omega)
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(n, j_ac));
    JD_CHECK(jd_check_finite(n, omega));
    for (size_t i = 0; j_ac && i < n; i++)
        if (j_ac[i] != 0 && omega[i] <= 0)
            return JDIODE_BAD_OMEGA;
    return JDIODE_OK;
}

int jd_check_reach(double scale, double bias, double j_ac, double omega) {
    if (j_ac == 0 || scale == 0)
        return JDIODE_OK;
    const double turns = fabs(bias) / omega + fabs(j_ac) / omega;
    return omega >= LEAST_OMEGA * scale && turns <= MOST_TURNS ? JDIODE_OK : JDIODE_OUT_OF_RANGE;
}

const char *jdiode_status_message(int status) {
    switch (status) {
    case JDIODE_OK:
        return "success";
    case JDIODE_UNCONVERGED:
        return "some points did not converge and hold best estimates; try a larger tol";
    case JDIODE_CANCELLED:
        return "the call was cancelled";
    case JDIODE_NO_MEMORY:
        return "out of memory";
    case JDIODE_BAD_POINTER:
        return "a required pointer is NULL";
    case JDIODE_BAD_CPR:
        return "the CPR needs 1 to 4096 harmonics, a period of 2 pi times a ratio of whole numbers "
               "up to 64, and row numbers below its number of rows";
    case JDIODE_NOT_FINITE:
        return "an input is NaN or infinite";
    case JDIODE_BAD_OMEGA:
        return "omega must be positive where there is a drive or a step";
    case JDIODE_BAD_TOL:
        return "tol must be between 1e-11 and 1e-3";
    case JDIODE_BAD_ORDER:
        return "a step's order p/q needs 1 <= q <= 128 and |p| <= 1e9";
    case JDIODE_BAD_TIMES:
        return "the times must not decrease";
    case JDIODE_BAD_SIMD:
        return "this CPU or this build lacks the instruction set that was asked for";
    case JDIODE_OUT_OF_RANGE:
        return "a point is beyond the limits: under drive, omega must be at least 1e-4 of the "
               "largest amplitude and (|j_dc| + |j_ac|) / omega at most 4e6; an orbit may span "
               "at most 1e8 radians";
    default:
        return "unknown status";
    }
}
