"""The course of a fit: plain sines, the search, the profiles, and the other order of the arms."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._fitter._descent import Problem
from .._fitter._loss import Loss, deviation
from .._fitter._parameters import Space, Wishes
from .._fitter._residuals import examine
from .._fitter._search import minima, search_length
from .._fitter._solution import Comparison, Solution, carried_over, compare, explore
from .._results import CalibrationWarning, warn
from .._solvers._runner import progress_bar
from ._data import Data
from ._junctions import Harmonics
from ._model import Pattern
from ._parameters import PERIOD, parameters
from ._period import Series, most_harmonics, series
from ._starts import number_of_squids, starts
from ._structure import Structure, structure
from ._survey import FEW_PERIODS, UNCLEAR

# A second search has so many times the starts of the first.
_HARDER = 2


class Outcome(NamedTuple):
    solution: Solution[Pattern]
    structure: Structure
    sines: Comparison | None
    exchanged: float  # by how much chi-squared falls if the two kinds of junction change places


def solve(model: Pattern, wished: Wishes, loss: str, progress: bool) -> Outcome:
    """Fit the model, and find out how well the data determine it."""
    data, guides, aliases, _ = model.surveyed
    robust = Loss(loss, deviation(guides[0].residual) + math.sqrt(guides[0].misfit) * 1e-9)
    plain = Pattern((Harmonics(1), Harmonics(1)), model.degree, model.surveyed)
    problem, simple = Problem(model, wished, robust), Problem(plain, wished, robust)
    shapes, count = len(model.names) > len(plain.names), number_of_squids(model, len(guides))
    first = starts(problem, guides, count)
    sine_starts = starts(simple, guides, shapes * number_of_squids(plain, len(guides)) // 2)
    total = search_length(len(sine_starts)) + search_length(len(first) + shapes)
    variance = guides[0].misfit / data.field.size

    with progress_bar(total + int(problem.space.free.sum()), progress, "fit") as advance:
        if shapes:
            sines = [x.values for x in minima(simple, sine_starts, variance, advance)]
            first.append(carried_over(sines[0], plain, model))
        found = minima(problem, first, variance, advance)
        values = found[0].values
        _check_range(data, values[PERIOD], wished)
        if values[PERIOD] > 4 * min(model.surveyed.periods):
            # Steps that suit a far shorter period would end the profiles too soon.
            records = parameters(model.families, model.degree, data, [values[PERIOD]])
            problem.space.scale = Space(records, wished).scale
        if aliases:  # only now is it known how the period meets the distant fields
            guides = [series(data, data.span / values[PERIOD], most_harmonics(data))]
        # Search harder before blaming the model.
        if aliases or structure(problem, values, examine(problem, values)).periodic:
            found += minima(problem, starts(problem, guides, _HARDER * count, count), variance)
            found.sort(key=lambda x: x.cost)
        solution = explore(problem, found, variance, advance)

    best, residuals = solution.best, solution.residuals
    return Outcome(
        solution,
        structure(problem, best.values, residuals),
        compare(solution, plain, sines[:2], variance) if shapes else None,
        (best.cost - _cost_if_exchanged(solution.problem, guides, variance)) / residuals.unit,
    )


def _cost_if_exchanged(problem: Problem[Pattern], guides: list[Series], variance: float) -> float:
    """The best fit with the kinds of junction in the other order, or inf if there is no such fit.

    That order is the same SQUID under the opposite sign of the field, which a caller seldom knows.
    """
    model, wished, asymmetry = problem.model, problem.wished, "inductance_asymmetry"
    named = any(wished.names(x) for x in model.names if x.endswith(("_a", "_b")))
    lopsided = wished.names(asymmetry) and wished.fixed.get(asymmetry) != 0
    if model.twins or named or lopsided:  # then the caller has said which arm is which
        return math.inf
    model = Pattern(model.families[::-1], model.degree, model.surveyed)
    other = Problem(model, wished, problem.loss)
    found = minima(other, starts(other, guides, number_of_squids(model, len(guides))), variance)
    return other.settled(found[0].values, variance).cost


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
