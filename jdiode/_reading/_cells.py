"""From the cells of a column to its numbers."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._headings import Heading
from ._text import MISSING, NUMBER
from ._titles import DIRECTION, differing
from ._units import plain

# Either 1.234 with a decimal comma, or 1234.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# While a column is read, its n-th distinct text is held as n times this, which no reading reaches.
_TEXT = 2.0**1000
# A column with more texts than this, such as the time of day, is no setting and is not kept.
_TEXTS = 5000


class Found(NamedTuple):
    heading: Heading
    values: Floats  # for a text, the number in it, or else which of the column's texts it is
    numeric: bool = True  # whether most cells are plain numbers
    fault: str = ""  # why some are not


class Column:
    """A column that is read in batches. With `decimal_comma`, no comma in it groups thousands."""

    def __init__(self, decimal_comma: bool = False) -> None:
        self._values = array("d")
        self._texts: dict[str, float] = {}
        self._fault = self._first_comma = ""
        self._has_point, self._decimal_comma = False, decimal_comma

    def add(self, cells: list[str], lines: Sequence[int]) -> None:
        """Append the cells on these lines."""
        if len(self._texts) > _TEXTS:
            return
        text, pointed = "\0".join(cells), cells
        self._has_point |= "." in text
        if "," in text:
            if not self._first_comma:
                i = next(i for i, cell in enumerate(cells) if "," in cell)
                self._first_comma = f"line {lines[i]} has {cells[i]!r}"
            commas = (cell.strip() for cell in cells if "," in cell)
            self._decimal_comma = self._decimal_comma or not all(map(_GROUPED.fullmatch, commas))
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
            return math.nan
        return self._texts.setdefault(cell, _TEXT * (len(self._texts) + 1))

    def finished(self, heading: Heading) -> Found:
        """The whole column, in which a missing number is NaN."""
        values, texts = np.frombuffer(self._values), [*self._texts]
        values[np.isinf(values)] = np.nan
        worded, count = values >= _TEXT, np.count_nonzero(values < _TEXT)
        numeric = bool(count and count >= np.count_nonzero(worded))
        if self._first_comma and not self._fault and (self._has_point or not self._decimal_comma):
            remedy = "whose comma may mark decimals or thousands; save the file with decimal points"
            return Found(heading, np.empty(0), numeric, f"{self._first_comma}, {remedy} only")
        if len(texts) > _TEXTS or (texts and all(map(DIRECTION.fullmatch, texts))):
            values = np.empty(0)
        elif texts:
            meant = np.full(len(texts), np.nan) if count else np.arange(float(len(texts)))
            for _, unit, numbers in differing([[x] for x in texts])[-1:] if not numeric else []:
                heading, meant = heading._replace(unit=unit or heading.unit), numbers
            values[worded] = meant.take((values[worded] / _TEXT).astype(int) - 1, mode="clip")
        return Found(heading, values, numeric, self._fault)
