"""With drive: a matrix continued fraction over the harmonics of the drive.

The periodic density is Σ c[m, n]·exp(i·m·Ω·t + i·n·x)/2π, with c[m, 0] = δ(m). For n ≠ 0,

    (m·Ω/n + j - i·D·n)·c[m, n] - (J·c)[m, n] + (j_ac/2)·(c[m - 1, n] + c[m + 1, n]) = 0,

which is tridiagonal in m for any J. The voltage is j - (J·c)[0, 0].
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._problem import Problem, batches, convolution, groups


def voltage(p: Problem) -> tuple[Floats, Floats]:
    """The voltage less the bias, and its error."""
    value, error = np.zeros(p.bias.size), np.full(p.bias.size, np.inf)
    pending = np.arange(p.bias.size)
    modes, depth = 8, 12
    while pending.size and modes < 128:
        for points in groups(pending, p.row):
            for some in batches(points, 2**14 // modes**2):
                new = _solve(p.take(some), modes, depth)
                error[some], value[some] = np.abs(new - value[some]), new
        pending = pending[error[pending] > p.tol]
        modes, depth = modes * 3 // 2, depth * 2
    return value, error


def _solve(p: Problem, modes: int, depth: int) -> Floats:
    n = np.delete(np.arange(-modes, modes + 1), modes)
    series = p.series[p.row]
    base = -convolution(series, n, n)
    np.einsum("pii->pi", base)[...] += p.bias[:, None] - 1j * p.noise[:, None] * n
    source = convolution(series, n, np.zeros(1, np.intp))
    coupling = (p.drive[:, None, None] / 2) ** 2
    rest = np.zeros_like(base)
    for m in range(depth, 0, -1):
        p.check()
        rest += base
        np.einsum("pii->pi", rest)[...] += m * p.omega[:, None] / n
        rest = -coupling * np.linalg.inv(rest)
    density = np.linalg.solve(base + rest + rest[:, ::-1, ::-1].conj(), source)
    shift: Floats = -(source.conj() * density).real.sum(axis=(1, 2))
    return shift
