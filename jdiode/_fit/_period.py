"""The period of a pattern, from a periodogram and least-squares Fourier series.

Nothing here knows of SQUIDs. Frequencies count cycles over the whole range of the field.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Booleans, Complexes, Floats
from ._data import Data

# These are judgements. A pattern is flat if noise alone would show as much modulation this often.
_FALSE_ALARM = 1e-3
# So many peaks of the periodogram are examined, and a series has at most so many harmonics.
_PEAKS, _HARMONICS = 4, 4
# Of the peaks that reach this share of the highest, so many are examined.
_STRONG, _STRONG_PEAKS = 0.5, 12
# Frequencies are searched in bands, each so many times higher than the last. They end where fewer
# than so many gaps between fields resolve them, or at so many cycles, which bounds the FFT.
_BAND, _FINE_GAPS, _MOST_CYCLES = 4, 8, 4096
# The least frequency that is tried. Patterns below 1 are recognised only to be refused.
_SLOWEST = 0.4
# A second period is kept as a rival while its information criterion is within this of the best.
_RIVAL = 10.0
# A multiple of the period is a rival if it explains this share more. Drift alone gives it a little.
_SUBHARMONIC = 0.03
# The share of a sharp pattern's variance that lies beyond the harmonics of a series.
_TRUNCATED = 0.03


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


def without_spikes(data: Data, groups: list[Booleans]) -> Data:
    """The data with currents far outside their usual range brought to its edge.

    That range also covers the usual one of each group of points, unless the group is very small.
    """
    current = data.current.copy()
    for part in data.polarities:
        own = current[part]
        samples = [own, *(own[x[part]] for x in groups if np.count_nonzero(x[part]) >= 10)]
        ends = np.array([np.quantile(x, [0.1, 0.9]) for x in samples])
        if (high := ends.max()) > (low := ends.min()):
            current[part] = np.clip(own, 1.4 * low - 0.4 * high, 1.4 * high - 0.4 * low)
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


def likely_series(data: Data, low: float, high: float) -> list[Series]:
    """The best series between these frequencies, and its rivals. None for a flat pattern.

    Even fields cannot tell a frequency from its faster aliases, and uneven ones may barely do so.
    The bands above the Nyquist frequency of the usual spacing therefore count only if they fit
    clearly better than all below them.
    """
    from scipy.special import fdtrc

    usual, fastest = _nyquist(data)
    ends = [min(usual if low < usual else _BAND * low, low + _widest_band(data), high)]
    while 1.2 * ends[-1] < min(fastest, high):
        ends.append(min(_BAND * ends[-1], fastest, high))
    low = min(max(low, _SLOWEST), ends[0])
    peaks, power = _peaks(data, low, ends[0])
    found = _candidates(data, peaks, power, low, ends[0])
    best, top, highest = found[0], ends[0], power[0]
    for first, last in itertools.pairwise(ends):
        peaks, power = _peaks(data, first, last)
        if power[0] >= _STRONG * highest:
            band = _candidates(data, peaks, power, first, last)
            found, highest = found + band, max(highest, power[0])
            # Among more frequencies, chance alone finds a better one.
            if band[0].criterion + 2 * math.log(last / top) < best.criterion - _RIVAL:
                best, top = band[0], last
    flat = series(data, 0, 0)
    gained, left = best.terms - flat.terms, max(data.field.size - best.terms, 1)
    ratio = (flat.misfit / best.misfit - 1) * left / gained
    if not fdtrc(gained, left, ratio) * (1 + 4 * (top - low)) < _FALSE_ALARM:
        return []
    reach = max(ends[0], 1.5 * best.cycles)
    rivals = [x for x in found if x.cycles <= reach and x.criterion < best.criterion + _RIVAL]
    # The strongest line may be a harmonic of the pattern.
    for cycles in best.cycles / 2, best.cycles / 3:
        if cycles >= max(low, 1):
            longer = series(data, cycles, most_harmonics(data))
            gain = (best.misfit - longer.misfit) / (flat.misfit - best.misfit)
            if longer.criterion < best.criterion and gain > _SUBHARMONIC:
                rivals.append(longer)
    return [best, *(x for x in rivals if abs(x.cycles - best.cycles) > 0.3)]


def fringes(data: Data, best: Series, count: int) -> list[Series]:
    """The neighbours of the best series that only the pattern's finer harmonics could rule out."""
    reach = min(3 * best.cycles, _MOST_CYCLES)
    peaks, power = _peaks(data, max(best.cycles / 4, best.cycles - reach), best.cycles + reach)
    strong = peaks[power >= _STRONG * power[0]]
    nearest = strong[np.argsort(np.abs(strong - best.cycles))[:count]]
    found = (best_between(data, x - 0.2, x + 0.2, most_harmonics(data)) for x in nearest)
    most = best.misfit + _TRUNCATED * (series(data, 0, 0).misfit - best.misfit)
    return [x for x in found if x.misfit < most]


def best_between(data: Data, low: float, high: float, harmonics: int) -> Series:
    """The best series in a range of frequencies that is too narrow for a second minimum."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda x: series(data, low + x, harmonics).misfit,
        bounds=(0, high - low),
        options={"xatol": min(1e-3, (high - low) / 20)},
    )
    return series(data, low + float(found.x), harmonics)


def _widest_band(data: Data) -> int:
    return max(_MOST_CYCLES, 4 * data.field.size)


def _nyquist(data: Data) -> tuple[float, float]:
    """Half the usual and half the greatest rate of sampling, in the polarity with more fields."""
    fields = max((np.unique(data.field[part]) for part in data.polarities), key=len)
    gaps = np.sort(np.diff(fields))
    # Repeated sweeps give clusters of nearly equal fields, whose small gaps are not the usual ones.
    usual = float(np.median(gaps[gaps >= 0.1 * np.quantile(gaps, 0.95, method="lower")]))
    finest = max(float(gaps[:_FINE_GAPS][-1]), data.span / (2 * _widest_band(data)))
    return min(data.span / usual, 8 * fields.size) / 2, data.span / finest / 2


def _candidates(data: Data, peaks: Floats, power: Floats, low: float, high: float) -> list[Series]:
    """The series at the periodogram's peaks between these frequencies, the best first."""
    strong = peaks[power >= _STRONG * power[0]]
    found: dict[float, Series] = {}
    # A series at a faint peak could still fit, if its harmonics were aliases of the pattern.
    wanted = {*peaks[power >= _SUBHARMONIC * power[0]][:_PEAKS], *strong[:_STRONG_PEAKS]}
    # Distant clusters of fields split a peak into fringes, of which a single harmonic may favour
    # the wrong ones. So the search goes on among the neighbours of the best series.
    while wanted := wanted - found.keys():
        found |= {x: _refined(data, float(x), low, high) for x in sorted(wanted)}
        best = min(found.values(), key=lambda x: x.criterion)
        wanted = {*strong[np.argsort(np.abs(strong - best.cycles))[:_STRONG_PEAKS]]}
    return sorted(found.values(), key=lambda x: x.criterion)


def _peaks(data: Data, low: float, high: float) -> tuple[Floats, Floats]:
    """The frequencies and heights of the periodogram's peaks, the highest first.

    It is the Lomb-Scargle periodogram with a floating mean: the fall in misfit that a sinusoid
    brings. Its sums are FFTs of the points moved to a fine, even grid, as in Press and Rybicki's
    method, after a shift of the frequency `low` to zero.
    """
    cells, padding = 16 << math.ceil(high - low).bit_length(), 8
    place = np.rint((data.position + 1) / 2 * cells).astype(int)
    turn = np.exp(-1j * math.pi * low * data.position)
    steps = np.arange(math.ceil((high - low) * padding) + 1)
    residual, power = series(data, 0, 0).residual, np.zeros(steps.size)

    def spectrum(terms: NDArray[Any], part: slice, multiple: int) -> Complexes:
        gridded = np.zeros(cells + 1, complex)
        np.add.at(gridded, place[part], terms * turn[part] ** multiple)
        return np.fft.fft(gridded, padding * cells)[multiple * steps]

    for part in data.polarities:
        size = np.linalg.norm(data.weight[part])
        weight = data.weight[part] / size
        signal = spectrum(weight * residual[part], part, 1)
        mean, double = (spectrum(weight**2, part, k) for k in (1, 2))
        # The variance of exp(-iωx) and its pseudo-variance, kept from being singular.
        spread, skew = 1 + 1e-6 - np.abs(mean) ** 2, double - mean**2
        gain = spread * np.abs(signal) ** 2 - (skew.conj() * signal**2).real
        power += 2 * gain / (spread**2 - np.abs(skew) ** 2)
    padded = np.pad(power, 1, constant_values=-np.inf)
    tops = np.flatnonzero((power >= padded[:-2]) & (power > padded[2:]))
    tops = tops[np.argsort(-power[tops], kind="stable")]
    return np.minimum(low + tops / padding, high), power[tops]


def _refined(data: Data, cycles: float, low: float, high: float) -> Series:
    """The best series near a frequency, with as many harmonics as are worth their terms."""

    def best_near(centre: float, reach: float, harmonics: int) -> Series:
        return best_between(data, max(centre - reach, low), min(centre + reach, high), harmonics)

    found = [best_near(cycles, 0.4, 1)]
    # Without a repetition, harmonics would fit the pattern at any period.
    if found[0].cycles > 1.1:
        centre = found[0].cycles if abs(found[0].cycles - cycles) < 0.2 else cycles
        found += [best_near(centre, 0.2, k) for k in {2, _HARMONICS} if k <= most_harmonics(data)]
    return min(found, key=lambda x: x.criterion)
