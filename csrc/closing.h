/* The closing bias j(x): the one at which the orbit from x advances p turns in q periods.
 * A step's edges are its least and greatest values. */
#ifndef JD_CLOSING_H
#define JD_CLOSING_H

#include "ensemble.h"

/* The least and greatest j(x) that a search finds, each within tol of a true value of j(x) and so
 * on the step. A narrow peak can escape it. False if the run stops. */
bool jd_closing_range(jd_run *run, jd_ensemble *e, const jd_drive *drive, jd_fraction order,
                      double tol, double *least, double *greatest);

#endif
