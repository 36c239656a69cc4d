/* One period of a loop's interference pattern, as a table for fits to measurements. It is private
 * to the binding. */
#pragma once

#include "squid/loop.h"

/* The positive critical current at one flux, with the static state that carries it. */
typedef struct jd_pattern_node {
    double flux, current;
    double slope; /* of the current against the flux */
    double x_a, x_b;
} jd_pattern_node;

/* The fewest nodes that there must be room for. */
enum { JD_LEAST_PATTERN_NODES = 256 };

/* Writes nodes from flux 0 to 1, in the loop's units. Cubic Hermite interpolation between them is
 * good to about `precision`, unless they fill the room. Returns their number; 0 on a stop. */
size_t jd_loop_pattern(jd_run *run, const jd_loop *loop, double precision, size_t room,
                       jd_pattern_node *nodes);

/* The same for the first point of `squid`, with currents in the caller's unit. Returns a status. */
int jd_squid_pattern(const jdiode_squid *squid, const jdiode_options *options, double precision,
                     size_t room, jd_pattern_node *nodes, size_t *count);
