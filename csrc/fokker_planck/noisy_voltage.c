/* The mean voltage is the bias less the mean supercurrent of the periodic density. That is found at
 * ever finer resolutions until two agree: usually a rough one, which shows how many modes are
 * needed, one that meets tol, and one that checks it. */
#include "fokker_planck/noisy_voltage.h"

/* Shares of tol: for the harmonics of J that are left out, for the fixed point, and for the missing
 * modes and the time step at the level that is meant to meet tol. They trade the work of a level
 * against the chance of needing another; measured. */
static const double DROPPED_SHARE = 1e-3, UNSOLVED_SHARE = 0.4, TRUNCATION_SHARE = 0.06,
                    STEP_SHARE = 0.5;
/* The first level has the modes for tol to this power, and the steps for no less than this
 * accuracy. A rougher one is cheaper, but predicts the next less well; measured. */
static const double ROUGH_POWER = 0.24, ROUGH_TOL = 1e-4;
/* The least growth from level to level. It must divide each error by several, so that the change
 * exceeds the finer level's error: for the steps the divisor is 1.2^8, or 4.3. */
static const double MORE_MODES = 1.12, MORE_STEPS = 1.2;
/* The radians that a step may span for an error of 1, and the share of the modes for an accuracy of
 * 0.02 that sets the pace of a sharp density. Both are fitted to the paper's diode. */
static const double STEP_RADIANS = 12.5, SHARP_SHARE = 0.3;
/* The order of the mode of a running density that the stepper errs most on, times the rate at which
 * the modes fall; and the least such rate, over the cube root of the noise. Larger and smaller ones
 * would cost steps. They are fitted so that `error` holds in scripts/check_noise.py running. */
static const double RUNNING_ORDER = 3.4, BOTTLENECK_DECAY = 1.5;
static const double LIKELY_PERIODS = 6; /* at the likely resolution: the work of a usual point */
/* Levels that stopped short of tol may also misjudge their error, so it is multiplied by this. */
static const double CAUTION = 10;
enum { MOST_MODES = 4096 };

/* A bound on the voltage towards `side`, which is tiny if the current never comes near the critical
 * one. A steady current at the drive's peak gives more voltage. Under it the barrier is no lower
 * than if J were a parabola of the greatest curvature, and the outer quarters of that barrier's
 * flanks bound Stratonovich's integral from below. */
static double escape_bound(const jd_noisy_point *point, double side) {
    const jd_cpr *cpr = point->rsj.cpr;
    const double critical = side > 0 ? cpr->greatest.value : -cpr->least.value;
    const double margin =
        critical - jd_max(side * point->bias + jd_drive_peak(point->rsj.drive, side), 0);
    if (!(margin > 0))
        return INFINITY;
    const double width = JD_TWO_PI * sqrt(2 * margin / cpr->curvature);
    return 16 * JD_TWO_PI * point->noise / (width * width) *
           exp(-1.2 * margin * width / point->noise);
}

/* The likely number of modes for an accuracy. */
static double likely_modes(const jd_noisy_point *point, double accuracy) {
    const jd_cpr *cpr = point->rsj.cpr;
    const double exponent = -log(accuracy) * jd_cpr_slope_norm(cpr);
    /* A well of curvature J' holds a Gaussian of variance noise / J'. */
    const double trapped = 0.9 * sqrt(exponent / point->noise);
    /* A phase that never stops has a smooth density, however weak the noise. */
    const double speed = jd_rsj_least_speed(&point->rsj, point->bias) / cpr->tail[0];
    return ceil(2 + (speed > 0 ? jd_min(trapped, exponent / acosh(1 + speed)) : trapped));
}

/* The fewest modes that overlook no harmonic of J. Two levels that both lack a harmonic would
 * agree, though at the worst speed it changes the voltage by A_k^2 / (4 noise k). */
static double fewest_modes(const jd_noisy_point *point, double tol) {
    const jd_cpr *cpr = point->rsj.cpr;
    size_t k = jd_cpr_harmonics(cpr, DROPPED_SHARE * tol);
    for (double missed = 0; k > 1; k--) {
        missed += cpr->size[k - 1] * cpr->size[k - 1] / (4 * point->noise * (double)k);
        if (missed > TRUNCATION_SHARE * tol)
            break;
    }
    return (double)k;
}

/* The speed of the modes that matter while the phase runs steadily, as it does under a weak drive.
 * The density 1 / (bias - J) then stands still, so in the moving frame its mode n turns at n times
 * the bias. The modes fall as exp(-decay n) and the stepper's error grows as n^8, so high modes
 * count, and the more so the nearer the bias is to the critical current. There noise widens the
 * bottleneck, which limits them. Half the drive counts towards the distance from it. */
static double running_pace(const jd_noisy_point *point) {
    const jd_rsj steady = {point->rsj.cpr, jd_drive_cosine(0, 0)};
    const double speed =
        jd_rsj_least_speed(&steady, point->bias) + jd_drive_peak(point->rsj.drive, point->bias) / 2;
    const double decay = jd_max(acosh(1 + jd_max(speed, 0) / steady.cpr->tail[0]),
                                BOTTLENECK_DECAY * cbrt(point->noise));
    return RUNNING_ORDER / decay * fabs(point->bias);
}

/* The likely number of steps for an accuracy. The stepper's error goes as the eighth power of the
 * radians by which a harmonic of J, of the density or of the drive turns in a step. */
static double likely_steps(const jd_noisy_point *point, double accuracy) {
    const jd_cpr *cpr = point->rsj.cpr;
    const jd_drive drive = point->rsj.drive;
    double moment = 0;
    for (size_t k = 1; k <= cpr->current.n; k++) {
        const double square = (double)(k * k), effect = cpr->size[k - 1] * square * square;
        moment += effect * effect;
    }
    const double order = pow(moment, 0.125); /* of a typical harmonic */
    const double of_cpr = order * (fabs(point->bias) + jd_drive_size(drive) + cpr->tail[0]);
    const double of_density =
        SHARP_SHARE * likely_modes(point, 0.02) * (cpr->greatest.value - cpr->least.value);
    const double turns = jd_max(jd_max(of_cpr, of_density) / drive.omega + jd_drive_top_pace(drive),
                                order * running_pace(point) / drive.omega);
    return JD_TWO_PI * turns / (STEP_RADIANS * pow(accuracy, 0.125));
}

/* A stable resolution with at least so many modes and steps. */
static jd_resolution resolve(const jd_noisy_point *point, double tol, double modes, double steps) {
    const double harmonics = (double)jd_cpr_harmonics(point->rsj.cpr, DROPPED_SHARE * tol);
    modes = ceil(modes);
    return (jd_resolution){modes, ceil(jd_max(steps, jd_density_stable_steps(point, modes))),
                           (size_t)jd_min(2 * modes, harmonics)};
}

/* Whether so many periods at a resolution fit in the work that is left for the point. */
static bool affordable(const jd_run *run, jd_resolution resolution, double periods) {
    return resolution.modes <= MOST_MODES &&
           run->work + periods * jd_density_work(resolution) <= run->limit;
}

/* The modes of the next level. The logarithm of their error goes as a power of their number: the
 * second for a Gaussian density and the first for a merely analytic one, so take 1 / 0.6. That is
 * not trusted beyond a factor of 2.5. The error falls in stairs as wide as J's harmonics reach, and
 * the new level must be on a lower one. */
static double more_modes(const jd_cpr *cpr, double modes, double truncation, double tol) {
    const double factor = pow(log(TRUNCATION_SHARE * tol) / jd_min(log(truncation), -1), 0.6);
    const double stair = 1 + cpr->curvature / cpr->steepness / JD_TWO_PI;
    return jd_max(modes * jd_max(jd_min(factor, 2.5), MORE_MODES), modes + stair);
}

/* The error of a level, from its own estimates and from how it differs from the last. The last
 * one's other errors can hide that of its steps, of which about a third is left. */
static double level_error(jd_supercurrent found, jd_supercurrent last) {
    const double hidden = (last.unsolved + last.truncation) / 3;
    return fabs(found.mean - last.mean) + hidden + found.unsolved + found.rounding +
           found.truncation;
}

/* The part of a change that only the last level's steps can explain. */
static double step_error(jd_supercurrent found, jd_supercurrent last) {
    return jd_max(fabs(found.mean - last.mean) - last.unsolved - last.truncation, 0);
}

jd_voltage jd_noisy_voltage(jd_noisy_solver *solver, jd_run *run, const jd_noisy_point *point,
                            double worthwhile) {
    const jd_cpr *cpr = point->rsj.cpr;
    const double tol = run->tol;
    const double escape = jd_max(escape_bound(point, 1), escape_bound(point, -1));
    if (escape <= DROPPED_SHARE * tol)
        return (jd_voltage){.value = 0, .error = escape, .converged = true};

    jd_run_new_point(run);
    const double fewest = fewest_modes(point, tol), steps = likely_steps(point, tol);
    const jd_resolution likely =
        resolve(point, tol, jd_max(likely_modes(point, tol), fewest), steps);
    if (LIKELY_PERIODS * jd_density_work(likely) > worthwhile)
        return (jd_voltage){.value = point->bias, .error = INFINITY};
    jd_voltage best = {.value = point->bias,
                       .error = jd_max(cpr->greatest.value, -cpr->least.value)};
    if (!affordable(run, likely, LIKELY_PERIODS))
        return best;

    jd_resolution resolution =
        resolve(point, tol, jd_max(likely_modes(point, pow(tol, ROUGH_POWER)), fewest),
                likely_steps(point, jd_max(tol, ROUGH_TOL)));
    jd_supercurrent last = {.unsolved = INFINITY}, found;
    jd_periodic_density *density = &solver->density;
    /* The error of the steps can change sign, and so pause in its fall. The most that any level has
     * shown is therefore carried on, by the stepper's order, and counts twice. */
    double stepping = 0, last_steps = 0;
    density->exact = false;
    for (density->levels = 0; density->levels < JD_MOST_LEVELS; last = found) {
        if (!affordable(run, resolution, 1) ||
            !jd_density_map_setup(&solver->map, run, point, resolution) ||
            !jd_periodic_density_refine(density, &solver->map, UNSOLVED_SHARE * tol, &found))
            break;
        const double voltage = point->bias - found.mean;
        stepping =
            jd_max(stepping, step_error(found, last)) * pow(last_steps / resolution.steps, 8);
        last_steps = resolution.steps;
        const double expected = STEP_SHARE * tol * pow(steps / resolution.steps, 8);
        const double error = level_error(found, last) + expected + 2 * stepping;
        if (error <= tol)
            return (jd_voltage){.value = voltage, .error = error, .converged = true};
        if (CAUTION * error < best.error)
            best = (jd_voltage){.value = voltage, .error = CAUTION * error};
        /* No finer level can mend rounding. */
        if (!isfinite(voltage) ||
            jd_min(found.rounding, last.rounding) > jd_max(tol, last.truncation))
            break;
        resolution = resolve(point, tol, more_modes(cpr, resolution.modes, found.truncation, tol),
                             jd_max(steps, MORE_STEPS * resolution.steps));
    }
    return best;
}

void jd_noisy_solver_free(jd_noisy_solver *solver) {
    jd_buffer_free(&solver->map.memory);
    jd_buffer_free(&solver->density.vectors);
    jd_buffer_free(&solver->density.directions);
}
