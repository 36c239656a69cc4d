"""The gain under which a curve's plateaus are evenly spaced, like the rungs of a ladder.

Each gain that is tried gives every plateau an order, which is known but for a common whole shift.
The constants are judgements about laboratories, checked with scripts/check_detection.py.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Booleans, Floats
from ._plateaus import Plateaus
from ._survey import Survey

GAIN_ERROR = 0.03  # a gain is expected within this share of 1, or of a preamplifier's power of ten
_GAINS = 1 + GAIN_ERROR * np.linspace(-4, 4, 241)
# Beyond three standard errors, a plateau may miss its order by this much of a step. An integral of
# dV/dI errs by the second over each step, whose sides a lock-in resolves poorly.
_MISS, _WANDER = 0.015, 0.03
# A plateau counts for a gain by its width, times this for no order or a denominator of 1 to 4.
_CREDIT = np.array([0, 1, 0.8, 0.4, 0.3])
# A gain loses the first if it leaves out nearly all whole steps, the second if it is a power of
# ten, and the third if it is any other that was not expected.
_SKIPPED, _DECADE, _ANY_GAIN = 0.35, 0.15, 0.3
FURTHEST = 4  # steps are seldom more orders apart, while the gap of a tunnel junction is


class Ladder(NamedTuple):
    gain: float
    slope: float  # that was taken for the leads'
    slope_error: float
    orders: Floats  # of each plateau; NaN if it has none
    misfit: float = 0.0  # the share of the plateaus' width, beside the clearest, that has none
    merit: float = 0.0

    @property
    def spacings(self) -> Floats:
        """The distances between the different whole and half steps, from the least up."""
        return np.sort(np.diff(np.unique(self.orders[self.orders % 0.5 == 0])))

    def stands(self, least: int) -> bool:
        """Whether the plateaus are Shapiro steps, and at least so many."""
        between = self.spacings
        enough = between.size >= least - 1 and self.misfit < (0.2 if between.size < 3 else 0.45)
        return bool(enough and between[-1] <= max(FURTHEST, between.size))


def is_level(seen: Survey, plateaus: Plateaus, slope: float) -> Booleans:
    """Which of these plateaus have the leads' slope, as far as the noise tells."""
    trace, climb = seen.traces[0], np.abs(plateaus.slope - slope) * plateaus.width
    chance = trace.noise * (1 + 3 * np.sqrt(12 * np.minimum(trace.memory / plateaus.size, 1)))
    level: Booleans = climb <= chance + 2 * min(seen.slope_error, seen.ohmic / 50) * plateaus.width
    level &= (climb < plateaus.rise / 2) | (plateaus.sides == 0)
    return level


def level_errors(seen: Survey, plateaus: Plateaus, slope: float) -> Floats:
    """The standard errors of these plateaus' voltages, if the leads have this slope."""
    trace = seen.traces[0]
    chance = plateaus.scatter**2 * np.minimum(2 * trace.memory / plateaus.size, 1)
    # The flattest point of a rounded step need not be exactly at its voltage.
    climb = (plateaus.slope - slope) * plateaus.width * ~is_level(seen, plateaus, slope)
    wander = seen.integrated * _WANDER**2 * np.abs(plateaus.level - seen.plateaus.level[0])
    errors: Floats = np.sqrt(chance + (0.12 * climb) ** 2 + (0.3 * trace.digit) ** 2 + wander)
    return errors


def nearest_orders(steps: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """The simplest p/q that each number misses by no more than allowed[q - 1]; q is 0 for none."""
    every = np.arange(1, len(allowed) + 1).reshape(-1, *[1] * steps.ndim)
    near = np.abs(steps * every - np.rint(steps * every)) <= allowed * every
    q = (near.argmax(axis=0) + 1.0) * near.any(axis=0)
    return np.rint(steps * q), q


def best_ladder(seen: Survey, gain: float, slope: float, slope_error: float) -> Ladder:
    """The gain, unless it is a number, that best makes steps or fractions of the spacings."""
    plateaus, own = seen.plateaus, seen.same(0)
    apart = plateaus.centre - plateaus.centre[0]
    levels = plateaus.level - plateaus.level[0] - slope * apart
    # An error in the slope moves the levels nearly in proportion, which the gain takes up.
    crooked = (apart - levels * (apart @ levels) / (levels @ levels or 1)) * min(slope_error, 1e30)
    errors = level_errors(seen, plateaus, slope)
    errors = np.sqrt(errors**2 + errors[0] ** 2 + crooked**2 + (2e-4 * levels) ** 2)
    # Every gain explains the clearest plateau, so the others decide.
    weights = plateaus.width * ~own / (plateaus.width @ ~own or 1)

    def best(expected: float, penalty: float, factors: Floats = _GAINS) -> Ladder:
        gains = expected * factors[:, None]
        miss = 3 * errors / gains + _MISS
        # Some fraction is near any bend, so only a well-defined voltage can have one.
        p, q = nearest_orders(
            levels / gains, np.array([miss * (miss < 0.4 / k**2) for k in range(1, 5)])
        )
        merits = _CREDIT[q.astype(int)] @ weights - 0.01 * ((factors - 1) / GAIN_ERROR) ** 2
        i = merits.argmax()
        orders = p[i] / np.where(q[i] > 0, q[i], np.nan)
        # The clearest plateau may be a half step, but whole steps are wider on the whole.
        orders += 0.5 * (plateaus.width @ (q[i] == 2) > plateaus.width @ (q[i] == 1))
        rungs = np.unique(orders[orders % 1 == 0])
        skipped = 1 - rungs.size / (np.ptp(rungs) + 1) if rungs.size else 1
        merit = merits[i] - _SKIPPED * skipped - penalty
        return Ladder(gains[i, 0], slope, slope_error, orders, weights @ (q[i] == 0), merit)

    if not math.isnan(gain):
        return best(gain, 0, np.ones(1))
    found = [best(1.0, 0)]
    if weights.any() and not (found[0].stands(2) and found[0].merit > 0.7):
        # Other gains are less likely: that of a preamplifier, and any that enough plateaus agree
        # on. Three are enough if they are level, and unlike a gap start below the ohmic line.
        below = np.abs(levels) < 1.3 * (seen.ohmic - slope) * (np.abs(apart) - plateaus.width / 2)
        enough = (
            3
            if (is_level(seen, plateaus, slope) & below)[weights > 0.3 * weights.max()].all()
            else 5
        )
        step = np.abs(levels)[weights > 0.3 * weights.max()].min()
        tried = [best(10.0 ** round(math.log10(step) + x), _DECADE) for x in (-0.4, 0.4)]
        # If every other step is narrower, those are half steps.
        single, double = best(step, _ANY_GAIN), best(2 * step, _ANY_GAIN)
        tried.append(double if weights @ (double.orders % 1 == 0) > 0.62 else single)
        found += [x for x in tried if x.stands(enough) and x.misfit < 0.2]
    return max(found, key=lambda x: (x.stands(2), x.merit))
