"""Shapiro steps read from sampled curves, such as a measurement."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Booleans, Floats, integer, positive, scalar
from .._core import MAX_DENOMINATOR, MAX_NUMERATOR
from .._results import CalibrationWarning, warn
from ._calibrate import LARGE_GAIN, Calibration, calibrate_map
from ._clean import Trace, curves_in, for_each_curve, trend
from ._results import MeasuredSteps
from ._rounded import with_rounded_steps
from ._sharp import Step, sharp_steps
from ._slope import cleaned
from ._survey import Stated, survey

# An edge with more missing samples than this beside it was not seen.
_GAP = 2
# A series resistance is announced if it gives more than this share of a curve's voltage.
_LARGE_RESISTANCE = 0.5
_DOUBTS = {
    "gain": "the voltage was divided by a gain of {gain:.4g}, as for a preamplifier, or a wrong "
    "unit or frequency: state gain={gain:.4g} if that is right, or else the true gain",
    "leads": "the voltage falls, so the leads were taken as swapped: state gain={gain:.4g} if "
    "that is right, or a positive gain to keep the signs",
    "offset": "the offset was taken as {offset:.4g}, or {steps:.2f} steps, but an offset of whole "
    "steps looks like an ideal diode, so all orders may be shifted: state offset= as the "
    "voltmeter reads with neither bias nor drive",
    "resistance": "most of the voltage was put down to {resistance:.4g} in series: state "
    "series_resistance={resistance:.4g} if that is right, or else the true value",
    "spacing": "some plateaus are not spaced like Shapiro steps, and were left out: check the "
    "frequency and the units, or state gain= for the voltmeter",
    "sparse": "no two plateaus are neighbouring steps, as if the gain were larger: check the "
    "frequency, and state gain={gain:.4g} if steps are truly missing",
}


def detect_steps(
    j_dc: ArrayLike,
    voltage: ArrayLike,
    omega: float,
    *,
    max_denominator: int = 4,
    voltage_noise: float | None = None,
    offset: ArrayLike | None = None,
    gain: ArrayLike | None = None,
    series_resistance: ArrayLike | None = None,
) -> MeasuredSteps:
    """Find the plateaus at the voltages ``omega * p / q`` in a sampled I-V curve, or in a map.

    The voltmeter is taken to read ``gain * (V + series_resistance * I) + offset``. Beside a
    sharp step the voltage departs as a square root of the bias, and the step ends where a fit to
    that meets the plateau. A step that heat has rounded has no such edges. It is given those of
    the sharp step that passes through the same four points, at which the voltage has departed by
    4% and by 16% of ``omega / q`` on each side.

    To solve for the steps of a known CPR, use `find_steps`.

    Parameters
    ----------
    j_dc, voltage
        One curve, in any units, order and spacing; or a map, with a curve in each row of
        `voltage`. NaN or a mask marks a missing sample, and lone glitches are ignored. Repeated
        sweeps are pooled; where they disagree, as with hysteresis, a step spans what any shows.
    omega
        The voltage of the first step, in the unit of `voltage`: h·f/2e for a measurement.
    max_denominator
        The largest q to look for.
    voltage_noise
        The standard deviation of a reading; by default it is estimated from the scatter of
        neighbouring samples. State it for smoothed data. Half the last digit always counts.
    offset, gain, series_resistance
        In the units of the data, as one number or one for each curve. What is left as None is
        estimated from the plateaus.

    Returns
    -------
    MeasuredSteps
        The steps, by curve and by rising bias, and the calibration that was used.
        `converged` is False, without a warning, where a step runs into the end of the data or a
        gap of missing samples, and so may be wider.

    Warns
    -----
    CalibrationWarning
        If an estimate is large or the data cannot settle it. The likeliest reading is returned.

    Examples
    --------
    >>> j_dc = np.linspace(-2, 2, 401)
    >>> voltage = np.sign(j_dc) * np.sqrt(np.maximum(j_dc**2 - 1, 0))
    >>> steps = jd.detect_steps(j_dc, voltage + 0.25, 1)
    >>> print(steps.p, steps.q, steps.width.round(1), steps.offset.round(3))
    [0] [1] [2.] 0.25
    """
    bias, volts, shape = curves_in("j_dc", j_dc, voltage)
    omega = float(positive("omega", np.array(scalar("omega", omega))))
    denominators = integer("max_denominator", max_denominator, 1, MAX_DENOMINATOR)
    noise = None if voltage_noise is None else scalar("voltage_noise", voltage_noise, 0) / omega
    offsets = for_each_curve("offset", offset, len(bias))
    gains = for_each_curve("gain", gain, len(bias))
    resistances = for_each_curve("series_resistance", series_resistance, len(bias))
    if 0 in gains:
        raise ValueError("gain must not be 0; it is the reading over the true voltage")
    largest = np.abs(volts[~np.isnan(volts) & ~np.isnan(bias)]).max(initial=0)
    if largest > omega * MAX_NUMERATOR * max((abs(x or 1) for x in gains), default=1):
        raise ValueError(
            f"voltage must be at most {MAX_NUMERATOR:g} times omega, and in the same unit; "
            f"got {largest:g} with omega = {omega:g}"
        )
    curves = [
        cleaned(x, y / omega, noise, abs(known or 1))
        for x, y, known in zip(bias, volts, gains, strict=True)
    ]
    # The calibration works on rising curves. The leads are the same for all curves of a map.
    rise = sum(trend(x.voltage) * _extent(x) for curve in curves for x in curve)
    rises = -1 if rise < 0 else 1
    curves = [[x.corrected(0, rises, 0) for x in curve] for curve in curves]
    signs = np.array([np.sign(x or rises) for x in gains])
    stated = [
        Stated(
            offset=None if zero is None else rises * zero / omega,
            gain=None if known is None else abs(known),
            resistance=None if ohms is None else rises * sign * ohms / omega,
        )
        for zero, known, ohms, sign in zip(offsets, gains, resistances, signs, strict=True)
    ]
    fits = calibrate_map([*map(survey, curves, stated)], stated)
    rows, edges = [], [np.empty((3, 0))]
    for i, (curve, fit) in enumerate(zip(curves, fits, strict=True)):
        steps = _steps(curve, fit, denominators)
        orders = [int(rises * signs[i]) * step.order for step in steps]
        rows += [
            (x.numerator, x.denominator, s.rounded, i) for x, s in zip(orders, steps, strict=True)
        ]
        edges.append(np.array(_edges_seen(steps, bias[i], volts[i])))
    p, q, rounded, index = np.array(rows, np.int64).reshape(-1, 4).T.copy()
    lower, upper, converged = np.hstack(edges)
    zeros, sizes, slopes = np.reshape([fit[:3] for fit in fits], (-1, 3)).T
    estimates = rises * zeros * omega, signs * sizes, rises * signs * slopes / sizes * omega
    used = [
        (np.array(given, float) if None not in given else found + 0.0).reshape(shape)[()]
        for given, found in zip((offsets, gains, resistances), estimates, strict=True)
    ]
    if doubts := _doubts(curves, fits, stated, *estimates):
        warn("; and ".join(doubts), CalibrationWarning)
    fields = p, q, lower, upper, upper - lower, converged > 0, rounded > 0
    return MeasuredSteps(*fields, used[0], used[1], used[2], index if shape else None)


def _extent(trace: Trace) -> float:
    """The range of the voltage, or 0 if noise could have made it."""
    extent = float(np.ptp(trace.voltage))
    return extent if extent > 12 * trace.noise else 0.0


def _steps(curve: list[Trace], fit: Calibration, denominators: int) -> list[Step]:
    """The steps of one curve: a row for each order, which spans all its pieces."""
    rows: dict[Fraction, Step] = {}
    for raw in curve:
        trace = raw.corrected(fit.offset, fit.gain, fit.slope)
        sharp = sharp_steps(trace, denominators)
        for step in with_rounded_steps(trace, sharp, denominators, driven=fit.orders > 1):
            known = rows.get(step.order, step)
            lower, upper = min(step.lower, known.lower), max(step.upper, known.upper)
            rows[step.order] = Step(step.order, lower, upper, step.rounded or known.rounded)
    return sorted(rows.values(), key=lambda step: step.lower + step.upper)


def _edges_seen(steps: list[Step], bias: Floats, volts: Floats) -> tuple[Floats, Floats, Booleans]:
    """The edges, and whether both were seen. One in a gap moves to the last sample on its step."""
    seen = ~np.isnan(bias) & ~np.isnan(volts)
    bias, missing = np.sort(bias[seen]), np.sort(bias[~seen])
    lower, upper = np.array([step[1:3] for step in steps], float).reshape(-1, 2).T
    converged = np.ones(lower.size, bool)
    padded = np.concatenate([[-np.inf], bias, [np.inf]])
    edges = []
    for edge, side in (lower, "left"), (upper, "right"):
        after = np.searchsorted(padded, edge, side="left" if side == "left" else "right")
        before, behind = padded[after - 1], padded[after]
        lost = np.searchsorted(missing, behind) - np.searchsorted(missing, before, side="right")
        unseen = (lost > _GAP) | np.isinf(before) | np.isinf(behind)
        edges.append(np.where(unseen, behind if side == "left" else before, edge))
        converged &= ~unseen
    return edges[0], edges[1], converged


def _doubts(
    curves: list[list[Trace]],
    fits: list[Calibration],
    stated: list[Stated],
    offsets: Floats,
    gains: Floats,
    resistances: Floats,
) -> list[str]:
    """What to tell the user about the estimates: each kind of doubt once, for its first curve."""
    said: dict[str, str] = {}
    for i, (curve, fit, known) in enumerate(zip(curves, fits, stated, strict=True)):
        kinds = set(fit.doubts)
        if known.gain is None and fit.orders:
            kinds |= {"leads"} if gains[i] < 0 else set()
            kinds |= {"gain"} if abs(fit.gain - 1) > LARGE_GAIN else set()
        ohmic = (
            abs(fit.slope) * np.ptp(x.bias) > _LARGE_RESISTANCE * np.ptp(x.voltage) for x in curve
        )
        kinds |= {"resistance"} if known.resistance is None and any(ohmic) else set()
        values = {"offset": offsets[i], "gain": gains[i], "resistance": resistances[i]}
        for kind in sorted(kinds - said.keys()):
            text = _DOUBTS[kind].format(**values, steps=fit.offset / fit.gain)
            said[kind] = f"in curve {i}, {text}" if len(fits) > 1 else text
    return list(said.values())
