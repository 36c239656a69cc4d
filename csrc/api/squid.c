/* The solvers of jdiode.h for a SQUID with loop inductance. They check their arguments, convert to
 * and from the units of squid/loop.h, and hand the work to squid/. */
#include "model/check.h"
#include "squid/critical_state.h"
#include "squid/pattern.h"

#include <math.h>

static double scale_of(const jdiode_squid *squid, size_t i) {
    return jd_max(jd_cpr_scale(&squid->a, jd_cpr_row(&squid->a, i)),
                  jd_cpr_scale(&squid->b, jd_cpr_row(&squid->b, i)));
}

static int check_squid(jd_run *run, const jdiode_options *options, const jdiode_squid *squid,
                       size_t n) {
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
    return JDIODE_OK;
}

int jdiode_squid_critical_currents(const jdiode_squid *squid, size_t n,
                                   const jdiode_options *options, double *plus, double *minus) {
    jd_run run;
    JD_CHECK(check_squid(&run, options, squid, n));
    if (n && (!plus || !minus))
        return JDIODE_BAD_POINTER;
    jd_loop loop = {0};
    for (size_t i = 0; i < n && jd_loop_load(&run, &loop, squid, i); i++) {
        jd_critical_state up, down;
        const double flux = jd_loop_flux(&loop, squid, i);
        if (!jd_loop_critical_state(&run, &loop, flux, 1, &up) ||
            !jd_loop_critical_state(&run, &loop, flux, -1, &down)) {
            run.status = run.status == JDIODE_OK ? JDIODE_OUT_OF_RANGE : run.status;
            break;
        }
        plus[i] = loop.scale * up.bias;
        minus[i] = 0 - loop.scale * down.bias;
    }
    jd_loop_free(&loop);
    return run.status;
}

int jd_squid_pattern(const jdiode_squid *squid, const jdiode_options *options, double precision,
                     size_t room, jd_pattern_node *nodes, size_t *count) {
    jd_run run;
    JD_CHECK(check_squid(&run, options, squid, 1));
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
