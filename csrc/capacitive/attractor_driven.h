/* The attractor under drive and without noise, from the orbit of the stroboscopic Poincare map.
 * attractor.h says when these are called and what they return. */
#ifndef JD_ATTRACTOR_DRIVEN_H
#define JD_ATTRACTOR_DRIVEN_H

#include "capacitive/attractor.h"

bool jd_search_driven_begin(jd_search *s);

bool jd_search_driven_step(jd_search *s);

#endif
