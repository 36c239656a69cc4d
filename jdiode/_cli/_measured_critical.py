"""``jdiode critical --data``."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from .._measured._critical import detect_critical_currents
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
    found = detect_critical_currents(curves.current, curves.voltage, **data.keywords)
    _data.say_corrections(found, data.si, offset=0, series_resistance=0)
    if unseen := np.count_nonzero(np.isnan(found.plus + found.minus)):
        _data.say(
            f"{unseen} of {found.plus.size} curves were not seen to switch in both directions"
        )
    names = "plus", "minus", "efficiency", "converged", "retrapping_plus", "retrapping_minus"
    table = {x + "_A" * (data.si and x in _CURRENTS): getattr(found, x) for x in names}

    def draw(ax: Axes) -> None:
        from .. import plot
        from ..plot._si import BIAS, unit_of

        single = found.plus.size == 1
        axis = ax.xaxis if single else ax.yaxis
        if not data.si:
            ax.set(xlabel="bias", ylabel="voltage" if single else "bias")
        unit = unit_of(axis, BIAS, "A", curves.current) if data.si else 1.0
        if single:
            curve = curves.current[0], curves.voltage[0]
            plot.iv_curve(
                curve, si=data.si, ax=ax, color="0.3", linestyle="", marker=".", markersize=2
            )
        else:
            ax.set_xlabel(_data.parameter_label(curves))
            _data.shade(ax, data, unit, bias_on_x=False)
        order = np.argsort(curves.parameter)
        for name, (sign, label, color, dashes) in _CURRENTS.items():
            values = sign * getattr(found, name)[order] / unit
            if np.isnan(values).all():
                continue
            if single:
                ax.axvline(values[0], color=color, linestyle=dashes, label=label)
            else:
                ax.plot(curves.parameter[order], values, color=color, linestyle=dashes, label=label)
        if ax.get_legend_handles_labels()[0]:
            ax.legend()

    return _data.parameter_column(curves, curves.parameter, table) | table, draw
