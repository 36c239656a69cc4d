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
    """The critical currents in both directions, and the diode efficiency.

    They bound the range of bias, from -minus to plus, in which the mean voltage is zero. Without
    drive they are the extremes of the CPR, or the largest currents that a SQUID with inductance
    carries in any static state. Under drive they are the edges of the step at zero voltage.

    A drive can move that whole step to one side of zero bias. Then `plus` or `minus` is negative,
    the junction is an ideal diode, and the size of the efficiency exceeds 1.

    Parameters
    ----------
    cpr, flux
        The current-phase relation; or a `Squid`, and the flux through it in flux quanta.
    j_ac, omega, waveform
        The drive's amplitude, angular frequency and shape, in the units of `iv_curve`.
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    CriticalCurrents
        In the shape to which the arguments broadcast.

    Examples
    --------
    >>> diode = jd.CPR.minimal(0.5, np.pi / 2)
    >>> jd.critical_currents(diode)
    CriticalCurrents(plus=1.5, minus=0.75, efficiency=0.333333333, converged=True)

    A slow drive makes the same diode ideal:

    >>> ideal = jd.critical_currents(diode, j_ac=1, omega=0.1)
    >>> print(f"{ideal.plus:.3f} {ideal.minus:.3f} {ideal.efficiency:.2f}")
    0.558 -0.040 1.16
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
    """The edges of Shapiro steps: the least and greatest bias at the voltage ``order * omega``.

    The junction has no noise and no capacitance. Each edge is within `tol` of the true one. A step
    narrower than 0.4 `tol` has ``lower == upper``, at the bias where the voltage has that value.

    Parameters
    ----------
    cpr, flux
        The current-phase relation; or a `Squid`, and the flux through it in flux quanta.
    order
        The step's voltage over `omega`: an int, a Fraction, a float that is a small ratio (0.5,
        1/3), or an array of these. Denominators go up to 128.
    j_ac, omega, waveform
        The drive's amplitude, angular frequency and shape, in the units of `iv_curve`.
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    Steps
        In the shape to which the arguments broadcast.

    Examples
    --------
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
    turns = _limits.turns_per_period(cpr, drive, order=p / q)
    if turns and isinstance(cpr, Loop):
        _limits.loop_effort(cpr, drive, how.tol, p / q * drive.omega, _limits.LOOP_EDGE_COST)
    size = chunk_size(cpr, turns)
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
