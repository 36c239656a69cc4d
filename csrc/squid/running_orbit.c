/* The periodic orbit by shooting, with the mean phase X as the clock.
 *
 * Beyond the critical current, both phases move forward from the critical state, and by the order
 * of states they then do so for ever. So the speed F = dX/dt has one sign, and the gap s obeys
 *
 *     F(X, s) ds/dX = G(X, s),    where G = ds/dt,    and the period is the integral of dX / F.
 *
 * That is stiff at a small inductance, and in the bottleneck just above the critical current. It is
 * solved piece by piece by Chebyshev collocation and Newton's method, which minds neither. */
#include "squid/running_orbit.h"

#include "base/root.h"

#include <string.h>

enum { LAST = JD_LANES - 1, MOST_ITERATIONS = 7, MOST_TURNS = 200 };
/* Of tol, for the estimated errors. Near the critical current they are also kept to the second
 * number's share of the distance from it, so that a small voltage has some correct digits. */
static const double TOL_SHARE = 0.05, DISTANCE_SHARE = 1e-5;
/* The rounding of a current, relative to the largest; and the least distance from the critical
 * current, in such roundings. Within it the voltage is taken to rise as a square root. */
static const double ROUNDING = 1e-14, NEAREST = 60;
/* The last two Chebyshev terms overstate the error of an integral, and of a piece's end, by more
 * than these factors. scripts/cross_check_squid.py checks the result. */
static const double TIME_TAIL = 0.02, GAP_TAIL = 0.05;
/* The accuracy of a turn that only serves to find the start of the next, and the longest piece.
 * They affect only speed. */
static const double ROUGH_TOL = 1e-5, WIDEST = 0.5;

typedef struct orbit {
    jd_run *run;
    const jd_loop *loop;
    jd_frame frame;
    double side, tol;
    double width; /* of the next piece */
} orbit;

/* A point of an orbit, with its derivatives by the gap at the orbit's start. */
typedef struct point {
    double mean, gap, time;
    double gap_gain, time_gain;
    double slope; /* ds/dX, as a guess for the next piece */
} point;

/* The equation at the nodes of a piece. */
typedef struct field {
    double speed[JD_LANES], rate[JD_LANES];
    double speed_gain[JD_LANES], rate_gain[JD_LANES]; /* their derivatives by the gap */
} field;

static bool evaluate(const orbit *o, const double *mean, const double *gap, field *f) {
    const jd_loop *loop = o->loop;
    const double g_a = loop->a.conductance, g_b = loop->b.conductance;
    double x[2][JD_LANES], current[2][JD_LANES], slope[2][JD_LANES];
    for (int i = 0; i < JD_LANES; i++) {
        x[0][i] = mean[i] + g_b * gap[i] + o->frame.offset[0];
        x[1][i] = mean[i] - g_a * gap[i] + o->frame.offset[1];
    }
    const double work = jd_arm_evaluate(o->run->kernel, &loop->a, x[0], current[0], slope[0]) +
                        jd_arm_evaluate(o->run->kernel, &loop->b, x[1], current[1], slope[1]);
    const double per_a = 1 / g_a, per_b = 1 / g_b, relaxation = loop->relaxation;
    for (int i = 0; i < JD_LANES; i++) {
        f->speed[i] = o->frame.bias - current[0][i] - current[1][i];
        f->rate[i] =
            o->frame.lean - relaxation * gap[i] + per_b * current[1][i] - per_a * current[0][i];
        f->speed_gain[i] = g_a * slope[1][i] - g_b * slope[0][i];
        f->rate_gain[i] = -relaxation - g_a * per_b * slope[1][i] - g_b * per_a * slope[0][i];
    }
    return jd_run_spend(o->run, 4 * work); /* with the linear system that follows */
}

/* Solves a piece from `from`, and returns its error over what is allowed: infinite if Newton's
 * method fails. */
static double solve_piece(const orbit *o, const point *from, double span, point *to) {
    const jd_kernel *kernel = o->run->kernel;
    const jd_loop *loop = o->loop;
    const jd_collocation *tables = &loop->tables;
    const double bend =
        loop->a.bound[2] * loop->b.conductance + loop->b.bound[2] * loop->a.conductance;
    double mean[JD_LANES], gap[JD_LANES], moved[JD_LANES], rise[JD_LANES];
    double columns[JD_LANES + 2][JD_LANES], *change = columns[JD_LANES], *gain = change + JD_LANES;
    field f;
    jd_chebyshev_nodes(&tables->chebyshev, from->mean, span, mean);
    for (int i = 0; i < JD_LANES; i++)
        moved[i] = from->slope * (mean[i] - from->mean);
    for (int iteration = 0;; iteration++) {
        for (int i = 0; i < JD_LANES; i++)
            gap[i] = from->gap + moved[i];
        if (iteration == MOST_ITERATIONS || !evaluate(o, mean, gap, &f))
            return INFINITY;
        kernel->combine(JD_LANES, JD_LANES, moved, tables->derivative[0], rise);
        for (int k = 0; k < JD_LANES; k++) {
            for (int i = 0; i < JD_LANES; i++)
                columns[k][i] = f.speed[i] * tables->derivative[k][i];
            columns[k][k] += f.speed_gain[k] * rise[k] - span * f.rate_gain[k];
            columns[k][0] = gain[k] = k == 0;
            change[k] = k ? span * f.rate[k] - f.speed[k] * rise[k] : 0;
        }
        kernel->solve(2, columns[0]);
        const double square = kernel->largest_square(JD_LANES, change);
        for (int i = 0; i < JD_LANES; i++)
            moved[i] += change[i];
        if (bend * square <= o->tol)
            break;
        if (!(square < 0.1))
            return INFINITY;
    }

    double slowness[JD_LANES], square[JD_LANES], delay[JD_LANES], terms[JD_LANES];
    bool forward = true;
    for (int i = 0; i < JD_LANES; i++) {
        slowness[i] = o->side / (f.speed[i] + f.speed_gain[i] * change[i]);
        square[i] = slowness[i] * slowness[i];
        delay[i] = -square[i] * f.speed_gain[i] * gain[i];
        forward &= slowness[i] > 0;
    }
    if (!forward)
        return INFINITY;
    const jd_chebyshev *chebyshev = &tables->chebyshev;
    const double time = fabs(span) * jd_chebyshev_mean(chebyshev, slowness);
    *to = (point){mean[LAST],
                  from->gap + moved[LAST],
                  from->time + time,
                  from->gap_gain * gain[LAST],
                  from->time_gain + from->gap_gain * span * jd_chebyshev_mean(chebyshev, delay),
                  (moved[LAST] - moved[LAST - 2]) / (mean[LAST] - mean[LAST - 2])};
    /* A change of the bias changes 1 / F by 1 / F^2 times as much. An error in the gap acts as a
     * current through the junctions' slopes, and again if it is handed on to the next piece. */
    const double of_time = TIME_TAIL * jd_chebyshev_fit(chebyshev, kernel, slowness, terms) /
                           jd_chebyshev_mean(chebyshev, square);
    const double missing = jd_chebyshev_fit(chebyshev, kernel, moved, terms);
    const double of_gap = GAP_TAIL * jd_max(missing - ROUNDING * (fabs(to->gap) + 0.1), 0) *
                          loop->gap_weight * jd_max(loop->relaxation, 1 / time);
    return jd_max(of_time, of_gap) / o->tol;
}

/* Follows an orbit for one turn, or only until its start matters less than `forgotten`. False if it
 * stops or turns back, as one that starts far from the periodic orbit may. */
static bool follow(orbit *o, point *at, double forgotten) {
    const double end = at->mean + o->side;
    *at = (point){at->mean, at->gap, 0, 1, 0, at->slope};
    for (bool last = false; !last && fabs(at->gap_gain) >= forgotten;) { /* each pass spends work */
        const double left = o->side * (end - at->mean);
        const double width = o->width >= left ? left : jd_min(o->width, left / 2);
        point next;
        const double excess = solve_piece(o, at, o->side * width, &next);
        if (!jd_run_spend(o->run, 0) || (!(excess <= 1) && width < 1e-14))
            return false;
        /* The error grows as about the twelfth power of the width. */
        const double factor = jd_min(jd_max(0.8 * pow(excess + 1e-30, -1.0 / 12), 0.3), 2.5);
        if (!(excess <= 1) || 2 * o->width <= left)
            o->width = jd_min(width * factor, WIDEST);
        if (excess <= 1) {
            *at = next;
            last = width == left;
        }
    }
    return true;
}

/* The time of a turn that ends at the gap where it starts. That gap is the only root of their
 * difference, and is found by Newton's method within a bracket. */
static double period_of(orbit *o, point start, double tol) {
    const jd_loop *loop = o->loop;
    const double reach = loop->inductance * (loop->a.bound[0] + loop->b.bound[0]) + 1;
    double low = -reach - o->frame.centre, high = reach - o->frame.centre;
    double safe = start.gap, before = INFINITY;
    o->tol = jd_max(tol, jd_min(ROUGH_TOL, tol * ROUGH_TOL / 1e-9));
    for (int turn = 0; turn < MOST_TURNS; turn++) {
        point end = start;
        o->width = jd_max(o->width, 0.1);
        if (!follow(o, &end, turn ? 0 : ROUGH_TOL)) {
            if (start.gap == safe || !jd_run_spend(o->run, 0))
                break;
            start.gap = fabs(start.gap - safe) > 1e-3 ? (start.gap + safe) / 2 : safe;
            continue;
        }
        if (turn == 0 && fabs(end.gap_gain) < ROUGH_TOL) {
            start = end;
            safe = end.gap;
            o->tol = tol;
            continue;
        }
        /* The difference stands for a current, most of whose effect the derivative removes. */
        const double miss = end.gap - start.gap, step = miss / (1 - end.gap_gain);
        const double current = loop->gap_weight * fabs(miss) / end.time;
        const bool rounded = fabs(miss) <= ROUNDING * (fabs(end.gap) + 0.1);
        if (o->tol == tol && (rounded || current * jd_min(loop->steepness * fabs(step), 1) <= tol))
            return end.time + (fabs(step) < 1e-3 ? step * end.time_gain : 0);
        if (current > 10 * o->tol)
            *(miss > 0 ? &low : &high) = start.gap;
        if (current * fabs(step) < o->tol)
            o->tol = tol;
        const double next = start.gap + step;
        const bool newton = next > low && next < high && fabs(step) < 0.7 * before;
        before = newton ? fabs(step) : INFINITY;
        start.gap = newton ? next : (low + high) / 2;
        start.slope = end.slope;
        safe = end.gap;
    }
    return NAN;
}

double jd_running_voltage(jd_run *run, const jd_loop *loop, double flux,
                          const jd_critical_state *critical, double bias, double tol) {
    const double side = critical->side, distance = side * (bias - critical->bias);
    const double rounding = ROUNDING * (fabs(bias) / 10 + loop->a.bound[0] + loop->b.bound[0]);
    const double used = jd_max(distance, NEAREST * rounding);
    bias = used > distance ? critical->bias + side * used : bias;
    const double gap = jd_loop_gap(loop, bias, critical->bias, critical->current_a);
    orbit o = {run, loop, jd_loop_frame(loop, bias, flux, gap), side, 0, 0};
    const double mean = loop->a.conductance * critical->x_a + loop->b.conductance * critical->x_b;
    const point start = {.mean = mean - jd_nearest(mean), .gap = gap - o.frame.centre};
    const double accuracy = jd_max(jd_min(TOL_SHARE * tol, DISTANCE_SHARE * used), rounding);
    return side * sqrt(distance / used) / period_of(&o, start, accuracy);
}

/* The square of the voltage is nearly linear in the bias near the critical current. */
double jd_running_bias(jd_run *run, const jd_loop *loop, double flux,
                       const jd_critical_state *critical, double voltage, double tol) {
    const double side = critical->side, square = voltage * voltage;
    const double beyond = fabs(voltage) + loop->a.bound[0] + loop->b.bound[0];
    tol = jd_max(tol, ROUNDING * beyond / 2);
    jd_root b = {.at = {side * critical->bias, beyond}, .value = {-square, 0}};
    for (double at = beyond; jd_root_width(&b) > tol / 4; at = jd_root_next(&b, tol / 10)) {
        const double found = jd_running_voltage(run, loop, flux, critical, side * at, tol / 4);
        if (isnan(found))
            return NAN;
        jd_root_update(&b, at, found * found - square);
    }
    return side * (b.at[0] + b.at[1]) / 2;
}
