/* The functions of jdiode.h as a table, for callers that do not link against the core. */
#ifndef JDIODE_TABLE_H
#define JDIODE_TABLE_H

#include "jdiode.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Changes only if an existing function or struct does. New functions go at the table's end, so a
 * caller can use any table of its own version that is at least as large as its own. */
#define JDIODE_TABLE_VERSION 1

typedef struct jdiode_table {
    uint32_t version; /* JDIODE_TABLE_VERSION */
    uint32_t size;    /* sizeof(jdiode_table) */
    int (*critical_currents)(const jdiode_cpr *cpr, size_t n, const double *j_ac,
                             const double *omega, const jdiode_options *options, double *plus,
                             double *minus, uint8_t *converged);
    int (*mean_voltage)(const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
                        const double *omega, const jdiode_options *options, double *voltage,
                        double *error, int64_t *p, int64_t *q, uint8_t *converged);
    int (*step_edges)(const jdiode_cpr *cpr, size_t n, const int64_t *p, const int64_t *q,
                      const double *j_ac, const double *omega, const jdiode_options *options,
                      double *lower, double *upper, uint8_t *converged);
    int (*trajectory)(const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
                      const double *omega, const double *phase0, const double *drive_phase,
                      size_t times, const double *t, const jdiode_options *options, double *phase,
                      double *voltage);
    const char *(*status_message)(int status);
    int (*simd_available)(int simd);
    int (*waveform_critical_currents)(const jdiode_cpr *cpr, const jdiode_waveform *waveform,
                                      size_t n, const double *j_ac, const double *omega,
                                      const jdiode_options *options, double *plus, double *minus,
                                      uint8_t *converged);
    int (*waveform_mean_voltage)(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                                 const double *j_dc, const double *j_ac, const double *omega,
                                 const jdiode_options *options, double *voltage, double *error,
                                 int64_t *p, int64_t *q, uint8_t *converged);
    int (*waveform_step_edges)(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                               const int64_t *p, const int64_t *q, const double *j_ac,
                               const double *omega, const jdiode_options *options, double *lower,
                               double *upper, uint8_t *converged);
    int (*waveform_trajectory)(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                               const double *j_dc, const double *j_ac, const double *omega,
                               const double *phase0, const double *drive_phase, size_t times,
                               const double *t, const jdiode_options *options, double *phase,
                               double *voltage);
    int (*noisy_voltage)(const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n,
                         const double *j_dc, const double *j_ac, const double *omega,
                         const double *noise, const jdiode_options *options, double *voltage,
                         double *error, uint8_t *converged);
    int (*squid_critical_currents)(const jdiode_squid *squid, const jdiode_waveform *waveform,
                                   size_t n, const double *j_ac, const double *omega,
                                   const jdiode_options *options, double *plus, double *minus,
                                   uint8_t *converged);
    int (*squid_mean_voltage)(const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n,
                              const double *j_dc, const double *j_ac, const double *omega,
                              const jdiode_options *options, double *voltage, double *error,
                              int64_t *p, int64_t *q, uint8_t *converged);
    int (*squid_step_edges)(const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n,
                            const int64_t *p, const int64_t *q, const double *j_ac,
                            const double *omega, const jdiode_options *options, double *lower,
                            double *upper, uint8_t *converged);
    int (*squid_trajectory)(const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n,
                            const double *j_dc, const double *j_ac, const double *omega,
                            const double *phase0, const double *circulating0,
                            const double *drive_phase, size_t times, const double *t,
                            const jdiode_options *options, double *phase, double *voltage,
                            double *circulating);
} jdiode_table;

/* The table of this library. The Python package holds it in the capsule jdiode._C_API. */
JDIODE_API const jdiode_table *jdiode_get_table(void);

#ifdef __cplusplus
}
#endif

#endif
