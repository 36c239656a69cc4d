"""``jdiode critical``."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from .._cpr import CPR
from .._solvers._capacitance import retrapping_currents
from .._solvers._step_edges import critical_currents
from . import _data, _junction, _measured_critical, _si
from ._command import Commands, add_command, solver_options
from ._grid import Grid, along
from ._output import Drawing, Table, fields

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def add_parser(commands: Commands) -> None:
    options = add_command(commands, "critical", "the critical currents and efficiency", _compute)
    options.add("j_ac", "drive amplitude (default: 0)")
    options.add("beta_c", "Stewart-McCumber parameter; adds the retrapping currents")
    options.refuse("noise", "these currents are sharp only without noise; leave it out, or use iv")
    detect = "detect the switching and retrapping currents in this measured curve or map"
    _data.add_options(options, options.own, detect, *_measured_critical.KEYWORDS)


def _compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    _data.check_options(args)
    if args.data:
        return _measured_critical.compute(args)
    if args.resistance is None and all(x is None for x in (args.j_ac, args.power, args.beta_c)):
        args.resistance = np.array(1.0)  # The extremes of the relation do not depend on it.
    grid = Grid(_junction.parameters(args) | _si.parameters(args, "beta_c", "omega", "j_ac"))
    cpr = _junction.build(args, grid)
    # With nothing swept the picture is the CPR, which a loop does not have.
    swept = grid.swept(least=int(not isinstance(cpr, CPR))) if args.plot else []
    drive = _si.drive(args, grid)
    if args.beta_c is not None and drive[0].any():
        raise ValueError(f"{_si.typed(args, 'beta_c')} with a drive needs a sweep; use jdiode iv")
    options = solver_options(args)
    currents = _si.solver(args, critical_currents, cpr, grid)(*drive, **options)
    table = grid.columns() | fields(currents)
    limits = {"c": currents}
    if args.beta_c is not None:
        inertia = [] if args.si else [grid["beta_c"]]
        limits["r"] = _si.solver(args, retrapping_currents, cpr, grid)(*inertia, **options)
        table |= {f"retrapping_{name}": x for name, x in fields(limits["r"]).items()}

    def draw(ax: Axes) -> None:
        from .. import plot
        from ..plot._si import unit_of

        symbol = "I" if args.si else "j"
        if isinstance(cpr, CPR) and not swept:
            plot.cpr(_si.device(cpr, grid) if args.si else cpr, ax=ax)
        unit = unit_of(ax.yaxis, "current", "A", currents.plus) if args.si else 1.0
        for (kind, limit), dashes in zip(limits.items(), ("--", ":"), strict=False):
            names = [f"{symbol}_{kind}^{sign}" for sign in "+-"]
            if swept:
                x = along(ax.xaxis, swept[0], grid[swept[0]])
                whole = (np.broadcast_to(a, grid.shape) for a in vars(limit).values())
                plot.interference(x, type(limit)(*whole), ax=ax)
                for line, name in zip(ax.lines[-3:-1], names, strict=True):
                    line.set_label(f"${name}$")
            else:
                plus, minus = limit.plus.item() / unit, limit.minus.item() / unit
                ax.axhline(plus, color="C1", linestyle=dashes, label=f"${names[0]}$")
                ax.axhline(-minus, color="C2", linestyle=dashes, label=f"$-{names[1]}$")
        ax.legend()

    return table, draw
