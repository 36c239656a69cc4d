"""``jdiode spikes``."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import MAX_DENOMINATOR, integer
from .._results import Steps
from .._spikes import shapiro_spikes
from . import _junction
from ._command import Commands, add_command, solver_options
from ._grid import Grid, label
from ._output import Drawing, Table, fields
from ._values import values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_ORDER = 3


def add_parser(commands: Commands) -> None:
    group = add_command(commands, "spikes", "the Shapiro spikes under a voltage drive", _compute)
    group.add_argument("--v-ac", type=values, default="1", help="drive amplitude (default: 1)")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--order",
        type=values,
        help=f"such as 0,1/2,1 (default: those up to {_DEFAULT_ORDER} in size that have a spike)",
    )
    choice.add_argument(
        "--max-denominator", type=int, default=4, metavar="Q", help="of these orders (default: 4)"
    )


def _compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    order = args.order
    if order is None:
        most = integer("--max-denominator", args.max_denominator, 1, MAX_DENOMINATOR)
        reach = [
            np.arange(-_DEFAULT_ORDER * q, _DEFAULT_ORDER * q + 1) / q for q in range(1, most + 1)
        ]
        order = np.unique(np.concatenate(reach))
    drive = {"omega": args.omega, "v_ac": args.v_ac, "order": np.atleast_1d(order)}
    grid = Grid(_junction.parameters(args) | drive)
    swept = grid.swept(besides="order") if args.plot else []
    cpr = _junction.build(args, grid)
    spikes = shapiro_spikes(cpr, grid["order"], grid["v_ac"], grid["omega"], **solver_options(args))
    table: Table = grid.columns() | fields(spikes)
    if args.order is None:
        present = spikes.width.reshape(-1, order.size).any(axis=0)
        table = {name: np.broadcast_to(a, grid.shape)[..., present] for name, a in table.items()}
        spikes = Steps(**{name: table[name] for name in fields(spikes)})
    del table["order"]

    def draw(ax: Axes) -> None:
        from .. import plot

        if swept:
            ax.set(xlabel=r"mean current $\bar j$", ylabel=label(swept[0]))
            plot.tongues(grid[swept[0]], spikes, ax=ax)
        else:
            plot.spikes(spikes, args.omega.item(), ax=ax)

    return table, draw
