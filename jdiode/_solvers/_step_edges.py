"""The edges of Shapiro steps under current bias; the critical currents are those of step 0."""

from __future__ import annotations

from typing import Never

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Booleans, Floats, Integers, Orders, orders, positive
from .._cpr import CPR
from .._drive import Drive
from .._keywords import IN_THE_MODEL, refuse
from .._results import CriticalCurrents, Steps, broadcast_steps, current_limits, warn_unconverged
from .._squid import Squid
from .._waveform import Waveform
from . import _limits
from ._loop import Circuit, Loop, circuit
from ._runner import Array, Chunk, Settings, map_points, settings

REMEDY = "try a larger tol, a larger omega or fewer harmonics"


def critical_currents(
    cpr: CPR | Squid,
    j_ac: ArrayLike = 0,
    omega: ArrayLike = 1,
    *,
    flux: ArrayLike | None = None,
    waveform: Waveform | None = None,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> CriticalCurrents:
    """The range of bias, [-minus, plus], in which the mean voltage is zero.

    Without drive these are the extremes of the CPR, or of the current in all static states of a
    SQUID. With drive they are the edges of step 0. A drive
    can move the whole step to one side of zero bias. Then `plus` or `minus` is negative, the
    junction is an ideal diode, and ``abs(efficiency)`` exceeds 1. See `iv_curve` for the
    parameters.

    Examples
    --------
    >>> import numpy as np, jdiode as jd
    >>> jd.critical_currents(jd.CPR.minimal(0.5, np.pi / 2))
    CriticalCurrents(plus=1.5, minus=0.75, efficiency=0.333333333, converged=True)
    """
    if unknown:
        refuse("critical_currents", unknown, IN_THE_MODEL)
    model, how = circuit("critical_currents", cpr, flux), settings(tol, threads, progress)
    drive = _limits.drive(model, j_ac, omega, 50, _limits.STORE_IT, waveform=waveform)
    lower, upper, converged = solve_edges(model, np.array(0), np.array(1), drive, how)
    warn_unconverged(int(np.sum(~converged)), converged.size, REMEDY)
    return current_limits(upper[()], (0 - lower)[()], converged[()])


def step_edges(
    cpr: CPR | Squid,
    order: Orders,
    j_ac: ArrayLike,
    omega: ArrayLike = 1,
    *,
    flux: ArrayLike | None = None,
    waveform: Waveform | None = None,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> Steps:
    """The least and greatest bias at which the mean voltage is ``order * omega``.

    Each edge is within `tol` of the true one. A step narrower than 0.4 `tol` has
    ``lower == upper``, at the bias where the voltage has that value.

    Parameters
    ----------
    order
        An int, a Fraction, a float that is a small ratio (0.5, 1/3), or an array of these;
        denominators go up to 128. It broadcasts with the other arguments, for which see
        `iv_curve`.

    Examples
    --------
    >>> import numpy as np, jdiode as jd
    >>> steps = jd.step_edges(jd.CPR.minimal(1, np.pi / 2), [-0.5, 0.5], j_ac=0.5)
    >>> steps.width.round(3)
    array([0.387, 0.01 ])
    """
    if unknown:
        refuse("step_edges", unknown, IN_THE_MODEL)
    model, how = circuit("step_edges", cpr, flux), settings(tol, threads, progress)
    p, q = orders(order)
    drive = _limits.drive(model, j_ac, omega, 66, _limits.STORE_IT, waveform=waveform, order=p)
    positive("omega", drive.omega)
    lower, upper, converged = solve_edges(model, p, q, drive, how)
    warn_unconverged(int(np.sum(~converged)), converged.size, REMEDY)
    return broadcast_steps(p, q, lower, upper, upper - lower, converged)


def solve_edges(
    cpr: Circuit, p: Integers, q: Integers, drive: Drive, how: Settings
) -> tuple[Floats, Floats, Booleans]:
    """Lower edges, upper edges and convergence, for a drive that has been checked."""
    size = chunk_size(cpr, _limits.turns_per_period(cpr, drive, order=p / q))
    arguments = {"order": p, "its denominator": q, **drive.columns()}
    fields = [np.bool_, np.float64, np.float64]
    (converged, lower, upper), _ = map_points(
        _solve, cpr, arguments, fields, how, size=size, sweep="j_ac"
    )
    return lower, upper, converged


def chunk_size(cpr: Circuit, turns: float) -> int:
    """Enough steps to hide the cost of a chunk, and few enough to share out: a judgement."""
    if turns and isinstance(cpr, Loop):  # its steps share no work
        return 1
    return max(1, int(128 / _limits.period_cost(cpr, turns))) if turns else 4096


def _solve(chunk: Chunk, p: Floats, q: Floats, *drive_and_results: Array) -> int:
    order = p.astype(np.int64), q.astype(np.int64)
    _core.step_edges(chunk.control, chunk.rows(), *order, *drive_and_results)
    return 0
