"""The bytes of a store, as docs/scripting.md describes them.

They are spelled out here, not left to Zarr's defaults, since they may never change.
"""

from __future__ import annotations

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numcodecs import CRC32C, Blosc

from .._arguments import Shape
from .._solvers._runner import Array
from ._chunks import MOST_POINTS, Tiling, fit
from ._plan import Plan

METADATA = "zarr.json"
# Inside an array's folder, Zarr neither erases a file of ours nor warns of it.
RECORD = "converged/jdiode.json"
Json = dict[str, Any]

# Shuffling would save a little space, but can cost as much as the cheapest points do.
_BLOSC = Blosc("lz4", 5, Blosc.NOSHUFFLE)
_CHECKSUM = CRC32C(location="end")


def key(tiling: Tiling, index: int) -> str:
    """The name of a chunk's file."""
    return ".".join(["c", *map(str, tiling.position(index))])


def encode(values: Array, chunk: Shape, fill: np.generic) -> bytes:
    """The content of a chunk's file. A short chunk is padded to the full shape."""
    if values.shape != chunk:
        padded = np.full(chunk, fill)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    return bytes(_CHECKSUM.encode(_BLOSC.encode(little)))


def is_intact(content: bytes) -> bool:
    """Whether a chunk's file is complete and unchanged."""
    try:
        # Four zero bytes would pass, as the checksum of nothing.
        return len(content) > 4 and _CHECKSUM.decode(content) is not None
    except RuntimeError:
        return False


def decode(content: bytes, dtype: np.dtype[Any]) -> Array:
    """The values in an intact file, flattened and with their padding."""
    return np.frombuffer(_BLOSC.decode(content[:-4]), dtype.newbyteorder("<"))


def axis_tiling(values: Array) -> Tiling:
    """The chunks of a coordinate: one, unless it is very long."""
    return Tiling(values.shape, fit(values.shape, MOST_POINTS))


def axis_pieces(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    """The files of a coordinate, each with the values that belong in it."""
    pieces = axis_tiling(values)
    return ((f"{name}/{key(pieces, i)}", values[pieces.region(i)]) for i in pieces.indices())


def encode_axis(piece: Array, values: Array) -> bytes:
    """The content of the file for one piece of a coordinate."""
    return encode(piece, axis_tiling(values).chunk, axis_fill(values))


def arrays(plan: Plan, tiling: Tiling) -> dict[str, Json]:
    """The metadata of each coordinate and variable."""
    described = {
        name: _array(dims, axis_tiling(values), axis_fill(values))
        for name, (dims, values) in plan.coordinates().items()
    }
    dims = tuple(plan.sizes)
    return described | {name: _array(dims, tiling, fill) for name, fill in plan.fills.items()}


def axis_fill(values: Array) -> np.generic:
    """What a coordinate reads as if its file is lost."""
    return np.float64(np.nan) if values.dtype.kind == "f" else np.int64(-(2**63))


def group(plan: Plan, tiling: Tiling) -> Json:
    """The store's own metadata, with a copy of the arrays', which xarray reads in their place."""
    # Without this list, xarray would take for variables the coordinates that are not dimensions.
    others = " ".join(name for name in plan.coordinates() if name not in plan.sizes)
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": plan.attributes() | ({"coordinates": others} if others else {}),
        "consolidated_metadata": consolidated(arrays(plan, tiling)),
    }


def consolidated(members: Mapping[str, Json]) -> Json:
    return {"kind": "inline", "must_understand": False, "metadata": members}


def record(plan: Plan, attributes: Json, fingerprints: Mapping[int, int]) -> Json:
    """What it takes to mend a store that has lost a coordinate or its attributes."""
    ours = {*plan.attributes(), "coordinates"}
    return {
        "attributes": {name: value for name, value in attributes.items() if name in ours},
        "axes": {name: digest(values) for name, (_, values) in plan.coordinates().items()},
        "chunks": {str(index): value for index, value in sorted(fingerprints.items())},
    }


def checked_record(content: Json) -> Json:
    """A record as it was read; empty unless it has all of its parts."""
    whole = all(isinstance(content.get(part), dict) for part in ("attributes", "axes", "chunks"))
    return content if whole else {}


def digest(values: Array) -> str:
    """The digest of a coordinate. Adding 0 turns -0.0 into 0.0, which is the same value."""
    little = np.asarray(values + 0, values.dtype.newbyteorder("<"))
    return hashlib.sha256(little.tobytes()).hexdigest()


def fingerprint(files: Iterable[bytes]) -> int:
    """One checksum for a chunk, from those that end its files."""
    return zlib.crc32(b"".join(content[-4:] for content in files))


def dump(metadata: Json) -> bytes:
    return json.dumps(metadata).encode() + b"\n"


def _array(dims: tuple[str, ...], tiling: Tiling, fill: np.generic) -> Json:
    blosc = {"cname": "lz4", "clevel": 5, "shuffle": "noshuffle", "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(tiling.shape),
        "dimension_names": list(dims),
        "data_type": fill.dtype.name,
        "fill_value": "NaN" if fill.dtype.kind == "f" else fill.item(),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(tiling.chunk)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": blosc | {"typesize": fill.itemsize}},
            {"name": "crc32c"},
        ],
    }
