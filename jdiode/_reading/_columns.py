"""Which columns of a table hold the bias and the voltage, and in what units."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._headings import CURRENT, VOLTAGE, electrical, words_of
from ._table import Table, column, described, listed, matching
from ._text import NUMBER

Choice = str | Sequence[str | int] | None
Unit = tuple[str, int]  # A, V or ohm, and the power of ten of the prefix

# Currents and voltages that are not the junction's own.
_ELSEWHERE = re.compile(
    r"(back|top|side)?gate|[vi][bts]?g\d?|magnet|coil|field|flux|heater|ac|rf|err(or)?|std", re.I
)
_SLOPE = re.compile(r"d[uv]\W*d[ij]|diff(erential)?[\W_]*res|^r_?(d|diff)$", re.I)
_CONDUCTANCE = re.compile(r"d[ij]\W*d[uv]|conductance", re.I)
# Columns that count or time the samples, and those of this program's tables that describe them.
BOOKKEEPING = re.compile(
    r"(elapsed|time).*|t|x_value|index|no\.?|n|point|sample|.*direction|dir|sweep|[pq]|error|converged|seed"
    r"|.*(?<![a-z])time",
    re.I,
)
# A number in a heading, but not a digit of a name such as V2.
VALUE = re.compile(r"(?<![^\W_])[+-]?(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?|(?<=\w)-\d+\.?\d*", re.I)


class Chosen(NamedTuple):
    bias: list[int]  # one column, or one for each of the voltage's
    voltage: list[int]
    parameter: int | None = None


def parts_of(name: str, choice: Choice) -> list[str]:
    """The items of an argument that is a sequence, or a text with commas."""
    if not isinstance(choice, str | list | tuple | None):
        raise TypeError(f"{name} must be a text with commas or a sequence, got {choice!r}")
    parts = choice.split(",") if isinstance(choice, str) else choice or ()
    return [str(part).strip() for part in parts]


def stated_units(units: Choice) -> list[Unit] | None:
    """The units of bias and voltage in the argument `units`."""
    if units is None:
        return None
    found = [unit for unit in map(electrical, parts_of("units", units)) if unit]
    if len(parts_of("units", units)) != 2 or [x[0] for x in found] not in (
        ["A", "V"],
        ["A", "ohm"],
    ):
        raise ValueError(
            "units= takes a current's and a voltage's, such as uA,mV, or for dV/dI a resistance's, "
            f"such as uA,ohm; got {units!r}"
        )
    return found


def is_slope(table: Table, index: int) -> bool:
    """Whether a column is headed as dV/dI."""
    return any(_SLOPE.search(x) for x in (table.names[index], *table._labels[index]))


def is_conductance(table: Table, index: int) -> bool:
    """Whether a column is headed as dI/dV."""
    return bool(_CONDUCTANCE.search(table.names[index]))


def is_bookkeeping(table: Table, index: int) -> bool:
    """Whether a column only counts, times or describes the samples. P and T are no such names."""
    name, unit = table.names[index], table.units[index]
    quantity = name in {"P", "T"} or (len(name) == 1 and unit not in {"", "s", "ms"})
    return unit in {"s", "ms"} or bool(BOOKKEEPING.fullmatch(name) and not quantity)


def _rank(table: Table, index: int, role: str) -> int:
    """How plainly a column is the bias (A) or the voltage (V): 3 by its name, down to 0 for not."""
    unit = electrical(table.units[index])
    if is_slope(table, index):
        return int(role == "V")
    if is_conductance(table, index) or (unit and unit[0] != role):
        return 0
    pattern = CURRENT if role == "A" else VOLTAGE
    names = [table.names[index], *(re.sub(r"[(\[].*", "", x) for x in table._labels[index])]
    # The number that tells a map's columns apart is no part of their name.
    words = [words_of(re.sub(rf"({VALUE.pattern})\s*[^\W_]*", "", x, flags=re.I)) for x in names]
    if any(pattern.fullmatch("".join(x)) for x in words):
        return 3
    if any(_ELSEWHERE.fullmatch(word) for x in words for word in x):
        return 0
    return 2 if unit or any(pattern.fullmatch(word) for x in words for word in x) else 0


def choose(table: Table, columns: Choice, has_units: bool) -> Chosen | None:
    """The columns that the caller or the header names, or else the only two; None if unclear."""
    if columns is not None:
        return _named(table, parts_of("columns", columns))
    every = range(len(table.names))
    found = []
    for role in "AV":
        ranks = [_rank(table, i, role) for i in every]
        found.append([i for i in every if ranks[i] == max(ranks) > 0])
    bias, voltage = found
    if len(every) == 2:
        swapped = (bias == [1] or voltage == [0]) and bias != [0] and voltage != [1]
        return Chosen([1], [0]) if swapped else Chosen([0], [1])
    if bias and voltage and not {*bias} & {*voltage}:
        # Several voltages are a map if they are all called the same but for a number.
        kinds = {VALUE.sub("0", table.names[i]) for i in voltage}
        numbered = {re.sub(r"\d+", "0", table.names[i]) for i in voltage}
        if len(bias) == len(voltage) and (
            len(voltage) == 1 or len(numbered) == 1 or len(kinds) == 1
        ):
            return Chosen(bias, voltage)
        if len(bias) == 1 and (len(kinds) == 1 or (len(numbered) == 1 and len(voltage) > 3)):
            return Chosen(bias, voltage)
        return None
    rest = [i for i in every if i not in bias]
    # The columns of a wide map may be headed by the parameter alone, as in "B = 3 mT".
    kinds = {VALUE.sub("0", table.names[i]) for i in rest}
    if (
        bias == [0]
        and len(kinds) == 1
        and not NUMBER.fullmatch(kind := kinds.pop())
        and "0" in kind
    ):
        return Chosen(bias, rest)
    rest = [i for i in every if not is_bookkeeping(table, i) and _varies(table, i)]
    if (
        len(rest) == 2
        and (bias or voltage)
        and not any(NUMBER.fullmatch(table.names[i]) for i in rest)
    ):
        first, second = rest if voltage != rest[:1] and bias != rest[1:] else rest[::-1]
        # Two currents are not a curve, unless the caller says that the header is wrong.
        kinds = {(electrical(table.units[i]) or (str(i), 0))[0] for i in rest}
        return Chosen([first], [second]) if has_units or len(kinds) == 2 else None
    return None


def _varies(table: Table, index: int) -> bool:
    values = column(table, index)
    return bool(np.any(values[~np.isnan(values)] != values[~np.isnan(values)][:1]))


def _named(table: Table, parts: list[str]) -> Chosen:
    found = [
        [i for i, name in enumerate(table.names) if fnmatch.fnmatchcase(name, part)]
        if "*" in part
        else matching(table, part)
        for part in parts
    ]
    if len(found) in (2, 3):
        bias, voltage, *parameter = found
        if "*" in parts[1]:
            voltage = [i for i in voltage if i not in bias]
        chosen = [*bias, *voltage, *(i for x in parameter for i in x)]
        single = not parameter or len(parameter[0]) == len(voltage) == 1
        if voltage and len(bias) in {1, len(voltage)} and single and len({*chosen}) == len(chosen):
            return Chosen(bias, voltage, parameter[0][0] if parameter else None)
    raise ValueError(
        f"has the columns {listed(table)}; columns= must name the bias, the voltage and perhaps a "
        f"parameter, or number them from 1, not {','.join(parts)!r}"
    )


def unit_of(table: Table, index: int, kind: str) -> tuple[Unit | None, str]:
    """A column's unit, if it is of this kind; and otherwise what is wrong with it."""
    text = table.units[index]
    unit = electrical(text)
    if unit and unit[0] == kind:
        return unit, ""
    wanted = {"A": "a current", "V": "a voltage", "ohm": "a resistance"}[kind]
    fault = f"is not in a unit of {wanted}" if text else "names no unit"
    if text[:1] == "M" and electrical(text.lower()):
        fault = "may be in milli or mega"
    return None, f"column {described(table, index)} {fault}"
