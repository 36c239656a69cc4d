"""What the residuals show against the flux and against the field."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._fitter._descent import Problem
from .._fitter._residuals import Residuals
from ._model import Pattern
from ._parameters import PERIOD
from ._period import most_harmonics, series

# A drift is a cubic in the field with this share of the variance; any correlation gives a little.
_DRIFT = 0.1
# Residuals that only repeat with the flux bear the period out, if that structure is below their
# noise and they have less than this share of the pattern's variance.
_BLEMISH = 0.01


class Structure(NamedTuple):
    periodic: bool  # whether they repeat with the flux
    drifting: bool  # whether they vary slowly with the field
    doubts_period: bool  # whether they show a wrong model, other than a blemish in its shape


def structure(problem: Problem[Pattern], values: Floats, residuals: Residuals) -> Structure:
    data = problem.model.data
    if (pull := residuals.pull) is None:
        return Structure(False, False, False)
    pulls, total = data._replace(current=pull, weight=np.ones(pull.size)), float(pull @ pull)
    flat = series(pulls, 0, 0)
    folded = series(pulls, data.span / values[PERIOD], 2 * most_harmonics(data))
    periodic = residuals.is_significant(
        flat.misfit - folded.misfit, total, folded.terms - flat.terms
    )
    trend = np.linalg.qr(np.vander(data.position, 4))[0].T @ pull
    slow = float(trend @ trend)
    drifting = slow > _DRIFT * total and residuals.is_significant(slow, total, trend.size)
    share = max(residuals.correlation, 1 - folded.misfit / flat.misfit)
    blemish = periodic and share < 0.5 and total < _BLEMISH * series(data, 0, 0).misfit
    doubt = drifting or residuals.over_sigma or ((residuals.excess or periodic) and not blemish)
    return Structure(periodic, drifting, bool(doubt and problem.space.free[PERIOD]))
