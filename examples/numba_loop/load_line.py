"""Calls the core inside an ``@njit`` loop. Copy all above `operating_point` for your own use."""

import ctypes
from ctypes import CFUNCTYPE, c_int, c_size_t, c_uint32, c_void_p

import numba
import numpy as np

import jdiode as jd


class Table(ctypes.Structure):
    """The start of jdiode_table, in jdiode_table.h."""

    _fields_ = (
        ("version", c_uint32),
        ("size", c_uint32),
        ("critical_currents", CFUNCTYPE(c_int, c_void_p, c_size_t, *[c_void_p] * 6)),
        ("mean_voltage", CFUNCTYPE(c_int, c_void_p, c_size_t, *[c_void_p] * 9)),
    )


open_capsule = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
table = Table.from_address(open_capsule(jd._C_API, b"jdiode._C_API"))
if table.version != 1 or table.size < ctypes.sizeof(Table):
    raise ImportError("this module needs version 1 of jdiode's C API")
c_mean_voltage = table.mean_voltage

# jdiode_cpr, in jdiode.h
CPR = np.dtype(
    {
        "names": ["amplitudes", "phases", "harmonics", "period", "rows", "row"],
        "formats": [np.uintp, np.uintp, np.uintp, np.float64, np.uintp, np.uintp],
    },
    align=True,
)
# C sees only an address, so the signature must refuse other types and strides.
Vector = numba.types.Array(numba.float64, 1, "C", readonly=True)


@numba.njit((Vector, Vector, numba.float64, numba.float64, numba.float64), nogil=True)
def mean_voltage(amplitudes, phases, j_dc, j_ac, omega):
    """As ``jd.mean_voltage(jd.CPR(amplitudes, phases), j_dc, j_ac, omega)`` for one point."""
    if phases.size != amplitudes.size:
        raise ValueError("amplitudes and phases must have the same length")
    cpr = np.zeros(1, CPR)
    # An address keeps no array alive. These two are arguments, which the caller holds.
    cpr[0].amplitudes = amplitudes.ctypes.data
    cpr[0].phases = phases.ctypes.data
    cpr[0].harmonics = amplitudes.size
    point, voltage = np.array([j_dc, j_ac, omega]), np.empty(1)
    bias, drive, frequency = point[0:].ctypes, point[1:].ctypes, point[2:].ctypes
    status = c_mean_voltage(cpr.ctypes, 1, bias, drive, frequency, 0, voltage.ctypes, 0, 0, 0, 0)
    if status != 0:
        raise ValueError("jdiode_mean_voltage returned status", status)
    return voltage[0]


@numba.njit
def operating_point(amplitudes, phases, source, load, j_ac, omega):
    """The junction's current when a voltage `source` feeds it through a resistance `load`."""
    high = np.abs(amplitudes).sum() + abs(source) / load
    low = -high
    for _ in range(40):
        j_dc = (low + high) / 2
        if mean_voltage(amplitudes, phases, j_dc, j_ac, omega) + load * j_dc < source:
            low = j_dc
        else:
            high = j_dc
    return (low + high) / 2


if __name__ == "__main__":
    diode = jd.CPR.minimal(1, np.pi / 2)
    print(operating_point(diode.amplitudes, diode.phases, 30.0, 10.0, 1.5, 1.0))
