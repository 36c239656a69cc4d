"""The range of problems that the solvers take, and how costly a point in it is."""

from __future__ import annotations

import numpy as np

from .._arguments import Reals, broadcast_shape, extremes, first, magnitude, real, within
from .._cpr import CPR
from .._drive import Drive

# In units of the CPR's largest amplitude.
MAX_CURRENT = 1e6
OMEGA_RANGE = (1e-4, 1e6)
# (|j_dc| + |j_ac|) / omega: the turns of the phase in one drive period, each to be integrated.
MAX_TURNS = 4e6
# Along one orbit that is followed in time.
MAX_RADIANS = 1e8
MAX_BETA_C = 1e4


def relation(cpr: object) -> CPR:
    """The `cpr` argument of a solver."""
    if not isinstance(cpr, CPR):
        hint = "squid.cpr(flux)" if hasattr(cpr, "reduced") else "jd.CPR([1, 0.5], [0, 1.2])"
        raise TypeError(f"cpr must be a CPR, such as {hint}; got {type(cpr).__name__}")
    return cpr


def current(cpr: CPR, name: str, value: object) -> Reals:
    """A current or a frequency, which may not dwarf the CPR's amplitudes."""
    values = real(name, value)
    unit = magnitude(cpr._unit)
    if unit and magnitude(values) > MAX_CURRENT * unit:
        limit = np.float64(MAX_CURRENT * unit)
        got = first(values, (values > limit) | (values < -limit))
        raise ValueError(
            f"{name} must be at most {MAX_CURRENT:g} times the CPR's largest amplitude "
            f"({unit:g}) in size, got {got}; are they in the same unit?"
        )
    return values


def drive(cpr: CPR, j_ac: object, omega: object) -> Drive:
    """The arguments `j_ac` and `omega`. Where there is no drive, omega is free."""
    amplitude = current(cpr, "j_ac", j_ac)
    if not magnitude(amplitude):
        return Drive(amplitude, real("omega", omega))
    checked = Drive(amplitude, current(cpr, "omega", omega))
    lowest = extremes(checked.omega)[0]
    if lowest > 0 and lowest >= OMEGA_RANGE[0] * magnitude(cpr._scale):
        return checked
    for a, w, scale in _blocks(**checked.columns(), cpr=cpr._scale):
        if (bad := (a != 0) & (w <= 0)).any():
            raise ValueError(f"omega must be positive where j_ac is not 0, got {w[bad][0]}")
        if (bad := (a != 0) & (w < OMEGA_RANGE[0] * scale)).any():
            raise ValueError(
                f"omega must be at least {OMEGA_RANGE[0]:g} times the CPR's largest amplitude "
                f"({scale[bad][0]:g}) under drive, got {w[bad][0]}"
            )
    return checked


def capacitance(cpr: CPR, beta_c: object) -> Reals:
    """The argument `beta_c`. What counts is its product with the CPR's amplitudes."""
    values = real("beta_c", beta_c)
    unit = magnitude(cpr._unit) or 1.0
    # The stated limit holds as it is for amplitudes from 1 to 100, and scales beyond them.
    within("beta_c", values, 0, MAX_BETA_C * (min(max(unit, 1), 100) / unit))
    return values


def turns_per_period(cpr: CPR, j_dc: Reals, drive: Drive) -> float:
    """About the most turns that the phase makes in a drive period; refuses more than MAX_TURNS."""
    peak = drive.peak()
    if not peak:
        return 0.0
    reach, lowest = magnitude(j_dc) + peak, extremes(drive.omega)[0]
    if reach <= MAX_TURNS * lowest:
        return reach / lowest
    most = 0.0
    for j, a, w, scale in _blocks(j_dc=j_dc, **drive.columns(), cpr=cpr._scale):
        driven = (a != 0) & (scale > 0)
        most = np.max((abs(j) + Drive(a, w).bound())[driven] / w[driven], initial=most)
        if most > MAX_TURNS:
            raise ValueError(
                f"(|j_dc| + |j_ac|) / omega must be at most {MAX_TURNS:g} under drive, got {most:g}"
            )
    return float(most)


def step_turns(cpr: CPR, order: Reals, drive: Drive) -> float:
    """The same for the steps at these orders, whose voltage counts as their bias."""
    most = 0.0
    for n, a, w, scale in _blocks(order=order, **drive.columns(), cpr=cpr._scale):
        with np.errstate(over="ignore"):
            current(cpr, "order * omega", np.max(abs(n * w)))
        driven = (a != 0) & (scale > 0)
        most = np.max(abs(n[driven]) + Drive(a, w).bound()[driven] / w[driven], initial=most)
        if most > MAX_TURNS:
            raise ValueError(
                f"|order| + |j_ac| / omega must be at most {MAX_TURNS:g} under drive, got {most:g}"
            )
    return float(most)


def duration(cpr: CPR, name: str, span: float, j_dc: Reals, drive: Drive) -> None:
    """Refuse an orbit on which the phase or the drive could pass MAX_RADIANS."""
    peak = drive.peak()
    pace = magnitude(cpr._scale) + magnitude(j_dc) + peak + (magnitude(drive.omega) if peak else 0)
    if not pace * span <= MAX_RADIANS:
        raise ValueError(
            f"{name} spans {span:g}, but at these currents and omega it may span at most "
            f"{MAX_RADIANS / pace if pace else 1e308:g}; mean_voltage needs no long orbit"
        )


def period_cost(cpr: CPR, turns: float) -> float:
    """The cost of integrating a drive period, relative to the paper's diode at omega = 1."""
    return (1 + int(cpr.amplitudes.shape[-1]) / 12) * max(1.0, turns / 10)


def _blocks(**arrays: Reals) -> np.nditer:
    """The arrays broadcast together, a block at a time."""
    broadcast_shape({name: values.shape for name, values in arrays.items()})
    return np.nditer(
        list(arrays.values()),
        ["buffered", "external_loop", "zerosize_ok"],
        op_dtypes=[np.dtype(np.float64)] * len(arrays),
        casting="unsafe",
        buffersize=1 << 16,
    )
