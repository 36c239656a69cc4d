/* Cubic Hermite interpolation: the cubic on 0 <= u <= 1 with the values a, b and the slopes rise_a,
 * rise_b at its ends, and its maximum. */
#pragma once

#include <math.h>

/* A maximum or a minimum of a function, and where it is. */
typedef struct jd_extreme {
    double value, x;
} jd_extreme;

static inline double jd_cubic_at(double a, double rise_a, double b, double rise_b, double u) {
    const double square = 3 * (b - a) - 2 * rise_a - rise_b, cube = rise_a + rise_b - 2 * (b - a);
    return a + u * (rise_a + u * (square + u * cube));
}

/* Its greatest value, and the u of that. */
static inline jd_extreme jd_cubic_maximum(double a, double rise_a, double b, double rise_b) {
    const double square = 3 * (b - a) - 2 * rise_a - rise_b, cube = rise_a + rise_b - 2 * (b - a);
    const double discriminant = square * square - 3 * cube * rise_a;
    jd_extreme top = a > b ? (jd_extreme){a, 0} : (jd_extreme){b, 1};
    if (discriminant > 0) {
        /* The root at which the slope falls, in the form that does not cancel. */
        const double root = sqrt(discriminant);
        const double above = square > 0 ? square + root : rise_a;
        const double below = square > 0 ? -3 * cube : root - square;
        if (above > 0 && above < below) {
            const double value = jd_cubic_at(a, rise_a, b, rise_b, above / below);
            if (value > top.value)
                top = (jd_extreme){value, above / below};
        }
    }
    return top;
}
