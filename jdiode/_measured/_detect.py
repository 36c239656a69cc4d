"""Shapiro steps read from a sampled curve, such as a measurement."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Integers, floats, integer, positive, scalar
from .._core import MAX_DENOMINATOR, MAX_NUMERATOR
from .._results import Steps
from ._clean import GLITCH, digit_of, in_order, median_of_five, noise_of, sweeps
from ._plateau import BAND, LEAST_SAMPLES, fit_plateau

# These three are judgements, which trade missed steps against false ones.
# Even a noiseless curve is trusted only to this share of omega, or of its range if that is less.
_LEAST_NOISE = 1e-5
# How far a plateau may lie from its voltage, over omega: five deviations, within these bounds.
_OFFSET = (0.002, 0.01)
# An edge with more missing samples than this beside it was not seen.
_GAP = 2


class _Step(NamedTuple):
    order: Fraction
    lower: float
    upper: float


def detect_steps(
    j_dc: ArrayLike,
    voltage: ArrayLike,
    omega: float,
    *,
    max_denominator: int = 4,
    voltage_noise: float | None = None,
) -> Steps:
    """Find the plateaus at the voltages ``omega * p / q`` in a sampled I-V curve.

    A plateau needs at least three samples, and must fit them much better than a smooth crossing
    does. It may miss its voltage by a calibration error of up to 0.2% of `omega`, or up to 1% in
    noisy data. To solve for the steps of a known CPR, use `find_steps`.

    Parameters
    ----------
    j_dc, voltage
        One curve, in any units, order and spacing. NaN or a mask marks a missing sample, and
        lone glitches are ignored. Repeated sweeps are pooled; where they disagree, as with
        hysteresis, a step spans what any of them shows.
    omega
        The voltage of the first step, in the unit of `voltage`: h·f/2e for a measurement.
    max_denominator
        The largest q to look for.
    voltage_noise
        The standard deviation of the noise; by default it is estimated from the scatter of
        neighbouring samples. State it for smoothed data, or to accept rounded steps.

    Returns
    -------
    Steps
        One row a step, by rising bias. `converged` is False, without a warning, where a step runs
        into the end of the data or a gap of missing samples, and so may be wider.

    Examples
    --------
    >>> j_dc = np.linspace(-2, 2, 401)
    >>> voltage = np.sign(j_dc) * np.sqrt(np.maximum(j_dc**2 - 1, 0))
    >>> steps = detect_steps(j_dc, voltage, 1)
    >>> print(steps.p, steps.q, steps.width.round(1))
    [0] [1] [2.]
    """
    bias, volts = floats("j_dc", j_dc, allow_nan=True), floats("voltage", voltage, allow_nan=True)
    if bias.ndim != 1 or bias.shape != volts.shape:
        raise ValueError(
            "j_dc and voltage must be one curve: one-dimensional and of equal length, "
            f"got shapes {bias.shape} and {volts.shape}"
        )
    omega = float(positive("omega", np.array(scalar("omega", omega))))
    denominators = integer("max_denominator", max_denominator, 1, MAX_DENOMINATOR)
    noise = None if voltage_noise is None else scalar("voltage_noise", voltage_noise, 0) / omega
    seen = ~np.isnan(bias) & ~np.isnan(volts)
    missing = np.sort(bias[~seen])
    bias, volts = bias[seen], volts[seen]
    if np.any(np.abs(volts) > omega * MAX_NUMERATOR):
        raise ValueError(
            f"voltage must be at most {MAX_NUMERATOR:g} times omega, and in the same unit; "
            f"got {np.abs(volts).max():g} with omega = {omega:g}"
        )
    steps = _detect(bias, volts / omega, denominators, noise)
    p = np.array([step.order.numerator for step in steps], np.int64)
    q = np.array([step.order.denominator for step in steps], np.int64)
    return _with_edges_seen(p, q, steps, np.sort(bias), missing)


def _detect(bias: Floats, volts: Floats, denominators: int, noise: float | None) -> list[_Step]:
    """The steps of a curve whose voltage is in units of omega."""
    if bias.size < LEAST_SAMPLES or np.ptp(bias) == 0:
        return []
    curves = [in_order(bias[part], volts[part]) for part in sweeps(bias)]
    if noise is None:
        noises = [noise_of(*curve) for curve in curves]
        noise = float(np.average(noises, weights=[curve[0].size for curve in curves]))
        noise = max(noise, digit_of(volts, _OFFSET[1]) / 2)
    noise = max(noise, _LEAST_NOISE * (min(1.0, float(np.ptp(volts))) or 1.0))
    pooled = in_order(bias, volts)
    if len(curves) == 1 or not _disagree(pooled[1], noise):
        curves = [pooled]
    return _merged([step for curve in curves for step in _steps_of(*curve, denominators, noise)])


def _disagree(pooled: Floats, noise: float) -> bool:
    """Whether pooled sweeps zigzag between different curves."""
    change = np.diff(pooled) / (GLITCH * math.sqrt(2) * noise)
    return bool(min(np.count_nonzero(change > 1), np.count_nonzero(change < -1)) > 2)


def _steps_of(bias: Floats, volts: Floats, denominators: int, noise: float) -> list[_Step]:
    """The steps of one ordered curve. Of two that claim a plateau, the better placed has it."""
    smooth = median_of_five(volts)
    kept = np.abs(volts - smooth) <= GLITCH * noise
    bias, volts, smooth = bias[kept], volts[kept], smooth[kept]
    if bias.size < LEAST_SAMPLES or bias[0] == bias[-1]:
        return []
    # With its leads swapped, a curve falls.
    sign = -1 if smooth[-(smooth.size // 3) :].mean() < smooth[: smooth.size // 3].mean() else 1
    place = (bias - bias[0]) / (bias[-1] - bias[0])
    claims = []
    for order, level, run in _candidates(volts, smooth, denominators, noise):
        around = slice(max(run.start - 8, 0), run.stop + 8)
        run = slice(run.start - around.start, run.stop - around.start)
        edges = fit_plateau(place[around], sign * (volts[around] - level) / noise, run)
        if edges is None:
            continue
        on = volts[np.searchsorted(place, edges[0]) : np.searchsorted(place, edges[1], "right")]
        # Among the orders that the plateau's mean allows, the simplest has the best claim.
        miss = abs(float(on.mean()) - order)
        excess = max(0.0, miss - 4 * noise / math.sqrt(on.size))
        if excess <= _offset(order.denominator, denominators, noise):
            lower, upper = np.interp(edges, place, bias).tolist()
            claims.append((excess, order.denominator, miss, _Step(order, lower, upper)))
    steps: list[_Step] = []
    for *_, step in sorted(claims):
        if not any(_share_a_plateau(step, other) for other in steps):
            steps.append(step)
    return steps


def _candidates(
    volts: Floats, smooth: Floats, denominators: int, noise: float
) -> Iterator[tuple[Fraction, float, slice]]:
    """Each order near which samples gather, their voltage, and a stretch that holds them."""
    for q in range(1, denominators + 1):
        offset = _offset(q, denominators, noise)
        reach = offset + 3 * noise
        nearest = np.rint(volts * q)
        near = np.flatnonzero(np.abs(volts - nearest / q) <= reach)
        near = near[np.argsort(volts[near])]
        numerators, starts, counts = np.unique(nearest[near], return_index=True, return_counts=True)
        for p, start, count in zip(numerators.tolist(), starts, counts, strict=True):
            if count < LEAST_SAMPLES or math.gcd(int(p), q) != 1:
                continue
            level = _level(volts[near[start : start + count]], p / q, noise)
            # Where noise blurs the orders together, the crowd is no guide.
            level = level if abs(level - p / q) <= offset else p / q
            within = np.abs(smooth - level) <= BAND * noise
            bounds = np.flatnonzero(np.diff(within, prepend=False, append=False)).tolist()
            for begin, end in zip(bounds[::2], bounds[1::2], strict=True):
                if end - begin >= LEAST_SAMPLES:
                    yield Fraction(int(p), q), level, slice(begin, end)


def _offset(q: int, denominators: int, noise: float) -> float:
    """How far a plateau may lie from p/q; the next fraction is at least 1/(q·denominators) away."""
    return min(max(5 * noise, _OFFSET[0]), _OFFSET[1], 0.2 / (q * denominators))


def _level(ordered: Floats, expected: float, noise: float) -> float:
    """Where these voltages crowd: at `expected`, unless they are clearly elsewhere."""
    ends = np.searchsorted(ordered, ordered + 4 * noise, side="right")
    start = int(np.argmax(ends - np.arange(ordered.size)))
    crowd = ordered[start : ends[start]]
    there = np.count_nonzero(np.abs(ordered - expected) <= 2 * noise)
    centre = float(np.median(crowd))
    if abs(centre - expected) <= 5 * noise / math.sqrt(crowd.size):
        return expected
    # On a slope the most crowded voltage is a matter of chance.
    return expected if abs(centre - expected) > noise and there > 0.8 * crowd.size else centre


def _share_a_plateau(one: _Step, other: _Step) -> bool:
    shared = min(one.upper, other.upper) - max(one.lower, other.lower)
    return shared > min(one.upper - one.lower, other.upper - other.lower) / 2


def _merged(steps: list[_Step]) -> list[_Step]:
    """One row an order, spanning all its pieces."""
    rows: dict[Fraction, _Step] = {}
    for step in steps:
        known = rows.get(step.order, step)
        rows[step.order] = _Step(
            step.order, min(step.lower, known.lower), max(step.upper, known.upper)
        )
    return sorted(rows.values(), key=lambda step: step.lower + step.upper)


def _with_edges_seen(
    p: Integers, q: Integers, steps: list[_Step], bias: Floats, missing: Floats
) -> Steps:
    """The result. An edge that lies in a gap is moved back to the last sample on its step."""
    lower, upper = np.array([step[1:] for step in steps], float).reshape(-1, 2).T
    converged = np.ones(p.size, bool)
    padded = np.concatenate([[-np.inf], bias, [np.inf]])
    edges = []
    for edge, side in (lower, "left"), (upper, "right"):
        after = np.searchsorted(padded, edge, side="left" if side == "left" else "right")
        before, behind = padded[after - 1], padded[after]
        lost = np.searchsorted(missing, behind) - np.searchsorted(missing, before, side="right")
        unseen = (lost > _GAP) | np.isinf(before) | np.isinf(behind)
        edges.append(np.where(unseen, behind if side == "left" else before, edge))
        converged &= ~unseen
    return Steps(p, q, edges[0], edges[1], edges[1] - edges[0], converged)
