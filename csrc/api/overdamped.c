/* The overdamped solvers of jdiode.h. They check their arguments, convert to and from the units of
 * model/cpr.h, and hand the work to overdamped/. */
#include "model/check.h"
#include "overdamped/mean_voltage.h"
#include "overdamped/step_edges.h"

#include <math.h>
#include <stdlib.h>

static bool is_resistor(const jd_cpr *cpr, double largest) {
    return jd_cpr_is_negligible(cpr, cpr->scale, largest);
}

static jd_rsj scaled(const jd_cpr *cpr, jd_drive drive) {
    return (jd_rsj){cpr, jd_drive_scaled(drive, cpr->scale, cpr->turns)};
}

static int finish(jd_workspace *s, bool converged) {
    const int status = s->run.status;
    jd_workspace_free(s);
    return status != JDIODE_OK ? status : converged ? JDIODE_OK : JDIODE_UNCONVERGED;
}

typedef struct points {
    const jdiode_cpr *cpr;
    size_t n;
    const double *j_dc;
    jd_drives drives;
} points;

/* How many points from `first` on differ only in a bias that keeps its direction. */
static size_t curve_length(const points *in, size_t first, const jd_cpr *cpr) {
    bool rose = false, fell = false;
    size_t i = first + 1;
    for (; i < in->n && i - first < JD_LONGEST_CURVE; i++) {
        rose |= in->j_dc[i] > in->j_dc[i - 1];
        fell |= in->j_dc[i] < in->j_dc[i - 1];
        if ((rose && fell) || jd_cpr_row(in->cpr, i) != jd_cpr_row(in->cpr, first) ||
            !jd_drives_equal(&in->drives, i, first) || is_resistor(cpr, fabs(in->j_dc[i])))
            break;
    }
    return i - first;
}

int jdiode_waveform_mean_voltage(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                                 const double *j_dc, const double *j_ac, const double *omega,
                                 const jdiode_options *options, double *voltage, double *error,
                                 int64_t *p, int64_t *q, uint8_t *converged) {
    jd_run run;
    JD_CHECK(jd_check_call(&run, options, cpr, n));
    if (n && (!j_dc || !voltage))
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(n, j_dc));
    const points in = {cpr, n, j_dc, {j_ac, omega, waveform}};
    JD_CHECK(jd_check_drives(n, &in.drives));
    JD_CHECK(jd_check_biases(cpr, n, j_dc, &in.drives));
    jd_workspace *s = jd_workspace_new(&run);
    if (!s)
        return JDIODE_NO_MEMORY;

    const jd_voltage_arrays out = {voltage, error, p, q, converged};
    bool all_converged = true;
    for (size_t first = 0; first < n && jd_workspace_use(s, cpr, jd_cpr_row(cpr, first));) {
        const jd_drive drive = jd_drive_load(&s->run, &s->waveform, &in.drives, first);
        if (is_resistor(&s->cpr, jd_max(fabs(j_dc[first]), drive.omega))) {
            const jd_voltage ohmic = {j_dc[first], 0, {0, j_dc[first] == 0}, true};
            jd_voltage_put(&out, first++, ohmic);
            continue;
        }
        const size_t count = curve_length(&in, first, &s->cpr);
        double *bias =
            jd_buffer_hold(&s->run, &s->curve, count * (sizeof *bias + sizeof(jd_voltage)));
        if (!bias)
            break;
        jd_voltage *found = (void *)(bias + count);
        const jd_rsj rsj = scaled(&s->cpr, drive);
        for (size_t i = 0; i < count; i++)
            bias[i] = j_dc[first + i] / s->cpr.scale;
        jd_mean_voltages(s, &rsj, count, bias, found);
        for (size_t i = 0; i < count && s->run.status == JDIODE_OK; i++) {
            jd_voltage_put(&out, first + i,
                           jd_voltage_unscaled(found[i], s->cpr.scale, s->cpr.turns, drive.omega));
            all_converged &= found[i].converged;
        }
        first += count;
    }
    return finish(s, all_converged);
}

/* How many points from `first` on differ only in j_ac, and the least and greatest of that. */
static size_t tongue_length(const points *in, const int64_t *p, const int64_t *q, size_t first,
                            double j_ac[2]) {
    size_t i = first;
    j_ac[0] = j_ac[1] = in->drives.j_ac[first];
    for (; i < in->n && jd_drives_alike(&in->drives, i, first) &&
           jd_cpr_row(in->cpr, i) == jd_cpr_row(in->cpr, first) &&
           (!p || (p[i] == p[first] && q[i] == q[first]));
         i++) {
        j_ac[0] = jd_min(j_ac[0], in->drives.j_ac[i]);
        j_ac[1] = jd_max(j_ac[1], in->drives.j_ac[i]);
    }
    return i - first;
}

/* Step edges, of order 0 throughout if p and q are NULL. */
static int find_edges(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                      const int64_t *p, const int64_t *q, const double *j_ac, const double *omega,
                      const jdiode_options *options, double *lower, double *upper,
                      uint8_t *converged) {
    jd_run run;
    JD_CHECK(jd_check_call(&run, options, cpr, n));
    if (n && (!lower || !upper))
        return JDIODE_BAD_POINTER;
    const points in = {cpr, n, NULL, {j_ac, omega, waveform}};
    JD_CHECK(jd_check_drives(n, &in.drives));
    for (size_t i = 0; j_ac && i < n; i++) {
        const jd_fraction order = p ? (jd_fraction){p[i], q[i]} : (jd_fraction){0, 1};
        JD_CHECK(jd_check_step(jd_cpr_scale(cpr, jd_cpr_row(cpr, i)), order, &in.drives, i));
    }
    jd_workspace *s = jd_workspace_new(&run);
    if (!s)
        return JDIODE_NO_MEMORY;

    bool all_converged = true;
    jd_tongue tongue = {0};
    for (size_t i = 0, announced = 0; i < n && jd_workspace_use(s, cpr, jd_cpr_row(cpr, i)); i++) {
        const jd_fraction order = p ? (jd_fraction){p[i], q[i]} : (jd_fraction){0, 1};
        jd_drive drive = jd_drive_load(&s->run, &s->waveform, &in.drives, i);
        if (order.p) /* then omega sets the step's voltage, even without drive */
            drive.omega = omega[i];
        const double voltage = drive.omega * (double)order.p / (double)order.q;
        jd_edges edges = {voltage, voltage, true};
        if (!is_resistor(&s->cpr, jd_max(fabs(voltage), drive.omega))) {
            const jd_rsj rsj = scaled(&s->cpr, drive);
            const jd_fraction turns = s->cpr.turns;
            const jd_fraction own = jd_fraction_reduced(order.p * turns.q, order.q * turns.p);
            if (i >= announced && jd_drive_is_on(drive)) {
                double ends[2];
                announced = i + tongue_length(&in, p, q, i, ends);
                const double unit = jd_drive_unit(drive);
                jd_drive between = drive;
                between.j_ac = unit * (ends[0] + ends[1]) / 2;
                const jd_rsj middle = scaled(&s->cpr, between);
                jd_step_edges_expect(s, &middle, own, announced - i,
                                     unit * (ends[1] - ends[0]) / 2 / s->cpr.scale);
            }
            edges = jd_step_edges(s, &rsj, own, &tongue);
            edges.lower *= s->cpr.scale;
            edges.upper *= s->cpr.scale;
        }
        lower[i] = p ? edges.lower : 0 - edges.lower; /* a critical current is a magnitude */
        upper[i] = edges.upper;
        if (converged)
            converged[i] = edges.converged;
        all_converged &= edges.converged;
    }
    return finish(s, all_converged);
}

int jdiode_waveform_step_edges(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                               const int64_t *p, const int64_t *q, const double *j_ac,
                               const double *omega, const jdiode_options *options, double *lower,
                               double *upper, uint8_t *converged) {
    if (n && (!p || !q || !j_ac || !omega))
        return JDIODE_BAD_POINTER;
    return find_edges(cpr, waveform, n, p, q, j_ac, omega, options, lower, upper, converged);
}

int jdiode_waveform_critical_currents(const jdiode_cpr *cpr, const jdiode_waveform *waveform,
                                      size_t n, const double *j_ac, const double *omega,
                                      const jdiode_options *options, double *plus, double *minus,
                                      uint8_t *converged) {
    return find_edges(cpr, waveform, n, NULL, NULL, j_ac, omega, options, minus, plus, converged);
}

int jdiode_critical_currents(const jdiode_cpr *cpr, size_t n, const double *j_ac,
                             const double *omega, const jdiode_options *options, double *plus,
                             double *minus, uint8_t *converged) {
    return jdiode_waveform_critical_currents(cpr, NULL, n, j_ac, omega, options, plus, minus,
                                             converged);
}

int jdiode_mean_voltage(const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
                        const double *omega, const jdiode_options *options, double *voltage,
                        double *error, int64_t *p, int64_t *q, uint8_t *converged) {
    return jdiode_waveform_mean_voltage(cpr, NULL, n, j_dc, j_ac, omega, options, voltage, error, p,
                                        q, converged);
}

int jdiode_step_edges(const jdiode_cpr *cpr, size_t n, const int64_t *p, const int64_t *q,
                      const double *j_ac, const double *omega, const jdiode_options *options,
                      double *lower, double *upper, uint8_t *converged) {
    return jdiode_waveform_step_edges(cpr, NULL, n, p, q, j_ac, omega, options, lower, upper,
                                      converged);
}
