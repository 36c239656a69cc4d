"""``jdiode iv`` and ``jdiode map``: one table of mean voltages, drawn as curves or in colour."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats, is_steady
from .._results import IVCurve, IVSweep
from .._solvers._capacitance import iv_sweep
from .._solvers._voltage import iv_curve
from . import _junction, _si, _sweep
from ._command import Commands, add_command, add_plot_flag, solver_options
from ._grid import Grid
from ._output import Drawing, Table, fields
from ._values import values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# So few biases make no I-V curve, so a parameter with more values takes their place along x.
_FEW_BIASES = 8
_BIAS = "-4:4:401"
_MAP_DRIVE = "0:4:101"


def add_parser(commands: Commands) -> None:
    curves = add_command(commands, "iv", "the mean voltage against bias", _curves)
    colours = add_command(commands, "map", "the mean voltage over bias and drive", _map)
    drives = "0", f"{_MAP_DRIVE}, or 0 if another parameter is swept"
    for options, drive in zip((curves, colours), drives, strict=True):
        options.add("j_dc", f"bias, in units of I0 (default: {_BIAS})")
        options.add("j_ac", f"drive amplitude, in units of I0 (default: {drive})")
        options.add("noise", "temperature of the noise, in units of hbar I0 / (2e kB) (default: 0)")
        options.add("beta_c", f"{_si.BETA_C}; the bias is then swept in order")
        add_plot_flag(options, "current_up", "draw the bias upward, on the y axis")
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
            help="time at each bias with capacitance, in units of hbar / (2e I0 R), "
            "or in s, such as 100ns (default: automatic)",
        )
    colours.output.add_argument("--derivative", action="store_true", help="draw dV/dI, not V")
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
    given |= _si.parameters(args, "j_ac", "j_dc")
    if np.any(args.beta_c) and args.j_dc.size == 1 and any(x.size > 1 for x in given.values()):
        print(
            "jdiode: only the bias is swept in order, so at one bias each row starts from rest",
            file=sys.stderr,
        )
    return given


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
        from ..plot._parameters import Parameter
        from ..plot._si import VOLTAGE, unit_of

        bias, up = _si.column(args, "j_dc"), bool(args.current_up)
        swept = grid.swept(besides=bias, most=len(grid.axes))
        count, longest = args.j_dc.size, max((grid.axes[name].size for name in swept), default=0)
        # A junction with memory is followed along its biases, however few.
        few = count <= _FEW_BIASES < longest and not isinstance(curve, IVSweep)
        if not swept or (count > 1 and not few):
            by, marker = grid.named(*swept) or None, "o" if count == 1 else ""
            plot.iv_curve(curve, by=by, current_up=up, ax=ax, marker=marker)
            return
        name, *others = grid.longest_first(swept) + [bias] * (count > 1)
        swept_axis, voltage_axis = (ax.yaxis, ax.xaxis) if up else (ax.xaxis, ax.yaxis)
        unit = unit_of(voltage_axis, VOLTAGE, "V", curve.voltage) if args.si else 1.0
        pair = Parameter(name, grid[name]).on(swept_axis), curve.voltage / unit
        plot.iv_curve(pair, by=grid.named(*others) or None, current_up=up, ax=ax)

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
            if not is_steady(grid.axes[each]):
                raise ValueError(f"--plot needs a rising or falling range of {each}")
    if args.store or args.scheduler:
        data = _sweep.solve(args, parameters)
        curve = IVCurve(grid["j_dc"], **{str(name): data[name].values for name in data})
    else:
        curve = _solve(args, grid)

    def draw(ax: Axes) -> None:
        from .. import plot

        rows = dataclasses.replace(curve, voltage=curve.voltage.reshape(-1, args.j_dc.size))
        swept, up = {name: grid.axes[name]}, bool(args.current_up)
        plot.shapiro_map(args.j_dc, swept, rows, derivative=args.derivative, current_up=up, ax=ax)

    return _table(args, grid, curve) if tabled else {}, draw
