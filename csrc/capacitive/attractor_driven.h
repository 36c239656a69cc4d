/* The attractor under drive and without noise, from the orbit of the stroboscopic Poincare map.
 * attractor.h says when these are called and what they return. */
#pragma once

#include "capacitive/attractor.h"

bool jd_search_driven_begin(jd_search *s);

bool jd_search_driven_step(jd_search *s);
