"""The columns of data that are arrays already: pandas, xarray, netCDF and Spyview's matrices."""

from __future__ import annotations

import io
import math
import re
from typing import Any

import numpy as np

from .._memory import require_memory
from .._quantities import is_a
from ._cells import Column, Found
from ._headings import Heading, headings
from ._text import batches

_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\1": "scipy", b"CDF\2": "scipy"}
# The names and the ends of three axes; then their sizes, and the bytes in a number.
_SPYVIEW = re.compile(rb"Units,([^\n]*)\n\s*(\d+) +(\d+) +(\d+) +([48]) *\r?\n")


def binary_columns(content: bytes) -> list[Found] | None:
    """The columns of a netCDF file or a Spyview matrix; None for any other file."""
    if match := _SPYVIEW.match(content):
        return _spyview(match)
    if not (engine := _ENGINES.get(content[:4])):
        return None
    try:
        import xarray

        __import__(engine)
        with xarray.open_dataset(io.BytesIO(content), engine=engine, decode_cf=False) as stored:
            return _dataset(xarray.decode_cf(stored, decode_times=False, decode_timedelta=False))
    except ImportError:
        raise ImportError(
            'reading netCDF needs xarray and h5netcdf; install with: pip install "jdiode[lab]"'
        ) from None
    except (OSError, KeyError, IndexError, TypeError, RuntimeError, ValueError) as error:
        raise ValueError(f"cannot be read as netCDF: {error}") from None


def object_columns(data: Any) -> list[Found]:
    """The columns of a pandas or xarray object, starting with its index or its coordinates."""
    if is_a(data, "xarray", "DataArray"):
        return _dataset(data.to_dataset(name=data.name or "voltage"))
    if is_a(data, "xarray", "Dataset"):
        return _dataset(data)
    if not is_a(data, "pandas", "DataFrame"):
        raise TypeError(
            "path must be the name of a file, a pandas DataFrame, or an xarray Dataset or "
            f"DataArray, got a {type(data).__name__}"
        )
    levels = [data.index.get_level_values(i) for i in range(data.index.nlevels)]
    # An index of integers that has no name only counts the rows, and the same goes for columns.
    columns = [(x.name or "", x) for x in levels if x.name or x.dtype.kind == "f"]
    counted = data.columns.name is None and [*data.columns] == [*range(data.shape[1])]
    columns += [("" if counted else name, values) for name, values in data.items()]
    names = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x, _ in columns]
    named = headings([names], len(names))
    return [_column(x, np.asarray(values)) for x, (_, values) in zip(named, columns, strict=True)]


def _dataset(data: Any) -> list[Found]:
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
    found = []
    for name, x in variables.items():
        # These only number the points, or repeat other coordinates.
        if name in grid and (name == "index" or getattr(data.indexes.get(name), "nlevels", 1) > 1):
            continue
        unit, label = (str(x.attrs.get(key, "")) for key in ("units", "long_name"))
        (named,) = headings([[f"{name} ({unit})" if unit else str(name)]], 1)
        named = named._replace(labels=(*named.labels, *filter(None, [label])))
        if {*x.dims} <= {*grid}:
            found.append(_column(named, x.set_dims(dict(grid)).transpose(*grid).values))
        else:
            found.append(Found(named, np.empty(0), numeric=False))
    return found


def _spyview(header: re.Match[bytes]) -> list[Found]:
    """A row for each point of a matrix, with those of its three axes that have several points."""
    name, *axes = "".join(x for lines in batches(header[1]) for x in lines).split(",")
    *shape, size = map(int, header.groups()[1:])
    if len(axes) != 9 or len(header.string) - header.end() < size * math.prod(shape):
        raise ValueError("is a Spyview matrix that is cut short, or does not name three axes")
    require_memory(tuple(shape), 80, "select a part of it")
    ends = zip(axes[1::3], axes[2::3], shape, strict=True)
    grids = np.meshgrid(*(np.linspace(float(a), float(b), n) for a, b, n in ends), indexing="ij")
    columns = [(x, grid) for x, grid, n in zip(axes[::3], grids, shape, strict=True) if n > 1]
    columns.append((name, np.frombuffer(header.string, f"<f{size}", grids[0].size, header.end())))
    named = headings([[x for x, _ in columns]], len(columns))
    return [_column(x, values) for x, (_, values) in zip(named, columns, strict=True)]


def _column(named: Heading, values: Any) -> Found:
    """A copy of an array as a column. Any that are not real numbers are read as a file's cells."""
    if values.dtype.kind in "iuf":
        values = np.where(np.isfinite(values), values, np.nan).astype(float, copy=False).ravel()
        return Found(named, values, numeric=not np.isnan(values).all())
    column = Column()
    cells = [str(x).replace("<NA>", "").replace("\0", "") for x in values.ravel()]
    column.add(cells, range(1, len(cells) + 1))
    return column.finished(named)
