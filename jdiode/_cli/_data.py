"""The option ``--data``, with which ``steps`` and ``critical`` read a measurement."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._reading._curves import Curves, curves_as_written, in_si
from .._reading._units import typeset
from . import _si
from ._command import PLOT_OPTIONS, path
from ._output import Table
from ._values import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The options that stand for keywords of the detectors: their units, and their help.
_KEYWORDS = {
    "offset": ("V", "the reading at zero voltage"),
    "gain": ("", "the reading over the true voltage"),
    "series_resistance": ("ohm", "the resistance of the leads"),
    "voltage_noise": ("V", "the standard deviation of a reading"),
    "threshold": ("V", "the voltage that counts as switched"),
}
_EXAMPLES = {"V": "3uV", "ohm": "0.2ohm"}
_READING = ("columns", "units", "sheet")
# What goes with --data besides. All other options describe a junction to solve for.
_SHARED = {"data", "output", "plot", "tol", "threads", "run", "si", "amperes", *PLOT_OPTIONS}
# How the samples of a curve are drawn.
SAMPLES: dict[str, Any] = {"color": "0.25", "linestyle": "", "marker": ".", "markersize": 3}


class Measurement(NamedTuple):
    curves: Curves
    si: bool  # whether they are in amperes and volts, and not in the file's own units
    keywords: dict[str, Any]  # for the detector


def add_options(options: _si.Options, where: Any, help: str, *keywords: str) -> None:
    """Add ``--data`` to the group `where`, and the options that go with it."""
    where.add_argument("--data", type=path, metavar="FILE", help=help)
    group = options.parser.add_argument_group(
        "with --data",
        "What is not given is taken from the file's header, or estimated.",
    )
    group.add_argument(
        "--columns",
        metavar="BIAS,VOLTAGE",
        help="by name or from 1; a third is a map's parameter, and V* chooses several voltages",
    )
    group.add_argument("--units", metavar="BIAS,VOLTAGE", help="such as uA,mV; for dV/dI, uA,ohm")
    group.add_argument("--sheet", metavar="NAME", help="of an .xlsx workbook")
    for name in keywords:
        unit, text = _KEYWORDS[name]
        kind = _si.either(unit) if unit else number
        if unit:
            text += (
                f", in {unit}, such as {_EXAMPLES[unit]}, or in the file's units if it names none"
            )
        else:
            text += ", a pure number"
        group.add_argument(_si.option(name), type=kind, metavar=unit.upper() or "G", help=text)


def check_options(args: argparse.Namespace, *allowed: str) -> None:
    """Without ``--data`` refuse the options that need it, and with it those of no use to it."""
    given = [name for name, value in vars(args).items() if value is not None]
    own = {*_READING, *_KEYWORDS}
    for name in given:
        if not args.data and name in own:
            what = (
                "--columns and --units need"
                if name in _READING[:2]
                else f"{_si.option(name)} needs"
            )
            raise ValueError(f"{what} --data")
        if args.data and name not in {*own, *_SHARED, *allowed}:
            raise ValueError(f"{_si.typed(args, name)} has no meaning with --data")


@contextlib.contextmanager
def naming_options() -> Iterator[None]:
    """Reword errors and warnings so that they name options where the library names keywords."""

    def reworded(message: object) -> str:
        def option(match: re.Match[str]) -> str:
            value = match[2] if " " in match[2] else match[2].strip('"')
            return f"{_si.option(match[1])} {value}".strip()

        text = str(message).replace("fixed={'period': ...}", "--fixed period=...")
        return re.sub(
            rf'\b({"|".join([*_READING, *_KEYWORDS, "frequency"])})=("[^"]*"|[-+.\w]*)',
            option,
            text,
        )

    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except (ValueError, ImportError) as error:
        raise ValueError(reworded(error)) from None
    finally:
        for warning in caught:
            warnings.warn(reworded(warning.message), warning.category, stacklevel=1)


def read(
    args: argparse.Namespace, si: bool | None, *, quiet: bool = False
) -> tuple[Measurement, bool]:
    """The curves in SI or as written, or for None as their units allow; and if volts are known."""
    try:
        curves, sizes, fault = curves_as_written(args.data, args.columns, args.units, args.sheet)
    except OSError as error:
        raise ValueError(f"--data {args.data} cannot be read: {error.strerror}") from None
    keywords = {x: value for x in _KEYWORDS if (value := getattr(args, x, None)) is not None}
    if si is None:
        si = args.si or None not in sizes
        bare = [x for x, value in keywords.items() if value and _KEYWORDS[x][0]]
        if si and bare and not args.si:
            example = _EXAMPLES[_KEYWORDS[bare[0]][0]]
            raise ValueError(
                f"{_si.option(bare[0])} needs a unit, as the file has; such as {example}"
            )
        if not si and not quiet:
            say(f"{fault}, so the currents are as in the file; --units uA,mV gives amperes")
    curves = in_si(curves, sizes, fault) if si else curves
    return Measurement(curves, si, keywords), sizes[1] is not None


def say(note: str) -> None:
    """Tell the user something that is no part of the table."""
    print(f"jdiode: {note}", file=sys.stderr)


def say_corrections(found: object, si: bool, **ideal: float) -> None:
    """Report these fields of a result, unless they all have their ideal values."""
    if all(np.all(np.nan_to_num(getattr(found, name)) == value) for name, value in ideal.items()):
        return
    parts = []
    for name in ideal:
        values = np.ravel(getattr(found, name))
        ends = dict.fromkeys(f"{f.reduce(values):.4g}" for f in (np.fmin, np.fmax))
        parts.append(
            f"{name.replace('_', ' ')} {' to '.join(ends)} {_KEYWORDS[name][0] * si}".strip()
        )
    say(f"read with {', '.join(parts)}")


def with_parameters(curves: Curves, rows: Any, table: Table) -> Table:
    """The table with the parameter of each row's curve before it, and any others behind it."""
    columns: Table = {}
    for name, values in ({curves.parameter_name: curves.parameter} | curves.parameters).items():
        plain = re.sub(r"\W+", "_", f"{name} {curves.parameter_units.get(name, '')}").strip("_")
        free = plain and plain not in table | columns
        columns[plain if free else f"parameter_{plain}"] = values[rows]
    return table if len(curves.parameter) == 1 else dict([*columns.items()][:1]) | table | columns


def swept(curves: Curves) -> dict[str, Floats]:
    """What a map is drawn against: its parameter, or a count if several were stepped."""
    if len(curves.parameters) > 1 and np.unique(curves.parameter).size < curves.parameter.size:
        return {"curve": np.arange(float(curves.parameter.size))}
    unit = typeset(curves.parameter_unit)
    return {
        f"{curves.parameter_name}{f' ({unit})' * bool(unit)}".replace("$", ""): curves.parameter
    }


def shade(ax: Axes, data: Measurement, per_bias: float, bias_on_x: bool) -> Floats:
    """Show a map behind what is found in it: each sample in grey, the darker the greater dV/dI.

    Returns the curves' parameter in the unit of its axis.
    """
    from ..plot._mesh import colour
    from ..plot._parameters import Parameter

    ((label, values),) = swept(data.curves).items()
    across = Parameter(label, values).on(ax.yaxis if bias_on_x else ax.xaxis)
    recorded = data.curves.differential
    bias, voltage = data.curves.current, data.curves.voltage if recorded is None else recorded
    seen = ~np.isnan(bias + voltage)
    if not seen.any() or np.ptp(bias[seen]) == 0:
        return across
    # A few samples to a cell average the noise, and let curves on different grids share one.
    bounds = np.linspace(bias[seen].min(), bias[seen].max(), min(max(bias.shape[1], 3), 200))
    order = np.argsort(values)
    slopes = np.full((order.size, bounds.size - 1), np.nan)
    for row, i in zip(slopes, order, strict=True):
        x, y = bias[i, seen[i]], voltage[i, seen[i]]
        if x.size:
            # Where sweeps differ, the one that is nearer zero shows the switching currents.
            ranked = np.lexsort((np.abs(y - np.median(y) * (recorded is None)), x))
            x, first = np.unique(x[ranked], return_index=True)
            cells = np.interp(bounds, x, y[ranked][first], np.nan, np.nan)
            row[:] = np.abs(np.diff(cells) if recorded is None else cells[1:] + cells[:-1])
    if not (np.isnan(across).any() or np.isnan(slopes).all()):
        middles, rising = (bounds[1:] + bounds[:-1]) / 2 / per_bias, across[order]
        darkest = 2.5 * float(np.nanpercentile(slopes, 95)) or 1
        x, y, z = (middles, rising, slopes) if bias_on_x else (rising, middles, slopes.T)
        colour(ax, x, y, z, {"cmap": "Greys", "vmin": 0, "vmax": darkest, "zorder": 0})
    return across
