/* A SQUID with loop inductance in the core's units: two overdamped junctions a and b,
 *
 *     g_a x_a' + a(x_a) = I_a,    g_b x_b' + b(x_b) = I_b,    I_a + I_b = bias + drive,
 *     x_a - x_b = flux - L_a I_a + L_b I_b,                   g_a + g_b = 1.
 *
 * The units are those of model/cpr.h, for the largest amplitude and the common period of the two
 * junctions. Each phase rises with the other and with the bias, so the flow preserves the order of
 * states: an orbit that is ahead of another in both phases stays ahead. Every method in this folder
 * rests on that. */
#pragma once

#include "base/fourier.h"
#include "model/cpr.h"

/* An arm, whose junction carries size * J(repeats * x). */
typedef struct jd_arm {
    jd_cpr cpr; /* J, with its extremes and its table */
    jd_buffer table;
    bool loaded; /* cpr holds `row` */
    size_t row;
    double moment[5]; /* bounds on J and its first four derivatives */

    double size, repeats;
    double bound[5];        /* the same for the junction's current */
    double least, greatest; /* of that current */
    double inductance, conductance;
} jd_arm;

/* Zero-initialise it. */
typedef struct jd_loop {
    jd_arm a, b;
    double scale;      /* the caller's largest amplitude; 0 for a resistor */
    jd_fraction turns; /* the common period over 2 pi */
    double inductance; /* L_a + L_b */
    jd_grids grids;
} jd_loop;

/* Makes `loop` that of a point. False if the call has ended. */
bool jd_loop_load(jd_run *run, jd_loop *loop, const jdiode_squid *source, size_t point);

/* Whether two points differ in nothing but their flux. */
bool jd_loops_alike(const jdiode_squid *source, size_t first, size_t second);

/* The flux of a point in the loop's units, less an even number of turns. */
double jd_loop_flux(const jd_loop *loop, const jdiode_squid *source, size_t point);

void jd_loop_free(jd_loop *loop);

/* The junction's current and its slope at JD_LANES phases. Returns the work. */
double jd_arm_evaluate(const jd_kernel *kernel, const jd_arm *arm, const double *x, double *current,
                       double *slope);
