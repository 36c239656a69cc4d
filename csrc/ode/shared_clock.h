/* An ensemble: many orbits of one driven junction, integrated with one clock and one step size.
 *
 * A shared step makes the drive a scalar, makes the error estimate reliable, and makes the end of
 * an orbit a smooth function of its start, as fits and Newton's method need. */
#pragma once

#include "model/drive.h"

/* What counts as time. */
typedef enum jd_clock {
    JD_FALLING_PHASE = -1, /* turns of the phase, which must never stop; lanes hold drive phases */
    JD_DRIVE = 0,          /* periods of the drive; lanes hold phases */
    JD_RISING_PHASE = 1
} jd_clock;

/* Zero-initialise it. */
typedef struct jd_ensemble {
    jd_shared_model model;
    jd_step step; /* step.y is the state; its first component is less `turns` */
    double *bias; /* of each lane; a magnitude if the clock is the phase */
    jd_run *run;
    jd_rsj rsj;
    jd_clock clock;
    double tol;     /* for the estimated error, as an error in the bias */
    double tol3;    /* for that of order 3 in a cautious ensemble, else 0 */
    double longest; /* step */
    double advance; /* the most that the phase may move in a step */
    double turns;   /* whole turns taken out of every lane */
    double time;
    double reached; /* the time of step.next */
    double stride;  /* the next step to try */
    double wanted;  /* the step that the last error called for */
    jd_buffer memory;
} jd_ensemble;

/* Sets the equation and the accuracy. */
void jd_ensemble_setup(jd_ensemble *e, jd_run *run, const jd_rsj *rsj, jd_clock clock, double tol);

/* After setup, with the drive as the clock: keeps the true error of every lane within tol. The
 * usual estimate is good only for small steps and for lanes that are spread over the turn. */
void jd_ensemble_be_cautious(jd_ensemble *e);

/* Lays out lanes at `time`, for the caller to give each its start and bias. The other components
 * of jd_shared_model start at zero. This and what follows return false if the run stops, or
 * if rounding puts the accuracy out of reach. */
bool jd_ensemble_start(jd_ensemble *e, size_t lanes, size_t components, double time);

/* Finds an accurate step that does not pass `end`, into step.next, and leaves the state alone. */
bool jd_ensemble_propose(jd_ensemble *e, double end);

/* Makes step.next the state. */
void jd_ensemble_accept(jd_ensemble *e);

/* Integrates up to `end`. */
bool jd_ensemble_run(jd_ensemble *e, double end);

/* The least work that one lane can need for one unit of time. */
double jd_ensemble_least_work(const jd_ensemble *e, double bias);
