/* Makes tables of links by integrating the junction's equation. */
#pragma once

#include "overdamped/link_table.h"

/* About how many nodes times layers a range needs, or infinity if it is too wide. Each costs as
 * much as a fit at one bias. */
double jd_link_table_size(const jd_rsj *rsj, jd_range range);

/* Fits a table. It is left invalid if the run stops or the map is out of reach. */
void jd_link_table_fit(jd_link_table *table, jd_run *run, jd_grids *grids, jd_ensemble *e,
                       const jd_rsj *rsj, jd_range range);
