/* Rational numbers. */
#ifndef JD_FRACTION_H
#define JD_FRACTION_H

#include <stdbool.h>
#include <stdint.h>

typedef struct jd_fraction {
    int64_t p, q;
} jd_fraction;

/* p/q in lowest terms, for q > 0. Euclid's algorithm ends within 92 rounds. */
static inline jd_fraction jd_fraction_reduced(int64_t p, int64_t q) {
    int64_t divisor = q, rest = p < 0 ? -p : p;
    while (rest) {
        const int64_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    return (jd_fraction){p / divisor, q / divisor};
}

static inline bool jd_fraction_equal(jd_fraction a, jd_fraction b) {
    return a.p == b.p && a.q == b.q;
}

static inline double jd_fraction_value(jd_fraction a) { return (double)a.p / (double)a.q; }

#endif
