/* The parts of model/drive.h that are too long to inline: limits on a step, and the samples of a
 * drive that the kernels read. */
#include "model/drive.h"

#include "model/cpr_table.h"

#include <math.h>

/* A step spans no more than this share of a period of the harmonic that sets the pace, as it does
 * of a cosine's. So the stepper's estimate is as good under a waveform as under a cosine. */
static const double LONGEST_ARC = 0.25;
/* Times the slope per radian. It is chosen as about 10 times the machine epsilon. */
static const double PHASE_ROUNDING = 2e-15;

double jd_drive_rounding(jd_drive drive) {
    const jd_waveform *wave = drive.wave;
    if (!wave)
        return 0;
    const double of_table = wave->series.table.cells ? JD_CPR_TABLE_ERROR * wave->gain : 0;
    return fabs(drive.j_ac) * (PHASE_ROUNDING * wave->moment[1] + of_table);
}

double jd_drive_arc(jd_drive drive, double error) {
    if (!drive.wave)
        return INFINITY;
    const double radians = sqrt(sqrt(sqrt(error / (JD_QUADRATURE_ERROR * fabs(drive.j_ac)))));
    return jd_min(radians / JD_TWO_PI, LONGEST_ARC);
}

double jd_drive_rise(const double *stages) {
    double rise = 0;
    for (int stage = 1; stage < JD_STAGES; stage++)
        rise = jd_max(rise, fabs(stages[stage] - stages[0]));
    return rise;
}

/* |J_n(z)| <= (z / 2)^n / n!, with n! >= e (n / e)^n. For a waveform whose highest harmonic is m,
 * Cauchy's estimate gives e times that bound, at the order n / m and with each harmonic's excursion
 * weighted by its order over m. */
double jd_drive_sideband(jd_drive drive, double lag, double k, double n) {
    double excursion = fabs(drive.j_ac) / (drive.omega * hypot(1, lag * drive.omega)), gained = 1;
    if (drive.wave) {
        const jd_cpr *series = &drive.wave->series;
        double sum = 0;
        for (size_t m = 1; m <= series->current.n; m++) {
            const double delay = (double)m * lag * drive.omega;
            sum += series->size[m - 1] / sqrt(1 + delay * delay);
        }
        const double highest = (double)series->current.n;
        excursion = fabs(drive.j_ac) * drive.wave->gain * sum / (drive.omega * highest);
        n /= highest;
        gained = 0;
    }
    return n > 0 ? exp(jd_min(n * log(k * excursion / 2) - (n * log(n) - n + gained), 0)) : 1;
}

/* One evaluation serves all lanes at one step. */
static void sample_across(const jd_kernel *kernel, const jd_waveform *wave, jd_lane_drives drives,
                          size_t steps, jd_langevin *model) {
    for (size_t i = 0; i < JD_LANES; i++)
        drives.j_ac[i] *= wave->gain / JD_TWO_PI;
    for (size_t n = 0; n < steps; n++) {
        double *row = model->samples[n];
        for (size_t i = 0; i < JD_LANES; i++)
            row[i] = drives.u[i] += drives.advance[i];
        jd_cpr_evaluate(kernel, &wave->series, row);
        for (size_t i = 0; i < JD_LANES; i++)
            row[i] *= drives.j_ac[i];
    }
}

/* One evaluation serves JD_LANES steps of one lane. */
static void sample_along(const jd_kernel *kernel, const jd_lane_drives *drives, size_t lane,
                         size_t steps, jd_langevin *model) {
    for (int first = 0; first < (int)steps; first += JD_LANES) {
        double value[JD_LANES] = {0};
        for (int n = 0; drives->wave[lane] && n < JD_LANES; n++)
            value[n] = (first + n + 1) * drives->advance[lane];
        if (drives->wave[lane])
            jd_waveform_evaluate(kernel, drives->wave[lane], drives->j_ac[lane] / JD_TWO_PI,
                                 drives->u[lane], value);
        for (int n = 0; n < JD_LANES; n++)
            model->samples[first + n][lane] = value[n];
    }
}

void jd_drive_sample_langevin(const jd_kernel *kernel, const jd_lane_drives *drives, size_t steps,
                              jd_langevin *model) {
    const jd_waveform *shared = NULL;
    bool alike = true;
    for (size_t i = 0; i < model->used; i++) {
        shared = shared ? shared : drives->wave[i];
        alike &= !drives->wave[i] || drives->wave[i]->row == shared->row;
    }
    if (shared && alike && (model->used > JD_LANES / 2 || steps < model->used))
        sample_across(kernel, shared, *drives, steps, model);
    else
        for (size_t i = 0; i < model->used; i++)
            sample_along(kernel, drives, i, steps, model);
}

/* The stages of one step fill the lanes of one evaluation, so that lanes with different waveforms
 * need not wait for one another. */
void jd_drive_sample_stages(const jd_kernel *kernel, jd_drive drive, jd_lane_model *model,
                            size_t lane) {
    _Static_assert((int)JD_DENSE_STAGES == (int)JD_LANES, "one evaluation serves all stages");
    jd_drive_samples *samples = model->samples;
    double u[JD_LANES], value[JD_LANES];
    for (int stage = 0; stage < JD_LANES; stage++)
        value[stage] = u[stage] =
            model->drive_phase[lane] + jd_dop853_c[stage] * model->drive_advance[lane];
    drive.j_ac = model->j_ac[lane];
    jd_drive_evaluate(kernel, drive, value);
    for (int stage = 0; stage < JD_LANES; stage++)
        samples->at[0][stage][lane] = value[stage];
    if (model->slow[lane] == 0)
        return;
    double factor = drive.j_ac;
    for (int n = 1; n <= JD_DRIVE_DERIVATIVES; n++) {
        factor *= model->lag[lane] * model->angular_frequency[lane];
        if (drive.wave && factor != 0) /* other lanes of such a model have no drive */
            kernel->series(drive.wave->derivative + n - 1, JD_LANES, u, value);
        for (int stage = 0; stage < JD_LANES; stage++)
            samples->at[n][stage][lane] = factor * value[stage];
    }
}

void jd_drive_to_turns(const jd_kernel *kernel, jd_drive drive, jd_shared_model *model) {
    model->system.derivative = kernel->turn_derivative;
    model->j_ac = drive.j_ac;
    model->omega = drive.omega;
    if (!drive.wave)
        return;
    const jd_cpr *series = &drive.wave->series;
    model->system.derivative = kernel->waveform_turn_derivative;
    model->j_ac *= drive.wave->gain;
    model->wave = (jd_turn_waveform){&series->current, &series->slope, &series->table, drive.shift};
}
