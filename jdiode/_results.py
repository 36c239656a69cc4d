"""What the solvers return, and the warning that goes with a point they could not settle."""

from __future__ import annotations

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
    """Some points miss the accuracy promise; their `converged` is False."""


def warn_unconverged(missed: int, total: int, remedy: str) -> None:
    """Issue a call's one warning about the points that it could not settle."""
    if missed:
        message = f"{missed} of {total} points did not converge and hold best estimates; {remedy}"
        warn(message, ConvergenceWarning)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning at the line of the first caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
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
    """The range of bias, [-minus, plus], in which the mean voltage is zero.

    Attributes
    ----------
    plus, minus
        The limits in each direction. One is negative where a drive has moved the whole
        range to one side of zero.
    efficiency
        (plus - minus) / (plus + minus): the centre of the range over its half-width. Its
        size is 1 when one edge is at zero bias, and above 1 when the range excludes zero.
        A range of no width has efficiency 0 if it lies at zero bias, and ±inf otherwise.
    converged
        Whether both limits are within the tolerance.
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
    """Mean voltage against bias. All fields have the broadcast shape of the arguments.

    Attributes
    ----------
    j_dc
        The bias.
    voltage
        The mean voltage; exactly ``omega * p / q`` on a step.
    error
        An estimate of the error in `voltage`; 0 on a step.
    p, q
        The step that the point is locked to, in lowest terms; both 0 off a step.
    converged
        Whether the point keeps the accuracy promise.
    """

    j_dc: Floats
    voltage: Floats
    error: Floats
    p: Integers
    q: Integers
    converged: Booleans


@dataclass(frozen=True, repr=False, eq=False)
class IVSweep(IVCurve):
    """Mean voltage along a path of biases, which is the last axis. The fields are `IVCurve`'s.

    Where noise was simulated, `error` is a standard error, and `converged` says whether the run
    was long enough to estimate it.

    Attributes
    ----------
    seed
        The seed that repeats this result; None if no random numbers went into it.
    """

    seed: int | None


@dataclass(frozen=True, repr=False, eq=False)
class Steps(Result):
    """Shapiro steps or spikes at the voltages ``omega * p / q``.

    Attributes
    ----------
    p, q
        The order, in lowest terms with q > 0.
    lower, upper
        The least and greatest current on the step.
    width
        ``upper - lower``; the paper calls it height.
    converged
        Whether both edges are within the tolerance.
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
    """The phase and voltage against time, which is their last axis.

    Attributes
    ----------
    t
        The times, one-dimensional.
    phase
        The phase in radians, not wrapped; in a SQUID, (φ_a + φ_b)/2.
    voltage
        Its rate of change.
    circulating
        In a `Squid` without capacitance, the current round the loop, (I_a - I_b)/2; otherwise None.
    """

    t: Floats
    phase: Floats
    voltage: Floats
    circulating: Floats | None = dataclasses.field(default=None, kw_only=True)
