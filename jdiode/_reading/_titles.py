"""The numbers in text, such as the titles of blocks, the headings of a wide map, or "-20 dBm"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._headings import VOLTAGE
from ._units import read_unit, unescaped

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


class Setting(NamedTuple):
    """Something that may differ between curves, with a value for each title, row or curve."""

    name: str
    unit: str
    values: Floats


def differing(titles: Sequence[Sequence[str]]) -> list[Setting]:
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
            name, stated = _name_before(first)
            settings.append(Setting(name, unit or stated, values))
    return settings


def _name_before(number: re.Match[str]) -> tuple[str, str]:
    """The name and any unit that a number is given, as in "B (mT) = 2", "B2mT" or "Sweep 2"."""
    if match := _NAME.search(number.string[: number.start()]):
        glued = not match[3] and not match[2] and not VOLTAGE.match(match[1])
        if match[3].strip(" ") or glued or COUNTER.fullmatch(match[1]):
            return match[1].strip("_"), match[2] or ""
    return "parameter", ""
