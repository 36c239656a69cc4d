"""Shapiro steps read from sampled curves, such as a measurement."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, integer, positive, scalar
from .._constants import flux_quantum
from .._core import MAX_DENOMINATOR, MAX_NUMERATOR
from .._reading._curves import Curves, frequencies
from .._results import CalibrationWarning, warn
from ._calibrate import Calibration, calibrate_map
from ._edges import edges_of
from ._inputs import for_each_curve, measurement
from ._orders import steps_in
from ._results import MeasuredSteps
from ._survey import Survey, survey
from ._traces import LEAST_SAMPLES, pooled

# An edge with more missing samples than this beside it was not seen.
_GAP = 2
# A gain is announced if it is further than the first from 1, and a series resistance if it gives
# more than the second share of a curve's voltage.
_LARGE_GAIN, _LARGE_RESISTANCE = 0.08, 0.5
# The numbers are the offset, the gain, the series resistance, and the offset in steps.
_DOUBTS = {
    "gain": "the voltage was divided by a gain of {1:.4g}, as for a preamplifier, or a wrong "
    "unit or frequency: state gain={1:.4g} if that is right, or else the true gain",
    "leads": "the voltage falls, so the leads were taken as swapped: state gain={1:.4g} if "
    "that is right, or a positive gain to keep the signs",
    "offset": "the offset was taken as {0:.4g}, or {3:.2f} steps, but an offset of whole "
    "steps looks like an ideal diode, so all orders may be shifted: state offset= as the "
    "voltmeter reads with neither bias nor drive",
    "resistance": "most of the voltage was put down to {2:.4g} in series: state "
    "series_resistance={2:.4g} if that is right, or else the true value",
    "spacing": "some plateaus are not spaced like Shapiro steps, and were left out: check the "
    "frequency and the units, or state gain= for the voltmeter",
    "sparse": "no two plateaus are neighbouring steps, as if the gain were larger: check the "
    "frequency, and state gain={1:.4g} if steps are truly missing",
}


def detect_steps(
    j_dc: ArrayLike | Curves,
    voltage: ArrayLike | None = None,
    omega: ArrayLike | None = None,
    *,
    frequency: ArrayLike | None = None,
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
        Or give only the `Curves` of `read_curves`: the integral of a recorded dV/dI is then
        allowed to wander, and warnings name each curve by its parameter.
    omega
        The voltage of the first step, in the unit of `voltage`: h·f/2e for a measurement. A map
        may have one for each curve.
    frequency
        In place of `omega`, for a voltage in volts: the frequency of the drive in hertz, or one for
        each curve. `Curves` that were recorded against the frequency need neither.
    max_denominator
        The largest q to look for.
    voltage_noise
        The standard deviation of a reading; by default it is measured on the clearest plateau.
        A third of the last digit always counts.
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
    data = measurement("j_dc", j_dc, voltage)
    if omega is None:
        omega = drive_frequencies(data.curves, frequency, len(data.bias)) * flux_quantum()
    elif frequency is not None:
        raise TypeError("give omega or frequency, not both")
    units = positive("omega", for_each_curve("omega", omega, len(data.bias)))
    denominators = integer("max_denominator", max_denominator, 1, MAX_DENOMINATOR)
    noise = None if voltage_noise is None else scalar("voltage_noise", voltage_noise, 0)
    given = {"offset": offset, "gain": gain, "series_resistance": series_resistance}
    offsets, gains, resistances = (for_each_curve(*item, len(data.bias)) for item in given.items())
    if 0 in gains:
        raise ValueError("gain must not be 0; it is the reading over the true voltage")
    sizes = np.abs(np.where(np.isnan(gains), 1, gains))
    largest = np.fmax.reduce(np.abs(data.voltage + 0 * data.bias), axis=1, initial=0)
    for i in np.flatnonzero(largest > units * MAX_NUMERATOR * sizes)[:1]:
        raise ValueError(
            f"voltage must be at most {MAX_NUMERATOR:g} times omega, and in the same unit; "
            f"got {largest[i]:g} with omega = {units[i]:g}"
        )
    # The calibration works on rising curves, in units of the first step's voltage.
    rises = data.polarities
    signs = np.where(np.isnan(gains), rises, np.sign(gains))
    known = np.array([rises * offsets / units, abs(gains), rises * signs * resistances / units])
    stated = [Calibration(*row) for row in known.T.tolist()]
    surveys = []
    for i, (unit, size) in enumerate(zip(units, sizes, strict=True)):
        parts, integrated = data.sweeps(i, unit, size)
        parts = pooled(parts, size)
        if noise is not None:
            parts = [x._replace(noise=max(noise / unit, x.digit / 3, 1e-5)) for x in parts]
        surveys.append(survey(parts, integrated, size, noise is not None))
    fits = calibrate_map(surveys, stated, units)
    rows = [np.empty((7, 0))]
    for i, (seen, fit) in enumerate(zip(surveys, fits, strict=True)):
        p, q, lower, upper, rounded = _steps(seen, fit, denominators)
        edges = _edges_seen(lower, upper, data.bias[i], data.voltage[i])
        rows.append(np.array([rises[i] * signs[i] * p, q, np.full(p.size, i), rounded, *edges]))
    p, q, index, rounded, lower, upper, converged = np.hstack(rows)
    zeros, sizes, slopes = np.reshape([fit[:3] for fit in fits], (-1, 3)).T
    estimates = np.array([rises * zeros * units, signs * sizes, rises * signs * slopes * units])
    data.warn(
        (i, kind, _DOUBTS[kind].format(*estimates[:, i], fits[i].offset / fits[i].gain))
        for i in range(len(fits))
        for kind in _doubts(surveys[i], fits[i], stated[i], signs[i] < 0)
    )
    used = [
        np.where(np.isnan(told), found + 0.0, told).reshape(data.shape)[()]
        for told, found in zip((offsets, gains, resistances), estimates, strict=True)
    ]
    fields = p.astype(np.int64), q.astype(np.int64), lower, upper, upper - lower, converged > 0
    curve = index.astype(np.int64) if data.shape else None
    return MeasuredSteps(*fields, rounded > 0, used[0], used[1], used[2], curve)


def drive_frequencies(curves: Curves | None, frequency: ArrayLike | None, count: int) -> Floats:
    """The frequency of each of `count` curves, from what was stated and what their file says."""
    recorded = frequencies(curves) if curves else None
    if frequency is None and recorded is None:
        raise TypeError("give omega, the voltage of the first step, or frequency, in hertz")
    hertz = for_each_curve("frequency", recorded if frequency is None else frequency, count, "Hz")
    if recorded is not None and not (alike := np.isclose(hertz, recorded, rtol=0.01)).all():
        # One frequency out of the file's is meant as an example, and any other as a correction.
        hertz = recorded if alike.any() and np.ptp(hertz) == 0 else hertz
        taken = "each curve was read at its own" if hertz is recorded else "they were not used"
        warn(
            f"the curves have frequencies of their own, from {recorded.min():g} to "
            f"{recorded.max():g} Hz, and {taken}: leave out frequency= to use them",
            CalibrationWarning,
        )
    return positive("frequency", hertz)


def _steps(seen: Survey, fit: Calibration, denominators: int) -> Floats:
    """One curve's p, q, edges and roundedness, for each order over all its pieces."""
    rows: dict[tuple[float, float], tuple[float, float, bool]] = {}
    for raw, windows in zip(seen.traces, seen.windows if fit.steps else [], strict=False):
        voltage = (raw.voltage - fit.offset - fit.slope * raw.bias) / fit.gain
        trace = raw._replace(voltage=voltage, noise=raw.noise / fit.gain)
        steps, p, q, flat = steps_in(seen, trace, windows, fit, denominators)
        if not p.size:
            continue
        edges, rounded = edges_of(trace, steps, p / q, q, flat)
        # Three samples can agree by chance, so all must lie between the edges.
        inside = raw.bias.searchsorted(edges[1], "right") - raw.bias.searchsorted(edges[0])
        kept = (inside >= LEAST_SAMPLES) | (steps.size > 3 * LEAST_SAMPLES)
        for *order, lower, upper, soft in np.array([p, q, *edges, rounded]).T[kept].tolist():
            known = rows.get((order[0], order[1]), (lower, upper, False))
            rows[order[0], order[1]] = min(lower, known[0]), max(upper, known[1]), soft or known[2]
    table = sorted(((*order, *rest) for order, rest in rows.items()), key=lambda x: x[2] + x[3])
    return np.reshape(table, (-1, 5)).T


def _edges_seen(lower: Floats, upper: Floats, bias: Floats, voltage: Floats) -> Floats:
    """The edges, and whether both were seen. One in a gap moves to the last sample on its step."""
    seen = ~np.isnan(bias + voltage)
    padded, missing = np.sort(np.append(bias[seen], [-np.inf, np.inf])), np.sort(bias[~seen])
    after = np.array([padded.searchsorted(lower), padded.searchsorted(upper, "right")])
    before, behind = padded[after - 1], padded[after]
    lost = missing.searchsorted(behind) - missing.searchsorted(before, "right")
    unseen = (lost > _GAP) | np.isinf(before) | np.isinf(behind)
    edges = np.where(unseen, [behind[0], before[1]], [lower, upper])
    return np.vstack([edges, ~unseen.any(axis=0)])


def _doubts(seen: Survey, fit: Calibration, stated: Calibration, swapped: bool) -> list[str]:
    """The kinds of doubt about one curve's calibration."""
    kinds = set(fit.doubts) - ({"spacing", "sparse"} if stated.gain > 0 else set())
    if math.isnan(stated.gain) and fit.steps:
        kinds |= {"leads"} if swapped else set()
        kinds |= {"gain"} if abs(fit.gain - 1) > _LARGE_GAIN else set()
    if math.isnan(stated.resistance) and abs(fit.slope) > _LARGE_RESISTANCE * seen.ohmic:
        kinds.add("resistance")
    return sorted(kinds)
