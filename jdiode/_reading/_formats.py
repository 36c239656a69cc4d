"""All that is not plain text: workbooks and LabVIEW's files become text, and arrays columns."""

from __future__ import annotations

import io
import json
import math
import re
import warnings
import zipfile
from typing import Any

import numpy as np

from .._memory import require_memory
from .._quantities import is_a
from ._headings import Column, headings
from ._text import Cells, batches, numbers_in
from ._units import with_unit

MAX_BYTES = 500_000_000
# A formula that no spreadsheet program has computed yet, which would be read as an empty cell.
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\1": "scipy", b"CDF\2": "scipy"}
# The names and the ends of three axes; then their sizes, and the bytes in a number.
_SPYVIEW = re.compile(rb"Units,([^\n]*)\n\s*(\d+) +(\d+) +(\d+) +([48]) *\r?\n")


def unpacked(data: Any, sheet: str | None) -> list[Column] | bytes:
    """The columns of arrays, or else the plain text in a file, whose bytes tell its format."""
    if not isinstance(data, bytes):
        return _frame(data) if is_a(data, "pandas", "DataFrame") else _dataset(data)
    if match := _SPYVIEW.match(data):
        return _spyview(match)
    if engine := _ENGINES.get(data[:4]):
        import xarray

        __import__(engine)
        try:
            with xarray.open_dataset(io.BytesIO(data), engine=engine, decode_times=False) as stored:
                return _dataset(stored)
        except (OSError, KeyError, IndexError, TypeError, RuntimeError, ValueError) as error:
            raise ValueError(f"cannot be read as netCDF: {error}") from None
    if data.startswith(b"PK\3\4"):
        data = _workbook(data, sheet)
    elif not (encoding := json.detect_encoding(data)).startswith("utf-8"):
        data = data.decode(encoding, "replace").encode()
    if b"\0" in (data := data.rstrip(b"\0\x1a")):
        raise ValueError("is not a text file; unpack it, or save it as CSV or .xlsx")
    is_labview = b"LabVIEW Measurement" in data[:40] and b"***End_of_Header***" in data
    return _labview(data) if is_labview else data


def _labview(content: bytes) -> bytes:
    """A LabVIEW measurement file, with one line of headings and blank lines for its headers."""
    mark = re.search(rb"[\r\n]Separator([\t,;])", content)
    separator = mark[1].decode() if mark else "\t"
    decimal = "," if separator != "," and re.search(rb"Decimal_Separator\W+,", content) else "."
    kept, fields, names, inside = io.BytesIO(), dict[str, list[str]](), list[str](), True
    for number, line in enumerate((x for batch in batches(content) for x in batch), 1):
        cells = line.split(separator)
        inside |= (key := cells[0].strip()) in {"Channels", "***Start_Special***"}
        if inside or key == "X_Value":
            fields[key], cells = [cell.strip(' "') for cell in cells], []
        if key == "X_Value" and not names:
            cells = names = _labview_names(fields)
        elif key == "X_Value" and names != _labview_names(fields):
            change = f"line {number} starts a segment of other channels or units"
            raise ValueError(f"{change}; save each kind of segment in a file of its own")
        row = separator.join(cells[: len(names) or None])  # without the comment that some rows have
        kept.write(f"{row.replace(decimal, '.')}\n".encode())
        inside &= not (key == "***End_of_Header***" or (key == "***End_Special***" and names))
    return kept.getvalue()


def _labview_names(fields: dict[str, list[str]]) -> list[str]:
    """The channels' names with their units. A unit of x is in the column of its channel."""
    keys = "Y_Unit_Label", "X_Unit_Label", "X_Dimension"
    y_units, x_units, x_kinds = (dict(enumerate(fields.get(key, []))) for key in keys)
    names = dict(enumerate(x for x in fields["X_Value"] if x and x != "Comment"))
    for i in [i for i in names if names[i] == "X_Value"]:
        names[i], y_units[i] = x_kinds.get(i + 1) or names[i], x_units.get(i + 1, "")
    return [with_unit(name, y_units.get(i)) for i, name in names.items()]


def _workbook(content: bytes, sheet: str | None) -> bytes:
    """The rows of a worksheet, as lines with tabs between the cells. Other archives are kept."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "xl/workbook.xml" not in archive.namelist():
            return content
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise MemoryError(f"it unpacks to more than {MAX_BYTES // 10**6} MB")
        import openpyxl

        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {x.title: _lines(x) for x in book.worksheets if sheet in {None, x.title}}
    except (KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
        raise ValueError(f"is a damaged workbook ({error}); save it again") from None
    rows = {x: sum(numbers_in(y.split("\t")) >= 2 for y in sheets[x][:1000]) for x in sheets}
    filled = [title for title, count in rows.items() if count >= 2]
    if len(filled) > 1 or not sheets:
        titles = ", ".join(map(repr, filled or book.sheetnames))
        raise ValueError(f"has the sheets {titles}; choose one with sheet=")
    title = (filled or list(sheets))[0]
    if cell := _UNCOMPUTED.search(archive.read(book[title]._worksheet_path)):
        remedy = "open the workbook in a spreadsheet program and save it again"
        raise ValueError(f"has a formula without a value in cell {cell[1].decode()}; {remedy}")
    return "\n".join(sheets[title]).encode()


def _lines(page: Any) -> list[str]:
    """A worksheet's rows, each with as many cells as the longest unless it is empty."""
    page.reset_dimensions()  # which some programs state wrongly
    rows = (("" if x is None else " ".join(str(x).split()) for x in row) for row in page.values)
    lines = ["\t".join(cells).replace('"', "").rstrip("\t") for cells in rows]
    tabs = max((line.count("\t") for line in lines), default=0)
    return [x and x + "\t" * (tabs - x.count("\t")) for x in lines]


def _frame(data: Any) -> list[Column]:
    """The columns of a DataFrame, starting with its index."""
    levels = [data.index.get_level_values(i) for i in range(data.index.nlevels)]
    # An index of integers that has no name only counts the rows, and the same goes for columns.
    columns = [(x.name or "", x) for x in levels if x.name or x.dtype.kind == "f"]
    counted = data.columns.name is None and [*data.columns] == [*range(data.shape[1])]
    columns += [("" if counted else name, values) for name, values in data.items()]
    names = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x, _ in columns]
    return _columns(names, [np.asarray(values) for _, values in columns])


def _dataset(data: Any) -> list[Column]:
    """A row for each point of an xarray object's grid, starting with its coordinates."""
    if is_a(data, "xarray", "DataArray"):
        data = data.to_dataset(name=data.name or "voltage")
    if not is_a(data, "xarray", "Dataset"):
        kinds = "the name of a file, a pandas DataFrame, or an xarray Dataset or DataArray"
        raise TypeError(f"path must be {kinds}, got a {type(data).__name__}")
    sizes = [dict(x.sizes) for x in data.data_vars.values()]
    grid = max(sizes, key=lambda x: math.prod(x.values()), default={})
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
    names = [with_unit(name, x.attrs.get("units")) for name, x in variables.items()]
    # A variable that is off the grid keeps its name and place, but has no values.
    spread = (x.set_dims(grid) if {*x.dims} <= {*grid} else None for x in variables.values())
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
