#include "period_map.h"

#include <math.h>

#define INTEGRATION_TOL TUNE(ITOL, 1.0)
#define FIT_TOL TUNE(FTOL, 0.03)
static const double NOISE = 4e-16;          /* in a link's highest modes, from rounding */
static const size_t MOST_DOUBLES = 1 << 20; /* of all links together */
#define FEWEST_STEPS TUNE(FEW, 3)

typedef struct fitter {
    jd_period_map *map;
    jd_ensemble *e;
    double bias, tol;
    size_t modes; /* how many of a link's highest must be small */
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
    const double *tilt = f->map->scratch.data + n;
    double flattest = 0;
    for (size_t i = 0; i < n; i += n / JD_LANES)
        flattest = jd_min(flattest, tilt[i]);
    const double reach = duration / f->e->drive.omega * (1 + flattest);
    return rough / jd_max(FIT_TOL * f->tol * reach, NOISE * (double)f->modes);
}

/* Appends the link whose end is the ensemble's state. */
static bool append_link(const fitter *f, double duration) {
    jd_period_map *map = f->map;
    jd_run *run = f->e->run;
    const size_t n = f->grid.n;
    if (map->used > MOST_DOUBLES || !jd_buffer_reserve(run, &map->links, map->used + 2 * n))
        return false;
    roughness(f, f->e->step.y, duration); /* leaves the displacements and their slopes */
    double *link = map->links.data + map->used, *samples = map->scratch.data;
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
        !jd_buffer_reserve(e->run, &f->map->scratch, 4 * n) || !jd_ensemble_start(e, n, 2, *time))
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
        if (rough * rough > TUNE(PRED, 1) * before) /* at this rate the next step would be wasted */
            break;
        before = rough;
    }
    if (steps > 0 && !append_link(f, e->time - *time))
        return -1;
    *time = e->time;
    return steps;
}

bool jd_period_map_fit(jd_period_map *map, jd_run *run, jd_ensemble *e, const jd_drive *drive,
                       double bias, double tol) {
    /* The period starts where the current is strongest, since orbits are spread most evenly there.
     * The rotation number does not depend on that choice. */
    const jd_drive shifted = {drive->cpr, copysign(drive->j_ac, bias), drive->omega};
    jd_ensemble_setup(e, run, &shifted, INTEGRATION_TOL * tol, false);
    fitter f = {map, e, bias, tol, modes_to_check(drive->cpr, e->model.current.n), {0}};
    map->used = 0;
    map->turns = map->shift = map->work = 0;
    /* An orbit forgets a change of the bias no faster than at the rate max|J'|. */
    const double rate = drive->cpr->steepness;
    map->kick = tol * -expm1(-rate / drive->omega) / rate;

    size_t n = (size_t)TUNE(N0, 32);
    while (n < 4 * f.modes)
        n *= 2;
    for (double time = 0; time < 1;) {
        const double needed = (1 - time) * (double)n * jd_ensemble_period_work(e, bias);
        if (n > JD_LARGEST_GRID || run->work + needed > run->limit)
            return false;
        const int steps = grow_link(&f, n, &time);
        if (steps < 0)
            return false;
        if (steps < FEWEST_STEPS)
            n *= 2;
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
