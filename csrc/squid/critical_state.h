/* The critical current of an undriven loop: the greatest bias that any static state carries, in any
 * fluxoid branch. Order is preserved, so a static state holds every orbit back, stable or not. */
#pragma once

#include "squid/loop.h"

/* The last static state on the way to a positive or a negative bias. */
typedef struct jd_critical_state {
    double side, bias;
    double x_a, x_b;
    double current_a; /* the part of the bias that flows through arm a */
} jd_critical_state;

/* Finds it towards `side`, 1 or -1, to about 1e-12. False if the run stops. */
bool jd_loop_critical_state(jd_run *run, const jd_loop *loop, double flux, double side,
                            jd_critical_state *state);
