/* Reads the grid from the interpolant of each step, so that it has no effect on the steps. */
#include "squid/loop_trajectory.h"

/* The share of tol for the error per unit time: that of api/trajectory.c, for the same reasons. */
static const double INTEGRATION_SHARE = 0.003;

/* The current in arm a at the start, where the whole current is `current`. */
static double first_current(const jd_loop_workspace *s, const jd_loop_start *start,
                            double current) {
    const jd_loop *loop = &s->loop;
    if (!isnan(start->circulating))
        return current / 2 + start->circulating;
    double x[2][JD_LANES] = {{start->phase + start->flux / 2}, {start->phase - start->flux / 2}};
    double a[JD_LANES], b[JD_LANES], slope[JD_LANES];
    jd_arm_evaluate(s->run.kernel, &loop->a, x[0], a, slope);
    jd_arm_evaluate(s->run.kernel, &loop->b, x[1], b, slope);
    return a[0] + loop->a.conductance * (current - a[0] - b[0]);
}

bool jd_loop_follow(jd_loop_workspace *s, jd_drive drive, double drive_phase, size_t n,
                    const jd_loop_start *starts, const jd_loop_record *record) {
    const jd_loop *loop = &s->loop;
    jd_flow *flow = &s->flow;
    const double period = JD_TWO_PI * jd_fraction_value(loop->turns), pace = loop->scale / period;
    const double g_a = loop->a.conductance, skew = (loop->b.conductance - g_a) / 2;
    double largest = 0, first[JD_LOOP_STATE], centre[JD_LANES];
    for (size_t i = 0; i < n; i++)
        largest = jd_max(largest, fabs(starts[i].bias));
    jd_flow_setup(flow, &s->run, loop, drive, largest, INTEGRATION_SHARE * s->run.tol, false);
    const double pushed = jd_drive_at(s->run.kernel, drive, drive_phase);
    for (size_t i = 0; i < JD_LANES; i++) {
        const jd_loop_start *start = starts + i % n;
        const double current = start->bias + pushed;
        const double gap =
            jd_loop_gap(loop, start->bias, current, first_current(s, start, current));
        const jd_frame frame = jd_loop_frame(loop, start->bias, start->flux, gap);
        jd_flow_set_lane(flow, i, &frame);
        /* The phase is the mean plus `skew` times x_a - x_b. */
        const double mean =
            start->phase - skew * (start->flux + loop->imbalance * start->bias + gap);
        flow->step.y[i] = first[i] = mean - jd_nearest(mean);
        flow->step.y[JD_LANES + i] = first[JD_LANES + i] = gap - (centre[i] = frame.centre);
    }
    jd_flow_start(flow, drive_phase);

    /* Even a grid without length takes a step, to read its start from. */
    const double *t = record->t, end = jd_max(pace * (t[record->times - 1] - t[0]), 1e-100);
    for (size_t k = 0; k < record->times; jd_flow_accept(flow)) { /* each pass spends work */
        if (!jd_flow_propose(flow, end))
            return false;
        for (; k < record->times && pace * (t[k] - t[0]) <= flow->reached; k++) {
            double y[JD_LOOP_STATE], rate[JD_LOOP_STATE];
            jd_flow_interpolate(flow, pace * (t[k] - t[0]), y, rate);
            const double now = flow->model.drive[0];
            for (size_t i = 0, at = k; i < n; i++, at += record->times) {
                const double gap = y[JD_LANES + i], bias = starts[i].bias;
                const double moved =
                    flow->turns[i] + (y[i] - first[i]) + skew * (gap - first[JD_LANES + i]);
                const double current_a =
                    g_a * bias + (loop->b.inductance * now - gap - centre[i]) / loop->inductance;
                record->phase[at] = t[k] > t[0] ? period * moved : 0;
                if (record->voltage)
                    record->voltage[at] = loop->scale * (rate[i] + skew * rate[JD_LANES + i]);
                if (record->circulating)
                    record->circulating[at] = loop->scale * (current_a - (bias + now) / 2);
            }
            if (!jd_run_spend(&s->run, 3 * flow->work))
                return false;
        }
    }
    return true;
}
