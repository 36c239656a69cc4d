"""Joining the way there and the way back of a curve, where a file has them apart."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats, Indices
from ._titles import DIRECTION


def by_headings(labels: list[tuple[str, ...]], count: int) -> Indices:
    """The curves there, and those back, if all columns are so headed. Each has `count` curves."""
    pairs: dict[str, list[int]] = {}
    for i, label in enumerate(map(" ".join, labels)):
        if word := DIRECTION.search(label):
            pairs.setdefault(DIRECTION.sub("", label), [-1, -1])[bool(word[1])] = i
    found = [x for x in pairs.values() if min(x) >= 0]
    columns = np.array(found if 2 * len(found) == len(labels) else [], int).reshape(-1, 2)
    curves: Indices = np.arange(len(labels) * count).reshape(-1, count)[columns.T]
    return curves.reshape(2, -1)


def by_halves(bias: Floats, setting: Floats) -> Indices:
    """The same if a whole map was swept one way, and then all over again the other way."""
    half, ways = len(bias) // 2, np.sign(np.nansum(np.diff(bias[:, :20]), axis=1))
    again = np.array_equal(setting[:half], setting[half:]) and np.unique(setting).size == half
    found = again and np.array_equal(ways, np.repeat([ways[0], -ways[0]], half))
    return np.arange(2 * half * found).reshape(2, -1)


def loop(there: Floats, back: Floats, rises: bool) -> Floats:
    """Two sweeps' biases and voltages as one loop. If both are listed one way, one is turned."""
    a, b = (x[:, ~np.isnan(x).any(axis=0)] for x in (there, back))
    if a.size and b.size and (a[0, -1] - a[0, 0]) * (b[0, -1] - b[0, 0]) > 0:
        a, b = (a[:, ::-1], b) if rises and a[0, -1] < a[0, 0] else (a, b[:, ::-1])
    return np.hstack([a, b])
