"""From bytes to lines, from a line to cells, and from cells to numbers.

An error's message here, and in all of the reader, is worded to follow the name of the file.
"""

from __future__ import annotations

import codecs
import csv
import math
import re
from collections.abc import Sequence

import numpy as np

from .._arguments import Floats
from ._units import plain

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.I)
MISSING = re.compile(
    r"|[+-]?(nan|inf(inity)?)|#?n/?a|#(div/0|num|value|ref)!|-+|–|—|null|none", re.I
)
COMMENT = re.compile(r"\s*(#(?!N/A|(?:DIV/0|NUM|VALUE|REF)!)|%|!|//)+")
# Either 1.234 with a decimal comma, or 1234.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SEPARATORS = (";", "\t", ",", "|", " ")


def decoded(content: bytes) -> str:
    """The text in a file, whichever common encoding it has."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    # In UTF-16 without a mark, every other byte of a number is zero.
    for half, encoding in (content[1::2], "utf-16-le"), (content[::2], "utf-16-be"):
        if half.count(0) > 0.8 * len(half):
            return content.decode(encoding, "replace")
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content:
        raise ValueError("is not a text file; unpack it, or save it as CSV or .xlsx")
    try:
        return content.decode("utf-8").replace("\ufeff", "")
    except UnicodeDecodeError:
        # Digits are the same in all legacy code pages, and so is µ in the Western ones.
        return content.decode("cp1252", "replace")


def cells_of(text: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, padding or a comment at its end."""
    if not text.isascii():
        text = re.sub(r"–(?=[\d.])", "-", text)
    if separator == " ":
        text = " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    cells = [plain(cell).strip("'\"\u200b ") for cell in cells]
    for i, cell in enumerate(cells):
        before, mark, _ = cell.partition("#")
        if mark and i and not MISSING.fullmatch(cell):
            return [*cells[:i], before.strip()] if before else cells[:i]
    return cells


def heading_cells(text: str, separator: str) -> list[str]:
    """The cells of a line that may be a header, even if it is marked as a comment."""
    if comment := COMMENT.match(text):
        text = text[comment.end() :]
    text = text.replace("#", "no.")
    if separator != " ":
        return cells_of(text, separator)
    # Between spaces, a unit in brackets belongs to the name before it, and stays whole.
    if re.fullmatch(r"(\s*[(\[][^()\[\]]*[)\]])+\s*", text):
        return re.findall(r"[(\[].*?[)\]]", plain(text))
    text = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda unit: unit[0].replace(" ", "\x7f"), text)
    text = re.sub(r"(?<=\w)\s+(?=[(\[])", "\x7f", text.replace(",", " "))
    return [cell.replace("\x7f", " ") for cell in cells_of(text, " ")]


def numbers_in(cells: list[str]) -> int:
    """How many of the cells are numbers."""
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def separator_of(sample: list[str]) -> str:
    """The mark that best cuts these lines into numbers."""

    def fit(separator: str) -> float:
        rows = (cells_of(text[:2000], separator) for text in sample)
        shares = (n / sum(map(bool, cells)) for cells in rows if (n := numbers_in(cells)) >= 2)
        # Spaces cut whatever tabs do, and a preamble's sentences too.
        return sum(x * x for x in shares) * (0.8 if separator == " " else 1)

    return max(_SEPARATORS, key=fit)


def numbers(cells: list[str], lines: Sequence[int], decimal_comma: bool) -> Floats:
    """The numbers in a column, whose cells are on these `lines`. A missing one is NaN.

    With `decimal_comma` it is known that no comma groups thousands.
    """
    text = "\0".join(cells)
    if "," in text:
        commas = (cell.strip() for cell in cells if "," in cell)
        if "." in text or (not decimal_comma and all(map(_GROUPED.fullmatch, commas))):
            i = next(i for i, cell in enumerate(cells) if "," in cell)
            raise ValueError(
                f"line {lines[i]} has {cells[i]!r}, whose comma may mark decimals or thousands; "
                "save the file with decimal points only"
            )
    pointed = text.replace(",", ".").split("\0") if "," in text else cells

    def number(i: int) -> float:
        try:
            if "_" not in pointed[i]:  # which Python would skip
                return float(pointed[i])
        except ValueError:
            pass
        cell = plain(pointed[i])
        if NUMBER.fullmatch(cell):
            return float(cell.lower().replace("d", "e"))
        if MISSING.fullmatch(cell):
            return math.nan
        raise ValueError(f"line {lines[i]} has {cells[i].strip()!r} where a number should be")

    try:
        values = np.fromiter(map(float, pointed) if "_" not in text else (), float, len(cells))
    except ValueError:
        values = np.fromiter(map(number, range(len(cells))), float, len(cells))
    values[np.isinf(values)] = np.nan
    return values
