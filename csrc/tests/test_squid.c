/* A SQUID with loop inductance, through the C interface. */
#include "harness.h"

/* Without flux, two equal sines in equal arms are one sine at any inductance. These take the way of
 * one junction, the implicit steps and the explicit ones. */
static const double HALF = 0.5, INDUCTANCES[] = {0, 1e-6, 0.5};
enum { N = 3 };
static const jdiode_squid twins = {
    {&HALF, NULL, 1, 0, 0, NULL}, {&HALF, NULL, 1, 0, 0, NULL}, NULL, INDUCTANCES, NULL, NULL};

static void equal_arms_are_one_junction(void) {
    const double j[] = {1.25, 1.25, 1.25}, j_ac[] = {0.4, 0.4, 0.4}, omega[] = {2, 2, 2};
    const double t[] = {0, 5};
    const int64_t one[] = {1, 1, 1};
    double plus[N], minus[N], undriven[N], driven[N], lower[N], upper[N], edges[2];
    double phase[2 * N], circulating[2 * N];
    STATUS(jdiode_squid_critical_currents(&twins, NULL, N, NULL, NULL, options, plus, minus, NULL),
           JDIODE_OK);
    STATUS(jdiode_squid_mean_voltage(&twins, NULL, N, j, NULL, NULL, options, undriven, NULL, NULL,
                                     NULL, NULL),
           JDIODE_OK);
    STATUS(jdiode_squid_mean_voltage(&twins, NULL, N, j, j_ac, omega, options, driven, NULL, NULL,
                                     NULL, NULL),
           JDIODE_OK);
    STATUS(jdiode_squid_step_edges(&twins, NULL, N, one, one, j_ac, omega, options, lower, upper,
                                   NULL),
           JDIODE_OK);
    STATUS(jdiode_step_edges(&sine, 1, one, one, j_ac, omega, options, edges, edges + 1, NULL),
           JDIODE_OK);
    STATUS(jdiode_squid_trajectory(&twins, NULL, N, j, j_ac, omega, NULL, NULL, NULL, 2, t, options,
                                   phase, NULL, circulating),
           JDIODE_OK);
    for (int i = 0; i < N; i++) {
        CLOSE(plus[i], 1, 1e-12);
        CLOSE(minus[i], 1, 1e-12);
        CLOSE(undriven[i], 0.75, TOL);
        CLOSE(driven[i], driven_sine_voltage(1.25, 0.4, 2), 2 * TOL);
        CLOSE(lower[i], edges[0], 2 * TOL);
        CLOSE(upper[i], edges[1], 2 * TOL);
        CLOSE(phase[2 * i + 1], integrated_phase(&sine, 1.25, 0.4, 2, 0, 0, 5, 4000), 10 * TOL);
        CLOSE(circulating[2 * i + 1], 0, TOL);
    }
}

static void a_bad_squid_is_refused(void) {
    const double negative = -1, large = 1e5, bad = NAN;
    jdiode_squid squids[] = {twins, twins, twins, twins, twins, twins};
    squids[0].inductance = &negative;
    squids[1].inductance = &large;
    squids[2].inductance_asymmetry = &large;
    squids[3].conductance_asymmetry = &negative;
    squids[4].flux = &bad;
    squids[5].b.amplitudes = NULL;
    const int expected[] = {JDIODE_BAD_SQUID, JDIODE_BAD_SQUID,  JDIODE_BAD_SQUID,
                            JDIODE_BAD_SQUID, JDIODE_NOT_FINITE, JDIODE_BAD_POINTER};
    double plus, minus;
    for (size_t i = 0; i < LENGTH(squids); i++)
        STATUS(jdiode_squid_critical_currents(squids + i, NULL, 1, NULL, NULL, options, &plus,
                                              &minus, NULL),
               expected[i]);
    STATUS(jdiode_squid_critical_currents(NULL, NULL, 1, NULL, NULL, options, &plus, &minus, NULL),
           JDIODE_BAD_POINTER);
}

void squid_tests(void) {
    RUN(equal_arms_are_one_junction);
    RUN(a_bad_squid_is_refused);
}
