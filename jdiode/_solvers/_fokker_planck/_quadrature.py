"""No drive: Stratonovich's double integral, on grids that the points of a curve share.

With U' = J, D the noise and z = 2π·j/D, the mobility v/j at a bias j ≥ 0 is

    1/mobility = z/(1 - exp(-z)) · (1/2π) ∫_0^2π C(y)·exp(-j·y/D) dy,
    C(y) = the mean over x of exp([U(x + y/2) - U(x - y/2)]/D).

Every term is positive, so relative accuracy survives any barrier. C does not depend on the
bias: it is tabulated once, and each point then costs a single sum.
"""

from __future__ import annotations

import functools

import numpy as np

from ..._arguments import Floats, Indices
from ._problem import Problem, batches, groups, label

DECAY = 45.0  # the integral over y stops once the integrand has fallen by exp(-DECAY), or 3e-20
# The range of y is 2π over a power of this. A larger ratio lets more points share a table of C,
# and makes some of them integrate farther than they need.
RANGE_RATIO = 16.0
BLOCK = 2**16  # array elements handled at a time: bounds the memory, and the wait for Ctrl-C
# A table of C may have this many nodes in x or in y, and this many in all for each point that uses
# it. Beyond either, the points are left to `_panels`, which is then likely to be cheaper.
MAX_NODES, NODES_PER_POINT = 2**13, 2**16
X_SHARE = 0.03  # of tol, for the sum over x, which converges so fast that a small share is cheap
STRIPS = np.geomspace(2e-3, 8, 24)  # the values of s at which `_nodes_in_x` tries its bound
FLOOR = -100.0  # lower exponents are raised to this: they add nothing, and underflow is slow


def log_mobility(problem: Problem) -> tuple[Floats, Floats]:
    """log(v/j) and its error, which is infinite where the grids would be too large."""
    p = problem
    speed, size = np.abs(p.bias), p.bound()
    needed = np.maximum(speed - size, 0) * 2 * np.pi / (DECAY * p.noise)
    span = 2 * np.pi / RANGE_RATIO ** np.floor(np.log(np.maximum(needed, 1)) / np.log(RANGE_RATIO))
    # Leaving out a current δ changes no exponent by more than δ·y/D.
    harmonics = p.harmonics(1e-3 * p.tol * p.noise / span)

    along_x = _power_of_two(
        np.maximum(_nodes_in_x(p, span, int(harmonics.max())), 2 * harmonics + 2)
    )
    # The first grid in y resolves the decay from 0, the narrowest peak and the harmonics that
    # matter; a harmonic enters C at second order, hence the root of tol.
    decay = np.maximum(speed + size, p.bound(1) * span / 3) * span / p.noise
    ripple = p.harmonics(np.sqrt(p.tol) * p.noise / 3) * span / 2
    along_y = _power_of_two(np.maximum(np.sqrt(-np.log(p.tol) * decay), ripple + 17))

    value, error = np.zeros(speed.size), np.full(speed.size, np.inf)
    _, table = label(p.row, p.noise, span, p.bias < 0)
    pending = np.arange(speed.size)
    while pending.size:
        # The points of a table all take the finest grid that any of them needs.
        for along in (along_x, along_y):
            finest = np.zeros(table.size, np.intp)
            np.maximum.at(finest, table[pending], along[pending])
            along[pending] = finest[table[pending]]
        sharing = np.bincount(table[pending])[table[pending]]
        nx, ny = along_x[pending], along_y[pending]
        worthwhile = nx * ny <= NODES_PER_POINT * (sharing + 1) * (1 + harmonics[pending] // 16)
        pending = pending[worthwhile & (np.maximum(nx, ny) <= MAX_NODES)]
        for points in list(groups(pending, along_x, along_y)):
            grid = int(along_x[points[0]]), int(along_y[points[0]])
            for some in batches(points[np.argsort(table[points])], 16 * BLOCK // grid[1]):
                kept = int(harmonics[some].max())
                value[some], error[some] = _integrate(
                    p.take(some), table[some], span[some], kept, *grid
                )
        along_y *= 2
        pending = pending[error[pending] > p.tol]
    return value, error


def log_escape(z: Floats) -> Floats:
    """log((1 - exp(-z))/z) for z ≥ 0: forward less backward slips, per unit of bias."""
    z = np.maximum(z, 1e-300)
    return np.log(-np.expm1(-z) / z)


def _nodes_in_x(p: Problem, span: Floats, harmonics: int) -> Floats:
    """How many nodes are sure to give C to a relative X_SHARE·tol.

    If the exponent's harmonics have sizes e[k], the trapezoid rule on n nodes errs by at most
    2·exp(Σ e[k]·(cosh(k·s) - 1) - n·s), for any distance s from the real axis.
    """
    k = np.arange(1, harmonics + 1)
    growth = np.cosh(np.minimum(np.outer(k, STRIPS), 200)) - 1
    size = 2 * np.abs(p.series[:, :harmonics])
    # |U(x + y/2) - U(x - y/2)| is at most 2/k, and at most y, times the harmonic's size.
    exponent = np.minimum((2 * size / k @ growth)[p.row], span[:, None] * (size @ growth)[p.row])
    nodes = (np.log(2 / (X_SHARE * p.tol)) + exponent / p.noise[:, None]) / STRIPS
    least: Floats = nodes.min(axis=1)
    return least


def _integrate(
    p: Problem, table: Indices, span: Floats, harmonics: int, nx: int, ny: int
) -> tuple[Floats, Floats]:
    """log(v/j) and its error, judged by leaving out every other node in y."""
    nodes, weights = _clenshaw_curtis(ny)
    _, leaders, table = np.unique(table, return_index=True, return_inverse=True)
    log_c = _tabulate(p.take(leaders), span[leaders, None] * nodes, harmonics, nx)
    rate = np.abs(p.bias) / p.noise
    fine, coarse, peak = np.empty((3, rate.size))
    for some in batches(np.arange(rate.size), BLOCK // ny):
        terms = log_c[table[some]]
        terms -= np.multiply.outer(rate[some] * span[some], nodes)
        peak[some] = _exponentiate(terms)
        fine[some] = np.einsum("py,y->p", terms, weights)
        coarse[some] = np.einsum("py,y->p", terms[:, ::2], _clenshaw_curtis(ny // 2)[1])
    value = log_escape(2 * np.pi * rate) - peak - np.log(fine * span / (2 * np.pi))
    return value, np.abs(coarse / fine - 1) + 2 * X_SHARE * p.tol


def _tabulate(p: Problem, y: Floats, harmonics: int, nx: int) -> Floats:
    """log C at `y`, a row for each point."""
    k = np.arange(1, harmonics + 1)
    # A negative bias is a positive one on the mirror image, -J(-x).
    series = p.series[p.row, :harmonics] * (np.where(p.bias < 0, -2, 2) / p.noise)[:, None] / k
    owner = np.repeat(np.arange(len(y)), y.shape[1])
    flat = y.reshape(-1)
    log_c = np.empty(flat.size)
    for some in batches(np.arange(flat.size), BLOCK // nx):
        p.check()
        spectrum = np.zeros((some.size, nx // 2 + 1), complex)
        spectrum[:, 1 : harmonics + 1] = series[owner[some]] * np.sin(flat[some, None] * (k / 2))
        terms = np.fft.irfft(spectrum, nx, norm="forward")
        peak = _exponentiate(terms)
        log_c[some] = peak + np.log(terms.mean(axis=1))
    return log_c.reshape(y.shape)


def _exponentiate(terms: Floats) -> Floats:
    """Replace each row by exp(row - its maximum), and return the maxima."""
    peak: Floats = terms.max(axis=1)
    terms -= peak[:, None]
    np.exp(np.maximum(terms, FLOOR, out=terms), out=terms)
    return peak


def _power_of_two(least: Floats) -> Indices:
    exponent = np.ceil(np.log2(np.clip(least, 16, 2 * MAX_NODES)))
    return np.exp2(exponent).astype(np.intp)


@functools.cache
def _clenshaw_curtis(n: int) -> tuple[Floats, Floats]:
    """The n + 1 nodes and weights on [0, 1], for even n."""
    moments = 1 / (1 - 4.0 * np.arange(n // 2 + 1) ** 2)
    weights = np.fft.irfft(moments, n)
    weights[0] /= 2
    return np.sin(np.pi / (2 * n) * np.arange(n + 1)) ** 2, np.append(weights, weights[0])
