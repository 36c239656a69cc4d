"""Files with a structure of their own, which are reduced to lines of text and a header."""

from __future__ import annotations

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from ._text import batches, narrowed, numbers_in

MAX_BYTES = 500_000_000
# A formula that no spreadsheet program has computed yet, which would be read as an empty cell.
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_END_OF_HEADER = "***End_of_Header***"


class Source(NamedTuple):
    """A file's text, and what its format says about it."""

    content: bytes
    separator: str | None = None
    header: list[list[str]] | None = None  # the cells of its lines, from the top
    decimal_comma: bool = False


def source(content: bytes, sheet: str | None) -> Source:
    """The text in a file, whose format is told by its content and not by its name."""
    if content.startswith(b"PK\3\4"):
        return _workbook(content, sheet)
    content = narrowed(content)
    lines = itertools.chain.from_iterable(batches(content))
    if b"LabVIEW Measurement" in content[:40] and _END_OF_HEADER.encode() in content:
        mark = re.search(rb"[\r\n]Separator([\t,;])", content)
        return _labview(lines, mark[1].decode() if mark else "\t")
    return Source(content, header=_qtlab_header(lines))


def _qtlab_header(lines: Iterator[str]) -> list[list[str]] | None:
    """The names in comments that start with ``# Column 1:``, which QTLab and qkit write."""
    columns: dict[int, dict[str, str]] = {}
    fields: dict[str, str] = {}
    for line in itertools.takewhile(lambda x: not re.match(r"\W*\d+\W+\d", x) or "#" in x, lines):
        if match := re.match(r"\s*#\s*column (\d{1,4})\s*:(.*)", line, re.I):
            fields = columns.setdefault(int(match[1]), {"name": match[2].strip(" \t,;")})
        elif match := re.match(r"\s*#\s*(name|unit)s?\s*:(.*)", line, re.I):
            fields[match[1].lower()] = match[2].strip(" \t,;")
    if len(columns) < 2 or sorted(columns) != list(range(1, len(columns) + 1)):
        return None
    ordered = [columns[i] for i in sorted(columns)]
    return [[f"{x['name']} ({x['unit']})" if x.get("unit") else x["name"] for x in ordered]]


def _labview(lines: Iterator[str], separator: str) -> Source:
    """A LabVIEW measurement file, with blank lines in place of all its headers."""
    kept, header = io.BytesIO(), None
    fields: dict[str, list[str]] = {}
    inside = True
    for number, line in enumerate(lines, 1):
        key = line.partition(separator)[0].strip()
        if key in {"Channels", "***Start_Special***"}:
            inside = True
        if inside or key == "X_Value":
            fields[key] = [cell.strip(' "') for cell in line.split(separator)]
        if key == "X_Value":
            this = [_labview_names(fields)]
            if header and this != header:
                raise ValueError(
                    f"line {number} starts a segment of other channels or units; "
                    "save each kind of segment in a file of its own"
                )
            header = this
        # Only some rows have a comment, which is the last cell.
        width = len(header[0]) if header else None
        row = "" if inside or key == "X_Value" else line
        kept.write(f"{separator.join(row.split(separator)[:width])}\n".encode())
        if key == _END_OF_HEADER or (key == "***End_Special***" and header):
            inside = False
    comma = fields.get("Decimal_Separator", ["", "."])[1:2] == [","]
    return Source(kept.getvalue(), separator, header, comma)


def _labview_names(fields: dict[str, list[str]]) -> list[str]:
    """The channels' names with their units. A unit of x is in the column of its channel."""
    names = [x for x in fields["X_Value"] if x and x != "Comment"]
    y_units, x_units, x_kinds = (
        [*fields.get(key, []), *[""] * (len(names) + 1)]
        for key in ("Y_Unit_Label", "X_Unit_Label", "X_Dimension")
    )
    found = []
    for i, name in enumerate(names):
        unit = y_units[i]
        if name == "X_Value":
            name, unit = x_kinds[i + 1] or name, x_units[i + 1]
        found.append(f"{name} ({unit})" if unit else name)
    return found


def _workbook(content: bytes, sheet: str | None) -> Source:
    """The rows of a worksheet, as lines with tabs between the cells."""
    try:
        members = (archive := zipfile.ZipFile(io.BytesIO(content))).infolist()
    except zipfile.BadZipFile:
        raise ValueError("is a damaged workbook or archive; save it again") from None
    if not any(member.filename.startswith("xl/workbook.xml") for member in members):
        raise ValueError("is not a text file; unpack it, or save it as CSV or .xlsx")
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise ValueError(f"unpacks to more than {MAX_BYTES // 10**6} MB; save it as CSV")
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            'reading .xlsx needs openpyxl; install with: pip install "jdiode[lab]"'
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            pages: dict[str, Any] = {
                x.title: x for x in book.worksheets if sheet in {None, x.title}
            }
            for page in pages.values():
                page.reset_dimensions()  # which some programs state wrongly
            sheets = {title: [*map(_line, page.values)] for title, page in pages.items()}
    except (KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
        raise ValueError(f"is a damaged workbook ({error}); save it again") from None
    rows = {x: sum(numbers_in(y.split("\t")) >= 2 for y in sheets[x][:1000]) for x in sheets}
    filled = [title for title, count in rows.items() if count >= 2]
    if len(filled) > 1 or not sheets:
        titles = ", ".join(map(repr, filled or book.sheetnames))
        raise ValueError(f"has the sheets {titles}; choose one with sheet=")
    lines = sheets[title := (filled or list(sheets))[0]]
    if cell := _UNCOMPUTED.search(archive.read(pages[title]._worksheet_path)):
        raise ValueError(
            f"has a formula without a value in cell {cell[1].decode()}; open the workbook in a "
            "spreadsheet program and save it again"
        )
    tabs = max((line.count("\t") for line in lines), default=0)
    return Source("\n".join(x and x + "\t" * (tabs - x.count("\t")) for x in lines).encode(), "\t")


def _line(row: tuple[object, ...]) -> str:
    cells = ("" if x is None else " ".join(str(x).replace('"', "").split()) for x in row)
    return "\t".join(cells).rstrip("\t")
