"""Which arm is called a, where the data cannot tell.

Exchanging the arms mirrors a pattern about its field offset. If the pattern is its own mirror
image, as that of two sines without inductance is, the two orders are one SQUID under two sets of
labels. The second order is then no rival to the first, and must not widen the errors.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._descent import Point, Problem
from ._model import ASYMMETRY, IC_A, IC_B, Model

# A pattern counts as symmetric if its skew is within three standard deviations of none. Its mirror
# image has the opposite skew, and so lies within six.
_SYMMETRIC = 36.0


def exchanged(model: Model, values: Floats) -> Floats:
    """The values for two arms of one kind that have changed places."""
    other, (a, b) = values.copy(), model.shapes
    other[[IC_A, IC_B, ASYMMETRY]] = values[IC_B], values[IC_A], -values[ASYMMETRY]
    other[a], other[b] = values[b], values[a]
    return other


def are_interchangeable(problem: Problem, point: Point, unit: float) -> bool:
    """Whether neither the data, the kinds of junction nor the caller tell the arms apart."""
    a, b = problem.model.families
    if a.label != b.label:
        return False
    other = exchanged(problem.model, point.values)
    if not np.array_equal(problem.space.inside(other), other):
        return False
    return problem.at(other, problem.variance(point)).cost < point.cost + _SYMMETRIC * unit


def is_in_order(problem: Problem, values: Floats) -> bool:
    """Whether the arms are in the order nearer to the caller's start, or else a is the larger."""
    currents, start = values[[IC_A, IC_B]], problem.space.given[[IC_A, IC_B]]
    own, other = (np.nansum((x - start) ** 2) for x in (currents, currents[::-1]))
    return bool(own < other or (own == other and currents[0] >= currents[1]))


def labelled_like(model: Model, point: Point, reference: Point) -> Point:
    """`point` with the same arm the larger as in `reference`. It keeps its cost."""
    first, second = (x.values[IC_A] >= x.values[IC_B] for x in (point, reference))
    return point if first == second else point._replace(values=exchanged(model, point.values))
