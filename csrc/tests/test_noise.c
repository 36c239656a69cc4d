/* The mean voltage with thermal noise. */
#include "harness.h"
#include "jdiode_table.h"

/* Stratonovich's integral for a sine, over x by the trapezoid rule and over the lag by Simpson's.
 */
static double undriven_sine_voltage(double j, double noise) {
    enum { POINTS = 32, LAGS = 2000 };
    double sum = 0;
    for (int i = 0; i < POINTS; i++)
        for (int k = 0; k <= LAGS; k++) {
            const double x = 2 * PI * i / POINTS, lag = 2 * PI * k / LAGS;
            const double weight = k == 0 || k == LAGS ? 1 : k % 2 ? 4 : 2;
            sum += weight * exp((cos(x) - cos(x + lag) - j * lag) / noise);
        }
    return noise * (1 - exp(-2 * PI * j / noise)) / (sum * 2 * PI / (3 * LAGS * POINTS));
}

static void without_drive_it_is_stratonovichs(void) {
    const double j[] = {0.6, -1.3}, noise[] = {0.3, 1};
    double v[2];
    STATUS(jdiode_get_table()->noisy_voltage(&sine, NULL, 2, j, NULL, NULL, noise, options, v, NULL,
                                             NULL),
           JDIODE_OK);
    for (int i = 0; i < 2; i++)
        CLOSE(v[i], undriven_sine_voltage(j[i], noise[i]), TOL);
}

/* The value is a row of tests/data/noisy.jsonl. */
static void a_driven_diode_meets_its_reference(void) {
    const jdiode_cpr cpr = {
        .amplitudes = (double[]){1, 0.5}, .phases = (double[]){0, -PI / 2}, .harmonics = 2};
    const double j = 1.756, j_ac = 1.953, omega = 0.929, noise = 0.394;
    double v, error;
    uint8_t converged;
    STATUS(jdiode_noisy_voltage(&cpr, NULL, 1, &j, &j_ac, &omega, &noise, options, &v, &error,
                                &converged),
           JDIODE_OK);
    CLOSE(v, 1.5074007776250167, TOL);
    CHECK(converged == 1 && error > 0 && error <= TOL);
}

static void a_second_harmonic_alone_is_a_faster_cosine(void) {
    const jdiode_waveform second = {
        .amplitudes = (double[]){0, 0.5}, .phases = (double[]){0, 1}, .harmonics = 2};
    const double j = 0.7, noise = 0.05, one = 1, two = 2, half = 0.5;
    double v, expected;
    STATUS(
        jdiode_noisy_voltage(&diode, &second, 1, &j, &two, &half, &noise, options, &v, NULL, NULL),
        JDIODE_OK);
    STATUS(jdiode_noisy_voltage(&diode, NULL, 1, &j, &one, &one, &noise, options, &expected, NULL,
                                NULL),
           JDIODE_OK);
    CLOSE(v, expected, 2 * TOL);
}

static void bad_noise_is_refused(void) {
    const double j[] = {1, 1}, bad[] = {0, -1, NAN};
    double v[] = {7, 7};
    for (size_t i = 0; i < LENGTH(bad); i++)
        STATUS(jdiode_noisy_voltage(&sine, NULL, 2, j, NULL, NULL, (double[]){1, bad[i]}, options,
                                    v, NULL, NULL),
               i < 2 ? JDIODE_BAD_NOISE : JDIODE_NOT_FINITE);
    STATUS(jdiode_noisy_voltage(&sine, NULL, 2, j, NULL, NULL, NULL, options, v, NULL, NULL),
           JDIODE_BAD_POINTER);
    CHECK(v[0] == 7);
}

/* Too cold and too hot. */
static void points_out_of_reach_are_marked_and_bounded(void) {
    const double one[] = {1, 1}, noise[] = {1e-300, 1e14};
    double v[2], error[2];
    uint8_t converged[2];
    STATUS(jdiode_noisy_voltage(&sine, NULL, 2, one, one, one, noise, options, v, error, converged),
           JDIODE_UNCONVERGED);
    for (int i = 0; i < 2; i++) {
        CHECK(!converged[i] && v[i] == 1);
        CLOSE(error[i], 1, TOL);
    }
}

static void too_slow_or_too_strong_a_drive_is_refused(void) {
    const double one[] = {1, 1}, tiny[] = {1, 1e-300}, huge[] = {1, 1e300};
    double v[] = {7, 7};
    STATUS(jdiode_noisy_voltage(&sine, NULL, 2, one, one, tiny, one, options, v, NULL, NULL),
           JDIODE_OUT_OF_RANGE);
    STATUS(jdiode_noisy_voltage(&sine, NULL, 2, one, huge, one, one, options, v, NULL, NULL),
           JDIODE_OUT_OF_RANGE);
    CHECK(v[0] == 7);
}

static int count_and_cancel(void *polls) { return ++*(int *)polls; }

static void a_cold_point_can_be_cancelled(void) {
    const double one = 1, noise = 1e-4;
    int polls = 0;
    const jdiode_options cancelling = {
        .simd = options->simd, .cancelled = count_and_cancel, .context = &polls};
    double v;
    STATUS(jdiode_noisy_voltage(&diode, NULL, 1, &one, &one, &one, &noise, &cancelling, &v, NULL,
                                NULL),
           JDIODE_CANCELLED);
    CHECK(polls == 1);
}

void noise_tests(void) {
    RUN(without_drive_it_is_stratonovichs);
    RUN(a_driven_diode_meets_its_reference);
    RUN(a_second_harmonic_alone_is_a_faster_cosine);
    RUN(bad_noise_is_refused);
    RUN(points_out_of_reach_are_marked_and_bounded);
    RUN(too_slow_or_too_strong_a_drive_is_refused);
    RUN(a_cold_point_can_be_cancelled);
}
