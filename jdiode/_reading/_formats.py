"""Files with a structure of their own, which are reduced to plain lines of text."""

from __future__ import annotations

import io
import itertools
import json
import re
import warnings
import zipfile
from typing import Any

from ._text import batches, numbers_in

MAX_BYTES = 500_000_000
# A formula that no spreadsheet program has computed yet, which would be read as an empty cell.
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_NO_TEXT = "is not a text file; unpack it, or save it as CSV or .xlsx"


def text_of(content: bytes, sheet: str | None) -> bytes:
    """The text in a file, whose format is told by its content, with one byte for each digit."""
    if content.startswith(b"PK\3\4"):
        return _workbook(content, sheet)
    if not (encoding := json.detect_encoding(content)).startswith("utf-8"):
        content = content.decode(encoding, "replace").encode()
    if b"\0" in (content := content.rstrip(b"\0\x1a")):
        raise ValueError(_NO_TEXT)
    is_labview = b"LabVIEW Measurement" in content[:40] and b"***End_of_Header***" in content
    return _labview(content) if is_labview else content


def qtlab_header(preamble: list[str]) -> list[str]:
    """The headings in comments that start with ``# Column 1:``, which QTLab and qkit write."""
    text = "\n".join(x.strip(" \t,;") for x in preamble)
    found = []
    for number, name, rest in re.findall(
        r"(?im)^#\s*column (\d+)\s*:(.*)((?:\n(?!#\s*column).*)*)", text
    ):
        fields = dict(re.findall(r"(?m)^#\s*([Nn]ame|[Uu]nit)s?\s*:(.*)", rest))
        fields = {key.lower(): value.strip() for key, value in fields.items()}
        if int(number) == len(found) + 1:
            found.append(
                f"{fields.get('name', name)} ({fields.get('unit', '')})".removesuffix(" ()")
            )
    return found if len(found) > 1 else []


def _labview(content: bytes) -> bytes:
    """A LabVIEW measurement file, with one line of headings, and blank lines for all its headers."""
    mark = re.search(rb"[\r\n]Separator([\t,;])", content)
    separator = mark[1].decode() if mark else "\t"
    decimal = "," if separator != "," and re.search(rb"Decimal_Separator\W+,", content) else "."
    kept, fields, names, inside = io.BytesIO(), dict[str, list[str]](), list[str](), True
    for number, line in enumerate(itertools.chain.from_iterable(batches(content)), 1):
        cells = line.split(separator)
        key = cells[0].strip()
        inside |= key in {"Channels", "***Start_Special***"}
        if inside or key == "X_Value":
            fields[key], cells = [cell.strip(' "') for cell in cells], []
        if key == "X_Value" and not names:
            cells = names = _labview_names(fields)
        elif key == "X_Value" and names != _labview_names(fields):
            change = f"line {number} starts a segment of other channels or units"
            raise ValueError(f"{change}; save each kind of segment in a file of its own")
        # Only some rows have a comment, which is the last cell.
        kept.write(
            f"{separator.join(cells[: len(names) or None])}\n".replace(decimal, ".").encode()
        )
        inside &= not (key == "***End_of_Header***" or (key == "***End_Special***" and names))
    return kept.getvalue()


def _labview_names(fields: dict[str, list[str]]) -> list[str]:
    """The channels' names with their units. A unit of x is in the column of its channel."""
    keys = "Y_Unit_Label", "X_Unit_Label", "X_Dimension"
    y_units, x_units, x_kinds = (dict(enumerate(fields.get(key, []))) for key in keys)
    found = []
    for i, name in enumerate(x for x in fields["X_Value"] if x and x != "Comment"):
        unit = x_units.get(i + 1) if name == "X_Value" else y_units.get(i)
        name = (name == "X_Value" and x_kinds.get(i + 1)) or name
        found.append(f"{name} ({unit})" if unit else name)
    return found


def _workbook(content: bytes, sheet: str | None) -> bytes:
    """The rows of a worksheet, as lines with tabs between the cells."""
    try:
        members = (archive := zipfile.ZipFile(io.BytesIO(content))).infolist()
    except zipfile.BadZipFile:
        raise ValueError("is a damaged workbook or archive; save it again") from None
    if not any(member.filename.startswith("xl/workbook.xml") for member in members):
        raise ValueError(_NO_TEXT)
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise ValueError(f"unpacks to more than {MAX_BYTES // 10**6} MB; save it as CSV")
    import openpyxl

    try:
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
