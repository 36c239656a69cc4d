"""The table of numbers in a file, as instruments, scripts and spreadsheets write it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass

from .._arguments import Floats
from .._results import warn
from ._formats import MAX_BYTES, source
from ._headings import unescaped, words_of
from ._rows import rows_of
from ._text import numbers

FileName = str | os.PathLike[str]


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
    _blocks: tuple[tuple[int, list[str]], ...]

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


@contextlib.contextmanager
def about(path: FileName) -> Iterator[None]:
    """Put the file's name before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)} {error}") from None


def read_table(path: FileName, *, sheet: str | None = None) -> Table:
    """Read the columns of numbers in a text file or an .xlsx workbook, with their names and units.

    The encoding, the separator, the decimal mark and the header are recognised, also in the files
    of QCoDeS, QTLab, LabVIEW and Origin. A missing number is NaN. A line that holds numbers but is
    not taken for a row gets a ``RuntimeWarning``.

    Parameters
    ----------
    path
        The file, of at most 500 MB. A workbook needs ``pip install "jdiode[lab]"``.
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
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, got a {type(path).__name__}")
    if not isinstance(sheet, str | None):
        raise TypeError(f"sheet must be the name of a worksheet, got {sheet!r}")
    with open(os.path.expanduser(path), "rb") as file:
        too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
        content = b"" if too_large else file.read(MAX_BYTES + 1)
    with about(path):
        if too_large or len(content) > MAX_BYTES:
            raise ValueError(f"is larger than {MAX_BYTES // 10**6} MB; split it")
        text = source(content, sheet)
        rows = rows_of(text)
    values: list[Floats | str] = []
    for cells in rows.columns.values():
        try:
            values.append(numbers(cells, rows.lines, text.decimal_comma))
        except ValueError as error:
            values.append(str(error))
    if rows.skipped:
        first, more = rows.skipped[0], len(rows.skipped) - 1
        warn(
            f"{os.fspath(path)}: line {first}, {text.lines[first - 1].strip()[:60]!r}, was not "
            f"taken for a row of the table{f', and nor were {more} more' if more else ''}; "
            "start such a line with # to pass over it in silence",
            RuntimeWarning,
        )
    names, units, labels = zip(*(rows.headings[i] for i in rows.columns), strict=True)
    blocks = tuple((block.start, block.title) for block in rows.blocks)
    return Table(names, units, labels, tuple(rows.columns), tuple(values), blocks)
