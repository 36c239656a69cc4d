/* Counting work, polling for cancellation, and growing aligned buffers. */
#include "base/run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Work between polls, a few milliseconds: chosen so that Ctrl-C feels immediate while the callback
 * costs nothing that can be measured. */
static const double POLL_WORK = 1e7;
enum { CACHE_LINE = 64 }; /* bytes, which is also the width of the widest vector */

int jd_run_start(jd_run *run, const jdiode_options *options) {
    const jdiode_options defaults = {0};
    if (!options)
        options = &defaults;
    *run = (jd_run){
        .kernel = jd_kernel_select(options->simd),
        .tol = options->tol == 0 ? 1e-8 : options->tol,
        .cancelled = options->cancelled,
        .context = options->context,
        .next_poll = POLL_WORK,
        .limit = INFINITY,
    };
    if (!(run->tol >= JD_LEAST_TOL && run->tol <= JD_GREATEST_TOL))
        return JDIODE_BAD_TOL;
    return run->kernel ? JDIODE_OK : JDIODE_BAD_SIMD;
}

void jd_run_new_point(jd_run *run) { run->limit = run->work + JD_POINT_WORK; }

bool jd_run_spend(jd_run *run, double work) {
    run->work += work;
    if (run->work >= run->next_poll) {
        run->next_poll = run->work + POLL_WORK;
        if (run->status == JDIODE_OK && run->cancelled && run->cancelled(run->context))
            run->status = JDIODE_CANCELLED;
    }
    return run->status == JDIODE_OK && run->work <= run->limit;
}

bool jd_buffer_reserve(jd_run *run, jd_buffer *buffer, size_t size) {
    if (size <= buffer->size)
        return true;
    if (size < 2 * buffer->size)
        size = 2 * buffer->size;
    char *block = size < SIZE_MAX / 16 ? malloc(size * sizeof(double) + CACHE_LINE) : NULL;
    if (!block) {
        run->status = JDIODE_NO_MEMORY;
        return false;
    }
    double *data = (void *)(block + CACHE_LINE - (uintptr_t)block % CACHE_LINE);
    if (buffer->size)
        memcpy(data, buffer->data, buffer->size * sizeof(double));
    free(buffer->block);
    *buffer = (jd_buffer){block, data, size};
    return true;
}

void jd_buffer_free(jd_buffer *buffer) {
    free(buffer->block);
    *buffer = (jd_buffer){0};
}
