"""The files of ``jdiode fit``: which columns hold the field and the two critical currents."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arguments import Booleans, Floats
from .._reading._columns import is_bookkeeping
from .._reading._table import Table, about, column, described, index_of, listed, read_table
from .._reading._units import base_unit, electrical
from ._data import say

# What a heading may say of its column.
_SIDES = {
    "plus": re.compile(r"plus|pos|\+|⁺|^i_?(c|sw)?_?p$", re.I),
    "minus": re.compile(r"minus|neg|[-−⁻]\}?\$?$|^[-−]i|^i_?(c|sw)?_?[mn]$", re.I),
}
_FIELD = re.compile(r"field|flux|coil|magnet|^(mu0)?_?[bh](_?[xyz]|_.*)?$", re.I)
_OTHER = re.compile(r"retrap|^i_?r|efficiency|converged|err|sigma|std|uncert", re.I)


class Branch(NamedTuple):
    """One polarity."""

    field: Floats
    current: Floats
    converged: Booleans
    field_unit: str
    current_unit: str


def read_branches(files: list[Path], columns: str | None, sheet: str | None) -> dict[str, Branch]:
    """The polarities in one file or two, by their names and in one unit of current."""
    branches = {}
    for side, file in zip(_SIDES, files, strict=False):
        try:
            table = read_table(file, sheet=sheet)
        except OSError as error:
            raise ValueError(f"{file} cannot be read: {error.strerror}") from None
        except ValueError as error:  # the reader expects an I-V curve
            raise ValueError(str(error).replace("bias and voltage", "field and current")) from None
        with about(file):
            field, currents = _named(table, columns) if columns else _guessed(table)
            if len(files) == 2:
                if not columns and side == "plus" and side not in currents:
                    raise ValueError(
                        "is the first file, for plus, but its heading says minus; exchange the "
                        "files, or confirm the order with --columns 1,2"
                    )
                currents = {side: currents.get(side, next(iter(currents.values())))}
            for name, i in currents.items():
                units = table.units[field], table.units[i]
                at = column(table, field)
                branches[name] = Branch(at, column(table, i), _converged(table, name, at), *units)
        if not columns:
            used = " and ".join(f"{x} from {described(table, i)}" for x, i in currents.items())
            say(f"{file}: the field is from column {described(table, field)}, {used}")
    if len(branches) == 2:
        branches["minus"] = _in_units_of(branches["plus"], branches["minus"])
    return branches


def _converged(table: Table, side: str, field: Floats) -> Booleans:
    """The rows that have a 1 under ``converged``, and under ``converged_plus`` or the like."""
    trusted = np.ones(field.size, bool)
    for i, name in enumerate(table.names):
        if re.fullmatch(rf"converged([\W_]*{side})?", name, re.I):
            trusted &= column(table, i) == 1
    return trusted


def _named(table: Table, columns: str) -> tuple[int, dict[str, int]]:
    parts = [part.strip() for part in columns.split(",")]
    if not 2 <= len(parts) <= 3 or not parts[0] or not any(parts[1:]):
        raise ValueError(f"needs --columns as FIELD,PLUS,MINUS or FIELD,PLUS; got {columns!r}")

    currents = {
        x: index_of(table, name) for x, name in zip(_SIDES, parts[1:], strict=False) if name
    }
    return index_of(table, parts[0]), currents


def _guessed(table: Table) -> tuple[int, dict[str, int]]:
    """By the headings where they tell, and otherwise in the order field, plus, minus."""
    names = table.names
    usable = [
        i for i, x in enumerate(names) if not _OTHER.search(x) and not is_bookkeeping(table, i)
    ]
    field = next((i for i in usable if _FIELD.search(names[i])), usable[0] if usable else 0)
    rest = [i for i in usable if i != field]
    marked = {x: [i for i in rest if mark.search(names[i])] for x, mark in _SIDES.items()}
    if all(len(found) == 1 for found in marked.values()) and marked["plus"] != marked["minus"]:
        return field, {side: found[0] for side, found in marked.items()}
    if any(base_unit(table.units[i]) == "V" or names[i] == "V" for i in rest):
        raise ValueError(
            "holds voltages, not critical currents; `jdiode critical --data FILE -o ic.csv` finds "
            "those, and --columns FIELD,PLUS,MINUS chooses them if they are there"
        )
    if len(rest) == 1:
        return field, {"minus" if marked["minus"] else "plus": rest[0]}
    if len(rest) == 2:
        swapped = marked["minus"] == rest[:1] or marked["plus"] == rest[1:]
        return field, dict(zip(_SIDES, rest[::-1] if swapped else rest, strict=True))
    raise ValueError(
        f"has the columns {listed(table)}; choose a field and one or two critical currents with "
        "--columns FIELD,PLUS,MINUS"
    )


def _in_units_of(first: Branch, second: Branch) -> Branch:
    """`second` in the units of `first`. A unit that only one of them states holds for both."""
    own, wanted = electrical(second.current_unit), electrical(first.current_unit)
    if own and wanted and own[0] == wanted[0]:
        current = second.current * 10.0 ** (own[1] - wanted[1])
        second = second._replace(current=current, current_unit=first.current_unit)
    for a, b in zip(first[-2:], second[-2:], strict=True):
        if a and b and a != b:
            raise ValueError(f"plus is given in {a} and minus in {b}; convert one of them")
    return second
