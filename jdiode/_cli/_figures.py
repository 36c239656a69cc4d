"""``jdiode figures``."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from ._command import Commands


def add_parser(commands: Commands) -> None:
    summary = "the figures of Fominov and Mikhailov (arXiv:2208.10856)"
    parser = commands.add_parser("figures", help=summary, description=f"Draw {summary}.")
    parser.add_argument("directory", type=Path, metavar="DIR", help="made if it does not exist")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> None:
    from ._paper_figures import draw_all

    try:
        args.directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=args.directory).close()
    except OSError as error:
        raise ValueError(f"{args.directory} cannot hold the figures: {error.strerror}") from None
    for picture in draw_all(args.directory):
        print(picture)
