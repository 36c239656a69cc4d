"""``jdiode iv`` and ``jdiode map``: one table of mean voltages, drawn as curves or in colour."""

from __future__ import annotations

import argparse
import itertools
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats
from .._results import IVCurve
from .._voltage import iv_curve
from . import _junction, _sweep
from ._command import Commands, add_command, solver_options
from ._grid import Grid, label
from ._output import Drawing, Table, fields
from ._values import values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more curves than this the colours repeat, and a legend would mislead.
_MOST_NAMED = 10
_MAP_DRIVE = "0:4:101"


def add_parser(commands: Commands) -> None:
    curves = add_command(commands, "iv", "the mean voltage against bias", _curves)
    colours = add_command(commands, "map", "the mean voltage over bias and drive", _map)
    for group in curves, colours:
        group.add_argument(
            "--j-dc", type=values, default="-4:4:401", help="bias (default: %(default)s)"
        )
        group.add_argument("--noise", type=values, default="0", help="thermal noise (default: 0)")
    curves.add_argument("--j-ac", type=values, default="0", help="drive amplitude (default: 0)")
    colours.add_argument(
        "--j-ac",
        type=values,
        help=f"drive amplitude (default: {_MAP_DRIVE}, or 0 if another parameter is swept)",
    )
    colours.add_argument("--derivative", action="store_true", help="draw dV/dI, not the voltage")
    _sweep.add_options(colours)


def _parameters(args: argparse.Namespace) -> dict[str, Floats]:
    given = _junction.parameters(args) | {"omega": args.omega, "noise": args.noise}
    drive = args.j_ac
    if drive is None:
        drive = values("0" if any(value.size > 1 for value in given.values()) else _MAP_DRIVE)
    return given | {"j_ac": drive, "j_dc": np.atleast_1d(args.j_dc)}


def _solve(args: argparse.Namespace, grid: Grid) -> IVCurve:
    cpr = _junction.build(args, grid)
    drive = grid["j_ac"], grid["omega"]
    return iv_curve(cpr, grid["j_dc"], *drive, noise=grid["noise"], **solver_options(args))


def _curves(args: argparse.Namespace) -> tuple[Table, Drawing]:
    grid = Grid(_parameters(args))
    curve = _solve(args, grid)

    def draw(ax: Axes) -> None:
        from .. import plot

        swept = grid.swept(besides="j_dc", most=len(grid.axes))
        settings = [[f"{name} = {value:.4g}" for value in grid.axes[name]] for name in swept]
        if args.j_dc.size == 1 and len(swept) == 1:
            ax.set_xlabel(label(swept[0]))
            plot.iv_curve((grid.axes[swept[0]], curve.voltage.ravel()), ax=ax)
        elif swept and curve.voltage.size <= _MOST_NAMED * args.j_dc.size:
            names = [", ".join(setting) for setting in itertools.product(*settings)]
            plot.iv_curve(curve, ax=ax, label=names).legend()
        else:
            plot.iv_curve(curve, ax=ax, marker="o" if args.j_dc.size == 1 else "")

    return grid.columns() | fields(curve), draw


def _map(args: argparse.Namespace) -> tuple[Table, Drawing]:
    parameters = _parameters(args)
    tabled = args.output or not args.store
    if not (tabled or args.plot):
        # Nothing is loaded, so the limit on a table's rows does not apply.
        _sweep.solve(args, parameters)
        return {}, lambda ax: None
    grid = Grid(parameters)
    if args.plot:
        (name,) = grid.swept(besides="j_dc", least=1)
        for each in "j_dc", name:
            change = np.diff(grid.axes[each])
            if not change.size or not (np.all(change > 0) or np.all(change < 0)):
                raise ValueError(f"--plot needs a rising or falling range of {each}")
    if args.store or args.scheduler:
        data = _sweep.solve(args, parameters)
        curve = IVCurve(grid["j_dc"], **{str(name): data[name].values for name in data})
    else:
        curve = _solve(args, grid)

    def draw(ax: Axes) -> None:
        from .. import plot

        ax.set_ylabel(label(name))
        voltage = curve.voltage.reshape(-1, args.j_dc.size)
        plot.shapiro_map(args.j_dc, grid.axes[name], voltage, derivative=args.derivative, ax=ax)

    return grid.columns() | fields(curve) if tabled else {}, draw
