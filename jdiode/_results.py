"""What the solvers return, and the warnings that go with a result that is in doubt."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import sys
import warnings
from dataclasses import dataclass
from types import FrameType

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Booleans, Floats, Integers


class ConvergenceWarning(RuntimeWarning):
    """Some points of a result may miss the accuracy that `tol` asks for.

    Their `converged` is False, and they hold best estimates. A call warns once, with their number
    and a remedy.

    Examples
    --------
    To stop a script at such a point, turn the warning into an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", jd.ConvergenceWarning)
    ...     voltage = jd.mean_voltage(jd.CPR.sinusoidal(), 1.5, j_ac=1)
    """


class CalibrationWarning(RuntimeWarning):
    """A correction to measured data was large or ambiguous; the message says what settles it.

    Examples
    --------
    Here the voltmeter's leads are swapped:

    >>> import warnings
    >>> bias = np.linspace(-3, 3, 301)
    >>> reading = -jd.mean_voltage(jd.CPR.sinusoidal(), bias, j_ac=1)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     steps = jd.detect_steps(bias, reading, omega=1)
    >>> print(caught[0].category.__name__, steps.gain.round(2))
    CalibrationWarning -1.0
    """


def warn_unconverged(missed: int, total: int, remedy: str) -> None:
    """Issue a call's one warning about the points that it could not settle."""
    if missed:
        message = f"{missed} of {total} points did not converge and hold best estimates; {remedy}"
        warn(message, ConvergenceWarning)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning at the line of the first caller outside this package."""
    inside = os.path.dirname(__file__) + os.sep, contextlib.__file__  # which ends our `with` blocks
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Base of the results: a few values are shown, many are summed up by their shape."""

    def __repr__(self) -> str:
        shown = []
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None:
                continue
            if np.ndim(value) > 1 or np.size(value) > 3:
                shown.append(f"{field.name}=<{'×'.join(map(str, value.shape))}>")
            elif np.asarray(value).dtype.kind == "f":
                digits = ", ".join(f"{x:.9g}" for x in np.ravel(value))
                shown.append(f"{field.name}={f'[{digits}]' if np.ndim(value) else digits}")
            else:
                shown.append(f"{field.name}={np.asarray(value).tolist()}")
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False, eq=False)
class CriticalCurrents(Result):
    """The range of bias, from -minus to plus, in which the mean voltage is zero.

    `critical_currents` and `retrapping_currents` return it.

    Attributes
    ----------
    plus, minus
        The critical currents in the positive and the negative direction. Both are normally
        positive. One is negative where a drive has moved the whole range to one side of zero
        bias, which makes the junction an ideal diode.
    efficiency
        The diode efficiency (plus - minus) / (plus + minus). It is 0 for a symmetric junction,
        ±1 when one critical current vanishes, and larger in size for an ideal diode whose range
        excludes zero bias. Its error is about `tol` / (plus + minus). A range of no width has
        efficiency 0 if it lies at zero bias, and ±inf otherwise.
    converged
        Whether both currents are accurate to `tol`.

    Examples
    --------
    >>> currents = jd.critical_currents(jd.CPR.minimal(0.5, np.pi / 2))
    >>> print(f"{currents.plus:.2f} {currents.minus:.2f} {currents.efficiency:.3f}")
    1.50 0.75 0.333
    """

    plus: Floats
    minus: Floats
    efficiency: Floats
    converged: Booleans


def current_limits(plus: Floats, minus: Floats, converged: Booleans) -> CriticalCurrents:
    """The result for these limits, with their efficiency."""
    with np.errstate(divide="ignore", invalid="ignore"):
        efficiency = np.where(plus == minus, 0.0, (plus / 2 - minus / 2) / (plus / 2 + minus / 2))
    return CriticalCurrents(plus, minus, efficiency[()], converged)


@dataclass(frozen=True, repr=False, eq=False)
class IVCurve(Result):
    """The mean voltage against bias, as `iv_curve` returns it.

    All fields have the shape to which the arguments broadcast.

    Attributes
    ----------
    j_dc
        The bias.
    voltage
        The mean voltage; exactly ``omega * p / q`` on a Shapiro step.
    error
        An estimate of the error in `voltage`; 0 on a step.
    p, q
        The order p/q of the step that the point is on, in lowest terms: the phase gains 2π·p in
        q periods of the drive. Zero voltage is 0/1, and off a step both are 0.
    converged
        Whether the voltage is accurate to `tol`.

    Examples
    --------
    >>> curve = jd.iv_curve(jd.CPR.sinusoidal(), [0.0, 0.9, 1.3], j_ac=1)
    >>> print(curve.voltage.round(3), curve.p, curve.q)
    [0.   0.56 1.  ] [0 0 1] [1 0 1]
    """

    j_dc: Floats
    voltage: Floats
    error: Floats
    p: Integers
    q: Integers
    converged: Booleans


@dataclass(frozen=True, repr=False, eq=False)
class IVSweep(IVCurve):
    """The mean voltage along a path of biases, as `iv_sweep` returns it.

    It has the fields of `IVCurve`, with the path as their last axis. Where noise was simulated,
    `error` is a standard error, and `converged` says whether the run was long enough for that.

    Attributes
    ----------
    seed
        The seed that repeats this result; None if no random numbers went into it.

    Examples
    --------
    >>> warm = jd.iv_sweep(jd.CPR.sinusoidal(), [2.0], beta_c=2, noise=0.1, seed=7)
    >>> print(warm.seed, warm.voltage.round(0), warm.error < 0.01)
    7 [2.] [ True]
    """

    seed: int | None


@dataclass(frozen=True, repr=False, eq=False)
class Steps(Result):
    """Shapiro steps or spikes at the voltages ``omega * p / q``.

    `step_edges`, `find_steps` and `shapiro_spikes` return it.

    Attributes
    ----------
    p, q
        The order p/q, in lowest terms with q > 0.
    lower, upper
        The least and greatest current on the step.
    width
        ``upper - lower``. Papers that draw the current upward call it the step's height.
    converged
        Whether both edges are accurate to `tol`.

    Examples
    --------
    >>> step = jd.step_edges(jd.CPR.sinusoidal(), order=1, j_ac=1)
    >>> print(f"step {step.p}/{step.q} runs from {step.lower:.3f} to {step.upper:.3f}")
    step 1/1 runs from 1.000 to 1.654
    """

    p: Integers
    q: Integers
    lower: Floats
    upper: Floats
    width: Floats
    converged: Booleans


def broadcast_steps(*fields: ArrayLike) -> Steps:
    """The result whose fields are copies of these, all of one shape."""
    return Steps(*(field.copy()[()] for field in np.broadcast_arrays(*fields)))


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory(Result):
    """The phase and voltage against time, as `trajectory` returns them. Time is the last axis.

    Attributes
    ----------
    t
        The times, one-dimensional.
    phase
        The phase in radians, not wrapped into one period; in a SQUID, (φ_a + φ_b)/2.
    voltage
        The voltage at each instant, which is the phase's rate of change.
    circulating
        In a `Squid` without capacitance, the current round the loop, (I_a - I_b)/2; otherwise None.

    Examples
    --------
    >>> orbits = jd.trajectory(jd.CPR.sinusoidal(), np.linspace(0, 50, 1001), j_dc=[0.5, 2.0])
    >>> print(orbits.phase.shape, orbits.voltage.max(axis=-1).round(1))
    (2, 1001) [0.5 3. ]
    """

    t: Floats
    phase: Floats
    voltage: Floats
    circulating: Floats | None = dataclasses.field(default=None, kw_only=True)
