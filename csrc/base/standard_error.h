/* The standard error of the mean of a correlated series, from its spectrum at low frequencies. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct jd_series_mean {
    double mean, variance; /* the variance of that mean */
    double events;         /* about how many of the values account for the variance */
    bool trusted;          /* the series is many times as long as its correlation time */
} jd_series_mean;

/* Chosen to be somewhat more than the 32 cosine modes that the estimate needs. */
enum { JD_SHORTEST_SERIES = 40 };

/* For n of at least JD_SHORTEST_SERIES. It takes the mean out of `values`. */
jd_series_mean jd_series_mean_of(size_t n, double *values);
