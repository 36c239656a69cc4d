"""The offset, gain and series resistance under which a curve's plateaus are Shapiro steps.

The voltages are here in units of omega, and turned so that they rise. A plateau of order n whose
centre is at the bias I then reads offset + gain·n + slope·I, where slope is gain times the series
resistance. The plateaus are found without their orders. Their spacing gives the gain and the orders
but for a common shift, and that shift is chosen last, from where the curve has zero voltage.

The constants are judgements about laboratories, checked with scripts/check_detection.py.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._ladder import (
    EXPLAINED,
    GAIN_ERROR,
    GAIN_RANGE,
    MISS,
    best_ladder,
    count_orders,
    nearest_order,
    spacings,
)
from ._survey import SIGNIFICANT, Stated, Survey

# A gain that is further than this from 1 is announced.
LARGE_GAIN = 0.08
# An offset below this share of a step shows a voltmeter that was zeroed.
_ZEROED = 0.02


class Calibration(NamedTuple):
    offset: float = 0.0
    gain: float = 1.0
    slope: float = 0.0
    orders: int = 0  # how many different steps it rests on
    doubts: frozenset[str] = frozenset()  # what the data do not settle


def calibrate(seen: Survey, stated: Stated) -> Calibration:
    """The likeliest calibration of one curve."""
    gain = stated.gain or 1.0
    ideal = Calibration(stated.offset or 0.0, gain, stated.slope or gain * (stated.resistance or 0))
    if not seen.voltage.size:
        return ideal
    # Where heat may have made the least slope, the plateaus' spacing may say that it has.
    priors = [(seen.slope.value, seen.slope.error) if seen.slope else (0.0, 0.0)]
    if stated.slope is not None:
        priors = [(stated.slope, 0.0)]
    elif stated.resistance is not None:
        priors = [(stated.resistance * (stated.gain or 1), 0.0)]
    elif seen.slope and seen.slope.bent and seen.slope.value > 0:
        priors += [(share * seen.slope.value, seen.slope.value / 3) for share in (0.7, 0.35, 0)]
    readings = [best_ladder(seen, stated, *prior) for prior in priors]
    best = max(range(len(priors)), key=lambda i: readings[i].merit - 0.05 * (i > 0))
    ladder, doubts = readings[best], set()
    # A lone bend away from zero bias is nothing to calibrate by.
    widest = seen.width.argmax()
    sharp = seen.flat[widest] and seen.error[widest] < MISS * gain and ladder.explained
    if count_orders(ladder.orders) == 1 and not (seen.central[widest] or sharp):
        return ideal._replace(
            doubts=frozenset([] if ladder.explained or stated.gain else ["spacing"])
        )
    if ladder.explained < EXPLAINED and stated.gain is None:
        doubts.add("spacing")
    between = spacings(ladder.orders)
    if between.size and between.min() > 1.01 and stated.gain is None:
        doubts.add("sparse")
    free = _fit(seen, ladder.orders, stated._replace(offset=None), ladder.gain, priors[best])
    if stated.offset is None:
        shift, sure = _shift(seen, ladder.orders, *free[:2])
        doubts |= set() if sure else {"offset"}
    else:
        shift = nearest_order(np.array([(free[0] - stated.offset) / free[1]]), 0.03)[0][0]
    orders = ladder.orders + shift
    if np.isnan(orders).all():  # the stated offset puts no plateau on a step
        return Calibration(stated.offset or 0.0, free[1], free[2])
    offset, gain, slope = _fit(seen, orders, stated, ladder.gain, priors[best])
    return Calibration(offset, gain, slope, count_orders(orders), frozenset(doubts))


def _fit(
    seen: Survey, orders: Floats, stated: Stated, gain: float, slope: tuple[float, float]
) -> tuple[float, float, float]:
    """Offset, gain and slope by least squares; one that is not needed keeps its ideal value."""
    used = ~np.isnan(orders)
    design = np.c_[np.ones(orders.size), orders, seen.centre][used]
    if stated.resistance is not None and stated.slope is None:
        design[:, 1] += stated.resistance * design[:, 2]
        slope = 0.0, 0.0
    # The priors are rows too. That of the gain matters only where the slope could stand in for it.
    expected = 1.0 if abs(gain - 1) < 2 * GAIN_RANGE else gain
    errors = np.r_[seen.error[used], GAIN_ERROR * expected, slope[1] or 1.0]
    design = np.r_[design, [[0, 1, 0], [0, 0, 1]]] / errors[:, None]
    target = np.r_[seen.voltage[used], expected, slope[0]] / errors
    values = np.array([stated.offset or 0.0, stated.gain or 1.0, 0.0 if slope[1] else slope[0]])
    unknown = [i for i, x in enumerate([stated.offset, stated.gain]) if x is None]
    unknown += [2] if 0 < slope[1] < math.inf else []
    fits = []
    for size in range(len(unknown) + 1):
        for free in map(list, itertools.combinations(unknown, size)):
            scale = np.linalg.norm(design[:, free], axis=0)
            change = np.linalg.lstsq(design[:, free] / scale, target - design @ values, rcond=None)
            trial = values.copy()
            trial[free] += change[0] / scale
            # Gain and slope trade against each other, so a gain beside a slope counts half.
            tilted = abs(slope[0]) > SIGNIFICANT * slope[1]
            corrections = size - 0.5 * (tilted and 1 in free and 2 in free)
            fits.append(
                (float(np.sum((design @ trial - target) ** 2)), corrections, trial.tolist())
            )
    # Plateaus that scatter more than their errors make a correction that much less certain.
    scatter = max(1.0, fits[-1][0] / max(target.size - len(unknown), 1))
    offset, gain, tilt = min(fits, key=lambda x: x[0] / scatter + SIGNIFICANT**2 * x[1])[2]
    if stated.resistance is not None and stated.slope is None:
        tilt = gain * stated.resistance
    return offset, gain, tilt


def _shift(seen: Survey, orders: Floats, level: float, gain: float) -> tuple[float, bool]:
    """The order of the widest plateau, which reads `level`, and whether all signs agree on it.

    The signs are that the offset is small, that the voltage at zero bias is zero, and that the
    curve is balanced. The second fails for an ideal diode.
    """
    raw, at_zero = level / gain, (level - seen.at_zero_bias) / gain
    balanced = (level - seen.balance[0]) / gain
    spread = math.hypot(seen.balance[1] / gain, 0.15)
    if count_orders(orders) == 1 and abs(at_zero) < 0.25 + 5 * seen.error.max() / gain:
        return 0.0, abs(raw) < 0.5 + 3 * seen.error.max() / gain

    def whole(shift: float) -> float:
        return float(seen.width[np.abs((orders + shift + 0.5) % 1 - 0.5) < 1e-6].sum())

    # Each cost is roughly the negative logarithm of a probability.
    costs = {}
    anchors = {round(x) for x in (raw, at_zero, balanced) if not math.isnan(x)}
    for shift in {anchor + k / 12 for anchor in anchors for k in range(-12, 13)}:
        offset = abs(raw - shift)
        zeroed = offset < _ZEROED + 3 * seen.error.min() / gain
        # A few plateaus that are all fractional need a voltmeter that was zeroed exactly.
        lone = count_orders(orders) == 1 and offset < 0.002 + 3 * seen.error.min() / gain
        if whole(shift) or (lone and round(12 * shift) % 12 not in (1, 5, 7, 11)):
            cost = (
                math.log1p(offset)
                - 3 * zeroed
                + 2 * math.log1p(((balanced - shift) / spread) ** 2 / 3)
            )
            cost += 0 if math.isnan(at_zero) else 2.5 * min(4 * abs(at_zero - shift), 1)
            costs[shift] = cost + 2 * math.log(whole(0) / (whole(shift) or whole(0) / 2))
    best, *others = sorted(costs, key=costs.__getitem__)
    offset = abs(raw - best)
    if offset < _ZEROED:
        return best, not abs(at_zero - best) > 0.75
    lopsided = spread < math.inf and abs(balanced - best) > 0.6
    clear = costs[others[0]] > costs[best] + 1
    return best, offset < 0.5 and abs(at_zero - best) < 0.25 and clear and not lopsided


def calibrate_map(surveys: list[Survey], stated: list[Stated]) -> list[Calibration]:
    """The calibration of each curve. Those that cannot settle a value take it from the others."""
    own = [calibrate(*pair) for pair in zip(surveys, stated, strict=True)]
    if len(own) == 1 or not any(x.orders for x in own):
        return own
    firm = [x for x in own if x.orders >= min(3, max(y.orders for y in own))]
    gain = float(np.median([x.gain for x in firm]))
    # Heat only ever adds to the least slope, so the best-known slopes are the ones to trust.
    errors = np.array([x.slope.error if x.slope else math.inf for x in surveys])
    sharp = [x for x, error in zip(own, errors, strict=True) if error <= np.median(errors)]
    slope = float(np.median([x.slope for x in sharp]))
    shared = []
    for seen, known, alone in zip(surveys, stated, own, strict=True):
        fit = calibrate(
            seen,
            known._replace(
                gain=known.gain or gain, slope=slope if known.resistance is None else None
            ),
        )
        # A curve that was recorded with other settings keeps its own.
        other = (
            abs(alone.gain / gain - 1) > 0.005
            or abs(alone.slope - slope) * np.ptp(np.r_[0, seen.centre]) > 0.005 * gain
        )
        keeps = other and alone.orders >= max(fit.orders, 3) and seen.flat.mean() > 0.5
        shared.append(alone if keeps or alone.orders > max(fit.orders, 2) else fit)
    # The offset may drift, but not by whole steps, so an ideal diode among other curves is plain.
    settled = [x.offset for x in shared if x.orders and "offset" not in x.doubts]
    usual = float(np.median(settled or [x.offset for x in shared if x.orders] or [0]))
    found = []
    for fit, known in zip(shared, stated, strict=True):
        steps = (fit.offset - usual) / fit.gain
        if known.offset is None and not fit.orders:
            fit = fit._replace(offset=usual)
        elif known.offset is None and "offset" in fit.doubts and abs(steps - round(steps)) < 0.1:
            doubts = fit.doubts - ({"offset"} if settled else set())
            fit = fit._replace(offset=fit.offset - round(steps) * fit.gain, doubts=doubts)
        found.append(fit)
    return found
