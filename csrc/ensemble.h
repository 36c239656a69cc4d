/* Many orbits of one driven junction, integrated with one clock.
 *
 * A shared step makes the drive a scalar, makes the error estimate reliable, and makes the end of
 * an orbit a smooth function of its start, as fits and Newton's method need. */
#ifndef JD_ENSEMBLE_H
#define JD_ENSEMBLE_H

#include "cpr.h"

/* The drive j_ac cos(2 pi omega t) on a junction, in the units of cpr.h. */
typedef struct jd_drive {
    const jd_cpr *cpr;
    double j_ac, omega;
} jd_drive;

/* Zero-initialise it. */
typedef struct jd_ensemble {
    jd_shared_model model;
    jd_step step; /* step.y is the state; x is less `turns` */
    double *bias; /* of each lane */
    jd_run *run;
    jd_drive drive;
    double tol;     /* for the estimated error per unit time */
    bool wary;      /* trust no high order in the estimate, as long steps require */
    double advance; /* the most that x may move in a step */
    double turns;   /* whole turns taken out of every lane */
    double time;    /* in drive periods */
    double reached; /* the time of step.next */
    double stride;  /* the next step to try, in drive periods */
    jd_buffer memory;
} jd_ensemble;

/* Sets the equation and the accuracy. */
void jd_ensemble_setup(jd_ensemble *e, jd_run *run, const jd_drive *drive, double tol, bool wary);

/* Lays out lanes at `time`, for the caller to give each its x and bias. The other components of
 * jd_shared_model start at zero. This and what follows return false if the run stops. */
bool jd_ensemble_start(jd_ensemble *e, size_t lanes, size_t components, double time);

/* Finds an accurate step that does not pass `end`, into step.next, and leaves the state alone. */
bool jd_ensemble_propose(jd_ensemble *e, double end);

/* Makes step.next the state. */
void jd_ensemble_accept(jd_ensemble *e);

/* Integrates up to `end`. */
bool jd_ensemble_run(jd_ensemble *e, double end);

/* Roughly the work of one drive period in one lane. */
double jd_ensemble_period_work(const jd_ensemble *e, double bias);

#endif
