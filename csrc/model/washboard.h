/* The tilted washboard potential U: its wells and barriers, and whether a well traps an orbit. For
 * a CPR of largest amplitude 1 and period 2 pi, and with x in turns,
 *
 *     beta x'' + x' = (bias - J(x)) / 2 pi = -U'(x). */
#pragma once

#include "model/cpr.h"

/* A minimum of U, and the maximum before it. */
typedef struct jd_well {
    double saddle, barrier;   /* x and U of the maximum */
    double bottom, stiffness; /* x and U'' of the minimum */
} jd_well;

/* Zero-initialise it. */
typedef struct jd_washboard {
    jd_cpr cpr;                /* with its scale and turns set to 1 */
    double scale;              /* the caller's largest amplitude */
    jd_fraction turns;         /* the caller's period over 2 pi */
    bool loaded, has_extremes; /* cpr holds `row`; the extremes are known */
    size_t row;
    size_t extremes;                   /* of J in a turn */
    jd_extreme least, greatest;        /* among them */
    double most_stiffness, most_third; /* bounds on |U''| and |U'''| */
    double bias;
    size_t count;           /* of wells in a turn at that bias */
    jd_buffer pairs, wells; /* the extremes as (x, J), from the greatest on; each jd_well */
} jd_washboard;

/* These return false if the call has ended. */
bool jd_washboard_load(jd_run *run, jd_washboard *washboard, const jdiode_cpr *source, size_t row);
/* Finds the extremes of J, which must not vanish. */
bool jd_washboard_find_extremes(jd_run *run, jd_washboard *washboard);
/* Finds the wells at a bias, once the extremes are known. */
bool jd_washboard_tilt(jd_run *run, jd_washboard *washboard, double bias);

void jd_washboard_free(jd_washboard *washboard);

/* A well by its index. Indices below 0 or from `count` on give the wells of other turns. */
jd_well jd_washboard_well(const jd_washboard *washboard, ptrdiff_t index);

/* -U'(x) */
double jd_washboard_force(const jd_washboard *washboard, double x);

/* The bottom of the deepest well, at zero bias. */
double jd_washboard_ground(const jd_washboard *washboard);

/* Just past an extreme of J, where a well has vanished, the phase takes arbitrarily long to pass
 * the bottleneck that remains. This moves such a bias, by less than `slack`, to where the well
 * exists. Any other bias is returned as it is. */
double jd_washboard_avoid_bottleneck(const jd_washboard *washboard, double bias, double slack);

/* Whether the orbit from (x, speed) is sure to end in the well that it is in. If so, `bottom` is
 * where. */
bool jd_washboard_traps(const jd_washboard *washboard, double beta, double x, double speed,
                        double *bottom);
