"""The final fit, by lmfit, which is imported only here."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._arguments import Floats
from ._descent import M, Point, Problem

# lmfit stops when a step gains less than this in chi-squared.
_ENOUGH = 0.003


def library() -> Any:
    """The module lmfit."""
    try:
        import lmfit
    except ImportError as error:
        raise ImportError("fitting needs lmfit: pip install 'jdiode[lab]'") from error
    return lmfit


def polished(problem: Problem[M], start: Point) -> tuple[Point, Any]:
    """The minimum with the model evaluated a hundred times finer, and lmfit's result for it."""
    lmfit, space, names = library(), problem.space, problem.model.names
    variance = 1e-4 * problem.variance(start)
    # lmfit has absolute tolerances, and would round a flux in webers to 0. So it works in units
    # near the parameters' scales, which are powers of two so that converting loses nothing.
    units: Floats = np.exp2(np.round(np.log2(space.scale)))

    def parameters(values: Floats, units: Floats | float) -> Any:
        found = lmfit.Parameters()
        rows = (np.array([values, space.low, space.high]) / units).T.tolist()
        for name, free, (value, low, high) in zip(names, space.free, rows, strict=True):
            # lmfit takes bounds within 1e-13 of each other for equal.
            found.add(name, value, bool(free), low, max(high, low + 1e-12 * max(abs(low), 1)))
        return found

    @functools.lru_cache(1)
    def evaluate(*values: float) -> Point:
        return problem.at(space.inside(units * values), variance)

    def point(given: Any) -> Point:
        return evaluate(*(given[name].value for name in names))

    def jacobian(given: Any) -> Floats:
        return (point(given).jacobian.T * units)[:, space.free]

    def residual(given: Any) -> Floats:
        return point(given).residual

    share = _ENOUGH * problem.variance(start) / max(start.cost, problem.least_variance)
    with np.errstate(all="ignore"):  # the covariance of a flat valley
        result = lmfit.Minimizer(residual, parameters(start.values, units)).leastsq(
            Dfun=jacobian, ftol=share, xtol=1e-14
        )
        best = point(result.params)
        _convert(result, parameters(start.values, 1), best.values, units)
    result.call_kws = {}  # it holds the functions above, which cannot be pickled
    return best, result


def _convert(result: Any, parameters: Any, values: Floats, units: Floats) -> None:
    """Put a result into the data's units, in which `parameters` holds its start."""
    result.init_values = {name: parameters[name].value for name in result.var_names}
    result.init_vals = list(result.init_values.values())
    for own, value, unit in zip(parameters.values(), values.tolist(), units.tolist(), strict=True):
        scaled = result.params[own.name]
        own.value, own.correl = value, scaled.correl
        own.stderr = scaled.stderr and scaled.stderr * unit
    result.params = parameters
    if getattr(result, "covar", None) is not None:
        varied = units[[x.vary for x in parameters.values()]]
        result.covar *= np.outer(varied, varied)
    if result.errorbars:
        result.uvars = parameters.create_uvars(result.covar)
