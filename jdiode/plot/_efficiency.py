"""The diode's efficiency, and the range in which it is ideal."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from .._arguments import Floats
from .._detecting._results import MeasuredCurrents
from .._results import CriticalCurrents
from . import _mesh
from ._common import DOTS, EFFICIENCY, GUIDE, axes, expect
from ._interference import axes_of, curves_of
from ._legend import add_entry
from ._parameters import Parameter, Swept

_IDEAL = r"ideal, $|\eta| \geq 1$"
# The bars that mark an ideal diode are stacked beyond ±1: so far apart, and in this much room.
_LANE, _LANES = 0.045, 0.3
# A current below this share of the largest may be the solver's error alone.
_NOTHING = 1e-7
# A scale of efficiency reaches at least this far, or it would magnify that error into a pattern.
_FAINT = 1e-3
# Unlike any colour of the scale that they continue, also in grey.
_IDEAL_COLOURS = {"over": "#ffc933", "under": "#5fd9b8", "bad": "0.6"}


def efficiency(
    swept: Swept,
    currents: CriticalCurrents,
    *,
    by: Swept | None = None,
    legend: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the diode's efficiency, η = (plus - minus) / (plus + minus), against what was swept.

    A drive can move the whole range of zero voltage to one side of zero bias. The diode is then
    ideal, and the size of η is anything from 1 to infinity. There a curve stops at ±1 and a bar
    marks the range, and a map has a colour for each sign. A NaN leaves a gap, in a map a grey one.
    Where both currents vanish, to 1e-7 of the largest, the efficiency is drawn as 0.

    Parameters
    ----------
    swept
        The values of the flux, or of a parameter that is named as in ``{"j_ac": j_ac}``. Two, as
        in ``{"flux": flux, "j_ac": j_ac}``, give a colour map with the first along x; for
        these two, the pair ``(flux, j_ac)`` will do.
    currents
        What `critical_currents` returns for them, in any units; or `retrapping_currents`; or
        `detect_critical_currents`, which is drawn as dots. Further axes give a family of curves.
    by
        The parameter that tells the members of a family apart, as in ``{"omega": omega}``.
    legend
        Whether to add a legend or a colour bar where one is needed.
    ax
        Where to draw; by default on a new figure.
    **style
        Arguments for ``Axes.plot``, or in a map for ``Axes.pcolormesh``.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Examples
    --------
    Against flux, against the amplitude of a slow drive, and against both:

    >>> import numpy as np, jdiode as jd
    >>> squid = jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5]))
    >>> flux, j_ac = np.linspace(0, 1, 41), np.linspace(0, 2, 21)
    >>> ax = jd.plot.efficiency(flux, jd.critical_currents(squid, flux=flux))
    >>> driven = jd.critical_currents(squid, j_ac, omega=0.2, flux=0.3)
    >>> ax = jd.plot.efficiency({"j_ac": j_ac}, driven)
    >>> both = jd.critical_currents(squid, j_ac[:, None], omega=0.2, flux=flux, tol=1e-4)
    >>> ax = jd.plot.efficiency({"flux": flux, "j_ac": j_ac}, both)
    """
    expect("currents", currents, CriticalCurrents, "the result of critical_currents")
    x, y = axes_of("swept", swept, by)
    size = np.atleast_1d(np.maximum(np.abs(currents.plus), np.abs(currents.minus)))
    # Where both currents vanish, as in a symmetric SQUID at half a flux quantum, their ratio is
    # that of two errors, and must not pass for an ideal diode.
    vanishing = size < _NOTHING * size[np.isfinite(size)].max(initial=0)
    values = np.where(vanishing, 0.0, currents.efficiency)
    if y is not None:
        return _efficiency_map(ax, x, y, _mesh.on_grid("currents", values, x, y), legend, style)

    family, x, (rows,) = curves_of(x, values[None], by, style)
    ax = axes(ax, "", EFFICIENCY)
    across = x.on(ax.xaxis)
    look = DOTS if isinstance(currents, MeasuredCurrents) else {}
    ax.axhline(0, **GUIDE)
    lines = ax.plot(across, np.clip(rows, -1, 1).T, **look | normalize_kwargs(family.style, Line2D))
    family.paint(ax, lines)
    if not np.any(np.abs(rows) > _FAINT):
        ax.update_datalim([(1, -_FAINT), (1, _FAINT)], updatex=False)
    ideal = bool(np.any(np.abs(rows) >= 1))
    if ideal:
        _mark_ideal(ax, across, rows, lines)
    ax.autoscale_view()
    if legend:
        family.explain(ax, more=ideal)
    return ax


def _mark_ideal(ax: Axes, x: Floats, rows: Floats, lines: list[Line2D]) -> None:
    """A bar beyond ±1 for each range in which a curve is ideal, and shading if it is alone."""
    edges = _mesh.bounds(ax.xaxis, x)
    edges = np.clip(edges, x.min(), x.max()) if x.size > 1 else edges
    for sign in 1, -1:
        name = f"ideal{sign:+}"
        ideal = sign * rows >= 1
        members = np.flatnonzero(ideal.any(axis=1))
        if not members.size:
            continue
        earlier = [
            each.get_datalim(ax.transData) for each in ax.collections if each.get_gid() == name
        ]
        start = max((abs(box.intervaly).max() for box in earlier), default=1.0)
        lane = min(_LANE, _LANES / members.size)
        ax.axhline(sign, **GUIDE)
        for i, member in enumerate(members):
            ends = edges[np.flatnonzero(np.diff(np.r_[False, ideal[member], False]))].reshape(-1, 2)
            spans = [(low, high - low) for low, high in ends]
            look: dict[str, Any] = {"facecolor": lines[member].get_color(), "linewidth": 0}
            heights = sign * (start + (i + 0.3) * lane), sign * 0.7 * lane
            ax.broken_barh(spans, heights, gid=name, **look)
            for low, high in ends if len(rows) == 1 else ():
                ax.axvspan(low, high, alpha=0.12, zorder=0, **look)
    colour = (
        lines[0].get_color()
        if len(rows) == 1 and str(lines[0].get_label()).startswith("_")
        else "0.4"
    )
    add_entry(ax, _IDEAL, color=colour, linewidth=5, solid_capstyle="butt")


def _efficiency_map(
    ax: Axes | None, x: Parameter, y: Parameter, values: Floats, legend: bool, style: dict[str, Any]
) -> Axes:
    ax = axes(ax)
    across, up = x.flat().on(ax.xaxis), y.flat().on(ax.yaxis)
    signs = [sign for sign in (1, -1) if np.any(sign * values >= 1)]
    top = 1.0 if signs else float(np.abs(values[~np.isnan(values)]).max(initial=_FAINT))
    cmap = matplotlib.colormaps.get_cmap(style.get("cmap", "RdBu_r"))
    if signs:
        # The colours beyond the ends must mean ideal and nothing else.
        ends = style.get("vmin", -1), style.get("vmax", 1)
        if "norm" in style or ends != (-1, 1):
            raise ValueError(
                "the colours of a map with an ideal diode run from -1 to 1; "
                "leave out norm, vmin and vmax"
            )
    cmap = cmap.with_extremes(**_IDEAL_COLOURS if signs else {"bad": _IDEAL_COLOURS["bad"]})
    shown = np.where(np.abs(values) >= 1, 2 * np.sign(values), values)
    mesh = _mesh.colour(ax, across, up, shown, _mesh.limits(style | {"cmap": cmap}, -top, top))
    if legend:
        extend = {(): "neither", (1,): "max", (-1,): "min", (1, -1): "both"}[tuple(signs)]
        bar = ax.figure.colorbar(
            mesh, ax=ax, label=EFFICIENCY, extend=extend, extendrect=True, extendfrac=0.12
        )
        for sign in signs:
            bar.ax.annotate(
                "ideal +" if sign > 0 else "ideal −",
                (1, 0.5 + 0.58 * sign),
                (7, 0),
                "axes fraction",
                "offset points",
                va="center",
            )
    return ax
