"""Shapiro spikes: the mean current of a junction whose voltage is imposed.

With φ = φ0 + (p/q)·omega·t + (v_ac/omega)·sin(omega·t), a harmonic A sin(κφ + Φ) has a mean only
if n = κp/q is whole, and that mean is (-1)^n J_n(κ·v_ac/omega) · A sin(κφ0 + Φ). These terms are
again a current-phase relation, in φ0, and a spike spans its critical currents.

Under a waveform, its `sidebands` take the place of the Bessel functions. They are complex, and so
shift each term's phase too.
"""

from __future__ import annotations

import functools
from fractions import Fraction
from typing import Never

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Orders, orders, positive, real, result_shape
from .._cpr import CPR
from .._cpr._series import Series
from .._drive import Drive
from .._keywords import IN_THE_MODEL, refuse
from .._results import Steps, broadcast_steps, warn_unconverged
from .._squid import Squid
from .._waveform import Waveform, checked_waveform
from . import _limits
from ._loop import circuit, without_inductance
from ._runner import Array, Chunk, Settings, map_points, settings
from ._sidebands import sidebands
from ._step_edges import solve_edges

# Bessel functions evaluated at once: bounds the memory, and the wait for Ctrl-C.
_BLOCK = 2**12


def shapiro_spikes(
    cpr: CPR | Squid,
    order: Orders,
    v_ac: ArrayLike,
    omega: ArrayLike = 1,
    *,
    flux: ArrayLike | None = None,
    waveform: Waveform | None = None,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> Steps:
    """The Shapiro spikes of a junction on which a voltage is imposed, rather than a current.

    At the voltage ``order * omega + v_ac * w(omega * t)`` the mean current depends on the phase
    between the junction and the drive. A spike is the range that it covers.

    Parameters
    ----------
    cpr, flux
        The current-phase relation; or a `Squid` without inductance, and its flux in flux quanta.
    order
        The mean voltage over `omega`: an integer, a Fraction, or a float that is a small ratio.
    v_ac, omega, waveform
        The amplitude, angular frequency and shape w of the alternating voltage, in the units of
        `iv_curve`. The shape is by default the cosine.
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    Steps
        In the shape to which the arguments broadcast. `lower` and `upper` are total currents,
        which include the shunt's ``order * omega``. They are equal where there is no spike.

    Examples
    --------
    >>> spikes = jd.shapiro_spikes(jd.CPR.minimal(0.5, np.pi / 2), [0.5, 1], v_ac=1)
    >>> print(spikes.lower.round(3), spikes.upper.round(3))
    [0.212 0.686] [0.788 1.616]
    """
    if unknown:
        refuse("shapiro_spikes", unknown, IN_THE_MODEL)
    cpr = without_inductance(circuit("shapiro_spikes", cpr, flux), "a voltage bias, as for spikes,")
    how = settings(tol, threads, progress)
    _limits.amplitude(cpr)
    p, q = orders(order)
    v_ac, omega = real("v_ac", v_ac), positive("omega", real("omega", omega))
    shape = {"waveform": waveform} if checked_waveform(waveform) else {}
    result_shape({"cpr": cpr, "order": p, "v_ac": v_ac, "omega": omega, **shape}, 66)
    modulation = _limits.modulation_index(Drive(v_ac, omega, waveform))
    (lower, upper, converged), missed = map_points(
        functools.partial(_solve, cpr._turns, how.tol),
        cpr,
        {"p": p, "q": q, "modulation": modulation, "omega": omega, **shape},
        [np.float64, np.float64, np.bool_],
        how,
        size=max(1, _BLOCK // cpr.amplitudes.shape[-1]),
    )
    warn_unconverged(missed, converged.size, "try a larger tol")
    return broadcast_steps(p, q, lower, upper, upper - lower, converged)


def _solve(turns: Fraction, tol: float, chunk: Chunk, *columns: Array) -> int:
    p, q, modulation, omega, lower, upper, converged = columns
    amplitudes, phases = _mean_current(chunk, turns, p, q, modulation)
    # A high order's Bessel factors are tiny, so each point gets a unit of its own.
    unit = np.abs(amplitudes).max(axis=-1)
    mean = CPR(amplitudes / np.where(unit > 0, unit, 1)[:, None], phases)
    zero, one, how = np.array(0), np.array(1), Settings(tol, 1, False)
    least, greatest, converged[:] = solve_edges(mean, zero, one, Drive(zero, one), how)
    ohmic = omega * p / q
    lower[:], upper[:] = ohmic + unit * least, ohmic + unit * greatest
    return len(p) - int(np.count_nonzero(converged))


def _mean_current(chunk: Chunk, turns: Fraction, p: Array, q: Array, modulation: Floats) -> Series:
    """The mean supercurrent as a series in φ0, one row a point."""
    from scipy.special import jv

    count = chunk.amplitudes.shape[-1]
    # Harmonic k takes the Bessel function of order n = k·top/bottom.
    top, bottom = p.astype(np.int64) * turns.denominator, q.astype(np.int64) * turns.numerator
    # Only every stride-th harmonic counts. Numbering these 1, 2, ... keeps the extremes.
    stride = bottom // np.gcd(top, bottom)
    k = stride[:, None] * np.arange(1, max(1, count // int(stride.min())) + 1)
    index = 0 if chunk.row is None else chunk.row[:, None], np.minimum(k, count) - 1
    amplitudes = np.where(k <= count, chunk.amplitudes[index], 0.0)
    n = k * top[:, None] // bottom[:, None]
    x = k * modulation[:, None] / float(turns)
    if chunk.waveforms:
        sizes, angles, row = chunk.waveforms
        rows = np.broadcast_to(0 if row is None else row[:, None], k.shape).astype(np.intp)
        live, factors = amplitudes != 0, np.zeros(k.shape, complex)
        factors[live] = sidebands(sizes, angles, rows[live], n[live], x[live], chunk.control.check)
        return amplitudes * np.abs(factors), chunk.phases[index] + np.angle(factors)
    # Far beyond n = x, J_n(x) underflows.
    live = (amplitudes != 0) & (np.abs(n) < 2 * np.abs(x) + 1000)
    weights = np.zeros(k.shape)
    weights[live] = jv(-n[live], x[live])
    return amplitudes * weights, chunk.phases[index]
