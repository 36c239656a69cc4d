"""The columns of data that are arrays already: pandas, xarray, netCDF and Spyview's matrices."""

from __future__ import annotations

import io
import math
import re
from typing import Any

import numpy as np

from .._memory import require_memory
from .._quantities import is_a
from ._headings import Column, headings
from ._text import Cells, batches

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\1": "scipy", b"CDF\2": "scipy"}
# The names and the ends of three axes; then their sizes, and the bytes in a number.
_SPYVIEW = re.compile(rb"Units,([^\n]*)\n\s*(\d+) +(\d+) +(\d+) +([48]) *\r?\n")


def binary_columns(content: bytes) -> list[Column] | None:
    """The columns of a netCDF file or a Spyview matrix; None for any other file."""
    if match := _SPYVIEW.match(content):
        return _spyview(match)
    if not (engine := _ENGINES.get(content[:4])):
        return None
    import xarray

    __import__(engine)
    try:
        with xarray.open_dataset(io.BytesIO(content), engine=engine, decode_cf=False) as stored:
            return _dataset(xarray.decode_cf(stored, decode_times=False, decode_timedelta=False))
    except (OSError, KeyError, IndexError, TypeError, RuntimeError, ValueError) as error:
        raise ValueError(f"cannot be read as netCDF: {error}") from None


def object_columns(data: Any) -> list[Column]:
    """The columns of a pandas or xarray object, starting with its index or its coordinates."""
    if is_a(data, "xarray", "DataArray"):
        return _dataset(data.to_dataset(name=data.name or "voltage"))
    if is_a(data, "xarray", "Dataset"):
        return _dataset(data)
    if not is_a(data, "pandas", "DataFrame"):
        kinds = "the name of a file, a pandas DataFrame, or an xarray Dataset or DataArray"
        raise TypeError(f"path must be {kinds}, got a {type(data).__name__}")
    levels = [data.index.get_level_values(i) for i in range(data.index.nlevels)]
    # An index of integers that has no name only counts the rows, and the same goes for columns.
    columns = [(x.name or "", x) for x in levels if x.name or x.dtype.kind == "f"]
    counted = data.columns.name is None and [*data.columns] == [*range(data.shape[1])]
    columns += [("" if counted else name, values) for name, values in data.items()]
    names = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x, _ in columns]
    return _columns(names, [np.asarray(values) for _, values in columns])


def _dataset(data: Any) -> list[Column]:
    """A row for each point of the variables' grid."""
    if not data.data_vars:
        raise ValueError("holds no variables")
    grid = max((x.sizes for x in data.data_vars.values()), key=lambda x: math.prod(x.values()))
    require_memory(tuple(grid.values()), 8 * len(data.variables) + 40, "select a part of it")
    variables = {x: data.variables[x] for x in [*data.coords, *data.data_vars]}
    # QCoDeS stores points off a grid by their places on it, as the CF conventions have it.
    for name in [x for x, variable in variables.items() if "compress" in variable.attrs]:
        axes = (points := variables.pop(name)).attrs["compress"].split()
        places = np.unravel_index(points.values, [data.sizes[x] for x in axes])
        for axis, place in zip(axes, places, strict=True):
            variables[axis] = variables[axis][points.copy(data=place)]
    # These only number the points, or repeat other coordinates.
    for name in [x for x in grid if x == "index" or getattr(data.indexes.get(x), "nlevels", 1) > 1]:
        variables.pop(name, None)
    names = [f"{k} ({x.attrs.get('units', '')})".removesuffix(" ()") for k, x in variables.items()]
    # A variable that is off the grid keeps its name and place, but has no values.
    spread = (x.set_dims(dict(grid)) if {*x.dims} <= {*grid} else None for x in variables.values())
    found = _columns(names, [np.empty(0) if x is None else x.values for x in spread])
    for column, x in zip(found, variables.values(), strict=True):
        column.labels += tuple(filter(None, [str(x.attrs.get("long_name", ""))]))
    return found


def _spyview(header: re.Match[bytes]) -> list[Column]:
    """A row for each point of a matrix, with those of its three axes that have several points."""
    name, *axes = "".join(x for lines in batches(header[1]) for x in lines).split(",")
    *shape, size = map(int, header.groups()[1:])
    if len(axes) != 9 or len(header.string) - header.end() < size * math.prod(shape):
        raise ValueError("is a Spyview matrix that is cut short, or does not name three axes")
    require_memory(tuple(shape), 80, "select a part of it")
    ends = zip(axes[1::3], axes[2::3], shape, strict=True)
    grids = np.meshgrid(*(np.linspace(float(a), float(b), n) for a, b, n in ends), indexing="ij")
    values = np.frombuffer(header.string, f"<f{size}", grids[0].size, header.end())
    kept = [i for i in range(3) if shape[i] > 1]
    return _columns([*(axes[3 * i] for i in kept), name], [*(grids[i] for i in kept), values])


def _columns(names: list[str], arrays: list[Any]) -> list[Column]:
    """Copies of arrays as columns. Any that are not real numbers are read as a file's cells."""
    found = headings([names], len(names))
    for column, values in zip(found, arrays, strict=True):
        if values.dtype.kind in "iuf":
            column.values = np.where(np.isfinite(values), values, np.nan).astype(float).ravel()
            column.numeric = not np.isnan(column.values).all()
        else:
            cells, texts = Cells(), [re.sub("<NA>|\0", "", str(x)) for x in values.ravel()]
            cells.add(texts, range(1, len(texts) + 1))
            cells.fill(column)
    return found
