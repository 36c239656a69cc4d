"""Which plateau of a curve is the zero-voltage state, and the line through it.

A doubt is a key of the messages in _critical.py.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._plateaus import CERTAIN, Plateaus
from ._survey import FLAT, ODDS, Survey, disbelief, expected_offsets, likeliest_zero
from ._traces import quantile


class Zero(NamedTuple):
    """The line that a curve follows while the junction has no voltage; NaN if it is unknown."""

    offset: float = math.nan
    slope: float = math.nan
    scatter: float = math.nan  # of the readings about it
    doubt: str = ""
    plateau: Plateaus | None = None  # the best window on it
    offsets: tuple[float, ...] = ()  # of the sweeps, which may lie at slightly different voltages
    step: float = 0.0  # the voltage of the next plateau, if that is a Shapiro step
    scale: float = math.inf  # the voltage just beside the plateau


def zero_states(surveys: list[Survey], offsets: Floats, slopes: Floats) -> list[Zero]:
    """The zero of each curve, given what was stated of it. In a map, the others settle the rest."""
    zeros = [*map(_zero, surveys, offsets.tolist(), slopes.tolist())]
    sure = np.array([x.plateau is not None and not x.doubt for x in zeros], bool)
    if len(zeros) < 2 or not sure.any():
        return zeros
    # The leads are the same for all curves, and heat only ever adds to a plateau's slope.
    leads = quantile(np.array([x.slope for x in zeros])[sure], 0.25)
    usual = expected_offsets(surveys, np.where(sure, [x.offset for x in zeros], np.nan))
    for i, (seen, zero) in enumerate(zip(surveys, zeros, strict=True)):
        astray = zero.doubt or abs(zero.offset - usual[i]) > zero.scale / 3
        if zero.plateau and astray and math.isnan(offsets[i]):
            zero = _zero(seen, offsets[i], slopes[i], usual[i])
        if leads < 0.03 * seen.ohmic and zero.slope > FLAT * seen.ohmic and math.isnan(slopes[i]):
            zero = Zero(doubt="resistive")
        elif zero.doubt and not seen.plateaus.size.size:
            # Along the leads' own line the junction has not switched.
            zero = Zero(usual[i], leads, doubt="" if _is_straight(seen, leads) else "no plateau")
        zeros[i] = zero
    return zeros


def _zero(seen: Survey, offset: float, slope: float, expected: float = math.nan) -> Zero:
    """One curve's zero. Its `offset` and `slope` were stated, and neighbours give `expected`."""
    if not seen.traces:
        return Zero()
    doubt = "straight" if _is_straight(seen, None) else "no plateau"
    if seen.plateaus.size.size:
        chosen, doubt = _choose(seen, expected if math.isnan(offset) else offset)
        leads = max(seen.slope, 0) * math.isnan(slope)
        if doubt != "no plateau" and not (reason := disbelief(seen, chosen, leads)):
            return _line(seen, chosen, offset, leads if math.isnan(slope) else slope, doubt)
        doubt = doubt if doubt == "no plateau" else reason
    if math.isnan(offset + slope):
        return Zero(doubt=doubt)
    return Zero(offset, slope, seen.traces[0].noise)  # The caller has defined zero voltage.


def _is_straight(seen: Survey, slope: float | None) -> bool:
    x, y, _, noise, *_ = seen.traces[0]
    slope = (y[-1] - y[0]) / (x[-1] - x[0]) if slope is None else slope
    return bool(np.ptp(y - slope * x) < 0.02 * np.ptp(y) + 10 * noise)


def _choose(seen: Survey, offset: float) -> tuple[int, str]:
    """Which plateau is likeliest to be at zero voltage, and any doubt about that."""
    plateaus, levels = seen.plateaus, seen.levels
    chosen, doubt = seen.nearest(seen.at_zero_bias), ""
    others = seen.flat & ~seen.same(chosen)
    if others.any():
        if math.isnan(offset):
            step = float(np.abs(levels - levels[chosen])[others].min())
            # A step 0 that has closed would be between two of them.
            steps = np.sort(levels[seen.flat])
            gaps = np.diff(steps) > step / 2
            offsets = np.append(steps, (steps[1:] + steps[:-1])[gaps] / 2)
            closed = np.arange(offsets.size) >= steps.size
            offset, odds = likeliest_zero(seen, offsets, step, closed)
            zeroed = abs(offset) < step / 100 and not seen.integrated
            doubt = "ideal" * (seen.nearest(offset) != chosen)
            doubt = doubt if odds > ODDS or (doubt and zeroed) else "which"
        chosen = seen.nearest(offset)
        # Step 0 may have closed, and the two levels at which an amplifier clips are no steps.
        if abs(levels[chosen] - offset) > seen.scales[chosen] / 3 or max(plateaus.sides) < 2:
            return chosen, "no plateau"
    # A sweep need not reach zero bias, but the plateau must be near its end if it does not.
    low, high = min(x.bias[0] for x in seen.traces), max(x.bias[-1] for x in seen.traces)
    far = (
        plateaus.distance[chosen] * plateaus.width[chosen] > max(low, -high, 0) + (high - low) / 10
    )
    return chosen, "no plateau" if far and not others.any() else doubt


def _line(seen: Survey, chosen: int, offset: float, slope: float, doubt: str) -> Zero:
    """The line of this slope through a plateau, unless its `offset` was stated."""
    plateau, same = seen.plateaus.at(chosen), seen.same(chosen)
    own, scale = float(plateau.level - slope * plateau.centre), float(seen.scales[same].max())
    lower, upper = seen.plateaus.lower[same].min(), seen.plateaus.upper[same].max()
    levels, squares = [], []
    for trace in seen.traces:
        x, rest = trace.bias, trace.voltage - slope * trace.bias
        near = np.abs(rest - own) <= plateau.rise / 5 + 3 * trace.noise
        on = near & (lower <= x) & (x <= upper)
        rest, place = rest[on], (x[on] - plateau.centre) / plateau.width
        levels.append(quantile(rest, 0.5) if rest.size > 2 else own)
        # Heat only adds voltage towards the edges, and must not count as scatter.
        rest -= levels[-1]
        squares.append(rest[(np.abs(place) < 0.3) | (rest * place <= 0)] ** 2)
    scatter = max(math.sqrt(quantile(np.concatenate(squares), 0.8)) / 1.2, seen.traces[0].noise)
    # A line through few samples is uncertain at its ends.
    scatter *= math.sqrt(1 + 6 / plateau.size)
    levels = levels if math.isnan(offset) else [offset] * len(levels)
    # Steps lie at several voltages, or start below the ohmic line. The gap starts above it.
    others = seen.plateaus.at(seen.flat & ~same & (seen.plateaus.significance > 2 * CERTAIN))
    wide = others.at((others.width > 0.3 * others.width.max(initial=0)) & (others.size > 4))
    steps = np.abs(wide.level - own - slope * wide.centre)
    below = steps < 1.1 * (seen.ohmic - slope) * (np.abs(wide.centre) - wide.width / 2)
    step = steps.min() if steps.size and (steps.max() > 1.7 * steps.min() or below.all()) else 0.0
    scale = min(scale, 2 * step or math.inf)
    return Zero(sum(levels) / len(levels), slope, scatter, doubt, plateau, (*levels,), step, scale)
