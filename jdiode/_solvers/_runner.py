"""The one place that splits a call into chunks, runs them on threads, and shows progress."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _core
from .._arguments import (
    Floats,
    Indices,
    Reals,
    Shape,
    broadcast_shape,
    thread_count,
    tolerance,
    usable_cpus,
)
from .._config import simd_code
from .._cpr import CPR
from .._waveform import Waveform
from ._loop import Circuit, Loop, junctions

Array = NDArray[Any]
# The amplitudes and phases of some series, a row each, and the row of each point (None for row 0).
SeriesRows = tuple[Floats, Floats, NDArray[np.uintp] | None]

# A chunk copies the CPRs and waveforms that it uses, so this many harmonics bound its memory.
_CHUNK_HARMONICS = 1 << 17
# A wait without a timeout cannot be interrupted on Windows.
_WAIT_SECONDS = 0.05


class Settings(NamedTuple):
    """The arguments that every solver takes, checked."""

    tol: float
    threads: int  # 0 for all usable CPUs, which are counted only by a call that could use them
    progress: bool
    # Is handed the call's control, through which another thread can then cancel it.
    watch: Callable[[_core.Control], object] | None = None


def settings(tol: object = 1e-8, threads: object = None, progress: object = False) -> Settings:
    """Check a solver's common arguments."""
    return Settings(tolerance(tol), thread_count(threads), bool(progress))


class Chunk(NamedTuple):
    """What a solver needs for some consecutive points, besides their own arguments."""

    control: _core.Control
    amplitudes: Floats  # one row a CPR
    phases: Floats
    period: float
    row: NDArray[np.uintp] | None  # of each point; None if there is one CPR
    waveforms: SeriesRows | None = None  # None for the cosine
    # For a SQUID with inductance the CPRs above are junction a. This is the same four for junction
    # b, followed by the loop's columns.
    loop: tuple[object, ...] | None = None

    def rows(self) -> _core.Rows:
        """The CPRs and waveforms as the core takes them."""
        return _core.Rows(*self[1:])

    def take(self, points: Indices) -> Chunk:
        """The chunk of these points alone."""
        waves = self.waveforms
        if waves and waves[2] is not None:
            waves = waves[0], waves[1], waves[2][points]
        return self._replace(row=None if self.row is None else self.row[points], waveforms=waves)


def map_points(
    solve: Callable[..., int],
    cpr: Circuit,
    arguments: Mapping[str, Any],
    outputs: Sequence[DTypeLike],
    how: Settings,
    *,
    size: int,
    sweep: str | None = None,
    tail: Shape = (),
) -> tuple[list[Array], int]:
    """Broadcast `cpr` and `arguments`, and solve every point.

    ``solve(chunk, *columns, *results)`` gets each argument as a contiguous float64 column, fills
    one contiguous array for each of `outputs`, and returns how many points did not converge. The
    argument `waveform` is no column, but comes with the chunk. A chunk has about `size` points;
    the axes along which only the argument `sweep` varies run fastest, since the core gains from
    neighbouring biases. Chunks do not depend on the number of threads, so neither do results.

    Returns the outputs, of the broadcast shape followed by `tail`, and the sum of the counts.
    """
    shape = broadcast_shape({"cpr": cpr, **arguments})
    results = [np.empty(shape + tail, dtype) for dtype in outputs]
    total = math.prod(shape)
    simd = simd_code()
    if total == 0 or 0 in tail:
        return results, 0

    others = [cpr.shape, *(x.shape for name, x in arguments.items() if name != sweep)]
    axes, run_length = _axis_order(shape, arguments[sweep].shape if sweep else (), others)
    waveform: Waveform | None = arguments.get("waveform")
    for series in *junctions(cpr), waveform:
        if series and series.shape:
            size = min(size, max(1, _CHUNK_HARMONICS // series.amplitudes.shape[-1]))
    if run_length <= size:
        size -= size % run_length
    threads = min(how.threads or usable_cpus(), -(-total // size))
    inline = threads == 1 and threading.current_thread() is threading.main_thread()
    control = _core.Control(how.tol, simd, inline)
    if how.watch:
        how.watch(control)

    def run(start: int) -> int:
        points = _Points(shape, axes, start, min(start + size, total))
        columns = [points.read(values) for name, values in arguments.items() if name != "waveform"]
        targets = [points.target(result, tail) for result in results]
        missed = solve(points.chunk(control, cpr, waveform), *columns, *targets)
        if axes is not None:
            for result, target in zip(results, targets, strict=True):
                points.write(result, target)
        return missed

    starts = range(0, total, size)
    if len(starts) == 1 and not how.progress:
        return results, run(0)
    if threads == 1:
        done = ((start, run(start)) for start in starts)
    else:
        done = pooled(run, starts, threads, control.cancel)
    with progress_bar(total, how.progress) as advance, closing(done):
        missed = 0
        for start, count in done:
            missed += count
            advance(min(size, total - start))
    return results, missed


@contextmanager
def progress_bar(
    total: int | None, shown: bool, unit: str = "point"
) -> Iterator[Callable[[int], object]]:
    """A function that reports so many more points as done."""
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=unit, unit_scale=(total or 0) >= 1000) as bar:
        yield bar.update


def pooled(
    run: Callable[[int], int], starts: Iterable[int], threads: int, cancel: Callable[[], object]
) -> Generator[tuple[int, int], None, None]:
    """Each start with its result, as they finish. A pool lasts one call, so forking is safe."""
    from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

    waiting = iter(starts)
    running: dict[Future[int], int] = {}
    pool = ThreadPoolExecutor(threads, "jdiode")
    try:
        while True:
            # A short queue keeps the workers fed and the memory flat.
            while len(running) < 4 * threads and (start := next(waiting, None)) is not None:
                running[pool.submit(run, start)] = start
            if not running:
                return
            for future in wait(running, _WAIT_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        cancel()
        pool.shutdown(cancel_futures=True)


def _axis_order(shape: Shape, swept: Shape, others: list[Shape]) -> tuple[Shape | None, int]:
    """The order in which to visit the axes (None for as they are), and the length of a sweep."""
    if not swept:
        return None, 1

    def varies(own: Shape, axis: int) -> bool:
        return axis - len(shape) >= -len(own) and own[axis - len(shape)] > 1

    alone = [
        axis
        for axis in range(len(shape))
        if varies(swept, axis) and not any(varies(other, axis) for other in others)
    ]
    axes = tuple(sorted(range(len(shape)), key=alone.__contains__))
    long_axes = [axis for axis in axes if shape[axis] > 1]
    return (None if long_axes == sorted(long_axes) else axes), shape[alone[-1]] if alone else 1


class _Points:
    """Points `start` to `stop` of a broadcast shape whose axes are visited in some order."""

    __slots__ = ("axes", "shape", "span")

    def __init__(self, shape: Shape, axes: Shape | None, start: int, stop: int) -> None:
        self.shape, self.axes, self.span = shape, axes, slice(start, stop)

    def read(self, values: Reals) -> Floats:
        if values.size == 1:
            column = np.empty(self.span.stop - self.span.start)
            column.fill(values.item())
            return column
        if self.axes is None and values.shape == self.shape and values.flags.c_contiguous:
            part = values.reshape(-1)[self.span]
        else:
            grid = np.broadcast_to(values, self.shape)
            part = (grid if self.axes is None else grid.transpose(self.axes)).flat[self.span]
        return np.require(part, np.float64, ["C", "A"])

    def target(self, result: Array, tail: Shape) -> Array:
        if self.axes is None:
            return result.reshape(-1, *tail)[self.span]
        return np.empty(self.span.stop - self.span.start, result.dtype)

    def write(self, result: Array, values: Array) -> None:
        result.transpose(self.axes).flat[self.span] = values

    def chunk(self, control: _core.Control, cpr: Circuit, waveform: Waveform | None) -> Chunk:
        waveforms = self._rows(waveform) if waveform else None
        if not isinstance(cpr, Loop):
            return Chunk(control, *self._junction(cpr), waveforms)
        loop = *self._junction(cpr.b), *map(self.read, cpr.columns)
        return Chunk(control, *self._junction(cpr.a), waveforms, loop)

    def _junction(self, cpr: CPR) -> tuple[Floats, Floats, float, NDArray[np.uintp] | None]:
        amplitudes, phases, row = self._rows(cpr)
        return amplitudes, phases, cpr.period, row

    def _rows(self, batch: CPR | Waveform) -> SeriesRows:
        if math.prod(batch.shape) == 1:
            return batch.amplitudes.reshape(1, -1), batch.phases.reshape(1, -1), None
        axes = self.axes or range(len(self.shape))
        visited = np.arange(self.span.start, self.span.stop)
        found = np.unravel_index(visited, [self.shape[axis] for axis in axes])
        index = [found[axes.index(axis)] for axis in range(len(self.shape))]
        # Clipping sends every index along an axis of length one to 0, as broadcasting does.
        member = np.ravel_multi_index(index[-len(batch.shape) :], batch.shape, mode="clip")
        return member_rows(batch, member)


def member_rows(batch: CPR | Waveform, member: Array) -> SeriesRows:
    """The rows for points that have these members of a batch, numbered as if it were flat."""
    used, row = np.unique(member.ravel().astype(np.intp, copy=False), return_inverse=True)
    harmonics = batch.amplitudes.shape[-1]
    amplitudes, phases = (x.reshape(-1, harmonics)[used] for x in (batch.amplitudes, batch.phases))
    return amplitudes, phases, row.astype(np.uintp)
