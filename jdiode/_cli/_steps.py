"""``jdiode steps``: all steps in a range, those of given orders, or those of a measured curve."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats
from .._cpr import CPR
from .._detect import detect_steps
from .._find_steps import find_steps
from .._results import Steps
from .._steps import step_edges
from .._voltage import iv_curve
from . import _junction
from ._command import Commands, add_command, path, solver_options
from ._data import read_curve
from ._grid import Grid, label
from ._output import Drawing, Table, fields
from ._values import interval, number, values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULTS = {"j_ac": np.array(1.0), "j_range": (-4.0, 4.0), "max_denominator": 4, "min_width": 1e-6}
# The options that each way of getting steps has no use for.
_UNUSED = {
    "order": ("j_range", "max_denominator", "min_width"),
    "data": ("j_ac", "j_range", "min_width", "phases", "period", "flux"),
}
_CURVE_POINTS = 1601


def add_parser(commands: Commands) -> None:
    group = add_command(commands, "steps", "the edges of Shapiro steps", _compute)
    group.add_argument("--j-ac", type=values, help="drive amplitude (default: 1)")
    group.add_argument(
        "--j-range", type=interval, metavar="LOW:HIGH", help="bias to search (default: -4:4)"
    )
    group.add_argument("--max-denominator", type=int, metavar="Q", help="(default: 4)")
    group.add_argument("--min-width", type=number, metavar="WIDTH", help="(default: 1e-6)")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument("--order", type=values, help="only these steps, such as 0,1/2,1")
    choice.add_argument(
        "--data",
        type=path,
        metavar="FILE",
        help="detect the steps in this table of bias and voltage; --omega is then a voltage",
    )


def _compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    for mode, unused in _UNUSED.items():
        for name in unused:
            if getattr(args, mode) is not None and getattr(args, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} has no meaning with --{mode}")
    vars(args).update({name: x for name, x in _DEFAULTS.items() if getattr(args, name) is None})
    if args.data:
        return _detected(args)
    given = _junction.parameters(args) | {"omega": args.omega, "j_ac": args.j_ac}
    grid = Grid(given)
    swept = grid.swept() if args.plot else []
    cpr = _junction.build(args, grid)
    options = solver_options(args)

    def edges_of(order: Floats) -> tuple[Grid, Steps]:
        full = Grid(given | {"order": np.atleast_1d(order)})
        drive = full["j_ac"], full["omega"]
        return full, step_edges(cpr[..., None], full["order"], *drive, **options)

    if args.order is None:
        table = _found(args, grid, cpr)
    else:
        full, edges = edges_of(args.order)
        table = full.columns() | fields(edges)
        del table["order"]

    def draw(ax: Axes) -> None:
        from .. import plot

        steps = Steps(**{name: table[name] for name in Steps.__match_args__})
        if swept:
            if args.order is None:
                ax.set_xlim(args.j_range)
                # Where a step is narrow or out of range the table has no row to draw it from.
                steps = edges_of(np.unique(steps.p / steps.q))[1]
            ax.set_ylabel(label(swept[0]))
            plot.tongues(grid[swept[0]][..., None], steps, ax=ax)
            return
        low, high = args.j_range
        if args.order is not None:
            low, high = steps.lower.min(), steps.upper.max()
            low, high = np.add(
                [low, high], np.multiply([-0.2, 0.2], high - low + args.omega.item())
            )
        bias = np.linspace(low, high, _CURVE_POINTS)
        plot.iv_curve(
            iv_curve(cpr, bias, grid["j_ac"], grid["omega"], **options), steps=steps, ax=ax
        )

    return table, draw


def _found(args: argparse.Namespace, grid: Grid, cpr: CPR) -> Table:
    """The steps at each point of the grid, one after another."""
    from tqdm import tqdm

    options = solver_options(args)
    sweeping = options["progress"] and bool(grid.shape)
    options["progress"] &= not sweeping
    options |= {name: getattr(args, name) for name in _UNUSED["order"]}
    batch = np.ones(grid.shape) * cpr
    parts = []
    for index in tqdm(list(np.ndindex(grid.shape)), disable=not sweeping, leave=False):
        j_ac, omega = (np.broadcast_to(grid[name], grid.shape)[index] for name in ("j_ac", "omega"))
        steps = find_steps(batch[index], j_ac.item(), omega.item(), **options)
        place = zip(grid.axes.items(), index, strict=True)
        parts.append({name: np.full(steps.p.size, a[i]) for (name, a), i in place} | fields(steps))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _detected(args: argparse.Namespace) -> tuple[Table, Drawing]:
    if _junction.chosen(args):
        raise ValueError("a current-phase relation has no meaning with --data")
    curve = read_curve(args.data)
    steps = detect_steps(*curve, args.omega, max_denominator=args.max_denominator)

    def draw(ax: Axes) -> None:
        from .. import plot

        ax.set(xlabel="bias", ylabel="voltage")
        plot.iv_curve(curve, steps=steps, ax=ax, linestyle="", marker=".", markersize=2)

    return fields(steps), draw
