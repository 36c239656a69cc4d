"""Sharp steps in a calibrated, rising trace whose voltage is in units of omega."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._clean import LEAST_SAMPLES, Trace, median_of_five
from ._histogram import excess, in_rank
from ._plateau import BAND, fit_plateau

# These are judgements, which trade missed steps against false ones, and against time.
# How far a plateau may lie from its voltage: five deviations of the noise, within these bounds.
_OFFSET = (0.002, 0.01)
# A plateau is fitted only where the histogram of the voltages is not clearly flat.
_WORTH_A_FIT = 0.5
# Orders with a larger denominator than this share a fit if their voltages agree within the noise.
_SIMPLE = 4


class Step(NamedTuple):
    order: Fraction
    lower: float
    upper: float
    rounded: bool = False


def sharp_steps(trace: Trace, denominators: int) -> list[Step]:
    """The plateaus that have the shape of a step. Of two orders, the better placed has one."""
    bias, volts, noise, digit = trace
    smooth = median_of_five(volts)
    place = (bias - bias[0]) / (bias[-1] - bias[0])

    @functools.cache
    def plateaus(level: float) -> list[tuple[float, float, float, int]]:
        """The edges, mean voltage and number of samples of each plateau at this level."""
        found = []
        within = np.abs(smooth - level) <= BAND * noise
        bounds = np.flatnonzero(np.diff(within, prepend=False, append=False)).tolist()
        for begin, end in zip(bounds[::2], bounds[1::2], strict=True):
            if end - begin < LEAST_SAMPLES:
                continue
            around = slice(max(begin - 8, 0), end + 8)
            run = slice(begin - around.start, end - around.start)
            if edges := fit_plateau(place[around], (volts[around] - level) / noise, run):
                on = volts[place.searchsorted(edges[0]) : place.searchsorted(edges[1], "right")]
                lower, upper = np.interp(edges, place, bias).tolist()
                found.append((lower, upper, float(on.mean()), on.size))
        return found

    claims = []
    for order, level in _candidates(trace, denominators):
        q = order.denominator
        for lower, upper, mean, size in plateaus(level):
            # Among the orders that the plateau's mean allows, the simplest has the best claim.
            miss = abs(mean - order)
            beyond = max(0.0, miss - max(4 * noise / math.sqrt(size), digit / 2))
            if beyond <= allowed_offset(q, denominators, noise):
                claims.append((beyond, q, miss, Step(order, lower, upper)))
    steps: list[Step] = []
    for *_, step in sorted(claims):
        if not any(share_a_plateau(step, other) for other in steps):
            steps.append(step)
    return steps


def _candidates(trace: Trace, denominators: int) -> Iterator[tuple[Fraction, float]]:
    """Each order near which samples gather, and their voltage."""
    ordered, noise = in_rank(trace), trace.noise
    gathered = np.max([excess(trace, ordered, ordered, k * noise)[0] for k in (2, 4, 8)], axis=0)
    # A few samples that agree are a plateau if the next ones are far away, and so are all.
    close = ordered[2:] - ordered[:-2] <= 6 * noise
    counts = np.diff(ordered.searchsorted(ordered[1:-1] + BAND * noise * np.c_[[-1, 1]]), axis=0)[0]
    gathered[1:-1][close & ((counts < 12) | (counts == ordered.size))] = np.inf
    ordered = np.sort(trace.voltage)
    centres = ordered[gathered >= _WORTH_A_FIT]
    for q in range(1, denominators + 1):
        offset = allowed_offset(q, denominators, noise) + trace.digit / 2
        reach = offset + 3 * noise
        nearest = np.rint(centres * q)
        for p in np.unique(nearest[np.abs(centres - nearest / q) <= offset + noise]).tolist():
            near = ordered[slice(*ordered.searchsorted([p / q - reach, p / q + reach]))]
            if near.size < LEAST_SAMPLES or math.gcd(int(p), q) != 1:
                continue
            level = _level(near, p / q, noise)
            # Where noise blurs the orders together, the crowd is no guide.
            level = level if abs(level - p / q) <= offset else p / q
            yield Fraction(int(p), q), level if q <= _SIMPLE else noise * round(level / noise)


def allowed_offset(q: int, denominators: int, noise: float) -> float:
    """How far a plateau may lie from p/q; the next fraction is at least 1/(q·denominators) away."""
    return min(max(5 * noise, _OFFSET[0]), _OFFSET[1], 0.2 / (q * denominators))


def _level(ordered: Floats, expected: float, noise: float) -> float:
    """Where these voltages crowd: at `expected`, unless they are clearly elsewhere."""
    ends = np.searchsorted(ordered, ordered + 4 * noise, side="right")
    start = int(np.argmax(ends - np.arange(ordered.size)))
    crowd = ordered[start : ends[start]]
    there = np.count_nonzero(np.abs(ordered - expected) <= 2 * noise)
    centre = float(np.median(crowd))
    if abs(centre - expected) <= 5 * noise / math.sqrt(crowd.size):
        return expected
    # On a slope the most crowded voltage is a matter of chance.
    return expected if abs(centre - expected) > noise and there > 0.8 * crowd.size else centre


def share_a_plateau(one: Step, other: Step) -> bool:
    """Whether most of the narrower step lies within the other."""
    shared = min(one.upper, other.upper) - max(one.lower, other.lower)
    return shared > min(one.upper - one.lower, other.upper - other.lower) / 2
