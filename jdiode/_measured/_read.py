"""Reading a measured I-V curve: which columns hold it, and in what units."""

from __future__ import annotations

import re

import numpy as np

from .._arguments import Floats
from ._text_table import TextTable
from ._units import read_unit

# The powers of ten of the bias in amperes and the voltage in volts, where they are known.
Units = list[int | None]

SYMBOLS = "A", "V"
_NAMES = (
    re.compile(r"[ij](dc|b|bias)?|(dc|bias)?current|bias", re.I),
    re.compile(r"[uv](dc)?|(dc|mean)?volt(age)?", re.I),
)
# Columns before the bias in this program's own tables, if they hold several curves.
_SWEPT = {"j_ac", "omega", "noise", "beta_c", "flux", "a", "shift", "transparency", "power_dBm"}
_SWEPT |= {"i_ac_A", "frequency_Hz", "temperature_K", "capacitance_F", "resistance_ohm"}


class UnclearColumns(ValueError):
    """The caller must say, or say better, which columns hold the curve."""


def read_curve(content: bytes, columns: str | None) -> tuple[Floats, Floats, Units]:
    """Bias, voltage and the units that the header gives them.

    `columns` names the two, or numbers them from 1, with a comma between. An error's message
    is worded to follow the name of the file.
    """
    table = TextTable(content)
    chosen = _named_columns(table, columns) if columns else _columns(table)
    bias, voltage = (table.column(i) for i in chosen)
    for i, cells in enumerate(table.headings[: chosen[0]]):
        if not columns and _SWEPT.intersection(cells) and np.ptp(table.column(i)) > 0:
            raise ValueError(f"holds a curve for each {cells[0]}; steps are found in one")
    found = [_meaning(table.headings[i])[1].get(x) for i, x in zip(chosen, SYMBOLS, strict=True)]
    return bias, voltage, found


def _meaning(cells: list[str]) -> tuple[list[str], dict[str, int]]:
    """The names and units in headings such as ``I (uA)``, ``V/mV``, ``i_dc_A`` or a lone ``mV``."""
    names, units = [], {}
    for height, cell in enumerate(cells, 1):
        *words, last = re.findall(r"[^\W_]+", cell) or [""]
        unit = read_unit(last)
        # A lone V is a name, unless another line has the name. A factor, as in (1e-6 A) or
        # (10 mV), leaves the unit unknown, and so does MV, which is mV in capitals.
        if unit and (cell != "V" or height < len(cells)):
            if unit[1] <= 0 and not re.search(r"(?<![^\W\d])\d|/.*/|\(.*/", cell):
                units[unit[0]] = unit[1]
        else:
            words.append(last)
        names.append("".join(word for word in words if word != "in"))
    return names, units


def _columns(table: TextTable) -> list[int]:
    """The columns that the header names, or else the only two."""
    named: list[list[int]] = [[], []]
    for i in table.numeric:
        names, units = _meaning(table.headings[i])
        for role, pattern in enumerate(_NAMES):
            by_unit = len(table.numeric) == 2 and SYMBOLS[role] in units
            if by_unit or (any(map(pattern.fullmatch, names)) and SYMBOLS[1 - role] not in units):
                named[role].append(i)
    if len(named[0]) == len(named[1]) == 1 and named[0] != named[1]:
        return named[0] + named[1]
    if len(table.numeric) == 2:
        first, second = table.numeric
        return [second, first] if named in ([[second], []], [[], [first]]) else [first, second]
    raise UnclearColumns(f"has the columns {_listed(table)}; say which are bias and voltage")


def _named_columns(table: TextTable, text: str) -> list[int]:
    chosen = []
    for part in map(str.strip, text.split(",")):
        chosen += [
            i
            for i, cells in enumerate(table.headings)
            if part == str(i + 1) or part in cells or part in _meaning(cells)[0]
        ] or [-1]
    if len(chosen) != 2 or len(set(chosen) - {-1}) != 2:
        raise UnclearColumns(f"has the columns {_listed(table)}; name two of them, not {text!r}")
    return chosen


def _listed(table: TextTable) -> str:
    return ", ".join(" ".join([str(i + 1), *table.headings[i][::-1]]) for i in table.numeric[:12])
