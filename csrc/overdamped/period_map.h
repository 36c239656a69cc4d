/* The Poincare map P of the phase over one period of the drive, fitted so that it is cheap to
 * apply. Where the phase never stops and outruns the drive, the map of the drive's phase over one
 * turn serves instead. Its rotation number is the inverse, and its orbits are shorter by that
 * factor.
 *
 * P can be far too steep for one fit. So the period is cut into "links", each as long as a Fourier
 * series on a uniform grid of starts resolves its map, and P is their composition. A link's error
 * displaces the orbit at its end. That "kick" is held below what a small change of the bias would
 * do there. */
#pragma once

#include "base/fourier.h"
#include "ode/shared_clock.h"

/* Zero-initialise it. */
typedef struct jd_period_map {
    jd_buffer links; /* for each: its number of modes, its shift, its sines, its cosines */
    size_t used;     /* doubles of `links` */
    double turns;    /* whole turns that the shifts leave out */
    double shift;    /* the sum of the shifts */
    double work;     /* of applying it */
    double kick;     /* an error in P(x) that a bias error of tol would outweigh */
    jd_grids grids;
    jd_buffer scratch;
} jd_period_map;

/* The clock with the cheaper map. */
jd_clock jd_period_map_clock(const jd_rsj *rsj, double bias, double tol);

/* Fits P at a bias, to the effect of an error of tol in it. False if the run stops or P is out of
 * reach. */
bool jd_period_map_fit(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                       jd_clock clock, double bias, double tol);

/* x = P(x) - map->turns, in JD_LANES lanes */
void jd_period_map_apply(const jd_period_map *map, const jd_kernel *kernel, double *x);

void jd_period_map_free(jd_period_map *map);
