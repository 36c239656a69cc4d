"""Harmonics of a current-phase relation or a waveform that is known as a function or by samples."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats, floats, integer
from .._core import MAX_HARMONICS, MAX_WAVEFORM_HARMONICS
from .._memory import require_memory
from ._least_squares import LEAST_SINGULAR, least_squares
from ._series import EPS, Series, evaluate, wavenumbers

# Even the first grid meets any feature that MAX_HARMONICS could resolve.
_GRIDS = (MAX_HARMONICS // 4, MAX_HARMONICS, 4 * MAX_HARMONICS)
# Multiples of the golden ratio, in periods: on no grid, so an alias shows there.
_PROBES = np.arange(1, 65) * (math.sqrt(5) - 1) / 2 % 1
# A misfit that more harmonics would not improve, relative to the function's size.
_ROUNDING = 1e-14
# In periods: a shift over which even the highest harmonic changes by only 3%.
_NUDGE = 1e-6
LOOSEST = 1e-2  # the largest tol


class Kind(NamedTuple):
    """What a function stands for: its limits, and the words for a failure."""

    harmonics: int
    has_mean: bool
    variable: str
    if_aperiodic: str
    if_noisy: str


RELATION = Kind(
    MAX_HARMONICS, False, "φ", "give its own as period=", "fit it with CPR.from_samples"
)
WAVEFORM = Kind(
    MAX_WAVEFORM_HARMONICS,
    True,
    "θ",
    "scale its argument, or wrap it with theta % (2*pi)",
    "smooth it",
)


def fit_function(
    f: Callable[[Any], Any], turns: Fraction, tol: float, kind: Kind
) -> tuple[Series, float]:
    """The shortest series that matches `f` less its mean, and that mean.

    It matches to rounding, or failing that to `tol` of the size of `f`.
    """
    period = math.tau * turns
    probes = period * _PROBES
    expected = _sample(f, probes)
    drift = _sample(f, probes + period) - expected
    for count in _GRIDS:
        grid = period * np.arange(count) / count
        values = _sample(f, grid)
        size = max(np.abs(values).max(), np.abs(expected).max())
        if np.abs(drift).max() > tol * size:
            raise ValueError(_why_it_drifts(f, period, drift, size, tol, kind))
        series, mean, misfit = _truncate(values, size, kind.harmonics)
        worst = max(misfit.max(), np.abs(evaluate(series, turns, probes) + mean - expected).max())
        if worst <= min(tol, 10 * _ROUNDING) * size:
            break
    if worst > tol * size:
        raise ValueError(
            f"f must be smooth, but has a jump (a discontinuity), a kink, noise or too fine a "
            f"feature near {kind.variable} = {grid[misfit.argmax()]:.4g}: {kind.harmonics} "
            f"harmonics miss it by {worst / size:.2g} of its size, and tol is {tol:g}; "
            "smooth f, or raise tol"
        )
    if abs(mean) > tol * size and not kind.has_mean:
        raise ValueError(
            f"f must have zero mean over a period, got {mean:.6g}; "
            "subtract that from f and from the bias"
        )
    return series, mean


def _why_it_drifts(
    f: Callable[[Any], Any], period: float, drift: Floats, size: float, tol: float, kind: Kind
) -> str:
    """A wrong period leaves a smooth difference between two turns, and noise a rough one."""
    nearby = period * (_PROBES + _NUDGE)
    change = _sample(f, nearby + period) - _sample(f, nearby) - drift
    most = np.abs(drift).max()
    if np.abs(change).max() < most / 4:
        return (
            f"f must repeat with the period {period / math.pi:g}π, but changes by up to "
            f"{most:.3g} from one period to the next; {kind.if_aperiodic}"
        )
    # A fit meets the worst of many more samples than the probes.
    enough = 10.0 ** math.ceil(math.log10(4 * most / size))
    remedy = f"raise tol to {enough:g}" if enough <= LOOSEST else kind.if_noisy
    return f"f has noise of about {most / size:.2g} of its size, and tol is {tol:g}; {remedy}"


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


def _truncate(values: Floats, size: float, harmonics: int) -> tuple[Series, float, Floats]:
    """The series of one period's even samples, their mean, and its misfit at each."""
    spectrum = np.fft.rfft(values, norm="forward")
    spectrum[np.abs(spectrum) < EPS * size / 2] = 0

    def misfit(count: int) -> Floats:
        kept = np.fft.irfft(spectrum[: count + 1], values.size, norm="forward")
        return np.abs(kept - values)

    most = min(values.size // 4, harmonics)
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
    k = wavenumbers(count, turns)

    def design(rows: slice) -> Floats:
        angles = phi[rows, None] * k
        return np.hstack([np.sin(angles), np.cos(angles), np.ones((len(angles), 1))])

    if _may_determine(phi / float(turns), count):
        samples = values.reshape(-1, phi.size).T
        require_memory((unknowns, unknowns + 3 * samples.shape[1]), 8, "fit fewer harmonics")
        if (fit := least_squares(design, unknowns, samples)) is not None:
            weights = fit.T.reshape(*values.shape[:-1], unknowns)
            return _polar(weights[..., :count], weights[..., count:-1])
    raise ValueError(
        f"the fit is underdetermined: harmonics={count} needs at least {unknowns} distinct phases "
        f"spread over the period, which these {phi.size} samples lack; fit fewer harmonics"
    )


def _may_determine(angles: Floats, count: int) -> bool:
    """False for samples that plainly cannot fix `count` harmonics, which spares the long fit."""
    distinct = np.unique(angles % math.tau)
    if distinct.size <= 2 * count:
        return False
    # A Chebyshev polynomial of the phase can be exp(count·gap/2)/2 times larger inside a gap than
    # at any sample, which bounds the ratio of the least singular value to the largest.
    gap = np.diff(distinct, append=distinct[0] + math.tau).max()
    return 2 * math.sqrt(count + 1) * math.exp(-count * gap / 2) > LEAST_SINGULAR


def _polar(sines: Floats, cosines: Floats) -> Series:
    """s·sin x + c·cos x as A·sin(x + Φ)."""
    amplitudes = np.hypot(sines, cosines)
    return amplitudes, np.where(amplitudes == 0, 0.0, np.arctan2(cosines, sines))
