/* The edges of a step under a slow drive. The period map is then a staircase, which is costly to
 * fit; but a period or a few tell on which side of an edge a bias is. */
#pragma once

#include "overdamped/edge_bracket.h"

/* Narrows the brackets of the lower and the upper edge, as far as orbits alone can. */
void jd_narrow_by_orbits(const jd_edge_search *e, jd_bracket *both);
