"""Where the sweeps of the bias start and end, and whether two sweeps agree.

A *sweep* is a stretch in which the bias keeps one direction. A *cycle* is the sweeps that it makes
before it starts to repeat itself: up alone, up and down, 0 to + to - to 0, or twice outward from 0.
"""

from __future__ import annotations

import itertools

import numpy as np

from .._arguments import Floats, Indices

# All shares here are judgements. The bias has turned once it has gone back by the first of these
# shares of its range, which finds sweeps a hundredth as wide as others. If it wavers by that much
# far from zero, it must go back by the second.
_FINE, _COARSE = 0.002, 0.05
# Two sweeps differ if their voltages are further apart than the first share of their range and
# than noise explains, over the second share of the bias.
_APART, _WIDELY = 0.01, 0.03


def ends_of_sweeps(bias: Floats) -> Indices:
    """The first and the last row of each sweep. A bias in no order at all is one sweep."""
    span, noise = float(np.ptp(bias)), _noise(bias[bias.size // 4 :][:10_000])
    for share in _FINE, _COARSE:
        turns = _turns(bias, min(max(share * span, 12 * noise), span / 4))
        slight = np.abs(np.diff(bias[turns])) < _COARSE * span
        if not np.any(np.abs(bias[turns[1:][slight]]) > 2 * _COARSE * span):
            break
    steps = np.diff(turns)
    if steps.size == 1 or steps[steps > 2].sum() < 0.6 * bias.size:
        return np.array([[0, bias.size - 1]])
    # A return within a few samples is no sweep, and a jump at either end is no part of one.
    kept = steps > max(1, min(20, np.sort(steps)[-2] // 20))
    first, last = turns[:-1][kept], turns[1:][kept]
    least = 0.2 * np.abs(bias[last] - bias[first])
    for end, way in (first, 1), (last, -1):
        outer, inner = (np.abs(bias[end + way * k] - bias[end + way * (k - 1)]) for k in (1, 2))
        end += way * (outer > np.maximum(least, 3 * inner))
    return np.stack([first, last], axis=1)


def sweeps(bias: Floats) -> list[slice]:
    """The rows of each sweep."""
    return [slice(first, last + 1) for first, last in ends_of_sweeps(bias).tolist()]


def _turns(values: Floats, reach: float) -> Indices:
    """The ends, and between them each extreme from which the values go back by over `reach`."""
    rising, falling = values[1:] > values[:-1], values[1:] < values[:-1]
    bends = np.ones(values.size, bool)
    bends[1:-1] = (rising[1:] != rising[:-1]) | (falling[1:] != falling[:-1])
    turns, row, extreme, direction = [0], 0, float(values[0]), 0
    for i, value in zip(np.flatnonzero(bends).data, values[bends].data, strict=True):
        if (value - extreme) * direction > 0:
            row, extreme = i, value
        elif abs(value - extreme) > reach:
            turns += [row] * abs(direction)
            row, extreme, direction = i, value, 1 if value > extreme else -1
    return np.array([*turns, values.size - 1])


def _noise(values: Floats, lag: int = 1) -> float:
    """The standard deviation of noise that lasts less than `lag`, from second differences."""
    bends = np.abs(values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag])
    bends = np.sort(bends[~np.isnan(bends)])
    return float(bends[bends.size // 2]) / 1.65 if bends.size > 10 else 0.0


def cycles(bias: Floats) -> tuple[list[int], bool]:
    """The first row of each cycle, and whether they are apart by a jump or by their ranges."""
    ends, starts, jumps = ends_of_sweeps(bias), [0], False
    origin, goal = bias[ends[0]]
    for (_, before), (first, last) in itertools.pairwise(ends.tolist()):
        # Measured along the cycle's first sweep, which runs from 0 to 1.
        along = (bias[first : last + 1] - origin) / ((goal - origin) or np.inf)
        returns = np.mean(along > 0) < 0.15 and (along[-1] < 0.02 or last == ends[-1, 1])
        if along[0] > min(0.7, along[-1]) or returns:
            continue
        if first > before:
            jumps, origin, goal = True, bias[first], bias[last]
            first = before + 1 + int(np.abs(np.diff(bias[before : first + 1])).argmax())
        elif along[0] < 0 and abs(origin) < abs(goal) / 2:  # the cycle began near zero bias
            first += int(np.argmax(along > -1e-9))
        if first + 3 <= bias.size:
            starts.append(first + int(not jumps and bias[first] == bias[first + 1]))
    # The periods of one trace all turn at the same two biases, but the last may be cut short.
    begins, turns = bias[ends[:-1]].T
    spreads = [np.ptp(x) for x in (turns[turns > begins], turns[turns < begins]) if x.size]
    return starts, jumps or bool(max(spreads, default=0) > np.ptp(bias) / 4)


def disagree(bias: Floats, voltage: Floats, opposite: bool) -> bool:
    """Whether sweeps in one direction differ, or `opposite` ones by more than hysteresis."""
    seen = ~np.isnan(bias + voltage)
    bias, voltage = bias[seen], voltage[seen]
    if bias.size < 6 or len(parts := sweeps(bias)) < 2:
        return False
    least, jitter = _APART * np.ptp(np.percentile(voltage, [5, 95])), _noise(bias)
    grid = np.unique(np.percentile(bias, np.linspace(0, 100, 200)))
    # The first voltage that a sweep down, and a sweep up, gave at each bias.
    known = np.full((2, grid.size), np.nan)
    for x, y in ((bias[part], voltage[part]) for part in parts):
        up, order = int(x[-1] > x[0]), np.argsort(x)
        values = np.interp(grid, x[order], y[order], np.nan, np.nan)
        excess = values - known[up ^ opposite]
        shifted = np.abs(np.gradient(values, grid)) * jitter
        allowed = least + 5 * np.fmax(max(_noise(excess, 4), _noise(y)), shifted)
        above, below = np.mean(excess > allowed), np.mean(excess < -allowed)
        # Hysteresis puts the way down on the same side of the way up at every bias.
        if (min(above, below) if opposite else above + below) > _WIDELY:
            return True
        known[up] = np.where(np.isnan(known[up]), values, known[up])
    return False
