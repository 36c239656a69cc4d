/* Adds the Fourier series of two junctions on their common period. */
#include "squid/single_junction.h"

#include <math.h>
#include <string.h>

/* A sum of terms in antiphase that is below this share of them is rounding. */
static const double CANCELLED = 1e-15;

static void add_arm(const jd_arm *arm, double shift, double *sine, double *cosine) {
    const jd_series *own = &arm->cpr.current;
    for (size_t k = 0; k < own->n; k++) {
        const size_t at = (k + 1) * (size_t)arm->repeats - 1;
        const double angle = JD_TWO_PI * remainder((double)(at + 1) * shift, 1);
        sine[at] += arm->size * (own->sine[k] * cos(angle) - own->cosine[k] * sin(angle));
        cosine[at] += arm->size * (own->cosine[k] * cos(angle) + own->sine[k] * sin(angle));
    }
}

bool jd_loop_as_junction(jd_run *run, const jd_loop *loop, double flux, jd_buffer *memory,
                         jdiode_cpr *cpr) {
    const double harmonics = jd_max((double)loop->a.cpr.current.n * loop->a.repeats,
                                    (double)loop->b.cpr.current.n * loop->b.repeats);
    const size_t n = (size_t)harmonics;
    if (harmonics > JDIODE_MAX_HARMONICS || loop->turns.p > JD_MOST_PERIOD_TERM ||
        loop->turns.q > JD_MOST_PERIOD_TERM || !jd_buffer_reserve(run, memory, 2 * n))
        return false;
    double *sine = memset(memory->data, 0, 2 * n * sizeof(double)), *cosine = sine + n;
    add_arm(&loop->a, flux / 2, sine, cosine);
    add_arm(&loop->b, -flux / 2, sine, cosine);
    for (size_t k = 0; k < n; k++) { /* in place, into amplitudes and phases */
        const double size = hypot(sine[k], cosine[k]);
        cosine[k] = atan2(cosine[k], sine[k]);
        sine[k] = size > CANCELLED ? loop->scale * size : 0;
    }
    *cpr = (jdiode_cpr){sine, cosine, n, JD_TWO_PI * jd_fraction_value(loop->turns), 1, NULL};
    return jd_run_spend(run, 200 * harmonics);
}
