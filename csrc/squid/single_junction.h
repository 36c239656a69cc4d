/* A SQUID without inductance as the one junction that it is. */
#pragma once

#include "squid/loop.h"

/* Writes the CPR a(x + flux / 2) + b(x - flux / 2), in the caller's units, into `memory`. False if
 * it is beyond the limits of a CPR, or if the call has ended. */
bool jd_loop_as_junction(jd_run *run, const jd_loop *loop, double flux, jd_buffer *memory,
                         jdiode_cpr *cpr);
