"""The interference pattern: the critical currents against one parameter or two."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator

from .._arguments import Floats
from .._detecting._results import MeasuredCurrents
from .._device._results import InSI
from .._results import CriticalCurrents
from . import _mesh, _si
from ._common import DOTS, GUIDE, along, axes, expect, panels, powers_of_ten
from ._family import Family
from ._legend import add_entry
from ._parameters import Parameter, Swept, parameters


def interference(
    flux: Swept,
    currents: CriticalCurrents,
    *,
    retrapping: CriticalCurrents | None = None,
    by: Swept | None = None,
    si: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the critical currents of both directions against flux, or any other parameter.

    Parameters
    ----------
    flux
        The values that were swept. Name another parameter as in ``{"j_ac": j_ac}``. Two, as in
        ``{"flux": flux, "j_ac": j_ac}``, give a colour map for each direction, side by side in
        the room of `ax`.
    currents
        What `critical_currents` or `detect_critical_currents` returns for them. Further axes give
        a family of curves, with a pair of lines for each member.
    retrapping
        What `retrapping_currents` returns for the same values, to be drawn too.
    by
        The parameter that tells the members of a family apart, as in ``{"j_ac": j_ac}``.
    si
        Whether measured currents are in amperes. A device's are known to be.
    legend
        Whether to add the legend and any colour bar.
    ax
        Where to draw; by default on a new figure.
    **style
        Arguments for ``Axes.plot``, or in a map for ``Axes.pcolormesh``.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on; of maps, the first.

    Examples
    --------
    >>> import numpy as np, jdiode as jd
    >>> flux = np.linspace(-1, 1, 201)
    >>> squid = jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5]))
    >>> ax = jd.plot.interference(flux, jd.critical_currents(squid.cpr(flux)))
    """
    expect("currents", currents, CriticalCurrents, "the result of critical_currents")
    measured, si = isinstance(currents, MeasuredCurrents), si or isinstance(currents, InSI)
    symbol = "I" if si or measured else "j"
    shown = {f"${symbol}_c^+$": currents.plus, f"${symbol}_c^-$": currents.minus}
    if retrapping is not None:
        expect("retrapping", retrapping, CriticalCurrents, "the result of retrapping_currents")
        shown |= {f"${symbol}_r^+$": retrapping.plus, f"${symbol}_r^-$": retrapping.minus}
    values = np.array(np.broadcast_arrays(*map(np.atleast_1d, shown.values())))
    name = "critical current" if retrapping is None else "current"
    x, y = axes_of("flux", flux, by)
    if y is not None:
        maps = np.array([_mesh.on_grid("currents", each, x, y) for each in values])
        name, unit = _si.prefixed(name, "A", maps) if si else (name, 1.0)
        titled = dict(zip(shown, maps / unit, strict=True))
        return _current_maps(ax, x, y, titled, name if legend else None, style)

    family, x, rows = curves_of(x, values, by, style)
    ax = axes(ax, "", "" if si else name)
    across = x.on(ax.xaxis)
    if si:
        rows = rows / _si.unit_of(ax.yaxis, name, "A", rows)
    elif measured:
        powers_of_ten(ax.yaxis)
    first: list[Line2D] = []
    for label, curves, dashes, marker in zip(
        shown, rows, ("-", "--", "-.", ":"), ".x+1", strict=False
    ):
        look = DOTS | {"marker": marker} if measured else {"linestyle": dashes}
        own: dict[str, Any] = look | normalize_kwargs(family.style, Line2D)
        if family.size == 1:
            (drawn,) = ax.plot(across, curves.T, **own)
            family.paint(ax, [drawn])
            named = str(drawn.get_label())
            drawn.set_label(label if named.startswith("_") else f"{named} {label}")
        elif not first:
            first = ax.plot(across, curves.T, **own)
            family.paint(ax, first)
        else:
            for member, curve in zip(first, curves, strict=True):
                own |= {"color": member.get_color(), "label": "_same"}
                ax.plot(across, curve, **own)
        if family.size > 1:
            add_entry(ax, label, **look)
    ax.axhline(0, **GUIDE)
    if legend:
        family.explain(ax, more=True)
    return ax


def axes_of(argument: str, swept: Swept, by: Swept | None) -> tuple[Parameter, Parameter | None]:
    """The parameter along x, and for a map that along y."""
    if isinstance(swept, tuple) and len(swept) == 2 and all(map(np.ndim, swept)):
        swept = {"flux": swept[0], "j_ac": swept[1]}
    x, *more = parameters(argument, swept, "flux")
    if len(more) > 1 or (more and by is not None):
        raise ValueError(
            f"{argument} must be one parameter, with any others in by, or two for a map"
        )
    return x, more[0] if more else None


def curves_of(
    x: Parameter, values: Floats, by: Swept | None, style: dict[str, Any]
) -> tuple[Family, Parameter, Floats]:
    """For several quantities along the first axis of `values`, the rows that are their curves."""
    across = x.flat().values
    axis = along(x.name, x.values, values.shape[1:])
    family = Family(by, values.shape[1:], axis, style)
    rows = np.moveaxis(values, axis, -1).reshape(len(values), family.size, across.size)
    order = slice(None) if np.all(np.diff(across) <= 0) else np.argsort(across, kind="stable")
    return family, Parameter(x.name, across[order]), rows[..., order]


def _current_maps(
    ax: Axes | None,
    x: Parameter,
    y: Parameter,
    maps: dict[str, Floats],
    label: str | None,
    style: dict[str, Any],
) -> Axes:
    ax = axes(ax)
    across, up = x.flat().on(ax.xaxis), y.flat().on(ax.yaxis)
    names = ax.get_xlabel(), ax.get_ylabel()
    every = panels(ax, [1] * (len(maps) // 2), 2, sharey=True)
    if isinstance(ticks := ax.xaxis.get_major_locator(), AutoLocator):
        ticks.set_params(nbins=4)  # More would run into those of the next panel.
    values = np.array(list(maps.values()))
    seen = values[np.isfinite(values)]
    style = _mesh.limits(style, seen.min(initial=0), seen.max(initial=0))
    for i, (panel, title) in enumerate(zip(every, maps, strict=True)):
        mesh = _mesh.colour(panel, across, up, maps[title], style)
        lowest, leftmost = i >= len(maps) - 2, i % 2 == 0
        panel.set(title=title, xlabel=names[0] * lowest, ylabel=names[1] * leftmost)
        panel.tick_params(which="both", labelbottom=lowest, labelleft=leftmost)
    if label is not None:
        ax.figure.colorbar(mesh, ax=every, label=label)
    return ax
