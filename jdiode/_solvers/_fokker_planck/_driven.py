"""With drive: the choice of method for each point, and what is said where none converges."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._arguments import Floats
from . import _matrix_fraction, _splitting, _undriven
from ._problem import Problem

# Work is counted by a model, never by a clock, so that results do not depend on the machine.
BUDGETS = (12.0, 3.0)  # seconds of a nominal core a point, for the cheaper method and the other
ROUGH_BUDGETS = (0.5, 0.1)  # for the stand-in of a point that is out of reach
ROUGH_NOISE, ROUGH_TOL, ROUGH_SIZE = 0.005, 1e-3, 24
CAUTION = 10.0  # on the error of a method that stopped short


def voltage(p: Problem) -> tuple[Floats, Floats]:
    """The voltage less the bias, and its error."""
    low, high = _bracket(p)
    shift = (low + high) / 2
    error = np.where(high - low <= p.tol / 10, (high - low) / 2, np.inf)
    _improve(p, shift, error, BUDGETS)

    lost = np.flatnonzero(error > np.maximum(high - low, p.tol))
    if lost.size:
        shift[lost], error[lost] = _stand_in(p.take(lost)), np.inf
    shift = np.clip(shift, low, high)
    return shift, np.minimum(error, np.maximum(shift - low, high - shift))


def _improve(p: Problem, shift: Floats, error: Floats, budgets: tuple[float, float]) -> None:
    """Update the points that miss the tolerance: by the cheaper method, then by the other."""
    modes = _first_modes(p)
    methods = (_splitting, _matrix_fraction)
    costs = np.array([method.cost(p, modes) for method in methods])
    for choice, budget in zip(np.argsort(costs, axis=0, kind="stable"), budgets, strict=True):
        for i, method in enumerate(methods):
            points = np.flatnonzero((choice == i) & (error > p.tol) & (costs[i] <= budget))
            if points.size:
                new, doubt = method.voltage(p.take(points), modes[points], budget)
                doubt[doubt > p.tol] *= CAUTION
                better = doubt < error[points]
                shift[points[better]], error[points[better]] = new[better], doubt[better]


def _stand_in(p: Problem) -> Floats:
    """The voltage less the bias for a nearby problem that is quick to solve."""
    p = dataclasses.replace(p, noise=np.maximum(p.noise, ROUGH_NOISE), tol=ROUGH_TOL)
    shift, _ = _matrix_fraction.solve(p, ROUGH_SIZE, ROUGH_SIZE)
    _improve(p, shift, np.full(shift.size, np.inf), ROUGH_BUDGETS)
    return shift


def _bracket(p: Problem) -> tuple[Floats, Floats]:
    """Bounds on v - j: paths never cross, so v lies between its undriven values at j ∓ j_ac."""
    both = p.take(np.tile(np.arange(p.bias.size), 2))
    side = np.repeat([-1, 1], p.bias.size)
    extreme = np.concatenate(p.drive.range())
    both = dataclasses.replace(both, bias=both.bias + extreme)
    value, error = _undriven.log_mobility(both)
    shift = extreme + both.bias * np.expm1(value)
    slack = np.abs(both.bias) * (np.exp(value) * np.minimum(error, 1) + 1e-15)
    size = both.bound()
    bounds = np.where(error < 1, np.clip(shift + side * slack, -size, size), side * size)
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
