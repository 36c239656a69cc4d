"""No drive and weak noise: the stationary equation on adaptive panels.

With f = j - J and D the noise, the periodic solution of D·u' = 1 - f·u gives v = 2π/∮u dx.
Across a panel, u(right) = a·u(left) + b and ∫u dx = c·u(left) + d. All four numbers are
positive, so their logarithms combine without cancellation. A panel is halved until either
exp(∫f/D) is smooth on it, or the equation has a smooth particular solution (Levin's method).
Panels therefore crowd only at the zeros of f, and their number grows like log(1/D).
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..._arguments import Complexes, Floats
from ._problem import Problem, batches, groups
from ._quadrature import log_escape

NODES = 16  # Gauss nodes on a panel: more would allow wider panels, at a higher cost for each
# A panel is mild if |f|·width/D is at most MILD on it, and exp(∫f/D) is then integrated as it
# stands. It is stiff if that is at least STIFF: the homogeneous solution is then unlike any
# polynomial, so that collocation finds the smooth one. Any other panel is halved.
MILD, STIFF = 6.0, 8.0
MAX_DEPTH = 60  # halvings, which is more than the digits of a position can tell apart
MAX_PANELS = 2**16  # at one depth: bounds the time and the memory of a batch
BLOCK = 1024  # panels handled between two checks for cancellation


class _Rule(NamedTuple):
    """Operations on the values at the nodes of [0, 1]; matrices act from the right."""

    nodes: Floats
    weights: Floats
    integral: Floats  # from 0 to each node
    derivative: Floats
    ends: Floats  # the values at 0 and 1
    halves: Floats  # the values at the nodes of both halves
    tail: Floats  # the last two Legendre coefficients


def log_mobility(problem: Problem) -> tuple[Floats, Floats]:
    """log(v/j) and its error."""
    p = problem
    value, error = np.empty((2, p.bias.size))
    harmonics = p.harmonics(1e-16)
    for points in groups(np.arange(p.bias.size), p.row):
        current = _sample(p.series[p.row[points[0]], : harmonics[points[0]]])
        for some in batches(points, min(32, 4 * BLOCK // len(current))):
            value[some], error[some] = _solve(p.take(some), current)
    return value, error


def _sample(series: Complexes) -> Floats:
    """J at the nodes of equal panels so narrow that it is a polynomial on each."""
    count = max(16, 2 ** (2 * series.size).bit_length())
    k = np.arange(series.size + 1)
    spectrum = np.append(0, series) * np.exp(2j * np.pi / count * np.outer(_rule().nodes, k))
    return np.fft.irfft(spectrum, count, norm="forward").T


def _solve(p: Problem, current: Floats) -> tuple[Floats, Floats]:
    """log(v/j) and its error for points that share the sampled `current`."""
    # A negative bias is a positive one on the mirror image, -J(-x).
    bias = p.bias[:, None, None]
    force = np.where(bias < 0, current[::-1, ::-1] - bias, bias - current)
    width = 2 * np.pi / len(current)
    slope = (force * (width / p.noise[:, None, None])).reshape(-1, NODES)
    # Lengths are in widths of the first panels, and u in units of width/D: then u' = 1 - slope·u.
    levels = []
    for depth in range(MAX_DEPTH + 1):
        maps = np.empty((5, len(slope)))
        for some in batches(np.arange(len(slope)), BLOCK):
            p.check()
            maps[:, some] = _panel_maps(slope[some])
        maps[1:4] -= np.log(2) * depth * np.array([[1], [1], [2]])
        split = np.flatnonzero(maps[4] > max(p.tol / 100, 2e-13))
        if depth == MAX_DEPTH or 2 * split.size > MAX_PANELS:
            split = split[:0]
        levels.append((maps, split))
        if not split.size:
            break
        slope = np.einsum("pi,ij->pj", slope[split], _rule().halves / 2).reshape(-1, NODES)

    maps, _ = levels.pop()
    for parents, split in reversed(levels):
        parents[:, split] = _join(maps)
        maps = parents
    while maps.shape[1] > p.bias.size:
        maps = _join(maps)
    _, b, c, d, error = maps
    # Periodicity gives ∮u = b·c/(1 - a) + d, where a = exp(-z) is known exactly.
    z = np.maximum(2 * np.pi * np.abs(p.bias) / p.noise, 1e-300)
    total = np.logaddexp(b + c, d + np.log(-np.expm1(-z)))
    return log_escape(z) + 2 * np.log(len(current)) - total, 10 * error


def _join(maps: Floats) -> Floats:
    """Merge neighbouring panels in pairs."""
    (a1, b1, c1, d1, e1), (a2, b2, c2, d2, e2) = maps[:, ::2], maps[:, 1::2]
    add = np.logaddexp
    d = add(add(d1, d2), c2 + b1)
    return np.array([a1 + a2, add(a2 + b1, b2), add(c1, c2 + a1), d, np.maximum(e1, e2)])


def _panel_maps(slope: Floats) -> Floats:
    """log a, log b, log c, log d and their error, for u' = 1 - slope·u on [0, 1]."""
    low, high = slope.min(axis=1), slope.max(axis=1)
    least, most = np.maximum(low, -high), np.maximum(high, -low)
    maps = np.zeros((5, len(slope)))
    maps[0] = -np.einsum("pi,i->p", slope, _rule().weights)
    maps[4] = np.inf
    mild = most <= MILD
    if mild.any():
        maps[1:, mild] = _mild(slope[mild], maps[0, mild])
    stiff = (least >= STIFF) & (most <= 3 * least)
    if stiff.any():
        maps[1:, stiff] = _stiff(slope[stiff], maps[0, stiff])
    return maps


def _mild(slope: Floats, log_a: Floats) -> Floats:
    """log b, log c, log d and their error, by Gauss quadrature of the integrating factor."""
    rule = _rule()
    rising = np.exp(slope @ rule.integral)
    falling = 1 / rising
    b, c = rising @ rule.weights, falling @ rule.weights
    d = (falling * (rising @ rule.integral)) @ rule.weights
    error = np.maximum(_tail(rising) / b, _tail(falling) / c)
    return np.array([np.log(b) + log_a, np.log(c), np.log(d), error])


def _stiff(slope: Floats, log_a: Floats) -> Floats:
    """The same by Levin's collocation."""
    rule = _rule()
    # The smooth solutions of q' = 1 - slope·q and of its adjoint, -r' = 1 - slope·r.
    signs = np.array([1, -1]).reshape(2, 1, 1, 1)
    system = signs * rule.derivative.T + slope[:, :, None] * np.eye(NODES)
    q, r = np.linalg.solve(system, np.ones((*system.shape[:-1], 1)))[..., 0]
    (q0, q1), (r0, r1) = (q @ rule.ends).T, (r @ rule.ends).T
    # Where a > 1 it is taken out as a factor, so that nothing overflows.
    factor = np.maximum(log_a, 0)
    one, a = np.exp(-factor), np.exp(log_a - factor)
    b, c = one * q1 - a * q0, one * r0 - a * r1
    d = one * (q @ rule.weights) - q0 * c
    error = np.maximum(_tail(q) / np.abs(q0), _tail(r) / np.abs(r0))
    values = np.array([b, c, d])
    usable = (values > 0).all(axis=0)
    return np.vstack(
        [factor + np.log(np.where(usable, values, 1)), np.where(usable, error, np.inf)]
    )


def _tail(values: Floats) -> Floats:
    """The size of the last Legendre coefficients, which estimates the error of the polynomial."""
    size: Floats = np.abs(values @ _rule().tail).sum(axis=1)
    return size


@functools.cache
def _rule() -> _Rule:
    from numpy.polynomial import legendre

    x, weights = legendre.leggauss(NODES)
    basis = np.eye(NODES)
    fit = np.asarray(np.linalg.inv(legendre.legval(x, basis)), float)
    return _Rule(
        nodes=(x + 1) / 2,
        weights=weights / 2,
        integral=fit @ legendre.legval(x, legendre.legint(basis, lbnd=-1)) / 2,
        derivative=fit @ legendre.legval(x, legendre.legder(basis)) * 2,
        ends=fit @ legendre.legval(np.array([-1.0, 1.0]), basis),
        halves=fit @ legendre.legval(np.append(x - 1, x + 1) / 2, basis),
        tail=fit[:, -2:],
    )
