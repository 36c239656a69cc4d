/* The overdamped solvers, and the workspace that they share during a call. */
#ifndef JD_WORKSPACE_H
#define JD_WORKSPACE_H

#include "model/voltage.h"
#include "overdamped/rotation_bounds.h"
#include "overdamped/rotation_number.h"
#include "overdamped/undriven.h"

/* Zero-initialise it, then start its run. */
typedef struct jd_solver {
    jd_run run;
    jd_cpr cpr;
    bool loaded; /* cpr holds `row`, with its extremes */
    size_t row;
    jd_buffer table; /* the memory of cpr.table */
    jd_undriven undriven;
    jd_chebyshev tables;
    jd_ensemble ensemble;
    jd_period_map map;
} jd_solver;

/* The range of bias on a step, in the units of cpr.h. */
typedef struct jd_edges {
    double lower, upper;
    bool converged;
} jd_edges;

/* The most biases that jd_solver_voltages takes at once. */
enum { JD_SWEEP = 512 };

/* Makes a row the present CPR. False if the call has ended. */
bool jd_solver_use(jd_solver *s, const jdiode_cpr *source, size_t row);

/* Readies the present CPR for the points of one drive. False if the call has ended. */
bool jd_solver_prepare(jd_solver *s, const jd_rsj *rsj);

void jd_solver_free(jd_solver *s);

/* The run's tolerance, or the rounding error of currents and voltages this large if that is more.
 */
double jd_solver_tolerance(const jd_solver *s, double largest);

/* v / omega at a bias: to tol, or only as far as to compare it with `versus` if that is given.
 * False if it is out of reach. */
bool jd_solver_rotation(jd_solver *s, const jd_rsj *rsj, double bias, double tol,
                        const jd_fraction *versus, jd_rotation *rotation);

/* The voltages at n biases that rise or fall in order. The caller checks the run's status. */
void jd_solver_voltages(jd_solver *s, const jd_rsj *rsj, size_t n, const double *bias,
                        jd_voltage *voltages);

/* The edges of the step at rotation number `order`, in lowest terms. Likewise. */
jd_edges jd_solver_edges(jd_solver *s, const jd_rsj *rsj, jd_fraction order);

#endif
