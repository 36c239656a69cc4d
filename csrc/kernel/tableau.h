/* The coefficients of Dormand and Prince's 8(5,3) method. */
#pragma once

enum {
    JD_STAGES = 12,        /* evaluations in a step; row 12 of `a` gives its result */
    JD_DENSE_STAGES = 16,  /* with those for dense output */
    JD_FIRST_WEIGHTED = 5, /* stages 1 to 4 have no weight in a result or an error */
    JD_DENSE_ORDER = 7     /* coefficients of the interpolant */
};

extern const double jd_dop853_c[JD_DENSE_STAGES];                  /* times of the stages */
extern const double jd_dop853_a[JD_DENSE_STAGES][JD_DENSE_STAGES]; /* their weights */
extern const int jd_dop853_first[JD_DENSE_STAGES]; /* each row's first nonzero after column 0 */
extern const double jd_dop853_e5[JD_STAGES];       /* the error of order 5 */
extern const double jd_dop853_e3[JD_STAGES];       /* the error of order 3 */
extern const double jd_dop853_d[JD_DENSE_ORDER - 3][JD_DENSE_STAGES]; /* dense output */

/* The stepper's relative error in integrating a sine, over the eighth power of the radians that
 * one step spans. This follows from its nodes and weights. */
#define JD_QUADRATURE_ERROR 6.7e-10
