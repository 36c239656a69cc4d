"""The offset, gain and series resistance under which a curve's plateaus are Shapiro steps.

The voltages are here in units of the first step's, and turned so that they rise. A plateau of order
n whose centre is at the bias I then reads offset + gain·n + slope·I, where slope is gain times the
series resistance. The plateaus' spacing gives the gain and the orders but for a common shift, and
that shift is chosen last, from where the curve has zero voltage.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._ladder import GAIN_ERROR, Ladder, best_ladder, is_level, level_errors
from ._survey import (
    FLAT,
    ODDS,
    SIGNIFICANT,
    Survey,
    balance,
    disbelief,
    expected_offsets,
    is_bent,
    likeliest_zero,
)

_CONSULTED = 24  # the curves of a map that settle its gain and its leads


class Calibration(NamedTuple):
    """What was found, or with NaN for the unknown, what was stated. The gain is a size."""

    offset: float
    gain: float
    resistance: float
    steps: int = 0  # how many different ones it rests on
    doubts: frozenset[str] = frozenset()  # what the data do not settle

    @property
    def slope(self) -> float:
        return self.gain * self.resistance


def calibrate(seen: Survey, stated: Calibration) -> Calibration:
    """The likeliest calibration of one curve."""
    ideal = Calibration(*np.where(np.isnan(stated[:3]), [0, 1, 0], stated[:3]).tolist())
    if not seen.plateaus.size.size:
        return ideal
    slopes = [(seen.slope, seen.slope_error)]
    if not math.isnan(stated.slope) or stated.resistance == 0:
        slopes = [(ideal.slope, 0.0)]
    elif seen.slope > 0 and is_bent(seen, 0):
        # Heat may have made some of the least slope, which the plateaus' spacing will tell.
        slopes = [(share * seen.slope, seen.slope / 3) for share in (0, 0.4, 0.75)] + slopes
    ladders = (best_ladder(seen, stated.gain, *x) for x in slopes)
    ladder = max(ladders, key=lambda x: x.merit // 0.03)  # Of nearly equal ones, the first.
    left_out = np.isnan(ladder.orders) & is_level(seen, seen.plateaus, ladder.slope)
    doubts = {"spacing"} if ladder.misfit > 0.2 and left_out.any() else set()
    # Noise makes bends too, so those count only if nearly all of them are on neighbouring steps.
    even = ladder.stands(3) and ladder.misfit < 0.25 and np.median(ladder.spacings) < 1.6
    # Two plateaus alone would suit some gain.
    enough = 2 if abs(ladder.gain / ideal.gain - 1) < 2 * GAIN_ERROR else 3
    stands = even if is_bent(seen, 0) else ladder.stands(enough)
    if not stands or ladder.slope < -FLAT * seen.ohmic:
        # A lone plateau must be plain by itself. At zero bias it is step 0, and elsewhere it can
        # have an order only if the voltmeter was zeroed.
        lone = seen.nearest(seen.at_zero_bias)
        if disbelief(seen, lone, seen.slope * (slopes[-1][1] > 0)):
            return ideal
        if seen.plateaus.distance[lone] > 0.5 or not math.isnan(stated.offset):
            bias = seen.traces[0].bias
            zeroed = not (bias[0] < 0 < bias[-1] and math.isnan(stated.offset))
            return ideal._replace(resistance=slopes[-1][0] / ideal.gain, steps=int(zeroed))
        orders = np.where(np.arange(left_out.size) == lone, 0, np.nan)
        ladder = Ladder(ideal.gain, *slopes[-1], orders)
    elif ladder.spacings.min() > 1.01:
        doubts.add("sparse")
    level, gain, _ = _fit(seen, ladder, stated._replace(offset=math.nan))
    offset = stated.offset if ladder.spacings.size else level
    if math.isnan(offset):
        near = np.rint((np.array([0, seen.at_zero_bias, balance(seen)[0]]) - level) / gain)
        rungs = level + gain * (near[:, None] + [-1, 0, 1]).ravel()
        offset, odds = likeliest_zero(seen, rungs, gain)
        central = abs(offset - seen.at_zero_bias) < 0.75 * gain
        sure = central and odds > (ODDS if seen.integrated else 1)
        doubts |= set() if sure else {"offset"}
    doubts |= {"offset"} if abs(offset) > gain / 2 and math.isnan(stated.offset) else set()
    steps = (level - offset) / gain
    shift = round(steps) if math.isnan(stated.offset) else round(12 * steps) / 12
    values = _fit(seen, ladder._replace(orders=ladder.orders + shift), stated)
    return Calibration(*values, ladder.spacings.size + 1, frozenset(doubts))


def _fit(seen: Survey, ladder: Ladder, stated: Calibration) -> tuple[float, float, float]:
    """Offset, gain and resistance by least squares; one that is not needed stays ideal."""
    used, centres = ~np.isnan(ladder.orders), seen.plateaus.centre
    resistance = 0 if math.isnan(stated.resistance) else stated.resistance
    design = np.array([np.ones(used.size), ladder.orders + resistance * centres, centres]).T[used]
    # What was expected of the gain and seen of the slope are rows too.
    expected = 1.0 if abs(ladder.gain - 1) < 0.25 else ladder.gain
    errors = level_errors(seen, seen.plateaus, ladder.slope)[used]
    errors = np.append(errors, [GAIN_ERROR * expected, min(ladder.slope_error, 1e30) or 1])
    design = np.concatenate([design, np.eye(3)[1:]]) / errors[:, None]
    free = np.isnan(stated[:3])
    values = np.where(free, [0, 1, 0], [*stated[:2], 0])
    target = np.append(seen.plateaus.level[used], [expected, ladder.slope * free[2]]) / errors
    target -= design @ values
    bent = ladder.spacings.size > 2 and is_bent(seen, 0)
    least = 0.2 if bent else 1  # The errors of rounded steps are cautious.
    while free.any():
        scale = np.sqrt((design[:, free] ** 2).sum(axis=0))
        columns = design[:, free] / scale
        covariance = np.linalg.inv(columns.T @ columns + 1e-14 * np.eye(scale.size))
        change = covariance @ (target @ columns)
        # Plateaus that scatter more than their errors make a correction that much less certain.
        rest = target - columns @ change
        variance = covariance.diagonal() * max(rest @ rest / max(rest.size - scale.size, 1), least)
        weights = change**2 / variance
        # A large offset decides the orders, and a vague slope is never taken as negative.
        weights[0] += SIGNIFICANT**2 * (free[0] and abs(change[0] / scale[0]) > 0.25)
        weights[-1] *= not ((bent or seen.integrated) and free[2] and change[-1] < 0)
        if weights.min() >= SIGNIFICANT**2:
            values[free] += change / scale
            break
        free[np.flatnonzero(free)[weights.argmin()]] = False
    return values[0], values[1], resistance + values[2] / values[1]


def calibrate_map(
    surveys: list[Survey], stated: list[Calibration], units: Floats
) -> list[Calibration]:
    """The calibration of each curve, whose unit of voltage is in `units`; they help each other."""
    counts = np.array([x.plateaus.size.size for x in surveys])
    parts = np.array_split(np.arange(counts.size), _CONSULTED)
    consulted = (x[counts[x].argmax()] for x in parts if x.size)
    own = {i: calibrate(surveys[i], stated[i]) for i in consulted}
    most = max((x.steps for x in own.values()), default=0)
    if len(surveys) == 1 or not most:
        return [own.get(i) or calibrate(x, stated[i]) for i, x in enumerate(surveys)]
    gain = np.median([x.gain for x in own.values() if x.steps >= min(3, most)])
    # Heat only ever adds to the least slope, so the best-known slopes are the ones to trust.
    sharp = sorted((i for i in own if own[i].steps), key=lambda i: surveys[i].slope_error)
    leads = np.median([own[i].resistance * units[i] for i in sharp[: (len(sharp) + 1) // 2]])
    fits = []
    for i, (seen, known) in enumerate(zip(surveys, stated, strict=True)):
        shared = np.where(np.isnan(known[:3]), [np.nan, gain, leads / units[i]], known[:3])
        fit = calibrate(seen, Calibration(*shared.tolist()))
        # A curve that was recorded with other settings keeps its own.
        if "spacing" in fit.doubts or (fit.steps < 2 and counts[i] > 2):
            alone = own.get(i) or calibrate(seen, known)
            fit = alone if alone.steps >= max(fit.steps, 3) and not is_bent(seen, 0) else fit
        fits.append(fit)
    settled = np.array([x.steps and "offset" not in x.doubts for x in fits], bool)
    heard = settled if settled.any() else np.array([x.steps for x in fits], bool)
    usual = expected_offsets(surveys, np.where(heard, [x.offset for x in fits], np.nan), units)
    for i, (fit, known) in enumerate(zip(fits, stated, strict=True)):
        # A lone plateau is step 0 even if the voltmeter has since been zeroed anew.
        steps = (fit.offset - usual[i]) / fit.gain
        alike = abs(steps - np.rint(steps) * (fit.steps > 1)) < 0.3
        if math.isnan(known.offset) and (alike or not fit.steps):
            offset = fit.offset - round(steps) * fit.gain if fit.steps else usual[i]
            doubts = fit.doubts - {"offset"} if settled.any() else fit.doubts
            fits[i] = fit._replace(offset=offset, doubts=doubts)
    return fits
