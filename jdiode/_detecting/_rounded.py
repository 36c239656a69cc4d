"""Steps rounded by heat, in a calibrated, rising trace whose voltage is in units of omega.

A rounded step has no edges of its own, and the range in which it is flat within the noise depends
on the voltmeter. It is given those of a sharp step, V = R·sqrt(x² − (w/2)²) with x the bias from
its centre, that passes through the same points at two fixed distances from the plateau. As the
heat goes to zero these become the true edges.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._clean import LEAST_SAMPLES, Trace
from ._histogram import CERTAIN, LIKELY, Peak, peaks
from ._sharp import Step, allowed_offset

# The two distances, over omega/q. They define the width: the first is above common noise, and the
# second is short of the next step that is likely to be wide.
_NEAR, _FAR = 0.04, 0.16
# These are judgements, which trade missed steps against false ones.
# A whole step may miss its voltage by this much, and no step by more than the second over q.
_WHOLE_MISS, _MOST_MISS = 0.025, 0.09
# A bend that takes more than this share of omega/q to stand out is not a step.
_BROADEST = 0.25
# The foot of a shoulder shows if _NEAR is this many times the noise. In more noise a curve counts
# as hot if its edges move outwards by so many standard errors when they are taken as rounded.
_CLEAR, _HOT = 10.0, 2.5


class _Shoulders(NamedTuple):
    step: Step  # with the edges of a rounded step
    convex: bool  # whether either shoulder has a rounded foot
    gained: float  # the width beyond that of the sharp fit
    blur: float  # its standard error


def with_rounded_steps(
    trace: Trace, sharp: list[Step], denominators: int, driven: bool
) -> list[Step]:
    """The sharp steps, with new edges where they prove rounded, and the steps that they missed.

    Unless other plateaus show that the curve is `driven`, a mere bend is not a fractional step.
    """
    smooth = _smoothed(trace)
    shoulders = [_shoulders(trace, smooth, step) for step in sharp]
    # Heat rounds all steps of a curve, so the whole steps are judged together.
    whole = [x for x in shoulders if x and x.step.order.denominator == 1]
    gained, blur = sum(x.gained for x in whole), math.hypot(*(x.blur for x in whole))
    hot = any(x.convex for x in whole) or (_CLEAR * trace.noise > _NEAR and gained > _HOT * blur)
    steps = [
        x.step if x and (x.convex or (hot and x in whole)) else step
        for x, step in zip(shoulders, sharp, strict=True)
    ]
    for peak in peaks(trace, LIKELY):
        order = _order(peak, trace, denominators)
        taken = (x.order == order or x.lower <= peak.centre <= x.upper for x in steps)
        if order is None or any(taken):
            continue
        if order.denominator > 1 and not (driven and peak.significance >= CERTAIN):
            continue
        if order and not driven and peak.significance < CERTAIN:
            continue
        level = peak.level if peak.flat else float(order)
        lower, upper = _edges(trace.bias, smooth, level, order.denominator)
        if np.count_nonzero((lower <= trace.bias) & (trace.bias <= upper)) >= LEAST_SAMPLES:
            steps.append(Step(order, lower, upper, rounded=True))
    return steps


def _order(peak: Peak, trace: Trace, denominators: int) -> Fraction | None:
    """The simplest order that a peak's level allows."""
    for q in range(1, denominators + 1):
        p = round(peak.level * q)
        slack = _WHOLE_MISS if q == 1 else allowed_offset(q, denominators, trace.noise)
        near = abs(peak.level - p / q) <= min(
            3 * peak.error + slack, _MOST_MISS / q + trace.digit / 2
        )
        if near and (p == 0 or peak.height <= _BROADEST / q):
            return Fraction(p, q)
    return None


def _smoothed(trace: Trace) -> Floats:
    """The voltage, averaged over as many samples as the curve takes to rise by the noise."""
    rise = np.ptp(trace.voltage) / trace.bias.size
    half = min(int(trace.noise / rise), trace.bias.size // 20) if rise else 0
    sums = np.cumsum(np.r_[0, np.pad(trace.voltage, half, mode="edge")])
    smooth: Floats = (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    return smooth


def _crossing(bias: Floats, voltage: Floats, level: float) -> float:
    """The bias at which a monotonic fit passes `level`, or an end of the trace if it never does."""
    i = int(np.cumsum(np.r_[0, voltage - level]).argmin())
    if i in (0, bias.size):
        return float(bias[min(i, bias.size - 1)])
    return float(np.interp(level, voltage[i - 1 : i + 1], bias[i - 1 : i + 1]))


def _edges(bias: Floats, voltage: Floats, level: float, q: int) -> tuple[float, float]:
    """The edges of the sharp step that is _NEAR and _FAR from `level` where this one is."""
    far_below, lower, upper, far_above = (
        _crossing(bias, voltage, level + x / q) for x in (-_FAR, -_NEAR, _NEAR, _FAR)
    )
    half, ratio = (upper - lower) / 2, (_FAR / _NEAR) ** 2
    # A shoulder that is cut off by the end of the trace is not extrapolated.
    shoulders = [lower - far_below] * bool(far_below > bias[0])
    shoulders += [far_above - upper] * bool(far_above < bias[-1])
    far = half + (sum(shoulders) / len(shoulders) if shoulders else 0)
    # Where a dip is so faint that this leaves nearly nothing, noise would decide the width.
    inward = half - math.sqrt(max((ratio * half**2 - far**2) / (ratio - 1), half**2 / 4))
    return lower + inward * (lower > bias[0]), upper - inward * (upper < bias[-1])


def _shoulders(trace: Trace, smooth: Floats, step: Step) -> _Shoulders | None:
    """The signs that a step which was fitted as sharp is rounded; None if noise hides them all.

    The voltage leaves a sharp step ever less steeply, and a rounded one at first ever more so.
    """
    bias, q = trace.bias, step.order.denominator
    on = (bias >= step.lower) & (bias <= step.upper)
    if _NEAR / q < 1.5 * trace.noise or not on.any():
        return None
    level = float(np.median(trace.voltage[on]))
    level = level if abs(level - step.order) > 2 * trace.noise else float(step.order)
    lower, upper = _edges(bias, smooth, level, q)
    convex, gained, blurs = False, 0.0, []
    for side, edge, new in (-1, step.lower, lower), (1, step.upper, upper):
        half, near, far = (
            side * (_crossing(bias, smooth, level + side * x / q) - edge)
            for x in (_NEAR / 2, _NEAR, _FAR)
        )
        blur = trace.noise * abs(near) / (_NEAR / q)
        blurs.append(trace.noise * far / (_FAR / q))
        # Between two samples the shape is unknown.
        if np.any((side * (bias - edge) > 0) & (side * (bias - new) < 0)):
            bend = max(2 * half - near, near - (far - near) * _NEAR / (_FAR - _NEAR))
            convex |= bend > 0.15 * near + 1.5 * blur and _NEAR / q > 3 * trace.noise
            gained += side * (new - edge)
    rounded = Step(step.order, lower, upper, rounded=True)
    return _Shoulders(rounded, convex, gained, math.hypot(*blurs))
