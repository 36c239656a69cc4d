/* The integral is periodic and analytic, so the trapezoid rule converges geometrically (Trefethen
 * and Weideman, SIAM Review 56, 385). Close to a critical current its peaks are too sharp for that,
 * and adaptive Clenshaw-Curtis quadrature takes over. */
#include "overdamped/undriven.h"

#include "model/cpr_table.h"

#include <float.h>
#include <math.h>

/* The trapezoid rule on n points errs by exp(-n y) if the integrand is tame within y radians of
 * the real axis. This is the n y that is asked for: exp(-37) is the precision of a double. */
static const double DECAY = 37;
/* Beyond this many points a harmonic, panels that crowd round the peaks are cheaper. Both methods
 * reach rounding, so the choice affects only speed. */
enum { POINTS_PER_HARMONIC = 1024, COARSEST = 2 * JD_LANES };
enum { MAX_DEPTH = 48 }; /* halvings, after which the nodes of a panel differ only by rounding */

/* At a distance y from the axis, Re J exceeds its range by at most the sum of |A_k| (cosh ky - 1).
 * A bias that clears this by a quarter keeps 1 / (j - J) within five times its real peak. */
static double clearance_for(const jd_cpr *cpr, size_t points) {
    const double growth = exp(DECAY / (double)points);
    double excess = 0, power = 1;
    for (size_t k = 0; k < cpr->current.n; k++) {
        power = jd_min(power * growth, 1e150);
        excess += cpr->size[k] * ((power + 1 / power) / 2 - 1);
    }
    return 1.25 * excess;
}

/* How many points the trapezoid rule needs at this distance from the critical current, or 0. */
static size_t points_needed(jd_undriven *undriven, const jd_cpr *cpr, double distance) {
    for (size_t level = 0; level < JD_TRAPEZOID_LEVELS; level++) {
        const size_t points = (size_t)COARSEST << level;
        if (points > POINTS_PER_HARMONIC * cpr->current.n)
            break;
        if (level == undriven->levels)
            undriven->clearance[undriven->levels++] = clearance_for(cpr, points);
        if (distance >= undriven->clearance[level])
            return points;
    }
    return 0;
}

static bool sample(jd_run *run, jd_undriven *undriven, const jd_cpr *cpr, size_t points) {
    if (!jd_buffer_reserve(run, &undriven->table, points))
        return false;
    while (undriven->sampled < points) {
        /* Each grid adds the midpoints of those before it. */
        const size_t old = undriven->sampled, added = old ? old : JD_LANES;
        for (size_t i = 0; i < added; i += JD_LANES) {
            double *x = undriven->table.data + old + i;
            for (size_t lane = 0; lane < JD_LANES; lane++)
                x[lane] = ((double)(i + lane) + (old ? 0.5 : 0)) / (double)added;
            if (!jd_run_spend(run, jd_cpr_evaluate(run->kernel, cpr, x)))
                return false;
        }
        undriven->sampled += added;
    }
    return true;
}

typedef struct integrand {
    jd_run *run;
    const jd_chebyshev *tables;
    const jd_cpr *cpr;
    double bias, distance;
} integrand;

/* The time to cross a panel, which is halved until its error is that of rounding the bias. */
static double crossing_time(const integrand *f, double start, double span, int depth) {
    double x[JD_LANES], slowness[JD_LANES], terms[JD_LANES], peak = 0;
    jd_chebyshev_nodes(f->tables, start, span, x);
    if (!jd_run_spend(f->run, 4 * jd_cpr_evaluate(f->run->kernel, f->cpr, x)))
        return NAN;
    for (int i = 0; i < JD_LANES; i++) {
        slowness[i] = 1 / jd_max(fabs(f->bias - x[i]), f->distance);
        peak = jd_max(peak, slowness[i]);
    }
    /* The rule is far better than the fit, whose last terms must only clear their own noise. */
    const double noise = 4 * DBL_EPSILON * (fabs(f->bias) + f->cpr->steepness) * peak * peak;
    const double missing = jd_chebyshev_fit(f->tables, f->run->kernel, slowness, terms);
    if (missing <= jd_max(1e-11 * peak, jd_min(noise, 0.01 * peak)) || missing <= 0.1 * noise ||
        depth == MAX_DEPTH)
        return span * jd_chebyshev_mean(f->tables, slowness);
    const double first = crossing_time(f, start, span / 2, depth + 1);
    return isnan(first) ? first : first + crossing_time(f, start + span / 2, span / 2, depth + 1);
}

double jd_undriven_voltage(jd_run *run, jd_undriven *undriven, jd_chebyshev *tables,
                           const jd_cpr *cpr, double bias) {
    const jd_extreme critical = bias > 0 ? cpr->greatest : cpr->least;
    const double distance = fabs(bias - critical.value);
    const size_t points = points_needed(undriven, cpr, distance);
    if (points) {
        if (!sample(run, undriven, cpr, points) || !jd_run_spend(run, 4 * (double)points))
            return NAN;
        return (double)points / run->kernel->sum_of_reciprocals(points, bias, undriven->table.data);
    }
    jd_chebyshev_prepare(tables);
    const integrand f = {run, tables, cpr, bias, distance};
    const size_t panels = jd_cpr_harmonics(cpr, 1e-13);
    double time = 0;
    for (size_t i = 0; i < panels && !isnan(time); i++) /* from the peak, so that it is on a node */
        time += crossing_time(&f, critical.x + (double)i / (double)panels, 1 / (double)panels, 0);
    return copysign(1 / time, bias);
}

double jd_undriven_bias(jd_run *run, jd_undriven *undriven, jd_chebyshev *tables, const jd_cpr *cpr,
                        double voltage) {
    /* |j| - critical current <= |v| <= |j|, so these bracket the bias. */
    const double critical = voltage > 0 ? cpr->greatest.value : cpr->least.value;
    double inner = fabs(voltage) > fabs(critical) ? voltage : critical, outer = voltage + critical;
    for (int halving = 0; halving < 52; halving++) {
        const double middle = (inner + outer) / 2;
        if (middle == inner || middle == outer)
            break;
        const double found = jd_undriven_voltage(run, undriven, tables, cpr, middle);
        if (isnan(found))
            return found;
        *(fabs(found) < fabs(voltage) ? &inner : &outer) = middle;
    }
    return outer;
}
