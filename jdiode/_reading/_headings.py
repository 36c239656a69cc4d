"""What a table's header says: each column's name and unit.

A unit is taken only from where a unit belongs: from brackets, from behind a slash or "in", from a
line of units, or from the end of a name that it suits. So "Channel A" is not in amperes.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from ._text import NUMBER
from ._units import plain

_PREFIXES = {"": 0, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3}
_PREFIX_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k"}
_BASES = {"A": "a|amps?|amperes?", "V": "v|volts?", "ohm": "ω|ohms?"}
# Ways of writing mu and omega: Origin's escapes, LaTeX, and UTF-8 that was read as a code page.
_ESCAPES = {
    "u": r"Â?μ|Î1⁄4|\\g\(m\)|\$?\\mu(\$|\{\})? ?|&micro;",
    "ohm": r"Ω|Î©|\\g\(W\)|\$?\\Omega\$?",
}
# Other units that may stand in a line of units, or end a name.
_OTHER = re.compile(
    r"[pnumkMG]?(T|K|s|Hz|W|S|G)|(?i:dbm?|oe|gauss|tesla|deg|rad|sec|a\.?u\.?)|[%°]"
)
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


def unescaped(text: str) -> str:
    """`text` with u for micro and ohm for omega, however they were written."""
    text = plain(text)
    for letters, pattern in _ESCAPES.items():
        text = re.sub(pattern, letters, text)
    return text


def base_unit(unit: str) -> str:
    """Which of A, V and ohm a unit is, whatever its prefix; empty if it is none of them."""
    return (electrical(unit) or ("", 0))[0]


def typeset(unit: str) -> str:
    """A file's unit for the label of an axis: uA as µA, and with no $ to start a formula."""
    return re.sub("^u(?=[A-Z])", "µ", unit.replace("$", ""))


def electrical(unit: str) -> tuple[str, int] | None:
    """Which of A, V and ohm a unit is, and the power of ten of its prefix, if both are certain."""
    text = re.sub(r"[\s-]", "", unescaped(unit))
    for word, letter in _PREFIX_WORDS.items():
        text = re.sub(f"^{word}", letter, text, flags=re.I)
    for base, spellings in _BASES.items():
        if match := re.fullmatch(rf"([fpnumk]?)({spellings})(dc)?", text, re.I):
            # In capitals mV reads MV, so an M is mega only where letter case is plainly in use.
            if match[1] == "M":
                return (base, 6) if base == "ohm" and not text.isupper() else None
            return None if text == "Pa" else (base, _PREFIXES[match[1].lower()])
    return None


def words_of(name: str) -> list[str]:
    """The words of a name such as ``yoko_current_set`` or ``BiasCurrent``."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))


def _is_unit(text: str) -> bool:
    return bool(electrical(text) or _OTHER.fullmatch(text) or text in {"MA", "MV"})


def _split(cell: str) -> tuple[str, str]:
    """The name and the unit in a cell such as ``I (uA)``, ``V/mV`` or ``i_dc_A``."""
    if brackets := list(_BRACKETS.finditer(cell)):
        last = next((x for x in brackets[::-1] if _is_unit(x[1].strip())), brackets[-1])
        name = " ".join(f"{cell[: last.start()]} {cell[last.end() :]}".split())
        return (cell, "") if _FACTOR.search(name) else (name, last[1].strip())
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
        if not suits and not (mark == "_" and unit in {"K", "T", "Hz", "F", "s"}):
            return cell, ""
    return name, unit


def _is_line_of_units(cells: list[str], has_names: bool) -> bool:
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
    at = next((i for i in range(len(lines))[::-1] if _is_line_of_units(lines[i], i > 0)), None)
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
        name, unit = _split(names[0][i]) if names else ("", "")
        labels = tuple(dict.fromkeys(x[i] for x in others if x[i]))
        # QCoDeS has the name in one line, and a label, perhaps with a unit, in another.
        bracketed = {_split(x)[1] for x in labels if _BRACKETS.search(x)}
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
    name, unit = _split(cell)
    named = any(CURRENT.fullmatch(x) or VOLTAGE.fullmatch(x) for x in words_of(name))
    return bool(named or electrical(unit)) and not NUMBER.match(cell)
