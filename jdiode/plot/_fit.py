"""The picture of a fit."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from .._arguments import Floats
from .._fit._result import SquidFit
from .._reading._units import base_unit, electrical, typeset
from .._results import current_limits
from . import _si
from ._common import DOTS, EFFICIENCY, GUIDE, axes, expect, panels, powers_of_ten

# Points on the model's curves: so many a period, within these limits.
_PER_PERIOD, _FEWEST, _MOST = 100, 500, 20_000


def fit(fit: SquidFit, *, si: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the data and the model of a fit, and below them the residuals and the efficiency.

    The two lower panels are cut from the room of `ax`, and are added to its figure.

    Parameters
    ----------
    fit
        What `fit_squid` returns. With one polarity, the efficiency is only the model's.
    si
        Whether the currents are in amperes, if the fit does not know their unit. Otherwise an axis
        of very small or large numbers is divided by a power of ten, which its label gives.
    ax
        Where to draw; by default on a new figure. A label on its x axis moves to the lowest panel.

    Returns
    -------
    matplotlib.axes.Axes
        The top panel.

    Examples
    --------
    >>> import numpy as np, jdiode as jd
    >>> field = np.linspace(-2, 2, 81)
    >>> squid = jd.Squid(jd.CPR([1]), jd.CPR([0.5]), inductance=0.3)
    >>> measured = jd.critical_currents(squid, flux=field)
    >>> ax = jd.plot.fit(jd.fit_squid(field, measured, junctions="sine"))
    """
    expect("fit", fit, SquidFit, "the result of fit_squid")
    field_unit, current_unit = fit._units[0], fit._units[1] or "A" * si
    if ax is None:
        ax = axes(ax)
        ax.figure.figure.set_figheight(5.6)
    ax = axes(ax)
    _, middle, bottom = panels(ax, (2.4, 1, 1))
    name = "coil current" if base_unit(field_unit) == "A" else "field"
    per_field = _unit_of(ax.xaxis, name, field_unit, fit.field)
    unit = _unit_of(ax.yaxis, "critical current", current_unit, fit.current)
    misfit_unit = _unit_of(middle.yaxis, "residual", current_unit, fit.residuals)
    bottom.set(xlabel=ax.get_xlabel(), ylabel=EFFICIENCY)
    ax.set_xlabel("")

    count = _PER_PERIOD * np.ptp(fit.field) / fit.values["period"]
    fields = np.linspace(fit.field.min(), fit.field.max(), int(np.clip(count, _FEWEST, _MOST)))
    model = fit(fields)
    field, fields = fit.field / per_field, fields / per_field
    dots: dict[str, Any] = DOTS | {"markersize": 3, "alpha": 0.6}
    plus, minus = fit.polarity > 0, fit.polarity < 0
    for own, curve, sign, color in (plus, model.plus, "+", "C0"), (minus, model.minus, "-", "C1"):
        if own.any():
            ax.plot(field[own], fit.current[own] / unit, color=color, **dots)
            ax.plot(fields, curve / unit, color=color, linewidth=1, label=f"$I_c^{sign}$")
            middle.plot(field[own], fit.residuals[own] / misfit_unit, color=color, **dots)
    if plus.any() and minus.any():
        # Where the polarities have different fields, the negative one is interpolated.
        other = np.interp(fit.field[plus], fit.field[minus], fit.current[minus], np.nan, np.nan)
        measured = current_limits(fit.current[plus], other, ~np.isnan(other))
        bottom.plot(field[plus], np.clip(measured.efficiency, -1, 1), color="0.4", **dots)
    bottom.plot(fields, np.clip(model.efficiency, -1, 1), color="black", linewidth=1)
    for panel in middle, bottom:
        panel.axhline(0, **GUIDE)
    for panel in ax, middle:
        panel.tick_params(labelbottom=False)
        panel.xaxis.get_offset_text().set_visible(False)
    ax.figure.align_ylabels([ax, middle, bottom])
    # Above the frame, since a pattern fills it.
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax


def _unit_of(axis: Axis, name: str, unit: str, values: Floats) -> float:
    """Label `axis` unless it has a label, and return the size of its unit in the data's `unit`."""
    if unit in {"A", "T", "V"}:
        size = _si.unit_of(axis, name, unit, values)
    elif not axis.label.get_text() and (known := electrical(unit)) and known[0] == "A":
        size = _si.unit_of(axis, name, "A", values * 10.0 ** known[1]) / 10.0 ** known[1]
    elif axis.label.get_text():
        size = 1.0
    else:
        # Ticks from 0.01 to 9999 read well as they are.
        digits = math.log10(np.abs(values).max() or 1)
        power = 0 if -2 < digits < 4 else 3 * math.floor(digits / 3)
        unit = typeset(unit)
        factor, size = f"$10^{{{power}}}$" * bool(power), 10.0**power
        if unit:
            axis.set_label_text(f"{name} ({f'{factor} {unit}'.strip()})")
        else:
            axis.set_label_text(f"{name} / {factor}" if power else name)
    if size == 1:
        powers_of_ten(axis)
    return size
