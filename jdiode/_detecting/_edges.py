"""The edges of the steps in a calibrated trace, whose voltage is in units of the first step's.

Beside a sharp step of width w the voltage leaves it as slope·sqrt(δ(δ + w)), with δ the distance
from the edge; where a little heat rounds it, more nearly as slope·δ. These laws are fitted.

A step that is rounded has no edges of its own, and the range in which it is flat within the noise
depends on the voltmeter. It is given those of a sharp step, V = R·sqrt(x² − (w/2)²) with x the bias
from its centre, that passes through the same points at two fixed distances from the plateau. As the
heat goes to zero these become the true edges.

Arrays have a row for the lower and for the upper side, and a column for each step.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Booleans, Floats, Indices
from ._plateaus import Plateaus
from ._traces import Trace

_SIDES = np.array([[-1], [1]])
# The two distances, over 1/q. They define a rounded step's width: the first is above common noise,
# and the second is short of the next step that is likely to be wide.
_NEAR, _FAR = 0.04, 0.16
# The others are judgements. The foot of a shoulder shows if _NEAR is the first multiple of the
# noise. In more noise a curve counts as hot if its edges move outwards by the second number of
# standard errors when they are taken as rounded.
_CLEAR, _HOT = 10.0, 2.5
# A sample is off a sharp step beyond the first multiple of the noise. The law is fitted to those
# within the second, and to so many more.
_OFF, _BAND, _BEYOND = 5.0, 12.0, 3
_MODEL_ERROR = 0.098  # the share of the voltage by which the law, a leading term, may be wrong
_STRAIGHT = 8.0  # a straight shoulder is the exception, and must fit better by this much in χ²
# A shoulder is averaged down to the first number of samples, and the second number of places is
# tried for its edge. They trade time for resolution.
_SAMPLES, _PLACES = 14, 40


def edges_of(
    trace: Trace, steps: Plateaus, orders: Floats, q: Floats, flat: Booleans
) -> tuple[Floats, Booleans]:
    """The edges of the steps on which these windows lie, and which steps are rounded."""
    from scipy.optimize import isotonic_regression

    bias, noise, rising = trace.bias, trace.noise, isotonic_regression(trace.voltage).x
    # A level that has drifted is still the step's, but the flattest point of a bend is not.
    levels = np.where(flat & (np.abs(steps.level - orders) > 2 * noise), steps.level, orders)
    distances = np.array([_NEAR / 2, _NEAR, _FAR])[:, None, None] / q
    half, near, far = np.interp(levels + _SIDES * distances, rising, bias)
    # A shoulder that is cut off by the end of the trace is not extrapolated.
    ends = bias[[0, -1], None]
    inner = (near[1] - near[0]) / 2
    shoulder = (np.abs(far - near) * (far != ends)).sum(axis=0) / (far != ends).sum(axis=0).clip(1)
    ratio = (_FAR / _NEAR) ** 2
    # Where a dip is so faint that this leaves nearly nothing, noise would decide the width.
    squared = np.maximum((ratio * inner**2 - (inner + shoulder) ** 2) / (ratio - 1), inner**2 / 4)
    soft = near - _SIDES * (inner - np.sqrt(squared)) * (near != ends)
    sharp = _sharp(trace, rising, steps)

    # The voltage leaves a sharp step ever less steeply, and a rounded one at first ever more so.
    half, near, far, gained = (_SIDES * (x - sharp) for x in (half, near, far, soft))
    bend = np.maximum(2 * half - near, near - (far - near) * _NEAR / (_FAR - _NEAR))
    # Between two samples the shape is unknown.
    sampled = _SIDES * (bias.searchsorted(soft) - bias.searchsorted(sharp)) > 0
    visible = _NEAR / q / noise
    convex = (sampled & (bend > 0.15 * near + 1.5 * np.abs(near) / visible) & (visible > 3)).any(0)
    # Heat rounds all steps of a curve, so the whole steps are judged together.
    whole = flat & (q == 1) & (visible > 1.5)
    blur = np.linalg.norm(far[:, whole]) * noise / _FAR
    hidden = _CLEAR * noise > _NEAR and (gained * sampled)[:, whole].sum() > _HOT * blur
    rounded = ~flat | convex | (whole & (hidden or convex[whole].any()))
    return np.where(rounded, soft, sharp), rounded


def _sharp(trace: Trace, rising: Floats, steps: Plateaus) -> Floats:
    """The edges at which the law of a sharp step best meets each plateau."""
    size = trace.bias.size

    # Places count the samples outward, so that both sides are treated alike.
    def outward(places: Indices) -> Floats:
        return np.array([size - places[0], places[1]], float)

    def within(voltage: float) -> Floats:
        return outward(rising.searchsorted(steps.level + _SIDES * voltage * trace.noise))

    middle = outward(np.tile(trace.bias.searchsorted(steps.centre), (2, 1)))
    on = np.maximum(within(_OFF), middle)
    stop = np.minimum(np.maximum(within(_BAND), on) + _BEYOND, size)
    # Samples deep in a wide plateau have no say on its edge.
    start = np.minimum(np.maximum(middle, on - 2 * (stop - on)), on - 1).clip(0)
    stride = np.ceil((stop - start) / _SAMPLES)
    bounds = np.minimum(
        start[..., None] + stride[..., None] * np.arange(_SAMPLES + 1), stop[..., None]
    )
    counts = np.diff(bounds)
    columns = np.array(trace[:2])
    sums = np.cumsum(np.hstack([[[0], [0]], -columns[:, ::-1], columns]), axis=1)
    x, y = np.diff(sums[:, bounds.astype(int) + size * (_SIDES[..., None] > 0)]) / counts.clip(1)
    y = (y - (_SIDES * steps.level)[..., None]) / trace.noise
    weight = counts / (np.maximum(trace.memory, 1) + counts * (_MODEL_ERROR * y) ** 2)
    first = np.maximum(start, on - 2 - 1.5 * (stop - on - _BEYOND).clip(0))
    places = first[..., None] + (on - first)[..., None] * (np.arange(_PLACES) + 0.5) / _PLACES
    places += size * (_SIDES[..., None] > 0)
    tried = np.interp(places, np.arange(2 * size), np.append(-trace.bias[::-1], trace.bias))
    beyond = np.maximum(x[..., None, :] - tried[..., None], 0)
    roots, edges = np.sqrt(beyond), tried[..., -1]
    # Each edge's law depends a little on the other edge.
    for _ in range(2):
        other = np.abs(x + edges[::-1, :, None])[..., None, :]
        overlap = np.array([roots * np.sqrt(other), beyond]) @ (weight * y)[..., None]
        norm = (beyond * np.array([other + 0 * beyond, beyond])) @ weight[..., None]
        explained = (overlap.clip(0) ** 2 / norm.clip(1e-300)).squeeze(-1)  # the fall in χ²
        explained[1] -= _STRAIGHT
        # The mean over the likelihood, which on a coarse grid is between two samples.
        likelihood = np.exp((explained - explained.max(axis=(0, -1), keepdims=True)) / 2).sum(0)
        edges = (likelihood * tried).sum(axis=-1) / likelihood.sum(axis=-1)
    return np.where(on == size, trace.bias[[0, -1], None], _SIDES * edges)
