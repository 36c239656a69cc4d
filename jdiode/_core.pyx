# cython: language_level=3, boundscheck=False, wraparound=False, freethreading_compatible=True
"""The binding: each function hands one chunk of contiguous arrays to the C core."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int64_t, uint8_t, uint64_t


# The binding shares the declarations that other extensions use. They reach the core through a
# capsule, but this one is linked to it, so the capsule's header is switched off by its guard.
cdef extern from "jdiode_table.h":
    """
    #define JDIODE_CAPSULE_H
    """
    const void *jdiode_get_table()

from jdiode cimport *  # no-cython-lint


cdef extern from "base/limits.h":
    double JD_LEAST_TOL, JD_GREATEST_TOL, JD_LEAST_OMEGA, JD_MOST_TURNS, JD_MOST_RADIANS
    double JD_MOST_NUMERATOR, JD_PERIOD_TOL, JD_MOST_INDUCTANCE
    int JD_MOST_PERIOD_TERM


cdef extern from "kernel/kernel.h":
    int JD_LANES


cdef extern from "squid/pattern.h" nogil:
    ctypedef struct jd_pattern_node:
        pass

    int jd_squid_pattern(
        const jdiode_squid *, const jdiode_options *, double, size_t, jd_pattern_node *, size_t *)


cdef extern from "capacitive/capacitive.h" nogil:
    ctypedef struct jd_paths:
        const jdiode_cpr *cpr
        const jdiode_waveform *waveform
        size_t count
        size_t length
        const double *j_dc
        const double *j_ac
        const double *omega
        const double *beta_c
        const double *noise
        const double *duration
        const double *unit
        const uint64_t *streams
        double *voltage
        double *error
        int64_t *p
        int64_t *q
        uint8_t *converged

    int jd_trajectory(
        const jdiode_cpr *, const jdiode_waveform *, size_t, const double *, const double *,
        const double *, const double *, const double *, const double *, const double *, size_t,
        const double *, const jdiode_options *, double *, double *)
    int jd_retrapping_currents(
        const jdiode_cpr *, size_t, const double *, const jdiode_options *, double *, double *,
        uint8_t *)
    int jd_follow_paths(const jd_paths *, const jdiode_options *)
    int jd_paths_overrun(const jd_paths *, const jdiode_options *, double *)


cdef extern from "fokker_planck/fokker_planck.h" nogil:
    int jd_noisy_voltages(
        const jdiode_cpr *, const jdiode_waveform *, size_t, const double *, const double *,
        const double *, const double *, const double *, const jdiode_options *, double *, double *,
        uint8_t *)


C_API = PyCapsule_New(<void *>jdiode_get_table(), "jdiode._C_API", NULL)

# The limits that the core holds, for the package to check and quote.
TOL_RANGE = JD_LEAST_TOL, JD_GREATEST_TOL
MAX_HARMONICS, MAX_DENOMINATOR = JDIODE_MAX_HARMONICS, JDIODE_MAX_DENOMINATOR
MAX_WAVEFORM_HARMONICS = JDIODE_MAX_WAVEFORM_HARMONICS
MIN_OMEGA, MAX_TURNS, MAX_RADIANS = JD_LEAST_OMEGA, JD_MOST_TURNS, JD_MOST_RADIANS
MAX_NUMERATOR = int(JD_MOST_NUMERATOR)
MAX_PERIOD_TERM, PERIOD_TOL = JD_MOST_PERIOD_TERM, JD_PERIOD_TOL
MAX_INDUCTANCE = JD_MOST_INDUCTANCE
LANES = JD_LANES


class Cancelled(Exception):
    """Ends a worker's chunk after the call that it belongs to has failed or been interrupted."""


cdef class Control:
    """The options of one call, and the flag that stops it on every thread.

    With `inline`, the chunks run on the main thread, which must then notice signals itself.
    """

    cdef jdiode_options options
    cdef bint inline
    cdef bint stopped
    cdef unsigned polls
    cdef object interrupt

    def __init__(self, double tol, int simd, bint inline):
        self.options = jdiode_options(tol, simd, poll, <void *>self)
        self.inline = inline

    def cancel(self):
        self.stopped = True

    def check(self):
        """Raise if the call has been cancelled."""
        if self.stopped:
            raise self.interrupt or Cancelled()

    cdef void take_signals(self) noexcept:
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            self.interrupt = error
            self.stopped = True

    cdef int finish(self, int status) except -1:
        if status == JDIODE_CANCELLED:
            self.check()
        if status == JDIODE_NO_MEMORY:
            raise MemoryError()
        if status != JDIODE_OK and status != JDIODE_UNCONVERGED:
            raise ValueError(jdiode_status_message(status).decode())
        return status


cdef int poll(void *control) noexcept nogil:
    if (<Control>control).inline:
        (<Control>control).polls = (<Control>control).polls + 1
        if (<Control>control).polls % 4 == 0:  # seldom, since another thread may hold the GIL
            with gil:
                (<Control>control).take_signals()
    return (<Control>control).stopped


cdef class Rows:
    """The CPRs of one chunk, and which of them each point uses (None for the first).

    `waveforms` are the amplitudes, phases and rows of its drives likewise, or None for cosines.
    With `loop` these CPRs are junction a of a SQUID. It holds the first four arguments for junction
    b, and then the flux, the inductance and the two asymmetries of each point.
    """

    cdef jdiode_cpr cpr
    cdef const double[:, ::1] amplitudes
    cdef const double[:, ::1] phases
    cdef const size_t[::1] row

    cdef const jdiode_waveform *waveform
    cdef jdiode_waveform waves
    cdef Rows wave_arrays

    cdef const jdiode_squid *squid
    cdef jdiode_squid circuit
    cdef Rows other_junction
    cdef const double[::1] flux, inductance, inductance_asymmetry, conductance_asymmetry

    def __init__(self, amplitudes, phases, double period, row, waveforms=None, loop=None):
        self.amplitudes = amplitudes
        self.phases = phases
        self.cpr = jdiode_cpr(
            &self.amplitudes[0, 0], &self.phases[0, 0], self.amplitudes.shape[1], period,
            self.amplitudes.shape[0], NULL)
        if row is not None:
            self.row = row
            self.cpr.row = &self.row[0]
        if waveforms is not None:
            self.wave_arrays = Rows(waveforms[0], waveforms[1], 0, waveforms[2])
            series = self.wave_arrays.cpr
            self.waves = jdiode_waveform(
                series.amplitudes, series.phases, series.harmonics, series.rows, series.row)
            self.waveform = &self.waves
        if loop is not None:
            self.other_junction = Rows(*loop[:4])
            self.flux, self.inductance = loop[4:6]
            self.inductance_asymmetry, self.conductance_asymmetry = loop[6:]
            self.circuit = jdiode_squid(
                self.cpr, self.other_junction.cpr, &self.flux[0], &self.inductance[0],
                &self.inductance_asymmetry[0], &self.conductance_asymmetry[0])
            self.squid = &self.circuit


def simd_available(int simd):
    return bool(jdiode_simd_available(simd))


def mean_voltage(
    Control control not None, Rows rows not None, const double[::1] j_dc, const double[::1] j_ac,
    const double[::1] omega, uint8_t[::1] converged, double[::1] voltage, double[::1] error=None,
    int64_t[::1] p=None, int64_t[::1] q=None,
):
    cdef int status
    cdef bint full = error is not None
    cdef double *errors = &error[0] if full else NULL
    cdef int64_t *ps = &p[0] if full else NULL
    cdef int64_t *qs = &q[0] if full else NULL
    with nogil:
        if rows.squid:
            status = jdiode_squid_mean_voltage(
                rows.squid, rows.waveform, j_dc.shape[0], &j_dc[0], &j_ac[0], &omega[0],
                &control.options, &voltage[0], errors, ps, qs, &converged[0])
        else:
            status = jdiode_waveform_mean_voltage(
                &rows.cpr, rows.waveform, j_dc.shape[0], &j_dc[0], &j_ac[0], &omega[0],
                &control.options, &voltage[0], errors, ps, qs, &converged[0])
    control.finish(status)


def noisy_voltage(
    Control control not None, Rows rows not None, const double[::1] j_dc, const double[::1] j_ac,
    const double[::1] omega, const double[::1] noise, const double[::1] worthwhile, double tol,
    double[::1] voltage, double[::1] error, uint8_t[::1] converged,
):
    cdef int status
    cdef jdiode_options options = control.options
    options.tol = tol
    with nogil:
        status = jd_noisy_voltages(
            &rows.cpr, rows.waveform, j_dc.shape[0], &j_dc[0], &j_ac[0], &omega[0], &noise[0],
            &worthwhile[0], &options, &voltage[0], &error[0], &converged[0])
    control.finish(status)


def single_point(
    Control control not None, Rows rows not None, double j_dc, double j_ac, double omega
):
    """Voltage, error, p, q and convergence at one bias, without the cost of arrays."""
    cdef int status
    cdef double voltage = 0, error = 0
    cdef int64_t p = 0, q = 0
    with nogil:
        status = jdiode_mean_voltage(
            &rows.cpr, 1, &j_dc, &j_ac, &omega, &control.options, &voltage, &error, &p, &q, NULL)
    return voltage, error, p, q, control.finish(status) == JDIODE_OK


def step_edges(
    Control control not None, Rows rows not None, const int64_t[::1] p, const int64_t[::1] q,
    const double[::1] j_ac, const double[::1] omega, uint8_t[::1] converged, double[::1] lower,
    double[::1] upper,
):
    cdef int status
    with nogil:
        if rows.squid:
            status = jdiode_squid_step_edges(
                rows.squid, rows.waveform, p.shape[0], &p[0], &q[0], &j_ac[0], &omega[0],
                &control.options, &lower[0], &upper[0], &converged[0])
        else:
            status = jdiode_waveform_step_edges(
                &rows.cpr, rows.waveform, p.shape[0], &p[0], &q[0], &j_ac[0], &omega[0],
                &control.options, &lower[0], &upper[0], &converged[0])
    control.finish(status)


def squid_trajectory(
    Control control not None, Rows rows not None, const double[::1] j_dc, const double[::1] j_ac,
    const double[::1] omega, const double[::1] phase0, const double[::1] drive_phase,
    const double[::1] t, double[:, ::1] phase, double[:, ::1] voltage, double[:, ::1] circulating,
    const double[::1] circulating0=None,
):
    cdef int status
    cdef bint given = circulating0 is not None
    with nogil:
        status = jdiode_squid_trajectory(
            rows.squid, rows.waveform, j_dc.shape[0], &j_dc[0], &j_ac[0], &omega[0], &phase0[0],
            &circulating0[0] if given else NULL, &drive_phase[0], t.shape[0], &t[0],
            &control.options, &phase[0, 0], &voltage[0, 0], &circulating[0, 0])
    control.finish(status)


def trajectory(
    Control control not None, Rows rows not None, const double[::1] j_dc, const double[::1] j_ac,
    const double[::1] omega, const double[::1] phase0, const double[::1] drive_phase,
    const double[::1] t, double[:, ::1] phase, double[:, ::1] voltage,
    const double[::1] beta_c=None, const double[::1] voltage0=None,
):
    cdef int status
    cdef bint capacitive = beta_c is not None
    with nogil:
        status = jd_trajectory(
            &rows.cpr, rows.waveform, j_dc.shape[0], &j_dc[0], &j_ac[0], &omega[0], &phase0[0],
            &drive_phase[0], &beta_c[0] if capacitive else NULL,
            &voltage0[0] if capacitive else NULL, t.shape[0], &t[0], &control.options,
            &phase[0, 0], &voltage[0, 0])
    control.finish(status)


def squid_pattern(
    Control control not None, Rows rows not None, double precision, double[:, ::1] nodes,
):
    """Fills rows of five numbers, as in squid/pattern.h, and returns how many."""
    cdef int status
    cdef size_t count = 0
    with nogil:
        status = jd_squid_pattern(
            rows.squid, &control.options, precision, nodes.shape[0],
            <jd_pattern_node *>&nodes[0, 0], &count)
    control.finish(status)
    return count


def retrapping_currents(
    Control control not None, Rows rows not None, const double[::1] beta_c, double[::1] plus,
    double[::1] minus, uint8_t[::1] converged,
):
    cdef int status
    with nogil:
        status = jd_retrapping_currents(
            &rows.cpr, beta_c.shape[0], &beta_c[0], &control.options, &plus[0], &minus[0],
            &converged[0])
    control.finish(status)


def follow_paths(
    Control control not None, Rows rows not None, const uint64_t[:, ::1] streams,
    const double[:, ::1] j_dc, const double[:, ::1] j_ac, const double[:, ::1] omega,
    const double[:, ::1] noise, const double[:, ::1] beta_c, const double[:, ::1] duration,
    const double[:, ::1] unit, double[:, ::1] voltage, double[:, ::1] error, int64_t[:, ::1] p,
    int64_t[:, ::1] q, uint8_t[:, ::1] converged,
):
    """Returns the overrun of capacitive.h, and follows the paths only if that is at most 1."""
    cdef int status
    cdef double overrun = 0
    cdef jd_paths paths = jd_paths(
        &rows.cpr, rows.waveform, j_dc.shape[0], j_dc.shape[1], &j_dc[0, 0], &j_ac[0, 0],
        &omega[0, 0], &beta_c[0, 0], &noise[0, 0], &duration[0, 0], &unit[0, 0], &streams[0, 0],
        &voltage[0, 0], &error[0, 0], &p[0, 0], &q[0, 0], &converged[0, 0])
    with nogil:
        status = jd_paths_overrun(&paths, &control.options, &overrun)
        if status == JDIODE_OK and overrun <= 1:
            status = jd_follow_paths(&paths, &control.options)
    control.finish(status)
    return overrun
