/* jdiode: the resistively shunted Josephson junction with any current-phase relation,
 *
 *     phi' + J(phi) = j_dc + j_ac cos(omega t),    v = phi',
 *
 * or with any periodic waveform in place of the cosine.
 *
 * Each solver works on a batch of n points, on the calling thread. Inputs are arrays of n
 * elements. The caller owns every buffer, and no output may overlap an input. All functions are
 * reentrant. Arguments are checked before anything is written. The structs here never change: a
 * later release adds functions instead. */
#ifndef JDIODE_H
#define JDIODE_H

#include <stddef.h>
#include <stdint.h>

#ifndef JDIODE_API
#define JDIODE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define JDIODE_MAX_HARMONICS 4096
#define JDIODE_MAX_WAVEFORM_HARMONICS 1024
#define JDIODE_MAX_DENOMINATOR 128

/* What a solver returns; jdiode_status_message says each in words. */
enum jdiode_status {
    JDIODE_OK = 0,
    JDIODE_UNCONVERGED = 1,   /* all results are written, but some miss the tolerance */
    JDIODE_CANCELLED = 2,     /* the results are incomplete */
    JDIODE_NO_MEMORY = 3,     /* the results are incomplete */
    JDIODE_BAD_POINTER = 4,   /* a required pointer is NULL */
    JDIODE_BAD_CPR = 5,       /* its size, period or row numbers */
    JDIODE_NOT_FINITE = 6,    /* NaN or infinity in an input */
    JDIODE_BAD_OMEGA = 7,     /* omega <= 0 where it matters */
    JDIODE_BAD_TOL = 8,       /* outside 1e-11 to 1e-3 */
    JDIODE_BAD_ORDER = 9,     /* p/q of a step */
    JDIODE_BAD_TIMES = 10,    /* times that decrease */
    JDIODE_BAD_SIMD = 11,     /* an instruction set that this CPU or build lacks */
    JDIODE_OUT_OF_RANGE = 12, /* beyond the stated limits */
    JDIODE_BAD_WAVEFORM = 13, /* its size or row numbers */
    JDIODE_BAD_NOISE = 14,    /* noise <= 0 */
    JDIODE_BAD_SQUID = 15     /* its inductance or an asymmetry */
};

enum jdiode_simd {
    JDIODE_SIMD_AUTO = 0, /* the fastest that this CPU has */
    JDIODE_SIMD_PORTABLE = 1,
    JDIODE_SIMD_AVX2 = 2,
    JDIODE_SIMD_AVX512 = 3,
    JDIODE_SIMD_NEON = 4
};

/* One or more relations J(phi) = sum over k of A_k sin(2 pi k phi / period + Phi_k). */
typedef struct jdiode_cpr {
    const double *amplitudes; /* A_k: rows x harmonics, row by row, k = 1 first */
    const double *phases;     /* Phi_k, laid out likewise; NULL for zeros */
    size_t harmonics;         /* 1 to JDIODE_MAX_HARMONICS */
    double period;            /* 2 pi times a ratio of whole numbers up to 64; 0 for 2 pi */
    size_t rows;              /* how many relations; 0 for 1 */
    const size_t *row;        /* the row of each of the n points; NULL for row 0 throughout */
} jdiode_cpr;

/* One or more waveforms w(theta) = sum over k of a_k cos(k theta + theta_k). */
typedef struct jdiode_waveform {
    const double *amplitudes; /* a_k: rows x harmonics, row by row, k = 1 first */
    const double *phases;     /* theta_k, laid out likewise; NULL for zeros */
    size_t harmonics;         /* 1 to JDIODE_MAX_WAVEFORM_HARMONICS */
    size_t rows;              /* how many waveforms; 0 for 1 */
    const size_t *row;        /* the row of each of the n points; NULL for row 0 throughout */
} jdiode_waveform;

/* A SQUID with loop inductance at each of n points,
 *
 *     g_a phi_a' + a(phi_a) = I_a,    g_b phi_b' + b(phi_b) = I_b,    I_a + I_b = j_dc + drive,
 *     phi_a - phi_b = 2 pi (flux - L_a I_a + L_b I_b).
 *
 * Each of the four arrays may be NULL for zeros. */
typedef struct jdiode_squid {
    jdiode_cpr a, b;                     /* the junctions, in one unit of current */
    const double *flux;                  /* in flux quanta */
    const double *inductance;            /* L_a + L_b, in flux quanta per unit of current */
    const double *inductance_asymmetry;  /* (L_a - L_b) / (L_a + L_b), from -1 to 1 */
    const double *conductance_asymmetry; /* g_a - g_b, between -1 and 1; g_a + g_b = 1 */
} jdiode_squid;

/* A NULL pointer to these, or a zero in a field, gives the default. */
typedef struct jdiode_options {
    double tol;                      /* relative to the largest amplitude; by default 1e-8 */
    int simd;                        /* an enum jdiode_simd */
    int (*cancelled)(void *context); /* polled every few milliseconds; nonzero ends the call */
    void *context;                   /* passed to `cancelled` */
} jdiode_options;

/* The mean voltage is zero for -minus <= j_dc <= plus.
 * j_ac and omega may both be NULL for no drive; converged may be NULL. */
JDIODE_API int jdiode_critical_currents(const jdiode_cpr *cpr, size_t n, const double *j_ac,
                                        const double *omega, const jdiode_options *options,
                                        double *plus, double *minus, uint8_t *converged);

/* Each voltage is within tol of the true one at some bias within tol of j_dc. On a step it is
 * omega * p / q; elsewhere p = q = 0. Neighbouring points with the same row, j_ac and omega share
 * work. j_ac and omega may both be NULL for no drive; every output but voltage may be NULL. */
JDIODE_API int jdiode_mean_voltage(const jdiode_cpr *cpr, size_t n, const double *j_dc,
                                   const double *j_ac, const double *omega,
                                   const jdiode_options *options, double *voltage, double *error,
                                   int64_t *p, int64_t *q, uint8_t *converged);

/* The least and greatest bias at which the mean voltage is omega * p / q, with
 * 1 <= q <= JDIODE_MAX_DENOMINATOR. converged may be NULL. */
JDIODE_API int jdiode_step_edges(const jdiode_cpr *cpr, size_t n, const int64_t *p,
                                 const int64_t *q, const double *j_ac, const double *omega,
                                 const jdiode_options *options, double *lower, double *upper,
                                 uint8_t *converged);

/* Phase and voltage at t[0] <= ... <= t[times - 1], from phi(t[0]) = phase0, under the drive
 * j_ac cos(omega t + drive_phase). The outputs are n x times, point by point. j_ac and omega may
 * both be NULL for no drive, phase0 and drive_phase for zeros, and voltage if it is not wanted. */
JDIODE_API int jdiode_trajectory(const jdiode_cpr *cpr, size_t n, const double *j_dc,
                                 const double *j_ac, const double *omega, const double *phase0,
                                 const double *drive_phase, size_t times, const double *t,
                                 const jdiode_options *options, double *phase, double *voltage);

/* The same four under the drive j_ac w(omega t), or for a trajectory j_ac w(omega t + drive_phase).
 * A NULL waveform is the cosine, and a row of zeros is no drive. Points share work only if they
 * have the same row of the waveform too. */
JDIODE_API int jdiode_waveform_critical_currents(const jdiode_cpr *cpr,
                                                 const jdiode_waveform *waveform, size_t n,
                                                 const double *j_ac, const double *omega,
                                                 const jdiode_options *options, double *plus,
                                                 double *minus, uint8_t *converged);
JDIODE_API int jdiode_waveform_mean_voltage(const jdiode_cpr *cpr, const jdiode_waveform *waveform,
                                            size_t n, const double *j_dc, const double *j_ac,
                                            const double *omega, const jdiode_options *options,
                                            double *voltage, double *error, int64_t *p, int64_t *q,
                                            uint8_t *converged);
JDIODE_API int jdiode_waveform_step_edges(const jdiode_cpr *cpr, const jdiode_waveform *waveform,
                                          size_t n, const int64_t *p, const int64_t *q,
                                          const double *j_ac, const double *omega,
                                          const jdiode_options *options, double *lower,
                                          double *upper, uint8_t *converged);
JDIODE_API int jdiode_waveform_trajectory(const jdiode_cpr *cpr, const jdiode_waveform *waveform,
                                          size_t n, const double *j_dc, const double *j_ac,
                                          const double *omega, const double *phase0,
                                          const double *drive_phase, size_t times, const double *t,
                                          const jdiode_options *options, double *phase,
                                          double *voltage);

/* The mean voltage with thermal noise, whose correlation is 2 noise delta(t - t'), to within tol.
 * Each noise must be positive. A NULL waveform is the cosine; j_ac and omega may both be NULL for
 * no drive; error and converged may be NULL. No point's result depends on the others. Under drive
 * the limits are those of jdiode_mean_voltage. */
JDIODE_API int jdiode_noisy_voltage(const jdiode_cpr *cpr, const jdiode_waveform *waveform,
                                    size_t n, const double *j_dc, const double *j_ac,
                                    const double *omega, const double *noise,
                                    const jdiode_options *options, double *voltage, double *error,
                                    uint8_t *converged);

/* The same four for a SQUID, with tol relative to the largest amplitude of its junctions.
 * Neighbouring points that differ only in bias and flux share work.
 *
 * A trajectory's phase is (phi_a + phi_b) / 2, and `circulating`, which may be NULL, gets
 * (I_a - I_b) / 2. That starts at circulating0; or, if this is NULL or the inductance is 0, at what
 * it would be without inductance. */
JDIODE_API int jdiode_squid_critical_currents(const jdiode_squid *squid,
                                              const jdiode_waveform *waveform, size_t n,
                                              const double *j_ac, const double *omega,
                                              const jdiode_options *options, double *plus,
                                              double *minus, uint8_t *converged);
JDIODE_API int jdiode_squid_mean_voltage(const jdiode_squid *squid, const jdiode_waveform *waveform,
                                         size_t n, const double *j_dc, const double *j_ac,
                                         const double *omega, const jdiode_options *options,
                                         double *voltage, double *error, int64_t *p, int64_t *q,
                                         uint8_t *converged);
JDIODE_API int jdiode_squid_step_edges(const jdiode_squid *squid, const jdiode_waveform *waveform,
                                       size_t n, const int64_t *p, const int64_t *q,
                                       const double *j_ac, const double *omega,
                                       const jdiode_options *options, double *lower, double *upper,
                                       uint8_t *converged);
JDIODE_API int jdiode_squid_trajectory(const jdiode_squid *squid, const jdiode_waveform *waveform,
                                       size_t n, const double *j_dc, const double *j_ac,
                                       const double *omega, const double *phase0,
                                       const double *circulating0, const double *drive_phase,
                                       size_t times, const double *t, const jdiode_options *options,
                                       double *phase, double *voltage, double *circulating);

/* A static string for any status. */
JDIODE_API const char *jdiode_status_message(int status);

/* Whether this build and this CPU can run an enum jdiode_simd. */
JDIODE_API int jdiode_simd_available(int simd);

#ifdef __cplusplus
}
#endif

#endif
