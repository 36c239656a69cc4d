"""The ``jdiode`` command.

A command is a module with ``add_parser(commands)``, which sets ``run`` as a default of its parser.
Mistakes are raised as ValueError, TypeError or OSError, and `main` words them.
"""

from __future__ import annotations

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import _critical, _figures, _fit, _iv, _spikes, _steps
from ._quantities import with_units_attached

_COMMANDS = (_iv, _critical, _steps, _spikes, _fit, _figures)

# Exit statuses. The last two are the shell's for SIGINT and SIGPIPE.
_MISTAKE, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation in a script would break as soon as a similar option is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="jdiode",
        description="Critical currents, I-V curves and Shapiro steps of Josephson diodes.",
        epilog="For example: jdiode iv --j-dc -4:4:801 --j-ac 1.5 --plot iv.png",
    )
    parser.add_argument("--version", action="version", version=f"jdiode {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = with_units_attached(sys.argv[1:] if argv is None else argv)
    # argparse would take -4:4:401 or -pi/2 for an option, but not after a space.
    words = [f" {word}" if re.match(r"-([\d.]|pi|π|inf)", word) else word for word in words]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            args = _parser().parse_args(words)
            args.run(args)
            sys.stdout.flush()
    except SystemExit as stop:  # after --help
        return int(stop.code or 0)
    except KeyboardInterrupt:
        print("jdiode: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ValueError, TypeError, OSError) as error:
        _say("error", error)
        return _MISTAKE
    except MemoryError:
        _say("error", "not enough memory; ask for fewer points")
        return _MISTAKE
    return 0


def _say(kind: str, message: object) -> None:
    print(f"jdiode: {kind}: {' '.join(str(message).split())}", file=sys.stderr)
