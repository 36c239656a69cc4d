"""What a curve shows before anything is read off it: its plateaus, its leads, and its true zero.

Both detectors start from this. The constants are judgements about laboratories, checked with
scripts/check_detection.py.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Booleans, Floats
from ._plateaus import CERTAIN, Plateaus, distinct, measure, windows_in
from ._traces import Trace, quantile

SIGNIFICANT = 3.0  # a correction below this many standard errors is not made
# The voltage beside a plateau is at least the first multiple of the scatter on it. Beside a smooth
# bend it is less than the second. At the third, no noise could have made the plateau.
_VISIBLE, _STRAIGHT, _PLAIN = 5.5, 36.0, 50.0
# A slope below the first share of that outside is small enough to be the leads' without proof. To a
# larger one, the junction adds at least the second share.
FLAT, _LEAST_GAIN = 0.15, 0.07
ODDS = 3.3  # the logarithm of those by which one of several steps is settled as step 0
_NEIGHBOURS = 11  # the curves of a map that settle what one leaves open


class Survey(NamedTuple):
    """A rising curve, and its plateaus over all sweeps, from the clearest down."""

    traces: list[Trace]
    windows: list[Plateaus]  # all that stand out in each trace
    integrated: bool  # whether the voltage was set to 0 at zero bias, and not measured
    ohmic: float = math.nan  # the slope outside the plateaus
    at_zero_bias: float = math.nan  # the voltage there, or at the nearest sample
    plateaus: Plateaus = Plateaus(*np.empty((len(Plateaus._fields), 0)))
    slope: float = 0.0  # of the clearest if it is significant: that of the leads, and of any heat
    slope_error: float = math.inf

    @property
    def levels(self) -> Floats:
        """Where the plateaus' lines meet zero bias."""
        return self.plateaus.level - self.slope * self.plateaus.centre

    @property
    def scales(self) -> Floats:
        """The voltage just beside each plateau."""
        return np.maximum(self.plateaus.rise, (self.ohmic - self.slope) / 2 * self.plateaus.width)

    @property
    def flat(self) -> Booleans:
        """Which plateaus have about the slope of the leads."""
        return (
            self.plateaus.slope <= float(self.plateaus.slope[0]) + abs(self.ohmic - self.slope) / 3
        )

    def same(self, index: int) -> Booleans:
        """Which plateaus are pieces of this one, on the scale of the voltage beside either."""
        levels, scales = self.levels, self.scales
        same: Booleans = np.abs(levels - levels[index]) <= np.maximum(scales, scales[index]) / 5
        return same

    def nearest(self, voltage: float) -> int:
        """The largest piece of the flat plateau that is nearest to this voltage."""
        flat, sizes = self.flat, self.plateaus.significance * self.plateaus.width
        closest = int(np.where(flat, np.abs(self.levels - voltage), np.inf).argmin())
        return int((sizes * (flat & self.same(closest))).argmax())


def survey(
    parts: list[Trace], integrated: bool, step: float = math.inf, knows_noise: bool = False
) -> Survey:
    """The plateaus of a curve's traces. A `step` is the voltage between two of them, if known."""
    if not parts:
        return Survey([], [], integrated)
    x, y, *_ = max(parts, key=lambda trace: trace.bias.size)
    places = np.arange(13) * (x.size - 1) // 12
    run, rise = x[places[1:]] - x[places[:-1]], y[places[1:]] - y[places[:-1]]
    ohmic = max(quantile(rise[run > 0] / run[run > 0], 0.6), (y[-1] - y[0]) / (x[-1] - x[0]))
    crossing = [trace for trace in parts if trace.bias[0] <= 0 <= trace.bias[-1]] or parts
    zero = float(sum(np.interp(0, *trace[:2]) for trace in crossing)) / len(crossing)
    seen = Survey(parts, [windows_in(trace, step) for trace in parts], integrated, ohmic, zero)
    # The branch beyond a bend or a jump also flattens, towards the end of a trace.
    found = []
    for each in seen.windows:
        central = each.distance < 0.1 + max(x[0], -x[-1], 0) / each.width
        inner = ((each.sides == 2) | central) & ((each.slope < ohmic) | (each.sides == 0))
        certain = inner & (each.significance >= CERTAIN)
        found.append(each.at(distinct(each, certain * _merits(each, ohmic))))
    every = found[0] if len(found) == 1 else Plateaus(*np.hstack(found))
    if not every.size.size:
        return seen
    # The gap of a tunnel junction may be clearer than its zero-voltage state, but is not as level.
    merits = _merits(every, ohmic)
    first = int((merits * (1 + 2 * (np.abs(every.level - zero) < every.rise / 2))).argmax())
    best = every.at(first)
    trace = parts[int(np.cumsum([x.size.size for x in found]).searchsorted(first, "right"))]
    slope, error, noise, memory = measure(trace, best)
    if not knows_noise and (noise > trace.noise or memory > 1):
        parts = [x._replace(noise=max(noise, x.noise), memory=memory) for x in parts]
        return survey(parts, integrated, step, knows_noise=True)
    # Small features are blemishes, and a straight branch after a jump is no flatter for that.
    major = ((every.rise >= best.rise / 10) | (every.distance == 0)) & (merits >= merits.max() / 60)
    major &= every.slope - best.slope <= 0.75 * abs(ohmic - best.slope)
    major[first] = False
    order = np.append(first, np.flatnonzero(major)[np.argsort(-merits[major])])
    return seen._replace(
        plateaus=every.at(order),
        slope=slope * (abs(slope) > SIGNIFICANT * error),
        slope_error=error,
    )


def _merits(windows: Plateaus, ohmic: float) -> Floats:
    """A narrow plateau counts for more than a gentle dip around it that stands out as much."""
    return windows.significance * np.maximum(ohmic - np.maximum(windows.slope, 0), 1e-300)


def disbelief(seen: Survey, index: int, leads: float) -> str:
    """Why a plateau cannot be trusted alone, if the slope `leads` is put down to them."""
    plateau, others = seen.plateaus.at(index), seen.plateaus.at(~seen.same(index))
    if not plateau.sides:  # The junction never switched.
        return ""
    steepness, gained = float(plateau.steepness), float(plateau.steepness - plateau.slope)
    # Noise makes dips of any depth all along a curve, while all steps have the slope of the leads.
    rivals = others.slope[(others.rise > plateau.rise / 3) & (others.width > plateau.width / 4)]
    uneven = quantile(np.abs(rivals - plateau.slope), 0.5) > gained / 7
    if plateau.rise < (_PLAIN if uneven else _VISIBLE * (1 + (rivals.size > 0))) * plateau.scatter:
        return "noise"
    if plateau.slope < -FLAT * gained:
        return "falls"
    slight = min(gained, 3 * (seen.ohmic - leads)) < _LEAST_GAIN * leads
    large = leads > FLAT * min(steepness, 3 * seen.ohmic)
    return "resistive" if large and (slight or is_bent(seen, index)) else ""


def is_bent(seen: Survey, index: int) -> bool:
    """Whether heat may have shaped a plateau. The leads' line is straight up to the edges."""
    plateau, trace = seen.plateaus.at(index), seen.traces[0]
    certain = max(1 - 2 * math.sqrt(trace.memory / plateau.size), 0)
    bend = math.sqrt(max(float(plateau.scatter) ** 2 - certain * trace.noise**2, 0))
    return bool(plateau.size < 5 or plateau.rise < _STRAIGHT * bend * (3 - plateau.sides))


def balance(seen: Survey) -> tuple[float, float]:
    """The offset according to the part of a curve that is even in the bias, and its error.

    Even for a diode that part has no area in the RSJ model, and it falls off as 1/I². So over a
    finite range its mean and its value at the ends err by the same amount in opposite directions.
    """
    found = []
    for x, y, *_ in seen.traces:
        if (reach := min(-x[0], x[-1])) > 0.2 * (x[-1] - x[0]):
            voltage = np.interp(np.arange(-199, 200, 2) / 200 * reach, x, y)
            whole, ends = voltage.sum() / 200, (voltage[:25].sum() + voltage[-25:].sum()) / 50
            found.append([whole + ends, abs(whole - ends) + 0.03 * (voltage[-1] - voltage[0])])
    offset, error = np.mean(found, axis=0) / 2 if found else (0.0, math.inf)
    return offset, error


def likeliest_zero(
    seen: Survey, offsets: Floats, step: float, priors: Booleans | float = 0
) -> tuple[float, float]:
    """Which of these readings is zero voltage, and the logarithm of the odds against the next.

    Under a drive whose steps are `step` apart, step 0 may move off zero bias, or close. Four signs
    tell where it is: it balances the curve, it is at zero bias unless the diode is ideal, it is the
    widest step under a weak drive, and it reads little, or nothing on a voltmeter that was zeroed.
    Each adds roughly the negative logarithm of a probability to the `priors`.
    """
    balanced, error = balance(seen)
    costs = priors + 2.5 * np.log1p((offsets - balanced) ** 2 / (error**2 + (step / 4) ** 2) / 3)
    costs += 2.5 * np.minimum(4 * np.abs(offsets - seen.at_zero_bias) / step, 1)
    widest = int(seen.plateaus.width.argmax())
    if (seen.plateaus.width[~seen.same(widest)] < 0.6 * seen.plateaus.width[widest]).all():
        costs -= 2.5 * (np.abs(offsets - seen.levels[widest]) < step / 4)
    if not seen.integrated:
        costs += np.log(np.maximum(np.abs(offsets) / step, 0.005))
    best = int(costs.argmin())
    rivals = costs[np.abs(offsets - offsets[best]) > step / 4]
    return float(offsets[best]), float(rivals.min(initial=np.inf) - costs[best])


def expected_offsets(surveys: list[Survey], offsets: Floats, units: Floats | float = 1) -> Floats:
    """The offset that each curve of a map should have, by its neighbours' that are not NaN.

    An offset may drift, but not by whole steps, so an ideal diode among other curves is plain. An
    integral has no offset in common with the others, but it is as nearly balanced as they are.
    """
    origins = np.array([balance(x)[0] if x.integrated else 0 for x in surveys])
    known = np.flatnonzero(~np.isnan(offsets))
    if not known.size:
        return offsets
    size = min(_NEIGHBOURS, known.size)
    first = np.clip(known.searchsorted(np.arange(offsets.size)) - size // 2, 0, known.size - size)
    nearest = ((offsets - origins) * units)[known[first[:, None] + np.arange(size)]]
    expected: Floats = np.median(nearest, axis=1) / units + origins
    return expected
