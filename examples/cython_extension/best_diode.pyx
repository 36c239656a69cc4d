# cython: language_level=3, freethreading_compatible=True
"""A Cython extension that calls the core in a loop, without the GIL."""

from libc.math cimport M_PI

from jdiode cimport (
    JDIODE_OK, jdiode_cpr, jdiode_critical_currents, jdiode_import, jdiode_status_message
)

jdiode_import()


def best_shift(double a, int count):
    """Of `count` shifts from 0 to π, the best for sin φ + a sin(2φ - shift), and its efficiency."""
    cdef double[2] amplitudes = [1, a]
    cdef double[2] phases = [0, 0]
    # Give every field, and arrays by address: Cython would try to copy them into the pointers.
    cdef jdiode_cpr cpr = jdiode_cpr(
        amplitudes=&amplitudes[0], phases=&phases[0], harmonics=2, period=0, rows=1, row=NULL)
    cdef double plus, minus, efficiency, shift = 0, best = -1
    cdef int i, status = JDIODE_OK
    with nogil:
        for i in range(count):
            phases[1] = -M_PI * i / (count - 1)
            status = jdiode_critical_currents(&cpr, 1, NULL, NULL, NULL, &plus, &minus, NULL)
            if status != JDIODE_OK:
                break
            efficiency = (plus - minus) / (plus + minus)
            if efficiency > best:
                shift, best = -phases[1], efficiency
    if status != JDIODE_OK:
        raise ValueError(jdiode_status_message(status).decode())
    return shift, best
