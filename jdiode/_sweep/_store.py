"""A sweep's folder: claiming it, mending it, and adding chunks to it.

Only the process that called the sweep writes. Workers need not see the folder, and a task that
outlives its sweep cannot reach a later one's.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.storage import LocalStore

from . import _files, _format
from ._chunks import Tiling
from ._files import DRAFT
from ._format import METADATA, RECORD
from ._inspect import CLAIM, IDENTITY, Inspection, intact_chunks, refuse
from ._plan import Plan


class Store:
    """The store for `plan` at `path`, which is created if there is none."""

    def __init__(self, path: Path, plan: Plan, tiling: Tiling) -> None:
        self.path, self.plan = path, plan
        with self._writing():
            if path.exists() and not path.is_dir():
                refuse(path, "is a file, not a folder")
            path.mkdir(parents=True, exist_ok=True)
            if METADATA not in os.listdir(path):
                self._create(tiling)
        self._seen = self._stamp()
        found = Inspection(path, plan)
        self._group, self.tiling = found.group, found.tiling
        if found.repairs:
            with self._writing():
                self._write_metadata(found.repairs)
        self._fingerprints: dict[int, int] = {}
        self._litter = [
            file
            for folder in ("", *plan.coordinates(), *plan.fills)
            for suffix in (DRAFT, CLAIM)
            for file in (path / folder).glob(f"*{suffix}")
        ]

    def finished(self) -> dict[int, int]:
        """The chunks that are intact in every variable, each with its unconverged points."""
        found = {}
        for index, files in intact_chunks(self.path, self.plan, self.tiling):
            converged = _format.decode(files[-1], np.dtype(np.bool_))
            found[index] = self.tiling.points(index) - int(np.count_nonzero(converged))
            self._fingerprints[index] = _format.fingerprint(files)
        return found

    @contextlib.contextmanager
    def filling(self) -> Iterator[None]:
        """Add this release to those that have computed chunks, and afterwards record the chunks."""
        from .. import __version__

        attributes = self._group["attributes"]
        versions = str(attributes.get("jdiode_version", "")).split()
        if __version__ not in versions:
            attributes["jdiode_version"] = " ".join([*versions, __version__])
            with self._writing():
                self._write_metadata({METADATA: _format.dump(self._group)})
        before = _files.read_json(self.path / RECORD)
        try:
            yield
        finally:
            # The results are safe without this, so a full disk is no reason to fail here. And the
            # folder may have gone to another sweep, which has then written a record of its own.
            with contextlib.suppress(OSError):
                if _files.read_json(self.path / RECORD) == before:
                    record = _format.record(self.plan, attributes, self._fingerprints)
                    self._write_metadata({RECORD: _format.dump(record)})

    def put(self, index: int, encoded: Mapping[str, Any]) -> None:
        """Write a chunk of every variable."""
        key = _format.key(self.tiling, index)
        # A voltage comes after its error and its step, and `converged` vouches for them all.
        *values, last = self.plan.fills
        files = {f"{name}/{key}": encoded[name] for name in (*values[::-1], last)}
        with self._writing():
            self._check_unchanged()
            # A chunk torn by a power cut fails its checksum and is computed again.
            _files.write(self.path, files, flush=False)
        self._fingerprints[index] = _format.fingerprint([encoded[n] for n in self.plan.fills])

    def dataset(self) -> xr.Dataset:
        """The finished result, opened lazily."""
        self._check_unchanged()
        # These are older than this whole run, so no other run is still writing them.
        for file in self._litter:
            with contextlib.suppress(OSError):
                file.unlink()
        # Given the path alone, Zarr would take one with "::" in it for a chain of URLs.
        opened: xr.Dataset = xr.open_zarr(LocalStore(self.path, read_only=True))
        return opened.set_coords(list(self.plan.coordinates()))[list(self.plan.fills)]

    def _create(self, tiling: Tiling) -> None:
        """Write the coordinates and metadata. The folder is no store until the last file lands.

        Until then an empty file, named after the parameters, tells it from a stranger's.
        """
        group, coordinates = _format.group(self.plan, tiling), self.plan.coordinates()
        identity = [group["attributes"][name] for name in IDENTITY], list(coordinates)
        if self.plan.waveform:
            identity[0].append(group["attributes"]["waveform"])
        digest = hashlib.sha256(json.dumps([identity, self.plan.sizes]).encode())
        for _, values in coordinates.values():
            digest.update(values.tobytes())
        claim = digest.hexdigest()[:16] + CLAIM
        entries = os.listdir(self.path)
        if entries and claim not in entries:
            return
        (self.path / claim).touch()
        # Another run may have claimed the folder in the same moment.
        if not any(n != claim and n.endswith((CLAIM, METADATA)) for n in os.listdir(self.path)):
            for folder in self.path, self.path.parent:
                _files.flush_names(folder)
            arrays = _format.arrays(self.plan, tiling)
            files = {f"{name}/{METADATA}": _format.dump(array) for name, array in arrays.items()}
            for name, (_, values) in coordinates.items():
                for file, piece in _format.axis_pieces(name, values):
                    files[file] = _format.encode_axis(piece, values)
            files[RECORD] = _format.dump(_format.record(self.plan, group["attributes"], {}))
            self._write_metadata(files | {METADATA: _format.dump(group)})
        (self.path / claim).unlink(missing_ok=True)

    def _write_metadata(self, files: Mapping[str, bytes]) -> None:
        """Write files that give the chunks their meaning, and see them onto the disk.

        The store's own metadata vouches for the rest, so it follows only when they are there.
        """
        others = {name: content for name, content in files.items() if name != METADATA}
        for name in others.keys() - {RECORD}:
            (self.path / name).parent.mkdir(exist_ok=True)
        if others:
            _files.write(self.path, others, flush=True)
        if METADATA in files:
            _files.write(self.path, {METADATA: files[METADATA]}, flush=True)
            self._seen = self._stamp()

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
            found = Inspection(self.path, self.plan)
            if found.tiling == self.tiling and not found.repairs:
                self._seen = stamp
                return
        refuse(
            self.path,
            "was removed or replaced while the sweep ran, or another program wrote to it",
            "if it still holds this sweep, the same call resumes it",
        )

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
