"""A sweep from its plan to its dataset."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil
import xarray as xr

from .._arguments import usable_cpus
from .._config import simd_code
from .._memory import available_memory
from .._results import warn_unconverged
from .._solvers._runner import Settings, progress_bar
from ._chunks import Tiling
from ._plan import Plan
from ._store import Store
from ._tasks import on_cluster, on_threads

if TYPE_CHECKING:
    from distributed import Client

_MAX_POINTS = 1 << 40  # a million of the largest chunks
# A result up to this size is taken to fit, and a larger one may fill this share of free memory.
_SMALL_BYTES, _MEMORY_SHARE = 1 << 27, 0.8


class _Memory:
    """Takes the place of a store."""

    def __init__(self, plan: Plan, tiling: Tiling) -> None:
        self.plan, self.tiling = plan, tiling
        self._arrays = {name: np.empty(plan.shape, fill.dtype) for name, fill in plan.fills.items()}

    def put(self, index: int, results: Mapping[str, Any]) -> None:
        region = self.tiling.region(index)
        for name, array in self._arrays.items():
            array[region] = results[name]

    def dataset(self) -> xr.Dataset:
        variables = {name: (tuple(self.plan.sizes), array) for name, array in self._arrays.items()}
        return xr.Dataset(variables, self.plan.coordinates(), self.plan.attributes())


def run(plan: Plan, how: Settings, client: Client | None, store: object) -> xr.Dataset:
    """Check everything, and only then create the store and compute what it lacks."""
    path = None if store is None else _folder(store)
    if client is None:
        simd_code()
    else:
        _check_client(client)
    _check_size(plan, stored=path is not None)
    target = _Memory(plan, plan.tiling()) if path is None else Store(path, plan, plan.tiling())
    tiling, total = target.tiling, math.prod(plan.shape)

    finished, chunk = {}, None
    if isinstance(target, Store):
        finished, chunk = target.finished(), tiling.chunk
    missed = sum(finished.values())
    if left := total - sum(map(tiling.points, finished)):
        missing = (index for index in tiling.indices() if index not in finished)
        work = (lambda index: plan.part(tiling.region(index))), missing, chunk, target.put
        threads = how.threads or usable_cpus()
        done = on_threads(*work, threads) if client is None else on_cluster(*work, client)
        filling = target.filling() if isinstance(target, Store) else contextlib.nullcontext()
        with filling, progress_bar(left, how.progress) as advance, contextlib.closing(done):
            for index, count in done:
                missed += count
                advance(tiling.points(index))
    dataset = target.dataset()
    warn_unconverged(missed, total, plan.remedy)
    return dataset


def _folder(store: object) -> Path:
    """The store's absolute path, which stays right if the working directory changes."""
    if not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be the path of a folder, got {type(store).__name__}")
    name = os.fsdecode(store)
    if not name or "://" in name or "\0" in name:
        raise ValueError(f"store must be the path of a folder on this machine, got {name!r}")
    return Path(os.path.realpath(os.path.expanduser(name)))


def _check_client(client: object) -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise TypeError(
            "client must be a dask.distributed.Client, such as Client(cluster) or "
            f"Client(address); got {type(client).__name__}"
        )
    if client.asynchronous or client.status != "running":
        state = "asynchronous" if client.asynchronous else client.status
        raise ValueError(f"client must be running and synchronous, but it is {state}")


def _check_size(plan: Plan, stored: bool) -> None:
    total = math.prod(plan.shape)
    grid = " × ".join(f"{n} {name}" for name, n in plan.sizes.items())
    size = total * sum(fill.itemsize for fill in plan.fills.values())
    if not stored and size > _SMALL_BYTES and size > _MEMORY_SHARE * (free := _free_memory()):
        raise ValueError(
            f"{grid} are {total:.3g} points and need {size / 1e9:,.1f} GB, too much for the "
            f'{free / 1e9:,.1f} GB of memory that is free; pass store="name.zarr" to write to disk'
        )
    if total > _MAX_POINTS:
        raise ValueError(f"{grid} are {total:.3g} points, but the most is {_MAX_POINTS:.2g}")


def _free_memory() -> int:
    """In bytes: within this process's limits, and not taken by other processes."""
    return min(available_memory(), int(psutil.virtual_memory().available))
