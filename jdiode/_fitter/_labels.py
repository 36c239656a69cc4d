"""Which of a model's twins is called the first, where the data cannot tell.

If exchanging the twins leaves the prediction as it is, the two orders are one fit under two sets of
labels. The second order is then no rival to the first, and must not widen the errors.
"""

from __future__ import annotations

import numpy as np

from ._descent import M, Point, Problem
from ._model import Model

# Twins count as interchangeable if what tells them apart is within three standard deviations of
# nothing. The exchange reverses that difference, and so moves the prediction by less than six.
_SYMMETRIC = 36.0


def are_interchangeable(problem: Problem[M], point: Point, unit: float) -> bool:
    """Whether the model has twins that neither the data nor the caller tell apart."""
    if not problem.model.twins:
        return False
    other = problem.model.exchanged(point.values)
    if not np.array_equal(problem.space.inside(other), other):
        return False
    return problem.at(other, problem.variance(point)).cost < point.cost + _SYMMETRIC * unit


def in_order(problem: Problem[M], point: Point, slack: float) -> Point:
    """The minimum in the order nearer to the caller's start, or else with the larger twin first.

    The order stays as it is if the other one raises chi-squared by more than `slack`.
    """
    variance = problem.variance(point)
    if not are_interchangeable(problem, point, variance):
        return point
    pair, start = (x[list(problem.model.twins or ())] for x in (point.values, problem.space.given))
    own, opposite = (np.nansum((x - start) ** 2) for x in (pair, pair[::-1]))
    if own < opposite or (own == opposite and pair[0] >= pair[1]):
        return point
    other = problem.settled(problem.model.exchanged(point.values), variance)
    return other if other.cost < point.cost + slack * variance else point


def labelled_like(model: Model, point: Point, reference: Point) -> Point:
    """`point` with the same twin the larger as in `reference`. It keeps its cost."""
    a, b = model.twins or (0, 0)
    first, second = (x.values[a] >= x.values[b] for x in (point, reference))
    return point if first == second else point._replace(values=model.exchanged(point.values))
