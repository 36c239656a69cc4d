"""What a table's header says: each column's name and unit.

A unit is taken only from where a unit belongs: from brackets, from behind a slash or "in", from a
line of units, or from the end of a name that it suits. So "Channel A" is not in amperes.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from ._text import COMMENT, NUMBER, cells_of
from ._units import base_unit, electrical, plain, read_unit, unescaped

_OTHER_UNITS = re.compile(r"gauss|tesla|deg|rad|a\.?u\.?|[%°]", re.I)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# As in "V x100 (V)" or "I (A) *1e6", after which the numbers are no longer in the unit.
_FACTOR = re.compile(
    r"(?<![^\W\d])x ?\d|[×*/] ?\d|\d ?[x×](?!\w)|10\^|(?<![\w.])1e[+-]?\d+(?! ?\w)", re.I
)

CURRENT = re.compile(r"[ij](dc|b|bias|sd|ds|set|source|meas)?|(dc|bias)?curr(ent)?|bias", re.I)
VOLTAGE = re.compile(r"[uv](dc|xx|sd|ds|meas|4p|4t|j|jj)?|(dc|mean)?volt(age|s)?", re.I)
# The currents in the tables of `jdiode critical`, which are headed as in plus_A.
_LIMIT = re.compile(r"(retrapping_)?(plus|minus)", re.I)


class Heading(NamedTuple):
    name: str
    unit: str  # as it is written, but for escapes; empty if there is none
    labels: tuple[str, ...]  # all that the header calls the column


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


def words_of(name: str) -> list[str]:
    """The words of a name such as ``yoko_current_set`` or ``BiasCurrent``."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))


def _is_unit(text: str) -> bool:
    # In a laboratory's file, H and F are mostly the names of a field and a frequency.
    known = read_unit(text) and text[-1] not in "HF"
    return bool(known or electrical(text) or _OTHER_UNITS.fullmatch(text))


def name_and_unit(cell: str) -> tuple[str, str]:
    """The name and the unit in a cell such as ``I (uA)``, ``V/mV`` or ``i_dc_A``."""
    if brackets := list(_BRACKETS.finditer(cell)):
        last = next((x for x in brackets[::-1] if _is_unit(x[1].strip())), brackets[-1])
        name = " ".join(f"{cell[: last.start()]} {cell[last.end() :]}".split())
        # LabVIEW adds a channel's unit to its name, which may have another.
        stated = {electrical(x[1]): x[1].strip() for x in brackets if electrical(x[1])}
        unit = " or ".join(stated.values()) if len(stated) > 1 else last[1].strip()
        return (cell, "") if _FACTOR.search(name) else (name, unit)
    match = re.fullmatch(r"(.*?\S)(\s*[/,:]\s*|[ _]in[ _]|[ _]+)((?:[pnumk] )?[^\s/_,]+)", cell)
    if not match or not _is_unit(match[3]) or _FACTOR.search(match[1]):
        return cell, ""
    name, mark, unit = match.groups()
    if re.search(r"(?<![^\W\d])\d+$", name):  # as in "V -20 dBm" or "I 10 uA"
        return cell, ""
    if mark.strip(" _") not in {"/", "in"} and not re.fullmatch(
        r"[pnumkMG][A-Z]\w*|dBm|ohms?", unit
    ):
        # A last letter or word might be anything, unless the name is that of its quantity.
        pattern = {"A": CURRENT, "V": VOLTAGE}.get(base_unit(unit))
        words = words_of(name)
        suits = pattern and any(map(pattern.fullmatch, [*words, "".join(words)]))
        suits = suits or (unit == "A" and bool(_LIMIT.fullmatch(name)))
        if not suits and not (mark == "_" and unit in {"K", "T", "Hz", "s"}):
            return cell, ""
    return name, unit


def is_line_of_units(cells: list[str], has_names: bool) -> bool:
    filled = [cell for cell in cells if cell]
    known = [x for x in filled if _BRACKETS.fullmatch(x) or _is_unit(x)]
    plainly = [x for x in known if len(x) > 1]
    if has_names:
        # Under a title, the names "T" and "V" are no units, but "A" is never a name beside them.
        return bool(plainly and 2 * len(known) >= len(filled)) or (known == filled and "A" in known)
    return known == filled and (bool(plainly) or sorted(filled) == ["A", "V"])


def headings(lines: list[list[str]], width: int) -> list[Heading]:
    """Each column's heading, given the cells in the lines above the numbers, from the top."""
    lines = [[x if x.strip("-–—") else "" for x in cells] for cells in lines]
    lines = [
        [unescaped(x) for x in [*cells, *[""] * width][:width]] for cells in lines if any(cells)
    ]
    at = next((i for i in range(len(lines))[::-1] if is_line_of_units(lines[i], i > 0)), None)
    units = [""] * width if at is None else [x.strip("()[]{} ") for x in lines[at]]
    if at is None:
        # Of several lines, those above the first that plainly names columns are a preamble.
        telling = [i for i, cells in enumerate(lines) if names_columns(cells)]
        others = lines[telling[0] :] if telling else lines[-1:]
        names = others[:1]
    else:
        # Origin has short names, long names, units and comments, in this order.
        names = lines[:at][-1:]
        others = [*names, *lines[at + 1 :]]
    found = []
    for i in range(width):
        name, unit = name_and_unit(names[0][i]) if names else ("", "")
        labels = tuple(dict.fromkeys(x[i] for x in others if x[i]))
        # QCoDeS has the name in one line, and a label, perhaps with a unit, in another.
        bracketed = {name_and_unit(x)[1] for x in labels if _BRACKETS.search(x)}
        unit = unit or (bracketed.pop() if len(bracketed) == 1 else "")
        if units[i]:
            clash = electrical(unit) and electrical(unit) != electrical(units[i])
            unit = f"{unit} or {units[i]}" if clash else units[i]
        found.append(Heading(name or str(i + 1), "" if _FACTOR.search(name) else unit, labels))
    # Beside a B, an A is a channel's letter, and so is one that ends a voltage's name.
    lettered = any(
        x.unit == "B" or re.search(r"\w[ _]B$", x.name) or re.search(r"(?i:volt\w*)[ _]A$", x.name)
        for x in found
    )
    for i, x in enumerate(found):
        if lettered and x.unit in {"A", "B"} and ("B" in units or not units[i]):
            found[i] = x._replace(name=x.labels[0] if x.labels else x.name, unit="")
    return found


def names_columns(cells: list[str]) -> bool:
    """Whether a line is plainly a header, and not a title or a setting."""
    return sum(map(_tells, cells)) >= 2


def _tells(cell: str) -> bool:
    """Whether a cell is plainly a column's heading."""
    name, unit = name_and_unit(cell)
    named = any(CURRENT.fullmatch(x) or VOLTAGE.fullmatch(x) for x in words_of(name))
    return bool(named or electrical(unit)) and not NUMBER.match(cell)
