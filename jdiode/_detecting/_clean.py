"""Cleaning a sampled I-V curve: its order, sweeps, glitches and noise.

The thresholds are judgements, which trade the faults that are caught against good samples lost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._arguments import Floats, floats
from .._reading._sweeps import sweeps

# A sample this many deviations from the median of its neighbours is not on their curve.
GLITCH = 6.0
# Noise is correlated if samples at one of these lags scatter so many times more than neighbours.
_LAGS, _CORRELATED = (3, 8, 24), 1.8
# The least gap between readings is tried as up to so many digits.
_PARTS = 8
# Even a noiseless curve is trusted only to this share of a step, or of its range if that is less.
_LEAST_NOISE = 1e-5
# Nor is a miss of less than this share a glitch, however little noise there seems to be.
_SPECK = 0.003
LEAST_SAMPLES = 3  # on a plateau, since two can agree by chance


class Trace(NamedTuple):
    """Samples by rising bias, without glitches."""

    bias: Floats
    voltage: Floats
    noise: float  # the standard deviation of a reading, which is at least half a digit
    digit: float  # the increment to which readings were rounded, or 0

    def corrected(self, offset: float, scale: float, slope: float) -> Trace:
        """The trace less the line ``offset + slope * bias``, in units of `scale`."""
        voltage = (self.voltage - offset - slope * self.bias) / scale
        return Trace(self.bias, voltage, self.noise / abs(scale), self.digit / abs(scale))


def curves_in(
    name: str, bias: ArrayLike, voltage: ArrayLike
) -> tuple[Floats, Floats, tuple[int, ...]]:
    """The arguments with one curve a row, and the shape of a result with one value a curve."""
    x, y = floats(name, bias, allow_nan=True), floats("voltage", voltage, allow_nan=True)
    if y.ndim not in (1, 2) or x.shape not in {y.shape, y.shape[-1:], (1, y.shape[-1])[-y.ndim :]}:
        raise ValueError(
            f"{name} and voltage must be one curve, one-dimensional and of equal length, or a map "
            f"with one curve in each row of voltage; got shapes {x.shape} and {y.shape}"
        )
    return np.atleast_2d(np.broadcast_to(x, y.shape)), np.atleast_2d(y), y.shape[:-1]


def for_each_curve(name: str, value: ArrayLike | None, curves: int) -> list[float | None]:
    """A keyword's value, which may be one number for all curves."""
    if value is None:
        return [None] * curves
    values = floats(name, value)
    if values.shape not in {(), (curves,)}:
        raise ValueError(
            f"{name} must be one number, or one for each of {curves} curves; "
            f"got shape {values.shape}"
        )
    return list(np.broadcast_to(values, curves).tolist())


def traces(
    bias: Floats, voltage: Floats, noise: float | None, step: float, slope: float = 0
) -> list[Trace]:
    """A curve's sweeps as one trace, or as one each if they disagree, as with hysteresis.

    `step` is the voltage of the first Shapiro step, or inf, and `slope` that of the plateaus.
    """
    seen = ~np.isnan(bias) & ~np.isnan(voltage)
    bias, voltage = bias[seen], voltage[seen]
    if bias.size < LEAST_SAMPLES or np.ptp(bias) == 0:
        return []
    parts = [in_order(bias[part], voltage[part]) for part in sweeps(bias)]
    digit = digit_of(voltage)
    # A noiseless staircase with every sample on a step is not a rounded line.
    if any(abs(q * digit / step - 1) < 0.06 for q in (1, 2)):
        digit = 0.0
    if noise is None:
        # Where most readings repeat the last, rounding is all the noise there is.
        steady = digit and np.mean(np.diff(voltage) == 0) > 0.5
        noises = [0 if steady else _tilted_noise(x, y, slope) for x, y in parts]
        noise = float(np.average(noises, weights=[part[0].size for part in parts]))
    extent = float(np.ptp(voltage)) or (step if step < math.inf else 1.0)
    noise = max(noise, digit / 2, _LEAST_NOISE * min(step, extent))
    pooled = in_order(bias, voltage)
    if len(parts) == 1 or not _disagree(pooled[1], noise):
        parts = [pooled]
    found = []
    for x, y in parts:
        kept = np.abs(y - median_of_five(y)) <= max(GLITCH * noise, _SPECK * min(step, extent))
        if np.count_nonzero(kept) >= LEAST_SAMPLES and np.ptp(x[kept]) > 0:
            found.append(Trace(x[kept], y[kept], noise, digit))
    return found


def _tilted_noise(bias: Floats, voltage: Floats, slope: float) -> float:
    """The noise of a curve whose plateaus have this slope, on which a small noise never falls."""
    plain = noise_of(bias, voltage)
    if not slope or bias.size < LEAST_SAMPLES:
        return plain
    # Noise of more than half the rise from one sample to the next would not have been hidden.
    most = float(np.median(np.abs(np.diff(voltage)))) / 2
    return max(plain, min(noise_of(bias, voltage - slope * bias), most))


def _disagree(pooled: Floats, noise: float) -> bool:
    """Whether pooled sweeps zigzag between different curves."""
    change = np.diff(pooled) / (GLITCH * math.sqrt(2) * noise)
    return bool(min(np.count_nonzero(change > 1), np.count_nonzero(change < -1)) > 2)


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


def trend(voltage: Floats) -> int:
    """1 if an ordered curve rises, and -1 if it falls, as it does with its leads swapped."""
    third = max(voltage.size // 3, 1)
    return -1 if voltage[-third:].mean() < voltage[:third].mean() else 1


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
    miss = miss[miss > 1e-12 * np.abs(voltage).max()]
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


def roughness(bias: Floats, voltage: Floats) -> float:
    """The noise of a smooth curve, from the smaller of its higher differences; 0 if unknown."""
    # Pooled sweeps have each bias several times, and an uneven grid would itself look like noise.
    bias, first = np.unique(bias, return_index=True)
    voltage = voltage[first]
    if voltage.size < 30 or np.median(np.abs(np.diff(bias, 2))) > 1e-3 * np.median(np.diff(bias)):
        return 0.0
    # The quartile of |normal| is 0.3186, and the k-th difference has C(2k, k) times the variance.
    quartiles = (
        np.quantile(np.abs(np.diff(voltage, k)), 0.25) / math.sqrt(math.comb(2 * k, k))
        for k in (2, 4)
    )
    # A coarse staircase is rough too, but somewhere it has a few samples in a perfect line.
    calmest = np.convolve(np.diff(voltage, 2) ** 2, np.ones(4) / 24, "valid").min()
    return min(float(min(quartiles)) / 0.3186, 10 * math.sqrt(calmest))


def digit_of(voltage: Floats) -> float:
    """The increment to which readings were rounded, or 0.

    Of readings with a fixed number of significant figures it is that of the largest.
    """
    values = np.unique(voltage)
    decade = 10.0 ** math.floor(math.log10(np.abs(values).max() or 1))
    largest = (np.unique(np.abs(values[np.abs(values) >= low])) for low in (decade, decade / 10))
    digit = max(_common_divisor(np.diff(x)) for x in (values, *largest))
    # A straight line on an even grid has evenly spaced values too, but it repeats none of them.
    gaps, repeated = np.diff(values), np.unique(voltage, return_counts=True)[1] > 1
    even = digit and np.mean(gaps < 1.5 * digit) > 0.8 and np.count_nonzero(repeated) < 2
    return 0.0 if even else digit


def _common_divisor(gaps: Floats) -> float:
    """The largest increment of which the smaller gaps are whole multiples, or 0."""
    gaps = gaps[gaps > 1e-9 * gaps.max(initial=0)]  # the others are errors of arithmetic
    # Readings that are many digits apart show the digit in the differences of their gaps.
    changes = np.diff(np.sort(gaps))
    changes = changes[changes > 1e-6 * gaps.min(initial=math.inf)]
    if gaps.size >= 10 and changes.size:
        multiples = gaps / changes.min()
        if multiples.min() < 1e4 and np.all(np.abs(multiples - multiples.round()) < 1e-3):
            return float(changes.min())
    for parts in range(1, _PARTS + 1):
        if gaps.size < (3 if parts == 1 else 10):
            break
        # Printing rounds once more, so the smallest gap alone would be too rough a measure.
        digit = float(gaps[gaps < (1 + 0.25 / parts) * gaps.min()].mean()) / parts
        multiples = gaps[gaps <= max(20 * digit, np.sort(gaps)[:10].max())] / digit
        slack = 0.1 if multiples.size >= 10 else 0.01
        if np.all(np.abs(multiples - multiples.round()) < slack):
            return digit
    return 0.0
