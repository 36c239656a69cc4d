"""The global search: descents from many starts, of which only the best are continued.

Starts are spread by a Kronecker sequence over the junctions' shapes, the inductance, and which arm
is the larger. The pattern's height and depth then give the critical currents. Two more parameters
are scanned without solving again: the field offset only shifts a pattern, and the asymmetry of the
inductance only shears it, by a flux of inductance · asymmetry · current / 2.

Minima come in families. Either arm may be the larger, and a shear of half a period looks much like
a shift of half a period. Each family is started, and its best member is always continued.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._arguments import Floats
from ._descent import Point, Problem
from ._junctions import Harmonics
from ._model import ASYMMETRY, CURRENT_OFFSET, FIELD_OFFSET, IC_A, IC_B, INDUCTANCE, PERIOD, Model
from ._period import Series
from ._survey import Survey

# In each round: the share of the starts that is left, their steps, and the gain in chi-squared at
# which they stop. Chosen with scripts/check_fit.py, as is the number of starts.
_ROUNDS = (1.0, 4, 3.0), (0.4, 8, 0.3), (0.2, 40, 0.02)
_SQUIDS = 32
# From the best minimum the search hops to its relatives, so many times at most. It goes on with
# those whose chi-squared is soon within this of the best.
_MOST_HOPS, _PROMISING = 6, 100.0
# The grids of the scan: fluxes in a period, and asymmetries for each unit of beta_l.
_BINS, _ASYMMETRIES = 64, 12
# An offset half a period from the best is a start too if it explains this share as much.
_ALIAS = 0.6
# The steps of the sequence are the inverse powers of the root of x^5 = x + 1.
_STRIDES = 1.1673039782614187 ** -np.arange(1.0, 5)


def number_of_squids(model: Model, periods: int) -> int:
    """How many to start from. Free harmonics and rival periods each add minima."""
    harmonics = sum(len(x.names) for x in model.families if isinstance(x, Harmonics))
    return _SQUIDS * (2 + min(harmonics, 4)) * (1 + periods) // 4


def search_length(starts: int) -> int:
    """The number of descents in a search."""
    return sum(math.ceil(share * starts) for share, _, _ in _ROUNDS)


def minima(
    problem: Problem,
    surveyed: Survey,
    starts: list[Floats],
    variance: float,
    advance: Callable[[int], object],
) -> list[Point]:
    """The best minima that these starts lead to, by rising cost."""
    points = [problem.at(problem.space.inside(x), 100 * variance) for x in starts]
    for share, steps, enough in _ROUNDS:
        kept = _leaders_first(_distinct(problem, points), problem.data.span)[
            : math.ceil(share * len(starts))
        ]
        advance(math.ceil(share * len(starts)) - len(kept))
        points = []
        for point in kept:
            if enough < 1:  # the first round's costs are rough
                point = problem.at(point.values, problem.variance(point))
            points.append(problem.descend(point, steps, enough))
            advance(1)
    points = _distinct(problem, points)
    for _ in range(_MOST_HOPS):
        best, variance = points[0], problem.variance(points[0])
        for values in _relatives(problem, surveyed, best.values):
            point = problem.descend(problem.at(problem.space.inside(values), variance), 8, 0.3)
            if point.cost < best.cost + _PROMISING * variance:
                points.append(problem.descend(point, *_ROUNDS[-1][1:]))
        points = _distinct(problem, points)
        if points[0].cost > best.cost - variance:
            break
    return points


def _relatives(problem: Problem, surveyed: Survey, values: Floats) -> Iterator[Floats]:
    """Other parameters that give nearly the same pattern."""
    flux = (surveyed.pivot - values[FIELD_OFFSET]) / values[PERIOD]
    for period in surveyed.aliases:
        alias = values.copy()
        alias[[PERIOD, FIELD_OFFSET]] = period, surveyed.pivot - flux * period
        yield alias
    shear = values[INDUCTANCE] * float(np.median(problem.data.current)) / 2
    for sign in -1, 1:
        if shear > 0.2:  # the asymmetry's range is worth half a period
            alias = values.copy()
            alias[[ASYMMETRY, FIELD_OFFSET]] += sign / (2 * shear), sign * values[PERIOD] / 2
            yield alias
    # Without inductance, exchanging the arms is undone by reflecting each relation about π/2.
    (a, b), (shape_a, shape_b) = problem.model.families, problem.model.shapes
    if isinstance(a, Harmonics) and a.label == b.label:
        twin, signs = values.copy(), -((-1.0) ** np.arange(len(a.names)))
        twin[[IC_A, IC_B]] = values[[IC_B, IC_A]]
        twin[shape_a], twin[shape_b] = signs * values[shape_b], signs * values[shape_a]
        yield twin


def _distinct(problem: Problem, points: list[Point]) -> list[Point]:
    """By rising cost, without those that have joined a better one."""
    space, kept = problem.space, list[Point]()
    for point in sorted(points, key=lambda x: x.cost):
        gaps = (space.wrapped(point.values, x.values[FIELD_OFFSET]) - x.values for x in kept)
        if all(np.abs(gap / space.scale).max() > 0.03 for gap in gaps):
            kept.append(point)
    return kept


def _leaders_first(points: list[Point], span: float) -> list[Point]:
    """The best of each family of minima, and then the others in their order."""
    leaders: dict[tuple[bool, int, int, int], Point] = {}
    others = []
    for point in points:
        values, best = point.values, points[0].values
        half_periods = round(2 * (values - best)[FIELD_OFFSET] / values[PERIOD])
        octaves = round(2 * math.log2(values[PERIOD] / best[PERIOD]))
        cycles = round(span / values[PERIOD] - span / best[PERIOD])
        family = values[IC_A] > values[IC_B], half_periods % 2, octaves, cycles
        if leaders.setdefault(family, point) is not point:
            others.append(point)
    return [*leaders.values(), *others]


def starts(problem: Problem, guides: list[Series], count: int, skip: int = 0) -> list[Floats]:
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

    def __init__(self, problem: Problem, guide: Series) -> None:
        self.problem, data = problem, problem.data
        self.period = data.span / guide.cycles
        highs, lows = (
            np.array([extreme(guide.wave[part]) for part in data.polarities])
            for extreme in (np.max, np.min)
        )
        self.offset = (highs[0] - highs[-1]) / 2
        self.height = max(float(highs.mean()), 0.1 * problem.top)
        self.depth = min(max(float(np.mean(highs - lows)) / self.height, 0.01), 1)
        anchor = problem.space.anchor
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
