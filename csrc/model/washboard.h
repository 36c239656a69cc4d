/* The wells of the tilted potential, for a CPR of largest amplitude 1 and period 2 pi:
 *
 *     beta x'' + x' = (bias - J(x)) / 2 pi = -U'(x),    with x in turns. */
#ifndef JD_WASHBOARD_H
#define JD_WASHBOARD_H

#include "model/cpr.h"

/* A minimum of U, and the maximum before it. */
typedef struct jd_well {
    double saddle, barrier;  /* x and U of the maximum */
    double floor, stiffness; /* x and U'' of the minimum */
} jd_well;

/* Zero-initialise it. */
typedef struct jd_washboard {
    jd_cpr cpr;            /* with its scale and turns set to 1 */
    double scale;          /* the caller's */
    jd_fraction turns;     /* likewise */
    bool loaded, surveyed; /* cpr holds `row`; the extremes are known */
    size_t row;
    size_t extremes;            /* of J in a turn */
    jd_extreme least, greatest; /* among them */
    double stiffest, sharpest;  /* bounds on |U''| and |U'''| */
    double bias;
    size_t count;           /* of wells in a turn at that bias */
    jd_buffer knots, found; /* the extremes as pairs (x, J), from the greatest on; the wells */
} jd_washboard;

/* These return false if the call has ended. */
bool jd_washboard_load(jd_run *run, jd_washboard *wells, const jdiode_cpr *source, size_t row);
/* Finds the extremes of J, which must not vanish. */
bool jd_washboard_survey(jd_run *run, jd_washboard *wells);
/* Finds the wells at a bias, after a survey. */
bool jd_washboard_tilt(jd_run *run, jd_washboard *wells, double bias);

void jd_washboard_free(jd_washboard *wells);

/* Any well: the index runs on into other turns. */
jd_well jd_washboard_get(const jd_washboard *wells, ptrdiff_t index);

/* -U'(x) */
double jd_washboard_force(const jd_washboard *wells, double x);

/* The floor of the deepest well, at zero bias. */
double jd_washboard_ground(const jd_washboard *wells);

/* A bias within `slack` of this one that is not just past an extreme of J, where the phase would
 * creep for ever. */
double jd_washboard_steady_bias(const jd_washboard *wells, double bias, double slack);

/* Whether the orbit from (x, speed) is sure to end in the well that it is in, and that well's
 * floor. */
bool jd_washboard_hold(const jd_washboard *wells, double beta, double x, double speed,
                       double *bottom);

#endif
