"""Cutting the rows of a table into curves.

The bias shows where sweeps end. A setting that steps at such ends starts a new curve, and so does
a cycle that repeats the last, unless the two are at one setting of a map and agree.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from .._arguments import Booleans, Floats, Indices
from ._settings import COUNTED, STEPPED, filled, levels, purpose
from ._sweeps import cycles, disagree, ends_of_sweeps
from ._titles import Setting

# The fewest samples in a curve; and, by judgement, the share of cases that makes a rule.
_SAMPLES, _MOST = 3, 0.7


def bias_innermost(bias: Floats, settings: Iterable[Setting]) -> Indices | None:
    """If settings run through their values while the bias is held, the rows in order of these."""
    held = int(np.argmax(bias != bias[0]))
    keys = []
    for _, _, values in settings:
        # A setting's values are those that recur; if it is noisy, those at the first bias.
        head = values[:5000][~np.isnan(values[:5000])]
        is_noisy = 2 * np.unique(head).size > head.size
        seen, first = np.unique(head[:held] if is_noisy else head, return_index=True)
        if 1 < seen.size <= bias.size / _SAMPLES:
            key = first.astype(np.int32)[np.searchsorted((seen[1:] + seen[:-1]) / 2, values)]
            counts = np.bincount(key)[first]
            if np.ptp(counts) <= 0.02 * counts.max() + 2 * max(held / seen.size, 1):
                keys.append(key)
    if not keys:
        return None
    order = np.lexsort(keys)
    before, after = np.abs(np.diff(bias[:5000])), np.abs(np.diff(bias[order[:5000]]))
    return order if np.quantile(after, 0.15) > 2 * np.quantile(before, 0.4) else None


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
    bias: Floats, voltage: Floats, settings: Iterable[tuple[bool, Setting]], blocks: Indices
) -> Indices:
    """The first row of each curve. Each setting comes with whether the caller has chosen it."""
    sweeps = _Sweeps(bias)
    stepped, marked = [], [blocks[sweeps.at_ends(blocks)]]
    for chosen, (name, unit, values) in settings:
        rows = sweeps.steps(values)
        if rows.size and (chosen or sweeps.are_curves(rows)):
            kind = purpose(Setting(name, unit, levels(values, np.r_[0, rows])[0]))[0]
            stepped += [rows] * (chosen or kind == STEPPED)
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
    found, jumps = zip(*(cycles(bias[x]) for x in parts), strict=True)
    if (jumps[0] and not stepped) or any(disagree(bias[x], voltage[x], False) for x in parts):
        return np.concatenate([a + np.array(x) for a, x in zip(starts, found, strict=True)])
    return starts
