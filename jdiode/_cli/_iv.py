"""``jdiode iv`` and ``jdiode map``: one table of mean voltages, drawn as curves or in colour."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import sys
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats
from .._results import IVCurve, IVSweep
from .._solvers._capacitance import iv_sweep
from .._solvers._voltage import iv_curve
from . import _junction, _si, _sweep
from ._command import Commands, add_command, solver_options
from ._grid import Grid, along, setting
from ._output import Drawing, Table, fields
from ._values import values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more curves than this the colours repeat, and a legend would mislead.
_MOST_NAMED = 10
_BIAS = "-4:4:401"
_MAP_DRIVE = "0:4:101"


def add_parser(commands: Commands) -> None:
    curves = add_command(commands, "iv", "the mean voltage against bias", _curves)
    colours = add_command(commands, "map", "the mean voltage over bias and drive", _map)
    drives = "0", f"{_MAP_DRIVE}, or 0 if another parameter is swept"
    for options, drive in zip((curves, colours), drives, strict=True):
        options.add("j_dc", f"bias (default: {_BIAS})")
        options.add("j_ac", f"drive amplitude (default: {drive})")
        options.add("noise", "thermal noise (default: 0)")
        options.add("beta_c", "Stewart-McCumber parameter; the bias is then swept in order")
        options.own.add_argument(
            "--direction",
            choices=("up", "down", "both"),
            help="of the bias; both is up and back (default: as the values are given)",
        )
        options.own.add_argument(
            "--seed", type=int, help="for noise with capacitance (default: a fresh one)"
        )
        options.own.add_argument(
            "--duration",
            type=_si.either("s"),
            help="time at each bias with capacitance, in SI as 100ns (default: automatic)",
        )
    colours.own.add_argument("--derivative", action="store_true", help="draw dV/dI, not V")
    _sweep.add_options(colours.own)


def _parameters(args: argparse.Namespace, *, mapped: bool = False) -> dict[str, Floats]:
    given = _junction.parameters(args) | _si.parameters(args, "beta_c", "omega", "noise")
    if mapped and all(value.size == 1 for value in given.values()):
        _junction.default(args, "j_ac", values(_MAP_DRIVE))
    _junction.default(args, "j_dc", values(_BIAS))
    args.j_dc = np.atleast_1d(args.j_dc)
    if args.direction:
        up = np.sort(args.j_dc)
        args.j_dc = {"up": up, "down": up[::-1], "both": np.r_[up, up[::-1]]}[args.direction]
    if args.beta_c is None and (args.seed is not None or args.duration is not None):
        print(
            f"jdiode: without {_si.typed(args, 'beta_c')} nothing is simulated, "
            "so --seed and --duration have no effect",
            file=sys.stderr,
        )
    return given | _si.parameters(args, "j_ac", "j_dc")


def _solve(args: argparse.Namespace, grid: Grid) -> IVCurve:
    cpr = _junction.build(args, grid)
    options = solver_options(args) | ({} if args.si else {"noise": grid["noise"]})
    swept = args.beta_c is not None or args.direction
    if swept:
        options |= {"seed": args.seed, "duration": args.duration}
        options |= {} if args.si else {"beta_c": grid["beta_c"]}
        solve = _si.solver(args, iv_sweep, cpr, grid)
    else:
        solve = _si.solver(args, iv_curve, cpr, grid)
    curve: IVCurve = solve(grid[_si.column(args, "j_dc")], *_si.drive(args, grid), **options)
    if isinstance(curve, IVSweep) and curve.seed is not None:
        print(f"jdiode: --seed {curve.seed} repeats this sweep", file=sys.stderr)
    return curve


def _table(args: argparse.Namespace, grid: Grid, curve: IVCurve) -> Table:
    table = grid.columns() | fields(curve)
    if args.direction == "both":
        table["direction"] = np.repeat([1, -1], args.j_dc.size // 2)
    if "seed" in table:
        table["seed"] = np.array(table["seed"], object)  # It may not fit 64 bits.
    return table


def _curves(args: argparse.Namespace) -> tuple[Table, Drawing]:
    grid = Grid(_parameters(args))
    curve = _solve(args, grid)

    def draw(ax: Axes) -> None:
        from .. import plot
        from ..plot._si import VOLTAGE, unit_of

        swept = grid.swept(besides=_si.column(args, "j_dc"), most=len(grid.axes))
        settings = [[setting(name, value) for value in grid.axes[name]] for name in swept]
        if args.j_dc.size == 1 and len(swept) == 1:
            x = along(ax.xaxis, swept[0], grid.axes[swept[0]])
            unit = unit_of(ax.yaxis, VOLTAGE, "V", curve.voltage) if args.si else 1.0
            plot.iv_curve((x, curve.voltage.ravel() / unit), ax=ax)
        elif swept and curve.voltage.size <= _MOST_NAMED * args.j_dc.size:
            names = [", ".join(each) for each in itertools.product(*settings)]
            plot.iv_curve(curve, ax=ax, label=names).legend()
        else:
            plot.iv_curve(curve, ax=ax, marker="o" if args.j_dc.size == 1 else "")

    return _table(args, grid, curve), draw


def _map(args: argparse.Namespace) -> tuple[Table, Drawing]:
    if (args.store or args.scheduler) and (args.si or args.beta_c is not None or args.direction):
        raise ValueError("--store and --scheduler take no SI units, --beta-c or --direction")
    parameters = _parameters(args, mapped=True)
    tabled = args.output or not args.store
    if not (tabled or args.plot):
        # Nothing is loaded, so the limit on a table's rows does not apply.
        _sweep.solve(args, parameters)
        return {}, lambda ax: None
    grid, bias = Grid(parameters), _si.column(args, "j_dc")
    if args.plot:
        if args.direction == "both":
            raise ValueError("--plot can colour one --direction only, up or down")
        (name,) = grid.swept(besides=bias, least=1)
        for each in bias, name:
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

        y = along(ax.yaxis, name, grid.axes[name], is_drive=True)
        rows = dataclasses.replace(curve, voltage=curve.voltage.reshape(-1, args.j_dc.size))
        plot.shapiro_map(args.j_dc, y, rows, derivative=args.derivative, ax=ax)

    return _table(args, grid, curve) if tabled else {}, draw
