"""Whether a folder is the store of a given sweep, and what must be mended in it.

Nothing here writes, so a store that is refused is left as it was.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

import numpy as np

from . import _format
from ._chunks import Tiling
from ._files import read_chunk, read_json
from ._format import METADATA, RECORD, Json
from ._plan import COSINE_FORMAT, FORMATS, LOOP_FORMAT, Plan

CLAIM = ".jdiode-claim"
# The attributes that tell one sweep from another, and what a difference in each is called.
IDENTITY = {"kind": "another kind of result", "cpr": "another CPR", "tol": "another tol"}
# The start of a call that computes nothing, yet returns a sweep's attributes.
_EMPTY_SWEEP = {
    "voltage": "sweep(cpr_or_squid, j_dc=[]",
    "steps": "sweep_steps(cpr_or_squid, order=0, j_ac=[]",
}
_ALTERED = "changed by another program, and cannot be resumed"


def refuse(path: Path, reason: str, remedy: str = "choose another path") -> NoReturn:
    raise ValueError(f"store {path} {reason}; {remedy}") from None


def intact_chunks(path: Path, plan: Plan, tiling: Tiling) -> Iterator[tuple[int, list[bytes]]]:
    """The number and the files of each chunk that is intact in every variable."""
    present = {file.name for file in (path / "converged").glob("c*")}
    for index in tiling.indices() if present else ():
        key = _format.key(tiling, index)
        if key in present and all(files := [read_chunk(path / n / key) for n in plan.fills]):
            yield index, files


class Inspection:
    """The store for `plan` at `path`. Any other folder raises a ValueError."""

    group: Json  # its metadata, once mended
    tiling: Tiling  # its own chunks, which another release may have chosen differently
    repairs: dict[str, bytes]  # the files that would mend it

    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._plan = path, plan
        self._record = _format.checked_record(read_json(path / RECORD))
        found = read_json(path / METADATA)
        self.group = {"zarr_format": 3, "node_type": "group", **found}
        self.repairs = {}
        attributes = found.get("attributes")
        attributes = attributes if isinstance(attributes, dict) else {}
        erased = "jdiode_format" not in attributes
        if erased:
            self.group["attributes"] = attributes | self._recorded_attributes()
        self._check_attributes()
        listing = found.get("consolidated_metadata") or _format.consolidated(self._own_metadata())
        self.group["consolidated_metadata"] = listing
        try:
            self._check_arrays(listing["metadata"])
        except (KeyError, TypeError):
            refuse(path, f"has been {_ALTERED}")
        self._check_axes()
        if erased:
            self._check_chunks_are_ours()
        if self.group != found:
            self.repairs[METADATA] = _format.dump(self.group)

    def _recorded_attributes(self) -> Json:
        if any(self._path.glob(f"*{CLAIM}")) and not (self._path / METADATA).exists():
            refuse(self._path, "was begun with other parameters")
        if self._record:
            return dict(self._record["attributes"])
        if all((self._path / name / METADATA).is_file() for name in self._plan.fills):
            self._refuse_erased("has no record of them")
        refuse(self._path, "is not empty, and is not a jdiode store")

    def _check_chunks_are_ours(self) -> None:
        """Whatever erased the attributes may also have written over a variable."""
        for index, files in intact_chunks(self._path, self._plan, self.tiling):
            if self._record["chunks"].get(str(index)) != _format.fingerprint(files):
                self._refuse_erased("holds results that jdiode has no record of writing")

    def _refuse_erased(self, obstacle: str) -> NoReturn:
        call = _EMPTY_SWEEP[self._plan.kind]
        flux = ", flux=0" * ("flux" in self._plan.axes)
        rest = flux + ", waveform=waveform" * bool(self._plan.waveform)
        refuse(
            self._path,
            "has lost the attributes that say which sweep it holds, as happens when xarray's "
            f'to_zarr(mode="a") adds a variable, and it {obstacle}',
            "if this same call made it and none of its own variables was overwritten, put them "
            f"back with xarray.Dataset(attrs=jdiode.{call}{rest}, tol={self._plan.tol}).attrs)"
            '.to_zarr(store, mode="a") and call again; otherwise choose another path',
        )

    def _check_attributes(self) -> None:
        stored, wanted = self.group["attributes"], self._plan.attributes()
        if (version := stored.get("jdiode_format")) not in FORMATS:
            refuse(
                self._path,
                f"has format {version!r}, but this release knows only up to {FORMATS[-1]}",
                "upgrade jdiode, or choose another path",
            )
        for name, change in IDENTITY.items():
            if stored.get(name) != wanted[name]:
                detail = f" ({stored.get(name)}, not {wanted[name]})" * (name != "cpr")
                if name == "cpr" and (version == LOOP_FORMAT or self._plan.inductive):
                    detail = ", inductance or asymmetry"
                refuse(self._path, f"was made with {change}{detail}")
        # In format 1, an attribute of this name is a user's own.
        waveform = stored.get("waveform", "") if version != COSINE_FORMAT else None
        if waveform != wanted.get("waveform"):
            detail = " (the cosine)" * (waveform in (None, "null"))
            refuse(self._path, f"was made with another waveform{detail}")

    def _own_metadata(self) -> dict[str, Json]:
        """What each array says of itself, those that a user has added included."""
        return {
            file.parent.relative_to(self._path).as_posix(): metadata
            for file in sorted(self._path.glob(f"*/**/{METADATA}"))
            if (metadata := read_json(file))
        }

    def _check_arrays(self, stored: dict[str, Json]) -> None:
        for name, (_, values) in self._plan.coordinates().items():
            if name not in stored or stored[name]["shape"] != list(values.shape):
                refuse(self._path, f"was made with other values of {name}")
        chunk = stored["converged"]["chunk_grid"]["configuration"]["chunk_shape"]
        self.tiling = Tiling(self._plan.shape, tuple(chunk))
        for name, metadata in _format.arrays(self._plan, self.tiling).items():
            removed = name in self._plan.fills and not (self._path / name).is_dir()
            if removed or _layout(stored[name]) != _layout(metadata):
                refuse(self._path, f"has had its {name} {_ALTERED}")
            if not read_json(self._path / name / METADATA):
                self.repairs[f"{name}/{METADATA}"] = _format.dump(stored[name])

    def _check_axes(self) -> None:
        """Each axis must agree with its digest and with its files, and one of them must be left."""
        for name, (_, values) in self._plan.coordinates().items():
            digest = self._record.get("axes", {}).get(name)
            if digest not in (None, _format.digest(values)):
                refuse(self._path, f"was made with other values of {name}")
            for file, piece in _format.axis_pieces(name, values):
                if content := read_chunk(self._path / file):
                    stored = _format.decode(content, values.dtype)[: piece.size]
                    if not np.array_equal(stored, piece.ravel()):
                        altered = f"has had its {name} {_ALTERED}"
                        other = f"was made with other values of {name}"
                        refuse(self._path, altered if digest else other)
                elif digest:
                    self.repairs[file] = _format.encode_axis(piece, values)
                else:
                    refuse(
                        self._path,
                        f"has lost its values of {name}, and has no digest to check yours against",
                        "if this same call made it, put them back with zarr.open_array(store, "
                        f'path="{name}")[...] = {name} and call again; otherwise choose another '
                        "path",
                    )


def _layout(array: Json) -> list[object]:
    """What decides the meaning of an array's files, less what Zarr may reword in passing."""
    names = "shape", "data_type", "fill_value", "chunk_grid", "chunk_key_encoding"
    codecs = [codec["name"] for codec in array["codecs"]]
    return [*(array[name] for name in names), array.get("dimension_names") or [], codecs]
