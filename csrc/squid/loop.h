/* A SQUID with loop inductance in the core's units: two overdamped junctions a and b,
 *
 *     g_a x_a' + a(x_a) = I_a,    g_b x_b' + b(x_b) = I_b,    I_a + I_b = bias + drive,
 *     x_a - x_b = flux - L_a I_a + L_b I_b,                   g_a + g_b = 1.
 *
 * The units are those of model/cpr.h, for the largest amplitude and the common period of the two
 * junctions. Each phase rises with the other and with the bias, so the flow preserves the order of
 * states: an orbit that is ahead of another in both phases stays ahead. Every method in this folder
 * rests on that.
 *
 * Orbits are followed in two other variables: the "mean" phase X = g_a x_a + g_b x_b, whose speed
 * is the bias and drive less both supercurrents, and the "gap" s = x_a - x_b - flux - imbalance *
 * bias, which relaxes at the rate 1 / (L g_a g_b) and vanishes with the inductance. */
#pragma once

#include "base/fourier.h"
#include "model/cpr.h"
#include "squid/collocation.h"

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
    double scale;      /* the caller's largest amplitude; 1 for a resistor */
    jd_fraction turns; /* the common period over 2 pi */
    double inductance; /* L_a + L_b */
    double imbalance; /* L_b - L g_a, which is 0 if inductances and shunts divide a current alike */
    double relaxation; /* of the gap */
    double steepness;  /* a bound on the sum of the junctions' slopes */
    double gap_weight; /* how far a change of the gap can move the mean, as a share of itself */
    double response;   /* the least effect of the bias, over that of a current in one arm alone */
    jd_grids grids;
    jd_collocation tables;
} jd_loop;

/* The constants of the equations at one bias and flux. The gap is counted from `centre`, a whole
 * number near it, so that it keeps its digits at a large inductance. */
typedef struct jd_frame {
    double bias, centre;
    double lean;      /* what the centre adds to the gap's rate */
    double offset[2]; /* x_a = X + g_b s + offset[0], and x_b = X - g_a s + offset[1] */
} jd_frame;

/* The error in the current of one arm that acts as one of tol in the bias. Rounding limits it to
 * the least tol. */
static inline double jd_loop_accuracy(const jd_loop *loop, double tol) {
    return jd_max(loop->response * tol, JD_LEAST_TOL);
}

jd_frame jd_loop_frame(const jd_loop *loop, double bias, double flux, double gap);

/* The gap, from a centre of 0, where so much of the whole `current` flows through arm a. */
static inline double jd_loop_gap(const jd_loop *loop, double bias, double current,
                                 double current_a) {
    return loop->b.inductance * (current - bias) +
           loop->inductance * (loop->a.conductance * bias - current_a);
}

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
