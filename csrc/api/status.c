/* What each status of the C interface says in words. */
#include "base/limits.h"
#include "jdiode.h"

#include <stdbool.h>

/* A limit as text. It takes two macros to quote a value rather than its name. */
#define QUOTE(text) #text
#define TEXT(limit) QUOTE(limit)

// clang-format off
static const char *const MESSAGES[] = {
    [JDIODE_OK] = "success",
    [JDIODE_UNCONVERGED] = "some points did not converge and hold best estimates; try a larger tol",
    [JDIODE_CANCELLED] = "the call was cancelled",
    [JDIODE_NO_MEMORY] = "out of memory",
    [JDIODE_BAD_POINTER] = "a required pointer is NULL",
    [JDIODE_BAD_CPR] = "the CPR needs 1 to " TEXT(JDIODE_MAX_HARMONICS) " harmonics, a period of "
        "2 pi times a ratio of whole numbers up to " TEXT(JD_MOST_PERIOD_TERM) ", and row numbers "
        "below its number of rows",
    [JDIODE_NOT_FINITE] = "an input is NaN or infinite",
    [JDIODE_BAD_OMEGA] = "omega must be positive where there is a drive or a step",
    [JDIODE_BAD_TOL] = "tol must be between " TEXT(JD_LEAST_TOL) " and " TEXT(JD_GREATEST_TOL),
    [JDIODE_BAD_ORDER] = "a step's order p/q needs 1 <= q <= " TEXT(JDIODE_MAX_DENOMINATOR)
        " and |p| <= " TEXT(JD_MOST_NUMERATOR),
    [JDIODE_BAD_TIMES] = "the times must not decrease",
    [JDIODE_BAD_SIMD] = "this CPU or this build lacks the instruction set that was asked for",
    [JDIODE_OUT_OF_RANGE] = "a point is beyond the limits: under drive, omega must be at least "
        TEXT(JD_LEAST_OMEGA) " of the largest amplitude and (|j_dc| + |j_ac|) / omega at most "
        TEXT(JD_MOST_TURNS) "; an orbit may span at most " TEXT(JD_MOST_RADIANS) " radians",
    [JDIODE_BAD_WAVEFORM] = "the waveform needs 1 to " TEXT(JDIODE_MAX_WAVEFORM_HARMONICS)
        " harmonics, and row numbers below its number of rows",
    [JDIODE_BAD_NOISE] = "noise must be positive; jdiode_mean_voltage solves points without it",
    [JDIODE_BAD_SQUID] = "a SQUID needs an inductance from 0 to " TEXT(JD_MOST_INDUCTANCE) " over "
        "its largest amplitude, an inductance asymmetry from -1 to 1, and a conductance asymmetry "
        "strictly between -1 and 1",
};
// clang-format on

const char *jdiode_status_message(int status) {
    const bool known = status >= 0 && (size_t)status < sizeof MESSAGES / sizeof *MESSAGES;
    return known ? MESSAGES[status] : "unknown status";
}
