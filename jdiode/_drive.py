"""The alternating part of the bias. Outside `theory`, only this file knows that it is a cosine."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ._arguments import Booleans, Floats, Indices, Reals, magnitude


class Drive(NamedTuple):
    """The current amplitude·cos(omega·t) at each of some points; the two arrays broadcast.

    The amplitude only multiplies the waveform. For the size of the current, use `bound`.
    """

    amplitude: Reals
    omega: Reals

    @staticmethod
    def of(columns: Mapping[str, Reals]) -> Drive:
        """The drive among a solver's arguments."""
        return Drive(columns["j_ac"], columns["omega"])

    def columns(self) -> dict[str, Reals]:
        """The drive as a solver's arguments. Points that agree in all of these share a drive."""
        return {"j_ac": self.amplitude, "omega": self.omega}

    def take(self, points: Indices) -> Drive:
        """The drive of these points alone."""
        return Drive(self.amplitude[points], self.omega[points])

    def on(self) -> Booleans:
        """Where there is a drive. Elsewhere omega has no meaning, and may be any number."""
        return np.asarray(self.amplitude != 0)

    def peak(self) -> float:
        """The greatest size of the current at any point and time, without a temporary array."""
        return magnitude(self.amplitude)

    def bound(self, derivative: int = 0) -> Floats:
        """For each point, the greatest size of the current, or of a derivative of it in time."""
        size: Floats = np.abs(self.amplitude, dtype=np.float64)
        return size * np.abs(self.omega) ** derivative if derivative else size

    def range(self) -> tuple[Floats, Floats]:
        """For each point, the least and the greatest current."""
        return -self.bound(), self.bound()

    def canonical(self) -> Drive:
        """The same up to a shift in time, chosen so that as many points as possible share it.

        No mean depends on such a shift. For a cosine, a change of sign is half a period.
        """
        return Drive(self.bound(), self.omega)

    def reversed(self) -> Drive:
        """The drive -I(-t), with both the current and time reversed, up to a shift in time.

        For a cosine that is the drive itself.
        """
        return self

    def step_integrals(self, steps: int) -> tuple[Floats, Floats]:
        """Integrals of the current over time, for a period cut into `steps` equal steps.

        The first is from t = 0 to the middle of the first step. The second has a row for each
        step, from its middle to the next one's. In both, the last axis holds the points.
        """
        angle = 2 * np.pi / steps
        around_zero = 2 * np.sin(angle / 2) / self.omega
        between = np.outer(np.cos(angle * np.arange(1, steps + 1)), around_zero)
        return self.amplitude * around_zero / 2, between * self.amplitude

    def cosine_coefficient(self) -> Floats:
        """The coefficient of both exp(±i·omega·t), for a formula that allows no other harmonic."""
        return self.amplitude / 2

    def modulation_index(self) -> Floats:
        """The amplitude of the integral over time: the argument of a cosine's Bessel functions."""
        with np.errstate(over="ignore"):
            return np.asarray(np.divide(self.amplitude, self.omega, dtype=np.float64))
