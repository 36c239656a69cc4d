/* The return maps P^q - p by which rotation_number.c renormalises the period map P. Each is applied
 * in the cheapest form that is known: as a polynomial, or by composing the two before it. */
#pragma once

#include "overdamped/period_map.h"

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
    jd_period_map *period;
    double origin; /* x is measured from here */
    double whole;  /* turns taken out of P, so that it moves the origin by 0 to 1 */
    size_t pieces;
    jd_piece piece[JD_MOST_PIECES];
} jd_renormalisation;

/* The polynomial that stands in for f from a to b, or NULL. */
const jd_piece *jd_return_map_piece(const jd_renormalisation *r, jd_return_map *f, double a,
                                    double b);

/* Takes the images through f. False if the run stops. */
bool jd_return_map_apply(const jd_renormalisation *r, jd_return_map *f, jd_images *images);

/* Tries to fit f, which takes the nodes from `start` over `span` to `images`. If that is its whole
 * domain it then becomes a fitted map; otherwise it gains a piece. Only the newest map may. */
void jd_return_map_fit(jd_renormalisation *r, jd_return_map *f, double start, double span,
                       const jd_images *images, bool whole_domain);
