"""What is found in measured curves."""

from __future__ import annotations

from dataclasses import dataclass

from .._arguments import Booleans, Floats, Integers
from .._results import CriticalCurrents, Steps


@dataclass(frozen=True, repr=False, eq=False)
class MeasuredSteps(Steps):
    """The `Steps` that `detect_steps` found, with the voltmeter's calibration that it used.

    The fields of `Steps` have one value for each step.

    Attributes
    ----------
    rounded
        Whether the step is rounded, as by heat, so that its edges are inferred from its slopes.
    offset, gain, series_resistance
        The values used in ``measured = gain * (V + series_resistance * I) + offset``: numbers
        for one curve, and for a map arrays with a value for each curve.
    curve
        For a map, the index of the curve that each step is on; otherwise None.

    Examples
    --------
    >>> bias = np.linspace(-3, 3, 301)
    >>> voltage = jd.mean_voltage(jd.CPR.sinusoidal(), bias, j_ac=1)
    >>> steps = jd.detect_steps(bias, voltage + 0.02 * bias, omega=1)
    >>> print(steps.p, steps.series_resistance.round(3))
    [-2 -1  0  1  2] 0.02
    """

    rounded: Booleans
    offset: Floats
    gain: Floats
    series_resistance: Floats
    curve: Integers | None = None


@dataclass(frozen=True, repr=False, eq=False)
class MeasuredCurrents(CriticalCurrents):
    """The `CriticalCurrents` that `detect_critical_currents` found; NaN where none was seen.

    Each field has a value for each curve. `plus` and `minus` are the switching currents, and
    `converged` says whether both were seen.

    Attributes
    ----------
    retrapping_plus, retrapping_minus
        The sizes of the currents at which the voltage returns to zero from each side.
    offset, series_resistance
        The line ``offset + series_resistance * I`` that was taken for zero voltage.
    threshold
        The distance from that line at which the junction counts as switched.

    Examples
    --------
    >>> bias = np.linspace(-2, 2, 401)
    >>> voltage = jd.mean_voltage(jd.CPR.minimal(0.5, np.pi / 2), bias)
    >>> found = jd.detect_critical_currents(bias, voltage + 0.1)
    >>> print(f"{found.efficiency:.2f} {found.offset:.2f}")
    0.33 0.10
    """

    retrapping_plus: Floats
    retrapping_minus: Floats
    offset: Floats
    series_resistance: Floats
    threshold: Floats
