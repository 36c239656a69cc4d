"""What the commands that compute a table have in common."""

from __future__ import annotations

import argparse
import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from . import _junction, _si, _waveform
from ._output import Drawing, Table, check_picture, check_writable, save_picture, save_table
from ._values import number

Commands: TypeAlias = "argparse._SubParsersAction[Any]"
# Checks the options, refusing a plot that cannot be drawn, and computes.
Compute = Callable[[argparse.Namespace], tuple[Table, Drawing]]

_SYNTAX = (
    "Numbers may be written as 1/3, pi/2 or 0.4pi. To sweep a parameter, give it a list (0,0.5,1) "
    "or a range START:STOP:COUNT (-4:4:401); the table then has a row for each combination."
)


def add_command(commands: Commands, name: str, summary: str, compute: Compute) -> _si.Options:
    """Register a command with the shared options, and return the place for its own."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"Compute {summary}.", epilog=_SYNTAX
    )
    parser.set_defaults(run=functools.partial(_run, compute))
    own = _si.Options(parser)
    own.add("omega", "drive frequency (default: 1)")
    _waveform.add_option(own.own)
    _junction.add_options(parser)
    group = parser.add_argument_group("output and solver")
    group.add_argument(
        "-o", "--output", type=path, metavar="FILE", help="write the CSV table here, not to stdout"
    )
    group.add_argument("--plot", type=path, metavar="FILE", help="draw it: .png, .pdf, .svg, ...")
    group.add_argument("--tol", type=number, default=1e-8, help="accuracy (default: 1e-8)")
    group.add_argument("--threads", type=int, metavar="N", help="(default: all CPUs)")
    return own


def path(text: str) -> Path:
    """A file's name, less the space that `main` puts before one like -1.csv."""
    if not text or text.endswith(("/", os.sep)):
        raise argparse.ArgumentTypeError(f"expected the name of a file, got {text!r}")
    return Path(os.path.expanduser(text[1:] if text.startswith(" -") else text))


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that every solver takes."""
    return {"tol": args.tol, "threads": args.threads, "progress": sys.stderr.isatty()}


def _run(compute: Compute, args: argparse.Namespace) -> None:
    _si.resolve(args)
    output = None if args.output == Path("-") else args.output
    data = getattr(args, "data", None)
    files = [os.path.realpath(name) for name in (data, output, args.plot) if name]
    if len(set(files)) < len(files):
        raise ValueError(f"{max(files, key=files.count)} is named twice, and would be overwritten")
    if output:
        check_writable("-o", output)
    if args.plot:
        check_picture(args.plot)
    table, draw = compute(args)
    if not data:
        _junction.mention_default(args)
    # Neither a closed pipe nor a failed picture may cost the other result.
    try:
        if args.plot:
            save_picture(draw, args.plot)
    except Exception:
        save_table(table, output)
        raise
    save_table(table, output)
