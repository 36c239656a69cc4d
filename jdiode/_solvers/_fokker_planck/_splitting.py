"""With drive: periodic states at ever shorter time steps, extrapolated to a step of zero.

The splitting of `_periodic_state` is symmetric, so its error is a series in the square of the
step, which Richardson extrapolation removes. The number of modes grows along with the number of
steps, so that one comparison of successive estimates verifies both.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._arguments import Floats, Indices
from . import _periodic_state
from ._problem import Problem, groups, truncation_error

MAX_MODES = 448  # the matrix exponential then takes about 50 MB
FIRST_MODES = 384  # the most at the longest step, so that there is room to grow to MAX_MODES
MAX_TABLE = 2**21  # steps times modes: bounds the memory of one drive's phase factors
WINDOW = 7  # step sizes in an extrapolation: more would raise its order, and amplify their errors
SPREAD = 4.0  # points are solved together if the steps that they need are within this factor
GROWTH = 1.3  # of the number of steps: less makes each level cheap, but extrapolation less stable
# An extrapolation is trusted only once it predicts the next periodic state this well, which shows
# that the step is short enough for the series to hold.
MAX_MISFIT = 1e-3


def first_steps(p: Problem) -> Floats:
    """The steps a period to begin with: in each, a typical harmonic's phase moves about 2 rad."""
    power = np.abs(p.series) ** 2
    k = np.arange(1, power.shape[1] + 1)
    wavenumber = np.sqrt((power * k**2).sum(axis=1)[p.row] / power.sum(axis=1)[p.row])
    rate = (np.abs(p.bias) + p.drive.bound() + p.bound()) * wavenumber + p.noise * wavenumber**2
    steps: Floats = np.maximum(4, np.pi * rate / p.drive.omega)
    return steps


def _unresolved(p: Problem, steps: int) -> Floats:
    """A bound on the effect of harmonics so short that the phase passes them within a step."""
    k = np.arange(1, p.series.shape[1] + 1)
    speed = (np.abs(p.bias) + p.drive.bound())[:, None]
    # At a velocity s, harmonic k changes the voltage by 2·|series|²·s/(s² + (noise·k)²).
    damping = p.noise[0] * k
    worst = np.minimum(speed + p.bound()[:, None], damping)
    effects = 2 * np.abs(p.series[p.row[0]]) ** 2 * worst / (worst**2 + damping**2)
    total: Floats = (effects * (k * speed > steps * p.drive.omega[0])).sum(axis=1)
    return total


def cost(p: Problem, modes: Floats) -> Floats:
    """The likely work for each point, in seconds of a nominal core; infinite if out of reach."""
    steps = first_steps(p) * np.log(p.tol) / -3
    sharing = np.ones(p.bias.size)
    for points in _families(p):
        sharing[points] = points.size
    # It takes about ten levels, whose mean number of steps is under half that of the last.
    work = 10 * _periodic_state.likely_work(p, modes, 0.4 * steps, sharing)
    # The last condition is there since the change over a very short period is lost in rounding.
    reach = (modes <= FIRST_MODES) & (steps * modes <= MAX_TABLE) & (p.drive.omega <= 1e15 * p.tol)
    return np.where(reach, work, np.inf)


def voltage(p: Problem, modes: Floats, budget: float) -> tuple[Floats, Floats]:
    """The offset and its error, starting from so many `modes`."""
    offset, error = np.empty((2, p.bias.size))
    for points in _families(p):
        start = int(np.median(modes[points]))
        offset[points], error[points] = _extrapolate(p.take(points), start, budget)
    return offset, error


def _families(p: Problem) -> list[Indices]:
    """Sets of points that share their matrices, and need steps of a like size."""
    steps = first_steps(p)
    return [
        family
        for points in groups(np.lexsort(p.drive), p.row, p.noise, p.drive.omega)
        for family in groups(points, np.floor(np.log(steps / steps[points].min()) / np.log(SPREAD)))
    ]


def _choose_modes(
    p: Problem, steps: int, modes: int, budget: float
) -> tuple[_periodic_state.Periodic, Floats, Floats]:
    """Add modes at the longest step until they suffice.

    Returns the periodic states, the spill of the adjoint problem, and the work spent.
    """
    rough = dataclasses.replace(p, tol=min(1e3 * p.tol, 1e-3))
    states = np.zeros((2, p.bias.size, modes), complex)
    spent = np.zeros(p.bias.size)
    while True:
        own = _periodic_state.solve(rough, steps, states[0])
        adjoint = _periodic_state.solve(rough.adjoint(), steps, states[1])
        spent += own.work + adjoint.work
        worst = truncation_error(own.spill, adjoint.spill, p.noise, modes).max() / p.tol
        if worst < 0.5 or modes >= FIRST_MODES or spent.max() > budget / 8:
            return own, adjoint.spill, spent
        more = min(_more_modes(modes, worst, p.tol), FIRST_MODES) - modes
        states = np.pad(np.array([own.state, adjoint.state]), ((0, 0), (0, 0), (0, more)))
        modes += more


def _extrapolate(p: Problem, modes: int, budget: float) -> tuple[Floats, Floats]:
    """The offset and its error for one family, by shortening the step until estimates agree."""
    count = p.bias.size
    steps = int(np.median(first_steps(p)))
    new, adjoint_spill, spent = _choose_modes(p, steps, modes, budget)
    offset, error, change = new.offset.copy(), np.full(count, np.inf), np.full(count, np.inf)
    counts, history, modes = [steps], [new], new.state.shape[1]
    # Where no more modes can be added, shorter steps cannot beat the error of the truncation.
    floor = truncation_error(new.spill, adjoint_spill, p.noise, modes)
    goal = np.where((modes >= FIRST_MODES) & (floor > 3 * p.tol), 3 * floor, p.tol)
    pending, worst = np.arange(count), 0.0
    while pending.size and modes < MAX_MODES:
        steps, modes = int(steps * GROWTH) + 1, _more_modes(modes, worst, p.tol)
        if steps * modes > MAX_TABLE:
            break
        guess = np.zeros((pending.size, modes), complex)
        for weight, past in zip(_weights(counts, steps), history, strict=True):
            guess[:, : past.state.shape[1]] += weight * past.state
        new = _periodic_state.solve(p.take(pending), steps, guess)
        spent[pending] += new.work
        truncation = truncation_error(new.spill, adjoint_spill[pending], p.noise[pending], modes)

        counts, history = [*counts, steps][-WINDOW:], [*history, new][-WINDOW:]
        weights = _weights(counts, np.inf)
        estimate = sum(w * past.offset for w, past in zip(weights, history, strict=True))
        unsolved = sum(abs(w) * past.error for w, past in zip(weights, history, strict=True))
        difference = np.abs(estimate - offset[pending])
        # Two estimates can agree by chance, so the difference before counts as well.
        new_error = np.maximum(2 * difference, change[pending] / 8) + unsolved + truncation
        new_error += _unresolved(p.take(pending), steps)
        trusted = (len(history) > 3) & (new.misfit < MAX_MISFIT)
        offset[pending], change[pending] = estimate, difference
        error[pending] = np.where(trusted, new_error, np.inf)

        # The next level costs about half as much as all before it.
        keep = (error[pending] > goal[pending]) & (1.5 * spent[pending] < budget)
        pending = pending[keep]
        history = [past.take(keep) for past in history]
        worst = (truncation[keep] / goal[pending]).max(initial=0)
    return offset, error


def _more_modes(modes: int, excess: float, tol: float) -> int:
    """The next truncation, if this one seems to err by `excess` times the tolerance."""
    # Aim at tol/10, taking the logarithm of the error to fall like modes^1.5.
    reached = max(-np.log(max(excess, 1e-9) * tol), 1)
    factor = np.clip((np.log(10 / tol) / reached) ** (2 / 3), 1.02, 1.6)
    return min(int(modes * factor) + 1, MAX_MODES)


def _weights(counts: list[int], steps: float) -> Floats:
    """Lagrange's weights that carry results at `counts` steps a period to `steps`."""
    x = 1 / np.array(counts, float) ** 2
    own = np.eye(x.size, dtype=bool)
    factors = (1 / steps**2 - x) / np.where(own, 1, x[:, None] - x)
    weights: Floats = np.where(own, 1, factors).prod(axis=1)
    return weights
