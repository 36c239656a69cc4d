"""The starts of the search.

Starts are spread by a Kronecker sequence over the junctions' shapes, the inductance, and which arm
is the larger. The pattern's height and depth then give the critical currents. Two more parameters
are scanned without solving again: the field offset only shifts a pattern, and the asymmetry of the
inductance only shears it, by a flux of inductance · asymmetry · current / 2.
"""

from __future__ import annotations

import math

import numpy as np

from .._arguments import Floats
from .._fitter._descent import Problem
from ._junctions import Harmonics
from ._model import Pattern
from ._parameters import ASYMMETRY, CURRENT_OFFSET, FIELD_OFFSET, IC_A, IC_B, INDUCTANCE, PERIOD
from ._period import Series

_SQUIDS = 32  # to start from; chosen with scripts/check_fit.py
# The grids of the scan: fluxes in a period, and asymmetries for each unit of beta_l.
_BINS, _ASYMMETRIES = 64, 12
# An offset half a period from the best is a start too if it explains this share as much.
_ALIAS = 0.6
# The steps of the sequence are the inverse powers of the root of x^5 = x + 1.
_STRIDES = 1.1673039782614187 ** -np.arange(1.0, 5)


def number_of_squids(model: Pattern, periods: int) -> int:
    """How many to start from. Free harmonics and rival periods each add minima."""
    harmonics = sum(len(x.parameters) for x in model.families if isinstance(x, Harmonics))
    return _SQUIDS * (2 + min(harmonics, 4)) * (1 + periods) // 4


def starts(
    problem: Problem[Pattern], guides: list[Series], count: int, skip: int = 0
) -> list[Floats]:
    """Starts for so many SQUIDs, shared among these series' periods. A quarter obey `start`.

    A further search skips the SQUIDs that have been tried.
    """
    scans = [_Scan(problem, guide) for guide in guides]
    free, given = problem.space.free, problem.space.given
    found = []
    for i in range(skip, skip + count):
        scan = scans[i // 2 % len(scans)]
        known = given if i < count // 4 else np.where(free, np.nan, given)
        values = scan.trial((0.5 + (i + 1) * _STRIDES) % 1, larger=i % 2)
        values = problem.space.inside(np.where(np.isnan(known), values, known))
        found += scan.aligned(values, known)
    return found


class _Scan:
    """The data folded at one period."""

    def __init__(self, problem: Problem[Pattern], guide: Series) -> None:
        self.problem, data = problem, problem.model.data
        self.period = data.span / guide.cycles
        highs, lows = (
            np.array([extreme(guide.wave[part]) for part in data.polarities])
            for extreme in (np.max, np.min)
        )
        self.offset = (highs[0] - highs[-1]) / 2
        self.height = max(float(highs.mean()), 0.1 * problem.top)
        self.depth = min(max(float(np.mean(highs - lows)) / self.height, 0.01), 1)
        anchor = problem.space.anchor[FIELD_OFFSET]
        self.origin = data.middle if math.isnan(anchor) else anchor
        place = np.rint((data.field - self.origin) / self.period * _BINS).astype(int) % _BINS
        # Spectra of the weights and of the weighted modulation, with the sign of each polarity.
        self.spectra = []
        for part in data.polarities:
            weight, wave = data.weight[part] ** 2, guide.wave[part]
            sums = weight, weight * (wave - np.average(wave, weights=weight))
            spectra = (np.fft.rfft(np.bincount(place[part], x, _BINS)) for x in sums)
            self.spectra.append((data.side[part][0], *spectra))

    def trial(self, shares: Floats, larger: int) -> Floats:
        """Parameters that give about the right height and depth, for four numbers from 0 to 1."""
        model = self.problem.model
        values = np.zeros(len(model.names))
        # Roughly, 1/depth = beta_l + (the sum of the critical currents)/(twice the smaller).
        excess = 1 / self.depth - 1
        beta = 0.02 + (excess + 0.2) * shares[0] ** (1.5 if excess < 3 else 2.5)
        smaller = min(0.5 / max(1 + excess - beta * shares[3], 1), 0.48)
        values[[IC_A, IC_B]] = self.height * np.roll([1 - smaller, smaller], larger)
        values[[PERIOD, INDUCTANCE, CURRENT_OFFSET]] = self.period, beta / self.height, self.offset
        for family, shape, share in zip(model.families, model.shapes, shares[1:3], strict=True):
            values[shape] = family.trial(share)
        return values

    def aligned(self, values: Floats, known: Floats) -> list[Floats]:
        """`values` with the asymmetries and field offsets that match, unless those are known."""
        space = self.problem.space
        flux, current = self.problem.model.table(values, 0.01 * self.depth * self.height)[:2]
        count = 1 + round(_ASYMMETRIES * min(max(values[INDUCTANCE] * self.height, 1), 20))
        asymmetries = np.linspace(space.low[ASYMMETRY], space.high[ASYMMETRY], count)
        if not math.isnan(known[ASYMMETRY]):
            asymmetries = known[[ASYMMETRY]]
        grid = np.arange(_BINS) / _BINS
        shears = values[INDUCTANCE] * (asymmetries - values[ASYMMETRY]) / 2
        curves = np.array([np.interp(grid, flux + x * current, current, period=1) for x in shears])
        curves -= curves.mean(axis=1, keepdims=True)
        linear, square = np.fft.rfft(curves), np.fft.rfft(curves**2)
        spectrum = sum(
            weights * (square.conj() if side > 0 else square)
            - 2 * modulation * (linear.conj() if side > 0 else linear)
            for side, weights, modulation in self.spectra
        )
        misfit = np.fft.irfft(spectrum, _BINS)
        # The offsets of the grid, as near as whole periods bring them to where they should be.
        low, high = space.low[FIELD_OFFSET], space.high[FIELD_OFFSET]
        if not math.isnan(known[FIELD_OFFSET]):
            low = high = known[FIELD_OFFSET]
        target = min(max(self.origin, low + self.period / 2), high - self.period / 2)
        target = (low + high) / 2 if high - low < self.period else target
        offsets = self.origin + grid * self.period
        offsets += self.period * np.rint((target - offsets) / self.period)
        allowed = np.clip(offsets, low, high)
        misfit[:, np.abs(allowed - offsets) > self.period / _BINS] = np.inf
        least = misfit.min(axis=0)  # negative as far as the modulation is explained
        best = int(np.argmin(least))
        opposite = (best + np.arange(3 * _BINS // 8, 5 * _BINS // 8)) % _BINS
        alias = int(opposite[np.argmin(least[opposite])])
        columns = [best, alias] if least[alias] < _ALIAS * least[best] else [best]
        found = np.tile(values, (len(columns), 1))
        found[:, ASYMMETRY] = asymmetries[misfit[:, columns].argmin(axis=0)]
        found[:, FIELD_OFFSET] = allowed[columns]
        return list(found)
