"""The global search: descents from many starts, of which only the best are continued."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable

import numpy as np

from .._arguments import Floats
from ._descent import M, Point, Problem

# In each round: the share of the starts that is left, their steps, and the gain in chi-squared at
# which they stop. Chosen with scripts/check_fit.py.
_ROUNDS = (1.0, 4, 3.0), (0.4, 8, 0.3), (0.2, 40, 0.02)
# From the best minimum the search hops to its relatives, so many times at most. It goes on with
# those whose chi-squared is soon within this of the best.
_MOST_HOPS, _PROMISING = 6, 100.0


def no_progress(count: int) -> None:
    """For work that could not be foreseen, and so is not on the progress bar."""


def search_length(starts: int) -> int:
    """The number of descents in a search."""
    return sum(math.ceil(share * starts) for share, _, _ in _ROUNDS)


def minima(
    problem: Problem[M],
    starts: list[Floats],
    variance: float,
    advance: Callable[[int], object] = no_progress,
) -> list[Point]:
    """The best minima that these starts lead to, by rising cost."""
    points = [problem.at(problem.space.inside(x), 100 * variance) for x in starts]
    for share, steps, enough in _ROUNDS:
        kept = _leaders_first(problem, _distinct(problem, points))[: math.ceil(share * len(starts))]
        advance(math.ceil(share * len(starts)) - len(kept))
        points = []
        for point in kept:
            if enough < 1:  # the first round's costs are rough
                point = problem.at(point.values, problem.variance(point))
            points.append(problem.descend(point, steps, enough))
            advance(1)
    points = _distinct(problem, points)
    for _ in range(_MOST_HOPS):
        best, variance = points[0], problem.variance(points[0])
        for values in problem.model.relatives(best.values):
            point = problem.descend(problem.at(problem.space.inside(values), variance), 8, 0.3)
            if point.cost < best.cost + _PROMISING * variance:
                points.append(problem.descend(point, *_ROUNDS[-1][1:]))
        points = _distinct(problem, points)
        if points[0].cost > best.cost - variance:
            break
    return points


def _distinct(problem: Problem[M], points: list[Point]) -> list[Point]:
    """By rising cost, without those that have joined a better one."""
    space, kept = problem.space, list[Point]()
    for point in sorted(points, key=lambda x: x.cost):
        gaps = (space.wrapped(point.values, x.values) - x.values for x in kept)
        if all(np.abs(gap / space.scale).max() > 0.03 for gap in gaps):
            kept.append(point)
    return kept


def _leaders_first(problem: Problem[M], points: list[Point]) -> list[Point]:
    """The best of each family of minima, and then the others in their order."""
    leaders, others = dict[Hashable, Point](), []
    for x in points:
        if leaders.setdefault(problem.model.family(x.values, points[0].values), x) is not x:
            others.append(x)
    return [*leaders.values(), *others]
