"""With drive: periodic states at ever shorter time steps, extrapolated to a step of zero.

The splitting is symmetric, so its error is a series in the square of the step. The number of
modes grows along with the number of steps, so that one comparison verifies both.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from . import _period
from ._problem import Indices, Problem, groups, truncation_error

MAX_MODES = 448  # a product of two matrices then takes some 50 ms
MAX_TABLE = 2**21  # steps times modes
WINDOW = 7  # step sizes that enter an extrapolation
GROWTH = 1.3  # of the number of steps
MAX_SURPRISE = 1e-3  # a state foreseen this well is in the range where the series holds


def first_steps(p: Problem) -> Floats:
    """Steps a period at which the series starts to be of use."""
    power = np.abs(p.series) ** 2
    k = np.arange(1, power.shape[1] + 1)
    wavenumber = np.sqrt((power * k**2).sum(axis=1)[p.row] / power.sum(axis=1)[p.row])
    rate = (np.abs(p.bias) + p.drive + p.bound()) * wavenumber + p.noise * wavenumber**2
    steps: Floats = np.maximum(4, np.pi * rate / p.omega)
    return steps


def least_steps(p: Problem) -> Floats:
    """Steps a period below which a weak, high harmonic could pass unseen between two steps."""
    speed = np.abs(p.bias) + p.drive
    # Harmonic k of size A changes the voltage by up to A²/(4·noise·k).
    highest = p.harmonics(np.sqrt(100 * p.tol * p.noise))
    steps: Floats = highest * speed / p.omega
    return steps


def cost(p: Problem, modes: Floats) -> Floats:
    """The likely work for each point, in seconds of a nominal core; infinite if out of reach."""
    steps = np.maximum(first_steps(p) * np.log(p.tol) / -3, least_steps(p))
    passes = 2 + _period.iterations(p.noise, p.omega, modes, p.tol) / 2
    sharing = np.ones(p.bias.size)
    for points in _families(p):
        sharing[points] = points.size
    work = _work(modes, 4 * steps, passes, sharing) + WINDOW * _setup(modes) / sharing
    return np.where((modes <= MAX_MODES) & (steps * modes <= MAX_TABLE), work, np.inf)


def voltage(p: Problem, modes: Floats, budget: float) -> tuple[Floats, Floats]:
    """The voltage less the bias, and its error, starting from so many `modes`."""
    shift, error = np.empty((2, p.bias.size))
    for points in _families(p):
        start = int(np.median(modes[points]))
        shift[points], error[points] = _extrapolate(p.take(points), start, budget)
    return shift, error


def _families(p: Problem) -> list[Indices]:
    """Sets of points that share their matrices, and need steps of a like size."""
    pace = np.floor(np.log(first_steps(p) * p.omega) / np.log(16))
    return list(groups(np.argsort(p.drive, kind="stable"), p.row, p.noise, p.omega, pace))


def _work(modes: Floats | int, steps: Floats | int, passes: Floats, sharing: Floats) -> Floats:
    each = 2e-10 * modes**2 + 4e-9 * modes
    return passes * (steps * (each + (1.5e-6 + 2 * each) / sharing) + 2e-4 / sharing)


def _setup(modes: Floats) -> Floats:
    return 5e-4 + 6e-9 * modes**3


def _extrapolate(p: Problem, modes: int, budget: float) -> tuple[Floats, Floats]:
    count = p.bias.size
    shift, error = np.zeros(count), np.full(count, np.inf)
    change, spent = np.full(count, np.inf), np.zeros(count)
    steps, least = int(np.median(first_steps(p))), least_steps(p)
    pending = np.arange(count)
    counts: list[int] = []
    history: list[_period.Periodic] = []
    latest = np.zeros((count, 0), complex)
    while pending.size and modes <= MAX_MODES and steps * modes <= MAX_TABLE:
        guess = np.zeros((pending.size, modes), complex)
        if history:
            for weight, past in zip(_weights(counts, steps), history, strict=True):
                guess[:, : past.state.shape[1]] += weight * past.state
        else:
            guess[:, : latest.shape[1]] = latest
        new = _period.solve(p.take(pending), steps, guess)
        spent[pending] += _work(modes, steps, new.passes, np.array(pending.size))
        truncation = truncation_error(new.spill, p.noise[pending], modes)
        worst = truncation.max() / p.tol
        if not history and worst > 10 and modes < MAX_MODES and spent.max() < budget / 8:
            latest, modes = new.state, _more_modes(modes, worst, p.tol)
            continue

        counts, history = [*counts, steps][-WINDOW:], [*history, new][-WINDOW:]
        weights = _weights(counts, np.inf)
        estimate = sum(w * past.shift for w, past in zip(weights, history, strict=True))
        unsolved = sum(abs(w) * past.error for w, past in zip(weights, history, strict=True))
        difference = np.abs(estimate - shift[pending])
        # Two estimates can agree by chance, so the difference before counts as well.
        doubt = np.maximum(2 * difference, change[pending] / 8) + unsolved + truncation
        trusted = (len(history) > 3) & (new.surprise < MAX_SURPRISE) & (steps >= least[pending])
        shift[pending], change[pending] = estimate, difference
        error[pending] = np.where(trusted, doubt, np.inf)

        # The next level costs about half as much as all before it.
        keep = (error[pending] > p.tol) & (1.5 * spent[pending] < budget)
        pending = pending[keep]
        history = [_period.Periodic(*(field[keep] for field in past)) for past in history]
        if modes == MAX_MODES:
            break
        worst = truncation[keep].max(initial=0) / p.tol
        steps, modes = int(steps * GROWTH) + 1, _more_modes(modes, worst, p.tol)
    return shift, error


def _more_modes(modes: int, excess: float, tol: float) -> int:
    """The next truncation, if this one seems to err by `excess` times the tolerance."""
    # Aim at tol/10, taking the logarithm of the error to fall like modes^1.5.
    reached = max(-np.log(max(excess, 1e-9) * tol), 1)
    factor = np.clip((np.log(10 / tol) / reached) ** (2 / 3), 1.03, 1.6)
    return min(int(modes * factor) + 1, MAX_MODES)


def _weights(counts: list[int], steps: float) -> Floats:
    """Lagrange's weights that carry results at `counts` steps a period to `steps`."""
    x = 1 / np.array(counts, float) ** 2
    own = np.eye(x.size, dtype=bool)
    factors = (1 / steps**2 - x) / np.where(own, 1, x[:, None] - x)
    weights: Floats = np.where(own, 1, factors).prod(axis=1)
    return weights
