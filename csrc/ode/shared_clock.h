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
    size_t lanes;
    size_t group; /* the lanes of one bias, whose errors are pooled */
    /* The state: x of each lane, less `turns`, and then the other components of the model. */
    double *y, *next;
    double *bias; /* of each lane; a magnitude if the clock is the phase */
    double *gain; /* of each group: a factor on the drive. If it is not 1, a group must be whole
                     blocks */
    double drive[JD_LANES]; /* the current that depends on the clock alone, at each stage */
    jd_shared_model model;  /* of one block of lanes, which is stepped by itself to stay in cache */
    jd_step step;
    jd_rough_model rough_model;
    bool rough; /* steps are in single precision */
    jd_run *run;
    jd_rsj rsj;
    jd_clock clock;
    double direction; /* of time: 1, or -1 if `time` counts backward */
    double tol;       /* for the estimated error, as an error in the bias */
    double tol3;      /* for that of order 3 in a cautious ensemble, else 0 */
    double longest;   /* step */
    double advance;   /* the most that the phase may move in a step */
    double arc;       /* what jd_drive_stride limits a step by */
    double most_gain; /* a bound on the magnitude of `gain` */
    double turns;     /* whole turns taken out of every lane */
    double time;
    double reached; /* the time of `next` */
    double rate;    /* the greatest speed of a lane on its clock, after the last step; 0 before */
    double stride;  /* the next step to try */
    double wanted;  /* the step that the last error called for */
    jd_buffer memory;
} jd_ensemble;

/* Sets the equation and the accuracy. */
void jd_ensemble_setup(jd_ensemble *e, jd_run *run, const jd_rsj *rsj, jd_clock clock, double tol);

/* After setup: allows for a `gain` of up to this magnitude, in place of 1. */
void jd_ensemble_allow_gain(jd_ensemble *e, double gain);

/* The best accuracy that single precision reaches at this bias. */
double jd_ensemble_rough_tol(const jd_rsj *rsj, double bias);

/* After setup, with the drive as the clock: keeps the true error of every lane within tol. The
 * usual estimate is good only for small steps and for lanes that are spread over the turn. If it is
 * also `rough`, it must have one component, and half or all of JD_ROUGH_LANES lanes. */
void jd_ensemble_be_cautious(jd_ensemble *e, bool rough);

/* After setup, with the drive as the clock: makes the orbits run backward. `time` still rises, and
 * is minus the drive's phase. */
static inline void jd_ensemble_reverse(jd_ensemble *e) { e->direction = -1; }

/* Lays out groups of lanes at `time`, for the caller to give each lane its start and bias. The
 * other components start at zero. This and what follows return false if the run stops, or if
 * rounding puts the accuracy out of reach. */
bool jd_ensemble_start(jd_ensemble *e, size_t groups, size_t group, size_t components, double time);

/* Finds an accurate step that does not pass `end`, into `next`, and leaves the state alone. */
bool jd_ensemble_propose(jd_ensemble *e, double end);

/* Makes `next` the state. */
void jd_ensemble_accept(jd_ensemble *e);

/* Integrates up to `end`. */
bool jd_ensemble_run(jd_ensemble *e, double end);

/* The least work that one lane can need for one unit of time. */
double jd_ensemble_least_work(const jd_ensemble *e, double bias);
