/* The noisy solver of jdiode.h. It checks its arguments, converts to and from the units of
 * model/cpr.h, and hands the work to fokker_planck/. */
#include "fokker_planck/fokker_planck.h"
#include "fokker_planck/noisy_voltage.h"
#include "model/check.h"

/* Weaker noise is raised to this, which acts like a change of bias below the least tol. */
static const double LEAST_NOISE = 1e-20;

/* Makes `cpr` hold a row, with its shortest period and its extremes. False if the call ends. */
static bool load(jd_run *run, jd_cpr *cpr, const jdiode_cpr *source, size_t row) {
    if (!jd_cpr_load(run, cpr, source, row))
        return false;
    if (cpr->scale == 0)
        return true;
    jd_cpr_fold(cpr);
    return jd_cpr_find_extremes(run, cpr);
}

static jd_noisy_point scaled(const jd_cpr *cpr, double j_dc, jd_drive drive, double noise) {
    /* Without drive, the stationary density repeats after any period. */
    drive = jd_drive_is_on(drive) ? jd_drive_scaled(drive, cpr->scale, cpr->turns)
                                  : jd_drive_cosine(0, 1);
    /* A period begins where the current is strongest, since the density is smoothest there. */
    drive = jd_drive_from_peak(drive, j_dc);
    noise = noise / cpr->scale / jd_fraction_value(cpr->turns);
    return (jd_noisy_point){{cpr, drive}, j_dc / cpr->scale, jd_max(noise, LEAST_NOISE)};
}

int jd_noisy_voltages(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                      const double *j_dc, const double *j_ac, const double *omega,
                      const double *noise, const double *worthwhile, const jdiode_options *options,
                      double *voltage, double *error, uint8_t *converged) {
    jd_run run;
    JD_CHECK(jd_check_call(&run, options, cpr, n));
    if (n && (!j_dc || !noise || !voltage))
        return JDIODE_BAD_POINTER;
    JD_CHECK(jd_check_finite(n, j_dc));
    JD_CHECK(jd_check_finite(n, noise));
    const jd_drives drives = {j_ac, omega, waveform};
    JD_CHECK(jd_check_drives(n, &drives));
    for (size_t i = 0; i < n; i++)
        if (noise[i] <= 0)
            return JDIODE_BAD_NOISE;
    JD_CHECK(jd_check_biases(cpr, n, j_dc, &drives));

    jd_cpr own = {0};
    jd_waveform wave = {0};
    jd_noisy_solver solver = {0};
    const jd_voltage_arrays out = {voltage, error, NULL, NULL, converged};
    bool all_converged = true;
    for (size_t i = 0; i < n; i++) {
        jd_run_new_point(&run);
        const size_t row = jd_cpr_row(cpr, i);
        if ((i == 0 || row != jd_cpr_row(cpr, i - 1)) && !load(&run, &own, cpr, row))
            break;
        const jd_drive drive = jd_drive_load(&run, &wave, &drives, i);
        /* Even a point that needs no integration counts, so that a long batch can be cancelled. */
        if (!jd_run_spend(&run, 100 * (double)own.current.n))
            break;
        jd_voltage found = {.value = j_dc[i], .converged = true};
        if (!jd_cpr_is_negligible(&own, own.scale, jd_max(fabs(j_dc[i]), noise[i]))) {
            const jd_noisy_point point = scaled(&own, j_dc[i], drive, noise[i]);
            found = jd_noisy_voltage(&solver, &run, &point, worthwhile ? worthwhile[i] : INFINITY);
            found = jd_voltage_unscaled(found, own.scale, own.turns, drive.omega);
        }
        jd_voltage_put(&out, i, found);
        all_converged &= found.converged;
    }
    jd_noisy_solver_free(&solver);
    jd_waveform_free(&wave);
    jd_buffer_free(&own.memory);
    return run.status != JDIODE_OK ? run.status : all_converged ? JDIODE_OK : JDIODE_UNCONVERGED;
}

int jdiode_noisy_voltage(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                         const double *j_dc, const double *j_ac, const double *omega,
                         const double *noise, const jdiode_options *options, double *voltage,
                         double *error, uint8_t *converged) {
    return jd_noisy_voltages(cpr, waveform, n, j_dc, j_ac, omega, noise, NULL, options, voltage,
                             error, converged);
}
