/* The bracket in which an edge of a step is kept while it is sought. */
#pragma once

#include "overdamped/workspace.h"

/* Of tol, for the width of the last bracket. */
#define JD_BRACKET_SHARE 0.4
/* The least distance from a guessed edge to search. A table of links spans it with two nodes. */
#define JD_LEAST_RADIUS 2e-5

/* Biases are multiplied by `side`, so that outward is upward for both edges. */
typedef struct jd_bracket {
    double side;
    double inner;    /* the greatest bias that is known not to be beyond the step */
    double outer;    /* the least that is known to be */
    double edge;     /* the best estimate */
    double from, to; /* what the next stage searches */
} jd_bracket;

/* The step whose edges are sought. */
typedef struct jd_edge_search {
    jd_workspace *s;
    const jd_rsj *rsj;
    jd_fraction order;
    double tol;
} jd_edge_search;

static inline bool jd_edge_is_found(const jd_edge_search *e, const jd_bracket *b) {
    return b->outer - b->inner <= JD_BRACKET_SHARE * e->tol;
}

/* Takes in a verdict that holds for some bias within `slack` of this one. */
static inline void jd_bracket_narrow(jd_bracket *b, double at, bool beyond, double slack) {
    if (beyond)
        b->outer = jd_min(b->outer, at + slack);
    else
        b->inner = jd_max(b->inner, at - slack);
    b->edge = (b->inner + b->outer) / 2;
    b->from = b->inner;
    b->to = b->outer;
}

/* Has the next stage search only so far from a guess. If it finds nothing, the one after it
 * searches what is left of the bracket. False if the guess is outside the bracket. */
static inline bool jd_bracket_confine(jd_bracket *b, double guess, double radius) {
    if (!(radius > 0 && guess > b->inner && guess < b->outer))
        return false;
    b->from = jd_max(guess - radius, b->inner);
    b->to = jd_min(guess + radius, b->outer);
    return true;
}
