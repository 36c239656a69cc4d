"""What is found in measured curves, and the warning that goes with a doubtful reading."""

from __future__ import annotations

from dataclasses import dataclass

from .._arguments import Booleans, Floats, Integers
from .._results import CriticalCurrents, Steps


class CalibrationWarning(RuntimeWarning):
    """A correction to measured data was large or ambiguous; the message says what settles it."""


@dataclass(frozen=True, repr=False, eq=False)
class MeasuredSteps(Steps):
    """`Steps` found in data, one a row, with the calibration under which they were found.

    Attributes
    ----------
    rounded
        Whether the edges are those of a rounded step, as `detect_steps` defines them.
    offset, gain, series_resistance
        The values used in ``measured = gain * (V + series_resistance * I) + offset``: numbers
        for one curve, and for a map arrays with a value for each curve.
    curve
        For a map, the index of the curve that each step is on; otherwise None.
    """

    rounded: Booleans
    offset: Floats
    gain: Floats
    series_resistance: Floats
    curve: Integers | None = None


@dataclass(frozen=True, repr=False, eq=False)
class MeasuredCurrents(CriticalCurrents):
    """`CriticalCurrents` found in data, with a value for each curve; NaN where none was seen.

    `plus` and `minus` are the switching currents, and `converged` says whether both were seen.

    Attributes
    ----------
    retrapping_plus, retrapping_minus
        The sizes of the currents at which the voltage returns to zero from each side.
    offset, series_resistance
        The line ``offset + series_resistance * I`` that was taken for zero voltage.
    threshold
        The distance from that line at which the junction counts as switched.
    """

    retrapping_plus: Floats
    retrapping_minus: Floats
    offset: Floats
    series_resistance: Floats
    threshold: Floats
