# The C core for Cython: `from jdiode cimport ...`, with jdiode.get_include() among the include
# folders. Call jdiode_import() once as the module starts. jdiode.h describes the rest.

from libc.stdint cimport int64_t, uint8_t


cdef extern from "jdiode_capsule.h":
    int jdiode_import() except -1


cdef extern from "jdiode_capsule.h" nogil:
    enum:
        JDIODE_MAX_HARMONICS
        JDIODE_MAX_WAVEFORM_HARMONICS
        JDIODE_MAX_DENOMINATOR

    enum:
        JDIODE_NOT_IMPORTED
        JDIODE_OK
        JDIODE_UNCONVERGED
        JDIODE_CANCELLED
        JDIODE_NO_MEMORY
        JDIODE_BAD_POINTER
        JDIODE_BAD_CPR
        JDIODE_NOT_FINITE
        JDIODE_BAD_OMEGA
        JDIODE_BAD_TOL
        JDIODE_BAD_ORDER
        JDIODE_BAD_TIMES
        JDIODE_BAD_SIMD
        JDIODE_OUT_OF_RANGE
        JDIODE_BAD_WAVEFORM
        JDIODE_BAD_NOISE
        JDIODE_BAD_SQUID

    enum:
        JDIODE_SIMD_AUTO
        JDIODE_SIMD_PORTABLE
        JDIODE_SIMD_AVX2
        JDIODE_SIMD_AVX512
        JDIODE_SIMD_NEON

    ctypedef struct jdiode_cpr:
        const double *amplitudes
        const double *phases
        size_t harmonics
        double period
        size_t rows
        const size_t *row

    ctypedef struct jdiode_waveform:
        const double *amplitudes
        const double *phases
        size_t harmonics
        size_t rows
        const size_t *row

    ctypedef struct jdiode_squid:
        jdiode_cpr a
        jdiode_cpr b
        const double *flux
        const double *inductance
        const double *inductance_asymmetry
        const double *conductance_asymmetry

    ctypedef struct jdiode_options:
        double tol
        int simd
        int (*cancelled)(void *context) noexcept nogil
        void *context

    int jdiode_critical_currents(
        const jdiode_cpr *cpr, size_t n, const double *j_ac, const double *omega,
        const jdiode_options *options, double *plus, double *minus, uint8_t *converged) noexcept

    int jdiode_mean_voltage(
        const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
        const double *omega, const jdiode_options *options, double *voltage, double *error,
        int64_t *p, int64_t *q, uint8_t *converged) noexcept

    int jdiode_step_edges(
        const jdiode_cpr *cpr, size_t n, const int64_t *p, const int64_t *q, const double *j_ac,
        const double *omega, const jdiode_options *options, double *lower, double *upper,
        uint8_t *converged) noexcept

    int jdiode_trajectory(
        const jdiode_cpr *cpr, size_t n, const double *j_dc, const double *j_ac,
        const double *omega, const double *phase0, const double *drive_phase, size_t times,
        const double *t, const jdiode_options *options, double *phase, double *voltage) noexcept

    int jdiode_waveform_critical_currents(
        const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n, const double *j_ac,
        const double *omega, const jdiode_options *options, double *plus, double *minus,
        uint8_t *converged) noexcept

    int jdiode_waveform_mean_voltage(
        const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n, const double *j_dc,
        const double *j_ac, const double *omega, const jdiode_options *options, double *voltage,
        double *error, int64_t *p, int64_t *q, uint8_t *converged) noexcept

    int jdiode_waveform_step_edges(
        const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n, const int64_t *p,
        const int64_t *q, const double *j_ac, const double *omega, const jdiode_options *options,
        double *lower, double *upper, uint8_t *converged) noexcept

    int jdiode_waveform_trajectory(
        const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n, const double *j_dc,
        const double *j_ac, const double *omega, const double *phase0, const double *drive_phase,
        size_t times, const double *t, const jdiode_options *options, double *phase,
        double *voltage) noexcept

    int jdiode_noisy_voltage(
        const jdiode_cpr *cpr, const jdiode_waveform *waveform, size_t n, const double *j_dc,
        const double *j_ac, const double *omega, const double *noise,
        const jdiode_options *options, double *voltage, double *error, uint8_t *converged) noexcept

    int jdiode_squid_critical_currents(
        const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n, const double *j_ac,
        const double *omega, const jdiode_options *options, double *plus, double *minus,
        uint8_t *converged) noexcept

    int jdiode_squid_mean_voltage(
        const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n, const double *j_dc,
        const double *j_ac, const double *omega, const jdiode_options *options, double *voltage,
        double *error, int64_t *p, int64_t *q, uint8_t *converged) noexcept

    int jdiode_squid_step_edges(
        const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n, const int64_t *p,
        const int64_t *q, const double *j_ac, const double *omega, const jdiode_options *options,
        double *lower, double *upper, uint8_t *converged) noexcept

    int jdiode_squid_trajectory(
        const jdiode_squid *squid, const jdiode_waveform *waveform, size_t n, const double *j_dc,
        const double *j_ac, const double *omega, const double *phase0, const double *circulating0,
        const double *drive_phase, size_t times, const double *t, const jdiode_options *options,
        double *phase, double *voltage, double *circulating) noexcept

    const char *jdiode_status_message(int status) noexcept

    int jdiode_simd_available(int simd) noexcept
