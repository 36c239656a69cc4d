"""From the minima of a search to the best fit with its errors, and its lead on a simpler model."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple

import numpy as np

from .._arguments import Floats
from . import _labels, _profile
from ._descent import M, Point, Problem
from ._lmfit import polished
from ._loss import Loss, deviation
from ._model import Model
from ._residuals import Residuals, examine
from ._search import no_progress

# A profile that finds a chi-squared lower by this has found a better fit, and all start again.
_BETTER, _MOST_RESTARTS = 0.3, 4
# So many other minima are profiled too; each costs as much as the best one.
_PROFILED_RIVALS = 2


class Solution(NamedTuple, Generic[M]):
    problem: Problem[M]
    best: Point
    result: Any  # lmfit's
    uncertainty: _profile.Uncertainty
    residuals: Residuals
    interchangeable: bool  # whether it is only a convention which twin is called the first
    unsettled: float  # the fall in chi-squared that was in sight when the restarts ran out, or 0


class Comparison(NamedTuple):
    """The fit of a simpler model, beside that of a model which contains it."""

    rms: float
    rise: float  # of chi-squared
    chance: float  # that noise on the simpler model would give the other such a lead


def explore(
    problem: Problem[M],
    minima: list[Point],
    variance: float,
    advance: Callable[[int], object] = no_progress,
) -> Solution[M]:
    """Polish the best minimum and profile it, and again if that turns up a better one."""
    if problem.loss.name != "linear":  # its width follows the scatter about the best fit
        scatter = deviation(problem.misses(minima[0].values) * problem.model.points.weight)
        problem = copy.copy(problem)
        problem.loss = Loss(problem.loss.name, max(scatter, math.sqrt(problem.least_variance)))
        minima = [problem.settled(x.values, variance) for x in minima]
    met, profiled = list[Point](), 0

    def improved(points: list[Point]) -> bool:
        return min(x.cost for x in points) < best.cost - _BETTER * unit

    def near(point: Point, reference: Floats) -> Point:
        values = problem.space.wrapped(point.values, reference)
        return point if all(values == point.values) else problem.at(values, problem.variance(point))

    def named(point: Point) -> Point:
        return _labels.labelled_like(problem.model, point, best) if interchangeable else point

    for _ in range(_MOST_RESTARTS):
        lowest = near(min(minima + met, key=lambda x: x.cost), problem.space.anchor)
        lowest = problem.settled(lowest.values, problem.variance(lowest))
        best, result = polished(problem, _labels.in_order(problem, lowest, _BETTER / 2))
        residuals = examine(problem, best.values)
        unit = residuals.unit
        interchangeable = _labels.are_interchangeable(problem, best, unit)
        walks = _profile.profiles(problem, best, best.cost, unit, advance)
        advance = no_progress
        reached = [best, *(x for walk in walks.values() for x in walk)]
        rivals: list[Point] = []
        for point in sorted((near(x, best.values) for x in minima), key=lambda x: x.cost):
            close = point.cost < best.cost + _profile.RIVAL * unit
            if close and not _profile.is_covered(problem, named(point), [*map(named, reached)]):
                rivals.append(named(point))
                reached.append(point)
                # Their walks are kept across a restart, and are put off if one is certain.
                if profiled < _PROFILED_RIVALS and not improved(reached):
                    profiled += 1
                    around = _profile.profiles(problem, point, best.cost, unit, advance)
                    reached += [x for walk in around.values() for x in walk]
        met = [near(x, best.values) for x in met] + reached
        if not improved(met):
            break
        minima = [*minima, best]
    others = [named(near(x, best.values)) for x in met + minima]
    uncertainty = _profile.uncertainty(problem, best, walks, rivals, others, unit)
    unsettled = improved(met) * (best.cost - min(x.cost for x in met)) / unit
    return Solution(problem, best, result, uncertainty, residuals, interchangeable, unsettled)


def carried_over(values: Floats, source: Model, target: Model) -> Floats:
    """The parameters that two models share, with 0 for the rest."""
    known = dict(zip(source.names, values, strict=True))
    return np.array([known.get(name, 0.0) for name in target.names])


def compare(
    solution: Solution[M], model: Model, starts: list[Floats], variance: float
) -> Comparison:
    """An F test against a simpler model, fitted from these starts and from the solution."""
    from scipy.special import fdtrc

    problem, best, residuals = solution.problem, solution.best, solution.residuals
    simple = Problem(model, problem.wished, problem.loss)
    tried = [*starts, carried_over(best.values, problem.model, model)]
    rival = min((simple.settled(x, variance) for x in tried), key=lambda x: x.cost)
    extra = max(int(problem.space.free.sum() - simple.space.free.sum()), 1)
    rise = (rival.cost - best.cost) / residuals.unit
    chance = float(fdtrc(extra, residuals.freedom, max(rise, 0) / extra))
    return Comparison(math.sqrt(np.mean(simple.misses(rival.values) ** 2)), rise, chance)
