"""Finding plateaus: stretches of a trace that are flatter than the stretches on both sides.

Windows of every width are laid along the trace, and a line is fitted in each. A window is on a
plateau if the trace lies above that line just after it, and below it just before. So each feature
is judged on its own scale, and neither an offset nor a resistance in series makes a difference.
The same test finds the zero-voltage state, sharp steps, and steps that heat has rounded.

The noise is then measured on the clearest plateau. There it shows in full, even if a filter or a
drift makes neighbouring samples agree.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats, Indices
from ._traces import LEAST_SAMPLES, Trace

# The standard deviations by which a plateau stands out if it is believed wherever it lies, and if
# it is worth a look where a step is expected. Judgements, checked with scripts/check_detection.py.
CERTAIN, _FAINT = 4.6, 1.5
# The windows' widths grow by this factor, and each is moved on by this share of its width. Finer
# values find slightly fainter plateaus, and take longer.
_GROWTH, _STRIDE = math.sqrt(2), 0.2
_FINEST = 5000  # no window is narrower than the trace over this, which bounds rounding errors
# A plateau is no clearer for a scatter of less than its rise over this. So on a very quiet curve a
# whole plateau counts for more than the part of it beside a small bump.
_CLEAREST = 200.0
_LEAST_FOR_NOISE = 11  # the samples of a plateau on which the noise can be measured


class Plateaus(NamedTuple):
    """Windows that are on plateaus. Each field has a value for each."""

    lower: Floats  # the bias of the first sample
    upper: Floats  # and of the last
    size: Floats  # the number of samples
    centre: Floats  # their mean bias
    level: Floats  # their mean voltage
    slope: Floats
    scatter: Floats  # the rms distance from the line, or the noise if that is more
    rise: Floats  # the mean distance from the line of the stretches beside it, each half as long
    steepness: Floats  # the slope of those stretches
    significance: Floats  # of the rise, in standard deviations
    sides: Floats  # 2, or fewer if the plateau runs into an end of the trace

    def at(self, index: Any) -> Plateaus:
        """Some of them, or one."""
        return Plateaus(*(field[index] for field in self))

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    @property
    def distance(self) -> Floats:
        """From zero bias, in widths. A window may fall short of its plateau's edge by a third."""
        return np.maximum(np.maximum(self.lower, -self.upper), 0) / self.width


def distinct(windows: Plateaus, merits: Floats) -> Indices:
    """The best window of each plateau that has any merit, from the best down."""
    left = np.flatnonzero(merits > 0)
    left = left[np.argsort(-merits[left])]
    chosen, lower, upper = [], windows.lower, windows.upper
    while left.size:
        chosen.append(best := left[0])
        left = left[(lower[left] > upper[best]) | (upper[left] < lower[best])]
    return np.array(chosen, np.intp)


def measure(trace: Trace, window: Plateaus) -> tuple[float, float, float, float]:
    """A plateau's slope and its error, the noise on it, and the `memory` of that."""
    # The feet of its shoulders are left out, and a cubic takes up any rounding by heat.
    start, size = int(trace.bias.searchsorted(window.lower)), int(window.size)
    x, y = (a[start + size // 6 : start + size - size // 6] for a in trace[:2])
    noise, memory, half = trace.noise, 1.0, (x[-1] - x[0]) / 2
    if np.count_nonzero(x[1:] > x[:-1]) < _LEAST_FOR_NOISE:
        return float(window.slope), 3.5 * noise / math.sqrt(size) / float(window.width), noise, 1.0
    u = (x - x[0]) / half - 1
    basis = np.array([np.ones(u.size), u, u * u, u * (u * u - 0.6)])
    covariance = np.linalg.inv(basis @ basis.T)
    terms = covariance @ (basis @ (y - y[0]))
    rest = y - y[0] - terms @ basis
    scatter = math.sqrt(rest @ rest / (x.size - 4))
    noise = scatter if scatter > noise * (1.1 + 2 / math.sqrt(x.size)) else noise
    # With a filter or a drift, the means of blocks scatter more than those of independent samples.
    for length in 2 ** np.arange(1, (x.size // 6).bit_length()):
        sums = np.add.reduceat(rest, np.arange(0, x.size, length))[: x.size // length]
        excess = sums @ sums / length / (sums.size - 2) / noise**2
        memory = max(memory, excess if excess > 1 + 4 * math.sqrt(2 / sums.size) else 1)
    errors = noise * np.sqrt(memory * covariance.diagonal())
    bend = 0.6 * terms[3] * (abs(terms[3]) > 2 * errors[3])
    # Rounding tilts a line only where there is too little noise to dither it.
    error = math.hypot(errors[1], bend / 2, trace.digit / 4 * (noise < trace.digit / 2))
    return (terms[1] - bend) / half, error / half, noise, memory


@functools.lru_cache(maxsize=16)
def _bounds(samples: int) -> Indices:
    """Where the stretch before each window starts, the window, the next stretch, and the rest."""
    least = max(LEAST_SAMPLES, samples // _FINEST)
    count = math.ceil(math.log(samples / least, _GROWTH))
    widths = {round(least * _GROWTH**k) for k in range(count)}
    # A plateau may also fill all but the last few samples.
    widths |= {samples - 2**k for k in range(1, samples.bit_length() - 2)} | {samples}
    rows = []
    for width in sorted(x for x in widths if x <= samples):
        last, side = samples - width, (width + 1) // 2
        start = np.r_[0 : last : max(round(min(_STRIDE * width, last / 4)), 1), last]
        rows.append(start + np.c_[[-side, 0, width, width + side]])
    bounds: Indices = np.hstack(rows).clip(0, samples)
    return bounds


def windows_in(trace: Trace, step: float) -> Plateaus:
    """All windows that stand out at least faintly. A `step` is the voltage between two plateaus."""
    bounds = _bounds(trace.bias.size)
    # Running sums give every window's line at once. Without the chord they lose fewer digits.
    x0, y0 = trace.bias[trace.bias.size // 2], trace.voltage[trace.bias.size // 2]
    span = trace.bias[-1] - trace.bias[0]
    chord = (trace.voltage[-1] - trace.voltage[0]) / span
    x = (trace.bias - x0) / span
    y = (trace.voltage - y0 - chord * span * x) / trace.noise
    sums = np.zeros((5, x.size + 1))
    np.cumsum([x, y, x * x, x * y, y * y], axis=1, out=sums[:, 1:])
    at = sums.take(bounds, axis=1)
    counts = bounds[1:] - bounds[:-1]
    size, beside = counts[1], counts[::2]
    with np.errstate(divide="ignore", invalid="ignore"):
        centre, level, xx, xy, yy = (at[:, 2] - at[:, 1]) / size
        spread, covariance = xx - centre**2, xy - centre * level
        slope = covariance / spread
        variance = (yy - level**2 - slope * covariance) * size / (size - 2)
        # The stretches before and after: how far off they are, and how far from the line.
        away, higher = (at[:2, 1::2] - at[:2, ::2]) / np.maximum(beside, 1)
        away -= centre
        outward = np.array([[-1], [1]]) * (beside > 0)
        rises = outward * (higher - level - slope * away) - trace.digit / trace.noise
        # A window that scatters more than chance allows has run over its plateau's edge.
        scatter = np.sqrt(np.maximum(variance, 1))
        unit = np.maximum(variance / (1 + 2 / np.sqrt(size)), 1)
        unit = np.maximum(unit, (rises.max(axis=0) / _CLEAREST) ** 2)
        unit = np.sqrt(unit * np.minimum(trace.memory, size / 2))
        chance = unit * np.sqrt(1 / np.maximum(beside, 1) + (1 + away**2 / spread) / size)
        # Where the trace follows the line to its end, the plateau has no side.
        ended = bounds[::3] == np.array([[0], [x.size]])
        closed = (beside > 0) & ~(ended & (np.abs(rises + trace.digit / trace.noise) < 3 * chance))
        sides = closed.sum(axis=0)
        lever = (closed * np.abs(away)).sum(axis=0)
        own = (closed / np.maximum(beside, 1)).sum(axis=0) + (lever**2 / spread + 2 - sides) / size
        rise = (closed * rises).sum(axis=0)
        significance = rise / (unit * np.sqrt(own))
        # A jump beside a straight branch, or a bend, is steeper on one side only.
        lesser = np.where(closed, rises / chance, np.inf).min(axis=0)
        significance = np.minimum(significance, 3.5 * lesser)
    # A whole trace that is level within its noise is a plateau too.
    tilt = slope[-1] + chord * span / trace.noise
    significance[-1] = CERTAIN * (abs(tilt) < 3 and variance[-1] < 2)
    lower, upper = trace.bias[bounds[1]], trace.bias[bounds[2] - 1]
    i = np.flatnonzero((significance >= _FAINT) & (spread > 1e-13) & (upper > lower))
    lower, upper, centre, sides = lower[i], upper[i], centre[i], sides[i]
    slope = slope[i] * trace.noise / span + chord
    rise = rise[i] * trace.noise / np.maximum(sides, 1)
    reach = (lever[i] * span / np.maximum(sides, 1) - (upper - lower) / 2).clip(1e-9 * span)
    found = Plateaus(
        lower,
        upper,
        size[i] + 0.0,
        x0 + span * centre,
        level[i] * trace.noise + y0 + chord * span * centre,
        slope,
        scatter[i] * trace.noise,
        rise,
        slope + rise / reach,
        significance[i],
        sides + 0.0,
    )
    # A gentle bend across several rounded steps is not one of them.
    gentle = (slope > chord / 2) & (rise < 30 * found.scatter) & (found.size > 20)
    return found.at(~gentle | (slope * found.width < 0.8 * step))
