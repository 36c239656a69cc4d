"""The slope that a resistance in series gives every plateau: the least slope of a rising trace.

The flattest stretch is found by Dinkelbach's iteration. Take the chord's slope off the trace, keep
the stretch over which the rest falls most, and repeat until that stretch is straight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._clean import LEAST_SAMPLES, Trace, roughness, traces, trend

# These are judgements, which trade a small resistance missed against one made up from noise.
# A stretch is straight if it falls from its chord by less than so many deviations of the noise,
# or by less than this share of the first fall, which spares it a voltmeter's slow drift.
_STRAIGHT, _DRIFT = 6.0, 0.003
_UPRIGHT = 0.5  # the share of the rise that counts as most of it
_BINS = 300  # a longer trace is averaged down to so many samples, which lessens its noise
_ROUNDS = 30  # the iteration ends in five to ten


class Slope(NamedTuple):
    value: float
    error: float
    bent: bool  # whether it may be the junction's own, at the bottom of a step rounded by heat


def cleaned(
    bias: Floats, voltage: Floats, noise: float | None = None, step: float = math.inf
) -> list[Trace]:
    """A curve's `traces`. The noise shows best on level plateaus, so their slope is found first."""
    found = traces(bias, voltage, noise, step)
    if noise is not None or not found:
        return found
    rough = max(roughness(*found[0][:2]), found[0].noise)
    sign = trend(found[0].voltage)
    slope = least_slope(found[0]._replace(noise=rough).corrected(0, sign, 0))
    if slope and abs(slope.value) > 3 * slope.error:
        found = traces(bias, voltage, noise, step, sign * slope.value)
    # A curve that is nowhere level hides its noise from `traces`, but is smooth enough to show it.
    if (not slope or slope.bent) and found and rough > 1.5 * found[0].noise:
        found = traces(bias, voltage, rough, step)
    return found


def is_upright(trace: Trace) -> bool:
    """Whether a trace rises mostly at constant bias, as it does with its axes swapped."""
    rise = np.diff(trace.voltage)[np.diff(trace.bias) == 0].sum()
    by_chance = 10 * trace.noise * math.sqrt(trace.bias.size)
    return bool(rise > _UPRIGHT * np.ptp(trace.voltage) + by_chance)


def least_slope(trace: Trace) -> Slope | None:
    """The slope of the flattest stretch, or None if there is no stretch that may be a plateau."""
    if is_upright(trace):
        return None
    size = -(-trace.bias.size // _BINS)
    bias, voltage = (x[: x.size // size * size].reshape(-1, size).mean(axis=1) for x in trace[:2])
    # Averaging does not lessen rounding.
    noise = max(trace.noise / math.sqrt(size), trace.digit / 4)
    start, stop, first_fall = 0, bias.size, 0.0
    for _ in range(_ROUNDS):
        x, y = bias[start:stop], voltage[start:stop]
        rest = y - _line(x, y, noise)[0] * x
        falls = np.maximum.accumulate(rest) - rest
        last = int(falls.argmax())
        first = int(rest[: last + 1].argmax())
        too_few = last - first + 1 < LEAST_SAMPLES or x[first] == x[last]
        if falls[last] < max(_STRAIGHT * noise, _DRIFT * first_fall) or too_few:
            break
        if last - first + 1 == x.size:  # the ends alone fall, and say least
            first, last = (1, last - 1) if x.size > 4 else (first, last)
        first_fall = first_fall or float(falls[last])
        start, stop = start + first, start + last + 1
    # The ohmic branch also flattens, towards the end of the trace.
    at_end = start < 2 or stop > bias.size - 2
    margin = (bias[stop - 1] - bias[start]) / (stop - start)
    if not first_fall or (at_end and not bias[start] - margin <= 0 <= bias[stop - 1] + margin):
        return _inner_slope(trace, start, stop, size, bias.size) if first_fall else None
    x, y = (a[start * size : stop * size] for a in trace[:2])
    outer, inner = (_line(x[cut], y[cut], trace.noise) for cut in _trimmed(x.size))
    bend = abs(outer[0] - inner[0])
    # Rounding tilts a line only where there is too little noise to dither it.
    rounding = trace.digit / (x[-1] - x[0]) / 2 if trace.noise < 0.6 * trace.digit else 0
    error = math.hypot(outer[1], rounding, max(bend - inner[1], 0))
    # A stretch that is truly straight ends at corners, and the trace soon leaves its line.
    reach = max((stop - start) // 4, 1)
    beyond = [max(start - 1 - reach, 0), min(stop + reach, bias.size - 1)]
    away = np.abs(voltage[beyond] - y.mean() - outer[0] * (bias[beyond] - x.mean())).max()
    return Slope(outer[0], error, bool(away < 5 * max(_STRAIGHT * noise, _DRIFT * first_fall)))


def _inner_slope(trace: Trace, start: int, stop: int, size: int, bins: int) -> Slope | None:
    """The least slope of the trace without this stretch of bins at one of its ends."""
    kept = slice(stop * size, None) if start < 2 else slice(start * size)
    rest = trace._replace(bias=trace.bias[kept], voltage=trace.voltage[kept])
    short = rest.bias.size < max(2 * LEAST_SAMPLES, bins * size // 2) or np.ptp(rest.bias) == 0
    return None if short else least_slope(rest)


def _trimmed(size: int) -> list[slice]:
    """Most of a stretch, without the feet of its shoulders; and its middle."""
    cuts = (
        min(math.ceil(share * size), max(size - LEAST_SAMPLES, 0) // 2) for share in (0.1, 0.25)
    )
    return [slice(cut, size - cut) for cut in cuts]


def _line(x: Floats, y: Floats, noise: float) -> tuple[float, float]:
    """The slope of the least-squares line, and its standard error."""
    x = x - x.mean()
    norm = float(x @ x)
    return (float(x @ (y - y.mean())) / norm, noise / math.sqrt(norm)) if norm else (0.0, math.inf)
