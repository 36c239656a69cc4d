"""Tables and pictures, written so that a failed run leaves existing files as they were."""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from .._device._results import InSI
from .._results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Table = dict[str, Any]  # columns that broadcast together
Drawing = Callable[["Axes"], object]

_ROWS_AT_ONCE = 10_000  # bounds the memory that the text takes
_DPI = 150
# Below the least no text can be drawn, and at the greatest a picture takes 800 MB to draw.
DPI_RANGE = 20, 2400
_SI_COLUMNS = {"j_dc": "i_dc_A", "voltage": "voltage_V", "error": "error_V"}
_SI_COLUMNS |= {x: f"{x}_A" for x in ("plus", "minus", "lower", "upper", "width", "ohmic")}


def fields(result: Result) -> Table:
    """A result's fields as columns, headed with their units if these are SI."""
    names = _SI_COLUMNS if isinstance(result, InSI) else {}
    pairs = ((field.name, getattr(result, field.name)) for field in dataclasses.fields(result))
    return {names.get(name, name): value for name, value in pairs if value is not None}


def result_in(table: Table, kind: type[Result]) -> Any:
    """The result of this kind whose `fields` are among the table's columns."""
    names = _SI_COLUMNS if issubclass(kind, InSI) else {}
    return kind(*(table[names.get(x.name, x.name)] for x in dataclasses.fields(kind)))


def write_row(stream: TextIO, *cells: str | float) -> None:
    """One line of CSV. Text may come from a file, and stays text in a spreadsheet.

    A spreadsheet takes a cell that starts with one of ``=+-@`` for a formula, unless an apostrophe
    comes first. It may also start a new cell at a semicolon, a tab or the end of a line.
    """

    def as_text(cell: str) -> str:
        return re.sub(r'(^|;)(?=[ "]*[-=+@])', r"\1'", " ".join(cell.split()))

    row = [as_text(x) if isinstance(x, str) else x for x in cells]
    csv.writer(stream, lineterminator="\n").writerow(row)


def write_table(table: Table, stream: TextIO) -> None:
    """CSV with a header. Floats have the digits that read back exactly; booleans are 0 or 1."""
    columns = np.broadcast_arrays(*table.values())
    write_row(stream, *table)
    for start in range(0, columns[0].size, _ROWS_AT_ONCE):
        # Adding 0 turns booleans into integers and -0.0 into 0.0.
        block = [(column.flat[start : start + _ROWS_AT_ONCE] + 0).tolist() for column in columns]
        stream.writelines(",".join(map(repr, row)) + "\n" for row in zip(*block, strict=True))


def check_writable(option: str, path: Path) -> None:
    """Refuse a path that could not be written, before anything is computed."""
    try:
        if path.is_dir():
            raise ValueError(f"{option} {path} is a directory; name a file")
        if path.exists() and not os.access(path, os.W_OK):
            raise ValueError(f"{option} {path} cannot be written: Permission denied")
        if not _is_stream(path):
            tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()
    except OSError as error:
        raise ValueError(f"{option} {path} cannot be written: {error.strerror}") from None


def picture_formats() -> set[str]:
    """The suffixes of the pictures that can be written without LaTeX."""
    from matplotlib.backend_bases import FigureCanvasBase

    return FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}


def check_picture(path: Path) -> None:
    """Refuse a picture whose format is unknown, or that could not be written."""
    if path.suffix[1:].lower() not in picture_formats():
        raise ValueError(f"--plot {path} must end in a picture format such as .png, .pdf or .svg")
    check_writable("--plot", path)


def _is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or device, which is written to and never replaced."""
    return path.exists() and (not path.is_file() or path.parts[:2] == ("/", "dev"))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write, whose content becomes `path` only if all goes well."""
    if _is_stream(path):
        yield path
        return
    target = path.resolve()
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".jdiode-") as folder:
        draft = Path(folder, path.name)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def save_table(table: Table, path: Path | None) -> None:
    """Write the table to `path`, or to stdout, unless it has no columns."""
    if not table:
        return
    if path is None:
        write_table(table, sys.stdout)
        return
    # Appending, since -o /dev/stdout must not empty a log that stdout leads to.
    with replacing(path) as draft, draft.open("a", encoding="utf-8", newline="") as stream:
        write_table(table, stream)


def save_picture(
    draw: Drawing, path: Path, dpi: int | None = None, size: tuple[float, float] = (7, 5)
) -> None:
    """Draw on a figure that needs no display, and write it to `path`."""
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(figure.add_subplot())
    # Many journals refuse the Type 3 fonts that Matplotlib would embed.
    with replacing(path) as draft, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(draft, dpi=dpi or _DPI)
