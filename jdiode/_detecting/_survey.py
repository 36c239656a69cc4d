"""What a measured curve shows before it is calibrated: its plateaus, and signs of its true zero.

The voltages are in units of omega, and turned so that they rise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._clean import Trace
from ._histogram import CERTAIN, peaks
from ._slope import Slope, is_upright, least_slope

# A plateau is not used if its error is more than this share of the way to the next.
_VAGUE = 0.04
# A correction below this many standard errors is not made.
SIGNIFICANT = 3.0


class Stated(NamedTuple):
    """What is known beforehand. The gain is a size; its sign has gone into the voltages."""

    offset: float | None = None
    gain: float | None = None
    slope: float | None = None
    resistance: float | None = None  # slope over gain, where the gain is not known


class Survey(NamedTuple):
    """What a curve shows before it is calibrated. Each array has a value for each plateau."""

    slope: Slope | None
    voltage: Floats
    error: Floats
    centre: Floats
    width: Floats  # as a share of the range of the bias
    flat: Floats  # 1 if it is flat within the noise, and otherwise 0
    central: Floats  # 1 if it holds zero bias
    at_zero_bias: float  # the voltage there, or NaN
    balance: tuple[float, float]  # the offset that makes the curve most nearly odd, and its error


def survey(traces: list[Trace], stated: Stated) -> Survey:
    """The plateaus of a curve, and what it says about its zero of voltage."""
    traces = [trace for trace in traces if not is_upright(trace)]
    slopes = [slope for slope in map(least_slope, traces) if slope]
    slope = min(slopes, key=lambda x: x.value + 3 * x.error, default=None)
    tilt = slope.value if slope and abs(slope.value) > SIGNIFICANT * slope.error else 0.0
    if stated.resistance == 0 or (stated.resistance and stated.gain):
        tilt = stated.resistance * (stated.gain or 1)
    found = [x for trace in traces for x in peaks(trace.corrected(0, 1, tilt), CERTAIN)]
    # A broad bend, as that of a shoulder, has no level worth the name.
    levels = np.array([x.level for x in found])
    apart = [np.abs(levels - x.level) for x in found]
    nearest = [
        gaps[gaps > 2 * x.height].min(initial=np.inf) for x, gaps in zip(found, apart, strict=True)
    ]
    widest = max(found, key=lambda x: x.upper - x.lower, default=None)
    found = [
        x
        for x, gap in zip(found, nearest, strict=True)
        if x.flat or x is widest or x.error < _VAGUE * gap
    ]
    span = max((float(np.ptp(x.bias)) for x in traces), default=1.0)
    rows = [
        (x.level + tilt * x.centre, x.error, x.centre, (x.upper - x.lower) / span, x.flat)
        for x in found
    ]
    crossing = [x for x in traces if _reaches_zero_bias(x.bias)]
    at_zero = [x.level for x in found if x.flat and x.lower <= 0 <= x.upper]
    at_zero = at_zero or [float(np.interp(0, x.bias, x.voltage)) for x in crossing]
    balances = np.reshape([_balance(x) for x in crossing], (-1, 2))
    balances = balances[np.isfinite(balances[:, 1])]
    balance = balances.mean(axis=0).tolist() if balances.size else [0.0, math.inf]
    voltage, error, centre, width, flat = np.reshape(rows, (-1, 5)).T
    central = np.array(
        [x.lower <= 0 <= x.upper or abs(x.centre) < 0.05 * span for x in found], float
    )
    zero = float(np.median(at_zero)) if at_zero else math.nan
    return Survey(
        slope, voltage, error, centre, width, flat, central, zero, (balance[0], balance[1])
    )


def _reaches_zero_bias(bias: Floats) -> bool:
    margin = 2 * (bias[-1] - bias[0]) / bias.size
    return bool(bias[0] - margin <= 0 <= bias[-1] + margin)


def _balance(trace: Trace) -> tuple[float, float]:
    """The offset according to the part of a trace that is even in the bias, and its error.

    Even for a diode that part has no area in the RSJ model, and it falls off as 1/I². So over a
    finite range its mean and its value at the ends err by the same amount in opposite directions.
    """
    reach = min(-trace.bias[0], trace.bias[-1])
    if reach < 0.2 * np.ptp(trace.bias):
        return 0.0, math.inf
    bias = np.linspace(0, reach, 200)
    even = np.interp([bias, -bias], trace.bias, trace.voltage).mean(axis=0)
    whole, ends = float(even.mean()), float(even[-50:].mean())
    return (whole + ends) / 2, abs(whole - ends) / 2 + 0.03 * float(np.ptp(trace.voltage))
