"""A sweep's folder: claiming it, finding what it holds, and adding chunks to it.

Only the process that called the sweep writes. Workers need not see the folder, and a task that
outlives its sweep cannot reach a later one's.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import xarray as xr

from .._solvers._runner import Array
from . import _format
from ._chunks import Tiling
from ._format import METADATA, Json
from ._plan import FORMAT, Plan

_DRAFT, _CLAIM = ".jdiode-draft", ".jdiode-claim"
_CHANGED = {"kind": "another kind of result", "cpr": "another CPR", "tol": "another tol"}


class Store:
    """The store for `plan` at `path`, which is created if there is none."""

    def __init__(self, path: Path, plan: Plan, tiling: Tiling) -> None:
        self.path, self.plan = path, plan
        if path.exists() and not path.is_dir():
            self._refuse("is a file, not a folder")
        with self._writing():
            path.mkdir(parents=True, exist_ok=True)
            if METADATA not in os.listdir(path):
                self._create(tiling)
        self._seen = self._stamp()
        # Its own chunks count, which another release may have chosen differently.
        self._group, self.tiling = self._verify()
        self._litter = [
            file
            for folder in ("", *plan.coordinates(), *plan.fills)
            for suffix in (_DRAFT, _CLAIM)
            for file in (path / folder).glob(f"*{suffix}")
        ]

    def finished(self) -> dict[int, int]:
        """The chunks that are intact in every variable, each with its unconverged points."""
        found = {}
        present = {file.name for file in (self.path / "converged").glob("c*")}
        for index in self.tiling.indices() if present else ():
            key = _format.key(self.tiling, index)
            if key in present and all(files := [self._read(n, key) for n in self.plan.fills]):
                converged = _format.decode(files[-1], np.dtype(np.bool_))
                found[index] = self.tiling.points(index) - int(np.count_nonzero(converged))
        return found

    def record_version(self) -> None:
        """Add this release to those that have computed chunks."""
        from .. import __version__

        attributes = self._group["attributes"]
        versions = str(attributes.get("jdiode_version", "")).split()
        if __version__ not in versions:
            attributes["jdiode_version"] = " ".join([*versions, __version__])
            with self._writing():
                self._write({METADATA: _format.dump(self._group)})

    def put(self, index: int, encoded: Mapping[str, Any]) -> None:
        """Write a chunk of every variable."""
        key = _format.key(self.tiling, index)
        # A voltage comes after its error and its step, and `converged` vouches for them all.
        *values, last = self.plan.fills
        with self._writing():
            self._check_unchanged()
            self._write({f"{name}/{key}": encoded[name] for name in (*values[::-1], last)})

    def dataset(self) -> xr.Dataset:
        """The finished result, opened lazily."""
        self._check_unchanged()
        # These are older than this whole run, so no other run is still writing them.
        for file in self._litter:
            with contextlib.suppress(OSError):
                file.unlink()
        opened: xr.Dataset = xr.open_zarr(self.path)[list(self.plan.fills)]
        return opened

    def _create(self, tiling: Tiling) -> None:
        """Write the coordinates and metadata. The folder is no store until the last file lands.

        Until then an empty file, named after the parameters, tells it from a stranger's.
        """
        group, coordinates = _format.group(self.plan, tiling), self.plan.coordinates()
        identity = [group["attributes"][name] for name in _CHANGED], list(coordinates)
        digest = hashlib.sha256(json.dumps([identity, self.plan.sizes]).encode())
        for _, values in coordinates.values():
            digest.update(values.tobytes())
        claim = digest.hexdigest()[:16] + _CLAIM
        entries = os.listdir(self.path)
        if entries and claim not in entries:
            return
        (self.path / claim).touch()
        # Another run may have claimed the folder in the same moment.
        if not any(n != claim and n.endswith((_CLAIM, METADATA)) for n in os.listdir(self.path)):
            for name, metadata in _format.arrays(self.plan, tiling).items():
                (self.path / name).mkdir(exist_ok=True)
                self._write({f"{name}/{METADATA}": _format.dump(metadata)})
            for name, (_, values) in coordinates.items():
                pieces, fill = _format.axis_tiling(values), _format.axis_fill(values)
                for i in pieces.indices():
                    content = _format.encode(values[pieces.region(i)], pieces.chunk, fill)
                    self._write({f"{name}/{_format.key(pieces, i)}": content})
            self._write({METADATA: _format.dump(group)})
        (self.path / claim).unlink(missing_ok=True)

    def _verify(self) -> tuple[Json, Tiling]:
        """The store's metadata and chunks, unless it is not the one for this plan."""
        try:
            group = json.loads((self.path / METADATA).read_bytes())
            attributes = group["attributes"]
            version = attributes["jdiode_format"]
        except (FileNotFoundError, IsADirectoryError, ValueError, KeyError, TypeError):
            if any(self.path.glob(f"*{_CLAIM}")):
                self._refuse("was begun with other parameters")
            self._refuse("is not empty, and is not a jdiode store")
        if version != FORMAT:
            raise ValueError(
                f"store {self.path} has format {version!r}, but this release knows only {FORMAT}; "
                "upgrade jdiode, or choose another path"
            )
        wanted = self.plan.attributes()
        for name, change in _CHANGED.items():
            if attributes.get(name) != wanted[name]:
                detail = f" ({attributes.get(name)}, not {wanted[name]})" * (name != "cpr")
                self._refuse(f"was made with {change}{detail}")
        try:
            return group, self._verify_arrays(group["consolidated_metadata"]["metadata"])
        except (KeyError, TypeError):
            self._refuse("has been changed by another program, and cannot be resumed")

    def _verify_arrays(self, stored: dict[str, Json]) -> Tiling:
        for name, (_, values) in self.plan.coordinates().items():
            if name not in stored or stored[name]["shape"] != list(values.shape):
                self._refuse(f"was made with other values of {name}")
        chunk = stored["converged"]["chunk_grid"]["configuration"]["chunk_shape"]
        tiling = Tiling(self.plan.shape, tuple(chunk))
        for name, metadata in _format.arrays(self.plan, tiling).items():
            if _layout(stored[name]) != _layout(metadata) or not (self.path / name).is_dir():
                self._refuse(
                    f"has had its {name} changed by another program, and cannot be resumed"
                )
        for name, (_, values) in self.plan.coordinates().items():
            if not np.array_equal(self._read_axis(name, values), values.ravel()):
                self._refuse(f"was made with other values of {name}")
        return tiling

    def _read_axis(self, name: str, like: Array) -> Array:
        pieces = _format.axis_tiling(like)
        files = [self._read(name, _format.key(pieces, i)) for i in pieces.indices()]
        if not all(files):
            self._refuse(f"has lost its values of {name}, and cannot be resumed")
        parts = [_format.decode(content, like.dtype) for content in files]
        return np.concatenate([np.empty(0, like.dtype), *parts])[: like.size]

    def _read(self, name: str, key: str) -> bytes:
        """A chunk's file; empty if it is missing or damaged."""
        try:
            content = (self.path / name / key).read_bytes()
        except (FileNotFoundError, IsADirectoryError):
            return b""
        return content if _format.is_intact(content) else b""

    def _write(self, files: Mapping[str, bytes]) -> None:
        """Put the files in place, in order, after all of them have been written in full."""
        suffix = f".{uuid.uuid4().hex}{_DRAFT}"
        paths = [os.path.join(self.path, name) for name in files]
        try:
            for path, (name, content) in zip(paths, files.items(), strict=True):
                with open(path + suffix, "wb") as draft:
                    draft.write(content)
                    # A chunk torn by a power cut fails its checksum and is computed again, but
                    # without this file the whole store would be lost.
                    if name == METADATA:
                        draft.flush()
                        os.fsync(draft.fileno())
            for path in paths:
                os.replace(path + suffix, path)
        except BaseException:
            for path in paths:
                with contextlib.suppress(OSError):
                    os.unlink(path + suffix)
            raise

    def _stamp(self) -> tuple[int, int] | None:
        try:
            status = (self.path / METADATA).stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _check_unchanged(self) -> None:
        """Stop if the folder has been given to another sweep, whose results these are not."""
        if (stamp := self._stamp()) == self._seen:
            return
        with contextlib.suppress(ValueError):
            if self._verify()[1] == self.tiling:
                self._seen = stamp
                return
        raise ValueError(f"store {self.path} was removed or replaced while the sweep ran")

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"could not write to store {self.path}: {error.strerror or error}; "
                "finished chunks are kept, and the same call resumes once this is mended",
            ) from error

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(f"store {self.path} {reason}; choose another path") from None


def _layout(array: Json) -> list[object]:
    """What decides the meaning of an array's files, less what Zarr may reword in passing."""
    names = "shape", "data_type", "fill_value", "chunk_grid", "chunk_key_encoding"
    codecs = [codec["name"] for codec in array["codecs"]]
    return [*(array[name] for name in names), array.get("dimension_names") or [], codecs]
