"""From bytes to lines, from a line to cells, and from the cells of a column to its numbers."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ._headings import DIRECTION, NUMBER, Column, differing
from ._units import plain

MISSING = re.compile(
    r"|[+-]?(nan|inf(inity)?)|#?n/?a|#(div/0|num|value|ref)!|-+|–|—|null|none", re.I
)
COMMENT = re.compile(r"\s*(#(?!N/A|(?:DIV/0|NUM|VALUE|REF)!)|%|!|//)+")
_LINE_END = re.compile(rb"\r*\n|\r|\Z")
# Lines and cells take ten times more memory than their text, so they are made in so many batches.
_BATCHES = 64
# Either 1.234 with a decimal comma, or 1234.
_GROUPED = re.compile(r"\s*[+-]?[1-9]\d{0,2},\d{3}\s*")
# While a column is read, its n-th distinct text is held as n times this, which no reading reaches.
_TEXT = 2.0**1000
# A column with more texts than this, such as the time of day, is no setting and is not kept.
_TEXTS = 5000


def batches(content: bytes) -> Iterator[list[str]]:
    """The lines of a text in UTF-8 or a code page, a part of them at a time."""
    start = 0
    while start < len(content):
        end = next(_LINE_END.finditer(content, start + len(content) // _BATCHES)).end()
        try:
            text = content[start:end].decode().replace("\ufeff", "")
        except UnicodeDecodeError:
            # Digits are the same in all legacy code pages, and so is µ in the Western ones.
            text = content[start:end].decode("cp1252", "replace")
        yield text.replace("\r\r\n", "\n").splitlines()
        start = end


def cells_of(text: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, padding or a comment at its end."""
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


def numbers_in(cells: Iterable[str]) -> int:
    """How many of the cells are numbers."""
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


class Cells:
    """The cells of a column, which are turned into numbers a batch at a time."""

    def __init__(self) -> None:
        self._values, self._texts = array("d"), dict[str, float]()
        self._fault = self._first_comma = ""
        self._has_point = self._decimal_comma = False

    def add(self, cells: list[str], lines: Sequence[int]) -> None:
        """Append the cells on these lines."""
        if len(self._texts) > _TEXTS:
            return
        text, pointed = "\0".join(cells), cells
        self._has_point |= "." in text
        if "," in text:
            commas = (f"line {n} has {x!r}" for n, x in zip(lines, cells, strict=True) if "," in x)
            self._first_comma = self._first_comma or next(commas)
            self._decimal_comma |= not all(_GROUPED.fullmatch(x) for x in cells if "," in x)
            pointed = text.replace(",", ".").split("\0")
        try:
            # Python would skip an underscore between digits.
            values = [*map(self._number if "_" in text else float, pointed)]
        except ValueError:
            numbers = {cell: self._number(cell) for cell in dict.fromkeys(pointed)}
            values = [*map(numbers.__getitem__, pointed)]
        self._values.fromlist(values)
        if self._texts and not self._fault:
            i = values.index(_TEXT)
            self._fault = f"line {lines[i]} has {cells[i].strip()!r} where a number should be"

    def _number(self, cell: str) -> float:
        cell = plain(cell)
        if NUMBER.fullmatch(cell):
            return float(cell.lower().replace("d", "e"))
        if MISSING.fullmatch(cell):
            return np.nan
        return self._texts.setdefault(cell, _TEXT * (len(self._texts) + 1))

    def fill(self, column: Column) -> Column:
        """Give a column these values. A text is the number in it, or else which text it is."""
        values, texts = np.frombuffer(self._values), [*self._texts]
        values[np.isinf(values)] = np.nan
        worded, count = values >= _TEXT, np.count_nonzero(values < _TEXT)
        column.numeric, column.fault = bool(count >= max(1, worded.sum())), self._fault
        if self._first_comma and not self._fault and (self._has_point or not self._decimal_comma):
            remedy = "whose comma may mark decimals or thousands; save the file with decimal points"
            column.fault = f"{self._first_comma}, {remedy} only"
        elif len(texts) <= _TEXTS and not (texts and all(map(DIRECTION.fullmatch, texts))):
            meant = np.full(len(texts), np.nan) if count else np.arange(float(len(texts)))
            for inside in [] if column.numeric else differing([[x] for x in texts])[-1:]:
                column.unit, meant = inside.unit or column.unit, inside.values
            values[worded] = meant.take((values[worded] / _TEXT).astype(int) - 1, mode="clip")
            column.values = values
        return column
