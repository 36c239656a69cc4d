"""``jdiode critical``."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from .._steps import critical_currents
from . import _junction
from ._command import Commands, add_command, solver_options
from ._grid import Grid, label
from ._output import Drawing, Table, fields
from ._values import values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def add_parser(commands: Commands) -> None:
    group = add_command(commands, "critical", "the critical currents and efficiency", _compute)
    group.add_argument("--j-ac", type=values, default="0", help="drive amplitude (default: 0)")


def _compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    grid = Grid(_junction.parameters(args) | {"omega": args.omega, "j_ac": args.j_ac})
    swept = grid.swept() if args.plot else []
    cpr = _junction.build(args, grid)
    currents = critical_currents(cpr, grid["j_ac"], grid["omega"], **solver_options(args))

    def draw(ax: Axes) -> None:
        from .. import plot

        if swept:
            ax.set_xlabel(label(swept[0]))
            plot.interference(grid[swept[0]], currents, ax=ax)
            return
        plot.cpr(cpr, ax=ax)
        ax.axhline(currents.plus.item(), color="C1", linestyle="--", label="$j_c^+$")
        ax.axhline(-currents.minus.item(), color="C2", linestyle="--", label="$-j_c^-$")
        ax.legend()

    return grid.columns() | fields(currents), draw
