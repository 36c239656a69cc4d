"""``jdiode map --store`` and ``--scheduler``: the map as a sweep."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .._arguments import Floats
from .._solvers._runner import settings
from .._squid import LOOP_PARAMETERS, Squid
from .._sweep import require_extra, run
from .._sweep._plan import Voltages
from . import _junction, _waveform
from ._command import solver_options
from ._grid import Grid

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset


def add_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--store",
        type=_name,
        metavar="DIR",
        help="write to this Zarr store, or resume it; a table is then written only with -o",
    )
    group.add_argument(
        "--scheduler", type=_name, metavar="ADDRESS", help="run on this Dask scheduler's workers"
    )


def _name(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("expected a name, got nothing")
    return text[1:] if text.startswith(" -") else text


def solve(args: argparse.Namespace, parameters: dict[str, Floats]) -> Dataset:
    """The sweep, in which a swept parameter of the relation or the waveform keeps its name."""
    try:
        require_extra()
    except ImportError as error:
        raise ValueError(error) from None
    how = settings(**solver_options(args))
    axes = {name: parameters[name] for name in ("omega", "noise", "j_ac", "j_dc")}
    if args.squid:
        batch = Grid(_junction.loop_parameters(args))
        a, b = args.squid
        squid = Squid(a, b, **{name: batch.get(name) for name in LOOP_PARAMETERS})
        plan = Voltages.of(squid, parameters["flux"], axes, how.tol, batch.axes)
    else:
        batch = Grid(_junction.parameters(args))
        plan = Voltages.of(_junction.build(args, batch), None, axes, how.tol, batch.axes)
    shapes = Grid(_waveform.parameters(args))
    plan = plan.under(_waveform.build(args, shapes), shapes.axes)
    with _connected(args.scheduler) if args.scheduler else contextlib.nullcontext() as client:
        return run(plan, how, client, args.store)


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Client]:
    from concurrent.futures import CancelledError

    from distributed import Client, KilledWorker

    try:
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address} cannot be reached: {error}") from None
    try:
        with client:
            yield client
    except (CancelledError, KilledWorker) as error:
        raise OSError(f"the cluster at {address} gave up: {error}") from None
