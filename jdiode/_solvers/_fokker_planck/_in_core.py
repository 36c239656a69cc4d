"""Noisy points as the C core takes them, which solves them by steps in time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arguments import Booleans, Floats, Indices
from ..._core import noisy_voltage
from ..._drive import Drive
from .._runner import Chunk

CORE_WORK = 3e9  # the core's units of work in a second of the nominal processor


class Points(NamedTuple):
    """Points in the caller's units. The chunk holds their CPRs and waveforms."""

    chunk: Chunk
    j_dc: Floats
    drive: Drive
    noise: Floats

    def take(self, points: Indices) -> Points:
        """These points alone."""
        fields = self.j_dc[points], self.drive.take(points), self.noise[points]
        return Points(self.chunk.take(points), *fields)

    def drive_bound(self) -> Floats:
        """For each point, a bound on the drive, which is 0 only where there is none."""
        if not self.chunk.waveforms:
            return self.drive.bound()
        amplitudes, _, row = self.chunk.waveforms
        bound: Floats = (
            self.drive.bound() * np.abs(amplitudes).sum(axis=1)[0 if row is None else row]
        )
        return bound

    def solve(self, tol: float, seconds: Floats | float) -> tuple[Floats, Floats, Booleans]:
        """The voltage, its error and whether that is within `tol`.

        A point that is likely to take more than `seconds` is not tried, and its error is infinite.
        """
        count = len(self.j_dc)
        found = np.empty(count), np.empty(count), np.empty(count, np.bool_)
        columns = self.j_dc, self.drive.amplitude, self.drive.omega, self.noise
        worthwhile = np.full(count, seconds * CORE_WORK)
        noisy_voltage(self.chunk.control, self.chunk.rows(), *columns, worthwhile, tol, *found)
        return found
