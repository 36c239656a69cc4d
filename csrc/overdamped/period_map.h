/* The Poincare map P of the phase over one period of the drive, in a form that is cheap to apply.
 * Its rotation number is v / omega.
 *
 * Where the phase outruns the drive, the map of the drive's phase over one turn serves instead. Its
 * rotation number is the inverse, and its orbits are shorter by that factor. */
#pragma once

#include "overdamped/link_table.h"
#include "overdamped/piecewise_map.h"

/* Zero-initialise it. */
typedef struct jd_period_map {
    jd_clock clock;      /* JD_DRIVE for P, else the way that the phase turns */
    double turns;        /* whole turns that the map leaves out */
    double kick;         /* how far a change of tol in the bias moves its images, at the least */
    const double *links; /* the map as a chain of links, which fill `used` doubles */
    size_t used;
    int applications;        /* of the links so far */
    jd_piecewise_map pieces; /* the map in pieces, if there are any */
    jd_map_function *given;  /* applies links that are held elsewhere; NULL for those above */
    void *context;           /* of `given` */

    /* What serves from one bias to the next: */
    jd_link_table table;
    jd_link_table sheet;   /* one with layers, from which `table` is sliced where it can be */
    jd_buffer evaluated;   /* holds `links`, unless `table` does */
    jd_buffer return_maps; /* for rotation_number.c */
    jd_grids grids;
    jd_chebyshev tables;
} jd_period_map;

/* About what the maps at `count` biases from low to high cost, in fits at one bias. */
double jd_period_map_cost(const jd_rsj *rsj, double low, double high, size_t count, double tol);

/* The clock with the cheaper map. */
jd_clock jd_period_map_clock(const jd_rsj *rsj, double bias, double tol);

/* Tabulates the links for `count` biases from low to high, if that costs less than fitting each.
 * False if it would have, but the range was too wide. */
bool jd_period_map_expect(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                          double low, double high, size_t count, double tol);

/* Tabulates the links for a range of drives, if that costs less than `each` fits for each of its
 * uses. Call it again, if only for no uses, before the CPR, omega or the waveform changes, or j_ac
 * leaves that range. */
void jd_period_map_expect_drives(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                                 jd_range range, double each);

/* Readies the tables for a drive. It must be called whenever the junction or the drive changes. */
void jd_period_map_use(jd_period_map *map, jd_run *run, const jd_rsj *rsj);

/* Makes the map at a bias, to the effect of an error of tol in it. False if the run stops or the
 * map is out of reach. */
bool jd_period_map_make(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                        double bias, double tol);

/* Adds a link that was fitted elsewhere to the chain, which starts anew if map->used is 0. Its
 * terms are as jd_fourier_regroup gives them. False if there is no room. */
bool jd_period_map_append(jd_period_map *map, jd_run *run, size_t modes, const double *terms,
                          double kick);

/* Makes a map that is used for nothing else that which `apply` computes, or with NULL the chain of
 * appended links, less `turns`. */
void jd_period_map_give(jd_period_map *map, jd_map_function *apply, void *context, double turns,
                        double kick);

/* Takes the images through the map, less map->turns. False if the run stops. */
bool jd_period_map_apply(jd_period_map *map, jd_run *run, jd_images *images);

void jd_period_map_free(jd_period_map *map);
