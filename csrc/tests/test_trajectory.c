/* Trajectories, through the C interface. */
#include "harness.h"

/* With no bias, tan(phi / 2) = tan(phi0 / 2) exp(-t). The sizes fill no whole vector. */
static void a_sine_relaxes_exponentially(void) {
    enum { N = 19, TIMES = 21 };
    double j[N] = {0}, phase0[N], t[TIMES], phase[N * TIMES], voltage[N * TIMES];
    for (int i = 0; i < N; i++)
        phase0[i] = 0.3 * (i - 9);
    for (int k = 0; k < TIMES; k++)
        t[k] = 5 + 0.4 * k;
    STATUS(
        jdiode_trajectory(&sine, N, j, NULL, NULL, phase0, NULL, TIMES, t, options, phase, voltage),
        JDIODE_OK);
    for (int i = 0; i < N; i++)
        for (int k = 0; k < TIMES; k++) {
            const double exact = 2 * atan(tan(phase0[i] / 2) * exp(t[0] - t[k]));
            CLOSE(phase[i * TIMES + k], exact, TOL);
            CLOSE(voltage[i * TIMES + k], -sin(exact), TOL);
        }
}

static void a_running_sine_turns_once_a_period(void) {
    const double j = 1.25, period = 2 * PI / 0.75, t[] = {0, 0, period, period, 30 * period};
    double phase[LENGTH(t)];
    STATUS(
        jdiode_trajectory(&sine, 1, &j, NULL, NULL, NULL, NULL, LENGTH(t), t, options, phase, NULL),
        JDIODE_OK);
    for (size_t k = 0; k < LENGTH(t); k++)
        CLOSE(phase[k], 0.75 * t[k], TOL * (1 + t[k]));
}

static void driven_orbits_match_runge_kutta(void) {
    const jdiode_cpr *cprs[] = {&diode, &skewed};
    const double j = 2.2, j_ac = 1.5, omega = 1.3, phase0 = -7, drive_phase = 0.6;
    const double t[] = {-1, 0.1, 2, 4}, lead = drive_phase / omega;
    for (size_t i = 0; i < LENGTH(cprs); i++) {
        double phase[LENGTH(t)], voltage[LENGTH(t)], expected = phase0;
        STATUS(jdiode_trajectory(cprs[i], 1, &j, &j_ac, &omega, &phase0, &drive_phase, LENGTH(t), t,
                                 options, phase, voltage),
               JDIODE_OK);
        for (size_t k = 1; k < LENGTH(t); k++) {
            expected = integrated_phase(cprs[i], j, j_ac, omega, expected, t[k - 1] + lead,
                                        t[k] + lead, 4000);
            const double bias = j + j_ac * cos(omega * t[k] + drive_phase);
            CLOSE(phase[k], expected, 10 * TOL);
            CLOSE(voltage[k], bias - current_at(cprs[i], phase[k]), 1e-11);
        }
    }
}

void trajectory_tests(void) {
    RUN(a_sine_relaxes_exponentially);
    RUN(a_running_sine_turns_once_a_period);
    RUN(driven_orbits_match_runge_kutta);
}
