/* Waveforms, through the C interface. */
#include "harness.h"

/* Row 0 is the second harmonic alone, and row 1 is no drive. */
static const double AMPLITUDES[] = {0, 2, 0, 0};
static const size_t ROWS[] = {0, 1};
static const jdiode_waveform second = {AMPLITUDES, NULL, 2, 2, ROWS};

static void the_second_harmonic_is_a_faster_cosine(void) {
    const double j[] = {1.25, 1.25}, j_ac[] = {0.4, 0.4}, omega[] = {0.3, 0}, t[] = {0, 5};
    const double cosine_j_ac = 0.8, cosine_omega = 0.6;
    double found[4], lower[2], plus, minus;
    STATUS(jdiode_waveform_mean_voltage(&sine, &second, 2, j, j_ac, omega, options, found, NULL,
                                        NULL, NULL, NULL),
           JDIODE_OK);
    CLOSE(found[0], cosine_omega, 0); /* on the first step of that cosine */
    CLOSE(found[1], 0.75, TOL);
    STATUS(jdiode_waveform_trajectory(&diode, &second, 2, j, j_ac, omega, NULL, NULL, 2, t, options,
                                      found, NULL),
           JDIODE_OK);
    CLOSE(found[1], integrated_phase(&diode, 1.25, 0.8, 0.6, 0, 0, 5, 4000), 10 * TOL);
    STATUS(jdiode_critical_currents(&diode, 1, &cosine_j_ac, &cosine_omega, options, &plus, &minus,
                                    NULL),
           JDIODE_OK);
    STATUS(jdiode_waveform_critical_currents(&diode, &second, 2, j_ac, omega, options, found, lower,
                                             NULL),
           JDIODE_OK);
    CLOSE(found[0], plus, 2 * TOL);
    CLOSE(lower[0], minus, 2 * TOL);
    CLOSE(found[1], 2, TOL);
}

static void a_bad_waveform_is_refused(void) {
    const double one = 1, bad = NAN;
    const int64_t order = 1;
    const jdiode_waveform waveforms[] = {{NULL, NULL, 1, 0, NULL},
                                         {&one, NULL, 0, 0, NULL},
                                         {&one, NULL, JDIODE_MAX_WAVEFORM_HARMONICS + 1, 0, NULL},
                                         {&one, NULL, 1, 1, ROWS + 1},
                                         {&one, &bad, 1, 0, NULL}};
    const int expected[] = {JDIODE_BAD_POINTER, JDIODE_BAD_WAVEFORM, JDIODE_BAD_WAVEFORM,
                            JDIODE_BAD_WAVEFORM, JDIODE_NOT_FINITE};
    double lower, upper;
    for (size_t i = 0; i < LENGTH(waveforms); i++)
        STATUS(jdiode_waveform_step_edges(&sine, waveforms + i, 1, &order, &order, &one, &one,
                                          options, &lower, &upper, NULL),
               expected[i]);
}

void waveform_tests(void) {
    RUN(the_second_harmonic_is_a_faster_cosine);
    RUN(a_bad_waveform_is_refused);
}
