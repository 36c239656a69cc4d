"""The range of problems that the solvers take, and how costly a point in it is.

The values are judgements: wide enough for any junction that the model describes, and narrow enough
that a slip of units is refused, and that no point takes unbounded time or loses tol to rounding.
Those that the C core enforces too come from csrc/base/limits.h.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._arguments import (
    Reals,
    broadcast_shape,
    extremes,
    first,
    magnitude,
    real,
    result_shape,
    within,
)
from .._core import MAX_RADIANS, MAX_TURNS, MIN_OMEGA
from .._drive import Columns, Drive
from .._waveform import checked_waveform
from . import _slips
from ._loop import Circuit, Loop, junctions

# Beyond these, a sum over the harmonics overflows, and the variance of a mean over so short a time.
MAX_AMPLITUDE, MIN_DURATION = 1e304, 1e-100
# Currents, noise and omega, in units of the CPR's largest amplitude.
MAX_CURRENT = 1e6
OMEGA_RANGE = (MIN_OMEGA, MAX_CURRENT)
MAX_BETA_C = 1e4
# v_ac / omega, for spikes. Beyond this, rounding it moves the Bessel functions by more than tol.
MAX_MODULATION = 1e6
# The integer steps that one search may have to visit.
MAX_ORDER_SPAN = 100_000
# The turns for which a driven loop is followed, at the default tol; what a period of the drive
# costs, in turns; and what the edges of a step cost, in voltages. They are measured, on loops from
# 0.001 to 5 in inductance, to within a factor of about 3 of where a point's work runs out.
MAX_LOOP_TURNS, _TURNS_A_PERIOD, LOOP_EDGE_COST = 3e5, 5, 30

# For a result that is too large for memory, where a sweep could store it.
STORE_IT = (
    "ask for fewer points, or write them to disk with jd.sweep or jd.sweep_steps "
    'and store="name.zarr"'
)

_BLOCK = 1 << 16  # points checked at once
_ZERO = np.array(0.0)


class LimitError(ValueError):
    """A quantity is beyond a limit. The rule names no argument, so a Device can use its own."""

    def __init__(self, quantity: str, rule: str) -> None:
        super().__init__(f"{quantity} {rule}")
        self.quantity, self.rule = quantity, rule

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ValueError, self.args


def amplitude(cpr: Circuit) -> float:
    """The largest amplitude, to which the other limits refer."""
    if (unit := magnitude(cpr._unit)) > MAX_AMPLITUDE:
        raise LimitError(
            "the CPR's amplitudes",
            f"must be at most {MAX_AMPLITUDE:g}, got {unit:g}; use a larger unit of current",
        )
    return unit


def current(cpr: Circuit, name: str, value: object) -> Reals:
    """A current or a frequency, which may not dwarf the CPR's amplitudes."""
    values = real(name, value)
    most, unit = magnitude(values), amplitude(cpr)
    if unit and most > MAX_CURRENT * unit:
        limit = np.float64(MAX_CURRENT * unit)
        got = first(values, (values > limit) | (values < -limit))
        raise LimitError(
            name,
            f"must be at most {MAX_CURRENT:g} times the CPR's largest amplitude "
            f"({unit:g}) in size, got {got}; are they in the same unit?",
        )
    _slips.current(name, most, unit)
    return values


def drive(
    cpr: Circuit,
    j_ac: object,
    omega: object,
    point_bytes: int = 0,
    remedy: str = "",
    *,
    waveform: object = None,
    **others: Reals,
) -> Drive:
    """The arguments `j_ac`, `omega` and `waveform`. Where there is no drive, omega is free.

    This is a solver's first check that may pass over the grid. So it first refuses one, of these
    and the `others` among its arguments, that is too large for memory; see `result_shape`.
    """
    if isinstance(cpr, Loop):
        _slips.inductance(magnitude(cpr.columns[1]), magnitude(cpr._unit))
    size = current(cpr, "j_ac", j_ac)
    shape = checked_waveform(waveform)
    driven = magnitude(size) > 0 and (not shape or shape.amplitudes.any())
    checked = Drive(size, current(cpr, "omega", omega) if driven else real("omega", omega), shape)
    result_shape({"cpr": cpr, **others, **checked.columns()}, point_bytes, remedy)
    if not driven:
        return checked
    if shape:
        _check_waveform(cpr, checked)
    lowest = extremes(checked.omega)[0]
    if lowest > 0 and lowest >= OMEGA_RANGE[0] * magnitude(cpr._scale):
        return checked
    for a, w, scale in _blocks(**_outline(checked), cpr=cpr._scale):
        if (bad := (a != 0) & (w <= 0)).any():
            raise ValueError(f"omega must be positive where j_ac is not 0, got {w[bad][0]}")
        if (bad := (a != 0) & (w < OMEGA_RANGE[0] * scale)).any():
            raise LimitError(
                "omega",
                f"must be at least {OMEGA_RANGE[0]:g} times the CPR's largest amplitude "
                f"({scale[bad][0]:g}) under drive, got {w[bad][0]}",
            )
    return checked


def _outline(drive: Drive) -> dict[str, Reals]:
    """The columns of a cosine that is no smaller than the drive."""
    return {"j_ac": drive.bound() if drive.waveform else drive.amplitude, "omega": drive.omega}


def _check_waveform(cpr: Circuit, drive: Drive) -> None:
    """The limit on a current holds for j_ac times the waveform too."""
    limit = min(MAX_CURRENT * magnitude(cpr._unit) or math.inf, 1e300)
    if not drive.peak() <= limit and not (most := magnitude(drive.bound())) <= limit:
        raise LimitError(
            "j_ac",
            f"times the summed amplitudes of the waveform must be at most {limit:g} in size, "
            f"got {most:g}; the waveform is a pure number",
        )


def capacitance(cpr: Circuit, beta_c: object) -> Reals:
    """The argument `beta_c`. What counts is its product with the CPR's amplitudes."""
    unit = amplitude(cpr) or 1.0
    # For amplitudes from 1 to 100 the limit is MAX_BETA_C; outside them it goes as 1/amplitude.
    return within("beta_c", real("beta_c", beta_c), 0, MAX_BETA_C * (min(max(unit, 1), 100) / unit))


def turns_per_period(
    cpr: Circuit, drive: Drive, j_dc: Reals = _ZERO, order: Reals = _ZERO
) -> float:
    """About the most turns that the phase makes in a drive period; refuses more than MAX_TURNS.

    Give either the biases or the orders of the steps, whose voltage then counts as their bias.
    """
    peak = drive.peak()
    if not peak and (order is _ZERO or not magnitude(order)):
        return 0.0
    if order is _ZERO:
        # The extremes nearly always settle it, without a look at each point.
        reach, lowest = magnitude(j_dc) + peak, extremes(drive.omega)[0]
        if reach <= MAX_TURNS * lowest:
            return reach / lowest
    most = 0.0
    for n, j, a, w, scale in _blocks(order=order, j_dc=j_dc, **_outline(drive), cpr=cpr._scale):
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
    index = drive.modulation_index()
    with np.errstate(over="ignore", invalid="ignore"):
        swing = index * drive.gain(-1) if drive.waveform else index
    if not magnitude(swing) <= MAX_MODULATION:
        got = first(swing, ~(abs(swing) <= MAX_MODULATION))
        rule = f"must be at most {MAX_MODULATION:g} in size, got {got}"
        raise LimitError(
            "v_ac / omega", "times the waveform's Σ |a_k| / k " * bool(drive.waveform) + rule
        )
    return index


def duration(cpr: Circuit, name: str, span: float, speed: float, drive: Drive) -> None:
    """Refuse an orbit on which the phase or the drive could pass MAX_RADIANS.

    `speed` is how fast the phase may run, besides what the supercurrent and the drive add.
    """
    peak = drive.peak()
    pace = (
        magnitude(cpr._scale)
        + speed
        + peak
        + (magnitude(drive.omega) * drive.highest() if peak else 0)
    )
    if not pace * span <= MAX_RADIANS:
        most = MAX_RADIANS / pace if pace else 1e308
        allowed = f"at this bias and drive it may span at most {most:g}"
        raise LimitError(name, f"spans {span:g}, but {allowed}; mean_voltage needs no long orbit")


def dwell_time(cpr: Circuit, times: Reals, arguments: Columns) -> None:
    """Refuse too short or too long a `duration` of a sweep. Only with noise is all of it spent."""
    span, unit = magnitude(times), magnitude(cpr._unit)
    if span and unit and extremes(times)[0] < MIN_DURATION / unit:
        rule = f"must be at least {MIN_DURATION / unit:g}, got {extremes(times)[0]:g}"
        raise LimitError("duration", rule)
    if span and (noise := magnitude(arguments["noise"])):
        duration(cpr, "duration", span, magnitude(arguments["j_dc"]) + noise, Drive.of(arguments))


def simulation(overrun: float) -> None:
    """Refuse a noisy sweep whose dearest point would take this many times the work allowed."""
    if overrun > 1:
        raise LimitError(
            "duration",
            f"is too long to simulate in about a minute a point; divide it by "
            f"{math.ceil(overrun)}, and for a smaller error average several sweeps, as rows",
        )


def loop_effort(loop: Loop, drive: Drive, tol: float, bias: Reals, weight: float = 1) -> None:
    """Refuse a driven point of a loop whose orbits would outlast the work that it is allowed.

    They must resolve every turn of the phase and every period of the drive, and run for a period
    and until the circulating current has relaxed. `weight` is what the point costs, in voltages.
    """
    _, inductance, _, imbalance = loop.columns
    most = MAX_LOOP_TURNS * (tol / 1e-8) ** (1 / 6)  # a looser tol takes longer time steps

    def turns(j: Any, a: Any, w: Any, relaxations: Any) -> Any:
        return (weight * (j / w + _TURNS_A_PERIOD) + a / w) * (1 + 2 * relaxations)

    # The extremes nearly always settle it, without a look at each point.
    low, high = extremes(drive.omega)
    if low > 0 and turns(magnitude(bias), drive.peak(), low, high * magnitude(inductance)) <= most:
        return
    relaxation = inductance * (1 - imbalance**2) / 4 * (loop._scale > 0)
    for j, a, w, time in _blocks(j_dc=bias, **_outline(drive), inductance=relaxation):
        j, a, w, time = (x[(a != 0) & (time > 0)] for x in (j, a, w, time))
        if (effort := np.max(turns(abs(j), abs(a), w, w * time), initial=0)) > most:
            raise LimitError(
                "the work",
                f"on a driven point of this loop would be {effort / most:.3g} times the limit; "
                "lower the frequency, the inductance, or the turns of the phase in a period (the "
                "bias over the frequency, or a step's order), or raise tol",
            )


def period_cost(cpr: Circuit, turns: float) -> float:
    """The cost of integrating a drive period, relative to the paper's diode at omega = 1."""
    each = (1 + int(junction.amplitudes.shape[-1]) / 12 for junction in junctions(cpr))
    return sum(each) * max(1.0, turns / 10)


def _blocks(**arrays: Reals) -> np.nditer:
    """The arrays broadcast together, a block at a time, for a search of the worst point.

    Every limit is met first where all but omega are largest in size. So an axis along which only
    one of those varies is cut down to that value, and a grid costs little more than its axes.
    """
    shape = broadcast_shape(arrays)
    for axis in range(-len(shape), 0) if math.prod(shape) > _BLOCK else ():
        varying = [name for name, x in arrays.items() if x.ndim >= -axis and x.shape[axis] > 1]
        if len(varying) == 1 and (name := varying[0]) != "omega":
            ends = (f(arrays[name], axis, keepdims=True).astype(float) for f in (np.min, np.max))
            arrays[name] = np.maximum(*map(np.abs, ends))
    return np.nditer(
        list(arrays.values()),
        ["buffered", "external_loop", "zerosize_ok"],
        op_dtypes=[np.dtype(np.float64)] * len(arrays),
        casting="unsafe",
        buffersize=_BLOCK,
    )
