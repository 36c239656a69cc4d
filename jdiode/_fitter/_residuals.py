"""What the residuals say: how large the errors must be, and whether the model is right."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._descent import M, Problem
from ._loss import deviation

# These are judgements. Structure is reported if noise alone would show as much this seldom.
_FALSE_ALARM, _DEVIATIONS = 1e-3, 3.1
# An outlier is this many standard deviations off.
_OUTLIER = 5.0


class Residuals(NamedTuple):
    unit: float  # the rise in cost that is worth a chi-squared of 1
    freedom: int  # the number of points less that of the free parameters
    pull: Floats | None = None  # each one's pull on the fit; None if they are only rounding
    inflation: float = 1.0  # the factor by which correlation has widened the errors
    correlation: float = 0.0  # between neighbours
    excess: float = 0.0  # their size over the scatter between neighbours, if they are correlated
    outliers: int = 0
    over_sigma: float = 0.0  # their size over `sigma`, if that is significantly above 1

    def is_significant(self, explained: float, total: float, terms: int) -> bool:
        """An F test of whether so many more terms explain more of the pulls than chance would."""
        from scipy.special import fdtrc

        left = max(self.freedom - terms, 1)
        ratio = explained / terms / (max(total - explained, 1e-9 * total) / left)
        return bool(fdtrc(terms, left, ratio) < _FALSE_ALARM)


def examine(problem: Problem[M], values: Floats) -> Residuals:
    """Examine the residuals of a fit."""
    from scipy.special import chdtrc

    points = problem.model.points
    residual = problem.misses(values) * points.weight
    size, freedom = residual.size, residual.size - int(problem.space.free.sum())
    pull, stiffness = problem.loss.influence(residual)
    total = float(pull @ pull)
    if total <= problem.least_variance * size:
        return Residuals(max(problem.least_variance, points.has_sigma), freedom)

    def correlation(lag: int) -> float:
        return sum(float(pull[x][lag:] @ pull[x][:-lag]) for x in points.runs) / total

    # The integrated autocorrelation time is the number of points that count as one.
    time, excess = 1.0, 0.0
    if correlation(1) * math.sqrt(size) > _DEVIATIONS:
        excess = 1 / math.sqrt(max(1 - correlation(1), 1e-6))
        for lag in range(1, max(size // 20, 2)):
            if (share := correlation(lag)) <= 0:
                break
            time += 2 * share

    variance, over_sigma = total / (stiffness * freedom), 0.0
    if points.has_sigma:
        if chdtrc(freedom, total / stiffness) < _FALSE_ALARM:
            over_sigma = math.sqrt(variance)
        variance = max(variance, 1)
    outliers = int(np.count_nonzero(np.abs(residual) > _OUTLIER * deviation(residual)))
    return Residuals(
        variance * time,
        freedom,
        pull,
        math.sqrt(time),
        correlation(1),
        excess,
        outliers,
        over_sigma,
    )
