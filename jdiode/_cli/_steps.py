"""``jdiode steps``: all steps in a range, those of given orders, or those of a measured curve."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats
from .._device._results import DeviceSteps
from .._device._units import step_voltage
from .._results import Steps
from .._solvers._find_steps import DEFAULT_WIDTH, find_steps
from .._solvers._step_edges import step_edges
from .._solvers._voltage import iv_curve
from . import _data, _junction, _measured_steps, _si
from ._command import Commands, add_command, add_plot_flag, solver_options
from ._grid import Grid
from ._output import Drawing, Table, fields, result_in
from ._values import values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURRENTS = {"j_ac": 1.0, "j_range": (-4.0, 4.0)}
_UNUSED_WITH_ORDER = "j_range", "max_denominator", "min_width"
_CURVE_POINTS = 1601  # of the curve that --plot draws behind the steps: more than it has pixels


def add_parser(commands: Commands) -> None:
    options = add_command(commands, "steps", "the edges of Shapiro steps", _compute)
    options.add("j_ac", "drive amplitude, in units of I0 (default: 1)")
    options.add("j_range", "bias to search, in units of I0 (default: -4:4)", metavar="LOW:HIGH")
    for name in "noise", "beta_c":
        options.refuse(name, "steps are solved for only without it; leave it out, or use iv")
    group = options.own
    group.add_argument(
        "--max-denominator",
        type=int,
        metavar="Q",
        help="the greatest q of the orders p/q to look for (default: 4)",
    )
    group.add_argument(
        "--min-width",
        type=_si.either("A"),
        metavar="WIDTH",
        help="of a step that is listed, in units of I0 (default: 1e-6), or in A, such as 1nA",
    )
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--order",
        type=values,
        help="only the steps at these voltages, in units of hf / 2e, such as 0,1/2,1",
    )
    add_plot_flag(options, "current_up", "draw the bias upward, on the y axis")
    detect = (
        "detect the steps in this measured curve or map; give its --frequency, "
        "or as --omega the voltage of step 1 in the file's unit"
    )
    _data.add_options(options, choice, detect, *_measured_steps.KEYWORDS)


def _compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    _data.check_options(args, *_measured_steps.ALLOWED)
    for name in _UNUSED_WITH_ORDER:
        if args.order is not None and getattr(args, name) is not None:
            raise ValueError(f"{_si.typed(args, name)} has no meaning with --order")
    if args.max_denominator is None:
        args.max_denominator = 4
    if args.data:
        return _measured_steps.compute(args)
    _si.need_frequency(args, "a step")
    for name, currents in _CURRENTS.items():
        _junction.default(args, name, np.array(currents))
    if args.si:
        _junction.default(args, "min_width", np.array(DEFAULT_WIDTH))
    elif args.min_width is None:
        args.min_width = DEFAULT_WIDTH
    given = _junction.parameters(args) | _si.parameters(args, "omega", "j_ac")
    grid = Grid(given)
    swept = grid.swept() if args.plot else []
    cpr = _junction.build(args, grid)
    options = solver_options(args)

    def edges_of(order: Floats) -> tuple[Grid, Steps]:
        full = Grid(given | {"order": np.atleast_1d(order)})
        solve = _si.solver(args, step_edges, _junction.build(args, full), full)
        return full, solve(full["order"], *_si.drive(args, full), **options)

    if args.order is None:
        table = _found(args, grid)
    else:
        full, edges = edges_of(args.order)
        table = full.columns() | fields(edges)
        del table["order"]

    def draw(ax: Axes) -> None:
        from .. import plot
        from ..plot._si import BIAS, unit_of

        steps = result_in(table, DeviceSteps if args.si else Steps)
        up = bool(args.current_up)
        if swept:
            if args.order is None:
                axis, limit = (ax.yaxis, ax.set_ylim) if up else (ax.xaxis, ax.set_xlim)
                unit = unit_of(axis, BIAS, "A", args.j_range) if args.si else 1.0
                limit(*np.divide(args.j_range, unit))
                # Where a step is narrow or out of range the table has no row to draw it from.
                steps = edges_of(np.unique(steps.p / steps.q))[1]
            plot.tongues({swept[0]: grid[swept[0]][..., None]}, steps, current_up=up, ax=ax)
            return
        drive = _si.drive(args, grid)
        low, high = args.j_range
        if args.order is not None:
            low, high = steps.lower.min(), steps.upper.max()
            spacing = step_voltage(1, 1, drive[1]) / args.resistance if args.si else drive[1]
            margin = 0.2 * (high - low + spacing.item())
            low, high = low - margin, high + margin
        bias = np.linspace(low, high, _CURVE_POINTS)
        curve = _si.solver(args, iv_curve, cpr, grid)(bias, *drive, **options)
        plot.iv_curve(curve, steps=steps, current_up=up, ax=ax)

    return table, draw


def _found(args: argparse.Namespace, grid: Grid) -> Table:
    """The steps at each point of the grid, one after another."""
    from tqdm import tqdm

    options = solver_options(args)
    sweeping = options["progress"] and bool(grid.shape)
    options["progress"] &= not sweeping
    options |= {"max_denominator": args.max_denominator, "min_width": args.min_width}
    options["i_range" if args.si else "j_range"] = args.j_range
    parts = []
    for index in tqdm(list(np.ndindex(grid.shape)), disable=not sweeping, leave=False):
        point = grid.at(index)
        solve = _si.solver(args, find_steps, _junction.build(args, point), point)
        steps = solve(*map(float, _si.drive(args, point)), **options)
        place = zip(grid.axes.items(), index, strict=True)
        parts.append({name: np.full(steps.p.size, a[i]) for (name, a), i in place} | fields(steps))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
