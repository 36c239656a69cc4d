"""Solving chunks, on this process's threads or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import itertools
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._arguments import Shape
from .._solvers._runner import Settings, pooled
from . import _format
from ._plan import Plan

if TYPE_CHECKING:
    from distributed import Client

# Takes a chunk's number and its variables, as arrays or as the content of their files.
Put = Callable[[int, Mapping[str, Any]], None]
# The number of each finished chunk, with how many of its points did not converge.
Finished = Generator[tuple[int, int], None, None]

# Tasks in flight for each of a cluster's threads, and at least a backlog that makes it grow.
_TASKS_PER_THREAD, _LEAST_TASKS = 3, 64
_CANCEL_SECONDS = 0.1


class _Stop:
    """Cancels the solver calls of one sweep, whether they are running or yet to begin."""

    def __init__(self) -> None:
        self._controls: dict[int, _core.Control] = {}
        self._stopped = False

    def watch(self, control: _core.Control) -> None:
        self._controls[threading.get_ident()] = control
        if self._stopped:
            control.cancel()

    def cancel(self) -> None:
        self._stopped = True
        for control in self._controls.copy().values():
            control.cancel()


def _solve(part: Plan, chunk: Shape | None, threads: int, stop: _Stop) -> tuple[Any, int]:
    """The variables, encoded for a store if `chunk` is its chunks' shape, and the misses."""
    results = part.solve(Settings(part.tol, threads, False, stop.watch))
    missed = results["converged"].size - int(np.count_nonzero(results["converged"]))
    if chunk is None:
        return results, missed
    return {n: _format.encode(results[n], chunk, fill) for n, fill in part.fills.items()}, missed


def on_threads(
    part: Callable[[int], Plan],
    indices: Iterator[int],
    chunk: Shape | None,
    put: Put,
    threads: int,
) -> Finished:
    """Solve and put the chunks. If there are fewer than threads, each gets several."""
    stop = _Stop()
    first = list(itertools.islice(indices, threads))
    at_once = max(1, len(first))

    def run(index: int) -> int:
        results, missed = _solve(part(index), chunk, -(-threads // at_once), stop)
        put(index, results)
        return missed

    return pooled(run, itertools.chain(first, indices), at_once, stop.cancel)


def on_cluster(
    part: Callable[[int], Plan],
    indices: Iterator[int],
    chunk: Shape | None,
    put: Put,
    client: Client,
) -> Finished:
    """Solve each chunk as a task of one thread, and put it from this process."""
    from distributed import as_completed

    from .. import __version__

    dask: Any = client
    sweep = uuid.uuid4().hex
    running: dict[Any, int] = {}
    arrivals = as_completed(loop=dask.loop)  # type: ignore[no-untyped-call]
    try:
        while True:
            wanted = max(_LEAST_TASKS, _TASKS_PER_THREAD * sum(dask.nthreads().values()))
            for index in itertools.islice(indices, max(0, wanted - len(running))):
                # Bound beforehand, or Dask would take the arguments apart in search of futures.
                task = functools.partial(_task, part(index), chunk, sweep, __version__)
                future = dask.submit(_call, task, key=(f"jdiode-{sweep}", index))
                running[future] = index
                arrivals.add(future)  # type: ignore[no-untyped-call]
            if not running:
                return
            batch = arrivals.next_batch()  # type: ignore[no-untyped-call]
            # What has arrived is saved before any failure is raised.
            good = [future for future in batch if future.status == "finished"]
            for group in good, [future for future in batch if future not in good]:
                for future, (results, missed) in zip(group, dask.gather(group), strict=True):
                    index = running.pop(future)
                    future.release()
                    put(index, results)
                    yield index, missed
    except Exception as error:
        if dask.status == "running":
            raise
        raise ConnectionError(
            "client lost its cluster, or was closed, while the sweep ran; "
            "with a store, the same call resumes"
        ) from error
    finally:
        if running:
            # A cluster that does not answer must not hold up Ctrl-C.
            errand = threading.Thread(target=_cancel, args=(dask, [*running], sweep), daemon=True)
            errand.start()
            errand.join(_CANCEL_SECONDS)


def _cancel(client: Any, futures: list[Any], sweep: str) -> None:
    """Drop the waiting tasks and end the running ones, which Dask itself would let finish."""
    # Whatever ended the sweep is being raised already, and may be the loss of the cluster.
    with contextlib.suppress(Exception):
        client.cancel(futures)
        client.run(_stop_here, sweep, on_error="ignore")


# On a worker: the sweeps that it has taken part in.
_STOPS: dict[str, _Stop] = {}


def _stop_here(sweep: str) -> None:
    _STOPS.setdefault(sweep, _Stop()).cancel()


def _call(task: Callable[[], object]) -> object:
    return task()


def _task(part: Plan, chunk: Shape | None, sweep: str, version: str) -> tuple[Any, int]:
    from .. import __version__

    if version != __version__:
        raise ValueError(
            f"client has a worker with jdiode {__version__}, but this is {version}; "
            "install the same release on both"
        )
    return _solve(part, chunk, 1, _STOPS.setdefault(sweep, _Stop()))
