/* The solvers of jdiode.h for a SQUID with loop inductance. They check their arguments, convert to
 * and from the units of squid/loop.h, and hand the work to squid/. */
#include "model/check.h"
#include "squid/loop_edges.h"
#include "squid/loop_trajectory.h"
#include "squid/loop_voltage.h"
#include "squid/pattern.h"
#include "squid/single_junction.h"

#include <math.h>
#include <stdlib.h>

static double scale_of(const jdiode_squid *squid, size_t i) {
    return jd_max(jd_cpr_scale(&squid->a, jd_cpr_row(&squid->a, i)),
                  jd_cpr_scale(&squid->b, jd_cpr_row(&squid->b, i)));
}

static int check_squid(jd_run *run, const jdiode_options *options, const jdiode_squid *squid,
                       size_t n, const jd_drives *drives) {
    if (!squid)
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_call(run, options, &squid->a, n));
    JD_CHECK(jd_check_call(run, options, &squid->b, n));
    JD_CHECK(jd_check_finite(n, squid->flux));
    JD_CHECK(jd_check_finite(n, squid->inductance));
    JD_CHECK(jd_check_finite(n, squid->inductance_asymmetry));
    JD_CHECK(jd_check_finite(n, squid->conductance_asymmetry));
    for (size_t i = 0; i < n; i++) {
        if (i > 0 && jd_loops_alike(squid, i - 1, i))
            continue;
        const double inductance = jd_optional(squid->inductance, i);
        if (inductance < 0 || inductance * scale_of(squid, i) > JD_LEEWAY * JD_MOST_INDUCTANCE ||
            fabs(jd_optional(squid->inductance_asymmetry, i)) > 1 ||
            fabs(jd_optional(squid->conductance_asymmetry, i)) >= 1)
            return JDIODE_BAD_SQUID;
    }
    return jd_check_drives(n, drives);
}

/* One call, once its arguments have been checked. It is too large for a thread's stack. */
typedef struct call {
    jd_loop_workspace s;
    const jdiode_squid *squid;
    size_t n;
    jd_drives drives;
    bool converged;
    /* For points without inductance, which go to the solvers of one junction: */
    jdiode_cpr junction;
    jd_buffer memory;
    jdiode_waveform waveform;
} call;

static call *start(const jd_run *run, const jdiode_squid *squid, size_t n, jd_drives drives) {
    call *c = calloc(1, sizeof *c);
    if (c) {
        c->s.run = *run;
        c->squid = squid;
        c->n = n;
        c->drives = drives;
        c->converged = true;
    }
    return c;
}

static int finish(call *c) {
    const int status = c->s.run.status != JDIODE_OK ? c->s.run.status
                       : c->converged               ? JDIODE_OK
                                                    : JDIODE_UNCONVERGED;
    jd_loop_workspace_free(&c->s);
    jd_buffer_free(&c->memory);
    free(c);
    return status;
}

/* Whether there is a point i, whose loop is then loaded. */
static bool load(call *c, size_t i) {
    return i < c->n && jd_loop_load(&c->s.run, &c->s.loop, c->squid, i);
}

static bool is_resistor(const jd_loop *loop, double largest) {
    return loop->scale * (loop->a.bound[0] + loop->b.bound[0]) <= 1e-16 * largest;
}

/* The part of an optional array from point i on. */
#define FROM(array, i) ((array) ? (array) + (i) : NULL)

/* How many points from `first` on are one junction, c->junction, under c->waveform. None are if
 * they have inductance, or if that junction's cancelled amplitudes could put them beyond its
 * limits. */
static size_t junction_length(call *c, size_t first) {
    const jdiode_squid *squid = c->squid;
    const jd_loop *loop = &c->s.loop;
    if (jd_optional(squid->inductance, first) != 0 ||
        !jd_loop_as_junction(&c->s.run, loop, jd_loop_flux(loop, squid, first), &c->memory,
                             &c->junction))
        return 0;
    if (c->drives.waveform) {
        c->waveform = *c->drives.waveform;
        c->waveform.row = FROM(c->waveform.row, first);
    }
    const double scale = jd_cpr_scale(&c->junction, 0);
    size_t i = first;
    while (i < c->n && jd_loops_alike(squid, first, i) &&
           jd_optional(squid->flux, i) == jd_optional(squid->flux, first) &&
           jd_check_reach(scale, 0, jd_drive_outline(&c->drives, i)) == JDIODE_OK)
        i++;
    return i - first;
}

/* Takes in the status of a call for such points. */
static void take_status(call *c, int status) {
    c->converged &= status == JDIODE_OK;
    if (status != JDIODE_UNCONVERGED)
        c->s.run.status = status;
}

/* How many points from `first` on, up to `most`, differ only in bias and flux. */
static size_t batch_length(const call *c, size_t first, size_t most) {
    size_t i = first + 1;
    while (i < c->n && i - first < most && jd_loops_alike(c->squid, first, i) &&
           jd_drives_equal(&c->drives, first, i))
        i++;
    return i - first;
}

int jdiode_squid_mean_voltage(const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n,
                              const double *j_dc, const double *j_ac, const double *omega,
                              const jdiode_options *options, double *voltage, double *error,
                              int64_t *p, int64_t *q, uint8_t *converged) {
    const jd_drives drives = {j_ac, omega, waveform};
    jd_run run;
    JD_CHECK(check_squid(&run, options, squid, n, &drives));
    if (n && (!j_dc || !voltage))
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(n, j_dc));
    for (size_t i = 0; j_ac && i < n; i++)
        JD_CHECK(jd_check_reach(scale_of(squid, i), j_dc[i], jd_drive_outline(&drives, i)));
    call *c = start(&run, squid, n, drives);
    if (!c)
        return JDIODE_NO_MEMORY;

    const jd_loop *loop = &c->s.loop;
    const jd_voltage_arrays out = {voltage, error, p, q, converged};
    for (size_t first = 0, count; load(c, first); first += count) {
        if ((count = junction_length(c, first))) {
            take_status(c, jdiode_waveform_mean_voltage(
                               &c->junction, waveform ? &c->waveform : NULL, count, j_dc + first,
                               FROM(j_ac, first), FROM(omega, first), options, voltage + first,
                               FROM(error, first), FROM(p, first), FROM(q, first),
                               FROM(converged, first)));
            continue;
        }
        const jd_drive drive = jd_drive_load(&c->s.run, &c->s.waveform, &drives, first);
        const size_t most = batch_length(c, first, JD_LOOP_BATCH);
        jd_voltage *found =
            jd_buffer_hold(&c->s.run, &c->s.batch, most * (sizeof *found + 2 * sizeof(double)));
        if (!found)
            break;
        double *bias = (void *)(found + most), *flux = bias + most;
        for (; count < most && !is_resistor(loop, jd_max(fabs(j_dc[first + count]), drive.omega));
             count++) {
            bias[count] = j_dc[first + count] / loop->scale;
            flux[count] = jd_loop_flux(loop, squid, first + count);
        }
        if (count == 0) {
            jd_voltage_put(&out, first, (jd_voltage){j_dc[first], 0, {0, j_dc[first] == 0}, true});
            count = 1;
            continue;
        }
        jd_loop_voltages(&c->s, jd_drive_scaled(drive, loop->scale, loop->turns), count, bias, flux,
                         found);
        for (size_t i = 0; i < count && c->s.run.status == JDIODE_OK; i++) {
            jd_voltage_put(&out, first + i,
                           jd_voltage_unscaled(found[i], loop->scale, loop->turns, drive.omega));
            c->converged &= found[i].converged;
        }
    }
    return finish(c);
}

/* Step edges, of order 0 throughout if p and q are NULL. Then `lower` gets a magnitude. */
static int find_edges(const jdiode_squid *squid, size_t n, const int64_t *p, const int64_t *q,
                      jd_drives drives, const jdiode_options *options, double *lower, double *upper,
                      uint8_t *converged) {
    jd_run run;
    JD_CHECK(check_squid(&run, options, squid, n, &drives));
    if (n && (!lower || !upper))
        return JDIODE_BAD_POINTER;
    for (size_t i = 0; drives.j_ac && i < n; i++)
        JD_CHECK(jd_check_step(scale_of(squid, i),
                               p ? (jd_fraction){p[i], q[i]} : (jd_fraction){0, 1}, &drives, i));
    call *c = start(&run, squid, n, drives);
    if (!c)
        return JDIODE_NO_MEMORY;

    const jd_loop *loop = &c->s.loop;
    for (size_t i = 0, count; load(c, i); i += count) {
        if ((count = junction_length(c, i))) {
            const jdiode_waveform *waveform = drives.waveform ? &c->waveform : NULL;
            const double *j_ac = FROM(drives.j_ac, i), *omega = FROM(drives.omega, i);
            take_status(c, p ? jdiode_waveform_step_edges(&c->junction, waveform, count, p + i,
                                                          q + i, j_ac, omega, options, lower + i,
                                                          upper + i, FROM(converged, i))
                             : jdiode_waveform_critical_currents(&c->junction, waveform, count,
                                                                 j_ac, omega, options, upper + i,
                                                                 lower + i, FROM(converged, i)));
            continue;
        }
        count = 1;
        const jd_fraction order = p ? (jd_fraction){p[i], q[i]} : (jd_fraction){0, 1};
        jd_drive drive = jd_drive_load(&c->s.run, &c->s.waveform, &drives, i);
        drive.omega = order.p ? drives.omega[i] : drive.omega; /* it sets the step's voltage */
        const double voltage = drive.omega * (double)order.p / (double)order.q;
        jd_edges edges = {voltage, voltage, true};
        if (!is_resistor(loop, jd_max(fabs(voltage), drive.omega))) {
            edges = jd_loop_edges(
                &c->s, jd_drive_scaled(drive, loop->scale, loop->turns),
                jd_loop_flux(loop, squid, i),
                jd_fraction_reduced(order.p * loop->turns.q, order.q * loop->turns.p));
            edges.lower *= loop->scale;
            edges.upper *= loop->scale;
        }
        lower[i] = p ? edges.lower : 0 - edges.lower;
        upper[i] = edges.upper;
        if (converged)
            converged[i] = edges.converged;
        c->converged &= edges.converged;
    }
    return finish(c);
}

int jdiode_squid_step_edges(const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n,
                            const int64_t *p, const int64_t *q, const double *j_ac,
                            const double *omega, const jdiode_options *options, double *lower,
                            double *upper, uint8_t *converged) {
    if (n && (!p || !q || !j_ac || !omega))
        return JDIODE_BAD_POINTER;
    return find_edges(squid, n, p, q, (jd_drives){j_ac, omega, waveform}, options, lower, upper,
                      converged);
}

int jdiode_squid_critical_currents(const jdiode_squid *squid, const jdiode_waveform *waveform,
                                   size_t n, const double *j_ac, const double *omega,
                                   const jdiode_options *options, double *plus, double *minus,
                                   uint8_t *converged) {
    return find_edges(squid, n, NULL, NULL, (jd_drives){j_ac, omega, waveform}, options, minus,
                      plus, converged);
}

int jdiode_squid_trajectory(const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n,
                            const double *j_dc, const double *j_ac, const double *omega,
                            const double *phase0, const double *circulating0,
                            const double *drive_phase, size_t times, const double *t,
                            const jdiode_options *options, double *phase, double *voltage,
                            double *circulating) {
    const jd_drives drives = {j_ac, omega, waveform};
    jd_run run;
    JD_CHECK(check_squid(&run, options, squid, n, &drives));
    if ((n && !j_dc) || (times && !t) || (n && times && !phase))
        return JDIODE_BAD_POINTER;
    const double *each[] = {j_dc, phase0, circulating0, drive_phase};
    for (size_t k = 0; k < sizeof each / sizeof *each; k++)
        JD_CHECK(jd_check_finite(n, each[k]));
    JD_CHECK(jd_check_times(times, t));
    for (size_t i = 0; times && i < n; i++)
        JD_CHECK(
            jd_check_span(scale_of(squid, i) + fabs(j_dc[i]) + fabs(jd_optional(circulating0, i)),
                          jd_drive_outline(&drives, i), t[0], t[times - 1]));
    call *c = start(&run, squid, times ? n : 0, drives);
    if (!c)
        return JDIODE_NO_MEMORY;

    const jd_loop *loop = &c->s.loop;
    for (size_t first = 0, count; load(c, first); first += count) {
        const jd_drive drive = jd_drive_load(&c->s.run, &c->s.waveform, &drives, first);
        const double shift = jd_optional(drive_phase, first);
        const double period = JD_TWO_PI * jd_fraction_value(loop->turns);
        const bool settable = circulating0 && jd_optional(squid->inductance, first) > 0;
        jd_loop_start starts[JD_LANES];
        const size_t most = batch_length(c, first, JD_LANES), at = first * times;
        for (count = 0; count < most && jd_optional(drive_phase, first + count) == shift; count++) {
            const size_t i = first + count;
            starts[count] = (jd_loop_start){j_dc[i] / loop->scale, jd_loop_flux(loop, squid, i),
                                            fmod(jd_optional(phase0, i), period) / period,
                                            settable ? circulating0[i] / loop->scale : NAN};
        }
        const jd_loop_record record = {times, t, phase + at, FROM(voltage, at),
                                       FROM(circulating, at)};
        c->s.run.limit = c->s.run.work + 1000 * JD_POINT_WORK;
        if (!jd_loop_follow(&c->s, jd_drive_scaled(drive, loop->scale, loop->turns),
                            fmod(drive.omega * t[0] + shift, JD_TWO_PI) / JD_TWO_PI, count, starts,
                            &record)) {
            take_status(c, c->s.run.status != JDIODE_OK ? c->s.run.status : JDIODE_OUT_OF_RANGE);
            break;
        }
        for (size_t k = 0; phase0 && k < count * times; k++)
            phase[at + k] += phase0[first + k / times];
    }
    return finish(c);
}

int jd_squid_pattern(const jdiode_squid *squid, const jdiode_options *options, double precision,
                     size_t room, jd_pattern_node *nodes, size_t *count) {
    jd_run run;
    JD_CHECK(check_squid(&run, options, squid, 1, &(jd_drives){0}));
    if (!nodes || !count || room < JD_LEAST_PATTERN_NODES)
        return JDIODE_BAD_POINTER;
    jd_loop loop = {0};
    *count = 0;
    if (jd_loop_load(&run, &loop, squid, 0))
        *count = jd_loop_pattern(&run, &loop, precision / loop.scale, room, nodes);
    for (size_t i = 0; i < *count; i++) {
        nodes[i].current *= loop.scale;
        nodes[i].slope *= loop.scale;
    }
    jd_loop_free(&loop);
    return run.status == JDIODE_OK && !*count ? JDIODE_OUT_OF_RANGE : run.status;
}
