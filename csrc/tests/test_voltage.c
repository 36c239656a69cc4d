/* Mean voltages, through the C interface. */
#include "harness.h"

typedef struct point {
    double voltage, error;
    int64_t p, q;
} point;

static point solve(const jdiode_cpr *cpr, double j_dc, double j_ac, double omega) {
    point found = {NAN, NAN, -1, -1};
    uint8_t converged = 0;
    STATUS(jdiode_mean_voltage(cpr, 1, &j_dc, &j_ac, &omega, options, &found.voltage, &found.error,
                               &found.p, &found.q, &converged),
           JDIODE_OK);
    CHECK(converged == 1 && found.error >= 0 && found.error <= TOL);
    CHECK(found.q ? found.voltage == omega * (double)found.p / (double)found.q : found.p == 0);
    return found;
}

static void undriven_sine_follows_its_square_root(void) {
    const double j[] = {-1e6, -3, -1.001, -1, 0, 0.5, 1 + 1e-9, 1 + 1e-6, 1.1, 2, 1e20};
    double v[LENGTH(j)];
    STATUS(jdiode_mean_voltage(&sine, LENGTH(j), j, NULL, NULL, options, v, NULL, NULL, NULL, NULL),
           JDIODE_OK);
    for (size_t i = 0; i < LENGTH(j); i++) {
        const double exact = fabs(j[i]) > 1 ? copysign(sqrt((j[i] - 1) * (j[i] + 1)), j[i]) : 0;
        CLOSE(v[i], exact, TOL + 1e-14 * fabs(exact));
    }
}

static void undriven_voltage_is_a_turn_over_its_time(void) {
    const jdiode_cpr *cprs[] = {&diode, &diode, &skewed, &skewed};
    const double j[] = {2.01, -1.13, 2.8, -4};
    for (size_t i = 0; i < LENGTH(j); i++) {
        double sum = 0;
        for (int k = 0; k < 4000; k++)
            sum += 1 / (j[i] - current_at(cprs[i], 2 * PI * k / 4000));
        CLOSE(solve(cprs[i], j[i], 0, 1).voltage, 4000 / sum, TOL);
    }
}

static void driven_sine_follows_its_linear_system(void) {
    const double cases[][3] = {
        {2.242, 0.334, 1.914}, {-1.7, 1, 1}, {0.9, 5, 3}, {12.3, 2, 5}, {2.6, 0.8, 0.1}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const double *c = cases[i];
        const point found = solve(&sine, c[0], c[1], c[2]);
        CLOSE(found.voltage, driven_sine_voltage(c[0], c[1], c[2]), 3 * TOL);
        CHECK(found.q == 0);
    }
}

/* With psi = m phi, the relation sin(m phi) at omega is a sine at omega / m. */
static void one_harmonic_is_a_sine_in_other_units(void) {
    const double expected = driven_sine_voltage(-1.7, 1, 1);
    for (size_t m = 2; m <= 20; m += m < 6 ? 1 : 14) {
        double amplitudes[20] = {0};
        amplitudes[m - 1] = 1;
        const jdiode_cpr cpr = {.amplitudes = amplitudes, .harmonics = m};
        CLOSE(solve(&cpr, -1.7, 1, (double)m).voltage, expected, 3 * TOL);
    }
    jdiode_cpr topological = sine;
    topological.period = 4 * PI;
    CLOSE(solve(&topological, -1.7, 1, 0.5).voltage, expected, 3 * TOL);
    CHECK(solve(&topological, 1.35, 1, 0.5).p == 2);
}

/* Rows of tests/data/driven.jsonl: the voltage lies between the last two. */
static void diode_matches_the_reference_rows(void) {
    const double rows[][5] = {
        {-3.546, 2.026, 1, -3.2452287626448486, -3.245228735828633},
        {2.979, 0.545, 1, 2.4234944973414123, 2.4234945275367377},
        {-3.912, 1.139, 0.02, -3.6805763708700914, -3.680576348620629},
        {-1.612, 3.124, 1, -7.0 / 6, -7.0 / 6},
        {-3.64, 2.381, 1, -10.0 / 3, -10.0 / 3},
        {2.305, 0.982, 0.1, 1.3, 1.3},
        {-1.223, 3.359, 0.1, -1.4, -1.4},
        {0.781, 0.935, 5, 0, 0},
    };
    for (size_t i = 0; i < LENGTH(rows); i++) {
        const double *r = rows[i];
        const point found = solve(&diode, r[0], r[1], r[2]);
        CLOSE(found.voltage, (r[3] + r[4]) / 2, (r[4] - r[3]) / 2 + TOL);
        CHECK(r[3] != r[4] || found.q > 0);
    }
}

/* Edges from tests/data/edges.jsonl, at j_ac = 0.5 and omega = 1. */
static void steps_end_at_their_edges(void) {
    const struct {
        int64_t p, q;
        double edge, outward;
    } rows[] = {{0, 1, 1.7880777457699781, 1},
                {-2, 3, -1.3913379953795029, -1},
                {-2, 3, -1.3876012457635243, 1}};
    for (size_t i = 0; i < LENGTH(rows); i++) {
        const double shift = 3 * TOL * rows[i].outward;
        const point inside = solve(&diode, rows[i].edge - shift, 0.5, 1);
        const point outside = solve(&diode, rows[i].edge + shift, 0.5, 1);
        CHECK(inside.p == rows[i].p && inside.q == rows[i].q);
        CHECK((outside.voltage - inside.voltage) * rows[i].outward > 1e-6);
    }
}

static void many_harmonics_stay_within_an_orbits_bounds(void) {
    const double periods = 40, omega = 4, time = periods * 2 * PI / omega;
    const double turns = integrated_phase(&skewed, 3.3, 1, omega, 0, 0, time, 20000) / (2 * PI);
    const double voltage = solve(&skewed, 3.3, 1, omega).voltage;
    CLOSE(voltage / omega * periods, floor(turns) + 0.5, 0.5);
    CLOSE(solve(&skewed, -3.3, 1, omega).voltage, -voltage, 4 * TOL);
}

static void a_sweep_rises_and_has_its_mirror_image(void) {
    enum { N = 75 };
    double j[N], reversed[N], j_ac[N], omega[N], v[N], image[N];
    for (int i = 0; i < N; i++) {
        j[i] = -3 + 0.081 * i;
        reversed[i] = -j[i];
        j_ac[i] = 1.5;
        omega[i] = 1;
    }
    STATUS(jdiode_mean_voltage(&diode, N, j, j_ac, omega, options, v, NULL, NULL, NULL, NULL),
           JDIODE_OK);
    STATUS(jdiode_mean_voltage(&mirrored, N, reversed, j_ac, omega, options, image, NULL, NULL,
                               NULL, NULL),
           JDIODE_OK);
    for (int i = 0; i < N; i++) {
        CHECK(i == 0 || v[i] >= v[i - 1]);
        CLOSE(image[i], -v[i], 10 * TOL);
        if (i % 8 == 0)
            CLOSE(solve(&diode, j[i], 1.5, 1).voltage, v[i], 10 * TOL);
    }
}

static void each_point_uses_its_own_row_and_scale(void) {
    const double amplitudes[] = {1e-6, 0, 1e6}, unit[] = {1e6, 1e-6, 1, 1e-6};
    const size_t row[] = {2, 0, 1, 0};
    const jdiode_cpr cpr = {.amplitudes = amplitudes, .harmonics = 1, .rows = 3, .row = row};
    const double expected = driven_sine_voltage(1.7, 1, 1);
    double j[4], v[4];
    for (int i = 0; i < 4; i++)
        j[i] = 1.7 * unit[i];
    STATUS(jdiode_mean_voltage(&cpr, 4, j, unit, unit, options, v, NULL, NULL, NULL, NULL),
           JDIODE_OK);
    for (int i = 0; i < 4; i++)
        CLOSE(v[i] / unit[i], row[i] == 1 ? 1.7 : expected, 3 * TOL);
}

static void both_ends_of_the_tolerance_hold(void) {
    const double j = -1.7, one = 1, tols[] = {1e-3, 1e-11};
    const double expected = driven_sine_voltage(j, 1, 1), reference_error = 2e-11;
    for (size_t i = 0; i < LENGTH(tols); i++) {
        const jdiode_options own = {.tol = tols[i], .simd = options->simd};
        double v = NAN;
        STATUS(jdiode_mean_voltage(&sine, 1, &j, &one, &one, &own, &v, NULL, NULL, NULL, NULL),
               JDIODE_OK);
        CLOSE(v, expected, 3 * tols[i] + reference_error);
    }
}

void voltage_tests(void) {
    RUN(undriven_sine_follows_its_square_root);
    RUN(undriven_voltage_is_a_turn_over_its_time);
    RUN(driven_sine_follows_its_linear_system);
    RUN(one_harmonic_is_a_sine_in_other_units);
    RUN(diode_matches_the_reference_rows);
    RUN(steps_end_at_their_edges);
    RUN(many_harmonics_stay_within_an_orbits_bounds);
    RUN(a_sweep_rises_and_has_its_mirror_image);
    RUN(each_point_uses_its_own_row_and_scale);
    RUN(both_ends_of_the_tolerance_hold);
}
