/* Evaluates the Chebyshev series of a table of links, in the drive's amplitude and in the bias. */
#include "overdamped/link_table.h"

#include "base/chebyshev.h"

#include <string.h>

/* Of a link's kick, for the terms that are dropped. Their sizes are summed, which overstates their
 * effect several times. Chosen, and checked by scripts/cross_check.py. */
static const double TRIMMED_SHARE = 0.5;

static size_t size_of(const double *link) {
    return JD_LINK_HEAD +
           (size_t)(2 * link[JD_LINK_MODES] * link[JD_LINK_NODES] * link[JD_LINK_LAYERS]);
}

/* Sums a link's rows in `count` equal parts, as Chebyshev terms at u, and appends the result. */
static double *append_sum(jd_run *run, const double *link, size_t count, double u, jd_buffer *to,
                          size_t *used) {
    const size_t terms = (size_of(link) - JD_LINK_HEAD) / count;
    double weights[JD_MOST_NODES];
    if (!jd_run_spend(run, (double)(terms * count)) ||
        !jd_buffer_reserve(run, to, *used + JD_LINK_HEAD + terms))
        return NULL;
    double *sum = memmove(to->data + *used, link, JD_LINK_HEAD * sizeof(double));
    jd_chebyshev_values(count, u, weights);
    run->kernel->combine(terms, count, weights, link + JD_LINK_HEAD, sum + JD_LINK_HEAD);
    *used += JD_LINK_HEAD + terms;
    return sum;
}

void jd_link_table_slice(const jd_link_table *table, jd_run *run, double j_ac,
                         jd_link_table *slice) {
    const double change = j_ac - table->j_ac, *end = table->links.data + table->used;
    *slice = (jd_link_table){false, table->range, j_ac, table->turns, slice->links, 0};
    for (const double *link = table->links.data; link < end; link += size_of(link)) {
        double *sum = append_sum(run, link, (size_t)link[JD_LINK_LAYERS],
                                 change / table->range.spread, &slice->links, &slice->used);
        if (!sum)
            return;
        sum[JD_LINK_LAYERS] = 1;
        sum[JD_LINK_CENTRE] -= change * link[JD_LINK_SHAPE];
    }
    slice->valid = true;
}

static double variable(const double *link, double bias) {
    return link[JD_LINK_NODES] > 1 ? (bias - link[JD_LINK_CENTRE]) / link[JD_LINK_HALF] : 0;
}

/* A grid serves the roughest node and is a power of two, so at one bias the last terms of a link
 * are often negligible. They are dropped eight at a time, as the kernel takes them. */
static size_t terms_that_matter(size_t count, const double *terms, double allowed) {
    for (; count > 8; count -= 8) {
        for (size_t k = count - 8; k < count; k++)
            allowed -= fabs(terms[k]);
        if (allowed < 0)
            break;
    }
    return count;
}

size_t jd_link_table_evaluate(const jd_link_table *table, jd_run *run, double bias,
                              jd_buffer *links, double *turns) {
    const double *first = table->links.data, *end = first + table->used;
    double shift = 0;
    size_t used = 0;
    *turns = table->turns;
    for (const double *link = first; link < end;) {
        const size_t size = size_of(link);
        double *sum =
            append_sum(run, link, (size_t)link[JD_LINK_NODES], variable(link, bias), links, &used);
        if (!sum)
            return 0;
        const size_t terms = 2 * (size_t)sum[JD_LINK_MODES];
        const size_t kept =
            terms_that_matter(terms, sum + JD_LINK_HEAD, TRIMMED_SHARE * sum[JD_LINK_KICK]);
        sum[JD_LINK_MODES] = (double)(kept / 2);
        used -= terms - kept;
        link += size;
        /* Each link makes the shift that the next one wants. The last does so for the first, which
         * only moves the origin of the phase. Whole turns are taken out, to keep the phase small.
         */
        const double *next = link < end ? link : first;
        double *mean = sum + JD_LINK_HEAD;
        *mean += next[JD_LINK_LEAD] * variable(next, bias);
        const double whole = jd_nearest(shift + *mean);
        shift += *mean -= whole;
        *turns += whole;
    }
    return used;
}
