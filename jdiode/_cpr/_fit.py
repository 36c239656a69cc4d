"""Harmonics of a current-phase relation that is known as a function or by samples."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from .._arguments import Floats, floats, integer
from .._core import MAX_HARMONICS
from ._series import EPS, Series, evaluate, wavenumbers

# Even the first grid meets any feature that MAX_HARMONICS could resolve.
_GRIDS = (MAX_HARMONICS // 4, MAX_HARMONICS, 4 * MAX_HARMONICS)
# Multiples of the golden ratio, in periods: on no grid, so an alias shows there.
_PROBES = np.arange(1, 65) * (math.sqrt(5) - 1) / 2 % 1
# A misfit that more harmonics would not improve, relative to the function's size.
_ROUNDING = 1e-14
# Singular values below this share of the largest leave a least-squares fit undetermined.
_LEAST_SINGULAR = 1e-8


def fit_function(f: Callable[[Any], Any], turns: Fraction, tol: float) -> Series:
    """The shortest series that matches `f` to rounding, or failing that to `tol` of its size."""
    period = math.tau * turns
    probes = period * _PROBES
    expected, next_turn = _sample(f, probes), _sample(f, probes + period)
    for count in _GRIDS:
        grid = period * np.arange(count) / count
        values = _sample(f, grid)
        size = max(np.abs(values).max(), np.abs(expected).max())
        drift = np.abs(next_turn - expected).max()
        if drift > tol * size:
            raise ValueError(
                f"f must repeat with the period {period / math.pi:g}π, but changes by up to "
                f"{drift:.3g} from one period to the next; give its own as period="
            )
        series, mean, misfit = _truncate(values, size)
        worst = max(misfit.max(), np.abs(evaluate(series, turns, probes) + mean - expected).max())
        if worst <= min(tol, 10 * _ROUNDING) * size:
            break
    if worst > tol * size:
        raise ValueError(
            f"f must be smooth, but has a jump (a discontinuity), a kink, noise or too fine a "
            f"feature near φ = {grid[misfit.argmax()]:.4g}: {MAX_HARMONICS} harmonics miss it by "
            f"{worst / size:.2g} of its size, and tol is {tol:g}; smooth f, or raise tol"
        )
    if abs(mean) > tol * size:
        raise ValueError(
            f"f must have zero mean over a period, got {mean:.6g}; "
            "subtract that from f and from the bias"
        )
    return series


def _sample(f: Callable[[Any], Any], phi: Floats) -> Floats:
    """`f` at each phase, whether or not it takes arrays."""
    try:
        values = f(phi.copy())
        vectorised = np.shape(values) == phi.shape
    except (TypeError, ValueError):
        vectorised = False
    result = floats("f(phi)", values if vectorised else [f(x) for x in phi.tolist()])
    if result.shape != phi.shape:
        raise ValueError(f"f must return one number for a phase, got shape {result.shape[1:]}")
    return result


def _truncate(values: Floats, size: float) -> tuple[Series, float, Floats]:
    """The series of one period's even samples, their mean, and its misfit at each."""
    spectrum = np.fft.rfft(values, norm="forward")
    spectrum[np.abs(spectrum) < EPS * size / 2] = 0

    def misfit(count: int) -> Floats:
        kept = np.fft.irfft(spectrum[: count + 1], values.size, norm="forward")
        return np.abs(kept - values)

    most = values.size // 4
    goal = max(_ROUNDING * size, 2 * misfit(most).max())
    count = bisect.bisect_left(range(most), True, lo=1, key=lambda n: misfit(n).max() <= goal)
    # Twice the best misfit is a fair price for a short series only at the level of noise.
    if count > most // 2:
        count = most if goal > 10 * _ROUNDING * size else count
    series = _polar(-2 * spectrum[1 : count + 1].imag, 2 * spectrum[1 : count + 1].real)
    return series, float(spectrum[0].real), misfit(count)


def fit_samples(phase: object, current: object, harmonics: object, turns: Fraction) -> Series:
    """The least-squares series through samples, beside a constant that is dropped."""
    phi, values = floats("phase", phase), floats("current", current)
    count = integer("harmonics", harmonics, 1, MAX_HARMONICS)
    if phi.ndim != 1 or values.shape[-1:] != phi.shape:
        raise ValueError(
            "phase must be one-dimensional and as long as the last axis of current, "
            f"got shapes {phi.shape} and {values.shape}"
        )
    unknowns = 2 * count + 1
    if phi.size >= unknowns:
        angles = phi[:, None] * wavenumbers(count, turns)
        design = np.hstack([np.sin(angles), np.cos(angles), np.ones((phi.size, 1))])
        fit, _, rank, _ = np.linalg.lstsq(design, values.reshape(-1, phi.size).T, _LEAST_SINGULAR)
        if rank == unknowns:
            weights = fit.T.reshape(*values.shape[:-1], unknowns)
            return _polar(weights[..., :count], weights[..., count:-1])
    raise ValueError(
        f"the fit is underdetermined: harmonics={count} needs at least {unknowns} distinct phases "
        f"spread over the period, which these {phi.size} samples lack; fit fewer harmonics"
    )


def _polar(sines: Floats, cosines: Floats) -> Series:
    """s·sin x + c·cos x as A·sin(x + Φ)."""
    amplitudes = np.hypot(sines, cosines)
    return amplitudes, np.where(amplitudes == 0, 0.0, np.arctan2(cosines, sines))
