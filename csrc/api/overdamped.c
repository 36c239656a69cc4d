/* The public overdamped solvers: checks, and conversion to and from the units of cpr.h. */
#include "model/check.h"
#include "overdamped/workspace.h"

#include <math.h>
#include <stdlib.h>

static const int64_t MOST_NUMERATOR = 1000000000;

/* A supercurrent that rounding hides beside a current or a voltage is no supercurrent. */
static bool is_resistor(const jd_cpr *cpr, double largest) {
    return cpr->scale * cpr->tail[0] <= 1e-16 * largest;
}

static jd_drive scaled_drive(const jd_cpr *cpr, double j_ac, double omega) {
    return (jd_drive){cpr, j_ac / cpr->scale, omega / cpr->scale * jd_fraction_value(cpr->turns)};
}

static int finish(jd_solver *s, bool converged) {
    jd_solver_free(s);
    return s->run.status != JDIODE_OK ? s->run.status : converged ? JDIODE_OK : JDIODE_UNCONVERGED;
}

typedef struct points {
    const jdiode_cpr *cpr;
    size_t n;
    const double *j_dc, *j_ac, *omega;
} points;

static double drive_frequency(const points *in, size_t i) {
    return jd_optional(in->j_ac, i) != 0 ? in->omega[i] : 0;
}

/* How many points from `first` on differ only in a bias that keeps its direction. */
static size_t sweep_length(const points *in, size_t first, const jd_cpr *cpr) {
    bool rose = false, fell = false;
    size_t i = first + 1;
    for (; i < in->n && i - first < JD_SWEEP; i++) {
        rose |= in->j_dc[i] > in->j_dc[i - 1];
        fell |= in->j_dc[i] < in->j_dc[i - 1];
        if ((rose && fell) || jd_cpr_row(in->cpr, i) != jd_cpr_row(in->cpr, first) ||
            jd_optional(in->j_ac, i) != jd_optional(in->j_ac, first) ||
            drive_frequency(in, i) != drive_frequency(in, first) ||
            is_resistor(cpr, fabs(in->j_dc[i])))
            break;
    }
    return i - first;
}

typedef struct voltage_outputs {
    double *voltage, *error;
    int64_t *p, *q;
    uint8_t *converged;
} voltage_outputs;

static void put_voltage(const voltage_outputs *out, size_t i, jd_voltage found) {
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

static jd_voltage unscaled(const jd_cpr *cpr, double omega, jd_voltage found) {
    found.value *= cpr->scale;
    found.error *= cpr->scale;
    if (found.step.p) {
        found.step = jd_fraction_reduced(found.step.p * cpr->turns.p, found.step.q * cpr->turns.q);
        found.value = omega * (double)found.step.p / (double)found.step.q;
    }
    return found;
}

int jdiode_mean_voltage(const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
                        const double *omega, const jdiode_options *options, double *voltage,
                        double *error, int64_t *p, int64_t *q, uint8_t *converged) {
    jd_solver s = {0};
    JD_CHECK(jd_check_call(&s.run, options, cpr, n));
    if (n && (!j_dc || !voltage))
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(n, j_dc));
    JD_CHECK(jd_check_drive(n, j_ac, omega));
    double scale = 0;
    for (size_t i = 0; j_ac && i < n; i++) {
        if (i == 0 || jd_cpr_row(cpr, i) != jd_cpr_row(cpr, i - 1))
            scale = jd_cpr_scale(cpr, jd_cpr_row(cpr, i));
        JD_CHECK(jd_check_reach(scale, j_dc[i], j_ac[i], omega[i]));
    }

    const points in = {cpr, n, j_dc, j_ac, omega};
    const voltage_outputs out = {voltage, error, p, q, converged};
    bool all_converged = true;
    for (size_t first = 0; first < n && jd_solver_use(&s, cpr, jd_cpr_row(cpr, first));) {
        const double frequency = drive_frequency(&in, first);
        if (is_resistor(&s.cpr, jd_max(fabs(j_dc[first]), frequency))) {
            const jd_voltage ohmic = {j_dc[first], 0, {0, j_dc[first] == 0}, true};
            put_voltage(&out, first++, ohmic);
            continue;
        }
        double bias[JD_SWEEP];
        jd_voltage found[JD_SWEEP];
        const size_t count = sweep_length(&in, first, &s.cpr);
        const jd_drive drive = scaled_drive(&s.cpr, jd_optional(j_ac, first), frequency);
        for (size_t i = 0; i < count; i++)
            bias[i] = j_dc[first + i] / s.cpr.scale;
        jd_solver_voltages(&s, &drive, count, bias, found);
        for (size_t i = 0; i < count && s.run.status == JDIODE_OK; i++) {
            put_voltage(&out, first + i, unscaled(&s.cpr, frequency, found[i]));
            all_converged &= found[i].converged;
        }
        first += count;
    }
    return finish(&s, all_converged);
}

/* Step edges, of order 0 throughout if p and q are NULL. */
static int find_edges(const jdiode_cpr *cpr, size_t n, const int64_t *p, const int64_t *q,
                      const double *j_ac, const double *omega, const jdiode_options *options,
                      double *lower, double *upper, uint8_t *converged) {
    jd_solver s = {0};
    JD_CHECK(jd_check_call(&s.run, options, cpr, n));
    if (n && (!lower || !upper))
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_drive(n, j_ac, omega));
    for (size_t i = 0; j_ac && i < n; i++) {
        if (p && (q[i] < 1 || q[i] > JDIODE_MAX_DENOMINATOR || p[i] < -MOST_NUMERATOR ||
                  p[i] > MOST_NUMERATOR))
            return JDIODE_BAD_ORDER;
        if (p && p[i] != 0 && omega[i] <= 0)
            return JDIODE_BAD_OMEGA;
        const double voltage = p ? omega[i] * (double)p[i] / (double)q[i] : 0;
        if (!isfinite(voltage))
            return JDIODE_OUT_OF_RANGE;
        JD_CHECK(jd_check_reach(jd_cpr_scale(cpr, jd_cpr_row(cpr, i)), voltage, j_ac[i], omega[i]));
    }

    bool all_converged = true;
    for (size_t i = 0; i < n && jd_solver_use(&s, cpr, jd_cpr_row(cpr, i)); i++) {
        const jd_fraction order = p ? (jd_fraction){p[i], q[i]} : (jd_fraction){0, 1};
        const double swing = jd_optional(j_ac, i), frequency = swing != 0 || order.p ? omega[i] : 0;
        const double voltage = frequency * (double)order.p / (double)order.q;
        jd_edges edges = {voltage, voltage, true};
        if (!is_resistor(&s.cpr, jd_max(fabs(voltage), frequency))) {
            const jd_drive drive = scaled_drive(&s.cpr, swing, frequency);
            const jd_fraction turns = s.cpr.turns;
            edges = jd_solver_edges(&s, &drive,
                                    jd_fraction_reduced(order.p * turns.q, order.q * turns.p));
            edges.lower *= s.cpr.scale;
            edges.upper *= s.cpr.scale;
        }
        lower[i] = p ? edges.lower : 0 - edges.lower; /* a critical current is a magnitude */
        upper[i] = edges.upper;
        if (converged)
            converged[i] = edges.converged;
        all_converged &= edges.converged;
    }
    return finish(&s, all_converged);
}

int jdiode_step_edges(const jdiode_cpr *cpr, size_t n, const int64_t *p, const int64_t *q,
                      const double *j_ac, const double *omega, const jdiode_options *options,
                      double *lower, double *upper, uint8_t *converged) {
    if (n && (!p || !q || !j_ac || !omega))
        return JDIODE_BAD_POINTER;
    return find_edges(cpr, n, p, q, j_ac, omega, options, lower, upper, converged);
}

int jdiode_critical_currents(const jdiode_cpr *cpr, size_t n, const double *j_ac,
                             const double *omega, const jdiode_options *options, double *plus,
                             double *minus, uint8_t *converged) {
    return find_edges(cpr, n, NULL, NULL, j_ac, omega, options, minus, plus, converged);
}
