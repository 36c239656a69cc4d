"""With drive: the choice of method for each point, and what is said where none converges."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._arguments import Floats
from . import _matrix_fraction, _splitting, _undriven
from ._problem import Problem

# The work allowed for a point, in seconds, with the cheaper method and then with the other. More
# would reach weaker noise, and take longer to give up. Since work comes from a formula, results do
# not depend on the machine.
BUDGETS = (12.0, 3.0)
# Where neither method converges, the estimate comes from an easier problem: one with at least this
# noise, at this tol, begun with this many modes and harmonics in time, and on these budgets.
ROUGH_NOISE, ROUGH_TOL, ROUGH_SIZE = 0.005, 1e-3, 24
ROUGH_BUDGETS = (0.5, 0.1)
# A method that stopped short of tol may also misjudge its error, which is enlarged by this factor.
CAUTION = 10.0


def voltage(p: Problem) -> tuple[Floats, Floats]:
    """The offset and its error."""
    low, high = _bracket(p)
    offset = (low + high) / 2
    error = np.where(high - low <= p.tol / 10, (high - low) / 2, np.inf)
    _improve(p, offset, error, BUDGETS)

    lost = np.flatnonzero(error > np.maximum(high - low, p.tol))
    if lost.size:
        offset[lost], error[lost] = _rough_offset(p.take(lost)), np.inf
    offset = np.clip(offset, low, high)
    return offset, np.minimum(error, np.maximum(offset - low, high - offset))


def _improve(p: Problem, offset: Floats, error: Floats, budgets: tuple[float, float]) -> None:
    """Update the points that miss the tolerance: by the cheaper method, then by the other."""
    modes = _first_modes(p)
    methods = (_splitting, _matrix_fraction)
    costs = np.array([method.cost(p, modes) for method in methods])
    for choice, budget in zip(np.argsort(costs, axis=0, kind="stable"), budgets, strict=True):
        for i, method in enumerate(methods):
            points = np.flatnonzero((choice == i) & (error > p.tol) & (costs[i] <= budget))
            if points.size:
                new, new_error = method.voltage(p.take(points), modes[points], budget)
                new_error[new_error > p.tol] *= CAUTION
                better = new_error < error[points]
                offset[points[better]], error[points[better]] = new[better], new_error[better]


def _rough_offset(p: Problem) -> Floats:
    """The offset of a nearby problem that is quick to solve."""
    p = dataclasses.replace(p, noise=np.maximum(p.noise, ROUGH_NOISE), tol=ROUGH_TOL)
    offset, _ = _matrix_fraction.solve(p, ROUGH_SIZE, ROUGH_SIZE)
    _improve(p, offset, np.full(offset.size, np.inf), ROUGH_BUDGETS)
    return offset


def _bracket(p: Problem) -> tuple[Floats, Floats]:
    """A lower and an upper bound on the offset.

    Of two paths with the same noise, the one with more current stays ahead. So v lies between
    the undriven voltages at the least and at the greatest total current.
    """
    both = p.take(np.tile(np.arange(p.bias.size), 2))
    side = np.repeat([-1, 1], p.bias.size)
    extreme = np.concatenate(p.drive.range())
    both = dataclasses.replace(both, bias=both.bias + extreme)
    value, error = _undriven.log_mobility(both)
    offset = extreme + both.bias * np.expm1(value)
    slack = np.abs(both.bias) * (np.exp(value) * np.minimum(error, 1) + 1e-15)
    size = both.bound()
    bounds = np.where(error < 1, np.clip(offset + side * slack, -size, size), side * size)
    return bounds[: p.bias.size], bounds[p.bias.size :]


def _first_modes(p: Problem) -> Floats:
    """The likely number of Fourier modes in x."""
    k = np.arange(1, p.series.shape[1] + 1)
    slope = 2 * np.linalg.norm(p.series * k, axis=1)[p.row]
    digits = -np.log(p.tol)
    # A well of curvature J' holds a Gaussian of variance noise/J'.
    trapped = 0.9 * np.sqrt(digits * slope / p.noise)
    # A phase that never stops has a smooth density, however weak the noise.
    ratio = np.maximum((np.abs(p.bias) - p.drive.bound()) / p.bound(), 1 + 1e-12)
    running = digits * slope / np.arccosh(ratio)
    modes: Floats = 4 + np.minimum(trapped, running)
    return modes
