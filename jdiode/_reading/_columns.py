"""Which columns of a table hold the bias and the voltage, and in what units."""

from __future__ import annotations

import fnmatch
import math
import re
from collections.abc import Sequence

import numpy as np

from ._cutting import CLOCK
from ._headings import CURRENT, DIRECTION, NUMBER, VALUE, VOLTAGE, Column, is_named, words_of
from ._table import Table, listed, matching
from ._units import DECIMAL, base_unit, electrical, plain

Choice = str | Sequence[str | int] | None
Unit = tuple[str, float]  # A, V or ohm, and how many of these one unit in the file is
# The bias, in one column or in one for each of the voltage's; the voltage; and any parameter.
Chosen = tuple[list[Column], list[Column], list[Column]]

# Currents and voltages that are not the junction's own.
_ELSEWHERE = re.compile(
    r"(back|top|side)?gate|[vi][bts]?g\d?|magnet|coil|field|flux|heater|ac|rf|err(or)?|std", re.I
)
_SLOPE = re.compile(r"d[uv]\W*d[ij]|diff(erential)?[\W_]*res|^r_?(d|diff)$", re.I)
_CONDUCTANCE = re.compile(r"d[ij]\W*d[uv]|conductance", re.I)
# Columns that count the samples, and those of this program's tables that describe them.
_BOOKKEEPING = re.compile(r"index|#|no\.?|n|point|sample|sweep|[pq]|error|converged|seed", re.I)


def parts_of(name: str, choice: Choice) -> list[str]:
    """The items of an argument that is a sequence, or a text with commas."""
    if not isinstance(choice, str | list | tuple | None):
        raise TypeError(f"{name} must be a text with commas or a sequence, got {choice!r}")
    parts = choice.split(",") if isinstance(choice, str) else choice or ()
    return [str(part).strip() for part in parts]


def stated_units(units: Choice) -> list[Unit]:
    """The units of bias and voltage in the argument `units`, if it is given."""
    found = []
    for part in parts_of("units", units):
        match = re.fullmatch(rf"(?:([+-]?{DECIMAL})\s*\*?)?(.*)", plain(part), re.S)
        base, power = (match and electrical(match[2])) or ("", 0)
        size = float((match and match[1]) or 1) * 10.0**power
        found.append((base if 0 < abs(size) < math.inf else "", size))
    if units is not None and [base for base, _ in found] not in (["A", "V"], ["A", "ohm"]):
        raise ValueError(
            "units= takes a current's and a voltage's, such as uA,mV or with factors 10uA,1mV, or "
            f"for dV/dI a resistance's, such as uA,ohm; got {units!r}"
        )
    return found


def _is_slope(column: Column) -> bool:
    return any(_SLOPE.search(x) for x in (column.name, *column.labels))


def is_bookkeeping(table: Table, index: int) -> bool:
    """Whether a column only counts, times or describes the samples. P and T are no such names."""
    name, unit = table.names[index], table.units[index]
    named = (CLOCK.fullmatch(name) or _BOOKKEEPING.fullmatch(name)) and name != "P"
    return unit in {"s", "ms"} or bool(named and not (len(name) == 1 and unit))


def _rank(column: Column, role: str) -> int:
    """How plainly a column is the bias (A) or the voltage (V): 3 by its name, down to 0 for not."""
    if _is_slope(column):
        return int(role == "V")
    if _CONDUCTANCE.search(column.name) or base_unit(column.unit) not in {"", role}:
        return 0
    # The number that tells a map's columns apart is no part of their name.
    names = [VALUE.sub("", re.sub(r"[(\[].*", "", x)) for x in (column.name, *column.labels)]
    if any((CURRENT if role == "A" else VOLTAGE).fullmatch("".join(words_of(x))) for x in names):
        return 3
    if any(_ELSEWHERE.fullmatch(word) for x in names for word in words_of(x)):
        return 0
    return 2 if base_unit(column.unit) or any(is_named(x, role) for x in names) else 0


def _best(table: Table, role: str) -> list[Column]:
    """The columns that are most plainly the bias or the voltage."""
    ranks = {x: _rank(x, role) for x in table._columns}
    best = max(ranks.values())
    if worded := [x for x in table._others if _rank(x, role) > best]:
        remedy = f"mend that, or choose among {listed(table)} with columns="
        raise ValueError(f"has no plain numbers in column {worded[0]}; {remedy}")
    return [x for x in ranks if ranks[x] == best > 0]


def recognised(table: Table, has_units: bool) -> Chosen | None:
    """The columns that the header names, or else the only two; None if that is unclear."""
    bias, voltage, rest = _best(table, "A"), _best(table, "V"), table._columns
    if len(rest) > 2 and bias and voltage and not {*bias} & {*voltage}:
        # Several voltages are a map if they are all called the same but for a number or direction.
        names = [DIRECTION.sub("", x.name) for x in voltage]
        alike = len({VALUE.sub("0", x) for x in names}) == 1
        numbered = len({re.sub(r"\d+", "0", x) for x in names}) == 1
        # V1 and V2 may be any two things, unless each has a bias or they were read in turns.
        is_map = alike or (numbered and (len(bias) > 1 or len(names) > 3))
        is_map = is_map or np.max(sum(~np.isnan(x.numbers()) for x in voltage)) == 1
        return (bias, voltage, []) if is_map and len(bias) in {1, len(voltage)} else None
    if len(rest) > 2:
        # The columns of a wide map may be headed by the parameter alone, as in "B = 3 mT".
        kinds = {VALUE.sub("\0", x.name) for x in rest[1:]}
        numeral = NUMBER.fullmatch(rest[1].name)
        if bias == rest[:1] and len(kinds) == 1 and "\0" in kinds.pop() and not numeral:
            return bias, rest[1:], []
        rest = [x for i, x in enumerate(rest) if not is_bookkeeping(table, i)]
        rest = [x for x in rest if np.nanmin(x.numbers()) < np.nanmax(x.values)]
        # Two currents are not a curve, unless the caller says that the header is wrong.
        differ = has_units or len({base_unit(x.unit) or x for x in rest}) == 2
        named = (bias or voltage) and not any(NUMBER.fullmatch(x.name) for x in rest)
        if not (len(rest) == 2 and differ and named):
            return None
    first, second = rest[:1], rest[1:]
    swapped = (bias == second or voltage == first) and bias != first and voltage != second
    return (second, first, []) if swapped else (first, second, [])


def named(table: Table, parts: list[str]) -> Chosen:
    """The columns in the argument `columns`. Only the parameter may be a column of words."""
    found = [matching(table._columns, part) for part in [*parts, "", ""]]
    for i in [i for i, part in enumerate(parts) if "*" in part]:
        free = [x for x in table._columns if x not in found[0]]
        found[i] = [x for x in free if fnmatch.fnmatchcase(x.name, parts[i])]
    bias, voltage, parameter = found[:3]
    parameter = parameter or matching(table._others, "".join(parts[2:]))
    distinct = len({*bias, *voltage, *parameter}) == len(bias + voltage + parameter)
    complete = voltage and len(bias) in {1, len(voltage)} and len(parts) - 2 == len(parameter) < 2
    if distinct and complete:
        return bias, voltage, parameter
    raise ValueError(
        f"has the columns {listed(table)}; columns= must name the bias, the voltage and perhaps a "
        f"parameter, or number them from 1, not {','.join(parts)!r}"
    )


def holds_slope(bias: Column, voltage: Column, stated: list[Unit]) -> bool:
    """Whether the voltage's column holds dV/dI. What may be neither is refused."""
    if stated and stated[1][0] != "ohm" and _is_slope(voltage):
        raise ValueError(f'holds dV/dI in column {voltage}; give its unit, as in units="uA,ohm"')
    if not stated and _CONDUCTANCE.search(voltage.name):
        remedy = "choose a voltage or dV/dI with columns="
        raise ValueError(f"holds dI/dV in column {voltage}, which is infinite on a step; {remedy}")
    if not stated and base_unit(voltage.unit) == "ohm" and not _is_slope(voltage):
        raise ValueError(
            f"has a resistance in column {voltage}; if it is dV/dI, say so with units="
            f'"{bias.unit or "uA"},{voltage.unit}", and if not, choose the voltage with columns='
        )
    return stated[1][0] == "ohm" if stated else _is_slope(voltage)


def common_unit(columns: list[Column], kind: str) -> tuple[float | None, str]:
    """Bring columns to the first one's unit, and give its size; or else say what is wrong."""
    for x in columns:
        if base_unit(x.unit) != kind:
            wanted = {"A": "a current", "V": "a voltage", "ohm": "a resistance"}[kind]
            fault = f"is not in a unit of {wanted}" if x.unit else "names no unit"
            if " or " in x.unit:
                fault = "names two units"
            elif x.unit[:1] == "M" and electrical(x.unit.lower()):
                fault = "may be in milli or mega"
            return None, f"{'column ' * (x.place >= 0)}{x} {fault}"
    powers = [unit[1] for x in columns if (unit := electrical(x.unit))]
    for x, power in zip(columns, powers, strict=True):
        x.values *= 10.0 ** (power - powers[0])
    return 10.0 ** powers[0], ""
