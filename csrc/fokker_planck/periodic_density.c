/* The fixed point of the density's period map A, by flexible GMRES in the adaptive "simpler" form
 * of Jiranek and Rozloznik (Numer. Algorithms 53, 93). Each direction u is stored with its image
 * (1 - A) u, and the images of a level are orthonormal. Those of coarser levels are nearly right
 * still, and serve as the preconditioner, so that a finer level needs few periods of its own. */
#include "fokker_planck/periodic_density.h"

#include <float.h>
#include <string.h>

/* The density restarts from the uniform one at this rate, in units of tol. That keeps 1 - A
 * invertible where hops between wells are too rare for double precision, and moves the voltage by
 * at most pi times the rate. */
static const double LEAK = 1e-3;
/* A level is left once its `unsolved` is below its `truncation`, or below this if that is less.
 * Solving it further saves the next level nothing; measured. */
static const double ROUGHEST = 0.1;
/* The truncation's estimate is divided by this. Without it, it is mostly 4 to 100 times too large.
 */
static const double SPILL_EXCESS = 3;
/* If a step leaves more than this share of the residual, the next searches along the last image,
 * since the residual would give nearly the same direction again. The value is the paper's. */
static const double STAGNANT = 0.9;
/* A period is run in single precision if that is likely to err by less than this share of the
 * level's goal. More would save time, but more often spoil a level; measured. */
static const double SINGLE_SHARE = 0.7;
/* The goal that this refers to on the first level, whose steps err by as much. */
static const double FIRST_ROUNDING = 1e-4;
/* Numbers in all the directions of a point, 64 MB: enough for every direction of 1000 modes. */
enum { MOST_STORED = 1 << 23 };

/* A direction is its image, its readings and itself, one after another. */
static size_t stride(const jd_level *level) { return 2 * level->size + JD_READINGS; }

static double *direction(const jd_periodic_density *density, const jd_level *level, size_t i) {
    return density->directions.data + level->offset + i * stride(level);
}

/* guess = about (1 - A)^-1 rest, from the coarser levels. Spoils `rest`. */
static void precondition(const jd_periodic_density *density, const jd_density_map *map,
                         double *rest, double *guess) {
    const jd_kernel *kernel = map->run->kernel;
    memset(guess, 0, map->size * sizeof(double));
    for (size_t coarser = density->levels - 1; coarser-- > 0;) {
        const jd_level *level = density->level + coarser;
        for (size_t i = 0; i < level->count; i++) {
            const double *image = direction(density, level, i);
            const double part = kernel->dot(level->size, image, rest);
            kernel->add_multiple(level->size, -part, image, rest);
            kernel->add_multiple(level->size, part, image + level->size + JD_READINGS, guess);
        }
    }
    /* Over a short period, 1 - A is as small as the period. */
    kernel->add_multiple(map->size, jd_max(1, 1 / jd_noisy_period(&map->point)), rest, guess);
}

/* Makes the image of a new direction orthonormal to the others, by Gram-Schmidt. False if nothing
 * is left of it. */
static bool orthonormalise(const jd_periodic_density *density, const jd_kernel *kernel,
                           const jd_level *level, double *image) {
    for (int pass = 0; pass < 2; pass++) /* once loses orthogonality to rounding */
        for (size_t i = 0; i < level->count; i++) {
            const double *other = direction(density, level, i);
            kernel->add_multiple(stride(level), -kernel->dot(level->size, other, image), other,
                                 image);
        }
    const double scale = 1 / sqrt(kernel->sum_of_squares(level->size, image));
    for (size_t i = 0; i < stride(level); i++)
        image[i] *= scale;
    return isfinite(scale) && scale > 0;
}

static double norm(const double *numbers, size_t first, size_t end) {
    double sum = 0;
    for (size_t i = first; i < end; i++)
        sum += numbers[i] * numbers[i];
    return sqrt(sum);
}

/* The sum of the magnitudes of a state's modes. */
static double magnitude(const jd_density_map *map, const double *state) {
    double sum = 0;
    for (size_t i = 0; i < map->size; i += 2)
        sum += norm(state, i, i + 2);
    return sum;
}

/* The error in the voltage from rounding a state of size 1 to `epsilon` in each step. */
static double rounding(const jd_density_map *map, double epsilon) {
    return epsilon * sqrt(map->resolution.steps) * jd_max(1, 1 / jd_noisy_period(&map->point));
}

/* Runs a period, in single precision where that is good enough. Its error then goes into one of the
 * spare readings, which take turns, so that the errors of directions add up in quadrature. */
static bool run_period(const jd_periodic_density *density, jd_density_map *map, double goal,
                       double mass, const double *start, double *end, double *readings) {
    const double size = mass + magnitude(map, start), each = rounding(map, FLT_EPSILON);
    const bool single = !density->exact && 2 * size * each <= SINGLE_SHARE * goal;
    if (!jd_density_map_apply(map, single, mass, start, end, readings))
        return false;
    const size_t turn = mass > 0 ? 0 : density->level[density->levels - 1].count + 1;
    readings[1 + turn % (JD_FIRST_SPILL - 1)] = single ? (size + magnitude(map, end)) * each : 0;
    return true;
}

/* Two paths with the same noise never cross. So a change in the cumulative distribution moves the
 * distance that the phase covers, however long it runs, by at most 2 pi times that change. This
 * bounds the error by the residual, however ill-conditioned the map is.
 *
 * A Galerkin method errs by the product of its spill and that of the adjoint problem, which is
 * taken to be as large. */
static jd_supercurrent assess(const jd_density_map *map, const double *residual,
                              const double *readings, double largest) {
    const double period = jd_noisy_period(&map->point);
    const double spill = norm(readings, JD_FIRST_SPILL, JD_READINGS);
    return (jd_supercurrent){
        .mean = readings[0],
        .unsolved = 2 * magnitude(map, residual) / period + JD_TWO_PI / 2 * LEAK * map->run->tol,
        .rounding = 4 * largest * rounding(map, DBL_EPSILON),
        .truncation = spill * spill / (SPILL_EXCESS * map->point.noise * map->resolution.modes)};
}

bool jd_periodic_density_refine(jd_periodic_density *density, jd_density_map *map, double goal,
                                jd_supercurrent *found) {
    jd_run *run = map->run;
    const jd_kernel *kernel = run->kernel;
    const size_t size = map->size;
    const double kept = 1 + LEAK * run->tol * jd_noisy_period(&map->point);
    if (!jd_buffer_reserve(run, &density->vectors, JD_READINGS + 3 * size))
        return false;
    double *readings = density->vectors.data, *state = readings + JD_READINGS;
    double *residual = state + size, *rest = residual + size;

    jd_level *level = density->level + density->levels;
    const jd_level last = density->levels++ ? level[-1] : (jd_level){0};
    *level = (jd_level){last.offset + last.count * stride(&last), 0, size};
    memset(state + last.size, 0, (size - last.size) * sizeof(double));
    const double allowed = density->levels == 1 ? jd_max(goal, FIRST_ROUNDING) : goal;
    if (!run_period(density, map, allowed, 1, state, residual, readings))
        return false;
    kernel->add_multiple(size, -kept, state, residual);

    bool stagnant = false;
    double largest = 1; /* of the terms that were summed to make the state */
    for (;;) {
        *found = assess(map, residual, readings, largest);
        const double enough = jd_max(goal, jd_min(found->truncation, ROUGHEST));
        const size_t stored = level->offset + (level->count + 1) * stride(level);
        const double single = norm(readings, 1, JD_FIRST_SPILL), unsolved = found->unsolved;
        density->exact |= single > allowed;
        found->unsolved += single;
        if (!(unsolved > jd_max(jd_max(enough - single, single), found->rounding)) ||
            stored > MOST_STORED || level->count >= 2 * (size_t)map->resolution.modes)
            break;
        if (!jd_buffer_reserve(run, &density->directions, stored) ||
            !jd_run_spend(run, 2 * (double)stored))
            return false;
        double *image = direction(density, level, level->count);
        double *own_readings = image + size, *guess = own_readings + JD_READINGS;
        memcpy(rest, stagnant ? image - stride(level) : residual, size * sizeof(double));
        precondition(density, map, rest, guess);
        if (!run_period(density, map, allowed, 0, guess, image, own_readings))
            return false;
        for (size_t i = 0; i < size; i++)
            image[i] = kept * guess[i] - image[i];
        if (!orthonormalise(density, kernel, level, image))
            break;
        level->count++;
        const double part = kernel->dot(size, image, residual);
        stagnant = part * part < (1 - STAGNANT * STAGNANT) * kernel->sum_of_squares(size, residual);
        kernel->add_multiple(size, -part, image, residual);
        kernel->add_multiple(JD_READINGS + size, part, own_readings, readings);
        largest = jd_max(largest, fabs(part) * sqrt(kernel->sum_of_squares(size, guess)));
    }
    /* The state one period later is known too, and is the better start for the next level. */
    kernel->add_multiple(size, 1, residual, state);
    return true;
}
