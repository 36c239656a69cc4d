"""The period of a pattern, from a periodogram and least-squares Fourier series.

Nothing here knows of SQUIDs. Frequencies count cycles over the whole range of the field.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._data import Data

# These are judgements. A pattern is flat if noise alone would show as much modulation this often.
_FALSE_ALARM = 1e-3
# So many peaks of the periodogram are examined, and a series has at most so many harmonics.
_PEAKS, _HARMONICS = 4, 4
# The least frequency that is tried. Patterns below 1 are recognised only to be refused.
_SLOWEST = 0.4
# A second period is kept as a rival while its information criterion is within this of the best.
_RIVAL = 10.0
# A multiple of the period is a rival if it explains this share more. Drift alone gives it a little.
_SUBHARMONIC = 0.03


class Series(NamedTuple):
    """A Fourier series on a linear background, fitted to each polarity by itself."""

    cycles: float
    misfit: float  # the sum of the squared, weighted residuals
    terms: int
    residual: Floats
    wave: Floats  # the series without the background's slope, at each point

    @property
    def criterion(self) -> float:
        """The Bayesian information criterion."""
        return self.wave.size * math.log(self.misfit) + self.terms * math.log(self.wave.size)


def series(data: Data, cycles: float, harmonics: int) -> Series:
    """The least-squares series at one frequency."""
    position = data.position
    turn = np.exp(1j * math.pi * cycles * position)
    waves = np.cumprod(np.tile(turn, (harmonics, 1)), axis=0)
    basis = np.vstack([position, np.ones(turn.size), waves.real, waves.imag])
    residual, wave = np.empty((2, turn.size))
    for part in data.polarities:
        weighted = basis[:, part] * data.weight[part]
        normal = weighted @ weighted.T
        normal += 1e-12 * normal[1, 1] * np.eye(len(normal))
        solution = np.linalg.solve(normal, weighted @ (data.current * data.weight)[part])
        wave[part] = solution[1:] @ basis[1:, part]
        residual[part] = data.current[part] - wave[part] - solution[0] * position[part]
    residual *= data.weight
    rounding = 1e-20 * np.sum((data.current * data.weight) ** 2) + 1e-300
    terms = len(basis) * len(data.polarities)
    return Series(cycles, float(residual @ residual + rounding), terms, residual, wave)


def without_spikes(data: Data) -> Data:
    """The data with currents far outside their usual range brought to its edge."""
    current = data.current.copy()
    for part in data.polarities:
        low, high = np.quantile(current[part], [0.1, 0.9])
        if high > low:
            current[part] = np.clip(current[part], 1.4 * low - 0.4 * high, 1.4 * high - 0.4 * low)
    return data._replace(current=current)


def most_harmonics(data: Data) -> int:
    """As many as leave most of the points to judge them."""
    return min(max(data.field.size // (10 * len(data.polarities)), 1), _HARMONICS)


def without_trend(data: Data, degree: int) -> Data:
    """The data with a polynomial in the field taken out, but not their mean."""
    current, position = data.current.copy(), data.position
    for part in data.polarities:
        powers = np.vander(position[part], degree + 1)
        trend = powers @ np.linalg.lstsq(powers, current[part], rcond=None)[0]
        current[part] -= trend - trend.mean()
    return data._replace(current=current)


def best_series(data: Data, low: float, high: float) -> list[Series]:
    """The series at the periodogram's peaks between these frequencies, the best first."""
    found = (_refined(data, x, low, high) for x in _peaks(data, low, high))
    return sorted(found, key=lambda x: x.criterion)


def likely_series(data: Data, low: float, high: float) -> list[Series]:
    """The best series that the fields resolve, and its rivals. None for a flat pattern."""
    from scipy.special import fdtrc

    if low < (fastest := _nyquist(data)):
        high = min(high, fastest)
    low = min(max(low, _SLOWEST), high)
    best, *others = best_series(data, low, high)
    flat = series(data, 0, 0)
    gained, left = best.terms - flat.terms, max(data.field.size - best.terms, 1)
    ratio = (flat.misfit / best.misfit - 1) * left / gained
    if not fdtrc(gained, left, ratio) * (1 + 4 * (high - low)) < _FALSE_ALARM:
        return []
    rivals = [x for x in others if x.criterion < best.criterion + _RIVAL][:1]
    # The strongest line may be a harmonic of the pattern.
    for cycles in best.cycles / 2, best.cycles / 3:
        if cycles >= max(low, 1):
            longer = series(data, cycles, most_harmonics(data))
            gain = (best.misfit - longer.misfit) / (flat.misfit - best.misfit)
            if longer.criterion < best.criterion and gain > _SUBHARMONIC:
                rivals.append(longer)
    return [best, *(x for x in rivals if abs(x.cycles - best.cycles) > 0.3)]


def _nyquist(data: Data) -> float:
    """Half the rate of sampling, in the polarity that has the more distinct fields."""
    fields = max((np.unique(data.field[part]) for part in data.polarities), key=len)
    # Repeated sweeps give clusters of nearly equal fields, whose small gaps must not count.
    gaps = np.diff(fields)
    spacing = float(np.median(gaps[gaps >= 0.1 * np.quantile(gaps, 0.95, method="lower")]))
    return min(data.span / spacing, 8 * fields.size) / 2


def _peaks(data: Data, low: float, high: float) -> list[float]:
    """The strongest frequencies, by an FFT of the points moved to a fine, even grid."""
    cells, padding = 16 << math.ceil(high).bit_length(), 8
    place = np.rint((data.position + 1) / 2 * cells).astype(int)
    signal = series(data, 0, 0).residual * data.weight
    power = sum(
        np.abs(np.fft.rfft(np.bincount(place[part], signal[part]), padding * cells)) ** 2
        for part in data.polarities
    )
    first = math.floor(low * padding)
    inside = np.pad(np.asarray(power)[first : math.ceil(high * padding) + 1], 1, constant_values=-1)
    tops = np.flatnonzero((inside[1:-1] >= inside[:-2]) & (inside[1:-1] > inside[2:]))
    tops = tops[np.argsort(-inside[tops + 1], kind="stable")[:_PEAKS]]
    return [min(max((first + top) / padding, low), high) for top in tops.tolist()]


def _refined(data: Data, cycles: float, low: float, high: float) -> Series:
    """The best series near a frequency, with as many harmonics as are worth their terms."""
    from scipy.optimize import minimize_scalar

    def best_near(centre: float, reach: float, harmonics: int) -> Series:
        ends = max(centre - reach, low), min(centre + reach, high)
        found = minimize_scalar(
            lambda x: series(data, x, harmonics).misfit, bounds=ends, options={"xatol": 1e-3}
        )
        return series(data, float(found.x), harmonics)

    found = [best_near(cycles, 0.4, 1)]
    # Without a repetition, harmonics would fit the pattern at any period.
    if found[0].cycles > 1.1:
        centre = found[0].cycles if abs(found[0].cycles - cycles) < 0.2 else cycles
        found += [best_near(centre, 0.2, k) for k in {2, _HARMONICS} if k <= most_harmonics(data)]
    return min(found, key=lambda x: x.criterion)
