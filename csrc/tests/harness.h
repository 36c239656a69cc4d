/* What the C tests share. They use the public header only. */
#pragma once

#include "jdiode.h"

#include <math.h>
#include <stdbool.h>

#define PI 3.14159265358979323846
#define LENGTH(array) (sizeof(array) / sizeof *(array))

/* A failed check is printed and fails the running test, which goes on. */
#define CHECK(condition) check_that(condition, #condition, __FILE__, __LINE__)
#define CLOSE(found, expected, tol) check_close(found, expected, tol, #found, __FILE__, __LINE__)
#define STATUS(call, expected) CLOSE(call, expected, 0)
#define RUN(test) run_test(test, #test)

void check_that(bool holds, const char *text, const char *file, int line);
void check_close(double found, double expected, double tol, const char *text, const char *file,
                 int line);
void run_test(void (*test)(void), const char *name);

/* The default options, but for the instruction set under test. */
extern const jdiode_options *const options;
#define TOL 1e-8

extern const jdiode_cpr sine;     /* sin(phi) */
extern const jdiode_cpr diode;    /* sin(phi) - cos(2 phi), which spans -9/8 to 2 */
extern const jdiode_cpr mirrored; /* -diode(-phi) */

/* The sum of r^(k - 1) sin(k phi), which is sin(phi) / (1 - 2 r cos(phi) + r^2), in 160 terms. */
extern const jdiode_cpr skewed;
#define SKEW 0.8

/* The independent values of reference.c. */
void prepare_cprs(void);
double current_at(const jdiode_cpr *cpr, double phase);
double integrated_phase(const jdiode_cpr *cpr, double j_dc, double j_ac, double omega, double phase,
                        double start, double end, int steps);
double driven_sine_voltage(double j_dc, double j_ac, double omega);

void voltage_tests(void);
void edge_tests(void);
void trajectory_tests(void);
void status_tests(void);
void waveform_tests(void);
void noise_tests(void);
void squid_tests(void);
