"""The course of a fit: the period, plain sines, the search, lmfit, and the profiles."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._results import CalibrationWarning, warn
from .._solvers._runner import progress_bar
from . import _arms, _period, _profile, _search
from ._data import Data
from ._descent import FINEST, Point, Problem
from ._junctions import Harmonics
from ._lmfit import polished
from ._loss import Loss, deviation
from ._model import FIELD_OFFSET, PERIOD, Model
from ._parameters import Wishes, space
from ._residuals import Residuals, examine
from ._survey import FEW_PERIODS, UNCLEAR, Survey

# A profile that finds a chi-squared lower by this has found a better fit, and all start again.
_BETTER, _MOST_RESTARTS = 0.3, 4
# So many other minima are profiled too; each costs as much as the best one.
_PROFILED_RIVALS = 2
# A second search has so many times the starts of the first.
_HARDER = 2


class Sines(NamedTuple):
    """The fit of plain sines, beside that of the model."""

    rms: float
    rise: float  # of chi-squared
    chance: float  # that noise on plain sines would give the model such a lead
    constrained: list[str]  # those of their parameters that the caller has fixed or bounded


class Solution(NamedTuple):
    problem: Problem
    values: Floats
    result: Any  # lmfit's
    uncertainty: _profile.Uncertainty
    residuals: Residuals
    sines: Sines | None
    exchanged: float  # by how much chi-squared falls if the two kinds of junction change places
    interchangeable: bool  # whether it is only a convention which arm is called a
    unsettled: float  # the fall in chi-squared that was in sight when the restarts ran out, or 0


def solve(model: Model, surveyed: Survey, wished: Wishes, loss: str, progress: bool) -> Solution:
    """Fit the model, and find out how well the data determine it."""
    data, guides, periods = surveyed.data, surveyed.guides, surveyed.periods
    robust = Loss(loss, deviation(guides[0].residual) + math.sqrt(guides[0].misfit) * 1e-9)
    problem = Problem(model, data, space(model, data, wished, periods), robust)
    plain = Model(Harmonics(1), Harmonics(1), model.degree)
    simple = Problem(plain, data, space(plain, data, wished, periods), robust)
    shapes = len(model.names) - len(plain.names)
    count = _search.number_of_squids(model, len(guides))
    starts = _search.starts(problem, guides, count)
    sine_count = _search.number_of_squids(plain, len(guides)) // 2 if shapes else 0
    sine_starts = _search.starts(simple, guides, sine_count)
    total = sum(map(_search.search_length, (len(sine_starts), len(starts) + bool(shapes))))
    variance = guides[0].misfit / data.field.size

    with progress_bar(total + int(problem.space.free.sum()), progress, "fit") as advance:
        if shapes:
            sines = _search.minima(simple, surveyed, sine_starts, variance, advance)
            starts.append(_carried_over(sines[0].values, plain, model))
        minima = _search.minima(problem, surveyed, starts, variance, advance)
        _check_range(data, minima[0].values[PERIOD], wished)
        if (period := minima[0].values[PERIOD]) > 4 * min(periods):
            # Steps that suit a far shorter period would end the profiles too soon.
            problem.space.scale[:] = space(model, data, wished, [period]).scale
        if surveyed.aliases:  # only now is it known how the period meets the distant fields
            cycles = data.span / period
            guides = [_period.series(data, cycles, _period.most_harmonics(data))]
            surveyed = surveyed._replace(guides=guides)
        # Search harder before blaming the model.
        if surveyed.aliases or examine(problem, minima[0].values).periodic:
            starts = _search.starts(problem, guides, _HARDER * count, skip=count)
            minima += _search.minima(problem, surveyed, starts, variance, _no_progress)
            minima.sort(key=lambda x: x.cost)
        if loss != "linear":
            problem = dataclasses.replace(problem, loss=_rescaled(problem, minima[0]))
            simple = dataclasses.replace(simple, loss=problem.loss)
            minima = [_settled(problem, x.values, variance) for x in minima]
        best, result, uncertainty, residuals, interchangeable, unsettled = _explore(
            problem, minima, advance
        )

    comparison = None
    if shapes:
        tried = [x.values for x in sines[:2]] + [_carried_over(best.values, model, plain)]
        rival = min((_settled(simple, x, variance) for x in tried), key=lambda x: x.cost)
        rise, chance = _f_test(problem, best, simple, rival, residuals.unit)
        constrained = [x for x in plain.names if x in wished.fixed or x in wished.bounds]
        rms = math.sqrt(np.mean(_misses(simple, rival) ** 2))
        comparison = Sines(rms, rise, chance, constrained)
    lead = best.cost - _cost_if_exchanged(problem, surveyed, wished, variance)
    return Solution(
        problem,
        best.values,
        result,
        uncertainty,
        residuals,
        comparison,
        lead / residuals.unit,
        interchangeable,
        unsettled,
    )


def _cost_if_exchanged(
    problem: Problem, surveyed: Survey, wished: Wishes, variance: float
) -> float:
    """The best fit with the kinds of junction in the other order, or inf if there is no such fit.

    That order is the same SQUID under the opposite sign of the field, which a caller seldom knows.
    """
    (a, b), data = problem.model.families, problem.data
    named = [x for x in problem.model.names if x.endswith(("_a", "_b")) and wished.names(x)]
    lopsided = (
        wished.names("inductance_asymmetry") and wished.fixed.get("inductance_asymmetry") != 0
    )
    if a.label == b.label or named or lopsided:  # then the caller has said which arm is which
        return math.inf
    model, guides = Model(b, a, problem.model.degree), surveyed.guides
    other = Problem(model, data, space(model, data, wished, surveyed.periods), problem.loss)
    starts = _search.starts(other, guides, _search.number_of_squids(model, len(guides)))
    found = _search.minima(other, surveyed, starts, variance, _no_progress)
    return _settled(other, found[0].values, variance).cost


def _check_range(data: Data, period: float, wished: Wishes) -> None:
    # A sweep that stops one step short of a period has seen all of it.
    fields = np.unique(data.field)
    cycles = data.span / period * (1 + 1 / fields.size)
    if "period" in wished.fixed:
        if cycles < 0.99:
            message = f"the data cover only {cycles:.2f} of a period, so the fit extrapolates"
            warn(f"{message}; measure a wider range of field", CalibrationWarning)
    elif cycles < 0.99:
        raise ValueError(
            "the data cover less than one period of the pattern; measure a wider range of field, "
            "give a period that you know as fixed={'period': ...}, or if a slow variation hides "
            "the modulation, allow for an envelope"
        )
    elif cycles < FEW_PERIODS:
        warn(
            f"the data seem to cover only {cycles:.2f} periods, too few to be sure of the period; "
            "measure a wider range of field, or give it as fixed={'period': ...}",
            CalibrationWarning,
        )
    elif np.minimum(np.diff(fields) / period, 0.25).sum() * (1 + 1 / fields.size) < FEW_PERIODS:
        raise ValueError(UNCLEAR)  # the range is wide, but most of it is gaps


def _carried_over(values: Floats, source: Model, target: Model) -> Floats:
    """The parameters that two models share, with plain sines for the rest."""
    known = dict(zip(source.names, values, strict=True))
    return np.array([known.get(name, 0.0) for name in target.names])


def _settled(problem: Problem, values: Floats, variance: float) -> Point:
    """The minimum next to `values`."""
    rough = problem.at(problem.space.inside(values), variance)
    return problem.descend(problem.at(rough.values, problem.variance(rough)), 60, 0.005)


def _misses(problem: Problem, point: Point) -> Floats:
    """The data less the model, in the unit of current."""
    model, data = problem.model, problem.data
    return data.current - model.predict(point.values, data, FINEST * problem.top)[0]


def _rescaled(problem: Problem, point: Point) -> Loss:
    """The loss for the scatter about a fit."""
    scatter = deviation(_misses(problem, point) * problem.data.weight)
    return Loss(problem.loss.name, max(scatter, math.sqrt(problem.least_variance)))


def _explore(
    problem: Problem, minima: list[Point], advance: Callable[[int], object]
) -> tuple[Point, Any, _profile.Uncertainty, Residuals, bool, float]:
    """Polish the best minimum and profile it, and again if that turns up a better one."""
    region, met, profiled = problem.space, list[Point](), 0

    def improved(points: list[Point]) -> bool:
        return min(x.cost for x in points) < best.cost - _BETTER * unit

    def near(point: Point, offset: float) -> Point:
        values = region.wrapped(point.values, offset)
        same = values[FIELD_OFFSET] == point.values[FIELD_OFFSET]
        return point if same else problem.at(values, problem.variance(point))

    for _ in range(_MOST_RESTARTS):
        lowest = near(min(minima + met, key=lambda x: x.cost), region.anchor)
        lowest = _settled(problem, lowest.values, problem.variance(lowest))
        best, result = polished(problem, _in_order(problem, lowest))
        residuals = examine(problem, best.values)
        unit, offset = residuals.unit, best.values[FIELD_OFFSET]
        interchangeable = _arms.are_interchangeable(problem, best, unit)
        like = functools.partial(_arms.labelled_like, problem.model, reference=best)
        named = like if interchangeable else lambda x: x
        walks = _profile.profiles(problem, best, best.cost, unit, advance)
        advance = _no_progress
        reached = [best, *(x for walk in walks.values() for x in walk)]
        rivals: list[Point] = []
        for point in sorted((near(x, offset) for x in minima), key=lambda x: x.cost):
            close = point.cost < best.cost + _profile.RIVAL * unit
            if close and not _profile.is_covered(problem, named(point), [*map(named, reached)]):
                rivals.append(named(point))
                reached.append(point)
                # Their walks are kept across a restart, and are put off if one is certain.
                if profiled < _PROFILED_RIVALS and not improved(reached):
                    profiled += 1
                    around = _profile.profiles(problem, point, best.cost, unit, advance)
                    reached += [x for walk in around.values() for x in walk]
        met = [near(x, offset) for x in met] + reached
        if not improved(met):
            break
        minima = [*minima, best]
    others = [named(near(x, offset)) for x in met + minima]
    uncertainty = _profile.uncertainty(problem, best, walks, rivals, others, unit)
    unsettled = improved(met) * (best.cost - min(x.cost for x in met)) / unit
    return best, result, uncertainty, residuals, interchangeable, unsettled


def _in_order(problem: Problem, point: Point) -> Point:
    """The same minimum with the arms in their conventional order, if that fits as well."""
    variance = problem.variance(point)
    if _arms.is_in_order(problem, point.values):
        return point
    if not _arms.are_interchangeable(problem, point, variance):
        return point
    other = _settled(problem, _arms.exchanged(problem.model, point.values), variance)
    return other if other.cost < point.cost + _BETTER / 2 * variance else point


def _no_progress(count: int) -> None:
    """For work that could not be foreseen, and so is not on the progress bar."""


def _f_test(
    problem: Problem, best: Point, simple: Problem, sines: Point, unit: float
) -> tuple[float, float]:
    """The model against the plain sines that it contains: its lead, and the chance of as much."""
    from scipy.special import fdtrc

    free = int(problem.space.free.sum())
    extra = max(free - int(simple.space.free.sum()), 1)
    rise = (sines.cost - best.cost) / unit
    chance = float(fdtrc(extra, problem.data.field.size - free, max(rise, 0) / extra))
    return rise, chance
