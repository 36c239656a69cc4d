/* Critical currents and the edges of steps, through the C interface. */
#include "harness.h"

typedef struct edges {
    double lower, upper;
} edges;

static edges solve(const jdiode_cpr *cpr, int64_t p, int64_t q, double j_ac, double omega) {
    edges found = {NAN, NAN};
    uint8_t converged = 0;
    STATUS(jdiode_step_edges(cpr, 1, &p, &q, &j_ac, &omega, options, &found.lower, &found.upper,
                             &converged),
           JDIODE_OK);
    CHECK(converged == 1 && found.lower <= found.upper);
    return found;
}

static void critical_currents_are_the_extremes(void) {
    static double highest[JDIODE_MAX_HARMONICS];
    highest[0] = 1;
    highest[4092] = 1e-3; /* sin(4093 phi) has its extremes at +-pi/2 too */
    const jdiode_cpr finest = {.amplitudes = highest, .harmonics = JDIODE_MAX_HARMONICS};
    const double peak = 1 / (1 - SKEW * SKEW);
    const jdiode_cpr *cprs[] = {&sine, &diode, &mirrored, &skewed, &finest};
    const double expected[][2] = {{1, 1}, {2, 1.125}, {1.125, 2}, {peak, peak}, {1.001, 1.001}};
    for (size_t i = 0; i < LENGTH(cprs); i++) {
        double plus = NAN, minus = NAN;
        STATUS(jdiode_critical_currents(cprs[i], 1, NULL, NULL, options, &plus, &minus, NULL),
               JDIODE_OK);
        CLOSE(plus, expected[i][0], TOL);
        CLOSE(minus, expected[i][1], TOL);
    }
}

/* Rows of tests/data/edges.jsonl, here and in the next test. */
static void driven_critical_currents_match_the_reference_rows(void) {
    const double j_ac[] = {0.5, 0, 1.599}, omega[] = {1, 0, 5};
    const double expected[][2] = {{1.7880777457699781, 0.9496956608955798},
                                  {2, 1.125},
                                  {1.8761740953422774, 1.0327013793393656}};
    double plus[3], minus[3];
    uint8_t converged[3] = {0};
    STATUS(jdiode_critical_currents(&diode, 3, j_ac, omega, options, plus, minus, converged),
           JDIODE_OK);
    for (int i = 0; i < 3; i++) {
        CLOSE(plus[i], expected[i][0], TOL);
        CLOSE(minus[i], expected[i][1], TOL);
        CHECK(converged[i] == 1);
    }
}

static void edges_match_the_reference_rows(void) {
    const double amplitudes[] = {1, -0.443, 0.021}, phases[] = {-0.666, 2.144, 0.972};
    const jdiode_cpr three = {.amplitudes = amplitudes, .phases = phases, .harmonics = 3};
    const struct {
        const jdiode_cpr *cpr;
        int64_t p, q;
        double j_ac, omega, lower, upper;
    } rows[] = {
        {&diode, 1, 1, 0.5, 1, 1.8214344897617842, 2.3459502350052506},
        {&diode, 6, 4, 1.5, 1, 2.2398006179739256, 2.285901729934631},
        {&diode, -2, 5, 1.5, 1, -0.751626744875592, -0.7514223874186663},
        {&sine, 2, 1, 2.702, 0.05, 0.07350911983853113, 0.12768345824756544},
        {&three, -1, 2, 1.372, 0.448, -0.33772672322428887, -0.3361970416080239},
    };
    for (size_t i = 0; i < LENGTH(rows); i++) {
        const edges found = solve(rows[i].cpr, rows[i].p, rows[i].q, rows[i].j_ac, rows[i].omega);
        CLOSE(found.lower, rows[i].lower, TOL);
        CLOSE(found.upper, rows[i].upper, TOL);
    }
}

static void a_sine_has_no_fractional_steps(void) {
    const int64_t orders[][2] = {{1, 2}, {-5, 3}, {17, 11}, {191, JDIODE_MAX_DENOMINATOR}};
    for (size_t i = 0; i < LENGTH(orders); i++) {
        const edges found = solve(&sine, orders[i][0], orders[i][1], 1, 1);
        const double voltage = (double)orders[i][0] / (double)orders[i][1];
        CLOSE(found.upper, found.lower, 2 * TOL);
        CLOSE(driven_sine_voltage(found.lower, 1, 1), voltage, 10 * TOL);
    }
}

/* Below a step every orbit falls short of p turns in q periods, and above it every orbit is past.
 */
static void check_against_an_orbit(const jdiode_cpr *cpr, int p, int q, double j_ac, double omega) {
    const edges found = solve(cpr, p, q, j_ac, omega);
    const double time = 2 * PI * q / omega, margin = 1e-6, goal = 2 * PI * p;
    CHECK(integrated_phase(cpr, found.lower - margin, j_ac, omega, 0, 0, time, 1000 * q) < goal);
    CHECK(integrated_phase(cpr, found.upper + margin, j_ac, omega, 0, 0, time, 1000 * q) > goal);
}

static void steps_of_high_order_close_an_orbit(void) {
    check_against_an_orbit(&diode, -17, 7, 1.5, 1);
    check_against_an_orbit(&diode, 53, 23, 1.5, 1);
}

static void a_step_of_many_harmonics_closes_an_orbit(void) {
    check_against_an_orbit(&skewed, 0, 1, 1, 20);
}

static void without_drive_a_step_is_one_bias(void) {
    const edges found = solve(&sine, -3, 2, 0, 0.5);
    CLOSE(found.lower, -1.25, TOL);
    CLOSE(found.upper, -1.25, TOL);
}

void edge_tests(void) {
    RUN(critical_currents_are_the_extremes);
    RUN(driven_critical_currents_match_the_reference_rows);
    RUN(edges_match_the_reference_rows);
    RUN(a_sine_has_no_fractional_steps);
    RUN(steps_of_high_order_close_an_orbit);
    RUN(a_step_of_many_harmonics_closes_an_orbit);
    RUN(without_drive_a_step_is_one_bias);
}
