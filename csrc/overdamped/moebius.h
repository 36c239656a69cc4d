/* The rotation number of a junction with a single harmonic, whose period map is a Moebius map. */
#pragma once

#include "model/drive.h"
#include "overdamped/rotation_number.h"

/* Whether J is one sine to within tol, and this method is the cheapest for `count` biases near this
 * one. */
bool jd_moebius_pays(const jd_rsj *rsj, double bias, size_t count, double tol);

/* v / omega at up to JD_LANES biases, each to the effect of an error of tol in it. False if the run
 * stops. */
bool jd_moebius_rotations(jd_run *run, const jd_rsj *rsj, size_t count, const double *bias,
                          double tol, jd_rotation *rotations);
