/* The standard error of the mean of a correlated series. */
#ifndef JD_STANDARD_ERROR_H
#define JD_STANDARD_ERROR_H

#include <stdbool.h>
#include <stddef.h>

typedef struct jd_scatter {
    double mean, variance; /* the variance of that mean */
    double events;         /* about how many values carry that variance */
    bool trusted;          /* the series is many times as long as its memory */
} jd_scatter;

enum { JD_LEAST_SCATTERED = 40 };

/* For n of at least JD_LEAST_SCATTERED. It takes the mean out of `values`. */
jd_scatter jd_scatter_of(size_t n, double *values);

#endif
