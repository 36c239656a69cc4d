"""Where a capacitance is so small that the overdamped solvers give the mean voltage.

Without noise, the variable z defined by  φ + beta_c φ' = z + beta_c J(z)  obeys the overdamped
equation with the relation  J + beta_c J J',  up to terms in beta_c². It differs from φ by a
bounded amount, and so has the same mean voltage.
"""

from __future__ import annotations

import math

import numpy as np

from .._arguments import Booleans, Floats, Reals
from .._core import MAX_HARMONICS
from .._cpr import CPR
from .._drive import Columns, Drive

# The share of tol that the neglected current may take. It is a judgement: the overdamped solvers,
# which are far quicker than a sweep, need the rest.
_NEGLIGIBLE = 0.1
# The most harmonics, over the whole batch, for which relations are corrected: bounds the memory.
_MOST_TERMS = 1 << 22


def overdamped_equivalent(
    cpr: CPR, arguments: Columns, beta_c: Reals, tol: float
) -> tuple[CPR, Booleans]:
    """A relation for the overdamped solvers, and the points at which it keeps the tolerance."""
    # In units of the largest amplitude. A resistor's mean voltage does not depend on beta_c.
    unit = np.where(cpr._scale > 0, cpr._scale, 1)
    sizes = np.abs(cpr.amplitudes) / unit[..., None]
    orders = np.arange(1, sizes.shape[-1] + 1) * (math.tau / cpr.period)
    slope, bend, beta = sizes @ orders, sizes @ orders**2, beta_c * cpr._scale
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = {
            name: np.divide(x, unit, dtype=np.float64)
            for name, x in arguments.items()
            if name != "waveform"
        }
        drive, noise = Drive.of(arguments | scaled), scaled["noise"]
        # Bounds on the phase's first three derivatives; beta_c multiplies the second, and what
        # the change of variable leaves is a few times beta_c² times the third.
        speed = np.abs(scaled["j_dc"]) + drive.bound() + sizes.sum(-1)
        acceleration = drive.bound(1) + slope * speed
        jerk = drive.bound(2) + bend * speed**2 + slope * acceleration
        plain = (beta == 0) | (beta * (acceleration + bend * noise) <= _NEGLIGIBLE * tol)
        corrected = ~plain & (noise == 0) & (2 * beta**2 * jerk <= _NEGLIGIBLE * tol)
    harmonics = sizes.shape[-1]
    if not corrected.any() or 2 * harmonics > MAX_HARMONICS or beta.size * harmonics > _MOST_TERMS:
        return cpr, np.asarray(plain)

    # Each member of the batch is corrected as a whole, or not at all.
    lead = corrected.ndim - beta.ndim
    shared = (*range(lead), *(lead + i for i, n in enumerate(beta.shape) if n == 1))
    chosen = corrected.any(shared).reshape(beta.shape)
    return _corrected(cpr, np.where(chosen, beta, 0), unit), np.asarray(plain | corrected)


def _corrected(cpr: CPR, beta: Floats, unit: Floats) -> CPR:
    """J + beta_c J J', for beta = beta_c times `unit`."""
    harmonics = cpr.amplitudes.shape[-1]
    # J = Im Σ c_k exp(ikθ), with θ = 2πφ / period
    terms = np.zeros((*cpr.shape, 2 * harmonics + 1), complex)
    terms[..., 1 : harmonics + 1] = cpr.amplitudes * np.exp(1j * cpr.phases) / unit[..., None]
    samples = 4 * harmonics + 2
    current = np.fft.irfft(terms / 2j, samples, norm="forward")
    square = 2j * np.fft.rfft(current**2, norm="forward")[..., : 2 * harmonics + 1]
    product = 0.5j * np.arange(2 * harmonics + 1) * (math.tau / cpr.period) * square  # (J²)' / 2
    total = (terms + beta[..., None] * product)[..., 1:]
    amplitudes, phases = np.abs(total) * unit[..., None], np.angle(total)
    # A member without a correction is copied, since the trip through polar form would round it.
    same = (beta == 0)[..., None]
    amplitudes[..., :harmonics] = np.where(same, cpr.amplitudes, amplitudes[..., :harmonics])
    phases[..., :harmonics] = np.where(same, cpr.phases, phases[..., :harmonics])
    return CPR(amplitudes, phases, period=cpr.period)
