/* The root of a rising function by regula falsi, in the variant of Anderson and Bjorck (BIT 13,
 * 253), which scales down the value at an end that stays. It bisects where that is slow. */
#pragma once

#include "base/run.h"

#include <math.h>

/* Give the first two fields, and zero the others. */
typedef struct jd_root {
    double at[2], value[2]; /* the ends; the first value is not positive, and the second is */
    int trials, moved;      /* the end that the last trial replaced */
    double checked;         /* the width some trials ago */
} jd_root;

/* So many trials at least halve a bracket. */
enum { JD_TRIALS_TO_HALVE = 4 };

static inline double jd_root_width(const jd_root *b) { return b->at[1] - b->at[0]; }

static inline double jd_root_secant(const jd_root *b) {
    return b->at[0] + jd_root_width(b) * (b->value[0] / (b->value[0] - b->value[1]));
}

/* Where to try next: at least `margin` from the ends, so that the bracket closes from both sides.
 */
static inline double jd_root_next(jd_root *b, double margin) {
    const double width = jd_root_width(b);
    const int turn = b->trials % JD_TRIALS_TO_HALVE;
    if (turn == 0)
        b->checked = width;
    if (turn == JD_TRIALS_TO_HALVE - 1 && width > b->checked / 2)
        return b->at[0] + width / 2;
    return jd_min(jd_max(jd_root_secant(b), b->at[0] + margin), b->at[1] - margin);
}

static inline void jd_root_update(jd_root *b, double at, double value) {
    const int end = value > 0;
    if (b->trials++ && end == b->moved) {
        const double factor = 1 - value / b->value[end];
        b->value[!end] *= factor > 0 ? factor : 0.5;
    }
    b->at[end] = at;
    b->value[end] = value;
    b->moved = end;
}
