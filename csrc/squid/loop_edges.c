/* Each edge is kept in a bracket. Orbits at sixteen biases at once narrow it for as long as their
 * bounds tell the sides apart. Regula falsi on the least overshoot of the circle map, as
 * overdamped/periodic_orbit.h defines it, does the rest. */
#include "squid/loop_edges.h"

#include "base/root.h"
#include "overdamped/periodic_orbit.h"
#include "squid/running_orbit.h"

/* Of tol: for the error of orbits and maps, and for the width of the last bracket. */
static const double MAP_SHARE = 0.4, BRACKET_SHARE = 0.4;

/* Biases are multiplied by `side`, so that outward is upward for both edges. */
typedef struct edge {
    double side;
    double inner,
        outer;  /* the greatest known not to be beyond the step, and the least known to be */
    double gap; /* of an orbit nearby */
} edge;

typedef struct search {
    jd_loop_workspace *s;
    jd_driven_loop d;
    double flux;
    jd_fraction order;
    double accuracy, goal;
    edge both[2];
} search;

static bool is_found(const search *e, const edge *own) {
    return own->outer - own->inner <= e->goal;
}

static void narrow(edge *own, double bias, bool beyond) {
    const double at = own->side * bias;
    if (at > own->inner && at < own->outer)
        *(beyond ? &own->outer : &own->inner) = at;
}

/* One pass of orbits. Returns whether it has narrowed the bracket enough to try another. */
static bool narrow_by_orbits(search *e, edge *own, double patience) {
    const double width = own->outer - own->inner, order = jd_fraction_value(e->order);
    jd_loop_bounds points[JD_LANES];
    for (int i = 0; i < JD_LANES; i++) {
        const double bias = own->side * (own->inner + width * (i + 1) / (JD_LANES + 1));
        points[i] = (jd_loop_bounds){.bias = bias, .flux = e->flux, .gap = own->gap};
    }
    if (!jd_loop_bound(&e->d, JD_LANES, points, e->accuracy, patience))
        return false;
    for (const jd_loop_bounds *point = points; point < points + JD_LANES; point++)
        for (edge *either = e->both; either < e->both + 2; either++) {
            const bool low = either->side * (jd_fraction_value(point->low) - order) > 0;
            const bool high = either->side * (jd_fraction_value(point->high) - order) > 0;
            if (low == high)
                narrow(either, point->bias, low);
            if (either->side * point->bias <= either->outer &&
                either->side * point->bias >= either->inner)
                either->gap = point->gap;
        }
    return own->outer - own->inner < width / 4;
}

/* The least overshoot at a bias, or NaN if that is out of reach. */
static double overshoot(search *e, const edge *own, double at, bool warm) {
    jd_loop_workspace *s = e->s;
    const jd_loop_bounds point = {.bias = own->side * at, .flux = e->flux, .gap = own->gap};
    const jd_fraction in_beats = jd_fraction_reduced(e->order.p * e->d.periods, e->order.q);
    if (!jd_circle_map_make(&s->circle, &e->d, &point, e->accuracy, warm))
        return NAN;
    return jd_least_overshoot(&s->circle.map, &s->run, in_beats, own->side);
}

/* Closes the bracket as far as it can, and returns the best estimate of the edge. */
static double close_in(search *e, edge *own) {
    jd_root b = {.at = {own->inner, own->outer}};
    for (int end = 1; end >= 0 && !is_found(e, own); end--) {
        b.value[end] = overshoot(e, own, b.at[end], end == 0);
        if (isnan(b.value[end]))
            return (own->inner + own->outer) / 2;
        if ((b.value[end] > 0) == end)
            continue;
        /* Orbits and the circle may disagree only about a bias within their errors of the edge. */
        const double further = overshoot(e, own, b.at[end] + (end ? 2 : -2) * e->goal, true);
        if (!isnan(further) && (further > 0) == end)
            own->inner = own->outer = b.at[end];
        return (own->inner + own->outer) / 2;
    }
    while (!is_found(e, own)) { /* each pass spends work */
        const double at = jd_root_next(&b, 0.45 * e->goal), value = overshoot(e, own, at, true);
        if (isnan(value))
            break;
        jd_root_update(&b, at, value);
        own->inner = b.at[0];
        own->outer = b.at[1];
    }
    return b.trials ? jd_root_secant(&b) : (own->inner + own->outer) / 2;
}

static double find_edge(search *e, edge *own) {
    jd_run *run = &e->s->run;
    double estimate = (own->inner + own->outer) / 2;
    jd_run_new_point(run);
    /* A circle that is out of reach is mostly so well inside a step, where longer orbits succeed.
     */
    for (double patience = 1; !is_found(e, own) && jd_run_spend(run, 0); patience *= 8) {
        while (!is_found(e, own) && narrow_by_orbits(e, own, patience))
            continue;
        estimate = close_in(e, own);
    }
    return estimate;
}

static jd_edges undriven_edges(jd_loop_workspace *s, double flux, double voltage, double tol) {
    const jd_loop *loop = &s->loop;
    double at[2];
    for (int i = 0; i < 2; i++) {
        jd_critical_state critical;
        jd_run_new_point(&s->run);
        if (voltage != 0 && i == 1)
            at[1] = at[0];
        else if (!jd_loop_critical_state(&s->run, loop, flux,
                                         voltage > 0 || (voltage == 0 && i) ? 1 : -1, &critical))
            at[i] = NAN;
        else
            at[i] = voltage == 0 ? critical.bias
                                 : jd_running_bias(&s->run, loop, flux, &critical, voltage,
                                                   jd_loop_accuracy(loop, tol));
    }
    return isnan(at[0] + at[1]) ? (jd_edges){voltage, voltage, false}
                                : (jd_edges){at[0], at[1], true};
}

jd_edges jd_loop_edges(jd_loop_workspace *s, jd_drive drive, double flux, jd_fraction order) {
    const jd_loop *loop = &s->loop;
    const double voltage = drive.omega * jd_fraction_value(order);
    const double tol = jd_drive_tolerance(drive, voltage, s->run.tol);
    if (!jd_drive_is_on(drive))
        return undriven_edges(s, flux, voltage, tol);
    const double least = voltage + loop->a.least + loop->b.least;
    const double greatest = voltage + loop->a.greatest + loop->b.greatest;
    search e = {.s = s,
                .flux = flux,
                .order = order,
                .accuracy = MAP_SHARE * jd_loop_accuracy(loop, tol),
                .goal = BRACKET_SHARE * tol,
                .both = {{-1, -greatest, -least, 0}, {1, least, greatest, 0}}};
    double at[2];
    for (int i = 0; i < 2; i++) {
        edge *own = e.both + i;
        e.d = jd_driven_loop_of(&s->run, loop, &s->flow, drive, order.p ? voltage : own->side);
        at[i] = own->side * find_edge(&e, own);
        /* What is beyond the lower edge is short of the upper one. */
        if (i == 0)
            narrow(e.both + 1, -own->outer, false);
    }
    if (at[1] - at[0] <= e.goal)
        at[0] = at[1] = (at[0] + at[1]) / 2;
    return (jd_edges){at[0], at[1], is_found(&e, e.both) && is_found(&e, e.both + 1)};
}
