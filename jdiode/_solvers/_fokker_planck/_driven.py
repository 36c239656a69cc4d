"""With drive: the choice of method for each point, and what is said where none converges."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ..._arguments import Floats, Indices
from . import _matrix_fraction, _undriven
from ._in_core import Points
from ._problem import Problem

# The work allowed for a point's matrix fraction, in seconds. More would reach weaker noise, and
# take longer to give up. Since work comes from a formula, results do not depend on the machine.
BUDGET = 12.0
BEFORE_BRACKET = 0.3  # seconds: the core takes a point that is no dearer without bracketing it
LOST = 0.1  # a result with a larger error says less than that of the easier problem below
# Where neither method converges, the estimate comes from an easier problem: one with at least this
# noise, at this tol, and within this work or else with this many modes and harmonics in time.
ROUGH_NOISE, ROUGH_TOL, ROUGH_BUDGET, ROUGH_SIZE = 0.005, 1e-3, 0.5, 24
# A fraction that stopped short of tol may also misjudge its error, which is multiplied by this.
CAUTION = 10.0


class Core(NamedTuple):
    """The points of a Problem as the core takes them, and the units that relate the two."""

    points: Points
    current_unit: Floats
    noise_unit: Floats

    def offset(
        self, which: Indices, tol: float, seconds: Floats | float, least_noise: float = 0
    ) -> tuple[Floats, Floats]:
        """The offset and its error at some of the points; see `Points.solve`."""
        some, unit = self.points.take(which), self.current_unit[which]
        noise = np.maximum(some.noise, least_noise * self.noise_unit[which])
        voltage, error, _ = some._replace(noise=noise).solve(tol, seconds)
        return (voltage - some.j_dc) / unit, error / unit


def voltage(p: Problem, core: Core, offset: Floats, error: Floats) -> tuple[Floats, Floats]:
    """The offset and its error, given the core's where it has tried, and else an infinite error."""
    untried = np.isinf(error)

    def keep_better(points: Indices, new: Floats, new_error: Floats) -> None:
        better = new_error < error[points]
        offset[points[better]], error[points[better]] = new[better], new_error[better]

    def try_core(seconds: Floats) -> None:
        if (points := np.flatnonzero(untried & (error > p.tol))).size:
            new, new_error = core.offset(points, p.tol, seconds[points])
            untried[points] = np.isinf(new_error)
            keep_better(points, new, new_error)

    cosine = not core.points.chunk.waveforms
    modes, forever = _first_modes(p), np.full(offset.size, np.inf)
    cost = _matrix_fraction.cost(p, modes) if cosine else forever
    try_core(np.minimum(cost, BEFORE_BRACKET))
    if (error <= p.tol).all():
        return offset, error

    # What is left takes long enough for the bracket to be worth its own cost.
    low, high = _bracket(p)
    narrow = np.flatnonzero(high - low <= p.tol / 10)
    keep_better(narrow, (low + high)[narrow] / 2, (high - low)[narrow] / 2)
    try_core(np.where(cost <= BUDGET, cost, np.inf))
    if (points := np.flatnonzero((error > p.tol) & (cost <= BUDGET))).size:
        new, new_error = _matrix_fraction.voltage(p.take(points), modes[points], BUDGET)
        keep_better(points, new, np.where(new_error > p.tol, CAUTION, 1) * new_error)
    try_core(forever)

    if (lost := np.flatnonzero(error > np.maximum(np.minimum(high - low, LOST), p.tol))).size:
        offset[lost], rough_error = core.offset(lost, ROUGH_TOL, ROUGH_BUDGET, ROUGH_NOISE)
        error[lost] = np.inf
        if cosine and (lost := lost[rough_error > ROUGH_TOL]).size:
            warmer = dataclasses.replace(p, noise=np.maximum(p.noise, ROUGH_NOISE), tol=ROUGH_TOL)
            offset[lost], _ = _matrix_fraction.solve(warmer.take(lost), ROUGH_SIZE, ROUGH_SIZE)
    offset = np.clip(offset, low, high)
    return offset, np.minimum(error, np.maximum(offset - low, high - offset))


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
