"""With drive: a matrix continued fraction over the harmonics of the drive.

The periodic density is Σ c[m, n]·exp(i·m·Ω·t + i·n·x)/2π, with c[m, 0] = δ(m). For n ≠ 0,

    (m·Ω/n + j - i·D·n)·c[m, n] - (J·c)[m, n] + (j_ac/2)·(c[m - 1, n] + c[m + 1, n]) = 0,

which is tridiagonal in m for any J, but only because the drive is a cosine. Eliminating c[m] from
|m| = depth down to 0 is Risken's matrix continued fraction. The voltage is j - (J·c)[0, 0]. The
work does not grow with the period or the bias, as that of time stepping does.
"""

from __future__ import annotations

import numpy as np

from ..._arguments import Complexes, Floats, Indices
from ._problem import (
    LEAK,
    Problem,
    batches,
    convolution,
    groups,
    on_grid,
    product_grid,
    truncation_error,
)

MAX_MODES = 216  # an inversion then takes under 0.1 s, and cannot be cancelled while it runs
BLOCK = 2**16  # complex numbers in a stack of matrices: trades memory for fewer calls to NumPy
# The spill is estimated from this many sums of the neglected terms, each with pseudo-random phases.
# The mean square of such a sum is the squared norm of the terms. More would steady the estimate.
PROBES = 4
# The numbers of modes and of harmonics in time are rounded up to powers of this, so that points
# can be solved together. A larger ratio would give larger batches, and more needless modes.
RATIO = 2**0.25


def first_depth(p: Problem) -> Floats:
    """The likely number of harmonics in time. The formula is empirical, and only a first guess."""
    sharpness = np.minimum(p.noise, 1) ** (-1 / 3)
    # Far above the critical current only the slow harmonics of the modulation count.
    gap = np.maximum(np.abs(p.bias) - p.drive.bound() - p.bound(), 0)
    omega = p.drive.omega
    slow = np.minimum(sharpness / np.sqrt(np.maximum(omega, 0.1)), 1 / np.maximum(gap, 1e-9))
    modulation = p.drive.bound() * np.minimum(slow, 8 * sharpness / omega)
    return np.asarray(2 - np.log(p.tol) / 6 * (1 + modulation))


def cost(p: Problem, modes: Floats) -> Floats:
    """The likely work for each point, in seconds of a nominal core; infinite if out of reach."""
    return np.where(modes * RATIO <= MAX_MODES, 6 * _work(modes, first_depth(p)), np.inf)


def voltage(p: Problem, modes: Floats, budget: float) -> tuple[Floats, Floats]:
    """The offset and its error, raising the truncations from `modes` until two solutions agree."""
    count = p.bias.size
    offset, error, spent = np.zeros(count), np.full(count, np.inf), np.zeros(count)
    powers = np.ceil(np.log([np.maximum(modes, 6), np.maximum(first_depth(p), 6)]) / np.log(RATIO))
    before = np.full(count, np.inf)  # the likely error of the last solution
    pending = np.arange(count)
    while True:
        modes, depth = np.round(RATIO**powers)
        spent += _work(modes, depth)
        pending = pending[(modes[pending] <= MAX_MODES) & (spent[pending] <= budget)]
        if not pending.size:
            return offset, error
        for points in groups(pending, modes, depth):
            size = int(modes[points[0]]), int(depth[points[0]])
            new, likely = solve(p.take(points), *size)
            # Two solutions that are both far off can agree by chance.
            change = np.maximum(2 * np.abs(new - offset[points]), before[points] / 100)
            error[points] = change + likely.sum(axis=0) + np.pi * LEAK * p.tol
            offset[points], before[points] = new, likely.sum(axis=0)
            powers[:, points] += 1 + (likely > 1e3 * p.tol)
            powers[1, points] += likely[1] > p.tol
            # A truncation that is good enough stays as it is while the other is far too low.
            powers[:, points] -= (likely < p.tol / 10) & (likely[::-1] > 100 * p.tol)
        pending = pending[error[pending] > p.tol]


def solve(p: Problem, modes: int, depth: int) -> tuple[Floats, Floats]:
    """The offset at one truncation, and the likely errors that `modes` and `depth` each leave."""
    offset, likely = np.empty(p.bias.size), np.empty((2, p.bias.size))
    harmonics = int(p.harmonics(1e-3 * p.tol).max())
    each = max(4 * modes**2, PROBES * product_grid(modes, harmonics))
    for some in batches(np.arange(p.bias.size), BLOCK // each):
        series = p.series[p.row[some], :harmonics]
        offset[some], likely[:, some] = _descend(p.take(some), series, modes, depth)
    return offset, likely


def _work(modes: Floats, depth: Floats) -> Floats:
    """An inversion for each level of the fraction, and two solutions at its top."""
    return (depth + 2) * (2e-5 + 2e-7 * modes**2 + 5.5e-9 * modes**3)


def _descend(p: Problem, series: Complexes, modes: int, depth: int) -> tuple[Floats, Floats]:
    """`solve` for one batch, by the continued fraction from m = `depth` down to 0."""
    n = np.delete(np.arange(-modes, modes + 1), modes)
    base = -convolution(series, n, n)
    damping = p.noise[:, None] * n + LEAK * p.tol / n
    np.einsum("pii->pi", base)[...] += p.bias[:, None] - 1j * damping
    source = convolution(series, n, np.zeros(1, np.intp))
    half = p.drive.cosine_coefficient()[:, None, None]

    # Each probe is a linear function of all the c[m]. It is rewritten in terms of c[m - 1] as each
    # level is eliminated, so that no level has to be stored.
    grid = product_grid(modes, series.shape[1])
    beyond = _random_phases(np.arange(grid)) * (np.abs(np.fft.fftfreq(grid, 1 / grid)) > modes)
    outside = np.fft.ifft(np.fft.fft(beyond) * on_grid(series, grid)[:, None])
    outside = np.stack([outside, outside.conj()], axis=1)
    edge = outside[..., n]
    # The axes are the point; the problem or its adjoint; the probes of the spill beyond `modes`,
    # followed by those beyond `depth`; and n.
    probes = np.zeros((len(series), 2, 2 * PROBES, n.size), complex)
    probes[:, :, PROBES:] = (half * _random_phases(n + modes))[:, None]
    phases = _random_phases(np.arange(depth + 1)).T[:, :, None]
    rest = np.zeros_like(base)
    for m in range(depth, 0, -1):
        p.check()
        rest += base
        np.einsum("pii->pi", rest)[...] += m * p.drive.omega[:, None] / n
        rest = np.asarray(np.linalg.inv(rest), complex)
        rest *= -half  # now c[m] = rest·c[m - 1], and the transpose serves the adjoint
        probes[:, :, :PROBES] += edge * phases[m]
        probes[:, 0] = probes[:, 0] @ rest
        probes[:, 1] = probes[:, 1] @ rest.transpose(0, 2, 1)
        rest *= half
    # The density is real: c[-m, n] is the conjugate of c[m, -n].
    centre = base + rest + rest[:, ::-1, ::-1].conj()
    p.check()
    density = np.linalg.solve(centre, source)
    p.check()
    adjoint = np.linalg.solve(centre.transpose(0, 2, 1), source.conj())
    p.check()
    probes[:, :, :PROBES] += edge
    measured = (probes @ np.stack([density, adjoint], axis=1))[..., 0]
    measured[:, :, :PROBES] += outside[..., 0]
    spill = np.sqrt(2 * (np.abs(measured) ** 2).reshape(-1, 2, 2, PROBES).mean(axis=3)).T
    likely = truncation_error(spill[:, 0], spill[:, 1], p.noise, modes)
    return -(source.conj() * density).real.sum(axis=(1, 2)), likely


def _random_phases(index: Indices) -> Complexes:
    """For each probe, unit numbers whose phases have no pattern in `index`."""
    return np.exp(1j * np.sqrt(np.arange(2, 2 + PROBES))[:, None] * index**2)
