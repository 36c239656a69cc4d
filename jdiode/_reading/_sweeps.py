"""Where the sweeps of the bias start and end."""

from __future__ import annotations

import itertools

import numpy as np

from .._arguments import Floats

# A sweep has turned once its bias has gone back by this share of the whole range.
_TURN = 0.05
# The fewest samples that sweeps have on average; with fewer, the data are merely unsorted.
_SWEEP = 6


def turning_points(values: Floats, reach: float) -> list[int]:
    """The ends, and between them each extreme from which the values go back by over `reach`."""
    turns, extreme, direction = [0], 0, 0.0
    listed = values.tolist()
    for i, value in enumerate(listed):
        change = value - listed[extreme]
        if change * direction > 0:
            extreme = i
        elif abs(change) > reach:
            if direction:
                turns.append(extreme)
            extreme, direction = i, 1.0 if change > 0 else -1.0
    return [*turns, values.size - 1]


def sweeps(bias: Floats) -> list[slice]:
    """The stretches in which the bias keeps one direction; one stretch if there are none."""
    turns = turning_points(bias, _TURN * float(np.ptp(bias)))
    if (len(turns) - 1) * _SWEEP > bias.size:
        turns = [0, bias.size - 1]
    return [slice(a, b + 1) for a, b in itertools.pairwise(turns)]
