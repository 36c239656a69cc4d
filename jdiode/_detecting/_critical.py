"""Switching and retrapping currents read from sampled curves, such as a measurement."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, positive
from .._results import CalibrationWarning, current_limits, warn
from ._clean import GLITCH, Trace, curves_in, for_each_curve, sweeps, trend
from ._histogram import CERTAIN, Peak, peaks
from ._results import MeasuredCurrents
from ._slope import cleaned, least_slope

# These are judgements. The default threshold is so many deviations of the noise, or this share of
# the largest voltage: a lower one is tripped by drift, and a higher one reads too large a current.
_DEVIATIONS, _SHARE = 4.0, 0.005
# A change of state between samples that are this many usual spacings apart was not seen.
_GAP = 8.0
# The square of the voltage rises evenly beyond a critical current. A first rise that is this many
# times the next one is a jump, and a junction that jumps has hysteresis.
_JUMP = 4.0


class _Zero(NamedTuple):
    """The line that a rising curve follows while the junction has no voltage."""

    offset: float
    slope: float
    doubtful: bool = False


def detect_critical_currents(
    current: ArrayLike,
    voltage: ArrayLike,
    *,
    threshold: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    series_resistance: ArrayLike | None = None,
) -> MeasuredCurrents:
    """Find the switching and retrapping currents of a sampled I-V curve, or of each in a map.

    A junction switches where a sweep leaves zero voltage, and is retrapped where one returns to
    it. A direction that was swept only towards zero gives its retrapping current for both, which
    is right only without hysteresis; a curve that shows hysteresis then gets a warning.

    Parameters
    ----------
    current, voltage
        One curve in any units, in the order in which it was measured; or a map, with a curve in
        each row of `voltage`. NaN or a mask marks a missing sample. Of repeated sweeps the median
        is taken.
    threshold
        The voltage that counts as switched. By default it is 0.5% of the largest voltage, or four
        times the noise if that is more.
    offset, series_resistance
        The voltmeter reads ``offset + series_resistance * current`` at zero voltage. What is left
        as None is estimated from the plateau at zero bias.

    Returns
    -------
    MeasuredCurrents
        Numbers for one curve, and arrays for a map. A current that was not seen, as where the
        junction never switches, is NaN.

    Warns
    -----
    CalibrationWarning
        If it is unclear what zero voltage reads, or a switching current was not measured.

    Examples
    --------
    >>> current = np.r_[np.arange(-200, 200), np.arange(200, -200, -1)] / 100
    >>> rising = np.arange(current.size) < 400
    >>> low, high = np.where(rising, -0.405, -0.805), np.where(rising, 1.205, 0.405)
    >>> voltage = np.where((low < current) & (current < high), 0, current)
    >>> found = jd.detect_critical_currents(current, voltage + 0.1)
    >>> print(f"{found.plus:.3f} {found.minus:.3f} {found.retrapping_plus:.3f}")
    1.205 0.805 0.405
    """
    bias, volts, shape = curves_in("current", current, voltage)
    limits = for_each_curve("threshold", threshold, len(bias))
    positive("threshold", np.array([x for x in limits if x is not None]))
    offsets = for_each_curve("offset", offset, len(bias))
    slopes = for_each_curve("series_resistance", series_resistance, len(bias))
    curves = [cleaned(x, y) for x, y in zip(bias, volts, strict=True)]
    rise = sum(trend(x.voltage) * np.ptp(x.voltage) for curve in curves for x in curve)
    sign = -1 if rise < 0 else 1
    curves = [[x.corrected(0, sign, 0) for x in curve] for curve in curves]
    offsets, slopes = ([x and sign * x for x in given] for given in (offsets, slopes))
    zeros, doubts = _zeros(curves, offsets, slopes)
    levels = [
        sign * y - zero.offset - zero.slope * x
        for x, y, zero in zip(bias, volts, zeros, strict=True)
    ]
    # One threshold for a whole map, so that it does not shape the pattern.
    usual = [
        max(_DEVIATIONS * _scatter(curve), _SHARE * np.nanquantile(np.abs(level), 0.98))
        for curve, level in zip(curves, levels, strict=True)
        if curve and not np.isnan(level).all()
    ]
    default = float(np.median(usual)) if usual else math.nan
    found = np.full((len(bias), 5), np.nan)
    for i, curve in enumerate(curves):
        if curve:
            limit = limits[i] or max(default, 0.75 * _DEVIATIONS * _scatter(curve))
            found[i] = *_currents(bias[i], levels[i], limit, curve[0].noise), limit
    plus, minus, back_plus, back_minus, used = (found[:, k] for k in range(5))
    halved = np.isinf(plus) | np.isinf(minus)
    if halved.any():
        doubts.append(
            "the voltage jumps, as with hysteresis, but the bias was swept one way only, so plus "
            "or minus is a retrapping current and the efficiency is not a diode's: pass both "
            "sweeps as one curve"
        )
    plus = np.where(np.isinf(plus), back_plus, plus)
    minus = np.where(np.isinf(minus), back_minus, minus)
    if doubts:
        warn("; and ".join(doubts), CalibrationWarning)
    both = current_limits(plus, minus, ~np.isnan(plus + minus) & ~halved)
    line = sign * np.reshape([zero[:2] for zero in zeros], (-1, 2)).T + 0.0
    fields = *vars(both).values(), back_plus, back_minus, *line, used
    return MeasuredCurrents(*(np.array(x).reshape(shape)[()] for x in fields))


def _scatter(curve: list[Trace]) -> float:
    """The noise; but if rounded readings never flicker, so little that one digit is a voltage."""
    steady = curve[0].digit and all(np.all(np.diff(x.voltage) >= 0) for x in curve)
    return 0.8 * curve[0].digit / _DEVIATIONS if steady else curve[0].noise


def _zeros(
    curves: list[list[Trace]], offsets: list[float | None], slopes: list[float | None]
) -> tuple[list[_Zero], list[str]]:
    """Each curve's line of zero voltage, and what is doubtful about them."""
    own = [[x for x in map(least_slope, curve) if x] for curve in curves]
    best = [min(x, key=lambda slope: slope.value + 3 * slope.error) for x in own if x]
    # The leads are the same for all curves, and heat only ever adds to the least slope.
    best = sorted(best, key=lambda x: x.value + 3 * x.error)[: (len(best) + 3) // 4]
    tilts = [x.value if abs(x.value) > 3 * x.error else 0.0 for x in best]
    tilt = float(np.median(tilts)) if tilts else 0.0
    doubts = []
    if tilt and None in slopes and all(x.bent for x in best):
        chords = [np.ptp(x.voltage) / np.ptp(x.bias) for curve in curves for x in curve]
        if tilt > 0.1 * np.median(chords):
            doubts.append(
                f"the slope of {tilt:.4g} at zero bias was put down to the leads, though heat may "
                "have made it: state series_resistance=, and threshold= to define the current"
            )
    slants = [tilt if x is None else x for x in slopes]
    zeros = [
        _zero(curve, slope) if known is None else _Zero(known, slope)
        for curve, known, slope in zip(curves, offsets, slants, strict=True)
    ]
    seen = [x.offset for x in zeros if not math.isnan(x.offset)]
    if any(x.doubtful for x in zeros):
        doubts.append(
            "the plateau at zero bias is not the one that reads zero, which may be an ideal diode "
            "or an offset: state offset= as the voltmeter reads with neither bias nor drive"
        )
    if not seen and any(curves):
        doubts.append(
            "there is no plateau, so this is a resistor, or the leads of a junction that never "
            "switches: state offset= and series_resistance= to tell which"
        )
    # A curve without a plateau, as at a node of a pattern, reads zero where the others do.
    usual = float(np.median(seen)) if seen else math.nan
    return [x._replace(offset=usual) if math.isnan(x.offset) else x for x in zeros], doubts


def _zero(curve: list[Trace], slope: float) -> _Zero:
    """The line of this slope through the plateau of zero voltage; NaN if there is none."""
    flat = [x.corrected(0, 1, slope) for x in curve]
    if flat and all(np.ptp(x.voltage) < 2 * GLITCH * x.noise for x in flat):
        return _Zero(float(np.median(np.concatenate([x.voltage for x in flat]))), slope)
    found = [peak for trace in flat for peak in peaks(trace, CERTAIN)]
    if not found:
        return _Zero(math.nan, slope)

    def from_zero_bias(peak: Peak) -> tuple[float, float]:
        return max(peak.lower, -peak.upper, 0), peak.lower - peak.upper

    nearest, least = min(found, key=from_zero_bias), min(found, key=lambda x: abs(x.level))
    apart = abs(nearest.level - least.level)
    # A driven diode can be on another step at zero bias, while step 0 reads zero.
    if apart > 3 * max(nearest.height, least.height) and abs(least.level) < 0.03 * apart:
        return _Zero(least.level, slope, doubtful=True)
    # Far from zero bias, a plateau that does not read zero is a step or the gap.
    reach = max(float(np.ptp(x.bias)) for x in flat), max(float(np.ptp(x.voltage)) for x in flat)
    if from_zero_bias(nearest)[0] > 0.1 * reach[0] and abs(nearest.level) > 0.03 * reach[1]:
        return _Zero(math.nan, slope)
    return _Zero(nearest.level, slope)


def _currents(bias: Floats, level: Floats, limit: float, noise: float) -> list[float]:
    """The switching and then the retrapping currents; inf for one that hysteresis hides."""
    seen = ~np.isnan(bias) & ~np.isnan(level)
    bias, level = bias[seen], level[seen]
    if not bias.size:
        return [math.nan] * 4
    # For each side, the currents at which sweeps left zero voltage, and at which they returned.
    left: dict[int, list[float]] = {1: [], -1: []}
    returned: dict[int, list[float]] = {1: [], -1: []}
    jumps = False
    spacing = float(np.median(np.abs(np.diff(bias))[np.diff(bias) != 0]))
    for part in sweeps(bias):
        x, y = bias[part], level[part]
        direction = np.sign(x[-1] - x[0])
        # Samples in no order say nothing about the direction.
        shuffled = np.abs(np.diff(x)).sum() > 3 * np.ptp(x) and spacing > 0.1 * np.ptp(x)
        for side in 1, -1:
            order = np.argsort(side * x, kind="stable")
            edge = _crossing(side * x[order], side * y[order], limit, noise, spacing)
            if edge:
                outward = shuffled or direction == side
                (left if outward else returned)[side].append(edge[0])
                jumps |= bool(edge[1] and outward)
    out, back = (
        [float(np.median(x[side] or math.nan)) for side in (1, -1)] for x in (left, returned)
    )
    for this, other in (0, 1), (1, 0):
        if math.isnan(out[this]) and not math.isnan(back[this]):
            hysteretic = jumps and out[other] - back[this] > 2 * spacing
            out[this] = math.inf if hysteretic else back[this]
    return out + back


def _crossing(
    bias: Floats, level: Floats, limit: float, noise: float, spacing: float
) -> tuple[float, bool] | None:
    """Where an ordered sweep passes `limit`, if it does, and whether it jumps there."""
    # The split that leaves the fewest samples on the wrong side is not moved by glitches.
    i = int(np.cumsum(np.r_[0, np.where(level > limit, 1, -1)]).argmin())
    if i in (0, bias.size) or (i == bias.size - 1 and level[i] < 2 * GLITCH * noise):
        return None
    before, after = bias[i - 1 : i + 1].tolist()
    gap = after - before
    # On an uneven grid a wide gap is usual if those beside it are as wide.
    beside = np.r_[np.diff(bias[max(i - 2, 0) : i]), np.diff(bias[i : i + 2])]
    if gap > _GAP * beside.max(initial=spacing):
        return None
    # A low first sample is the foot of a rounded curve, unless the next ones bend as a square root.
    rises = np.diff(level[i : i + 3]) / np.maximum(np.diff(bias[i : i + 3]), 1e-3 * spacing)
    root = rises.size == 2 and rises[0] > max(1.5 * rises[1], 2 * limit / spacing)
    if (level[i] < 3 * limit and not root) or level[i - 1] > limit / 2:
        return float(np.interp(limit, level[i - 1 : i + 1], [before, after])), False
    # The onset lies between two samples. A square-root law places it, and a jump is put midway.
    far = min(i + 2, bias.size - 1)
    # The law is V² ∝ I² − Ic², which is tried unless the onset is at or before zero bias.
    power = 2 if before > 0 else 1
    x0, x1, x2 = (float(x) ** power for x in (before, after, bias[far]))
    rate = float(level[far] ** 2 - level[i] ** 2) / (x2 - x1) if x2 > x1 else 0.0
    rise = float(level[i] ** 2 - limit**2)
    if rise < 1.25 * rate * (x1 - x0):
        return float(max(x1 - rise / rate, x0) ** (1 / power)), False
    # A jump onto a Shapiro step is short of the ohmic line.
    ohmic = bool(2 * level[i] * bias[-1] > level[-1] * after)
    return before + gap / 2, ohmic and far > i and rise > _JUMP * abs(rate) * (x1 - x0)
