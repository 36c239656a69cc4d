"""Plateaus as peaks in the histogram of a rising trace's voltages, wherever they lie.

A band of voltage that holds a plateau spans more bias than the equal bands above and below it.
Bands of every height are tried, from twice the noise up, so sharp and rounded plateaus are found
alike. Sorting the voltages makes the trace monotonic, and each band a slice of it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._clean import LEAST_SAMPLES, Trace

# A peak's band spans this many times the bias of the fuller band beside it. A judgement: a lower
# value finds hotter steps, and takes more of a real curve's gentle bends for steps.
_CONTRAST = 1.35
# At an end of the trace there is only one band beside it, and the contrast must be this.
_CONTRAST_AT_END = 3.0
# Standard deviations by which a peak stands out: if it is to be believed where a whole step is
# expected, and anywhere. Judgements, checked with scripts/check_detection.py.
LIKELY, CERTAIN = 3.0, 4.2
_MOST_CENTRES = (
    4000  # of the bands of one height: trades time for the narrowest peak of a long trace
)


class Peak(NamedTuple):
    level: float  # its voltage
    error: float  # the standard error of the level
    centre: float  # the bias at which it has that level
    lower: float  # the range of bias in a band of twice its height
    upper: float
    height: float  # of half the narrowest band in which it stands out
    significance: float  # in standard deviations
    flat: bool  # whether its samples scatter hardly more than noise


def in_rank(trace: Trace) -> Floats:
    """The sorted voltages. Equal readings are spread evenly over the digit that they stand for."""
    ordered = np.sort(trace.voltage)
    first, after = ordered.searchsorted(ordered), ordered.searchsorted(ordered, "right")
    share = (np.arange(ordered.size) - first + 0.5) / (after - first)
    return np.sort(ordered + trace.digit * (share - 0.5))


def excess(trace: Trace, ordered: Floats, levels: Floats, height: float) -> tuple[Floats, Floats]:
    """How the bands ``levels ± height`` stand out: in standard deviations, and as a ratio."""
    bounds = np.searchsorted(ordered, levels + height * np.array([[-3], [-1], [1], [3]]))
    counts = np.diff(bounds, axis=0)
    first = np.minimum(bounds[:-1], ordered.size - 1)
    spans = trace.bias[np.maximum(bounds[1:] - 1, first)] - trace.bias[first]
    # A band that reaches past an end of the trace would have held that much more.
    room = np.array([levels - ordered[0], ordered[-1] - levels]) - height
    spans[::2] /= np.clip(room / (2 * height), 0.1, 1)
    own, beside = spans[1], np.maximum(spans[0], spans[2])
    with np.errstate(divide="ignore", invalid="ignore"):
        samples = (counts[1] - 1) * (1 - beside / own)
        spacing = own / (counts[1] - 1)
        ratio = (own + spacing) / (beside + spacing)
    # On a smooth curve, noise moves density·noise/√π samples (as a variance) across each bound,
    # and a difference of two bands has six such terms. Rounding and the grid move a fixed number.
    density = (counts[1] + 2 * np.maximum(counts[0], counts[2])) / (6 * height)
    deviation = np.sqrt(6 / math.sqrt(math.pi) * density * trace.noise) + 1e-9
    sure = samples - 1.2 - 0.6 * np.maximum(counts[0], counts[2]) * trace.digit / height
    valid = (counts[1] >= LEAST_SAMPLES) & (own > 0)
    return np.where(valid, sure / deviation, -np.inf), np.where(valid, ratio, 0.0)


def peaks(trace: Trace, least: float) -> list[Peak]:
    """The peaks that stand out by `least` standard deviations, by rising voltage."""
    ordered = in_rank(trace)
    extent = ordered[-1] - ordered[0]
    middles = (ordered[1:] + ordered[:-1])[:: 1 + ordered.size // _MOST_CENTRES] / 2
    found: list[Peak] = []
    height = 2 * trace.noise
    while height < extent / 4:
        significance, ratio = excess(trace, ordered, middles, height)
        at_end = np.minimum(middles - ordered[0], ordered[-1] - middles) < 2.5 * height
        # The last stretch after a jump has no neighbours either, but is not crowded in its middle.
        ranks = ordered.searchsorted(middles + height * np.c_[[-1, -0.3, 0.3, 1]])
        crowded = ranks[2] - ranks[1] > 0.6 * (ranks[3] - ranks[0])
        standing = np.where(at_end, crowded & (ratio >= _CONTRAST_AT_END), ratio >= _CONTRAST)
        for i, peak in enumerate(found):
            near = slice(*np.searchsorted(middles, peak.level + height * np.array([-1.5, 1.5])))
            # A peak often stands out better in a higher band than in the first that shows it.
            if height <= 4 * peak.height and standing[near].any():
                best = float(significance[near][standing[near]].max())
                found[i] = peak._replace(significance=max(peak.significance, best))
            standing[near] = False
        standing &= significance >= least
        while standing.any():
            i = int(np.argmax(np.where(standing, significance, -np.inf)))
            found.append(_measured(trace, ordered, middles[i], height, float(significance[i])))
            standing &= np.abs(middles - middles[i]) > 2 * height
        height *= 1.6
    return sorted(found)


def _measured(
    trace: Trace, ordered: Floats, middle: float, height: float, significance: float
) -> Peak:
    """The peak near `middle`. Its level is the mean of the samples around its densest half."""
    start, stop = np.searchsorted(ordered, [middle - 1.5 * height, middle + 1.5 * height])
    half = max((stop - start) // 2, LEAST_SAMPLES - 1)
    spreads = ordered[start + half : stop] - ordered[start : stop - half]
    first = start + int(spreads.argmin())
    level, spread = float(np.median(ordered[first : first + half + 1])), float(spreads.min())
    for _ in range(3):
        reach = max(2.5 * trace.noise, spread)
        start, stop = np.searchsorted(ordered, [level - reach, level + reach])
        level = float(ordered[start:stop].mean())
    # Half of a normal scatter lies within 1.35 deviations. What is more than that is a slope,
    # whose flattest point need not be exactly at the step's voltage.
    slope = math.sqrt(max(spread**2 - (1.6 * trace.noise) ** 2, 0))
    error = math.hypot(1.5 * trace.noise / math.sqrt(stop - start), 0.4 * slope, 0.3 * trace.digit)
    low, high = np.searchsorted(ordered, [level - 2 * height, level + 2 * height])
    lower, upper = trace.bias[[low, high - 1]].tolist()
    centre = float(trace.bias[start:stop].mean())
    return Peak(level, error, centre, lower, upper, height, significance, slope < trace.noise)
