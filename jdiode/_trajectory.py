"""The phase and voltage against time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _limits
from ._arguments import Floats, floats, real
from ._cpr import CPR
from ._results import Trajectory
from ._runner import Chunk, map_points, settings

_LANES = 16


def trajectory(
    cpr: CPR,
    t: ArrayLike,
    j_dc: ArrayLike,
    j_ac: ArrayLike = 0,
    omega: ArrayLike = 1,
    *,
    phase0: ArrayLike = 0,
    drive_phase: ArrayLike = 0,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
) -> Trajectory:
    """Solve  φ' + J(φ) = j_dc + j_ac cos(omega t + drive_phase)  from φ(t[0]) = phase0.

    The result is the exact orbit for a current that is within `tol` of the given one at all
    times. The grid `t` sets where it is reported, not how it is integrated.

    Parameters
    ----------
    t
        Times in rising order. They form the last axis of the result; the other arguments
        broadcast together to form the axes before it.
    phase0, drive_phase
        In radians. See `iv_curve` for the other parameters.

    Examples
    --------
    >>> import numpy as np, jdiode as jd
    >>> orbit = jd.trajectory(jd.CPR.sinusoidal(), np.linspace(0, 40, 5), j_dc=0.5)
    >>> print(f"{orbit.phase[-1]:.8f}")  # at rest where sin φ = 1/2
    0.52359878
    """
    how = settings(tol, threads, progress)
    times = _time_grid(t)
    bias = _limits.current(_limits.relation(cpr), "j_dc", j_dc)
    swing, frequency = _limits.drive(cpr, j_ac, omega)
    arguments = {
        "j_dc": bias,
        "j_ac": swing,
        "omega": frequency,
        "phase0": real("phase0", phase0),
        "drive_phase": real("drive_phase", drive_phase),
    }
    if times.size:
        _limits.duration(cpr, "t", float(times[-1]) - float(times[0]), bias, swing, frequency)

    def solve(chunk: Chunk, *columns: Floats) -> int:
        j, a, w, start, shift, phase, voltage = columns
        _core.trajectory(chunk.control, chunk.rows(), j, a, w, start, shift, times, phase, voltage)
        return 0

    fields = [np.float64, np.float64]
    (phase, voltage), _ = map_points(
        solve, cpr, arguments, fields, how, size=_LANES, tail=times.shape
    )
    return Trajectory(times, phase, voltage)


def _time_grid(t: ArrayLike) -> Floats:
    times = floats("t", t).copy()
    if times.ndim != 1:
        raise ValueError(f"t must be a one-dimensional array of times, got shape {times.shape}")
    if (falls := times[1:] < times[:-1]).any():
        i = int(np.argmax(falls))
        raise ValueError(
            f"t must be sorted, increasing, but t[{i + 1}] = {times[i + 1]} follows {times[i]}"
        )
    return times
