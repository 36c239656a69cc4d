"""The alternating part of the bias. Other modules ask here for its size and its columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ._arguments import Booleans, Floats, Indices, Reals, magnitude
from ._waveform import Waveform

# A solver's arguments by name: arrays, and the Waveform under "waveform" if there is one.
Columns = dict[str, Any]


class _Positional(NamedTuple):
    amplitude: Reals
    omega: Reals


class Drive(_Positional):
    """The current amplitude·w(omega·t) at each of some points; the three parts broadcast.

    It unpacks as a solver's positional `j_ac` and `omega`, and `waveform` goes by keyword. The
    amplitude only multiplies the waveform. For the size of the current, use `bound`.
    """

    waveform: Waveform | None  # None for the cosine

    def __new__(cls, amplitude: Reals, omega: Reals, waveform: Waveform | None = None) -> Self:
        drive = super().__new__(cls, amplitude, omega)
        drive.waveform = waveform
        return drive

    @staticmethod
    def of(columns: Mapping[str, Any]) -> Drive:
        """The drive among a solver's arguments."""
        return Drive(columns["j_ac"], columns["omega"], columns.get("waveform"))

    def columns(self) -> Columns:
        """The drive as a solver's arguments. Points that agree in all of these share a drive."""
        shape = {"waveform": self.waveform} if self.waveform else {}
        return {"j_ac": self.amplitude, "omega": self.omega, **shape}

    def on(self) -> Booleans:
        """Where there is a drive. Elsewhere omega has no meaning, and may be any number."""
        on = np.asarray(self.amplitude != 0)
        return on & self.waveform.amplitudes.any(axis=-1) if self.waveform else on

    def gain(self, derivative: int = 0) -> Floats:
        """A bound on each waveform, or on a derivative of it in θ: Σ kⁿ |a_k|."""
        if not self.waveform:
            return np.array(1.0)
        sizes = np.abs(self.waveform.amplitudes)
        with np.errstate(over="ignore"):
            return np.asarray(sizes @ np.arange(1.0, sizes.shape[-1] + 1) ** derivative)

    def highest(self) -> int:
        """The order of the highest harmonic that any point has."""
        return self.waveform._essence()[0].shape[-1] if self.waveform else 1

    def peak(self) -> float:
        """A bound on the current at any point and time, without an array of the points."""
        return magnitude(self.amplitude) * (magnitude(self.gain()) if self.waveform else 1)

    def bound(self, derivative: int = 0) -> Floats:
        """For each point, a bound on the current, or on a derivative of it in time.

        A cosine attains it.
        """
        size: Floats = np.abs(self.amplitude, dtype=np.float64)
        if self.waveform:
            with np.errstate(over="ignore"):
                size = size * self.gain(derivative)
        return size * np.abs(self.omega) ** derivative if derivative else size

    def modulation_index(self) -> Floats:
        """The factor on the waveform's integral; for a cosine, its Bessel functions' argument."""
        with np.errstate(over="ignore"):
            return np.asarray(np.divide(self.amplitude, self.omega, dtype=np.float64))

    # The rest hold for a cosine only.

    def take(self, points: Indices) -> Drive:
        """The drive of these points alone."""
        return Drive(self.amplitude[points], self.omega[points])

    def range(self) -> tuple[Floats, Floats]:
        """For each point, the least and the greatest current."""
        return -self.bound(), self.bound()

    def cosine_coefficient(self) -> Floats:
        """The coefficient of both exp(±i·omega·t), for a formula that allows no other harmonic."""
        return self.amplitude / 2
