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
from ._clean import Trace
from ._histogram import CERTAIN, peaks
from ._slope import Slope, is_upright, least_slope

# A gain is expected within the first share of a power of ten, and accepted within the second.
_GAIN_ERROR, _GAIN_RANGE = 0.03, 0.12
# A gain that is further than this from 1 is announced.
LARGE_GAIN = 0.08
# A plateau may miss its order by this much of a step, beyond three standard errors.
_MISS = 0.012
# A plateau counts for a reading by its width, times this for a denominator of 1, 2, 3 or 4.
_CREDIT = np.array([1, 0.8, 0.45, 0.35])
# It loses the first if it leaves out nearly all whole steps, the second if its gain is a power of
# ten, and the third if its gain is any other.
_SKIPPED, _DECADE, _ANY_GAIN = 0.25, 0.15, 0.3
# A reading stands if it explains this share of the plateaus' width.
_EXPLAINED = 0.8
# An unexpected gain is believed only if the plateaus fill this share of the range of the bias.
_STAIRCASE = 0.1
# A plateau is not used if its error is more than this share of the way to the next.
_VAGUE = 0.04
_WIDEST = 5  # plateaus whose spacings are tried as steps
# An offset below this share of a step shows a voltmeter that was zeroed.
_ZEROED = 0.02
# A correction below this many standard errors is not made.
_SIGNIFICANT = 3.0


class Stated(NamedTuple):
    """What is known beforehand. The gain is a size; its sign has gone into the voltages."""

    offset: float | None = None
    gain: float | None = None
    slope: float | None = None
    resistance: float | None = None  # slope over gain, where the gain is not known


class Calibration(NamedTuple):
    offset: float = 0.0
    gain: float = 1.0
    slope: float = 0.0
    orders: int = 0  # how many different steps it rests on
    doubts: frozenset[str] = frozenset()  # what the data do not settle


class Survey(NamedTuple):
    """What a curve shows before it is calibrated. Each array has a value for each plateau."""

    slope: Slope | None
    voltage: Floats
    error: Floats
    centre: Floats
    width: Floats  # as a share of the range of the bias
    flat: Floats  # 1 if it is flat within the noise, and otherwise 0
    central: Floats  # 1 if it holds zero bias
    at_zero_bias: float  # the voltage there, or NaN
    balance: tuple[float, float]  # the offset that makes the curve most nearly odd, and its error


def survey(traces: list[Trace], stated: Stated) -> Survey:
    """The plateaus of a curve, and what it says about its zero of voltage."""
    traces = [trace for trace in traces if not is_upright(trace)]
    slopes = [slope for slope in map(least_slope, traces) if slope]
    slope = min(slopes, key=lambda x: x.value + 3 * x.error, default=None)
    tilt = slope.value if slope and abs(slope.value) > _SIGNIFICANT * slope.error else 0.0
    if stated.resistance == 0 or (stated.resistance and stated.gain):
        tilt = stated.resistance * (stated.gain or 1)
    found = [x for trace in traces for x in peaks(trace.corrected(0, 1, tilt), CERTAIN)]
    # A broad bend, as that of a shoulder, has no level worth the name.
    levels = np.array([x.level for x in found])
    apart = [np.abs(levels - x.level) for x in found]
    nearest = [
        gaps[gaps > 2 * x.height].min(initial=np.inf) for x, gaps in zip(found, apart, strict=True)
    ]
    widest = max(found, key=lambda x: x.upper - x.lower, default=None)
    found = [
        x
        for x, gap in zip(found, nearest, strict=True)
        if x.flat or x is widest or x.error < _VAGUE * gap
    ]
    span = max((float(np.ptp(x.bias)) for x in traces), default=1.0)
    rows = [
        (x.level + tilt * x.centre, x.error, x.centre, (x.upper - x.lower) / span, x.flat)
        for x in found
    ]
    crossing = [x for x in traces if _reaches_zero_bias(x.bias)]
    at_zero = [x.level for x in found if x.flat and x.lower <= 0 <= x.upper]
    at_zero = at_zero or [float(np.interp(0, x.bias, x.voltage)) for x in crossing]
    balances = np.reshape([_balance(x) for x in crossing], (-1, 2))
    balances = balances[np.isfinite(balances[:, 1])]
    balance = balances.mean(axis=0).tolist() if balances.size else [0.0, math.inf]
    voltage, error, centre, width, flat = np.reshape(rows, (-1, 5)).T
    central = np.array(
        [x.lower <= 0 <= x.upper or abs(x.centre) < 0.05 * span for x in found], float
    )
    zero = float(np.median(at_zero)) if at_zero else math.nan
    return Survey(
        slope, voltage, error, centre, width, flat, central, zero, (balance[0], balance[1])
    )


def _reaches_zero_bias(bias: Floats) -> bool:
    margin = 2 * (bias[-1] - bias[0]) / bias.size
    return bool(bias[0] - margin <= 0 <= bias[-1] + margin)


def _balance(trace: Trace) -> tuple[float, float]:
    """The offset according to the part of a trace that is even in the bias, and its error.

    Even for a diode that part has no area in the RSJ model, and it falls off as 1/I². So over a
    finite range its mean and its value at the ends err by the same amount in opposite directions.
    """
    reach = min(-trace.bias[0], trace.bias[-1])
    if reach < 0.2 * np.ptp(trace.bias):
        return 0.0, math.inf
    bias = np.linspace(0, reach, 200)
    even = np.interp([bias, -bias], trace.bias, trace.voltage).mean(axis=0)
    whole, ends = float(even.mean()), float(even[-50:].mean())
    return (whole + ends) / 2, abs(whole - ends) / 2 + 0.03 * float(np.ptp(trace.voltage))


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
    readings = [_ladder(seen, stated, *prior) for prior in priors]
    best = max(range(len(priors)), key=lambda i: readings[i].merit - 0.05 * (i > 0))
    ladder, doubts = readings[best], set()
    # A lone bend away from zero bias is nothing to calibrate by.
    widest = seen.width.argmax()
    sharp = seen.flat[widest] and seen.error[widest] < _MISS * gain and ladder.explained
    if _count(ladder.orders) == 1 and not (seen.central[widest] or sharp):
        return ideal._replace(
            doubts=frozenset([] if ladder.explained or stated.gain else ["spacing"])
        )
    if ladder.explained < _EXPLAINED and stated.gain is None:
        doubts.add("spacing")
    between = _between(ladder.orders)
    if between.size and between.min() > 1.01 and stated.gain is None:
        doubts.add("sparse")
    free = _fit(seen, ladder.orders, stated._replace(offset=None), ladder.gain, priors[best])
    if stated.offset is None:
        shift, sure = _shift(seen, ladder.orders, *free[:2])
        doubts |= set() if sure else {"offset"}
    else:
        shift = _nearest_order(np.array([(free[0] - stated.offset) / free[1]]), 0.03)[0][0]
    orders = ladder.orders + shift
    if np.isnan(orders).all():  # the stated offset puts no plateau on a step
        return Calibration(stated.offset or 0.0, free[1], free[2])
    offset, gain, slope = _fit(seen, orders, stated, ladder.gain, priors[best])
    return Calibration(offset, gain, slope, _count(orders), frozenset(doubts))


class _Ladder(NamedTuple):
    gain: float
    orders: Floats  # of each plateau, from that of the widest; NaN if it has none
    explained: float
    merit: float


def _count(orders: Floats) -> int:
    return np.unique(orders[~np.isnan(orders)].round(6)).size


def _between(orders: Floats) -> Floats:
    return np.diff(np.unique(orders[~np.isnan(orders)].round(6)))


def _nearest_order(steps: Floats, miss: Floats | float) -> tuple[Floats, Floats]:
    """The simplest fractions within `miss` of these numbers, or NaN, and the credit of each."""
    orders, credit = np.full(steps.shape, np.nan), np.zeros(steps.shape)
    for q in range(_CREDIT.size, 0, -1):
        nearest = np.rint(steps * q) / q
        near = np.abs(steps - nearest) <= np.minimum(miss, 0.12 / q)
        orders[near], credit[near] = nearest[near], _CREDIT[q - 1]
    return orders, credit


def _ladder(seen: Survey, stated: Stated, slope: float, slope_error: float) -> _Ladder:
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

    def reading(gain: float, expected: float) -> _Ladder:
        for _ in range(2):
            orders, credit = _nearest_order(levels / gain, 3 * errors / gain + _MISS)
            pull = np.where(credit >= _CREDIT[1], orders, 0) / (errors + 1e-3 * gain) ** 2
            if stated.gain is None and pull.any():
                gain = float(pull @ levels / (pull @ np.nan_to_num(orders)))
        skipped = 1 - _count(orders[credit == 1]) / (np.ptp(orders[credit > 0]) // 1 + 1)
        unlikely = 0.01 * ((gain / expected - 1) / _GAIN_ERROR) ** 2 + _SKIPPED * max(skipped, 0)
        explained = 1 - float(weights @ (credit == 0))
        return _Ladder(gain, orders, explained, float(weights @ credit) - unlikely)

    if stated.gain is not None:
        return reading(stated.gain, stated.gain)
    gaps = [
        abs(levels[a] - levels[b])
        for a, b in itertools.combinations(widest, 2)
        if abs(levels[a] - levels[b]) > 5 * (errors[a] + errors[b])
    ]

    def near(expected: float) -> _Ladder:
        steps = [(x, max(round(q * x / expected), 1) / q) for x in gaps for q in (1, 2)]
        steps += [(x, n + change) for x, n in steps for change in (-1, 1) if n > 4]
        gains = [x / n for x, n in steps if abs(x / n / expected - 1) < _GAIN_RANGE]
        return max((reading(x, expected) for x in [expected, *gains]), key=lambda x: x.merit)

    def stands(ladder: _Ladder, least: int) -> bool:
        between = _between(ladder.orders)
        return (
            ladder.explained >= _EXPLAINED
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
    if _count(plain.orders) > 2 and min(gaps) < 4:
        return plain
    # Nothing fits, so only the widest plateau is trusted.
    return _Ladder(1.0, np.where(own_level, 0.0, np.nan), 0.0, 0.0)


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
    expected = 1.0 if abs(gain - 1) < 2 * _GAIN_RANGE else gain
    errors = np.r_[seen.error[used], _GAIN_ERROR * expected, slope[1] or 1.0]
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
            tilted = abs(slope[0]) > _SIGNIFICANT * slope[1]
            corrections = size - 0.5 * (tilted and 1 in free and 2 in free)
            fits.append(
                (float(np.sum((design @ trial - target) ** 2)), corrections, trial.tolist())
            )
    # Plateaus that scatter more than their errors make a correction that much less certain.
    scatter = max(1.0, fits[-1][0] / max(target.size - len(unknown), 1))
    offset, gain, tilt = min(fits, key=lambda x: x[0] / scatter + _SIGNIFICANT**2 * x[1])[2]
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
    if _count(orders) == 1 and abs(at_zero) < 0.25 + 5 * seen.error.max() / gain:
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
        lone = _count(orders) == 1 and offset < 0.002 + 3 * seen.error.min() / gain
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
