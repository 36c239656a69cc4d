/* Bad arguments, cancellation and lack of memory, for every solver. */
#include "harness.h"
#include "jdiode_table.h"

#include <string.h>

enum { CRITICAL = 1, VOLTAGE = 2, EDGES = 4, TRAJECTORY = 8, ALL = 15 };
#define UNTOUCHED 123.0

/* Two points. The tests spoil the second, so that a late check would leave the first written. */
typedef struct call {
    jdiode_cpr cpr;
    jdiode_options options;
    size_t n;
    double j_dc[2], j_ac[2], omega[2], phase0[2], t[2];
    int64_t p[2], q[2];
    double first[4], second[4];
} call;

static call good(void) {
    return (call){.cpr = diode,
                  .options = *options,
                  .n = 2,
                  .j_dc = {2.979, 2.979},
                  .j_ac = {0, 0.545},
                  .omega = {1, 1},
                  .t = {0, 1},
                  .p = {1, 1},
                  .q = {1, 1},
                  .first = {UNTOUCHED},
                  .second = {UNTOUCHED}};
}

/* Through the table, which is thereby tested too. */
static int solve(int solver, call *c) {
    const jdiode_table *table = jdiode_get_table();
    switch (solver) {
    case CRITICAL:
        return table->critical_currents(&c->cpr, c->n, c->j_ac, c->omega, &c->options, c->first,
                                        c->second, NULL);
    case VOLTAGE:
        return table->mean_voltage(&c->cpr, c->n, c->j_dc, c->j_ac, c->omega, &c->options, c->first,
                                   c->second, NULL, NULL, NULL);
    case EDGES:
        return table->step_edges(&c->cpr, c->n, c->p, c->q, c->j_ac, c->omega, &c->options,
                                 c->first, c->second, NULL);
    default:
        return table->trajectory(&c->cpr, c->n, c->j_dc, c->j_ac, c->omega, c->phase0, NULL, 2,
                                 c->t, &c->options, c->first, c->second);
    }
}

static void check_unwritten(int solvers, call c, int status, const char *change, int line) {
    for (int solver = 1; solver < ALL; solver *= 2)
        if (solver & solvers) {
            check_close(solve(solver, &c), status, 0, change, __FILE__, line);
            check_that(c.first[0] == UNTOUCHED && c.second[0] == UNTOUCHED, change, __FILE__, line);
        }
}

/* After `change` to a good call, the solvers return `status` and write nothing. */
#define REFUSED(solvers, change, status)                                                           \
    do {                                                                                           \
        call c = good();                                                                           \
        c.change;                                                                                  \
        check_unwritten(solvers, c, status, #change, __LINE__);                                    \
    } while (0)

static void bad_values_are_refused(void) {
    const double infinite[] = {1, INFINITY};
    const size_t rows[] = {0, 1};
    REFUSED(ALL, n = 0, JDIODE_OK);
    REFUSED(ALL, cpr.amplitudes = NULL, JDIODE_BAD_POINTER);
    REFUSED(ALL, cpr.harmonics = 0, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.harmonics = JDIODE_MAX_HARMONICS + 1, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.rows = SIZE_MAX, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.row = rows, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.period = 1, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.period = -2 * PI, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.period = NAN, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.period = 1e300, JDIODE_BAD_CPR);
    REFUSED(ALL, cpr.amplitudes = infinite, JDIODE_NOT_FINITE);
    REFUSED(ALL, cpr.phases = infinite, JDIODE_NOT_FINITE);
    REFUSED(VOLTAGE | TRAJECTORY, j_dc[1] = NAN, JDIODE_NOT_FINITE);
    REFUSED(ALL, j_ac[1] = -INFINITY, JDIODE_NOT_FINITE);
    REFUSED(ALL, omega[1] = NAN, JDIODE_NOT_FINITE);
    REFUSED(TRAJECTORY, phase0[1] = NAN, JDIODE_NOT_FINITE);
    REFUSED(TRAJECTORY, t[1] = INFINITY, JDIODE_NOT_FINITE);
    REFUSED(ALL, omega[1] = 0, JDIODE_BAD_OMEGA);
    REFUSED(ALL, omega[1] = -1, JDIODE_BAD_OMEGA);
    REFUSED(EDGES, omega[0] = 0, JDIODE_BAD_OMEGA);
    REFUSED(ALL, options.tol = 1e-12, JDIODE_BAD_TOL);
    REFUSED(ALL, options.tol = 1e-2, JDIODE_BAD_TOL);
    REFUSED(ALL, options.tol = NAN, JDIODE_BAD_TOL);
    REFUSED(EDGES, q[1] = 0, JDIODE_BAD_ORDER);
    REFUSED(EDGES, q[1] = JDIODE_MAX_DENOMINATOR + 1, JDIODE_BAD_ORDER);
    REFUSED(EDGES, p[1] = INT64_MIN, JDIODE_BAD_ORDER);
    REFUSED(TRAJECTORY, t[1] = -1, JDIODE_BAD_TIMES);
    REFUSED(ALL, options.simd = -1, JDIODE_BAD_SIMD);
    REFUSED(ALL, j_ac[1] = 1e300, JDIODE_OUT_OF_RANGE);
    REFUSED(ALL - TRAJECTORY, omega[1] = 1e-5, JDIODE_OUT_OF_RANGE);
    REFUSED(TRAJECTORY, t[1] = 1e9, JDIODE_OUT_OF_RANGE);
    for (int simd = JDIODE_SIMD_PORTABLE; simd <= JDIODE_SIMD_NEON + 1; simd++)
        if (!jdiode_get_table()->simd_available(simd))
            REFUSED(ALL, options.simd = simd, JDIODE_BAD_SIMD);
}

static void missing_pointers_are_refused(void) {
    const double x = 1;
    const int64_t one = 1;
    double a, b;
    const int statuses[] = {
        jdiode_critical_currents(NULL, 1, NULL, NULL, NULL, &a, &b, NULL),
        jdiode_critical_currents(&sine, 1, &x, NULL, NULL, &a, &b, NULL),
        jdiode_critical_currents(&sine, 1, NULL, NULL, NULL, &a, NULL, NULL),
        jdiode_mean_voltage(&sine, 1, NULL, NULL, NULL, NULL, &a, NULL, NULL, NULL, NULL),
        jdiode_mean_voltage(&sine, 1, &x, &x, NULL, NULL, &a, NULL, NULL, NULL, NULL),
        jdiode_mean_voltage(&sine, 1, &x, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
        jdiode_step_edges(&sine, 1, NULL, &one, &x, &x, NULL, &a, &b, NULL),
        jdiode_step_edges(&sine, 1, &one, NULL, &x, &x, NULL, &a, &b, NULL),
        jdiode_step_edges(&sine, 1, &one, &one, &x, NULL, NULL, &a, &b, NULL),
        jdiode_step_edges(&sine, 1, &one, &one, &x, &x, NULL, NULL, &b, NULL),
        jdiode_trajectory(&sine, 1, NULL, NULL, NULL, NULL, NULL, 1, &x, NULL, &a, NULL),
        jdiode_trajectory(&sine, 1, &x, NULL, NULL, NULL, NULL, 1, NULL, NULL, &a, NULL),
        jdiode_trajectory(&sine, 1, &x, NULL, NULL, NULL, NULL, 1, &x, NULL, NULL, &b),
    };
    for (size_t i = 0; i < LENGTH(statuses); i++)
        STATUS(statuses[i], JDIODE_BAD_POINTER);
}

static void null_options_choose_a_kernel_that_runs(void) {
    const double j = 1.25;
    double v = NAN;
    STATUS(jdiode_mean_voltage(&sine, 1, &j, NULL, NULL, NULL, &v, NULL, NULL, NULL, NULL),
           JDIODE_OK);
    CLOSE(v, 0.75, TOL);
}

static void every_status_has_its_own_message(void) {
    for (int status = JDIODE_OK; status <= JDIODE_BAD_NOISE; status++)
        for (int other = -1; other < status; other++)
            CHECK(strcmp(jdiode_get_table()->status_message(status), jdiode_status_message(other)));
}

static void a_point_beyond_all_effort_is_marked_and_bounded(void) {
    const int64_t p[] = {0, 1}, q[] = {1, 101};
    const double j_ac[] = {0, 300}, omega[] = {1, 1e-4}, peak = 1 / (1 - SKEW * SKEW);
    double lower[2], upper[2];
    uint8_t converged[2];
    STATUS(jdiode_step_edges(&skewed, 2, p, q, j_ac, omega, options, lower, upper, converged),
           JDIODE_UNCONVERGED);
    CHECK(converged[0] == 1 && converged[1] == 0);
    CLOSE(upper[0], peak, TOL);
    CLOSE(upper[1], 0, peak);
}

static int count_and_cancel(void *polls) { return ++*(int *)polls; }

static void long_calls_can_be_cancelled(void) {
    for (int solver = 1; solver < ALL; solver *= 2) {
        int polls = 0;
        call c = good();
        c.cpr = skewed;
        c.j_ac[1] = 4;
        c.omega[1] = 2e-4;
        c.t[1] = 1e6;
        c.options.cancelled = count_and_cancel;
        c.options.context = &polls;
        STATUS(solve(solver, &c), JDIODE_CANCELLED);
        CHECK(polls == 1);
    }
}

#ifdef WRAPPED_MALLOC
/* The linker sends the core's calls of malloc here. */
void *__real_malloc(size_t size);
static int until_failure;
void *__wrap_malloc(size_t size) {
    return until_failure && --until_failure == 0 ? NULL : __real_malloc(size);
}

static void each_allocation_may_fail(void) {
    for (int solver = 1; solver < ALL; solver *= 2)
        for (int failing = 1;; failing++) {
            call c = good();
            until_failure = failing;
            const int status = solve(solver, &c);
            const bool reached = until_failure == 0;
            until_failure = 0;
            STATUS(status, reached ? JDIODE_NO_MEMORY : JDIODE_OK);
            if (!reached) {
                CHECK(failing > 1);
                break;
            }
        }
}

/* A curve through zero bias is folded, and a loop has a workspace of its own. */
static void each_allocation_of_a_folded_curve_and_of_a_loop_may_fail(void) {
    const double j[] = {-2.7, 2.9}, one[] = {1, 1};
    const jdiode_squid squid = {sine, diode, NULL, (double[]){0.1, 0.1}, NULL, NULL};
    for (int loop = 0; loop < 2; loop++) {
        bool reached = true;
        for (int failing = 1; reached; failing++) {
            double v[2];
            until_failure = failing;
            const int status = loop ? jdiode_squid_mean_voltage(&squid, NULL, 2, j, one, one,
                                                                options, v, NULL, NULL, NULL, NULL)
                                    : jdiode_mean_voltage(&skewed, 2, j, one, one, options, v, NULL,
                                                          NULL, NULL, NULL);
            reached = until_failure == 0;
            until_failure = 0;
            STATUS(status, reached ? JDIODE_NO_MEMORY : JDIODE_OK);
            CHECK(reached || failing > 1);
        }
    }
}

static void each_allocation_of_a_noisy_point_may_fail(void) {
    const double one = 1, noise = 0.1;
    bool reached = true;
    for (int failing = 1; reached; failing++) {
        double v;
        until_failure = failing;
        const int status = jdiode_noisy_voltage(&diode, NULL, 1, &one, &one, &one, &noise, options,
                                                &v, NULL, NULL);
        reached = until_failure == 0;
        until_failure = 0;
        STATUS(status, reached ? JDIODE_NO_MEMORY : JDIODE_OK);
        CHECK(reached || failing > 1);
    }
}
#endif

void status_tests(void) {
    RUN(bad_values_are_refused);
    RUN(missing_pointers_are_refused);
    RUN(null_options_choose_a_kernel_that_runs);
    RUN(every_status_has_its_own_message);
    RUN(a_point_beyond_all_effort_is_marked_and_bounded);
    RUN(long_calls_can_be_cancelled);
#ifdef WRAPPED_MALLOC
    RUN(each_allocation_may_fail);
    RUN(each_allocation_of_a_folded_curve_and_of_a_loop_may_fail);
    RUN(each_allocation_of_a_noisy_point_may_fail);
#endif
}
