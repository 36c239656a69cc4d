"""Reading a measured I-V curve: which columns hold it, and in what units."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from .._arguments import Floats
from ._quantities import read_unit
from ._text_table import TextTable

# The powers of ten of the bias in amperes and the voltage in volts, where they are known.
Units = list[int | None]

_SYMBOLS = "A", "V"
_NAMES = (
    re.compile(r"[ij](dc|b|bias)?|(dc|bias)?current|bias", re.I),
    re.compile(r"[uv](dc)?|(dc|mean)?volt(age)?", re.I),
)
# Columns before the bias in this program's own tables, if they hold several curves.
_SWEPT = {"j_ac", "omega", "noise", "beta_c", "flux", "a", "shift", "transparency", "power_dBm"}
_SWEPT |= {"i_ac_A", "frequency_Hz", "temperature_K", "capacitance_F", "resistance_ohm"}


def read_curve(path: Path, columns: str | None, units: str | None) -> tuple[Floats, Floats, Units]:
    """Bias, voltage and their units, given the options --columns and --units."""
    stated = _stated_units(units) if units else None
    try:
        table = TextTable(path.read_bytes())
        chosen = _named_columns(table, columns) if columns else _columns(table)
        bias, voltage = (table.column(i) for i in chosen)
        for i, cells in enumerate(table.headings[: chosen[0]]):
            if not columns and _SWEPT.intersection(cells) and np.ptp(table.column(i)) > 0:
                raise ValueError(f"holds a curve for each {cells[0]}; steps are found in one")
    except OSError as error:
        raise ValueError(f"--data {path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"--data {path} {error}") from None
    found = [_meaning(table.headings[i])[1].get(x) for i, x in zip(chosen, _SYMBOLS, strict=True)]
    return bias, voltage, stated or found


def _stated_units(text: str) -> Units:
    units = [read_unit(part) or ("", 0) for part in text.split(",")]
    if tuple(symbol for symbol, _ in units) != _SYMBOLS:
        raise ValueError(f"--units takes a current's and a voltage's, such as uA,mV; got {text!r}")
    return [power for _, power in units]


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
            by_unit = len(table.numeric) == 2 and _SYMBOLS[role] in units
            if by_unit or (any(map(pattern.fullmatch, names)) and _SYMBOLS[1 - role] not in units):
                named[role].append(i)
    if len(named[0]) == len(named[1]) == 1 and named[0] != named[1]:
        return named[0] + named[1]
    if len(table.numeric) == 2:
        first, second = table.numeric
        return [second, first] if named in ([[second], []], [[], [first]]) else [first, second]
    raise ValueError(
        f"has the columns {_listed(table)}; say which are bias and voltage, as in --columns 1,2"
    )


def _named_columns(table: TextTable, text: str) -> list[int]:
    chosen = []
    for part in map(str.strip, text.split(",")):
        chosen += [
            i
            for i, cells in enumerate(table.headings)
            if part == str(i + 1) or part in cells or part in _meaning(cells)[0]
        ] or [-1]
    if len(chosen) != 2 or len(set(chosen) - {-1}) != 2:
        raise ValueError(f"has the columns {_listed(table)}; --columns needs two, got {text!r}")
    return chosen


def _listed(table: TextTable) -> str:
    return ", ".join(" ".join([str(i + 1), *table.headings[i][::-1]]) for i in table.numeric[:12])
