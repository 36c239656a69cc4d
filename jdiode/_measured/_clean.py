"""Cleaning a sampled I-V curve: its order, sweeps, glitches and noise.

The thresholds are judgements, which trade the faults that are caught against good samples lost.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._arguments import Floats

# A sample this many deviations from the median of its neighbours is not on their curve.
GLITCH = 6.0
# A sweep has turned once its bias has gone back by this share of the whole range.
_TURN = 0.05
# The fewest samples that sweeps have on average; with fewer, the data are merely unsorted.
_SWEEP = 15
# Noise is correlated if samples at one of these lags scatter so many times more than neighbours.
_LAGS, _CORRELATED = (3, 8, 24), 1.8


def in_order(bias: Floats, voltage: Floats) -> tuple[Floats, Floats]:
    """The samples by rising bias. A row that is repeated exactly counts once."""
    order = np.argsort(bias, kind="stable")
    if np.any(np.diff(bias[order]) == 0):
        # Ordering equal biases by voltage would turn their noise into a slope.
        order = np.sort(np.unique(bias + 1j * voltage, return_index=True)[1])
        order = order[np.argsort(bias[order], kind="stable")]
    return bias[order], voltage[order]


def median_of_five(voltage: Floats) -> Floats:
    """The running median, which removes glitches and leaves a monotonic curve as it is."""
    windows = sliding_window_view(np.pad(voltage, 2, mode="edge"), 5)
    median: Floats = np.partition(windows, 2, axis=-1)[:, 2]
    return median


def sweeps(bias: Floats) -> list[slice]:
    """The stretches in which the bias keeps one direction; one stretch if there are none."""
    reach = _TURN * np.ptp(bias)
    turns, extreme, direction = [0], 0, 0.0
    values = bias.tolist()
    for i, value in enumerate(values):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = i
        elif abs(change) > reach:
            if direction:
                turns.append(extreme)
            extreme, direction = i, 1.0 if change > 0 else -1.0
    if len(turns) * _SWEEP > bias.size:
        turns = [0]
    return [slice(a, b + 1) for a, b in itertools.pairwise([*turns, bias.size - 1])]


def noise_of(bias: Floats, voltage: Floats) -> float:
    """The standard deviation of an ordered curve's noise, enlarged if it is correlated."""
    near = _scatter(bias, voltage)
    lags = [lag for lag in _LAGS if bias.size >= 100 * lag]
    far = max((_scatter(bias[::lag], voltage[::lag]) for lag in lags), default=0.0)
    if not near or far < _CORRELATED * near:
        return near
    # After a filter neighbours agree better than the noise, and each tells less than a sample.
    return far * min(math.sqrt(far / near), 3.0)


def _scatter(bias: Floats, voltage: Floats) -> float:
    """The standard deviation of white noise, from each sample's miss of its neighbours' line.

    Step edges miss by far more than noise, so the estimate starts from the smaller misses and
    takes in those that are compatible with them.
    """
    span = bias[2:] - bias[:-2]
    share = np.divide(bias[1:-1] - bias[:-2], span, out=np.full(span.size, 0.5), where=span > 0)
    miss = np.diff(voltage)[:-1] - share * (voltage[2:] - voltage[:-2])
    miss = np.abs(miss) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    # Stretches of one constant reading say nothing about the noise on the others.
    miss = miss[miss > 0]
    if miss.size < 8:
        return 0.0
    # Noise falls as often as it rises; the roughness of a noiseless curve only rises.
    change = np.diff(voltage)
    backward = min(np.count_nonzero(change > 0), np.count_nonzero(change < 0))
    if not backward:
        return 0.0
    deviation = float(np.quantile(miss, 0.25)) / 0.3186  # the quartile of |normal|
    for _ in range(8):  # the divisor is the rms of a unit normal that is cut at ±3
        deviation = float(np.sqrt(np.mean(miss[miss <= 3 * deviation] ** 2))) / 0.9866
    # On a coarse grid the misses are mostly the curve's own. Falls then bound the noise better:
    # on a plateau their mean square is twice its variance.
    falls = change[change < 0] if np.count_nonzero(change < 0) == backward else change[change > 0]
    from_falls = float(np.median(np.abs(falls))) / 0.9539  # √2 times the median of |normal|
    return min(deviation, 1.5 * from_falls) if backward >= 5 else min(deviation, 4 * from_falls)


def digit_of(voltage: Floats, largest: float) -> float:
    """The increment to which readings were rounded, if there is one up to `largest`, or 0."""
    gaps = np.diff(np.unique(voltage))
    if gaps.size < 8 or gaps.min() > largest:
        return 0.0
    multiples = gaps / gaps.min()
    whole = np.abs(multiples - multiples.round()) < 1e-3
    return float(gaps.min()) if whole.all() else 0.0
