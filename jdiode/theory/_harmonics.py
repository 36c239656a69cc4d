"""A relation as complex harmonics, J(x) = Im Σ c_k exp(ikx) with k = 1, 2, ... on the last axis."""

from __future__ import annotations

import numpy as np

from .._arguments import Booleans, Complexes, Floats
from .._cpr import CPR
from ._numerics import blocks

# Newton's method gains only a factor (2/3)⁴ a step in the value of a quartic maximum.
NEWTON_STEPS = 24


def harmonics_of(cpr: CPR) -> Complexes:
    """The harmonics of `cpr`, in x = 2πφ / period."""
    return np.asarray(cpr.amplitudes * np.exp(1j * cpr.phases))


def minimal_harmonics(a: Floats, shift: Floats) -> Complexes:
    """The harmonics of sin φ + a sin(2φ - shift)."""
    second = a * np.exp(-1j * shift)
    return np.stack([np.ones_like(second), second], axis=-1)


def grid_size(least: int) -> int:
    """The first power of two above `least`."""
    return 1 << least.bit_length()


def sample(c: Complexes, size: int) -> Floats:
    """J at x = 2π·(0, 1, ..., size - 1) / size, where size is over twice the highest harmonic."""
    spectrum = np.concatenate([np.zeros_like(c[..., :1]), -0.5j * c], axis=-1)
    return np.fft.irfft(spectrum, size, norm="forward")


def greatest(c: Complexes) -> Floats:
    """The global maximum of J."""
    rows = c.reshape(-1, c.shape[-1])
    size = grid_size(16 * c.shape[-1])
    top = np.empty(len(rows))
    for block in blocks(len(rows), size):
        top[block] = _polished_maximum(rows[block], size)
    return top.reshape(c.shape[:-1])


def pinned(j: Floats, c: Complexes) -> Booleans:
    """Where j lies between the critical currents, so that the phase comes to rest."""
    if np.all(np.abs(j) > np.abs(c).sum(axis=-1)):
        return np.zeros(np.broadcast_shapes(j.shape, c.shape[:-1]), bool)
    return (j <= greatest(c)) & (-j <= greatest(-c))


def _polished_maximum(c: Complexes, size: int) -> Floats:
    """Climb from every grid point that could lie beside the highest of several peaks."""
    k = np.arange(1, c.shape[-1] + 1)
    spacing = 2 * np.pi / size
    values = sample(c, size)
    top: Floats = values.max(axis=-1)
    slack = np.abs(c) @ k**2 * spacing**2 / 8
    rows, columns = np.nonzero(values > (top - slack)[:, None])
    for block in blocks(len(rows), len(k)):
        row, x = rows[block], spacing * columns[block]
        for _ in range(NEWTON_STEPS):
            terms = c[row] * np.exp(1j * k * x[:, None])
            slope, bend = terms.real @ k, terms.imag @ k**2
            np.maximum.at(top, row, terms.imag.sum(axis=-1))
            # Newton's step, cut to one spacing and always uphill.
            step = slope / np.maximum(np.maximum(bend, np.abs(slope) / spacing), 1e-300)
            if np.abs(step).max() < 1e-9 * spacing:
                break
            x = x + step
    return top
