/* Picks the method for each point. Without drive it is at rest or on the running orbit. With drive,
 * a few orbits show that most points are locked, and the others get the rotation number of the map
 * on their invariant circle. */
#include "squid/loop_voltage.h"

#include "overdamped/rotation_number.h"
#include "squid/running_orbit.h"

/* As in overdamped/mean_voltage.c: of tol, the error that is reported for the method, and that
 * which is allowed to the bracket on the rotation number. */
static const double METHOD_SHARE = 0.5, BRACKET_SHARE = 0.2;
/* What is left when the effort runs out: v is within the junctions' currents of the bias, and
 * within any bounds. */
static jd_voltage best_guess(const jd_loop *loop, const jd_loop_bounds *point, double omega) {
    double low = point->bias - loop->a.greatest - loop->b.greatest;
    double high = point->bias - loop->a.least - loop->b.least;
    if (point->low.q && point->high.q) {
        low = jd_max(low, omega * jd_fraction_value(point->low));
        high = jd_min(high, omega * jd_fraction_value(point->high));
    }
    return (jd_voltage){(low + high) / 2, (high - low) / 2, {0, 0}, false};
}

static void undriven(jd_loop_workspace *s, size_t n, const jd_loop_bounds *points,
                     jd_voltage *voltages) {
    jd_critical_state critical[2] = {0}; /* of the last flux, where side is not 0 */
    for (size_t i = 0; i < n; i++) {
        const double bias = points[i].bias, flux = points[i].flux;
        const double tol = jd_drive_tolerance(jd_drive_cosine(0, 0), bias, s->run.tol);
        jd_critical_state *own = critical + (bias > 0);
        if (i > 0 && flux != points[i - 1].flux)
            critical[0].side = critical[1].side = 0;
        jd_run_new_point(&s->run);
        voltages[i] = best_guess(&s->loop, points + i, 0);
        /* The energy has a minimum, so there is always a static state at zero bias. */
        if (bias != 0 && own->side == 0 &&
            !jd_loop_critical_state(&s->run, &s->loop, flux, bias > 0 ? 1 : -1, own))
            continue;
        if (bias == 0 || own->side * (bias - own->bias) <= 0) {
            voltages[i] = (jd_voltage){0, 0, {0, 1}, true};
            continue;
        }
        const double value =
            jd_running_voltage(&s->run, &s->loop, flux, own, bias, jd_loop_accuracy(&s->loop, tol));
        if (!isnan(value))
            voltages[i] = (jd_voltage){value, METHOD_SHARE * tol, {0, 0}, true};
    }
}

/* The last resort, for a circle with too fine a structure: ever longer orbits just below and just
 * above the bias. Any voltage between an upper bound from the first and a lower bound from the
 * second keeps the promise. After n beats these are about 1 / n^2 apart, and they cross sooner
 * where the curve is steep, as it is where the circle fails. */
static jd_voltage by_orbits(jd_loop_workspace *s, const jd_driven_loop *d, jd_loop_bounds point,
                            double tol) {
    jd_loop_bounds pair[2] = {point, point};
    pair[0].bias -= tol / 2;
    pair[1].bias += tol / 2;
    pair[0].low.q = pair[1].high.q = 0;
    jd_run_new_point(&s->run);
    for (double patience = 16;; patience *= 4) { /* each pass spends work */
        const bool going = jd_loop_bound(d, 2, pair, jd_loop_accuracy(&s->loop, tol) / 2, patience);
        for (int i = 0; i < 2; i++)
            if (jd_loop_bounds_meet(pair + i))
                return jd_voltage_on_step(d->drive.omega, pair[i].low);
        point.low = pair[1].low;
        point.high = pair[0].high;
        jd_voltage found = best_guess(&s->loop, &point, d->drive.omega);
        found.converged = found.error <= METHOD_SHARE * tol;
        found.error = jd_max(found.error, METHOD_SHARE * tol);
        if (found.converged || !going)
            return found;
    }
}

static jd_voltage by_circle(jd_loop_workspace *s, const jd_driven_loop *d,
                            const jd_loop_bounds *point, double tol) {
    jd_run_new_point(&s->run);
    if (!jd_circle_map_make(&s->circle, d, point, jd_loop_accuracy(&s->loop, tol), false))
        return (jd_voltage){.converged = false};
    const jd_rotation found =
        jd_rotation_find(&s->run, &s->circle.map, BRACKET_SHARE * tol * d->beat, 0);
    if (found.locked)
        return jd_voltage_on_step(d->drive.omega,
                                  jd_fraction_reduced(found.near.p, found.near.q * d->periods));
    const double error = found.error / d->beat + METHOD_SHARE * tol;
    return (jd_voltage){
        (jd_fraction_value(found.near) + found.offset) / d->beat, error, {0, 0}, error <= tol};
}

static jd_voltage driven(jd_loop_workspace *s, const jd_driven_loop *d,
                         const jd_loop_bounds *point) {
    if (jd_loop_bounds_meet(point))
        return jd_voltage_on_step(d->drive.omega, point->low);
    const double tol = jd_drive_tolerance(d->drive, point->bias, s->run.tol);
    const jd_voltage bounded = best_guess(&s->loop, point, d->drive.omega);
    if (bounded.error <= BRACKET_SHARE * tol)
        return (jd_voltage){bounded.value, bounded.error + METHOD_SHARE * tol, {0, 0}, true};
    /* The orbits so far are an independent check on the circle. */
    const jd_voltage found = by_circle(s, d, point, tol);
    if (found.converged && fabs(found.value - bounded.value) <= bounded.error + tol)
        return found;
    return by_orbits(s, d, *point, tol);
}

void jd_loop_voltages(jd_loop_workspace *s, jd_drive drive, size_t n, const double *bias,
                      const double *flux, jd_voltage *voltages) {
    jd_loop_bounds *points = jd_buffer_hold(&s->run, &s->bounds, n * sizeof *points);
    if (!points)
        return;
    double least = INFINITY;
    for (size_t i = 0; i < n; i++) {
        points[i] = (jd_loop_bounds){.bias = bias[i], .flux = flux[i]};
        least = jd_min(least, fabs(bias[i]));
    }
    if (!jd_drive_is_on(drive)) {
        undriven(s, n, points, voltages);
        return;
    }
    jd_driven_loop d = jd_driven_loop_of(&s->run, &s->loop, &s->flow, drive, bias[n / 2]);
    jd_loop_screen(&d, n, points,
                   jd_loop_accuracy(&s->loop, jd_drive_tolerance(drive, least, s->run.tol)));
    for (size_t i = 0; i < n && s->run.status == JDIODE_OK; i++) {
        d = jd_driven_loop_of(&s->run, &s->loop, &s->flow, drive, bias[i]);
        voltages[i] = driven(s, &d, points + i);
    }
}
