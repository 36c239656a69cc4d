/* The range of problems that the solvers take. The Python package reads these numbers through the
 * binding and the status messages quote them, so each stands only here. The most harmonics and the
 * greatest denominator are part of the C interface, and stand in jdiode.h. */
#pragma once

/* Below the least tol, rounding in a long orbit could break the accuracy promise. */
#define JD_LEAST_TOL 1e-11
#define JD_GREATEST_TOL 1e-3

/* These three keep the work on one point to about a minute. */
#define JD_LEAST_OMEGA 1e-4 /* under drive, over the largest amplitude of the CPR */
#define JD_MOST_TURNS 4e6   /* of the phase in one period of the drive */
#define JD_MOST_RADIANS 1e8 /* of the phase or the drive along one trajectory */
/* The core allows this much more than those three, so that rounding cannot make it refuse what the
 * Python package has let through. */
#define JD_LEEWAY 1.025

/* Of a loop, in flux quanta at the largest amplitude. There the flux changes the critical current
 * by a ten-thousandth, and more is taken for a slip of units. */
#define JD_MOST_INDUCTANCE 1e4

/* Of a step's order p/q, so that products of numerators and denominators fit in 64 bits. */
#define JD_MOST_NUMERATOR 1e9

/* A CPR's period is 2 pi times a ratio of whole numbers up to this, */
#define JD_MOST_PERIOD_TERM 64
/* to within this relative error, which lets pi be given in single precision. */
#define JD_PERIOD_TOL 1e-6
