"""The picture of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._fit._result import SquidFit
from .._results import current_limits
from . import _si
from ._common import GUIDE, axes, expect

# Points on the model's curves: so many a period, within these limits.
_PER_PERIOD, _FEWEST, _MOST = 100, 500, 20_000


def fit(fit: SquidFit, *, ax: Axes | None = None) -> Axes:
    """Draw the data and the model of a fit, and below them the residuals and the efficiency.

    The two lower panels are cut from the room of `ax`, and are added to its figure.

    Parameters
    ----------
    fit
        What `fit_squid` returns. With one polarity, the efficiency is only the model's.
    ax
        Where to draw. A label on its x axis moves to the lowest panel.

    Examples
    --------
    >>> import jdiode as jd
    >>> field = np.linspace(-2, 2, 81)
    >>> squid = jd.Squid(jd.CPR([1]), jd.CPR([0.5]), inductance=0.3)
    >>> measured = jd.critical_currents(squid, flux=field)
    >>> ax = jd.plot.fit(jd.fit_squid(field, measured, junctions="sine"))
    """
    expect("fit", fit, SquidFit, "the result of fit_squid")
    field_unit, current_unit = (f" ({x})".replace("$", "") if x else "" for x in fit._units)
    in_amperes = fit._units[1] == "A"
    ax = axes(ax, f"field{field_unit}", "" if in_amperes else f"critical current{current_unit}")
    middle, bottom = _panels_below(ax)
    unit = misfit_unit = 1.0
    if in_amperes:
        unit = _si.unit_of(ax.yaxis, "critical current", "A", fit.current)
        misfit_unit = _si.unit_of(middle.yaxis, "residual", "A", fit.residuals)
    else:
        middle.set_ylabel(f"residual{current_unit}")
    bottom.set(xlabel=ax.get_xlabel(), ylabel="efficiency")
    ax.set_xlabel("")

    count = _PER_PERIOD * np.ptp(fit.field) / fit.values["period"]
    fields = np.linspace(fit.field.min(), fit.field.max(), int(np.clip(count, _FEWEST, _MOST)))
    model = fit(fields)
    dots: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 3, "alpha": 0.6}
    plus, minus = fit.polarity > 0, fit.polarity < 0
    for own, curve, sign, color in (plus, model.plus, "+", "C0"), (minus, model.minus, "-", "C1"):
        if own.any():
            ax.plot(fit.field[own], fit.current[own] / unit, color=color, **dots)
            ax.plot(fields, curve / unit, color=color, linewidth=1, label=f"$I_c^{sign}$")
            middle.plot(fit.field[own], fit.residuals[own] / misfit_unit, color=color, **dots)
    if plus.any() and minus.any():
        # Where the polarities have different fields, the negative one is interpolated.
        other = np.interp(fit.field[plus], fit.field[minus], fit.current[minus], np.nan, np.nan)
        measured = current_limits(fit.current[plus], other, ~np.isnan(other))
        bottom.plot(fit.field[plus], measured.efficiency, color="0.4", **dots)
    bottom.plot(fields, model.efficiency, color="black", linewidth=1)
    for panel in middle, bottom:
        panel.axhline(0, **GUIDE)
    for panel in ax, middle:
        panel.tick_params(labelbottom=False)
        panel.xaxis.get_offset_text().set_visible(False)
    # Above the frame, since a pattern fills it.
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax


def _panels_below(ax: Axes) -> list[Axes]:
    """Two panels in the lower half of the room that `ax` had."""
    figure, cell = ax.figure, ax.get_subplotspec()
    if cell is None:
        left, low, width, height = ax.get_position().bounds
        ax.set_position((left, low + 0.52 * height, width, 0.48 * height))
        places = [(left, low + x * height, width, 0.22 * height) for x in (0.26, 0)]
        return [figure.add_axes(place, sharex=ax) for place in places]
    rows = cell.subgridspec(3, 1, height_ratios=(2.4, 1, 1))
    ax.set_subplotspec(rows[0])
    return [figure.add_subplot(rows[i], sharex=ax) for i in (1, 2)]
