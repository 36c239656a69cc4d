"""What the residuals say: how large the errors must be, and whether the model is right."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._descent import FINEST, Problem
from ._loss import deviation
from ._model import PERIOD
from ._period import most_harmonics, series

# These are judgements. Structure is reported if noise alone would show as much this seldom.
_FALSE_ALARM, _DEVIATIONS = 1e-3, 3.1
# A drift is a cubic in the field with this share of the variance; any correlation gives a little.
_DRIFT = 0.1
# An outlier is this many standard deviations off.
_OUTLIER = 5.0
# Residuals that only repeat with the flux bear the period out, if that structure is below their
# noise and they have less than this share of the pattern's variance.
_BLEMISH = 0.01


class Residuals(NamedTuple):
    unit: float  # the rise in cost that is worth a chi-squared of 1
    inflation: float  # the factor by which correlation has widened the errors
    excess: float  # their size over the scatter between neighbours, if they are correlated; else 0
    periodic: bool  # whether they repeat with the flux
    drifting: bool  # whether they vary slowly with the field
    outliers: int
    over_sigma: float  # their size over `sigma`, if that is significantly above 1; else 0
    doubts_period: bool  # whether they show a wrong model, other than a blemish in its shape


def examine(problem: Problem, values: Floats) -> Residuals:
    """Examine the residuals of a fit."""
    from scipy.special import chdtrc, fdtrc

    data = problem.data
    current = problem.model.predict(values, data, FINEST * problem.top)[0]
    residual = (data.current - current) * data.weight
    size, freedom = residual.size, residual.size - int(problem.space.free.sum())
    pull, stiffness = problem.loss.influence(residual)
    total = float(pull @ pull)
    if total <= problem.least_variance * size:
        return Residuals(
            max(problem.least_variance, data.has_sigma), 1, 0, False, False, 0, 0, False
        )

    def correlation(lag: int) -> float:
        return sum(float(pull[x][lag:] @ pull[x][:-lag]) for x in data.polarities) / total

    # The integrated autocorrelation time is the number of points that count as one.
    time, excess = 1.0, 0.0
    if correlation(1) * math.sqrt(size) > _DEVIATIONS:
        excess = 1 / math.sqrt(max(1 - correlation(1), 1e-6))
        for lag in range(1, max(size // 20, 2)):
            if (share := correlation(lag)) <= 0:
                break
            time += 2 * share

    def is_significant(explained: float, terms: int) -> bool:
        left = max(freedom - terms, 1)
        ratio = explained / terms / (max(total - explained, 1e-9 * total) / left)
        return bool(fdtrc(terms, left, ratio) < _FALSE_ALARM)

    pulls = data._replace(current=pull, weight=np.ones(size))
    flat = series(pulls, 0, 0)
    folded = series(pulls, data.span / values[PERIOD], 2 * most_harmonics(data))
    periodic = is_significant(flat.misfit - folded.misfit, folded.terms - flat.terms)
    trend = np.linalg.qr(np.vander(data.position, 4))[0].T @ pull
    slow = float(trend @ trend)
    drifting = slow > _DRIFT * total and is_significant(slow, trend.size)

    variance, over_sigma = total / (stiffness * freedom), 0.0
    if data.has_sigma:
        if chdtrc(freedom, total / stiffness) < _FALSE_ALARM:
            over_sigma = math.sqrt(variance)
        variance = max(variance, 1)
    outliers = int(np.count_nonzero(np.abs(residual) > _OUTLIER * deviation(residual)))
    structure = max(correlation(1), 1 - folded.misfit / flat.misfit)
    blemish = periodic and structure < 0.5 and total < _BLEMISH * series(data, 0, 0).misfit
    doubt = bool(drifting or over_sigma or ((excess or periodic) and not blemish))
    return Residuals(
        variance * time, math.sqrt(time), excess, periodic, drifting, outliers, over_sigma, doubt
    )
