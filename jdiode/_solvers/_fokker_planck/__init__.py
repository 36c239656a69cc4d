"""The mean voltage of an overdamped junction with thermal noise, by the Fokker–Planck equation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._arguments import Booleans, Floats, Indices
from ..._drive import Drive
from . import _driven, _undriven
from ._problem import Problem

# In units of the largest amplitude:
LEAST_NOISE = 1e-20  # less acts like a change of bias below 1e-11
OHMIC = 1e18  # beyond this noise or bias the supercurrent is lost in rounding
HUGE = 1e100  # larger numbers are cut to this, so that their squares are finite


def noisy_voltage(
    amplitudes: Floats,
    phases: Floats,
    turns: float,
    row: Indices,
    j_dc: Floats,
    drive: Drive,
    noise: Floats,
    tol: float,
    check: Callable[[], object],
) -> tuple[Floats, Floats, Booleans]:
    """The voltage, its error and whether that is within `tol`, for points with noise > 0.

    Point i has the relation `row[i]` of `amplitudes` and `phases`, of period 2π·`turns`.
    `check` is called often, and raises to cancel the work.
    """
    voltage, error = np.array(j_dc, float), np.zeros(len(j_dc))
    converged = np.ones(len(j_dc), bool)
    used, row = np.unique(row, return_inverse=True)
    amplitudes, phases = amplitudes[used], phases[used]
    largest = np.abs(amplitudes).max(axis=1, initial=0)
    if not largest.any():
        return voltage, error, converged

    # Underflow is how small voltages end; overflow can only come from the change of units.
    with np.errstate(under="ignore"):
        unit = np.where(largest > 0, largest, 1)
        series = -0.5j * (amplitudes / unit[:, None]) * np.exp(1j * phases)
        # If only every n-th harmonic is present, the true period is n times shorter.
        present = np.flatnonzero(series.any(axis=0)) + 1
        stride = int(np.gcd.reduce(present))
        series, turns = series[:, stride - 1 : present[-1] : stride], turns / stride
        scale = unit[row]
        with np.errstate(over="ignore"):
            amplitude = np.clip(drive.amplitude / scale, -HUGE, HUGE)
            omega = np.clip(drive.omega / scale * turns, 1 / HUGE, HUGE)
            problem = Problem(
                series,
                row,
                bias=np.clip(j_dc / scale, -HUGE, HUGE),
                drive=Drive(amplitude, omega).canonical(),
                noise=np.clip(noise / scale / turns, LEAST_NOISE, HUGE),
                tol=tol,
                check=check,
            )
        excess = np.maximum(np.abs(problem.bias) - problem.drive.bound(), problem.noise)
        active = (largest[row] > 0) & (excess < OHMIC)

        points = np.flatnonzero(active & ~drive.on() & (j_dc != 0))
        if points.size:
            log_mobility, relative = _undriven.log_mobility(problem.take(points))
            # In two factors, since the mobility can underflow where the voltage does not.
            root = np.exp(log_mobility / 2)
            voltage[points] = j_dc[points] * root * root
            converged[points] = relative <= tol
            known = np.abs(voltage[points]) * np.minimum(relative, 1)
            bound = scale[points] * problem.bound()[points]
            error[points] = np.where(relative < 1, known, np.abs(voltage[points]) + bound)

        points = np.flatnonzero(active & drive.on())
        if points.size:
            shift, absolute = _driven.voltage(problem.take(points))
            voltage[points] += scale[points] * shift
            error[points] = scale[points] * absolute
            converged[points] = absolute <= tol
    return voltage, error, converged
