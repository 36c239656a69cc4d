"""Cutting the rows of a table into curves.

The bias shows where sweeps end. A setting that steps at such ends starts a new curve, and so does
a cycle that repeats the last, unless the two are at one setting of a map and agree.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable

import numpy as np

from .._arguments import Booleans, Floats, Indices
from ._headings import COUNTER, Column
from ._sweeps import cycles, disagree, ends_of_sweeps

# The fewest samples in a curve; and, by judgement, the share of cases that makes a rule.
_SAMPLES, _MOST = 3, 0.7
# Why something differs between curves, from the most to the least telling.
STEPPED, COUNTED, INCIDENTAL = range(3)
# The names of columns that tell the time, or the way of the sweep.
CLOCK = re.compile(
    r"(elapsed|time).*|(?-i:t)|x_value|.*(?<![a-z])(time|dir)|.*direction|polarity|branch", re.I
)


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


def purpose(setting: Column, values: Floats, wander: float = 0) -> tuple[int, ...]:
    """Why a setting differs, given its value for each curve; and then more to rank it by."""
    name, unit, values = setting.name, setting.unit, values[~np.isnan(values)]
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


def bias_innermost(bias: Floats, settings: Iterable[Column]) -> Indices:
    """The rows in order of any settings that run through their values while the bias is held."""
    held = int(np.argmax(bias != bias[0]))
    keys, known = [], np.ones(bias.size, bool)
    for values in (x.values for x in settings):
        # A setting's values are those that recur; if it is noisy, those at the first bias.
        head = values[:5000][~np.isnan(values[:5000])]
        is_noisy = 2 * np.unique(head).size > head.size
        seen, first = np.unique(head[:held] if is_noisy else head, return_index=True)
        if 1 < seen.size <= bias.size / _SAMPLES:
            key = first.astype(np.int32)[np.searchsorted((seen[1:] + seen[:-1]) / 2, values)]
            counts = np.bincount(key)[first]
            if np.ptp(counts) <= 0.02 * counts.max() + 2 * max(held / seen.size, 1):
                keys.append(key)
                known &= ~np.isnan(values)  # a row without its setting belongs to no curve
    if not keys:
        return np.arange(0)
    order: Indices = np.lexsort(keys)
    before, after = np.abs(np.diff(bias[:5000])), np.abs(np.diff(bias[order[:5000]]))
    is_held = np.quantile(after, 0.15) > 2 * np.quantile(before, 0.4)
    return np.extract(known[order] & is_held, order)


class _Sweeps:
    """The sweeps of a bias without gaps, by which a table's settings and blocks are judged."""

    def __init__(self, bias: Floats) -> None:
        self.bias, self.ends = bias, ends_of_sweeps(bias)
        leaps = np.abs(np.diff(bias[:1000])) > 0.1 * np.ptp(bias)
        self.in_no_order = len(self.ends) == 1 and 2 * leaps.sum() > leaps.size

    def around(self, rows: Indices) -> Indices:
        """The first and the last rows of the sweeps that hold these."""
        return self.ends[np.maximum(self.ends[:, 0].searchsorted(rows, "right") - 1, 0)].T

    def at_ends(self, rows: Indices) -> Booleans:
        """Whether a curve may start in these rows: at an end of a sweep, at 0, or as the first."""
        bias, (first, last) = self.bias, self.around(rows)
        margin = 0.05 * np.abs(bias[last] - bias[first])
        low, high = np.sort([bias[rows - 1], bias[rows]], axis=0)
        found: Booleans = (rows >= last) | self.in_no_order
        for mark in bias[first], bias[last], 0, bias[0]:
            found |= (low - margin <= mark) & (mark <= high + margin)
        return found

    def are_curves(self, rows: Indices) -> bool:
        """Whether parts start at ends of sweeps, and overlap, as the parts of one sweep do not."""
        low, high = (f.reduceat(self.bias, np.r_[0, rows]) for f in (np.minimum, np.maximum))
        shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
        overlap = shared >= np.minimum((high - low)[1:], (high - low)[:-1]) / 2
        return bool(min(overlap.sum(), self.at_ends(rows).sum()) > _MOST * rows.size)

    def steps(self, values: Floats) -> Indices:
        """The rows in which a setting steps by far more than it wanders within the sweeps."""
        sizes = np.abs(np.diff(filled(values)))
        changes = np.flatnonzero(sizes > 0)[:5000] + 1
        within = changes[~self.at_ends(changes)]
        least = 10 * np.median(sizes[within - 1]) if 3 * within.size > changes.size else 0
        rows = np.flatnonzero(sizes > least) + 1
        if sizes[rows - 1].sum() < 1.5 * least * rows.size:  # then many others were missed
            return rows[:0]
        # A value that was missing as a sweep began had its step there.
        began, missing = self.around(rows)[0], np.isnan(values)
        late = ((rows - began < _SAMPLES) & (missing.mean() < 0.5)) | ~self.at_ends(rows)
        rows = np.where(late & missing[began] & (began > np.r_[0, rows][:-1]), began, rows)
        # Settling is one step, and a glitch is none.
        rows = rows[np.diff(rows, prepend=0) >= _SAMPLES]
        return rows[np.abs(np.diff(levels(filled(values), np.r_[0, rows])[0])) > least]


def starts_of_curves(
    bias: Floats, voltage: Floats, settings: Iterable[Column], chosen: list[Column], blocks: Indices
) -> Indices:
    """The first row of each curve. The caller may have `chosen` a setting."""
    sweeps = _Sweeps(bias)
    stepped, marked = [], [blocks[sweeps.at_ends(blocks)]]
    for x in settings:
        rows = sweeps.steps(x.values)
        if rows.size and (x in chosen or sweeps.are_curves(rows)):
            kind = purpose(x, levels(x.values, np.r_[0, rows])[0])[0]
            stepped += [rows] * (x in chosen or kind == STEPPED)
            marked += [rows] * (kind == COUNTED)
    # Without a setting, blank lines and counters mark the curves; but two may be there and back.
    for rows in [] if stepped else filter(sweeps.are_curves, marked):
        ways = [np.sign(x[x.size // 4] - x[0]) for x in np.split(bias, rows[:1])]
        stepped += [rows] * bool(rows.size > 1 or ways[0] == ways[1])
    starts = np.unique(np.concatenate([[0], *stepped]))
    # Settings that are read one after another may step a row apart.
    starts = starts[np.diff(starts, prepend=-_SAMPLES) >= _SAMPLES]
    bounds = np.append(starts, bias.size)
    # If any curves hold repeated cycles, the longest ones do.
    longest = np.diff(bounds).argsort()[-50:]
    if all(len(cycles(bias[bounds[i] : bounds[i + 1]])[0]) == 1 for i in longest):
        return starts
    parts = [slice(a, b) for a, b in itertools.pairwise(bounds)]
    found, apart = zip(*(cycles(bias[x]) for x in parts), strict=True)
    if (apart[0] and not stepped) or any(disagree(bias[x], voltage[x], False) for x in parts):
        return np.concatenate([a + np.array(x) for a, x in zip(starts, found, strict=True)])
    return starts
