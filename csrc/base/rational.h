/* Fractions p/q, for the orders of Shapiro steps and the periods of CPRs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct jd_fraction {
    int64_t p, q;
} jd_fraction;

/* The greatest common divisor, for b > 0. Euclid's algorithm ends within 92 rounds. */
static inline int64_t jd_common_divisor(int64_t a, int64_t b) {
    for (a = a < 0 ? -a : a; a;) {
        const int64_t rest = b % a;
        b = a;
        a = rest;
    }
    return b;
}

/* p/q in lowest terms, for q > 0. */
static inline jd_fraction jd_fraction_reduced(int64_t p, int64_t q) {
    const int64_t divisor = jd_common_divisor(p, q);
    return (jd_fraction){p / divisor, q / divisor};
}

static inline bool jd_fraction_equal(jd_fraction a, jd_fraction b) {
    return a.p == b.p && a.q == b.q;
}

static inline double jd_fraction_value(jd_fraction a) { return (double)a.p / (double)a.q; }
