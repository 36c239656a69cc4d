"""Cleaning a sampled I-V curve: the order of its samples, its glitches, and its last digit.

The thresholds are judgements, which trade the faults that are caught against good samples lost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._reading._sweeps import sweeps

LEAST_SAMPLES = 3  # on a plateau, since two can agree by chance
# A sample is a glitch if it is this many deviations of the noise from the median of its neighbours,
# and this share of the curve's range too, which spares the crests of a filtered noise.
_GLITCH, _SPECK = 6.0, 0.003
# Even a noiseless curve is trusted only to this share of its range, or of a step if that is less.
_LEAST_NOISE = 1e-5
_KINKS = 8  # the fewest from which the last digit is told


class Trace(NamedTuple):
    """One sweep, or several that agree, by rising bias and turned so that the voltage rises."""

    bias: Floats
    voltage: Floats
    direction: int  # 1 if the bias rose, -1 if it fell, and 0 if the samples were in no order
    noise: float  # the standard deviation of a reading
    digit: float  # the increment to which readings were rounded, or 0
    memory: float = 1.0  # how many samples share one independent value of the noise


def ordered_sweeps(bias: Floats, voltage: Floats) -> list[tuple[Floats, Floats, int]]:
    """Each sweep's samples by rising bias, and its direction. Missing ones are left out."""
    seen = ~np.isnan(bias + voltage)
    bias, voltage = bias[seen], voltage[seen]
    if bias.size >= LEAST_SAMPLES and (bias[1:] > bias[:-1]).all():
        return [(bias, voltage, 1)]
    found = []
    for part in sweeps(bias) if bias.size else []:
        x = bias[part]
        shuffled = np.abs(np.diff(x)).sum() > max(3, 0.1 * x.size) * np.ptp(x)
        found.append((*_in_order(x, voltage[part]), 0 if shuffled else int(np.sign(x[-1] - x[0]))))
    return [x for x in found if x[0].size >= LEAST_SAMPLES and x[0][0] < x[0][-1]]


def traces(bias: Floats, voltage: Floats, step: float = math.inf) -> list[Trace]:
    """The sweeps of a rising curve. `step` is the voltage of the first Shapiro step, if known."""
    if not (parts := ordered_sweeps(bias, voltage)):
        return []
    x, y, _ = max(parts, key=lambda part: part[0].size)
    digit, scale = _last_digit(y), min(step, float(y.max() - y.min()) or 1.0)
    # A noiseless staircase with every sample on a step is not a rounded line.
    digit *= all(abs(q * digit / step - 1) > 0.06 for q in (1, 2))
    noise = white_noise(y, least := max(digit / 3, _LEAST_NOISE * scale))
    if step == math.inf:  # Only zero bias matters, and a noisy bias adds to the noise elsewhere.
        zero, reach = int(x.searchsorted(0)), max(x.size // 16, 6)
        quiet = white_noise(y[max(zero - reach, 0) : zero + reach], max(least, noise / 20))
        noise = 2 * quiet if quiet < noise / 3 else noise
    found = []
    for x, y, direction in parts:
        # A glitch would hide in the slope of a large series resistance, so that is taken off.
        level = y - max(quantile(y[1:] - y[:-1], 0.05), 0) * np.arange(y.size)
        kept = np.abs(level - running_median(level)) <= max(_GLITCH * noise, _SPECK * scale)
        for end in (0, -1) if noise > 2 * least else ():  # Where an amplifier clips, noise ceases.
            rail = y == y[end]
            kept &= ~rail | (np.count_nonzero(rail) < 2 * LEAST_SAMPLES or rail[np.abs(x).argmin()])
        found.append(Trace(x[kept], y[kept], direction, noise, digit))
    return [x for x in found if x.bias.size >= LEAST_SAMPLES and x.bias[0] < x.bias[-1]]


def is_integral(parts: list[Trace]) -> bool:
    """Whether a curve was integrated from zero bias, so that it reads exactly 0 there alone."""
    return any(
        abs(np.interp(0, x.bias, x.voltage)) < 1e-6 * x.noise
        and np.count_nonzero(np.abs(x.voltage) < 1e-6 * x.noise) < 2
        for x in parts
    )


def pooled(parts: list[Trace], step: float) -> list[Trace]:
    """The sweeps as one trace, unless they zigzag between different curves, as with hysteresis."""
    if len(parts) < 2:
        return parts
    # Sweeps may lie at slightly different voltages, which is a small share of a `step`.
    x, y = max(parts, key=lambda part: part.bias.size)[:2]
    shifts = np.array([quantile(a.voltage - np.interp(a.bias, x, y), 0.5) for a in parts])
    shifts = (shifts - shifts.mean()) * (np.ptp(shifts) < step / 5)
    parts = [a._replace(voltage=a.voltage - shift) for a, shift in zip(parts, shifts, strict=True)]
    bias, voltage = _in_order(*np.hstack([x[:2] for x in parts]))
    if np.count_nonzero(np.diff(voltage) < -_GLITCH * math.sqrt(2) * parts[0].noise) > 2:
        return parts
    noise = white_noise(voltage, parts[0].noise)
    return [Trace(bias, voltage, 0, noise, parts[0].digit)]


def _in_order(bias: Floats, voltage: Floats) -> tuple[Floats, Floats]:
    """The samples by rising bias. A row that is repeated exactly counts once."""
    order = np.argsort(bias, kind="stable")
    if not np.diff(bias[order]).all():
        # Ordering equal biases by voltage would turn their noise into a slope.
        order = np.sort(np.unique(bias + 1j * voltage, return_index=True)[1])
        order = order[np.argsort(bias[order], kind="stable")]
    return bias[order], voltage[order]


def quantile(values: Floats, share: float) -> float:
    """The value below which this share of them lies. NumPy's own takes ten times as long."""
    if not values.size:
        return math.nan
    rank = min(int(share * values.size), values.size - 1)
    return float(np.partition(values, rank)[rank])


def running_median(values: Floats) -> Floats:
    """The median of each five, which removes glitches and leaves a monotonic curve as it is."""
    places = np.arange(values.size)[:, None] + np.arange(-2, 3)
    median: Floats = np.sort(values.take(places, mode="clip"))[:, 2]
    return median


def white_noise(voltage: Floats, least: float) -> float:
    """The standard deviation that neighbouring samples show. A filter hides most of a noise so.

    Each sample is compared with the mean of its neighbours. At the edge of a step it misses that by
    far more than noise, so the estimate starts from the smaller misses.
    """
    change = voltage[1:] - voltage[:-1]
    # The ends at which an amplifier clips say nothing about the noise between them.
    miss = np.abs(np.diff(np.trim_zeros(change) if change[:1] * change[-1:] == 0 else change))
    if miss.size < 8:
        return least
    miss /= math.sqrt(6)
    deviation = max(quantile(miss, 0.25) / 0.3186, least)  # the quartile of |normal|
    for _ in range(2):  # the divisor is the rms of a unit normal that is cut at ±3
        usual = miss[miss <= 3 * deviation]
        deviation = max(math.sqrt(usual @ usual / usual.size) / 0.9866, least)
    return deviation


def _last_digit(voltage: Floats) -> float:
    """The increment to which readings were rounded, or 0 if that is lost in their noise.

    Of readings with a fixed number of significant figures it is that of the largest.
    """
    decade, found = 10.0 ** math.floor(math.log10(quantile(np.abs(voltage), 0.9) or 1)), 0.0
    for values in voltage, voltage[np.abs(voltage) >= decade]:
        # However steep the curve is, its rounding makes kinks of one digit, or of none.
        changes = values[1:] - values[:-1]
        kinks, least = np.abs(changes[1:] - changes[:-1]), 1e-9 * decade
        if _KINKS <= np.count_nonzero(kinks > least) < kinks.size:
            digit = quantile(kinks[kinks > least], 0.15)
            sizes = np.append(kinks, np.abs(changes))
            digits = sizes[(sizes > least) & (sizes < 30 * digit)] / digit
            whole = (np.abs(digits - np.rint(digits)) < 0.1) & (digits > 0.5)
            found = max(found, digit * (whole.mean() > 0.95))
    return found
