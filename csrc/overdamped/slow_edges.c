/* Multisection with the bounds of rotation_bounds.h, in which both edges share the lanes. Once the
 * bracket of a whole step's edge is narrow, canard.c guesses the edge, and orbits just either side
 * of that guess mostly close the bracket. */
#include "overdamped/slow_edges.h"

#include "overdamped/canard.h"

/* Of omega: across so narrow a bracket, orbits stay together until they reach the canard. Set by
 * timing, as is the least number of biases for which a pass in single precision pays. */
static const double NARROW = 0.04, LEAST_ROUGH_BIASES = 2;
enum { MOST_PASSES = 64 }; /* each halves a bracket at least */

/* The brackets that one look narrows, and its biases, times their sides: `each` for each. */
typedef struct trial {
    size_t brackets, each;
    jd_bracket *bracket[2];
    double at[2][JD_BOUND_BLOCK];
} trial;

static bool is_beyond(const jd_edge_search *e, const jd_bracket *b, jd_fraction a) {
    return (a.p * e->order.q - e->order.p * a.q) * (int64_t)b->side > 0;
}

/* Takes in the verdicts on one bracket's biases, and returns how many are still inside it. */
static size_t take_verdicts(const jd_edge_search *e, jd_bracket *b, size_t n,
                            const jd_bounds *points) {
    size_t inside = 0;
    for (size_t i = 0; i < n; i++)
        if (is_beyond(e, b, points[i].low) == is_beyond(e, b, points[i].high))
            jd_bracket_narrow(b, b->side * points[i].bias, is_beyond(e, b, points[i].low), 0);
    for (size_t i = 0; i < n; i++)
        inside += b->side * points[i].bias > b->inner && b->side * points[i].bias < b->outer;
    return inside;
}

/* Runs the orbits until no bracket holds more than `undecided` of its biases. Where that takes more
 * than two periods, or than the step's own, a table of links is quicker. False if the run stops. */
static bool look_at(const jd_edge_search *e, const trial *t, double margin, size_t undecided) {
    jd_bounds points[JD_BOUND_BLOCK], *list[JD_BOUND_BLOCK];
    const size_t each = t->each, n = t->brackets * each;
    for (size_t i = 0; i < n; i++) {
        points[i] = (jd_bounds){.bias = t->bracket[i / each]->side * t->at[i / each][i % each]};
        list[i] = points + i;
    }
    jd_look look = {.run = &e->s->run, .e = &e->s->ensemble, .rsj = e->rsj, .points = list, .n = n};
    jd_run_new_point(look.run);
    bool open = true;
    for (int period = 0; open && (period < 2 || period < e->order.q); period++) {
        if (!(period ? jd_look_closer(&look, margin) : jd_look_first(&look, margin)))
            return false;
        open = false;
        for (size_t i = 0; i < t->brackets; i++)
            open |= take_verdicts(e, t->bracket[i], each, points + i * each) > undecided;
    }
    return true;
}

/* Cuts each bracket at evenly spaced biases, until it is no wider than its goal or a pass fails to
 * halve it. */
static void multisect(const jd_edge_search *e, jd_bracket *both, const double goal[2]) {
    double before[2] = {INFINITY, INFINITY};
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        trial t = {0};
        double narrowest = INFINITY, largest = 0;
        for (int i = 0; i < 2; i++) {
            const double width = both[i].outer - both[i].inner;
            if (width > goal[i] && width <= before[i] / 2) {
                t.bracket[t.brackets++] = both + i;
                narrowest = jd_min(narrowest, width);
                largest = jd_max(largest, jd_max(fabs(both[i].inner), fabs(both[i].outer)));
            }
            before[i] = width;
        }
        if (t.brackets == 0)
            return;
        /* Single precision takes more biases at once, if they are four of its margins apart. */
        const double room = narrowest / (4 * jd_ensemble_rough_tol(e->rsj, largest)) - 1;
        t.each = room >= LEAST_ROUGH_BIASES
                     ? (size_t)jd_min(room, (double)(JD_BOUND_BLOCK / t.brackets))
                     : JD_LANES / 2 / t.brackets;
        const double parts = (double)(t.each + 1);
        for (size_t i = 0; i < t.brackets; i++)
            for (size_t k = 0; k < t.each; k++) {
                const jd_bracket *b = t.bracket[i];
                t.at[i][k] = b->inner + (b->outer - b->inner) * (double)(k + 1) / parts;
            }
        if (!look_at(e, &t, jd_min(narrowest / (4 * parts), JD_WIDEST_MARGIN), 1))
            return;
    }
}

/* Guesses each edge, or gives NaN, and tries the guesses. */
static void try_canards(const jd_edge_search *e, jd_bracket *both, double guess[2]) {
    const double omega = e->rsj->drive.omega, narrow = jd_max(NARROW * omega, e->tol);
    const double half = 0.45 * JD_BRACKET_SHARE * e->tol;
    multisect(e, both, (double[]){narrow, narrow});
    trial t = {.each = 2};
    for (jd_bracket *b = both; b < both + 2; b++, guess++) {
        if (jd_edge_is_found(e, b) || b->outer - b->inner > 3 * narrow)
            continue;
        const double low = b->side > 0 ? b->inner : -b->outer, high = low + (b->outer - b->inner);
        jd_run_new_point(&e->s->run);
        *guess = b->side * jd_canard_bias(&e->s->run, &e->s->ensemble, &e->s->map.tables, e->rsj,
                                          low, high, e->tol);
        if (*guess > b->inner && *guess < b->outer) {
            t.at[t.brackets][0] = *guess - half;
            t.at[t.brackets][1] = *guess + half;
            t.bracket[t.brackets++] = b;
        }
    }
    if (t.brackets)
        look_at(e, &t, half / 4, 0);
}

void jd_narrow_by_orbits(const jd_edge_search *e, jd_bracket *both) {
    double guess[2] = {NAN, NAN}, goal[2];
    if (e->order.q == 1)
        try_canards(e, both, guess);
    /* A guess that is neither proved nor refuted is close, but too few periods have passed to tell.
     * Then multisection would stall too. */
    for (int i = 0; i < 2; i++)
        goal[i] = jd_bracket_confine(both + i, guess[i], JD_LEAST_RADIUS)
                      ? INFINITY
                      : JD_BRACKET_SHARE * e->tol;
    multisect(e, both, goal);
}
