/* Fits the Poincare map by flow-map composition: each link is the trigonometric Hermite interpolant
 * of an ensemble's phases and their derivatives. */
#include "overdamped/period_map.h"

#include <math.h>

/* Multiples of tol, for the stepper's estimate and for a link's highest modes. Larger is quicker.
 * The estimate is some fifty times the true error, and the highest modes stand for an error that
 * mostly averages out. They are set so that the accuracy tests find the sum well within tol. */
static const double DRIVE_CLOCK_TOL = 5, PHASE_CLOCK_TOL = 2, FIT_TOL = 0.3;
static const double NOISE = 4e-16; /* in each of a link's highest modes: two roundings */

/* The phase is the clock only if it makes so many turns in a period, below which nothing is gained,
 * and if the kick is some fifty roundings or more. */
static const double LEAST_TURNS = 1.5, LEAST_KICK = 1e-14;

/* These trade the number of links against the size of their grids. They are chosen, and affect
 * only speed and memory. */
enum {
    FEWEST_STEPS = 2,          /* of the stepper in a link; with fewer the grid is doubled */
    MOST_STEPS = 5,            /* with more it is halved */
    MOST_DOUBLES = 1 << 22,    /* of all links together, which is 32 MB */
    CROWDED_DOUBLES = 1 << 16, /* a running phase whose links fill so many gets finer grids */
    MANY_TURNS = 100           /* in a period: the phase then runs evenly for most of it */
};

typedef struct fitter {
    jd_period_map *map;
    jd_ensemble *e;
    double bias, tol;
    double response; /* how far a unit of bias moves an orbit in a unit of time, at the least */
    size_t modes;    /* how many of a link's highest must be small */
    jd_grid grid;
} fitter;

/* A spectrum can have gaps as wide as those between the strong harmonics of J, and can dip where
 * the contributions of several peaks of J cancel. The modes that are checked must span both. */
static size_t modes_to_check(const jd_cpr *cpr, size_t harmonics) {
    size_t widest = harmonics < 2 ? 2 : harmonics > 4 ? 4 : harmonics;
    for (size_t k = 1; k <= harmonics; k++) {
        size_t before = k - 1;
        while (before > 0 && cpr->size[before - 1] < cpr->size[k - 1])
            before--;
        if (k - before > widest)
            widest = k - before;
    }
    return widest;
}

/* How rough the map in `state` is, over what is allowed in a link that has lasted `duration`. A
 * change of the bias moves an orbit by about the duration, less where orbits have converged. */
static double roughness(const fitter *f, const double *state, double duration) {
    const size_t n = f->grid.n;
    const jd_kernel *kernel = f->e->run->kernel;
    const double rough =
        kernel->roughness(&f->grid, state, state + n, f->modes, f->map->scratch.data);
    const double *shear = state + n;
    double flattest = 0;
    for (size_t i = 0; i < n; i += n / JD_LANES)
        flattest = jd_min(flattest, shear[i]);
    const double reach = duration * f->response * (1 + flattest);
    return rough / jd_max(FIT_TOL * f->tol * reach, NOISE * (double)f->modes);
}

/* Appends the link whose end is the ensemble's state, which it overwrites. */
static bool append_link(const fitter *f) {
    jd_period_map *map = f->map;
    jd_run *run = f->e->run;
    const size_t n = f->grid.n;
    if (map->used > MOST_DOUBLES || !jd_buffer_reserve(run, &map->links, map->used + 2 * n))
        return false;
    double *link = map->links.data + map->used, *samples = f->e->step.y;
    for (size_t i = 0; i < n; i++)
        samples[i] -= f->grid.x[i];
    const double mean = jd_fourier_fit(&f->grid, samples, samples + n, link + 2, link + n + 1);
    const double whole = jd_nearest(map->shift + mean); /* keeps x small along the chain */
    link[0] = (double)(n - 1);
    link[1] = mean - whole;
    map->used += 2 * n;
    map->shift += link[1];
    map->turns += f->e->turns + whole;
    map->work += JD_LANES * (JD_EVALUATION_WORK + (double)n);
    return true;
}

/* Integrates a grid of starts from *time for as long as it resolves their map, and appends that
 * link. Returns its number of steps, which is 0 if not even one is resolved; -1 on failure. */
static int grow_link(fitter *f, size_t n, double *time) {
    jd_ensemble *e = f->e;
    if (!jd_grids_get(e->run, &f->map->grids, n, &f->grid) ||
        !jd_buffer_reserve(e->run, &f->map->scratch, 2 * n) || !jd_ensemble_start(e, n, 2, *time))
        return -1;
    for (size_t i = 0; i < n; i++) {
        e->step.y[i] = f->grid.x[i];
        e->bias[i] = f->bias;
    }
    int steps = 0;
    for (double before = INFINITY; e->time < 1;) {
        if (!jd_ensemble_propose(e, 1))
            return -1;
        const double rough = roughness(f, e->step.next, e->reached - *time);
        if (!(rough <= 1))
            break;
        jd_ensemble_accept(e);
        steps++;
        if (rough * rough > 10 * before) /* at this rate the next step would be wasted */
            break;
        before = rough;
    }
    if (steps > 0 && !append_link(f))
        return -1;
    *time = e->time;
    return steps;
}

/* An orbit forgets a change of the bias no faster than at the rate max|J'|. A turn lasts at least
 * 1 / top speed, and a shift of the phase at its end is one of the drive's by omega / top speed. */
static double kick_of(const jd_rsj *rsj, jd_clock clock, double bias, double tol) {
    const double rate = rsj->cpr->steepness;
    const double frequency = clock == JD_DRIVE ? rsj->drive.omega : jd_rsj_top_speed(rsj, bias);
    return tol * -expm1(-rate / frequency) / rate * rsj->drive.omega / frequency;
}

jd_clock jd_period_map_clock(const jd_rsj *rsj, double bias, double tol) {
    const jd_clock phase = bias > 0 ? JD_RISING_PHASE : JD_FALLING_PHASE;
    const bool above_rounding = kick_of(rsj, phase, bias, tol) > LEAST_KICK;
    return above_rounding && jd_rsj_outruns_drive(rsj, bias, LEAST_TURNS) ? phase : JD_DRIVE;
}

bool jd_period_map_fit(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_rsj *rsj,
                       jd_clock clock, double bias, double tol) {
    /* A period starts where the current is strongest, since orbits are spread most evenly there.
     * The rotation number does not depend on that choice. */
    const jd_rsj shifted = {rsj->cpr, jd_drive_from_peak(rsj->drive, clock == JD_DRIVE ? bias : 1)};
    jd_ensemble_setup(e, run, &shifted, clock,
                      (clock == JD_DRIVE ? DRIVE_CLOCK_TOL : PHASE_CLOCK_TOL) * tol);
    /* With the phase as the clock, fits err where it is slow: at half its top speed or less. */
    const double speed = jd_rsj_top_speed(rsj, bias);
    fitter f = {map, e, fabs(bias), tol, 4 * rsj->drive.omega / (speed * speed), 3, {0}};
    if (clock == JD_DRIVE) {
        f.bias = bias;
        f.response = 1 / rsj->drive.omega;
        f.modes = modes_to_check(rsj->cpr, e->model.current.n);
    }
    map->used = 0;
    map->turns = map->shift = map->work = 0;
    map->kick = kick_of(rsj, clock, bias, tol);

    size_t least =
        clock == JD_DRIVE && speed < MANY_TURNS * rsj->drive.omega ? 2 * JD_LANES : JD_LANES;
    while (least < 4 * f.modes)
        least *= 2;
    size_t n = least, smallest = least, crowded = CROWDED_DOUBLES;
    for (double time = 0; time < 1;) {
        const double needed = (1 - time) * (double)n * jd_ensemble_least_work(e, bias);
        if (n > JD_LARGEST_GRID || run->work + needed > run->limit)
            return false;
        const int steps = grow_link(&f, n, &time);
        if (steps < 0)
            return false;
        /* While the phase runs its orbits stay spread, so a finer grid gives far longer links. */
        const jd_rsj frozen = {rsj->cpr, {0, 1}};
        const double current = bias + jd_drive_at(shifted.drive, time);
        if (clock == JD_DRIVE && !jd_rsj_outruns_drive(&frozen, current, 0)) {
            smallest = least;
            crowded = map->used + CROWDED_DOUBLES;
        } else if (map->used > crowded) {
            smallest = 2 * n;
            crowded = map->used + CROWDED_DOUBLES;
        }
        if (steps < FEWEST_STEPS || n < smallest)
            n *= 2;
        else if (steps > MOST_STEPS && n > smallest)
            n /= 2;
    }
    return true;
}

void jd_period_map_apply(const jd_period_map *map, const jd_kernel *kernel, double *x) {
    const double *link = map->links.data, *end = link + map->used;
    while (link < end) {
        const size_t modes = (size_t)link[0];
        const jd_series series = {modes, link + 2, link + 2 + modes};
        kernel->displace(&series, link[1], x);
        link += 2 + 2 * modes;
    }
}

void jd_period_map_free(jd_period_map *map) {
    jd_buffer_free(&map->links);
    jd_buffer_free(&map->scratch);
    jd_grids_free(&map->grids);
}
