"""What a table records beside bias and voltage, and which of that was stepped on purpose."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from .._arguments import Floats, Indices
from ._table import Table
from ._titles import COUNTER, Setting, differing

# Why something differs between curves, from the most to the least telling.
STEPPED, COUNTED, INCIDENTAL = range(3)
# The names of columns that tell the time, or the way of the sweep.
CLOCK = re.compile(
    r"(elapsed|time).*|(?-i:t)|x_value|.*(?<![a-z])(time|dir)|.*direction|polarity|branch", re.I
)


def settings_of(table: Table, used: list[int]) -> Iterator[tuple[int, Setting]]:
    """Each column but the `used` ones with its place, and at -1 each number in the titles."""
    columns = [*zip(table._places, table.names, table.units, table._values, strict=True)]
    columns = [x for i, x in enumerate(columns) if i not in used]
    size = len(table._values[used[0]])
    for place, name, unit, values in columns + [(i, *x[:2], y) for i, x, y in table._others]:
        # A column that only numbers the rows says nothing of the curves.
        if not isinstance(values, str) and values.size == size and any(np.diff(values[:99]) != 1):
            yield place, Setting(name, unit, values)
    starts, titles = zip(*(x for x in table._blocks if x[1] or not x[0]), strict=True)
    found = differing(titles)
    # The value of an outer loop holds for the later titles that name only an inner one.
    silent = np.isnan([x.values for x in found]).all(axis=0)
    for name, unit, values in found:
        values = np.where(silent, np.nan, filled(values))
        yield -1, Setting(name, unit, values.repeat(np.diff(starts, append=size)))


def filled(values: Floats) -> Floats:
    """Each gap takes the value above it, or below if the values come at the ends of the gaps."""
    missing = np.isnan(values)
    if missing.all() or not missing.any():
        return values
    way = -1 if missing[0] and not missing[-1] and missing.mean() > 0.5 else 1
    rows = np.flatnonzero(~missing[::way])
    return values[::way][rows].repeat(np.diff(np.r_[0, rows[1:], values.size]))[::way]


def levels(values: Floats, starts: Indices) -> tuple[Floats, float]:
    """A setting's value for each curve, and the range over which it typically wanders along one."""
    middle, bounds = np.fmin.reduceat(values, starts), np.append(starts, values.size)
    wander = np.nan_to_num(np.fmax.reduceat(values, starts) - middle)
    for i in np.flatnonzero(wander):
        part = values[bounds[i] : bounds[i + 1]]
        part = np.sort(part[~np.isnan(part)])
        middle[i], wander[i] = (
            part[part.size // 2],
            part[~(part.size // 10)] - part[part.size // 10],
        )
    first = filled(values)[starts]
    # One that is ramped all the while is given as it was when the curve began.
    ramped = np.abs((middle - first)[:-1] - np.diff(first) / 2) < np.abs(np.diff(first)) / 4
    if ramped.sum() > 0.7 * ramped.size:
        return first, float(np.median(wander)) / 4
    # One that is written only when it changes, as an outer loop's is, holds until then.
    if np.isnan(middle).mean() > 0.3 and not np.isnan(middle[0]):
        middle = filled(middle)
    return middle, float(np.median(wander))


def purpose(setting: Setting, wander: float = 0) -> tuple[int, ...]:
    """Why a setting differs, given its value for each curve; and then more to rank it by."""
    name, unit, values = setting
    values = values[~np.isnan(values)]
    steps = np.diff(values)[np.diff(values) != 0]
    # What is stepped mostly keeps its direction, or takes equal steps. What drifts does neither.
    usual = np.median(np.abs(steps)) if steps.size else 0
    even = steps.size > 2 and np.mean(np.abs(np.abs(steps) - usual) < 0.05 * usual) > 0.6
    erratic = not even and 3 * np.count_nonzero(np.diff(np.sign(steps))) >= steps.size
    spread = np.ptp(values) / np.abs(values).max() if steps.size else 0
    thermometer = unit in {"K", "mK"} or bool(re.search(r"^T$|(?i:temp)", name))
    drifts = (erratic and (thermometer or spread < 0.05)) or (thermometer and spread < 0.005)
    counted = not unit and COUNTER.fullmatch(name)
    timed = CLOCK.fullmatch(name) or (unit == "s" and wander)
    kind = COUNTED if counted else INCIDENTAL if drifts or timed else STEPPED
    return kind, not unit and all(steps == 1), erratic, thermometer, wander > 0, -steps.size
