/* For J = sin(2 pi x) the junction's equation is a Riccati equation, and so the projection of a
 * linear one: with x = arg(w) / pi,
 *
 *     w' = pi (i I(t) w + conj(w)),
 *
 * where I is the current. Floquet theory then gives the rotation number. A period takes w to
 * alpha w + beta conj(w), with |alpha|^2 - |beta|^2 = 1. If |Re alpha| >= 1 that map has a real
 * eigenvector, and the junction is on a whole step. Otherwise it is conjugate to a rotation of w by
 * the angle whose cosine is Re alpha. The way that alpha has wound round zero tells which angle. */
#include "overdamped/moebius.h"

#include "ode/step_control.h"

#include <string.h>

/* Of tol: for the harmonics that are left out, for the stepper's estimate, and for a gap to a step
 * that counts as none. They are chosen, and scripts/cross_check.py checks the sum. */
static const double DROPPED_SHARE = 0.003, INTEGRATION_SHARE = 2, SLACK_SHARE = 0.03;
/* The most that w may turn in a step, over the eighth root of tol: a guard against an estimate that
 * vanishes by accident. It never exceeds a radian, so that no winding of alpha is missed. */
static const double LONGEST_ARC = 5;
/* Of tol, for what the estimate can overlook of a waveform; chosen as in ode/shared_clock.c. */
static const double UNSEEN_SHARE = 0.03;
/* How much more than its arc w may turn on the flank of a pulse. It keeps that below a quarter
 * turn, beyond which a winding could be missed. */
static const double FLANK_ALLOWANCE = 1.4;
/* A phase that never stops is cheaper to follow over one turn than over a period, from about so
 * many turns in a period for each bias that shares the lanes. */
static const double TURNS_PER_BIAS = 8;

enum { RE_ALPHA = 0, IM_ALPHA = JD_LANES, RE_BETA = 2 * JD_LANES, IM_BETA = 3 * JD_LANES };

typedef struct monodromy {
    double *y;                    /* alpha and beta, scaled down to keep them in range */
    double determinant[JD_LANES]; /* |alpha|^2 - |beta|^2, as that scaling has left it */
    double windings[JD_LANES];    /* of alpha, through the negative real axis */
} monodromy;

bool jd_moebius_pays(const jd_rsj *rsj, double bias, size_t count, double tol) {
    const double sharing = (double)(count < JD_LANES ? count : JD_LANES);
    return jd_cpr_harmonics(rsj->cpr, DROPPED_SHARE * tol) == 1 && !jd_rsj_dwarfs_cpr(rsj, bias) &&
           !jd_rsj_phase_can_be_clock(rsj, bias, TURNS_PER_BIAS * sharing);
}

static void accept(monodromy *m, const double *next) {
    double shrink[JD_LANES];
    for (size_t i = 0; i < JD_LANES; i++) {
        const double re = next[RE_ALPHA + i], im = next[IM_ALPHA + i];
        const double crossed = (im < 0 ? 1.0 : 0.0) - (m->y[IM_ALPHA + i] < 0 ? 1.0 : 0.0);
        m->windings[i] += re < 0 ? crossed : 0;
        shrink[i] = 1 / (fabs(re) + fabs(im));
        m->determinant[i] = jd_max(m->determinant[i] * shrink[i] * shrink[i], 1e-200);
    }
    for (size_t row = 0; row <= IM_BETA; row += JD_LANES)
        for (size_t i = 0; i < JD_LANES; i++)
            m->y[row + i] = next[row + i] * shrink[i];
}

/* `slack` is an angle of w that a small change of the bias would make up. */
static jd_rotation rotation_of(const monodromy *m, size_t lane, double slack) {
    const double *y = m->y + lane, pi = JD_TWO_PI / 2;
    const double re = y[RE_ALPHA], im = y[IM_ALPHA], determinant = m->determinant[lane];
    const double beta = sqrt(y[RE_BETA] * y[RE_BETA] + y[IM_BETA] * y[IM_BETA]);
    /* Two forms of the angle's sine squared. The first keeps the digits of a narrow step, and the
     * second those of a steep map, in which alpha and beta all but cancel. */
    const double gap = fabs(im) - beta - slack * sqrt(determinant);
    const double square = determinant > 1e-3 ? gap * (fabs(im) + beta) : determinant - re * re;
    const int64_t whole = 2 * (int64_t)m->windings[lane], side = im < 0 ? -1 : 1;
    if (square <= 0)
        return (jd_rotation){{whole + (re < 0 ? side : 0), 1}, 0, 0, true};
    return (jd_rotation){{whole, 1}, (double)side * atan2(sqrt(square), re) / pi, 0, false};
}

bool jd_moebius_rotations(jd_run *run, const jd_rsj *rsj, size_t count, const double *bias,
                          double tol, jd_rotation *rotations) {
    const jd_kernel *kernel = run->kernel;
    const double omega = rsj->drive.omega, pi = JD_TWO_PI / 2;
    double biases[JD_LANES], least = INFINITY, greatest = -INFINITY;
    for (size_t i = 0; i < JD_LANES; i++) {
        biases[i] = bias[i < count ? i : 0];
        least = jd_min(least, biases[i]);
        greatest = jd_max(greatest, biases[i]);
    }
    /* Time is multiplied by pi, so that an error in the rate of w is one in the current. */
    jd_shared_model model = {.system = {JD_LANES, 4, 4, kernel->moebius_derivative},
                             .bias = biases};
    _Alignas(64) double memory[JD_LANES * (1 + 4 * (5 + JD_STAGES))];
    const jd_step step = jd_step_in(&model.system, memory);
    monodromy m = {.y = memset(step.y, 0, 4 * JD_LANES * sizeof(double))};
    for (size_t i = 0; i < JD_LANES; i++)
        m.y[RE_ALPHA + i] = m.determinant[i] = 1;

    const double arc = jd_min(LONGEST_ARC * sqrt(sqrt(sqrt(tol))), 1);
    const double drive_arc = jd_drive_arc(rsj->drive, UNSEEN_SHARE * tol);
    const double allowed = jd_max(INTEGRATION_SHARE * tol, jd_drive_rounding(rsj->drive));
    double pushing = jd_drive_at(kernel, rsj->drive, 0); /* the drive at the start of a step */
    for (double time = 0, stride = 1; time < 1;) {       /* in periods; each pass spends work */
        if (!jd_run_spend(run, JD_STAGES * JD_LANES * JD_EVALUATION_WORK))
            return false;
        const double rate = 1 + omega + jd_max(fabs(least + pushing), fabs(greatest + pushing));
        const double longest =
            jd_min(arc * omega / (pi * rate), jd_drive_stride(rsj->drive, time, drive_arc));
        const double reached = jd_min(time + jd_min(stride, longest), 1);
        stride = reached - time;
        for (size_t i = 0; i < JD_LANES; i++) {
            model.drive[i] = time + jd_dop853_c[i] * stride;
            step.h[i] = pi * stride / omega;
        }
        jd_drive_evaluate(kernel, rsj->drive, model.drive);
        if (rsj->drive.wave &&
            pi * stride * (rate + jd_drive_rise(model.drive)) > FLANK_ALLOWANCE * arc * omega) {
            stride *= 0.7;
            continue;
        }
        kernel->moebius_derivative(&model.system, 0, step.y, step.k);
        kernel->step(&model.system, &step);
        const double excess = jd_control_error(kernel->largest_square(4 * JD_LANES, step.error5),
                                               kernel->largest_square(4 * JD_LANES, step.error3)) /
                              allowed;
        if (excess <= 1) {
            accept(&m, step.next);
            time = reached;
            pushing = model.drive[JD_STAGES];
        }
        stride *= jd_control_factor(excess);
    }
    for (size_t i = 0; i < count; i++)
        rotations[i] = rotation_of(&m, i, SLACK_SHARE * tol * jd_min(1 / omega, 1 / JD_TWO_PI));
    return true;
}
