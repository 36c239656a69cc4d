"""The final fit, by lmfit, which is imported only here."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._arguments import Floats
from ._descent import Point, Problem

# lmfit stops when a step gains less than this in chi-squared.
_ENOUGH = 0.003


def library() -> Any:
    """The module lmfit."""
    try:
        import lmfit
    except ImportError as error:
        raise ImportError("fitting needs lmfit: pip install 'jdiode[lab]'") from error
    return lmfit


def polished(problem: Problem, start: Point) -> tuple[Point, Any]:
    """The minimum with the model evaluated a hundred times finer, and lmfit's result for it."""
    lmfit, space, names = library(), problem.space, problem.model.names
    variance = 1e-4 * problem.variance(start)
    parameters = lmfit.Parameters()
    for name, value, free, low, high in zip(
        names,
        start.values.tolist(),
        space.free,
        space.low.tolist(),
        space.high.tolist(),
        strict=True,
    ):
        # lmfit takes bounds within 1e-13 of each other for equal, whatever their unit.
        parameters.add(name, value, bool(free), low, max(high, low + 1e-12))

    @functools.lru_cache(1)
    def evaluate(*values: float) -> Point:
        return problem.at(space.inside(np.array(values)), variance)

    def point(given: Any) -> Point:
        return evaluate(*(given[name].value for name in names))

    def jacobian(given: Any) -> Floats:
        return point(given).jacobian[space.free].T.copy()

    def residual(given: Any) -> Floats:
        return point(given).residual

    share = _ENOUGH * problem.variance(start) / max(start.cost, problem.least_variance)
    with np.errstate(all="ignore"):  # the covariance of a flat valley
        result = lmfit.Minimizer(residual, parameters).leastsq(
            Dfun=jacobian, ftol=share, xtol=1e-14
        )
    result.call_kws = {}  # it holds the functions above, which cannot be pickled
    return point(result.params), result
