"""The families of current-phase relations that a fit chooses from.

Every relation is odd in the phase, and is scaled to a critical current of 1.
"""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from .._arguments import Floats, integer
from .._cpr import CPR
from .._fitter._parameters import Parameter

# More harmonics than this are not told apart by any measured pattern; a judgement.
MOST_HARMONICS = 8


class Harmonics:
    """sin φ + Σ h_k sin kφ for k = 2, ..., `count`. One harmonic is the plain sine."""

    _PHASES: ClassVar[Floats] = np.linspace(0, math.tau, 256, endpoint=False)

    def __init__(self, count: int) -> None:
        names = (f"harmonic_{k}" for k in range(2, count + 1))
        self.parameters = [Parameter(x, (-2, 2), (-100, 100), scale=0.5, vague=0.1) for x in names]
        self.label = f"{count} harmonics" if count > 1 else "sine"
        self._orders = np.arange(1.0, count + 1)
        self._sines = np.sin(self._PHASES[:, None] * self._orders)

    def trial(self, share: float) -> Floats:
        """A shape to start from, for a number from 0 to 1."""
        ratio = 1.2 * share - 0.6
        return ratio ** (self._orders[1:] - 1) / np.sqrt(self._orders[1:] - 1)

    def _peak(self, shape: Floats) -> tuple[Floats, Floats]:
        """The amplitudes, and each harmonic's sine at the phase of the greatest current."""
        raw, k = np.concatenate([[1.0], shape]), self._orders
        if not shape.size:
            return raw, raw
        phase = self._PHASES[np.argmax(self._sines @ raw)]
        for _ in range(3):  # Newton's method
            slope, bend = (k * raw) @ np.cos(k * phase), (k * k * raw) @ np.sin(k * phase)
            phase += min(max(slope / max(bend, 1e-9), -0.02), 0.02)
        sines = np.sin(k * phase)
        return raw / (raw @ sines), sines

    def amplitudes(self, shape: Floats, precision: float) -> Floats:
        """The sine series, to about `precision`."""
        return self._peak(shape)[0]

    def current(self, shape: Floats, phase: Floats) -> tuple[Floats, Floats]:
        """The current at each phase, and a row of its derivatives for each shape parameter."""
        amplitudes, at_peak = self._peak(shape)
        sines = np.sin(self._orders[:, None] * phase)
        current = amplitudes @ sines
        return current, amplitudes[0] * (sines[1:] - at_peak[1:, None] * current)

    def cpr(self, shape: Floats) -> CPR:
        return CPR(self._peak(shape)[0])


class PointContact:
    """One Andreev channel at zero temperature, as `CPR.point_contact` has it."""

    # Beyond 0.999 the relation takes thousands of harmonics, and changes by 3% at most.
    parameters = (Parameter("transparency", (0, 0.999), (0, 0.99999), scale=1, vague=0.15),)
    label = "point contact"

    def trial(self, share: float) -> Floats:
        return np.array([1 - (1 - 0.85 * share) ** 2])

    def amplitudes(self, shape: Floats, precision: float) -> Floats:
        root = math.sqrt(1 - shape[0])
        ratio = max((1 - root) / (1 + root), 1e-16)  # of one harmonic to the last
        count = min(math.ceil(math.log(precision / 10) / math.log(ratio)), 4096)
        samples = 2 << count.bit_length()
        phase = np.arange(samples) * (math.tau / samples)
        current = (1 + root) / 2 * np.sin(phase) / np.sqrt(1 - shape[0] * np.sin(phase / 2) ** 2)
        series: Floats = np.fft.rfft(current)[1 : count + 1].imag * (-2 / samples)
        return series

    def current(self, shape: Floats, phase: Floats) -> tuple[Floats, Floats]:
        root, square = math.sqrt(1 - shape[0]), np.sin(phase / 2) ** 2
        energy_squared = 1 - shape[0] * square
        current = (1 + root) / 2 * np.sin(phase) / np.sqrt(energy_squared)
        return current, (current / 2 * (square / energy_squared - 1 / (root + root**2)))[None]

    def cpr(self, shape: Floats) -> CPR:
        return CPR.point_contact(shape[0])


Family = Harmonics | PointContact


def families(junctions: object) -> tuple[Family, Family]:
    """The argument `junctions`, as the families of the two arms."""
    if not isinstance(junctions, tuple | list):
        return _family(junctions), _family(junctions)
    if len(junctions) != 2:
        raise ValueError(f"junctions must be one kind or a pair of them, got {len(junctions)}")
    return _family(junctions[0]), _family(junctions[1])


def _family(kind: object) -> Family:
    if isinstance(kind, int | np.integer):
        return Harmonics(integer("junctions, as a number of harmonics,", kind, 1, MOST_HARMONICS))
    if isinstance(kind, str) and kind in ("sine", "point_contact"):
        return Harmonics(1) if kind == "sine" else PointContact()
    raise (ValueError if isinstance(kind, str) else TypeError)(
        "junctions must be 'sine', 'point_contact', a number of harmonics or a pair of these, "
        f"got {kind!r}"
    )
