"""Cutting the rows of a table into curves.

The bias shows where sweeps end. A setting that steps at such ends starts a new curve, and so does
a cycle that repeats the last, unless the two are at one setting of a map and agree.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from .._arguments import Booleans, Floats, Indices
from ._settings import COUNTED, STEPPED, filled, is_direction, levels, purpose
from ._sweeps import cycles, disagree, ends_of_sweeps
from ._titles import Setting

# The fewest samples in a curve; and, by judgement, the share of cases that makes a rule.
_SAMPLES, _MOST = 3, 0.7
# So many of a map's curves are searched for repeats, before all are if any has one.
_SEARCHED = 100


def bias_innermost(bias: Floats, settings: Iterable[Setting]) -> Indices | None:
    """If settings run through their values while the bias is held, the rows in order of these."""
    held = int(np.argmax(bias != bias[0]))
    keys = []
    for _, _, values in settings:
        # A bias that was read back is not quite held, but then the settings are exact.
        head = values[: held if held > 1 else 5000]
        seen, first = np.unique(head, return_index=True)
        inner = held > 1 or (first.max() < seen.size <= head.size / 2)
        if inner and 1 < seen.size <= bias.size / _SAMPLES and not np.isnan(seen).any():
            key = first.astype(np.int32)[np.searchsorted((seen[1:] + seen[:-1]) / 2, values)]
            counts = np.bincount(key)[first]
            if np.ptp(counts) <= 0.02 * counts.max() + 2 * max(held / seen.size, 1):
                keys.append(key)
    if not keys:
        return None
    order = np.lexsort(keys)
    before, after = np.abs(np.diff(bias[:5000])), np.abs(np.diff(bias[order[:5000]]))
    return order if np.quantile(after, 0.15) > 2 * np.quantile(before, 0.4) else None


class Sweeps:
    """The sweeps of a bias without gaps, by which a table's settings and blocks are judged."""

    def __init__(self, bias: Floats) -> None:
        self.bias, self.ends = bias, ends_of_sweeps(bias)

    def at_ends(self, rows: Indices) -> Booleans:
        """Whether a curve may start in these rows: at an end of a sweep, at 0, or as the first."""
        bias = self.bias
        if len(self.ends) == 1:  # as for a bias in no order, which tells nothing
            return np.ones(rows.size, bool)
        first, last = self.ends[np.maximum(self.ends[:, 0].searchsorted(rows, "right") - 1, 0)].T
        margin = 0.05 * np.abs(bias[last] - bias[first])
        low, high = np.sort([bias[rows - 1], bias[rows]], axis=0)
        marks = bias[first], bias[last], 0, bias[0]
        near = [(low - margin <= x) & (x <= high + margin) for x in marks]
        return np.any([*near, rows >= last], axis=0)  # type: ignore[no-any-return]

    def are_curves(self, rows: Indices) -> bool:
        """Whether the parts that start in these rows overlap, as the parts of one sweep do not."""
        low, high = (f.reduceat(self.bias, np.r_[0, rows]) for f in (np.minimum, np.maximum))
        shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
        overlap = shared >= np.minimum((high - low)[1:], (high - low)[:-1]) / 2
        return bool(rows.size and overlap.mean() > _MOST and self.at_ends(rows).mean() > _MOST)

    def steps(self, values: Floats) -> Indices:
        """The rows in which a setting steps by far more than it wanders within the sweeps."""
        sizes = np.abs(np.diff(filled(values)))
        changes = np.flatnonzero(sizes > 0)[:5000] + 1
        within = changes[~self.at_ends(changes)]
        least = 10 * np.median(sizes[within - 1]) if 3 * within.size > changes.size else 0
        rows = np.flatnonzero(sizes > least) + 1
        # A value that was missing as a sweep began had its step there.
        began = self.ends[:, 0] + np.r_[False, self.ends[1:, 0] == self.ends[:-1, 1]]
        began = began[np.maximum(began.searchsorted(rows, "right") - 1, 0)]
        late = np.isnan(values[began]) & (began > np.r_[0, rows][:-1])
        rows = np.where(late & ((rows - began < _SAMPLES) | ~self.at_ends(rows)), began, rows)
        # Settling is one step, and a glitch is none.
        rows = rows[np.diff(rows, prepend=0) >= _SAMPLES]
        return rows[np.abs(np.diff(levels(filled(values), np.r_[0, rows])[0])) > least]


def starts_of_curves(
    bias: Floats, voltage: Floats, settings: Iterable[tuple[bool, Setting]], blocks: Indices
) -> tuple[Indices, bool]:
    """The first row of each curve, and whether the table marks them. Some settings are *chosen*."""
    sweeps = Sweeps(bias)
    stepped, marked = [], [blocks[sweeps.at_ends(blocks)]]
    for chosen, setting in settings:
        rows = sweeps.steps(setting.values)
        if chosen and rows.size:
            stepped.append(rows)
        elif sweeps.are_curves(rows) and not is_direction(setting):
            kind = purpose(setting._replace(values=levels(setting.values, np.r_[0, rows])[0]))[0]
            (stepped if kind == STEPPED else marked if kind == COUNTED else []).append(rows)
    # Without a setting, blank lines and counters mark the curves; but two may be there and back.
    for rows in [] if stepped else marked:
        ways = [np.sign(x[x.size // 4] - x[0]) for x in np.split(bias, rows[:2])]
        if sweeps.are_curves(rows) and (rows.size > 1 or ways[0] == ways[1]):
            stepped.append(rows)
    starts = np.unique(np.concatenate([[0], *stepped]))
    # Settings that are read one after another may step a row apart.
    starts = starts[np.diff(starts, prepend=-_SAMPLES) >= _SAMPLES]
    if len(sweeps.ends) <= starts.size:
        return starts, bool(stepped)
    parts = [slice(a, b) for a, b in itertools.pairwise([*starts, bias.size])]
    if all(len(cycles(bias[x])[0]) == 1 for x in _longest(parts)):
        return starts, bool(stepped)
    found = [cycles(bias[x]) for x in parts]
    if (not stepped and found[0][1]) or any(disagree(bias[x], voltage[x], False) for x in parts):
        starts = np.concatenate([x.start + np.array(rows) for x, (rows, _) in zip(parts, found)])
    return starts, bool(stepped)


def _longest(parts: list[slice]) -> list[slice]:
    return sorted(parts, key=lambda x: x.start - x.stop)[:_SEARCHED]


def mismatched(bias: Floats, voltage: Floats) -> list[int]:
    """Some of the curves whose sweeps up and down differ in a way that hysteresis does not."""
    rows = np.unique(np.linspace(0, len(bias) - 1, _SEARCHED).astype(int)).tolist()
    seen = {i: ~np.isnan(bias[i]) for i in rows}
    return [i for i, x in seen.items() if x.any() and disagree(bias[i, x], voltage[i, x], True)]
