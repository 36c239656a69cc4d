"""Fitting a SQUID to its critical currents against field. `_solve.py` has the course of a fit."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import integer
from .._fitter._lmfit import library
from .._fitter._loss import checked_loss
from .._fitter._parameters import Space, wishes
from .._fitter._report import estimates
from .._results import CriticalCurrents
from ._data import Data, left_out, pattern_data
from ._findings import SIGNIFICANCE, findings
from ._junctions import families
from ._model import Pattern
from ._parameters import CURRENT_OFFSET, parameters
from ._result import SquidFit
from ._solve import Outcome, solve
from ._survey import survey

# The degree of `envelope=True`, which follows a slope or the top of a lobe, and the greatest.
_USUAL_DEGREE, _MOST_DEGREE = 2, 8
# Fewer points than these, or than two for each free parameter, leave no scatter to judge a fit by.
_LEAST_POINTS, _LEAST_FIELDS = 12, 8


def fit_squid(
    field: ArrayLike | tuple[ArrayLike, ArrayLike],
    plus: ArrayLike | CriticalCurrents | None,
    minus: ArrayLike | None = None,
    *,
    junctions: str | int | tuple[str | int, str | int] = "point_contact",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    sigma: ArrayLike | tuple[ArrayLike, ArrayLike] | None = None,
    envelope: bool | int = False,
    loss: str = "linear",
    progress: bool = False,
) -> SquidFit:
    """Fit a `Squid` to critical currents measured against field, and say what they cannot tell.

    No starting values are needed, and the same data always give the same fit. It needs lmfit:
    ``pip install 'jdiode[lab]'``. With flux = (field - field_offset) / period, the model is ::

        plus  = envelope · critical_currents(squid, flux=flux).plus  + current_offset
        minus = envelope · critical_currents(squid, flux=flux).minus - current_offset

    Parameters
    ----------
    field
        In any unit and order; or a pair ``(field_plus, field_minus)``.
    plus, minus
        The critical currents in any one unit; quantities are converted to amperes. Either may be
        None, and NaN or a mask marks a missing point. `minus` may have either sign. `plus` may
        be the result of `detect_critical_currents`, which holds both. Its points that have not
        converged are then left out, and a note counts them.
    junctions
        ``"sine"``, ``"point_contact"``, a number of harmonics, or a pair of these for arms a and
        b. Arm a has the critical current ``ic_a`` as a parameter, and as a point contact also
        ``transparency_a``. With harmonics its relation is sin φ + ``harmonic_2_a`` · sin 2φ + ...,
        scaled to ``ic_a``. The names for arm b end in ``_b``.
    fixed, start, bounds
        By the parameters' names: values to hold, values to try besides the search's own, and
        pairs ``(low, high)`` in which None leaves a side open. The other names are ``period``,
        ``field_offset``, ``inductance`` (flux quanta per unit of current),
        ``inductance_asymmetry`` and ``current_offset``. With one polarity the last is taken for 0,
        unless it is named here.
    sigma
        The standard deviation of a current: a number, one for each point, or a pair for the two
        polarities. The errors follow the residuals instead where those are larger.
    envelope
        For a pattern whose height varies slowly with the field: the degree of the polynomial
        1 + ``envelope_1`` · u + ..., where u runs from -1 to 1 over the fields. True is 2.
    loss
        ``"linear"`` is least squares. ``"soft_l1"``, ``"huber"`` and, more strongly, ``"cauchy"``
        discount outliers; their scale is set by the scatter.
    progress
        Whether to show a progress bar.

    Returns
    -------
    SquidFit
        The values, their errors, and the fitted `Squid`. Print it for a report.

    Raises
    ------
    ValueError
        If there are too few points, the pattern is flat, it covers less than a period, or the
        fields are so spaced that many periods fit.

    Warns
    -----
    CalibrationWarning
        If it covers too little to be sure of the period.

    Examples
    --------
    >>> squid = jd.Squid(jd.CPR([2.0]), jd.CPR.point_contact(0.8), inductance=0.1)
    >>> field = np.linspace(-5, 5, 101)
    >>> measured = jd.critical_currents(squid, flux=(field - 0.3) / 2.5)
    >>> fit = jd.fit_squid(field, measured, junctions=("sine", "point_contact"))
    >>> print(f"{fit.values['period']:.3f} {fit.values['transparency_b']:.3f}")
    2.500 0.800
    """
    degree = (
        _USUAL_DEGREE * bool(envelope)
        if envelope is None or isinstance(envelope, bool | np.bool_)
        else integer("envelope", envelope, 0, _MOST_DEGREE)
    )
    arms, loss = families(junctions), checked_loss(loss)
    data = pattern_data(field, plus, minus, sigma)
    _check_amount(data, _LEAST_POINTS)
    records = parameters(arms, degree, data, [data.span])
    wished = wishes(records, fixed, start, bounds)
    if not (free := int(Space(records, wished).free.sum())):
        raise ValueError(
            "every parameter is fixed; critical_currents gives a known SQUID's pattern"
        )
    _check_amount(data, 2 * free)
    library()
    surveyed = survey(data, wished, degree)
    _check_amount(surveyed.data, max(2 * free, _LEAST_POINTS))
    return _result(solve(Pattern(arms, degree, surveyed), wished, loss, bool(progress)))


def _check_amount(data: Data, least: int) -> None:
    fields = max(np.unique(data.field[part]).size for part in data.polarities)
    if data.field.size < least or fields < _LEAST_FIELDS:
        raise ValueError(
            f"too few points: the fit needs at least {least} at {_LEAST_FIELDS} different fields, "
            f"and got {data.field.size} at {fields}; measure more, or fix some parameters"
            + f"; {left_out(data.unconverged)}" * bool(data.unconverged.size)
            + f"; {data.distant} more lie too far out to count the periods" * bool(data.distant)
        )
    if not any(np.ptp(data.current[part]) for part in data.polarities):
        raise ValueError("the pattern is flat: the critical current is the same at every field")


def _result(outcome: Outcome) -> SquidFit:
    solution, sines = outcome.solution, outcome.sines
    problem, found, model = solution.problem, solution.uncertainty, solution.problem.model
    data, (a, b) = model.data, (family.label for family in model.families)
    assumed = not (problem.space.free[CURRENT_OFFSET] or problem.wished.names("current_offset"))
    notes = tuple(findings(outcome, assumed))
    if assumed:  # nothing is known of the current offset
        found.errors[CURRENT_OFFSET] = found.high[CURRENT_OFFSET] = math.inf
        found.low[CURRENT_OFFSET], found.loose[CURRENT_OFFSET] = -math.inf, True
    # The junctions first, as one thinks of the device.
    order = sorted(range(len(model.names)), key=lambda i: model.names[i][-2:] not in ("_a", "_b"))
    fit = SquidFit(
        **estimates(solution, order, ["period"] * outcome.structure.doubts_period),
        higher_harmonics=None if sines is None else sines.chance < SIGNIFICANCE,
        rms=math.nan,
        sine_rms=None if sines is None else sines.rms,
        notes=notes,
        squid=model.squid(solution.best.values),
        field=data.field,
        current=data.current,
        polarity=data.side,
        residuals=data.current,
        result=solution.result,
        _junctions=f"{a} (a) and {b} (b)",
        _units=(data.field_unit, data.current_unit),
    )
    # The residuals are those of the public solver, so they also check the fit's own table.
    predicted = fit(data.field)
    residuals = data.current - np.where(data.side > 0, predicted.plus, predicted.minus)
    return dataclasses.replace(fit, residuals=residuals, rms=math.sqrt(np.mean(residuals**2)))
