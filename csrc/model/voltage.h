/* A mean voltage as every solver finds it, and its way back to the caller's units and arrays. */
#pragma once

#include "model/cpr.h"

typedef struct jd_voltage {
    double value, error;
    jd_fraction step; /* on a step, the turns of x in a period of the drive; elsewhere q = 0 */
    bool converged;
} jd_voltage;

static inline jd_voltage jd_voltage_on_step(double omega, jd_fraction step) {
    return (jd_voltage){omega * jd_fraction_value(step), 0, step, true};
}

/* The caller's arrays. All but `voltage` may be NULL. */
typedef struct jd_voltage_arrays {
    double *voltage, *error;
    int64_t *p, *q;
    uint8_t *converged;
} jd_voltage_arrays;

/* Converts from a solver's units, in which a voltage of 1 is the caller's `unit` and a turn of x is
 * `turns` times 2 pi. On a step the result is exactly omega p / q, with the caller's omega. */
static inline jd_voltage jd_voltage_unscaled(jd_voltage found, double unit, jd_fraction turns,
                                             double omega) {
    found.value *= unit;
    found.error *= unit;
    if (found.step.q && !found.step.p) /* the commonest case needs no division */
        found = (jd_voltage){0, found.error, {0, 1}, found.converged};
    else if (found.step.q) {
        found.step = jd_fraction_reduced(found.step.p * turns.p, found.step.q * turns.q);
        found.value = omega * (double)found.step.p / (double)found.step.q;
    }
    return found;
}

static inline void jd_voltage_put(const jd_voltage_arrays *out, size_t i, jd_voltage found) {
    out->voltage[i] = found.value;
    if (out->error)
        out->error[i] = found.error;
    if (out->p)
        out->p[i] = found.step.p;
    if (out->q)
        out->q[i] = found.step.q;
    if (out->converged)
        out->converged[i] = found.converged;
}
