"""Errors from the profile likelihood.

Each parameter is pushed both ways from the best fit, with all others fitted again, until
chi-squared has risen by about 9. A covariance matrix would see neither a bound nor the end of a
valley. The error is the least that covers every fit that was met on the way or in the search: one
whose chi-squared is n² higher lies within n errors, or within two if n is less than 2.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arguments import Booleans, Floats
from ._descent import M, Point, Problem

# In standard deviations: a walk aims for the first, and ends between the other two.
_AIM, _FAR_ENOUGH, _TOO_FAR = 3.0, 2.5, 4.0
# These trade time against the chance of leaving a curved valley: the most steps of a walk, and the
# longest one, in the parameter's scale.
_MOST_STEPS, _LONGEST = 12, 0.2
# Another minimum fits about as well if its chi-squared is less than this above the best.
RIVAL = 9.0


class Uncertainty(NamedTuple):
    """What the profiles showed, with an element for each parameter."""

    errors: Floats
    low: Floats  # the range of the fits within three standard deviations
    high: Floats
    bound: Floats  # the bound that a fit within two standard deviations reaches, or NaN
    loose: Booleans  # whether the error is too large to be of use
    split: Booleans  # whether another minimum has quite another value
    partners: list[list[int]]  # the parameters that make up for a change of this one
    rivals: list[tuple[float, Floats]]  # other minima: the rise of chi-squared, and the values

    @property
    def undetermined(self) -> Booleans:
        return self.loose | self.split | ~np.isnan(self.bound)


def profiles(
    problem: Problem[M], centre: Point, floor: float, unit: float, advance: Callable[[int], object]
) -> dict[int, list[Point]]:
    """The fits along each free parameter. Chi-squared is (cost - `floor`) / `unit`."""
    jacobian = (centre.jacobian * problem.space.scale[:, None])[problem.space.free]
    normal = jacobian @ jacobian.T / unit
    spreads = np.diag(np.linalg.inv(normal + (1 + 1e-14 * normal.trace()) * np.eye(len(normal))))
    walks = {}
    for i, spread in zip(np.flatnonzero(problem.space.free).tolist(), spreads, strict=True):
        first = min(_AIM * math.sqrt(abs(spread)), _LONGEST / 2) * problem.space.scale[i]
        walks[i] = [x for s in (-1, 1) for x in _walk(problem, centre, i, s * first, floor, unit)]
        advance(1)
    return walks


def _walk(
    problem: Problem[M], centre: Point, i: int, stride: float, floor: float, unit: float
) -> list[Point]:
    """The fits as parameter `i` goes one way."""
    space, variance, parameter = (
        problem.space,
        problem.variance(centre),
        problem.model.parameters[i],
    )
    reach = parameter.cycle(centre.values) / 2 if parameter.cycle else math.inf
    others = space.free & (np.arange(space.free.size) != i)
    here, height = centre, math.sqrt(max(centre.cost - floor, 0) / unit)
    found: list[Point] = []
    for _ in range(_MOST_STEPS):
        forced = np.zeros(others.size)
        forced[i] = np.clip(stride, space.low[i] - here.values[i], space.high[i] - here.values[i])
        if abs(forced[i]) <= 1e-13 * space.scale[i]:
            break
        guess = problem.at(problem.step(here, others, 10 * unit, forced)[0], variance)
        there = problem.descend(guess, 12, 0.1 * unit / variance, others)
        rise = math.sqrt(max(there.cost - floor, 0) / unit)
        factor = (_AIM - height) / max(rise - height, 1e-9)
        if rise > _TOO_FAR:
            stride = forced[i] * min(max(factor, 0.2), 0.6)
            continue
        found.append(there)
        if rise > _FAR_ENOUGH or abs(there.values[i] - centre.values[i]) > reach:
            break
        longest = _LONGEST * max(space.scale[i], 3 * there.values[i] * parameter.wide)
        stride = math.copysign(min(abs(forced[i]) * min(max(factor - 1, 0.3), 3), longest), stride)
        here, height = there, rise
    return found


def is_covered(problem: Problem[M], point: Point, met: list[Point]) -> bool:
    """Whether a minimum lies within the range of these fits, in the same valley."""
    values, slack = np.array([x.values for x in met]), 0.01 * problem.space.scale
    inside = (values.min(0) - slack <= point.values) & (point.values <= values.max(0) + slack)
    return bool(inside.all())


def uncertainty(
    problem: Problem[M],
    best: Point,
    walks: dict[int, list[Point]],
    rivals: list[Point],
    others: list[Point],
    unit: float,
) -> Uncertainty:
    """Sum up the `walks` from the best fit, the `rivals`, and all `others` that were met."""
    space = problem.space
    met = [best, *(x for walk in walks.values() for x in walk), *rivals, *others]
    values = np.array([x.values for x in met])
    heights = np.sqrt(np.maximum([(x.cost - best.cost) / unit for x in met], 0))
    reach = np.abs(values - best.values) / np.maximum(heights, 2)[:, None]
    errors = reach[heights <= _TOO_FAR].max(axis=0)
    near = values[heights <= _AIM + 0.25]
    bound = np.full(errors.size, np.nan)
    for end in space.low, space.high:
        reached = np.abs(values[heights <= 2] - end) <= 0.01 * errors + 1e-9 * space.scale
        nearer = ~(np.abs(bound - best.values) < np.abs(end - best.values))
        bound = np.where(space.free & reached.any(axis=0) & nearer, end, bound)
    limits = (x.vague for x in problem.model.parameters)
    vague = np.array([x(best.values) if callable(x) else x for x in limits])
    own = reach[: 1 + sum(map(len, walks.values()))].max(axis=0)  # the errors without the rivals
    split = np.zeros(errors.size, bool)
    for rival in rivals:
        split |= np.abs(rival.values - best.values) > np.maximum(_TOO_FAR * own, vague / 2)
    partners: list[list[int]] = [[] for _ in errors]
    for i, walk in walks.items():
        if walk:
            last = max(walk, key=lambda x: abs(x.values[i] - best.values[i]))
            # A partner moves by a good part of its error, and by enough to matter.
            moved = np.abs(last.values - best.values)
            order = np.argsort(-moved / vague).tolist()
            least = np.maximum(0.5 * own, 0.2 * vague)
            partners[i] = [k for k in order if k != i and moved[k] > least[k]][:3]
    found = [((x.cost - best.cost) / unit, x.values) for x in rivals]
    return Uncertainty(
        errors, near.min(0), near.max(0), bound, errors > vague, split, partners, found
    )
