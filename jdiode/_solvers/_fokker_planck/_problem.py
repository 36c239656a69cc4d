"""The reduced problem that every method of this package solves, and what they share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._arguments import Complexes, Floats, Indices
from ..._drive import Drive

# The equation is regularised by restarting from the uniform density at this rate, in units of tol.
# That keeps its matrices invertible when the hops between wells are too rare for double precision,
# and moves the voltage by at most π times the rate.
LEAK = 1e-3


@dataclass(frozen=True)
class Problem:
    """Points of x' = bias + drive(t) - J(x) + ξ, where J has period 2π and largest amplitude 1."""

    series: Complexes  # (rows, K); J(x) = 2 Re Σ_k series[k - 1]·exp(ikx)
    row: Indices  # the row of `series` that each point uses
    bias: Floats
    drive: Drive
    noise: Floats
    tol: float
    check: Callable[[], object]  # raises if the call was cancelled

    def take(self, points: Indices) -> Problem:
        """The problem of these points alone."""
        fields = self.row[points], self.bias[points], self.drive.take(points), self.noise[points]
        return Problem(self.series, *fields, self.tol, self.check)

    def bound(self, derivative: int = 0) -> Floats:
        """For each point, an upper bound on the size of J or of one of its derivatives."""
        k = np.arange(1.0, self.series.shape[1] + 1)
        total: Floats = 2 * (np.abs(self.series) * k**derivative).sum(axis=1)
        return total[self.row]

    def harmonics(self, limit: Floats | float) -> Indices:
        """For each point, how many harmonics leave out less than `limit` of current."""
        tails = 2 * np.cumsum(np.abs(self.series[:, ::-1]), axis=1)
        count: Indices = (tails[self.row] > np.reshape(limit, (-1, 1))).sum(axis=1)
        return np.maximum(count, 1)


def label(*keys: NDArray[np.generic]) -> tuple[Indices, Indices]:
    """Number the distinct combinations of `keys`: one point of each, and each point's number."""
    order = np.lexsort(keys)
    ranked = np.array(keys)[:, order]
    new = np.ones(order.size, bool)
    new[1:] = (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)
    number = np.empty_like(order)
    number[order] = np.cumsum(new) - 1
    return order[new], number


def groups(points: Indices, *keys: NDArray[np.generic]) -> Iterator[Indices]:
    """Split `points` into the sets on which all `keys` agree."""
    if points.size:
        leaders, number = label(*(key[points] for key in keys))
        for i in range(leaders.size):
            yield points[number == i]


def batches(points: Indices, size: float) -> list[Indices]:
    """Split `points` evenly into runs of at most `size`, or of one point if that is less."""
    count = -(-points.size // max(int(size), 1))
    return np.array_split(points, count) if count > 1 else [points] * count


def convolution(series: Complexes, rows: Indices, columns: Indices) -> Complexes:
    """The matrix that multiplies by J, from the Fourier modes `columns` to the modes `rows`."""
    lag = rows[:, None] - columns
    reach = int(np.abs(lag).max())
    kept = series[..., :reach]
    line = np.zeros((*series.shape[:-1], 2 * reach + 1), complex)
    line[..., reach + 1 : reach + 1 + kept.shape[-1]] = kept
    line[..., :reach] = line[..., :reach:-1].conj()
    return np.take(line, lag + reach, axis=-1)


def on_grid(series: Complexes, count: int) -> Floats:
    """2 Re Σ_k series[..., k - 1]·exp(ikx) at `count` equally spaced x."""
    spectrum = np.zeros((*series.shape[:-1], count // 2 + 1), complex)
    spectrum[..., 1 : series.shape[-1] + 1] = series
    return np.fft.irfft(spectrum, count, norm="forward")


def product_grid(modes: int, harmonics: int) -> int:
    """A grid on which J times a density of so many modes is free of aliasing."""
    return 1 << (2 * (modes + harmonics)).bit_length()


def truncation_error(spill: Floats, adjoint_spill: Floats, noise: Floats, modes: int) -> Floats:
    """The likely error in the voltage, from the spills of the problem and of its adjoint.

    A Galerkin method errs by the product of its residual and that of the adjoint problem. Both
    are needed: the density is sharp in the wells, and its adjoint on the barriers.
    """
    return spill * adjoint_spill / (noise * modes)
