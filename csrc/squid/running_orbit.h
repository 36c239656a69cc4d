/* The loop without drive. Beyond its critical current it has one periodic orbit, on which both
 * phases make a turn in the time 1 / v. */
#pragma once

#include "squid/critical_state.h"

/* The voltage at a bias beyond that of `critical`, on the side of the bias. NaN if the run stops or
 * the orbit is out of reach. */
double jd_running_voltage(jd_run *run, const jd_loop *loop, double flux,
                          const jd_critical_state *critical, double bias, double tol);

/* The bias, beyond that of `critical`, at which the voltage has this nonzero value. NaN likewise.
 */
double jd_running_bias(jd_run *run, const jd_loop *loop, double flux,
                       const jd_critical_state *critical, double voltage, double tol);
