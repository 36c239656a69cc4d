/* The phase and voltage on a grid of times, with or without capacitance. The orbits are integrated
 * by the Dormand-Prince method (ode/own_clocks.h), and the grid is read from its dense output, so
 * that the grid has no effect on the steps. */
#include "capacitive/capacitive.h"
#include "model/check.h"
#include "ode/own_clocks.h"

#include <math.h>

/* The share of tol for the error per unit time. It is small because errors in the phase add up
 * along the orbit, and the interpolant is of a lower order than the step; halving it costs about a
 * tenth more steps. It is chosen by judgement, and the tests of trajectories check it against
 * closed forms and SciPy. */
static const double INTEGRATION_SHARE = 0.003;
/* The slow manifold may have this many times that error, since its error is a bound with every term
 * at its largest. More would spare larger capacitances the stiff equation. It is chosen by
 * judgement; test_the_slow_manifold_is_of_fourth_order checks the result. */
static const double MANIFOLD_FACTOR = 10;
/* The least tolerance, relative to the largest current: chosen as about 10 times the machine
 * epsilon. */
static const double RELATIVE_ROUNDING = 2e-15;

/* The arguments of one call. */
typedef struct orbits {
    const jdiode_cpr *cpr;
    size_t n;
    jd_drives drives;
    const double *j_dc, *phase0, *drive_phase;
    const double *beta_c, *voltage0; /* both NULL without capacitance */
    size_t times;
    const double *t;
    double *phase, *voltage;
} orbits;

static jd_junction junction_of(const orbits *in, size_t point, const jd_cpr *cpr, jd_drive drive) {
    const double start = drive.omega * in->t[0] + jd_optional(in->drive_phase, point);
    const double beta_c = jd_optional(in->beta_c, point);
    const double voltage = beta_c > 0 ? in->voltage0[point] : 0;
    return (jd_junction){cpr, in->j_dc[point], drive, start, beta_c, voltage, 0, false};
}

static int check(jd_run *run, const orbits *in, const jdiode_options *options) {
    JD_CHECK(jd_check_call(run, options, in->cpr, in->n));
    if ((in->n && !in->j_dc) || (in->times && !in->t) || (in->n && in->times && !in->phase))
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(in->n, in->j_dc));
    JD_CHECK(jd_check_drives(in->n, &in->drives));
    JD_CHECK(jd_check_finite(in->n, in->phase0));
    JD_CHECK(jd_check_finite(in->n, in->drive_phase));
    JD_CHECK(jd_check_times(in->times, in->t));
    for (size_t i = 0; in->times && i < in->n; i++) {
        const jd_junction junction = junction_of(in, i, NULL, jd_drive_outline(&in->drives, i));
        const double speed = jd_cpr_scale(in->cpr, jd_cpr_row(in->cpr, i)) + fabs(junction.j_dc);
        JD_CHECK(jd_check_span(speed, junction.drive, in->t[0], in->t[in->times - 1]));
        if (!isfinite(junction.drive_phase))
            return JDIODE_OUT_OF_RANGE;
    }
    return JDIODE_OK;
}

/* The voltages of one point without capacitance, from its phases: v = j_dc + drive - J(phi). */
static bool fill_voltages(jd_run *run, const orbits *in, size_t point, const jd_cpr *cpr,
                          jd_drive drive) {
    const jd_junction junction = junction_of(in, point, cpr, drive);
    const double period = JD_TWO_PI * jd_fraction_value(cpr->turns);
    const double *phase = in->phase + point * in->times;
    const double start = fmod(junction.drive_phase, JD_TWO_PI);
    for (size_t first = 0; first < in->times; first += JD_LANES) {
        const size_t count = in->times - first < JD_LANES ? in->times - first : JD_LANES;
        double current[JD_LANES] = {0}, source[JD_LANES] = {0};
        for (size_t i = 0; i < count; i++) {
            const double x = phase[first + i] / period;
            current[i] = fabs(x) < 1e15 ? x : 0;
            source[i] = (start + junction.drive.omega * (in->t[first + i] - in->t[0])) / JD_TWO_PI;
        }
        run->kernel->series(&cpr->current, JD_LANES, current, current);
        jd_drive_evaluate(run->kernel, junction.drive, source);
        for (size_t i = 0; i < count; i++)
            in->voltage[point * in->times + first + i] =
                junction.j_dc + source[i] - cpr->scale * current[i];
        if (!jd_run_spend(run, JD_LANES * (4 * JD_EVALUATION_WORK + (double)cpr->current.n)))
            return false;
    }
    return true;
}

/* A lane on the slow manifold has no voltage in its state. This computes those voltages from the
 * phases, for the times from the index from[i] on in lane i. */
static bool fill_slow_voltages(jd_lanes *lanes, const orbits *in, size_t first, size_t count,
                               const size_t *from, double period) {
    jd_lane_model *model = &lanes->model;
    model->used = count;
    for (size_t n = 0; model->any_slow && n < in->times; n++) {
        for (size_t i = 0; i < count; i++) {
            const double x = in->phase[(first + i) * in->times + n] / period;
            lanes->step.y[i] = fabs(x) < 1e15 ? x : 0;
            jd_lanes_set_drive(lanes, i, in->t[n] - in->t[0]);
        }
        model->system.derivative(&model->system, 0, lanes->step.y, lanes->step.k);
        for (size_t i = 0; i < count; i++)
            if (n >= from[i])
                in->voltage[(first + i) * in->times + n] = lanes->step.k[i] * period;
        const double work = 4 * (2 * JD_EVALUATION_WORK + (double)model->current.n);
        if (!jd_run_spend(lanes->run, JD_LANES * work))
            return false;
    }
    return true;
}

/* Follows up to JD_LANES points from `first` on. `waves` has room for the waveform of each. */
static bool follow(jd_run *run, jd_lanes *lanes, jd_cpr *cpr, jd_waveform *waves, const orbits *in,
                   size_t first) {
    const size_t count = in->n - first < JD_LANES ? in->n - first : JD_LANES;
    const double *t = in->t, span = t[in->times - 1] - t[0];
    const double period = JD_TWO_PI * jd_fraction_value(jd_cpr_turns(in->cpr->period));
    const bool capacitive = in->beta_c != NULL;
    size_t written[JD_LANES] = {0};
    size_t carried[JD_LANES] = {0}; /* how many voltages came from the lane's own state */
    const jdiode_waveform *waveform = in->drives.waveform;
    jd_drive drives[JD_LANES];
    if (!jd_lanes_start(lanes, run, in->cpr->harmonics, capacitive, waveform != NULL))
        return false;
    for (size_t i = 0; i < count; i++) {
        /* Neighbours with the same waveform share one copy of it. */
        waves += i > 0 &&
                 jd_waveform_row(waveform, first + i) != jd_waveform_row(waveform, first + i - 1);
        drives[i] = jd_drive_load(run, waves, &in->drives, first + i);
        if (!jd_cpr_load(run, cpr, in->cpr, jd_cpr_row(in->cpr, first + i)))
            return false;
        jd_junction junction = junction_of(in, first + i, cpr, drives[i]);
        const double largest = fabs(junction.j_dc) + jd_drive_size(junction.drive) +
                               fabs(junction.voltage) + cpr->scale * cpr->tail[0];
        const double tol = jd_max(INTEGRATION_SHARE * run->tol * cpr->scale,
                                  jd_max(RELATIVE_ROUNDING * largest, 1e-300));
        junction.lag_tol = MANIFOLD_FACTOR * tol;
        const double start = jd_optional(in->phase0, first + i);
        jd_lanes_load(lanes, i, &junction, tol, start, span);
        for (; written[i] < in->times && t[written[i]] == t[0]; written[i]++)
            in->phase[(first + i) * in->times + written[i]] = start;
        for (; junction.beta_c > 0 && carried[i] < written[i]; carried[i]++)
            in->voltage[(first + i) * in->times + carried[i]] = junction.voltage;
    }

    for (bool running = span > 0; running; jd_lanes_accept(lanes)) { /* each pass spends work */
        if (!jd_lanes_propose(lanes))
            return false;
        running = false;
        for (size_t i = 0; i < count; i++) {
            for (; written[i] < in->times && t[written[i]] - t[0] <= lanes->reached[i];
                 written[i]++) {
                const double x = jd_lanes_interpolate(lanes, i, 0, t[written[i]] - t[0]);
                in->phase[(first + i) * in->times + written[i]] = (lanes->turns[i] + x) * period;
                if (capacitive && lanes->model.slow[i] == 0) {
                    const double w = jd_lanes_interpolate(lanes, i, 1, t[written[i]] - t[0]);
                    in->voltage[(first + i) * in->times + carried[i]++] =
                        in->j_dc[first + i] + w * period;
                }
                if (!jd_run_spend(run, 4 * JD_EVALUATION_WORK))
                    return false;
            }
            running |= written[i] < in->times;
        }
    }
    if (capacitive)
        return fill_slow_voltages(lanes, in, first, count, carried, period);
    for (size_t i = 0; in->voltage && i < count; i++)
        if (!jd_cpr_load(run, cpr, in->cpr, jd_cpr_row(in->cpr, first + i)) ||
            !fill_voltages(run, in, first + i, cpr, drives[i]))
            return false;
    return true;
}

int jd_trajectory(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                  const double *j_dc, const double *j_ac, const double *omega, const double *phase0,
                  const double *drive_phase, const double *beta_c, const double *voltage0,
                  size_t times, const double *t, const jdiode_options *options, double *phase,
                  double *voltage) {
    const orbits in = {cpr,    n,        {j_ac, omega, waveform},
                       j_dc,   phase0,   drive_phase,
                       beta_c, voltage0, times,
                       t,      phase,    voltage};
    jd_run run;
    JD_CHECK(check(&run, &in, options));
    jd_lanes lanes = {0};
    jd_cpr loaded = {0};
    jd_waveform waves[JD_LANES] = {0};
    for (size_t first = 0; times && first < n && run.status == JDIODE_OK; first += JD_LANES) {
        run.limit = run.work + 1000 * JD_POINT_WORK;
        if (!follow(&run, &lanes, &loaded, waves, &in, first) && run.status == JDIODE_OK)
            run.status = JDIODE_OUT_OF_RANGE; /* the work ran out */
    }
    jd_buffer_free(&lanes.memory);
    jd_buffer_free(&loaded.memory);
    for (size_t i = 0; waveform && i < JD_LANES; i++)
        jd_waveform_free(waves + i);
    return run.status;
}

int jdiode_waveform_trajectory(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                               const double *j_dc, const double *j_ac, const double *omega,
                               const double *phase0, const double *drive_phase, size_t times,
                               const double *t, const jdiode_options *options, double *phase,
                               double *voltage) {
    return jd_trajectory(cpr, waveform, n, j_dc, j_ac, omega, phase0, drive_phase, NULL, NULL,
                         times, t, options, phase, voltage);
}

int jdiode_trajectory(const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
                      const double *omega, const double *phase0, const double *drive_phase,
                      size_t times, const double *t, const jdiode_options *options, double *phase,
                      double *voltage) {
    return jdiode_waveform_trajectory(cpr, NULL, n, j_dc, j_ac, omega, phase0, drive_phase, times,
                                      t, options, phase, voltage);
}
