/* J as a polynomial on each of many small cells, so that its cost does not depend on how many
 * harmonics it has. */
#pragma once

#include "base/fourier.h"
#include "model/cpr.h"

/* A look-up costs about as much as summing so many harmonics, so with fewer they are summed. */
enum { JD_CPR_TABLE_HARMONICS = 10 };

/* A table's error, of the largest amplitude: 0.003 of the least tol, which is the share allowed to
 * the harmonics that a sum leaves out. */
#define JD_CPR_TABLE_ERROR 3e-14

/* Sets cpr->table, in `memory`, unless it is set or would not pay. False if the call has ended. */
bool jd_cpr_tabulate(jd_run *run, jd_grids *grids, jd_buffer *memory, jd_cpr *cpr);

/* x = J(x) in JD_LANES lanes, by the table if there is one. Returns the work. */
double jd_cpr_evaluate(const jd_kernel *kernel, const jd_cpr *cpr, double *x);
