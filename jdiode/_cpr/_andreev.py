"""Harmonics of the current carried by one Andreev channel.

J(φ) = (τ/2) sin φ · tanh(E/2T) / E in units of eΔ/ħ, where E = sqrt(1 - τ sin²(φ/2)) is the bound
state's energy in units of the gap. All is written in x = π - φ, to keep the steep part accurate.
"""

from __future__ import annotations

import math

import numpy as np

from .._arguments import Floats, broadcastable, first, within
from .._core import MAX_HARMONICS
from .._memory import require_memory
from ._series import BLOCK

# Harmonic k falls as exp(-k·decay). The series is cut at this exponent, which leaves 1e-14.
_CUT = 32.0
# Cut short at this exponent by MAX_HARMONICS, it still meets the solvers' tightest tol.
_LEAST_CUT = 24.0
# Above this temperature the relation is a sine to rounding.
_HOT = 1e9


def andreev_amplitudes(transparency: object, temperature: object, normalized: bool) -> Floats:
    """Sine coefficients, along a new last axis, in units of the critical current or of eΔ/ħ."""
    tau, temp = broadcastable(48, transparency=transparency, temperature=temperature)
    within("transparency", tau, 0, 1)
    within("temperature", temp, 0)
    if np.any((tau == 1) & (temp == 0)):
        raise ValueError(
            "transparency 1 at temperature 0 is discontinuous: the current jumps at φ = π; "
            "use a transparency of at most 0.99999 or a temperature of at least 0.001"
        )
    # The first harmonic of a relation that is a sine to rounding.
    with np.errstate(divide="ignore", over="ignore"):
        sine = 1.0 if normalized else np.ravel(np.abs(tau) / 2 * np.tanh(0.5 / np.abs(temp)))
    tau, temp = np.broadcast_arrays(np.abs(tau), np.minimum(np.abs(temp), _HOT))
    # The singularity nearest to the real axis is at E = iπT, where x = i·decay.
    with np.errstate(divide="ignore", over="ignore"):
        decay = 2 * np.arcsinh(np.sqrt((1 - tau + (math.pi * temp) ** 2) / tau))
    sharp = decay * MAX_HARMONICS < _LEAST_CUT
    if sharp.any():
        raise ValueError(
            f"transparency {first(tau, sharp)} at temperature {first(temp, sharp)} is too nearly "
            f"discontinuous for {MAX_HARMONICS} harmonics; lower the transparency to 0.99999 "
            "or raise the temperature to 0.001"
        )
    counts = np.clip(np.ceil(_CUT / decay), 1, MAX_HARMONICS).astype(int).ravel()
    shape, tau, temp = tau.shape, tau.ravel(), temp.ravel()
    longest = int(counts.max(initial=1))
    require_memory(shape, 24 * longest + 24)  # with the CPR that is made of them
    amplitudes = np.zeros((counts.size, longest))
    amplitudes[:, 0] = sine
    # Each member's grid depends on itself alone, so a batch equals its members made singly.
    for count in np.unique(counts[counts > 1]).tolist():
        members = np.flatnonzero(counts == count)
        for rows in np.array_split(members, math.ceil(members.size * 8 * count / BLOCK)):
            channel = tau[rows, None], temp[rows, None]
            sines = _harmonics(*channel, count)
            amplitudes[rows, :count] = (
                sines / _critical_current(*channel) if normalized else sines * channel[0] / 2
            )
    return amplitudes.reshape(*shape, amplitudes.shape[-1])


def _current(x: Floats, tau: Floats, temp: Floats) -> Floats:
    energy = np.sqrt(np.maximum(1 - tau + tau * np.sin(x / 2) ** 2, 1e-300))
    with np.errstate(divide="ignore", over="ignore"):
        current: Floats = np.sin(x) * np.tanh(energy / (2 * temp)) / energy
    return current


def _harmonics(tau: Floats, temp: Floats, count: int) -> Floats:
    x = math.tau * np.fft.fftfreq(4 << count.bit_length()).astype(np.float64)
    sines = -2 * np.fft.rfft(_current(x, tau, temp), norm="forward")[:, 1 : count + 1].imag
    sines[:, 1::2] *= -1  # sin kx = -(-1)^k sin kφ
    return sines


def _critical_current(tau: Floats, temp: Floats) -> Floats:
    """The one maximum in 0 < x ≤ π/2, by grids that each close in on it eightfold."""
    centre, reach = np.ones_like(tau), 1.0
    for _ in range(11):
        x = centre + reach * np.linspace(-1, 1, 17)
        centre = np.take_along_axis(x, _current(x, tau, temp).argmax(-1)[:, None], -1)
        reach /= 8
    return _current(centre, tau, temp)
