/* The rotation number of a period map: the mean number of turns in a period, which is v / omega. */
#pragma once

#include "overdamped/period_map.h"

typedef struct jd_rotation {
    jd_fraction near; /* the rotation number is near + offset, give or take error */
    double offset;
    double error;
    bool locked; /* it is `near` exactly */
} jd_rotation;

/* Finds it to within `error`, given that it is at most `most` in size. If the run stops, the result
 * is the bracket reached. */
jd_rotation jd_rotation_find(jd_run *run, jd_period_map *map, double error, double most);
