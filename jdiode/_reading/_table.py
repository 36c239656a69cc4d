"""The table of numbers in a file, as instruments, scripts and spreadsheets write it."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._arguments import Floats
from .._memory import TooLargeError, available_memory
from .._results import warn
from ._arrays import binary_columns, object_columns
from ._formats import MAX_BYTES, source
from ._headings import Heading, words_of
from ._rows import Block, rows_of
from ._units import unescaped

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
    _labels: tuple[tuple[str, ...], ...]
    _places: tuple[int, ...]
    # A column with a fault is its message, which matters only if the column is used.
    _values: tuple[Floats | str, ...]
    _blocks: tuple[Block, ...]
    # The other columns, such as those with words: each one's place, heading and any numbers in it.
    _others: tuple[tuple[int, Heading, Floats], ...] = ()

    def __getitem__(self, name: str) -> Floats:
        try:
            index = index_of(self, name)
        except ValueError as error:
            raise KeyError(f"the table {error}; give a name or '1', '2', …") from None
        return column(self, index).copy()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(matching(self, name))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __repr__(self) -> str:
        rows = max((len(x) for x in self._values if not isinstance(x, str)), default=0)
        return f"Table({rows} rows of {listed(self)})"


def column(table: Table, index: int) -> Floats:
    """The numbers in a column."""
    values = table._values[index]
    if isinstance(values, str):
        raise ValueError(values)
    return values


def heading(table: Table, index: int) -> Heading:
    """All that the header says of a column."""
    return Heading(table.names[index], table.units[index], table._labels[index])


def matching(table: Table, name: str) -> list[int]:
    """The columns of this name, heading or place; failing those, in any case and punctuation."""
    name = unescaped(name)
    known = [(x, *labels) for x, labels in zip(table.names, table._labels, strict=True)]

    def loose(text: str) -> str:
        return "".join(words_of(text)).lower()

    return (
        [i for i, place in enumerate(table._places) if name == str(place + 1)]
        or [i for i, names in enumerate(known) if name in names]
        or [i for i, names in enumerate(known) if loose(name) and loose(name) in map(loose, names)]
    )


def index_of(table: Table, name: str) -> int:
    """The one column that is `matching`."""
    found = matching(table, name) if isinstance(name, str) else []
    if len(found) != 1:
        count = "several columns" if found else "no column"
        raise ValueError(f"has {count} named {name!r} among {listed(table)}")
    return found[0]


def described(table: Table, index: int) -> str:
    """A column's place, name and unit."""
    place, name, unit = str(table._places[index] + 1), table.names[index], table.units[index]
    return " ".join([place, *[name] * (name != place), *[f"({unit})"] * bool(unit)])


def listed(table: Table) -> str:
    """The first dozen columns."""
    shown = [described(table, i) for i in range(min(len(table.names), 12))]
    return ", ".join(shown + ["…"] * (len(table.names) > 12))


def name_of(path: object) -> str:
    """What a message calls the file or the object that is read."""
    return os.fspath(path) if isinstance(path, str | os.PathLike) else f"the {type(path).__name__}"


@contextlib.contextmanager
def about(path: object) -> Iterator[None]:
    """Put the file's name before the message of a ValueError."""
    try:
        yield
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
    with about(path):
        content = _content(path) if isinstance(path, str | os.PathLike) else None
        if sheet is not None and not (content or b"").startswith(b"PK"):
            raise ValueError("is not an .xlsx workbook, so sheet= has no meaning")
        if (found := object_columns(path) if content is None else binary_columns(content)) is None:
            found, blocks, skipped = rows_of(source(content or b"", sheet))
        else:
            blocks, skipped = [(0, [])], []
        if len(numeric := {i: x for i, x in enumerate(found) if x.numeric}) < 2:
            raise ValueError("has no two columns of numbers, bias and voltage")
    if skipped:
        (first, text), more = skipped[0], len(skipped) - 1
        warn(
            f"{name_of(path)}: line {first}, {text.strip()[:60]!r}, was not "
            f"taken for a row of the table{f', and nor were {more} more' if more else ''}; "
            "start such a line with # to pass over it in silence",
            RuntimeWarning,
        )
    names, units, labels = zip(*(x.heading for x in numeric.values()), strict=True)
    values = tuple(x.fault or x.values for x in numeric.values())
    others = [(i, x.heading, x.values) for i, x in enumerate(found) if x.fault or not x.numeric]
    return Table(names, units, labels, tuple(numeric), values, tuple(blocks), tuple(others))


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
