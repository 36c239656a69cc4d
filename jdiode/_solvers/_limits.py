"""The range of problems that the solvers take, and how costly a point in it is.

The values are judgements: wide enough for any junction that the model describes, and narrow enough
that a slip of units is refused, and that no point takes unbounded time or loses tol to rounding.
Those that the C core enforces too come from csrc/base/limits.h.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Reals, broadcast_shape, extremes, first, magnitude, positive, real, within
from .._core import MAX_RADIANS, MAX_TURNS, MIN_OMEGA
from .._cpr import CPR
from .._drive import Drive

# Currents, noise and omega, in units of the CPR's largest amplitude.
MAX_CURRENT = 1e6
OMEGA_RANGE = (MIN_OMEGA, MAX_CURRENT)
MAX_BETA_C = 1e4
# v_ac / omega, for spikes. Beyond this, rounding it moves the Bessel functions by more than tol.
MAX_MODULATION = 1e6
# The integer steps that one search may have to visit.
MAX_ORDER_SPAN = 100_000

_ZERO = np.array(0.0)


class LimitError(ValueError):
    """A quantity is beyond a limit. The rule names no argument, so a Device can use its own."""

    def __init__(self, quantity: str, rule: str) -> None:
        super().__init__(f"{quantity} {rule}")
        self.quantity, self.rule = quantity, rule

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ValueError, self.args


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
        raise LimitError(
            name,
            f"must be at most {MAX_CURRENT:g} times the CPR's largest amplitude "
            f"({unit:g}) in size, got {got}; are they in the same unit?",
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
            raise LimitError(
                "omega",
                f"must be at least {OMEGA_RANGE[0]:g} times the CPR's largest amplitude "
                f"({scale[bad][0]:g}) under drive, got {w[bad][0]}",
            )
    return checked


def capacitance(cpr: CPR, beta_c: object) -> Reals:
    """The argument `beta_c`. What counts is its product with the CPR's amplitudes."""
    unit = magnitude(cpr._unit) or 1.0
    # For amplitudes from 1 to 100 the limit is MAX_BETA_C; outside them it goes as 1/amplitude.
    return within("beta_c", real("beta_c", beta_c), 0, MAX_BETA_C * (min(max(unit, 1), 100) / unit))


def turns_per_period(cpr: CPR, drive: Drive, j_dc: Reals = _ZERO, order: Reals = _ZERO) -> float:
    """About the most turns that the phase makes in a drive period; refuses more than MAX_TURNS.

    Give either the biases or the orders of the steps, whose voltage then counts as their bias.
    """
    if order is _ZERO:
        if not (peak := drive.peak()):
            return 0.0
        # The extremes nearly always settle it, without a look at each point.
        reach, lowest = magnitude(j_dc) + peak, extremes(drive.omega)[0]
        if reach <= MAX_TURNS * lowest:
            return reach / lowest
    most = 0.0
    for n, j, a, w, scale in _blocks(order=order, j_dc=j_dc, **drive.columns(), cpr=cpr._scale):
        with np.errstate(over="ignore"):
            current(cpr, "order * omega", np.max(abs(n * w)))
        driven = (a != 0) & (scale > 0)
        pace = abs(j) + Drive(a, w).bound()
        most = np.max(abs(n[driven]) + pace[driven] / w[driven], initial=most)
        if most > MAX_TURNS:
            name = "(|j_dc| + |j_ac|) / omega" if order is _ZERO else "|order| + |j_ac| / omega"
            raise LimitError(name, f"must be at most {MAX_TURNS:g} under drive, got {most:g}")
    return float(most)


def order_span(low: float, high: float) -> None:
    """Refuse a search for steps between these orders, if they are too many or too high."""
    if not (high - low <= MAX_ORDER_SPAN and max(-low, high) <= MAX_TURNS):
        allowed = f"it may span {MAX_ORDER_SPAN} of them, up to ±{MAX_TURNS:g}"
        raise LimitError("j_range", f"spans the orders {low:g} to {high:g}; {allowed}")


def modulation_index(drive: Drive) -> Reals:
    """That of a voltage drive, up to MAX_MODULATION."""
    if magnitude(index := drive.modulation_index()) > MAX_MODULATION:
        got = first(index, abs(index) > MAX_MODULATION)
        raise LimitError("v_ac / omega", f"must be at most {MAX_MODULATION:g} in size, got {got}")
    return index


def duration(cpr: CPR, name: str, span: float, speed: float, drive: Drive) -> None:
    """Refuse an orbit on which the phase or the drive could pass MAX_RADIANS.

    `speed` is how fast the phase may run, besides what the supercurrent and the drive add.
    """
    peak = drive.peak()
    pace = magnitude(cpr._scale) + speed + peak + (magnitude(drive.omega) if peak else 0)
    if not pace * span <= MAX_RADIANS:
        most = MAX_RADIANS / pace if pace else 1e308
        allowed = f"at this bias and drive it may span at most {most:g}"
        raise LimitError(name, f"spans {span:g}, but {allowed}; mean_voltage needs no long orbit")


def dwell_time(cpr: CPR, value: object, arguments: dict[str, Reals]) -> Reals:
    """The `duration` of a sweep, with 0 for the default. Only with noise is all of it spent."""
    times = _ZERO if value is None else positive("duration", real("duration", value))
    if value is not None and (noise := magnitude(arguments["noise"])):
        speed = magnitude(arguments["j_dc"]) + noise
        duration(cpr, "duration", magnitude(times), speed, Drive.of(arguments))
    return times


def period_cost(cpr: CPR, turns: float) -> float:
    """The cost of integrating a drive period, relative to the paper's diode at omega = 1."""
    return (1 + int(cpr.amplitudes.shape[-1]) / 12) * max(1.0, turns / 10)


def _blocks(**arrays: Reals) -> np.nditer:
    """The arrays broadcast together, a block at a time."""
    broadcast_shape(arrays)
    return np.nditer(
        list(arrays.values()),
        ["buffered", "external_loop", "zerosize_ok"],
        op_dtypes=[np.dtype(np.float64)] * len(arrays),
        casting="unsafe",
        buffersize=1 << 16,
    )
