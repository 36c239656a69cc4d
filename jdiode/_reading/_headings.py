"""The names, units and numbers in the text of a table: its header, its titles and its words.

A unit is taken only from where a unit belongs: from brackets, from behind a slash or "in", from a
line of units, or from the end of a name that it suits. So "Channel A" is not in amperes.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._arguments import Floats
from ._units import base_unit, electrical, read_unit, unescaped

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.I)
_OTHER_UNITS = re.compile(r"gauss|tesla|deg|rad|a\.?u\.?|[%°]", re.I)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# As in "V x100 (V)" or "I (A) *1e6", after which the numbers are no longer in the unit.
_FACTOR = re.compile(
    r"(?<![^\W\d])x ?\d|[×*/] ?\d|\d ?[x×](?!\w)|10\^|(?<![\w.])1e[+-]?\d+(?! ?\w)", re.I
)
CURRENT = re.compile(r"[ij](dc|b|bias|sd|ds|set|source|meas)?|(dc|bias)?curr(ent)?|bias", re.I)
VOLTAGE = re.compile(r"[uv](dc|xx|sd|ds|meas|4p|4t|j|jj)?|(dc|mean)?volt(age|s)?", re.I)
# A number and the word after it. Digits that end a name, as in V2, are none, but those of B2mT are.
# In the name of a variable, m1p5 stands for -1.5.
VALUE = re.compile(
    r"((?:[+-]|(?<![^\W_])m?|(?<![\d.])(?=\d+(?:\.\d|[^\W\d_])))(?:\d+(?:[.,p]\d+|\.)?|\.\d+)"
    r"(?:[eE][+-]?\d+)?) ?((?:°|[^\W\d_])*+(?!\s*[=:]))?"
)
_DATE_OR_TIME = re.compile(r"\d+([:/-]\d+){2,}(\.\d+)?|\d\d?:\d\d(?![\d.])|\d+\.\d+\.\d+")
_NAME = re.compile(r"([^\W\d]\w*)\s*(?:[(\[](\w+)[)\]])?(\s*[=:\t,;#]\s*| ?)$")
COUNTER = re.compile(
    r"(curve|sweep|scan|run|trace|rep(eat|etition)?|cycle|loop|block|segment|step|iteration|n)?"
    r"[\W_]*(no\.?|nr\.?|num(ber)?|index|idx|id|count(er)?)?",
    re.I,
)
# Words for the way of a sweep. The first group is the way back.
DIRECTION = re.compile(
    r"(?:(?<![A-Za-z])|(?<=^[VUI]))(?:(back(?:wards?)?|bwd|rev(?:erse)?|retrace|return|down|dn)"
    r"|forth|forwards?|fwd|trace|up)(?![A-Za-z])",
    re.I,
)


@dataclass(eq=False)
class Column:
    """A quantity with a value for each row of a table, or for each title or curve."""

    name: str
    unit: str  # as it is written, but for escapes; empty if there is none
    labels: tuple[str, ...] = ()  # all that the header calls it
    place: int = -1  # from 0, if it is a column of the file
    values: Floats = field(default_factory=lambda: np.empty(0))
    numeric: bool = True  # whether most cells are plain numbers
    fault: str = ""  # why some are not, which matters only if the column is used

    def numbers(self) -> Floats:
        """The values, unless the column has a fault."""
        if self.fault:
            raise ValueError(self.fault)
        return self.values

    def __str__(self) -> str:
        parts = str(self.place + 1 or ""), self.name, self.unit and f"({self.unit})"
        return " ".join(filter(None, dict.fromkeys(parts)))


def words_of(name: str) -> list[str]:
    """The words of a name such as ``yoko_current_set`` or ``BiasCurrent``."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))


def _is_unit(text: str) -> bool:
    # In a laboratory's file, H and F are mostly the names of a field and a frequency.
    known = read_unit(text) and text[-1] not in "HF"
    return bool(known or electrical(text) or _OTHER_UNITS.fullmatch(text))


def is_named(name: str, unit: str) -> bool:
    """Whether a name or one of its words is that of a current, for "A", or a voltage, for "V"."""
    pattern, words = {"A": CURRENT, "V": VOLTAGE}.get(unit), words_of(name)
    return bool(pattern and any(map(pattern.fullmatch, [*words, "".join(words)])))


def _name_and_unit(cell: str) -> tuple[str, str]:
    """The name and the unit in a cell such as ``I (uA)``, ``V/mV`` or ``i_dc_A``."""
    if brackets := list(_BRACKETS.finditer(cell)):
        last = next((x for x in brackets[::-1] if _is_unit(x[1].strip())), brackets[-1])
        name = " ".join(f"{cell[: last.start()]} {cell[last.end() :]}".split())
        # LabVIEW adds a channel's unit to its name, which may have another.
        stated = {electrical(x[1]): x[1].strip() for x in brackets if electrical(x[1])}
        unit = " or ".join(stated.values()) if len(stated) > 1 else last[1].strip()
        return (cell, "") if _FACTOR.search(name) else (name, unit)
    match = re.fullmatch(r"(.*?\S)(\s*[/,:]\s*|[ _]in[ _]|[ _]+)((?:[pnumk] )?[^\s/_,]+)", cell)
    name, mark, unit = match.groups() if match else (cell, "", "")
    # A unit after a number is that number's, as in "V -20 dBm" or "I 10 uA".
    if not _is_unit(unit) or _FACTOR.search(name) or re.search(r"(?<![^\W\d])\d+$", name):
        return cell, ""
    # A last letter or word might be anything, unless the name is that of its quantity.
    # The tables of `jdiode critical` have currents that are headed as in plus_A.
    plainly = mark.strip(" _") in {"/", "in"} or re.fullmatch(r"[pnumkMG][A-Z]\w*|dBm|ohms?", unit)
    usual = re.fullmatch(r".*_(K|T|Hz|s)|(?i:(retrapping_)?(plus|minus)).A", cell)
    return (name, unit) if plainly or usual or is_named(name, base_unit(unit)) else (cell, "")


def _is_units(cells: list[str], has_names: bool) -> bool:
    """Whether a line of a header holds the units."""
    filled = [cell for cell in cells if cell]
    known = [x for x in filled if _BRACKETS.fullmatch(x) or _is_unit(x)]
    plainly = [x for x in known if len(x) > 1]
    if has_names:
        # Under a title, the names "T" and "V" are no units, but "A" is never a name beside them.
        return bool(plainly and 2 * len(known) >= len(filled)) or (known == filled and "A" in known)
    return known == filled and (bool(plainly) or sorted(filled) == ["A", "V"])


def names_columns(cells: list[str]) -> bool:
    """Whether a line is plainly a header, and not a title or a setting."""
    named = [_name_and_unit(x) for x in cells if not NUMBER.match(x)]
    telling = [x for x, unit in named if is_named(x, "A") or is_named(x, "V") or base_unit(unit)]
    return len(telling) >= 2 and not any(map(NUMBER.fullmatch, cells))


def headings(lines: list[list[str]], width: int) -> list[Column]:
    """The columns, as yet empty, given the cells in the lines above the numbers, from the top."""
    lines = [[unescaped(x) if x.strip("-–—") else "" for x in cells] for cells in lines]
    lines = [[*cells, *[""] * width] for cells in lines if any(cells)]
    at = next((i for i in range(len(lines))[::-1] if _is_units(lines[i], i > 0)), None)
    if at is None:
        # Of several lines, those above the first that plainly names columns are a preamble.
        first = next((i for i, cells in enumerate(lines) if names_columns(cells)), -1)
        names, units, lines = lines[first:][:1], [""] * width, lines[first:]
    else:
        # Origin has short names, long names, units and comments, in this order.
        names, units = lines[:at][-1:], [x.strip("()[]{} ") for x in lines[at]]
        lines = [*names, *lines[at + 1 :]]
    found = []
    for i in range(width):
        name, unit = _name_and_unit(names[0][i] if names else "")
        labels = tuple(dict.fromkeys(x[i] for x in lines if x[i]))
        # QCoDeS has the name in one line, and a label, perhaps with a unit, in another.
        bracketed = {_name_and_unit(x)[1] for x in labels if _BRACKETS.search(x)}
        unit = unit or (bracketed.pop() if len(bracketed) == 1 else "")
        clash = units[i] and electrical(unit) not in {None, electrical(units[i])}
        unit = f"{unit} or {units[i]}" if clash else units[i] or unit
        found.append(Column(name or str(i + 1), "" if _FACTOR.search(name) else unit, labels, i))
    # Beside a B, an A is a channel's letter, and so is one that ends a voltage's name.
    if any(x.unit == "B" or re.search(r"(\w[ _]B|(?i:volt\w*)[ _]A)$", x.name) for x in found):
        for x in found:
            if x.unit in {"A", "B"} and ("B" in units or not units[x.place]):
                x.name, x.unit = x.labels[0] if x.labels else x.name, ""
    return found


def differing(titles: Sequence[Sequence[str]]) -> list[Column]:
    """Each number that differs between titles of some lines each; NaN in those that lack it."""
    # Numbers belong together if the same words lead up to them.
    found: dict[str, dict[int, re.Match[str]]] = {}
    for i, title in enumerate(titles):
        for line in title:
            line = _DATE_OR_TIME.sub("", unescaped(line))[:500]
            for match in VALUE.finditer(line):
                lead = "".join(VALUE.sub("0", line[: match.start()]).split())
                found.setdefault(lead, {})[i] = match
    settings = []
    for matches in (x for x in found.values() if len(x) > 1):
        first = next(iter(matches.values()))
        words = {x[2] or "" for x in matches.values() if not DIRECTION.fullmatch(x[2] or "")}
        # The prefix may change from 500 mT to 1 T, and a zero may go without a unit.
        units = {x: read_unit(x) or (x, 0) for x in sorted(words - {""})}
        unit = first[2] if first[2] in units else next(iter(units), "")
        values = np.full(len(titles), np.nan)
        for i, x in matches.items():
            power = units[x[2]][1] - units[unit][1] if x[2] in units else 0
            values[i] = float(x[1].translate(str.maketrans(",pm", "..-"))) * 10.0**power
        if len({base for base, _ in units.values()}) < 2 and np.nanmin(values) < np.nanmax(values):
            # The number may have a name and a unit before it: "B (mT) = 2", "B2mT" or "Sweep 2".
            before = _NAME.search(first.string[: first.start()])
            name, stated, mark = before.groups("") if before else ("", "", "")
            glued = not (mark or stated or VOLTAGE.match(name))
            if not (name and (mark.strip(" ") or glued or COUNTER.fullmatch(name))):
                name, stated = "parameter", ""
            settings.append(Column(name.strip("_"), unit or stated, values=values))
    return settings
