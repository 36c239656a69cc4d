"""Which columns of a table hold the bias and the voltage, and in what units."""

from __future__ import annotations

import fnmatch
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._headings import CURRENT, VOLTAGE, Heading, words_of
from ._settings import CLOCK
from ._table import Table, column, described, heading, listed, matching
from ._text import NUMBER
from ._titles import DIRECTION, VALUE
from ._units import DECIMAL, base_unit, electrical, plain

Choice = str | Sequence[str | int] | None
Unit = tuple[str, float]  # A, V or ohm, and how many of these one unit in the file is

# Currents and voltages that are not the junction's own.
_ELSEWHERE = re.compile(
    r"(back|top|side)?gate|[vi][bts]?g\d?|magnet|coil|field|flux|heater|ac|rf|err(or)?|std", re.I
)
_SLOPE = re.compile(r"d[uv]\W*d[ij]|diff(erential)?[\W_]*res|^r_?(d|diff)$", re.I)
CONDUCTANCE = re.compile(r"d[ij]\W*d[uv]|conductance", re.I)
# Columns that count the samples, and those of this program's tables that describe them.
_BOOKKEEPING = re.compile(r"index|no\.?|n|point|sample|sweep|[pq]|error|converged|seed", re.I)


class Chosen(NamedTuple):
    bias: list[int]  # one column, or one for each of the voltage's
    voltage: list[int]
    parameter: int | None = None  # by its place in the file, since it may be a column of words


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
    found = []
    for part in parts_of("units", units):
        match = re.fullmatch(rf"(?:([+-]?{DECIMAL})\s*\*?)?(.*)", plain(part), re.S)
        base, power = (match and electrical(match[2])) or ("", 0)
        size = float((match and match[1]) or 1) * 10.0**power
        found.append((base if 0 < abs(size) < math.inf else "", size))
    if [base for base, _ in found] not in (["A", "V"], ["A", "ohm"]):
        raise ValueError(
            "units= takes a current's and a voltage's, such as uA,mV or with factors 10uA,1mV, or "
            f"for dV/dI a resistance's, such as uA,ohm; got {units!r}"
        )
    return found


def is_slope(named: Heading) -> bool:
    """Whether a column is headed as dV/dI."""
    return any(_SLOPE.search(x) for x in (named.name, *named.labels))


def is_bookkeeping(table: Table, index: int) -> bool:
    """Whether a column only counts, times or describes the samples. P and T are no such names."""
    name, unit = table.names[index], table.units[index]
    named = (CLOCK.fullmatch(name) or _BOOKKEEPING.fullmatch(name)) and name != "P"
    return unit in {"s", "ms"} or bool(named and not (len(name) == 1 and unit))


def _rank(named: Heading, role: str) -> int:
    """How plainly a column is the bias (A) or the voltage (V): 3 by its name, down to 0 for not."""
    unit = base_unit(named.unit)
    if is_slope(named):
        return int(role == "V")
    if CONDUCTANCE.search(named.name) or unit not in {"", role}:
        return 0
    pattern = CURRENT if role == "A" else VOLTAGE
    names = [named.name, *(re.sub(r"[(\[].*", "", x) for x in named.labels)]
    # The number that tells a map's columns apart is no part of their name.
    words = [words_of(VALUE.sub("", x)) for x in names]
    if any(pattern.fullmatch("".join(x)) for x in words):
        return 3
    if any(_ELSEWHERE.fullmatch(word) for x in words for word in x):
        return 0
    return 2 if unit or any(pattern.fullmatch(word) for x in words for word in x) else 0


def choose(table: Table, columns: list[str], has_units: bool) -> Chosen | None:
    """The columns that the caller or the header names, or else the only two; None if unclear."""
    if columns:
        return _named(table, columns)
    every = range(len(table.names))
    bias, voltage = (_best(table, role) for role in "AV")
    if len(every) == 2:
        swapped = (bias == [1] or voltage == [0]) and bias != [0] and voltage != [1]
        return Chosen([1], [0]) if swapped else Chosen([0], [1])
    if bias and voltage and not {*bias} & {*voltage}:
        # Several voltages are a map if they are all called the same but for a number or direction.
        names = [DIRECTION.sub("", table.names[i]) for i in voltage]
        alike = len({VALUE.sub("0", x) for x in names}) == 1
        numbered = len({re.sub(r"\d+", "0", x) for x in names}) == 1
        # V1 and V2 may be any two things, unless each has a bias or they were read in turns.
        is_map = alike or (numbered and (len(bias) > 1 or len(names) > 3))
        is_map = is_map or np.max(sum(~np.isnan(column(table, i)) for i in voltage)) == 1
        return Chosen(bias, voltage) if is_map and len(bias) in {1, len(voltage)} else None
    # The columns of a wide map may be headed by the parameter alone, as in "B = 3 mT".
    kinds, numeral = {VALUE.sub("\0", x) for x in table.names[1:]}, NUMBER.fullmatch(table.names[1])
    if bias == [0] and len(kinds) == 1 and "\0" in kinds.pop() and not numeral:
        return Chosen(bias, [*every[1:]])
    rest = [i for i in every if not is_bookkeeping(table, i)]
    rest = [i for i in rest if np.fmin.reduce(x := column(table, i)) < np.fmax.reduce(x)]
    named = not any(NUMBER.fullmatch(table.names[i]) for i in rest)
    if len(rest) == 2 and (bias or voltage) and named:
        first, second = rest if voltage != rest[:1] and bias != rest[1:] else rest[::-1]
        # Two currents are not a curve, unless the caller says that the header is wrong.
        kinds = {base_unit(table.units[i]) or str(i) for i in rest}
        return Chosen([first], [second]) if has_units or len(kinds) == 2 else None
    return None


def _best(table: Table, role: str) -> list[int]:
    """The columns that are most plainly the bias or the voltage."""
    ranks = [_rank(heading(table, i), role) for i in range(len(table.names))]
    best = max(ranks)
    for place, named, _ in table._others:
        if place not in table._places and _rank(named, role) > best:
            raise ValueError(
                f"has no plain numbers in column {place + 1} {named.name}; mend that, or choose "
                f"among {listed(table)} with columns="
            )
    return [i for i, rank in enumerate(ranks) if rank == best > 0]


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
        places = [table._places[i] for x in parameter for i in x]
        if parameter and not places:
            places = [i for i, x, _ in table._others if parts[2] in {x.name, str(i + 1)}]
        chosen = [*(table._places[i] for i in bias + voltage), *places]
        single = len(places) == len(parameter) and len({*chosen}) == len(chosen)
        if voltage and len(bias) in {1, len(voltage)} and single:
            return Chosen(bias, voltage, *places)
    raise ValueError(
        f"has the columns {listed(table)}; columns= must name the bias, the voltage and perhaps a "
        f"parameter, or number them from 1, not {','.join(parts)!r}"
    )


def unit_of(table: Table, index: int, kind: str) -> tuple[float | None, str]:
    """The size of a column's unit, if it is of this kind; and otherwise what is wrong with it."""
    text = table.units[index]
    if (unit := electrical(text)) and unit[0] == kind:
        return 10.0 ** unit[1], ""
    wanted = {"A": "a current", "V": "a voltage", "ohm": "a resistance"}[kind]
    fault = f"is not in a unit of {wanted}" if text else "names no unit"
    if " or " in text:
        fault = "names two units"
    elif text[:1] == "M" and electrical(text.lower()):
        fault = "may be in milli or mega"
    return None, f"column {described(table, index)} {fault}"
