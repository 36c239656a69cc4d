/* The standard error of the mean of a correlated series. */
#ifndef JD_STANDARD_ERROR_H
#define JD_STANDARD_ERROR_H

#include <stdbool.h>
#include <stddef.h>

typedef struct jd_series_mean {
    double mean, variance; /* the variance of that mean */
    double events;         /* about how many values carry that variance */
    bool trusted;          /* the series is many times as long as its memory */
} jd_series_mean;

enum { JD_SHORTEST_SERIES = 40 };

/* For n of at least JD_SHORTEST_SERIES. It takes the mean out of `values`. */
jd_series_mean jd_series_mean_of(size_t n, double *values);

#endif
