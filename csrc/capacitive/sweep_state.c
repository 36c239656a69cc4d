/* Moves a sweep from point to point, and converts between the caller's units and the solvers'. */
#include "capacitive/sweep_state.h"

#include <math.h>
#include <string.h>

/* The least tolerances, relative to the largest current, of a result and of the integration. Asking
 * for less would chase rounding errors. They are chosen as about 50 and 10 times the machine
 * epsilon. */
static const double RELATIVE_ROUNDING = 1e-14, LANE_ROUNDING = 2e-15;
/* The share of tol that following the slow manifold may use up. More would let a larger beta avoid
 * the stiff equation, and leave less for the other errors. It is chosen by judgement;
 * test_a_small_capacitance_acts_in_first_order_under_drive checks the result. */
static const double MANIFOLD_SHARE = 0.4;
/* A rough guess at the cost of setting up a point. It only paces the checks for cancellation. */
static const double POINT_WORK = 1e4;

static void put(const jd_sweep *sweep, jd_voltage found) {
    const jd_paths *to = sweep->paths;
    jd_voltage_put(&(jd_voltage_arrays){to->voltage, to->error, to->p, to->q, to->converged},
                   sweep->point, found);
}

/* The drive of the present point, in the caller's units. */
static jd_drive drive_of(jd_run *run, jd_sweep *sweep) {
    const jd_drives drives = {sweep->paths->j_ac, sweep->paths->omega, sweep->paths->waveform};
    return jd_drive_load(run, &sweep->waveform, &drives, sweep->point);
}

bool jd_sweep_load(jd_run *run, jd_sweep *sweep) {
    const jd_paths *paths = sweep->paths;
    const size_t i = sweep->point;
    jd_washboard *washboard = &sweep->washboard;
    if (!jd_washboard_load(run, washboard, paths->cpr, jd_cpr_row(paths->cpr, i)))
        return false;
    const double scale = washboard->scale, turns = jd_fraction_value(washboard->turns);
    const jd_drive drive = drive_of(run, sweep);
    const double largest = jd_max(jd_max(fabs(paths->j_dc[i]), drive.omega), paths->noise[i]);
    if (jd_cpr_is_negligible(&washboard->cpr, scale, largest))
        return false;
    sweep->j_dc = paths->j_dc[i] / scale;
    sweep->drive = jd_drive_scaled(drive, scale, washboard->turns);
    sweep->beta = paths->beta_c[i] * scale / turns;
    sweep->noise = paths->noise[i] / scale / turns;
    sweep->duration = paths->duration[i] * scale / turns;
    sweep->tol =
        jd_max(run->tol, RELATIVE_ROUNDING * (fabs(sweep->j_dc) + jd_drive_size(sweep->drive)));
    return true;
}

/* Goes on to the next point that needs solving. The junction enters the present one with this
 * voltage, which is in the unit of the point `from`. The voltage itself is continuous, whatever
 * changes between two points. Points at which it is a plain resistor are answered on the way. */
static void enter(jd_run *run, jd_sweep *sweep, double voltage, size_t from) {
    const jd_paths *paths = sweep->paths;
    for (; sweep->point < sweep->end; from = sweep->point++) {
        const size_t i = sweep->point;
        if (jd_sweep_load(run, sweep)) {
            voltage *= paths->unit[from] / paths->unit[i];
            sweep->speed = voltage / sweep->washboard.scale / JD_TWO_PI;
            return;
        }
        if (run->status != JDIODE_OK)
            return;
        const double mean = paths->j_dc[i];
        put(sweep, (jd_voltage){mean, 0, {0, mean == 0 && paths->noise[i] == 0}, true});
        voltage =
            mean + jd_drive_filtered_at(drive_of(run, sweep), paths->beta_c[i], sweep->drive_phase);
    }
}

void jd_sweep_start(jd_run *run, jd_sweep *sweep, const jd_paths *paths, size_t path) {
    jd_washboard *washboard = &sweep->washboard;
    sweep->paths = paths;
    sweep->point = path * paths->length;
    sweep->end = sweep->point + paths->length;
    sweep->x = sweep->drive_phase = 0;
    memcpy(sweep->stream, paths->streams + 4 * path, sizeof sweep->stream);
    enter(run, sweep, 0, sweep->point);
    if (run->status == JDIODE_OK && sweep->point < sweep->end &&
        jd_washboard_find_extremes(run, washboard) && jd_washboard_tilt(run, washboard, 0))
        sweep->x = jd_washboard_ground(washboard);
}

void jd_sweep_finish_point(jd_run *run, jd_sweep *sweep, jd_voltage found) {
    const double unit = JD_TWO_PI * sweep->washboard.scale;
    const double omega = sweep->drive.omega > 0 ? sweep->paths->omega[sweep->point] : 0;
    put(sweep, jd_voltage_unscaled(found, unit, sweep->washboard.turns, omega));
    sweep->x -= jd_nearest(sweep->x);
    sweep->drive_phase -= jd_nearest(sweep->drive_phase);
    sweep->point++;
    if (jd_run_spend(run, POINT_WORK))
        enter(run, sweep, sweep->speed * unit, sweep->point - 1);
}

void jd_sweep_to_lane(const jd_sweep *sweep, jd_lanes *lanes, size_t lane, double bias, double tol,
                      double end) {
    const jd_junction junction = {.cpr = &sweep->washboard.cpr,
                                  .j_dc = bias,
                                  .drive = sweep->drive,
                                  .drive_phase = JD_TWO_PI * sweep->drive_phase,
                                  .beta_c = sweep->beta,
                                  .voltage = JD_TWO_PI * sweep->speed,
                                  .lag_tol = MANIFOLD_SHARE * sweep->tol,
                                  .means_only = true};
    const double largest =
        fabs(bias) + jd_drive_size(sweep->drive) + fabs(junction.voltage) + junction.cpr->tail[0];
    tol = jd_max(tol, LANE_ROUNDING * largest);
    jd_lanes_load(lanes, lane, &junction, tol, JD_TWO_PI * sweep->x, end);
    jd_lanes_skip_layer(lanes, lane);
}
