"""The sidebands of a phase that a waveform modulates, which for a cosine are Bessel functions.

With W the integral of the waveform over θ, sideband n at the modulation x is the mean of
exp(i·(nθ + x·W(θ))) over a period. The trapezoidal rule gives that to rounding once its grid is
finer than n plus the bandwidth of exp(i·x·W).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._arguments import Complexes, Floats, Indices, Integers
from ._limits import LimitError

_DECAY = 37.0  # a sideband below exp(-_DECAY) is rounding
_MOST_SAMPLES = 1 << 22  # of one sideband: bounds the memory, and the wait for Ctrl-C
_BLOCK = 1 << 16  # samples at once, where several sidebands fit
# Distances from the real axis at which the bandwidth is tried, times the highest harmonic. The
# best is small for a strong modulation, and large where the high harmonics are faint.
_HEIGHTS = np.geomspace(0.01, 100, 20)


def sidebands(
    amplitudes: Floats,
    phases: Floats,
    row: Indices,
    n: Integers,
    x: Floats,
    check: Callable[[], object],
) -> Complexes:
    """Sideband n[i] at the modulation x[i] of the waveform row[i]. `check` raises to cancel."""
    k = np.arange(1, amplitudes.shape[-1] + 1)
    # Cauchy's estimate: at the height s, sideband m is below exp(|x| Σ a_k/k sinh(ks) - ms).
    heights = _HEIGHTS / k[-1]
    growth = (np.abs(amplitudes) / k) @ np.sinh(np.outer(k, heights))
    bandwidth = ((_DECAY + np.abs(x)[:, None] * growth[row]) / heights).min(axis=1)
    reach = np.where(np.abs(n) <= bandwidth, np.maximum(np.abs(n) + bandwidth, 2 * k[-1] + 2), 0)
    if (most := reach.max(initial=0)) > _MOST_SAMPLES:
        raise LimitError(
            "v_ac / omega",
            f"is too large for this waveform and CPR: it spreads the supercurrent over {most:.3g} "
            f"sidebands, and the most is {_MOST_SAMPLES}",
        )
    spectra = np.pad(amplitudes * np.exp(1j * phases) / (2j * k), ((0, 0), (1, 0)))
    level = np.frexp(reach)[1]
    result = np.zeros(len(n), complex)
    for size in (1 << int(each) for each in np.unique(level[reach > 0])):
        chosen = np.flatnonzero(level == size.bit_length() - 1)
        for part in np.array_split(chosen, min(-(-chosen.size * size // _BLOCK), chosen.size)):
            check()
            used, own = np.unique(row[part], return_inverse=True)
            integral = np.fft.irfft(spectra[used], size, norm="forward")[own]
            steady = n[part, None] * np.arange(size) % size * (math.tau / size)
            result[part] = np.exp(1j * (steady + x[part, None] * integral)).mean(axis=1)
    # What a symmetry forbids is left as rounding, which must not pass for a spike.
    rounding = 1e-15 * (1 + np.abs(x) * (np.abs(amplitudes) / k).sum(axis=-1)[row] / 4)
    return np.where(np.abs(result) > rounding, result, 0)
