"""The mean voltage of an overdamped junction with thermal noise, by the Fokker–Planck equation.

The density P(x, t) of the phase, on one period of J, obeys

    ∂P/∂t = -∂/∂x [(j + drive(t) - J(x))·P] + D·∂²P/∂x²,

with j the bias and D the noise, and the mean voltage is v = j - <J>. `_undriven` chooses between
`_quadrature` and `_panels`, and `_driven` between the C core and `_matrix_fraction`.

These words have one meaning throughout the folder:

mobility    v/j, without drive
offset      v - j, with drive
modes       the Fourier components of the density in x that are kept
harmonics   the Fourier components of J or, where it says so, those in time
spill       the size of J·P in the components that are not kept: the residual of a truncation
work        the time that a step would take on a nominal core, from a formula and never a clock

Unless its comment derives it, a constant here is a judgement. The tests hold the results to tol
with these values; they are not known to be the fastest.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arguments import Booleans, Floats
from ..._drive import Drive
from .._runner import Chunk
from . import _driven, _undriven
from ._in_core import Points
from ._problem import Problem

# These are in units of the largest amplitude.
LEAST_NOISE = 1e-20  # weaker noise is raised to this, which acts like a change of bias below 1e-11
OHMIC = 1e18  # beyond this noise or bias the supercurrent is lost in rounding, and v = j
HUGE = 1e100  # larger numbers are cut to this, so that their squares are finite
# A driven point that the core is likely to solve in so many nominal seconds goes there without
# further ado, since the matrix fraction could hardly be quicker.
QUICK = 0.01


def noisy_voltage(
    chunk: Chunk, j_dc: Floats, drive: Drive, noise: Floats, tol: float
) -> tuple[Floats, Floats, Booleans]:
    """The voltage, its error and whether that is within `tol`, for points with noise > 0."""
    points = Points(chunk, j_dc, drive, noise)
    voltage, error = np.array(j_dc, float), np.full(len(j_dc), np.inf)
    converged = np.zeros(len(j_dc), bool)
    if (driven := np.flatnonzero(points.drive_bound())).size:
        voltage[driven], error[driven], converged[driven] = points.take(driven).solve(tol, QUICK)
    if (left := np.flatnonzero(~converged)).size:
        found = _solve_rest(points.take(left), voltage[left], error[left], tol)
        voltage[left], error[left], converged[left] = found
    return voltage, error, converged


def _solve_rest(
    given: Points, first: Floats, first_error: Floats, tol: float
) -> tuple[Floats, Floats, Booleans]:
    """The same for the points that have no drive, or for which the core's `first` try failed."""
    chunk, j_dc, noise = given.chunk, given.j_dc, given.noise
    # Under a waveform this is a cosine that is no smaller, which serves for bounds.
    drive = Drive(given.drive_bound(), given.drive.omega)
    voltage, error = np.array(j_dc, float), np.zeros(len(j_dc))
    converged = np.ones(len(j_dc), bool)
    rows = np.zeros(len(j_dc), np.intp) if chunk.row is None else chunk.row
    used, row = np.unique(rows, return_inverse=True)
    amplitudes, phases, turns = chunk.amplitudes[used], chunk.phases[used], chunk.period / math.tau
    largest = np.abs(amplitudes).max(axis=1, initial=0)
    if not largest.any():
        return voltage, error, converged

    # An exponentially small voltage may underflow to 0. Only the change of units can overflow.
    with np.errstate(under="ignore"):
        unit = np.where(largest > 0, largest, 1)
        series = -0.5j * (amplitudes / unit[:, None]) * np.exp(1j * phases)
        # If only every n-th harmonic is present, the true period is n times shorter.
        present = np.flatnonzero(series.any(axis=0)) + 1
        stride = int(np.gcd.reduce(present))
        series, turns = series[:, stride - 1 : present[-1] : stride], turns / stride
        scale = unit[row]
        with np.errstate(over="ignore"):
            amplitude = np.minimum(drive.amplitude / scale, HUGE)
            omega = np.clip(drive.omega / scale * turns, 1 / HUGE, HUGE)
            problem = Problem(
                series,
                row,
                bias=np.clip(j_dc / scale, -HUGE, HUGE),
                drive=Drive(amplitude, omega),
                noise=np.clip(noise / scale / turns, LEAST_NOISE, HUGE),
                tol=tol,
                check=chunk.control.check,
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
            size = scale[points]
            tried = (first - j_dc)[points] / size, first_error[points] / size
            core = _driven.Core(given.take(points), size, size * turns)
            offset, absolute = _driven.voltage(problem.take(points), core, *tried)
            voltage[points] += scale[points] * offset
            error[points] = scale[points] * absolute
            converged[points] = absolute <= tol
    return voltage, error, converged
