"""``jdiode fit``."""

from __future__ import annotations

import argparse
import dataclasses
import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from .._fit import fit_squid
from .._fit._data import Flagged
from .._fit._result import SquidFit, inductance_unit, parameter_units
from .._fitter._loss import WIDTHS
from .._reading._units import base_unit, unescaped
from ._command import Commands, add_plot_options, check_plot_options, path
from ._data import naming_options
from ._fit_data import read_branches
from ._output import check_writable, replacing, save_picture, write_row
from ._quantities import quantity, unit_in
from ._values import number


def add_parser(commands: Commands) -> None:
    summary = "a SQUID to its measured critical currents"
    parser = commands.add_parser(
        "fit",
        help=f"fit {summary}",
        description=f"Fit {summary}, and say what the data cannot tell.",
        epilog="Currents are in the file's unit of current, the period and the field's offset in "
        "its unit of field. The inductance is in flux quanta per unit of current, or has a unit "
        "of its own, as in inductance=100pH. "
        "For example: jdiode fit plus.csv minus.csv --fixed inductance=0 --plot fit.png",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("file", type=path, metavar="FILE", help="the field, and one critical current or both")
    add("minus", type=path, metavar="MINUS_FILE", nargs="?", help="the negative polarity")
    add("--columns", metavar="FIELD,PLUS[,MINUS]", help="by name or from 1; PLUS may be empty")
    add(
        "--units",
        type=_units,
        metavar="FIELD,CURRENT",
        help="of the file's numbers, such as T,A (default: from its header)",
    )
    add("--sheet", metavar="NAME", help="of an .xlsx workbook")
    add(
        "--junctions",
        type=_junctions,
        default="point_contact",
        metavar="KIND[,KIND]",
        help="sine, point_contact (the default) or a number of harmonics",
    )
    for option, read, form, text in (
        ("--fixed", _value, "NAME=VALUE", "hold a parameter"),
        ("--start", _value, "NAME=VALUE", "try this value too"),
        ("--bounds", _ends, "NAME=LOW:HIGH", "bound a parameter on one side or both"),
    ):
        kind = functools.partial(_assignments, read, form)
        add(
            option,
            type=kind,
            action="extend",
            default=[],
            metavar=form,
            help=f"{text}, in the file's units; repeatable",
        )
    add("--sigma", type=number, help="the standard deviation of a current, in the file's units")
    add(
        "--envelope",
        type=int,
        nargs="?",
        const=True,
        default=False,
        metavar="DEGREE",
        help="multiply the pattern by a polynomial in the field (of degree 2 if none is given)",
    )
    add("--loss", choices=WIDTHS, default="linear", help="all but linear discount outliers")
    add(
        "-o", "--output", type=path, metavar="FILE", help="write the parameters as CSV; - is stdout"
    )
    add_plot_options(parser)


def _junctions(text: str) -> Any:
    words = [word.strip().replace("-", "_") for word in text.split(",")]
    kinds = tuple(int(word) if word.isdecimal() else word for word in words)
    return kinds if len(kinds) > 1 else kinds[0]


def _units(text: str) -> tuple[str, str]:
    field, comma, current = (unescaped(part) for part in text.partition(","))
    if not comma or (current and base_unit(current) != "A"):
        raise argparse.ArgumentTypeError(
            "expected the units of the field and the currents, such as T,A or mT,uA, "
            f"of which one may be empty; got {text.strip()!r}"
        )
    return field, current


class _Henries(float):
    """An inductance that has yet to be put in the file's units."""


def _value(name: str, text: str) -> float:
    if name == "inductance" and unit_in(text):
        return _Henries(quantity("H", text.strip()))
    return number(text)


def _in_units(value: Any, current_unit: str) -> Any:
    """A value or a pair of them, with any henries in flux quanta per unit of current."""
    if isinstance(value, tuple):
        return tuple(_in_units(end, current_unit) for end in value)
    if not isinstance(value, _Henries):
        return value
    if not (henries := inductance_unit(current_unit)):
        raise ValueError(
            "an inductance in henries needs the unit of the currents, which the file does not "
            "name; give it as in --units mT,uA"
        )
    return value / henries


def _ends(name: str, text: str) -> tuple[float | None, ...]:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"expected LOW:HIGH, such as 0:0.5; got {text!r}")
    return tuple(_value(name, end) if end.strip() else None for end in text.split(":"))


def _assignments(read: Callable[[str, str], Any], form: str, text: str) -> list[tuple[str, Any]]:
    """One or several, with commas between them."""
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(name and sign for name, sign, _ in pairs):
        raise argparse.ArgumentTypeError(f"expected {form}, got {text.strip()!r}")
    names = [name.strip().replace("-", "_") for name, _, _ in pairs]
    return [(name, read(name, pair[2])) for name, pair in zip(names, pairs, strict=True)]


def _run(args: argparse.Namespace) -> None:
    files = [name for name in (args.file, args.minus) if name]
    to_stdout = args.output == Path("-")
    output = None if to_stdout else args.output
    names = [os.path.realpath(name) for name in (output, args.plot) if name]
    for name in names:
        if names.count(name) > 1 or name in map(os.path.realpath, files):
            raise ValueError(f"{name} is named twice, and would be overwritten")
    if output:
        check_writable("-o", output)
    check_plot_options(args)
    fit = _fitted(args, files)
    # Neither a closed pipe nor a failed picture may cost the other results.
    try:
        if output:
            with (
                replacing(output) as draft,
                draft.open("a", encoding="utf-8", newline="") as stream,
            ):
                _write_parameters(fit, stream)
        if args.plot:
            from .. import plot

            save_picture(lambda ax: plot.fit(fit, ax=ax), args.plot, args.dpi, (7, 5.6))
    finally:
        print(fit, file=sys.stderr if to_stdout else sys.stdout)
        if to_stdout:
            _write_parameters(fit, sys.stdout)


def _fitted(args: argparse.Namespace, files: list[Path]) -> SquidFit:
    branches = read_branches(files, args.columns, args.sheet)
    first, *_, last = [*branches.values()] * 2
    field_unit, current_unit = args.units or ("", "")
    units = (
        field_unit or first.field_unit or last.field_unit,
        current_unit or first.current_unit or last.current_unit,
    )
    wishes: dict[str, Any] = {
        option: {name: _in_units(value, units[1]) for name, value in getattr(args, option)}
        for option in ("fixed", "start", "bounds")
    }
    currents: dict[str, Any] = {x: Flagged(b.current, b.converged) for x, b in branches.items()}
    with naming_options():
        fit = fit_squid(
            (first.field, last.field),
            currents.get("plus"),
            currents.get("minus"),
            **wishes,
            **{name: getattr(args, name) for name in ("junctions", "sigma", "envelope", "loss")},
            progress=sys.stderr.isatty(),
        )
    return dataclasses.replace(fit, _units=units)


def _write_parameters(fit: SquidFit, stream: TextIO) -> None:
    units = parameter_units(fit)
    write_row(stream, "parameter", "value", "error", "unit", "undetermined", "fixed", "low", "high")
    for name, value in fit.values.items():
        flags = int(name in fit.undetermined), int(name in fit.fixed)
        write_row(stream, name, value, fit.errors[name], units[name], *flags, *fit.ranges[name])
