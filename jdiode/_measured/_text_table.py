"""A table of numbers in a text file, as instruments, scripts and spreadsheets write it."""

from __future__ import annotations

import codecs
import csv
import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._units import plain

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.I)
_MISSING = re.compile(r"|[+-]?(nan|inf)|#?n/?a|-+|–|—|null|none", re.I)
# A number in any notation, but not a time of day.
_NUMERAL = re.compile(r"\W*\d[^:]*")
# Either 1.234 with a decimal comma, or 1234.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"\s*(#(?!N/A)|%|!|//)+")
_SEPARATORS = (";", "\t", ",", "|", " ")
# So many lines tell how the cells are separated; and a header has at most so many.
_SAMPLE, _HEADER_LINES = 200, 3


class Row(NamedTuple):
    line: int
    cells: list[str]


class TextTable:
    """The rows of a file, without its title, comments, blank lines and repeated headers.

    Attributes
    ----------
    numeric
        The columns that hold numbers.
    headings
        For each column, its cells in the lines of the header, the nearest first.
    """

    def __init__(self, content: bytes) -> None:
        lines = [(i, x) for i, x in enumerate(_decoded(content).splitlines(), 1) if x.strip()]
        body = [(i, x) for i, x in lines if not _COMMENT.match(x)]
        sample = [text for _, text in body[:: 1 + len(body) // _SAMPLE]]
        separator = max(_SEPARATORS, key=lambda mark: _fit(sample, mark))
        full = [x for x in (_cells(text, separator) for text in sample) if _count(x) >= 2]
        if not full:
            raise ValueError("holds no samples: no line has two numbers, bias and voltage")
        counts = Counter(i for x in full for i, cell in enumerate(x) if _NUMBER.fullmatch(cell))
        self.numeric = sorted(i for i, count in counts.items() if 2 * count >= len(full))
        if len(self.numeric) < 2:
            raise ValueError("has no two columns of numbers, bias and voltage")
        self._width = Counter(map(len, full)).most_common(1)[0][0]
        self._separator = separator
        rows = [Row(i, _cells(text, separator)) for i, text in body]
        start = next((n for n, row in enumerate(rows) if self._holds_samples(row.cells)), 0)
        above = [text for i, text in lines if i < rows[start].line][-_HEADER_LINES:]
        header = [_heading_cells(text, separator) for text in reversed(above)]
        header = [x for x in header if self.numeric[-1] < len(x) and not any(x[self._width :])]
        self.headings = [[x[i] for x in header if x[i : i + 1]] for i in range(self._width)]
        titles = {tuple(row.cells) for row in rows[:start]}
        self._rows = [x for x in rows[start:] if any(x.cells) and tuple(x.cells) not in titles]
        # A footer, such as "end of data", or a line of means under their label.
        while len(self._rows) > 1 and self._is_footer(self._rows[-1].cells):
            self._rows.pop()

    def _holds_samples(self, cells: list[str]) -> bool:
        """Whether a row is meant as data, even if `column` will refuse its numbers."""
        wanted = [cells[i] for i in self.numeric if i < len(cells)]
        wanted = [cell for cell in wanted if not _MISSING.fullmatch(cell)]
        return len(wanted) >= 2 and all(map(_NUMERAL.fullmatch, wanted))

    def _is_footer(self, cells: list[str]) -> bool:
        labelled = self.numeric[0] == 0 and re.match(r"[^\W\d]{3}", cells[0])
        return bool(labelled) or not any(map(_NUMERAL.fullmatch, cells))

    def column(self, index: int) -> Floats:
        """The numbers in a column; a missing one is NaN."""
        cells = []
        for line, row in self._rows:
            if any(row[self._width :]) or (self._separator == " " and len(row) != self._width):
                raise ValueError(f"line {line} has {len(row)} cells, and others {self._width}")
            cell = row[index] if index < len(row) else ""
            if not _NUMBER.fullmatch(cell) and not _MISSING.fullmatch(cell):
                raise ValueError(f"line {line} has {cell!r} where a number should be")
            cells.append(cell)
        commas = [cell for cell in cells if "," in cell]
        if commas and (all(map(_GROUPED.fullmatch, commas)) or any("." in x for x in cells)):
            line = self._rows[cells.index(commas[0])].line
            raise ValueError(
                f"line {line} has {commas[0]!r}, whose comma may mark decimals or thousands; "
                "save the file with decimal points only"
            )
        table = str.maketrans(",dD", ".ee")
        numbers = (math.nan if _MISSING.fullmatch(x) else float(x.translate(table)) for x in cells)
        return np.fromiter(numbers, float)


def _decoded(content: bytes) -> str:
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
        raise ValueError("is not a text file; unpack it, or export it as CSV")
    try:
        return content.decode("utf-8").replace("\ufeff", "")
    except UnicodeDecodeError:
        # Digits are the same in all legacy code pages, and so is µ in the Western ones.
        return content.decode("cp1252", "replace")


def _cells(text: str, separator: str) -> list[str]:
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
        if mark and i and not _MISSING.fullmatch(cell):
            return [*cells[:i], before.strip()] if before else cells[:i]
    return cells


def _heading_cells(text: str, separator: str) -> list[str]:
    if comment := _COMMENT.match(text):
        text = text[comment.end() :]
    if separator == " ":
        text = re.sub(r"(?<=\w)\s+(?=[(\[])", "", text.replace(",", " "))
    return _cells(text.replace("#", "no."), separator)


def _count(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _fit(sample: list[str], separator: str) -> float:
    """How well `separator` cuts these lines into numbers."""
    rows = (_cells(text, separator) for text in sample)
    return sum(count / sum(map(bool, cells)) for cells in rows if (count := _count(cells)) >= 2)
