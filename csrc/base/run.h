/* What one call carries through the core: its kernel, its work so far, and why it must stop. */
#pragma once

#include "base/limits.h"
#include "jdiode.h"
#include "kernel/kernel.h"

/* Work stands in for time, so that results do not depend on the machine's speed. Its unit is one
 * harmonic summed in one lane. By a count of operations, the sine, the cosine and the stepper's
 * sums in one evaluation of the equation cost about this much. */
#define JD_EVALUATION_WORK 12.0
/* The most that one point may cost before it keeps its best estimate: some tens of seconds, chosen
 * to let the slowest point within limits.h finish. */
#define JD_POINT_WORK 1e11

typedef struct jd_run {
    const jd_kernel *kernel;
    double tol;                      /* relative to the largest amplitude */
    int (*cancelled)(void *context); /* may be NULL */
    void *context;
    double work;      /* done so far */
    double next_poll; /* the work at which to ask `cancelled` again */
    double limit;     /* the work at which to give up on the present point */
    int status;       /* JDIODE_OK, or what ended the call */
} jd_run;

/* Doubles aligned to a cache line. Zero-initialise it. */
typedef struct jd_buffer {
    void *block;  /* from malloc */
    double *data; /* inside block */
    size_t size;
} jd_buffer;

/* Checks the options; returns a status. */
int jd_run_start(jd_run *run, const jdiode_options *options);

/* Gives the next point JD_POINT_WORK. */
void jd_run_new_point(jd_run *run);

/* Counts work. False if the caller must return: the call has ended or the point is over its limit.
 * Every long loop calls this, which is what bounds it and lets it be cancelled. */
bool jd_run_spend(jd_run *run, double work);

/* Makes room for `size` doubles, keeping the contents. False, and the call ends, without memory. */
bool jd_buffer_reserve(jd_run *run, jd_buffer *buffer, size_t size);

/* The same for so many bytes of any type, which is how arrays too large for the stack are held.
 * Returns the room, or NULL. */
static inline void *jd_buffer_hold(jd_run *run, jd_buffer *buffer, size_t bytes) {
    return jd_buffer_reserve(run, buffer, bytes / sizeof(double) + 1) ? buffer->data : NULL;
}

void jd_buffer_free(jd_buffer *buffer);

/* The nearest integer, for |x| < 2^51. Without SSE4, rint is a slow call. */
static inline double jd_nearest(double x) { return (x + JD_ROUNDER) - JD_ROUNDER; }

/* Unlike fmin and fmax these are always inlined. With a NaN they give b. */
static inline double jd_min(double a, double b) { return a < b ? a : b; }
static inline double jd_max(double a, double b) { return a > b ? a : b; }
