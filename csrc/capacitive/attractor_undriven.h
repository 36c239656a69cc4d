/* The attractor without drive or noise, rest or running, by Newton's method on the Poincare map of
 * one turn. attractor.h says when these are called and what they return. */
#pragma once

#include "capacitive/attractor.h"

bool jd_search_undriven_begin(jd_search *s);

/* Called before a proposed step is accepted. If the step crosses the Poincare section, this ends
 * the turn at the crossing instead, and starts the next. */
bool jd_search_at_section(jd_search *s);

bool jd_search_undriven_step(jd_search *s);
