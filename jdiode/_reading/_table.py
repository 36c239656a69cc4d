"""The table of numbers in a file, as instruments, scripts and spreadsheets write it."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import Floats
from .._memory import TooLargeError, available_memory
from .._results import warn
from ._formats import MAX_BYTES, unpacked
from ._headings import Column, words_of
from ._text import Blocks, columns_in
from ._units import unescaped

Remark = Callable[[str], None]  # warns about the file that is being read
# Reading takes up to so many times a text file's size in memory.
_MEMORY = 5


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """The columns of numbers in a file, as `read_table` returns them.

    ``table[name]`` is one column, in the file's own unit. A column is also found by its whole
    heading, or by its place in the file, from ``"1"``.

    Attributes
    ----------
    names
        Each column's name without its unit, or its place in the file if it has none.
    units
        Each column's unit as it is written, with ``u`` for micro; empty where none is stated.

    Examples
    --------
    >>> np.savetxt("ic.csv", [[0, 1.5], [0.1, 1.25]], delimiter=",", header="B (mT),Ic (uA)")
    >>> table = jd.read_table("ic.csv")
    >>> print(table["B"], table["Ic (uA)"], table["2"])
    [0.  0.1] [1.5  1.25] [1.5  1.25]
    """

    names: tuple[str, ...]
    units: tuple[str, ...]
    _columns: list[Column]
    _others: list[Column]  # such as those with words
    _blocks: Blocks

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The pickles of earlier releases hold the columns' fields apart, and a fault as the values.
        fields = (state.get(x, ()) for x in ("names", "units", "_labels", "_places", "_values"))
        old = [*map(Column, *fields)]
        for x in (x for x in old if isinstance(x.values, str)):
            x.fault, x.values = str(x.values), np.empty(0)
        vars(self).update({"_columns": old, "_others": []} | state)

    def __getitem__(self, name: str) -> Floats:
        try:
            index = index_of(self, name)
        except ValueError as error:
            raise KeyError(f"the table {error}; give a name or '1', '2', …") from None
        return column(self, index).copy()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(matching(self._columns, name))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __repr__(self) -> str:
        return f"Table({max(x.values.size for x in self._columns)} rows of {listed(self)})"


def column(table: Table, index: int) -> Floats:
    """The numbers in a column."""
    return table._columns[index].numbers()


def matching(columns: list[Column], name: str) -> list[Column]:
    """The columns of this name, heading or place; failing those, in any case and punctuation."""
    name, names = unescaped(name), [(x, y) for x in columns for y in (x.name, *x.labels)]
    loose = "".join(words_of(name)).lower()
    found = [x for x in columns if name == str(x.place + 1)] or [x for x, y in names if y == name]
    found = found or [x for x, y in names if loose and loose == "".join(words_of(y)).lower()]
    return [*dict.fromkeys(found)]


def index_of(table: Table, name: str) -> int:
    """The one column that is `matching`."""
    found = matching(table._columns, name) if isinstance(name, str) else []
    if len(found) != 1:
        count = "several columns" if found else "no column"
        raise ValueError(f"has {count} named {name!r} among {listed(table)}")
    return table._columns.index(found[0])


def described(table: Table, index: int) -> str:
    """A column's place, name and unit."""
    return str(table._columns[index])


def listed(table: Table) -> str:
    """The first dozen columns."""
    return ", ".join([*map(str, table._columns[:12])] + ["…"] * (len(table.names) > 12))


def name_of(path: object) -> str:
    """What a message calls the file or the object that is read."""
    return os.fspath(path) if isinstance(path, str | os.PathLike) else f"the {type(path).__name__}"


@contextlib.contextmanager
def about(path: object) -> Iterator[Remark]:
    """Put the file's name before each error's message, all of which are worded to follow it."""
    try:
        yield lambda remark: warn(f"{name_of(path)}: {remark}", RuntimeWarning)
    except ImportError as error:
        remedy = 'install with: pip install "jdiode[lab]"'
        raise ImportError(f"reading {name_of(path)} needs {error.name}; {remedy}") from None
    except MemoryError as error:
        remedy = f" ({error}); split it" if str(error) else "; split it"
        raise TooLargeError(f"{name_of(path)} is too large for memory{remedy}") from None
    except ValueError as error:
        raise ValueError(f"{name_of(path)} {error}") from None


def read_table(path: Any, *, sheet: str | None = None) -> Table:
    """Read the columns of numbers in a file, a DataFrame or an xarray, with their names and units.

    The encoding, the separator, the decimal mark and the header are recognised, also in the files
    of QCoDeS, QTLab, LabVIEW and Origin. A missing number is NaN. A line that holds numbers but is
    not taken for a row gets a ``RuntimeWarning``.

    Parameters
    ----------
    path
        A file of at most 500 MB: text, an .xlsx workbook, netCDF or a Spyview .mtx. Or a pandas
        DataFrame, or an xarray Dataset or DataArray. A grid gives a row for each of its points.
        Workbooks and netCDF need ``pip install "jdiode[lab]"``.
    sheet
        The name of a worksheet, where several hold numbers.

    Returns
    -------
    Table

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pattern.csv").write_text("B (mT);Ic (uA)\\n0;1,5\\n0,1;1,25\\n")
    >>> table = jd.read_table("pattern.csv")
    >>> table.names, table.units, table["Ic"].tolist()
    (('B', 'Ic'), ('mT', 'uA'), [1.5, 1.25])
    """
    if not isinstance(sheet, str | None):
        raise TypeError(f"sheet must be the name of a worksheet, got {sheet!r}")
    with about(path) as remark:
        content = _content(path) if isinstance(path, str | os.PathLike) else None
        if sheet is not None and not (content or b"").startswith(b"PK"):
            raise ValueError("is not an .xlsx workbook, so sheet= has no meaning")
        data = unpacked(path if content is None else content, sheet)
        found, blocks, skipped = (data, {0: []}, {}) if isinstance(data, list) else columns_in(data)
        if len(numeric := [x for x in found if x.numeric]) < 2:
            raise ValueError("has no two columns of numbers, bias and voltage")
    if skipped:
        first, more = min(skipped), f", and nor were {len(skipped) - 1} more" * (len(skipped) > 1)
        remark(
            f"line {first}, {skipped[first].strip()[:60]!r}, was not taken for a row of the table"
            f"{more}; start such a line with # to pass over it in silence"
        )
    names, units = zip(*((x.name, x.unit) for x in numeric), strict=True)
    return Table(names, units, numeric, [x for x in found if not x.numeric], blocks)


def _content(path: str | os.PathLike[str]) -> bytes:
    """The bytes in a file or a pipe, unless reading them would take too much memory."""
    with open(os.path.expanduser(path), "rb") as file, io.BytesIO() as content:
        size, available = os.fstat(file.fileno()).st_size, available_memory()
        while (size := max(size, content.tell())) <= min(MAX_BYTES, available // _MEMORY):
            if not content.write(file.read(1 << 16)):
                return content.getvalue()
    if size > MAX_BYTES:
        raise ValueError(f"is larger than {MAX_BYTES // 10**6} MB; split it")
    raise MemoryError(f"it needs {_MEMORY * size // 10**6} MB, and {available // 10**6} are free")
