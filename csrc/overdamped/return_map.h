/* The return maps P^q - p by which rotation_number.c renormalises the period map P. Each is applied
 * in the cheapest form that is known: as a polynomial, or by composing the two before it. */
#pragma once

#include "base/chebyshev.h"
#include "overdamped/period_map.h"

enum { JD_LAST_LANE = JD_LANES - 1, JD_MOST_PIECES = 80 /* bounds the stack, at 12 kB */ };

/* A piece: a map on an interval, as a polynomial. */
typedef struct jd_piece {
    double centre, scale;   /* (x - centre) * scale spans -1 to 1 */
    double terms[JD_LANES]; /* Chebyshev terms of the displacement */
} jd_piece;

/* These stand in an array, each made from the two before it. */
typedef struct jd_return_map {
    enum { JD_TURN_BACK, JD_PERIOD, JD_COMPOSED, JD_FITTED } kind; /* x - 1, P, and the others */
    jd_fraction order;
    double jump;     /* where it takes the origin */
    int64_t repeats; /* a composed map is the one two before it, then the last so many times */
    jd_piece fit;    /* of a fitted map, on all of its domain */
    /* The others are costly, so pieces stand in for them wherever an orbit takes many short jumps.
     */
    size_t first_piece, pieces, last_used;
    double width; /* over which the next piece is likely to fit */
} jd_return_map;

/* What the maps of one point share. */
typedef struct jd_renormalisation {
    jd_run *run;
    const jd_chebyshev *tables;
    const jd_period_map *period;
    double origin; /* x is measured from here */
    double whole;  /* turns taken out of P, so that it moves the origin by 0 to 1 */
    size_t pieces;
    jd_piece piece[JD_MOST_PIECES];
} jd_renormalisation;

/* Rounding's error in one application of a map. */
#define JD_MAP_NOISE 1e-15

/* Whether f is a polynomial between a and b. */
bool jd_return_map_is_cheap(const jd_renormalisation *r, jd_return_map *f, double a, double b);

/* x = f(x), in JD_LANES lanes that are in order. False if the run stops. */
bool jd_return_map_apply(const jd_renormalisation *r, jd_return_map *f, double *x);

/* Tries to fit f, which takes the nodes from `start` over `span` to `images`. If that is its whole
 * domain it then becomes a fitted map; otherwise it gains a piece. Only the newest map may. */
void jd_return_map_fit(jd_renormalisation *r, jd_return_map *f, double start, double span,
                       const double *images, bool whole_domain);
