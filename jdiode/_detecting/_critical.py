"""Switching and retrapping currents read from sampled curves, such as a measurement."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, positive
from .._reading._curves import Curves
from .._results import current_limits
from ._crossings import currents
from ._inputs import for_each_curve, measurement
from ._results import MeasuredCurrents
from ._survey import Survey, survey
from ._traces import quantile
from ._zero_state import Zero, zero_states

# These are judgements. The default threshold is so many times the scatter on the plateau, or the
# first share of the largest voltage: a lower one is tripped by drift, and a higher one reads too
# large a current. It is at most the second share of the voltage just beside a narrow plateau.
_DEVIATIONS, _SHARE, _OWN_SHARE = 4.0, 0.005, 0.05
_FEWEST = 8  # samples in which a plateau can show
_DOUBTS = {
    "no plateau": "there is no plateau at zero bias, so no supercurrent was seen: this is a "
    "resistor, a normal state or a clipped amplifier, or else the junction never switched, and "
    "the bias must be swept further",
    "straight": "there is no plateau, so this is a resistor, or the leads of a junction that never "
    "switches: state offset= and series_resistance= to tell which",
    "noise": "the flat part at zero bias does not stand out from the noise elsewhere, so there is "
    "no plateau to trust: average several sweeps",
    "resistive": "there is no plateau, only a dip in the resistance, which heat may have made of "
    "one: state offset=, series_resistance= and threshold= to define a current",
    "falls": "the voltage falls along the plateau, which no resistance in series can cause: check "
    "for a drift or a correction that was made twice, or state series_resistance=",
    "which": "the curve has steps, and the data do not tell which is at zero voltage, if any: "
    "state offset= as the voltmeter reads with neither bias nor drive",
    "ideal": "the plateau that was taken for zero voltage misses zero bias, which may be an ideal "
    "diode or an offset of either meter: state offset= as the voltmeter reads with neither bias "
    "nor drive",
    "aside": "the plateau misses zero bias, as only that of a driven diode can: check the zero of "
    "the ammeter, or for a driven diode state offset=",
    "edges": "the plateau does not lie between the currents that were found: check any offset=, "
    "series_resistance= and threshold= against a plot",
    "one way": "the voltage jumps, as with hysteresis, but the bias was swept one way only, so "
    "plus or minus is a retrapping current and the efficiency is not a diode's: measure the sweep "
    "back too, and keep both in one curve",
    "coarse": "the bias was swept one way only, and too coarsely for dV/dI to rule out hysteresis, "
    "which would look like this diode: measure the sweep back too",
    "retrapping": "the voltage returns to zero at a larger current than it leaves it, which no "
    "junction does: check that the samples are in the order in which they were measured",
    "sweeps": "the sweeps differ too much to be taken together: make each a curve of its own",
}
# With these doubts the currents are the likeliest reading, and with the others they are not given.
_CONVERGED, _UNCONVERGED = {"", "ideal", "coarse"}, {"one way", "retrapping", "sweeps"}


def detect_critical_currents(
    current: ArrayLike | Curves,
    voltage: ArrayLike | None = None,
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
        is taken. Or give only the `Curves` of `read_curves`: recorded dV/dI is then read as such,
        and warnings name each curve by its parameter.
    threshold
        The voltage that counts as switched. By default it is 0.5% of the largest voltage, or four
        times the noise if that is more.
    offset, series_resistance
        The voltmeter reads ``offset + series_resistance * current`` at zero voltage. What is left
        as None is estimated from the plateau at zero bias.

    Returns
    -------
    MeasuredCurrents
        Numbers for one curve, and arrays for a map or for `Curves`. A current that was not seen,
        as where the junction never switches or has no supercurrent, is NaN.

    Warns
    -----
    CalibrationWarning
        If a curve has no plateau, or what was found in it is in doubt.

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
    data = measurement("current", current, voltage)
    limits = for_each_curve("threshold", threshold, len(data.bias))
    positive("threshold", limits[~np.isnan(limits)])
    offsets = for_each_curve("offset", offset, len(data.bias))
    slopes = for_each_curve("series_resistance", series_resistance, len(data.bias))
    surveys = [survey(*data.sweeps(i)) for i in range(len(data.bias))]
    # A stated offset and threshold define the currents of a curve too short to show a plateau.
    short = (~np.isnan(data.voltage)).sum(axis=1) < _FEWEST
    slopes = np.where(short & np.isnan(slopes) & ~np.isnan(offsets + limits), 0, slopes)
    zeros = zero_states(surveys, data.polarities * offsets, data.polarities * slopes)
    if threshold is None:  # Recorded dV/dI has told already where it leaves its floor.
        share = 0 if data.curves and data.curves.differential is not None else _SHARE
        limits = _thresholds(surveys, zeros, share)
    found = [currents(*x, threshold is None) for x in zip(surveys, zeros, limits, strict=True)]
    doubts = [x.doubt or zero.doubt for x, zero in zip(found, zeros, strict=True)]
    # Under a slow drive no steps show, but what reads zero voltage is then the plateau.
    for i, (seen, zero) in enumerate(zip(surveys, zeros, strict=True)):
        if doubts[i] == "coarse" and len(doubts) == 1:
            doubts[i] = "one way"
        elif doubts[i] in {"aside", "ideal"} and not math.isnan(offsets[i]):
            doubts[i] = ""
        elif doubts[i] == "aside" and abs(zero.offset) < max(zero.scale / 30, zero.scatter):
            doubts[i] = "aside" if seen.integrated else "ideal"
    values = np.reshape([x.values for x in found], (-1, 4))
    values[[x not in _CONVERGED | _UNCONVERGED for x in doubts]] = np.nan
    for i in _nodes(values, doubts):
        values[i], doubts[i] = 0 * values[i - 1 if i else 1], ""
    data.warn([(i, doubt, _DOUBTS[doubt]) for i, doubt in enumerate(doubts) if doubt])
    plus, minus, back_plus, back_minus = values.T
    trusted = np.array([x in _CONVERGED for x in doubts], bool)
    both = current_limits(plus, minus, trusted & ~np.isnan(plus + minus))
    line = data.polarities * np.reshape([zero[:2] for zero in zeros], (-1, 2)).T + 0.0
    fields = *vars(both).values(), back_plus, back_minus, *line, [x.threshold for x in found]
    return MeasuredCurrents(*(np.array(x).reshape(data.shape)[()] for x in fields))


def _thresholds(surveys: list[Survey], zeros: list[Zero], share: float) -> Floats:
    """One threshold for a whole map, so that it does not shape the pattern, as far as it suits."""
    own = np.full((3, len(zeros)), np.nan)
    for i, (seen, zero) in enumerate(zip(surveys, zeros, strict=True)):
        if zero.scatter >= 0:
            x, y = np.hstack([trace[:2] for trace in seen.traces])
            largest = quantile(np.abs(y - zero.offset - zero.slope * x), 0.98)
            own[:, i] = _DEVIATIONS * zero.scatter, share * largest, _OWN_SHARE * zero.scale
    noise, level, most = own
    usual = quantile(np.maximum(noise, level)[~np.isnan(noise)], 0.5)
    limits: Floats = np.clip(usual, 0.85 * noise, np.maximum(most, noise))
    return limits


def _nodes(values: Floats, doubts: list[str]) -> list[int]:
    """The lone curves of a map at which the neighbours' plateaus close, as at a pattern's node."""
    widths = np.concatenate([[np.nan] * 2, values[:, 0] + values[:, 1], [np.nan] * 2])
    found = []
    for i, doubt in enumerate(doubts):
        if doubt in {"no plateau", "straight"} and len(doubts) > 2:
            sides = [widths[i + 2 + side * np.array([1, 2])] for side in (-1, 1)]
            sides = sides[i == 0 : 1 + (i < len(doubts) - 1)]
            if all(abs(2 * near - far) < near / 3 for near, far in sides):
                found.append(i)
    return found
