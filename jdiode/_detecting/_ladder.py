"""The gain under which a curve's plateaus are evenly spaced, like the rungs of a ladder.

A "reading" is one choice of the gain, with the order that it gives each plateau. Those orders are
known but for a common shift. The constants are judgements about laboratories, checked with
scripts/check_detection.py.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._survey import Stated, Survey

# A gain is expected within the first share of a power of ten, and accepted within the second.
GAIN_ERROR, GAIN_RANGE = 0.03, 0.12
# A plateau may miss its order by this much of a step, beyond three standard errors.
MISS = 0.012
# A plateau counts for a reading by its width, times this for a denominator of 1, 2, 3 or 4.
_CREDIT = np.array([1, 0.8, 0.45, 0.35])
# It loses the first if it leaves out nearly all whole steps, the second if its gain is a power of
# ten, and the third if its gain is any other.
_SKIPPED, _DECADE, _ANY_GAIN = 0.25, 0.15, 0.3
# A reading stands if it explains this share of the plateaus' width.
EXPLAINED = 0.8
# An unexpected gain is believed only if the plateaus fill this share of the range of the bias.
_STAIRCASE = 0.1
_WIDEST = 5  # plateaus whose spacings are tried as steps


class Ladder(NamedTuple):
    gain: float
    orders: Floats  # of each plateau, from that of the widest; NaN if it has none
    explained: float
    merit: float


def count_orders(orders: Floats) -> int:
    """How many different steps the plateaus are."""
    return np.unique(orders[~np.isnan(orders)].round(6)).size


def spacings(orders: Floats) -> Floats:
    """The distances between those steps."""
    return np.diff(np.unique(orders[~np.isnan(orders)].round(6)))


def nearest_order(steps: Floats, miss: Floats | float) -> tuple[Floats, Floats]:
    """The simplest fractions within `miss` of these numbers, or NaN, and the credit of each."""
    orders, credit = np.full(steps.shape, np.nan), np.zeros(steps.shape)
    for q in range(_CREDIT.size, 0, -1):
        nearest = np.rint(steps * q) / q
        near = np.abs(steps - nearest) <= np.minimum(miss, 0.12 / q)
        orders[near], credit[near] = nearest[near], _CREDIT[q - 1]
    return orders, credit


def best_ladder(seen: Survey, stated: Stated, slope: float, slope_error: float) -> Ladder:
    """The gain that best makes the plateaus' spacings whole steps or simple fractions."""
    widest = np.argsort(-seen.width)[:_WIDEST]
    apart = seen.centre - seen.centre[widest[0]]
    rises = seen.voltage - seen.voltage[widest[0]]
    # A stated resistance tilts the plateaus by as much more as the unknown gain is greater.
    own = stated.resistance if stated.gain is None and stated.slope is None else None
    if own and seen.slope:
        slope = seen.slope.value
    levels = rises - slope * apart
    # An error in the slope moves the levels nearly in proportion, which the gain takes up.
    crooked = apart - levels * (apart @ levels) / (levels @ levels or 1)
    errors = np.hypot(np.hypot(seen.error, seen.error[widest[0]]), slope_error * crooked)
    # Every reading explains the widest plateau, so the others decide.
    own_level = np.abs(levels) <= 5 * errors
    weights = np.where(own_level, 0, seen.width) / (seen.width[~own_level].sum() or 1)

    def reading(gain: float, expected: float) -> Ladder:
        for _ in range(2):
            orders, credit = nearest_order(levels / gain, 3 * errors / gain + MISS)
            pull = np.where(credit >= _CREDIT[1], orders, 0) / (errors + 1e-3 * gain) ** 2
            if stated.gain is None and pull.any():
                gain = float(pull @ levels / (pull @ np.nan_to_num(orders)))
        skipped = 1 - count_orders(orders[credit == 1]) / (np.ptp(orders[credit > 0]) // 1 + 1)
        unlikely = 0.01 * ((gain / expected - 1) / GAIN_ERROR) ** 2 + _SKIPPED * max(skipped, 0)
        explained = 1 - float(weights @ (credit == 0))
        return Ladder(gain, orders, explained, float(weights @ credit) - unlikely)

    if stated.gain is not None:
        return reading(stated.gain, stated.gain)
    gaps = [
        abs(levels[a] - levels[b])
        for a, b in itertools.combinations(widest, 2)
        if abs(levels[a] - levels[b]) > 5 * (errors[a] + errors[b])
    ]

    def near(expected: float) -> Ladder:
        steps = [(x, max(round(q * x / expected), 1) / q) for x in gaps for q in (1, 2)]
        steps += [(x, n + change) for x, n in steps for change in (-1, 1) if n > 4]
        gains = [x / n for x, n in steps if abs(x / n / expected - 1) < GAIN_RANGE]
        return max((reading(x, expected) for x in [expected, *gains]), key=lambda x: x.merit)

    def stands(ladder: Ladder, least: int) -> bool:
        between = spacings(ladder.orders)
        return (
            ladder.explained >= EXPLAINED
            and between.size >= least - 1
            and float(np.median(between)) <= 4
        )

    plain = near(1.0)
    if not gaps:
        return plain
    found = [plain] if stands(plain, 2) else []
    # Other gains are less likely: that of a preamplifier, and any that enough plateaus agree on.
    plausible = seen.flat[widest[0]] or seen.central[widest[0]] or seen.width.size > 4
    if plausible and seen.width.sum() > _STAIRCASE:
        enough = 3 if seen.flat[widest[:3]].all() else 4
        decades = {10.0 ** round(math.log10(gap) + side) for gap in gaps for side in (-0.4, 0.4)}
        for ladder in map(near, decades - {1.0}):
            if stands(ladder, enough - 1):
                found.append(ladder._replace(merit=ladder.merit - _DECADE))
        # A step is then the least distance between plateaus that are about as wide as any.
        major = np.sort(levels[own_level | (weights > 0.4 * weights.max())])
        steps = np.diff(major)[np.diff(major) > min(gaps) / 2]
        if steps.size and stands(ladder := reading(*[float(steps.min())] * 2), enough):
            found.append(ladder._replace(merit=ladder.merit - _ANY_GAIN))
    if found:
        return max(found, key=lambda x: x.merit)
    if count_orders(plain.orders) > 2 and min(gaps) < 4:
        return plain
    # Nothing fits, so only the widest plateau is trusted.
    return Ladder(1.0, np.where(own_level, 0.0, np.nan), 0.0, 0.0)
