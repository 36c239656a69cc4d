"""With drive: the periodic state of the Fokker–Planck equation at one time step and truncation.

The unknown is the cumulative distribution, (x + Σ q[n]·exp(inx))/2π. A time step is split into
two parts that are each solved exactly (Strang splitting). The bias and the drive slide the
distribution along x, which multiplies each q[n] by a phase factor. The supercurrent and the noise
act through one constant matrix, the same for every bias and drive, so a whole curve advances by
one matrix product a step. The periodic state is the fixed point of the map over one period.

A state is a row of complex numbers: an extra entry, then q[1] to q[N]. The real part of the extra
entry is the coefficient of x, which is 1 for a distribution and 0 for a difference of two. Its
imaginary part gathers the integral of <J> over time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arguments import Booleans, Complexes, Floats, Indices
from ._linear import exponential, gmres
from ._problem import LEAK, Problem, batches, convolution, label, on_grid, product_grid

# The first three bound the memory; smaller values would mean more, and smaller, matrix products.
TABLE = 2**20  # complex numbers in the table of phase factors, unless a single drive needs more
KRYLOV = 2**20  # real numbers in the Krylov bases of a batch
BLOCK = 2**14  # complex numbers in the phase factors that are prepared at a time
SNAPSHOTS = 8  # times in a period at which the spill is measured, each at the cost of some FFTs
RESTARTS = 3  # runs of GMRES, after which the residual that is left counts as error
MAX_ITERATIONS = 100  # if more are expected, GMRES may stall, and the matrix is inverted instead
SOLVE_SHARE = 0.01  # of tol, for the fixed point: extrapolation multiplies that error by up to 30


class Periodic(NamedTuple):
    """What is known of the periodic state of each point."""

    state: Complexes  # q[1:] at t = 0
    offset: Floats
    error: Floats  # a bound on the error in `offset` from not being quite periodic
    misfit: Floats  # how far from periodic the first guess was
    spill: Floats  # the root mean square over the period
    work: Floats  # seconds of a nominal core

    def take(self, points: Booleans) -> Periodic:
        """The same for these points alone."""
        state, *others = self
        return Periodic(state[points], *(field[points] for field in others))


def likely_work(p: Problem, modes: Floats, steps: Floats, sharing: Floats) -> Floats:
    """The work of `solve` for each point, if `sharing` points are solved together."""
    least: Floats = np.minimum(*_either_work(p, modes, steps, sharing))
    return least + _setup_work(modes) / sharing


def solve(p: Problem, steps: int, guess: Complexes) -> Periodic:
    """The periodic states of points that differ in bias and drive alone."""
    count, modes = guess.shape
    series = p.series[p.row[0], : p.harmonics(1e-3 * p.tol)[0]]
    step = 2 * np.pi / p.drive.omega[0] / steps
    matrix = exponential(step * _generator(series, p.noise[0], modes), p.check)
    nominal = np.array(float(modes)), np.array(float(steps)), np.array(float(count))
    iterative, direct = _either_work(p, *nominal)
    most = 0 if direct < iterative[0] else int(min(2 * _iterations(p)[0] + 10, 2 * modes))
    size = KRYLOV // max(most * 2 * modes, SNAPSHOTS * product_grid(modes, series.size))
    drives = label(*p.drive)[0].size
    if drives > 1 and drives * steps * modes > TABLE:
        size = min(size, TABLE // (steps * modes))
    parts = [
        _Period(p.take(some), matrix, steps).settle(guess[some], series, most)
        for some in batches(np.arange(count), size)
    ]
    whole = Periodic(*(np.concatenate(field) for field in zip(*parts, strict=True)))
    return whole._replace(work=whole.work + _setup_work(nominal[0]) / count)


def _iterations(p: Problem) -> Floats:
    """About how many iterations GMRES takes without a guess.

    It needs one for each mode that diffusion does not damp to tol within a period.
    """
    count: Floats = 4 + np.sqrt(-np.log(p.tol) * p.drive.omega / (np.pi * p.noise))
    return count


def _either_work(
    p: Problem, modes: Floats, steps: Floats, sharing: Floats
) -> tuple[Floats, Floats]:
    """The work of finding a fixed point by iteration, and from the whole matrix of the map."""
    iterations = _iterations(p)
    passes = np.where(iterations < MAX_ITERATIONS, 2 + iterations / 2, np.inf)
    return passes * _pass_work(modes, steps, sharing), _direct_work(modes, steps, sharing)


def _pass_work(modes: Floats | int, steps: Floats | int, sharing: Floats | int) -> Floats:
    """The work, for each point, of advancing the states by one period."""
    each = 5e-10 * modes**2 + 5e-9 * modes
    return np.asarray(steps * (each + (2e-6 + each) / sharing) + 3e-4 / sharing + 5e-7 * modes)


def _direct_work(modes: Floats | int, steps: Floats | int, sharing: Floats | int) -> Floats:
    """The work of building the matrix of the map, a period for each column, and of using it."""
    whole = 2 * modes * _pass_work(modes, steps, 2 * modes)
    return whole + 2 * _pass_work(modes, steps, sharing)


def _setup_work(modes: Floats) -> Floats:
    """The work of the matrix exponential."""
    return 1e-3 + 2e-8 * modes**3


def _generator(series: Complexes, noise: float, modes: int) -> Floats:
    """The real matrix, acting from the right, of q'[n] = (J·c)[n] - noise·n²·q[n].

    The modes of the density are c[n] = i·n·q[n] and c[0] = 1.
    """
    n = np.arange(modes + 1)
    k = n[1:]
    direct, mirrored = convolution(series, n, k), convolution(series, n, -k)
    rates = np.zeros((2 * n.size, n.size), complex)
    rates[0] = convolution(series, n, n[:1])[:, 0]
    rates[2::2] = (1j * k * (direct - mirrored)).T
    rates[3::2] = (-k * (direct + mirrored)).T
    rates[:, 0] = 1j * rates[:, 0].real
    generator = rates.view(np.float64)
    generator[np.diag_indices(2 * n.size)] -= noise * np.repeat(n, 2) ** 2
    return generator


def _phase_factors(distance: Floats, modes: int) -> Complexes:
    """exp(-i·n·distance) for n = 0 to `modes`, along a new last axis."""
    factors = np.ones((*distance.shape, modes + 1), complex)
    factors[..., 1:] = np.exp(-1j * distance)[..., None]
    return np.cumprod(factors, axis=-1, out=factors)


class _Period:
    """The map of a batch of states over one period of the drive."""

    def __init__(self, p: Problem, matrix: Floats, steps: int) -> None:
        self.p, self.matrix, self.steps = p, matrix, steps
        self.modes = len(matrix) // 2 - 1
        distinct, self.which = label(*p.drive)
        # The matrix acts at the middle of each step, and the slides go from middle to middle.
        first, slides = p.drive.take(distinct).step_integrals(steps)
        by_bias = p.bias * (2 * np.pi / steps) / p.drive.omega
        self.by_drive = _phase_factors(slides, self.modes)
        self.by_bias = _phase_factors(by_bias, self.modes)
        self.to_middle = _phase_factors(by_bias / 2 + first[self.which], self.modes)[:, 1:]

    def settle(self, guess: Complexes, series: Complexes, most: int) -> Periodic:
        """Find the fixed point from `guess`, in runs of `most` iterations, or directly if 0."""
        period, count = 2 * np.pi / self.p.drive.omega[0], len(guess)
        everyone = np.arange(count)
        state = (guess * self.to_middle).view(np.float64)
        residual = self.advance(state, everyone, 1)[:, 2:] - state
        misfit = np.linalg.norm(residual, axis=1) / min(period, 1)
        work = np.zeros(count)
        # Two paths with the same noise never cross, so moving a share ε of the distribution
        # changes the distance covered by at most 2π·ε: the error is below 2·Σ|residual|/period,
        # however ill-conditioned the map is.
        allowed = SOLVE_SHARE * self.p.tol * period
        target = max(allowed / np.sqrt(self.modes), 1e-15)
        for _ in range(RESTARTS):
            if most:
                change, taken = gmres(self.defect, residual, target, most)
                work += (taken + 2) * _pass_work(self.modes, self.steps, count)
                finished = taken < most
            else:
                change = np.array([self.invert(row, residual[row]) for row in range(count)])
                work += _direct_work(self.modes, self.steps, count)
                finished = np.ones(count, bool)
            state += change
            snapshots: list[Floats] = []
            end = self.advance(state, everyone, 1, snapshots)
            residual = end[:, 2:] - state
            distance = 2 * np.abs(residual.view(complex)).sum(axis=1)
            if (distance[~finished] <= 2 * allowed).all():
                break
        state_at_zero = state.view(complex) * self.to_middle.conj()
        spill = self.spill(np.array(snapshots).view(complex), series)
        offset = -end[:, 1] / period
        return Periodic(state_at_zero, offset, distance / period, misfit, spill, work)

    def defect(self, vectors: Floats, rows: Indices) -> Floats:
        """The identity less the linear part of the map."""
        return vectors - self.advance(vectors, rows, 0)[:, 2:]

    def invert(self, row: int, residual: Floats) -> Floats:
        """The vector whose `defect` is `residual`, from the whole matrix for that row."""
        size = residual.size
        matrix = np.eye(size)
        for some in batches(np.arange(size), BLOCK // self.modes * 4):
            matrix[some] = self.defect(matrix[some], np.full(some.size, row))
        matrix.flat[:: size + 1] += LEAK * self.p.tol * 2 * np.pi / self.p.drive.omega[0]
        self.p.check()
        return np.asarray(np.linalg.solve(matrix.T, residual), float)

    def advance(
        self, start: Floats, rows: Indices, weight: float, snapshots: list[Floats] | None = None
    ) -> Floats:
        """The states of these `rows` a period after q[1:] = `start`, with `weight` times x."""
        state, moved = np.zeros((2, rows.size, len(self.matrix)))
        state[:, 0], state[:, 2:] = weight, start
        into, out_of = state.view(complex), moved.view(complex)
        by_bias, which = self.by_bias[rows], self.which[rows]
        shared = self.by_drive.shape[1] == 1
        interval = -(-self.steps // SNAPSHOTS)
        block = max(1, min(BLOCK // into.size, interval))
        due = 0
        for first in range(0, self.steps, block):
            self.p.check()
            by_drive = self.by_drive[first : first + block]
            for factor in (by_drive if shared else by_drive[:, which]) * by_bias:
                np.dot(state, self.matrix, moved)
                np.multiply(out_of, factor, into)
            if snapshots is not None and first >= due:
                snapshots.append(moved[:, 2:].copy())
                due += interval
        return state

    def spill(self, snapshots: Complexes, series: Complexes) -> Floats:
        """The part of J·c beyond the modes kept, as a root mean square over the snapshots."""
        grid = product_grid(self.modes, series.size)
        density = 1 + on_grid(1j * np.arange(1, self.modes + 1) * snapshots, grid)
        outside = np.fft.rfft(density * on_grid(series, grid), norm="forward")
        power = np.abs(outside[..., self.modes + 1 :]) ** 2
        spill: Floats = np.sqrt(2 * power.sum(axis=2).mean(axis=0))
        return spill
