"""What a table records beside bias and voltage, and which of that was stepped on purpose."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from .._arguments import Floats, Indices
from ._table import Table
from ._titles import COUNTER, Setting, differing

# Why something differs between curves, from the most to the least telling.
STEPPED, COUNTED, DRIFTING, TIMED = range(4)
_CLOCK = re.compile(r"(elapsed|time|date).*|t|x_value|.*(?<![a-z])time(stamp)?", re.I)
_DIRECTION = re.compile(r".*direction|(.*[\W_])?dir|polarity|branch", re.I)


def settings_of(table: Table, used: set[int]) -> Iterator[tuple[int, Setting]]:
    """The columns at all places but the `used` ones, and at place -1 the numbers in the titles."""
    numeric = zip(table._places, table.names, table.units, table._values, strict=True)
    others = ((place, x.name, x.unit, values) for place, x, values in table._others)
    size = max(len(x) for x in table._values if not isinstance(x, str))
    for place, name, unit, values in itertools.chain(numeric, others):
        if place not in used and not isinstance(values, str) and values.size == size:
            yield place, Setting(name, unit, values)
    titled = [(start, title) for start, title in table._blocks if title or not start]
    found = differing([title for _, title in titled])
    lengths = np.diff([*(start for start, _ in titled), size])
    # The title of an outer loop holds for the blocks after it that name only the inner one.
    silent = np.isnan([x.values for x in found]).all(axis=0)
    for name, unit, values in found:
        yield -1, Setting(name, unit, np.where(silent, np.nan, filled(values)).repeat(lengths))


def filled(values: Floats) -> Floats:
    """Each gap takes the value above it, or below if the values come at the ends of the gaps."""
    missing = np.isnan(values)
    if missing.all() or not missing.any():
        return values
    way = -1 if missing[0] and not missing[-1] and missing.mean() > 0.5 else 1
    rows = np.flatnonzero(~missing[::way])
    return values[::way][rows].repeat(np.diff(np.r_[0, rows[1:], values.size]))[::way]


def levels(values: Floats, starts: Indices) -> tuple[Floats, Floats]:
    """A setting's median along each curve, and the range over which it wanders there."""
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    wander, bounds = high - low, np.append(starts, values.size)
    for i in np.flatnonzero(wander > 0):
        part = values[bounds[i] : bounds[i + 1]]
        part = np.sort(part[~np.isnan(part)])
        low[i] = (part[part.size // 2] + part[~(part.size // 2)]) / 2
        wander[i] = part[~(part.size // 10)] - part[part.size // 10]
    # A value that is written only when it changes holds until then.
    if np.isnan(low).any() and np.isnan(values).mean() > 0.5:
        low = np.where(np.isnan(low), filled(values)[starts], low)
    return low, np.nan_to_num(wander)


def per_curve(setting: Setting, starts: Indices) -> Setting | None:
    """A setting's value for each curve; None unless it differs between them more than along one."""
    middle, wander = levels(setting.values, starts)
    spread = np.fmax.reduce(middle) - np.fmin.reduce(middle)
    if not spread > np.median(wander) / 1.5 or (np.diff(setting.values[:999]) == 1).all():
        return None
    # One that is ramped all the while is given as it was when the curve began.
    first = filled(setting.values)[starts]
    ramped = np.abs((middle - first)[:-1] - np.diff(first) / 2) < np.abs(np.diff(first)) / 4
    if ramped.mean() > 0.7:
        return setting._replace(values=first)
    return setting._replace(values=middle) if spread > 2 * np.median(wander) else None


def purpose(setting: Setting) -> tuple[int, bool, bool, bool, int]:
    """A key that sorts first what was stepped on purpose, given its value for each curve."""
    name, unit, values = setting
    values = values[~np.isnan(values)]
    steps = np.diff(values)[np.diff(values) != 0]
    sizes = np.sort(np.abs(steps))
    even = steps.size > 1 and np.mean(np.isclose(sizes, sizes[steps.size // 2], 1e-3, 0)) > 0.6
    orderly = even or abs(np.sign(steps).sum()) == steps.size
    thermometer = unit in {"K", "mK"} or bool(re.search(r"^T$|(?i:temp)", name))
    spread = np.ptp(values) / (np.abs(values).max() or 1) if values.size else 0
    kind = STEPPED
    if not unit and (COUNTER.fullmatch(name) or _DIRECTION.fullmatch(name)):
        kind = COUNTED
    elif _CLOCK.fullmatch(name) and not thermometer:
        kind = TIMED
    elif (not orderly and (thermometer or spread < 0.05)) or (
        thermometer and not even and spread < 0.01
    ):
        kind = DRIFTING
    counts = not unit and bool(np.all(steps == 1))
    return kind, counts, not orderly, thermometer, -steps.size


def is_direction(setting: Setting) -> bool:
    """Whether a column only says which way the bias runs."""
    return not setting.unit and bool(_DIRECTION.fullmatch(setting.name))


def by_name(parameters: list[Setting]) -> tuple[dict[str, Floats], dict[str, str]]:
    """The values and the units, under names that are numbered where they would be the same."""
    values, units = {}, dict[str, str]()
    for name, unit, x in parameters:
        name = f"{name} {len(units) + 1}" if name in units else name
        values[name], units[name] = x, unit
    return values, units
