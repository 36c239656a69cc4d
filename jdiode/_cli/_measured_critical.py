"""``jdiode critical --data``."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

from .._detecting._critical import detect_critical_currents
from . import _data
from ._output import Drawing, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KEYWORDS = "threshold", "offset", "series_resistance"
# Each current's sign, and how it is drawn.
_CURRENTS = {
    "plus": (1, "$I_c^+$", "C0", "-"),
    "minus": (-1, "$-I_c^-$", "C1", "-"),
    "retrapping_plus": (1, "$I_r^+$", "C2", "--"),
    "retrapping_minus": (-1, "$-I_r^-$", "C3", "--"),
}


@_data.naming_options()
def compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    """The switching and retrapping currents of each curve in a file."""
    data, _ = _data.read(args, None)
    curves = data.curves
    if args.efficiency and len(curves.current) == 1:
        raise ValueError(
            f"--efficiency is drawn against the parameter of a map, but {args.data} holds one "
            "curve; its efficiency is in the table"
        )
    found = detect_critical_currents(curves, **data.keywords)
    _data.say_corrections(found, data.si, offset=0, series_resistance=0)
    estimated = "threshold" not in data.keywords and curves.differential is None
    if estimated and np.isfinite(found.threshold).any():
        level = f"{np.nanmedian(found.threshold):.3g}{' V' * data.si}"
        _data.say(f"a voltage of {level} counts as switched; --threshold changes that")
    if unseen := np.count_nonzero(np.isnan(found.plus + found.minus)):
        _data.say(f"{unseen} of {found.plus.size} curves lack a critical current")
    names = "plus", "minus", "efficiency", "converged", "retrapping_plus", "retrapping_minus"
    table = {x + "_A" * (data.si and x in _CURRENTS): getattr(found, x) for x in names}

    def draw(ax: Axes) -> None:
        from .. import plot
        from ..plot._legend import place_legend
        from ..plot._si import BIAS, unit_of

        if args.efficiency:
            plot.efficiency(_data.swept(curves), found, ax=ax)
            return
        single = found.plus.size == 1
        axis = ax.xaxis if single else ax.yaxis
        if not data.si:
            axis.set_label_text("bias")
            ax.set_ylabel(ax.get_ylabel() or "voltage")
        unit = unit_of(axis, BIAS, "A", curves.current) if data.si else 1.0
        if single and curves.differential is not None:
            ax.plot(curves.current[0] / unit, curves.differential[0], **_data.SAMPLES)
            ax.set_ylabel("$dV/dI$" + " (Ω)" * data.si)
        elif single:
            plot.iv_curve(
                (curves.current[0], curves.voltage[0]), si=data.si, ax=ax, **_data.SAMPLES
            )
        across = curves.parameter if single else _data.shade(ax, data, unit, bias_on_x=False)
        order = np.argsort(across)
        for name, (sign, label, color, dashes) in _CURRENTS.items():
            values = sign * getattr(found, name)[order] / unit
            if np.isnan(values).all():
                continue
            # Without hysteresis the thin dashes lie on the thick line, and both still show.
            width = 2.5 if dashes == "-" else 1
            look: dict[str, Any] = {"color": color, "ls": dashes, "lw": width, "label": label}
            if single:
                ax.axvline(values[0], **look)
            else:
                # A current whose neighbours have none would not show on a line.
                lone = np.isnan(np.r_[np.nan, values[:-1]]) & np.isnan(np.r_[values[1:], np.nan])
                ax.plot(
                    across[order], values, marker="." * bool(lone.any()), markevery=lone, **look
                )
        place_legend(ax)

    return _data.with_parameters(curves, slice(None), table), draw
