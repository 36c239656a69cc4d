"""Every Shapiro step in a range of bias."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import pairwise
from typing import Never

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Reals, integer, interval, positive, scalar
from .._core import MAX_DENOMINATOR
from .._cpr import CPR
from .._drive import Drive
from .._keywords import IN_THE_MODEL, refuse
from .._results import Steps, warn_unconverged
from .._squid import Squid
from .._waveform import Waveform
from . import _limits, _slips
from ._loop import Circuit, Loop, circuit, junctions
from ._runner import Settings, progress_bar, settings
from ._step_edges import REMEDY, solve_edges
from ._voltage import CURVE_FIELDS, check_arguments, solve_voltages


class _DefaultWidth(float):
    """Tells the default of `min_width` from the same number given on purpose."""


DEFAULT_WIDTH: float = _DefaultWidth(1e-6)


def find_steps(
    cpr: CPR | Squid,
    j_ac: float,
    omega: float = 1,
    *,
    j_range: ArrayLike,
    flux: float | None = None,
    waveform: Waveform | None = None,
    max_denominator: int = 4,
    min_width: float = DEFAULT_WIDTH,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> Steps:
    """Every Shapiro step of one I-V curve that reaches into a range of bias.

    Unlike the other solvers it does not broadcast, since the number of steps differs from curve to
    curve. `step_edges` takes arrays, for orders that you name.

    Parameters
    ----------
    cpr, flux
        One current-phase relation; or one `Squid`, and one flux in flux quanta.
    j_ac, omega, waveform
        The amplitude, angular frequency and shape of one drive, in the units of `iv_curve`.
    j_range
        The two ends of the range of bias. A step that crosses one is returned whole.
    max_denominator
        The largest q of a step p/q, up to 128.
    min_width
        Narrower steps are left out. It is a current, in the unit of the CPR's amplitudes. If
        these are all below 0.01, as they are in amperes, the default is 1e-6 of the largest.
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    Steps
        One-dimensional, by rising voltage.

    Examples
    --------
    >>> diode = jd.CPR.minimal(1, np.pi / 2)
    >>> steps = jd.find_steps(diode, 0.5, j_range=(0, 2), max_denominator=3)
    >>> [f"{p}/{q}" for p, q in zip(steps.p, steps.q)]
    ['0/1', '1/3', '1/2', '2/3', '1/1']
    """
    if unknown:
        refuse("find_steps", unknown, IN_THE_MODEL)
    model, how = circuit("find_steps", cpr, flux), settings(tol, threads, progress)
    if model.shape and isinstance(cpr, Squid):
        raise ValueError(f"find_steps takes one SQUID at one flux, got the shape {model.shape}")
    if model.shape:
        raise ValueError(f"cpr must be one CPR, got a batch of shape {model.shape}; pass cpr[i]")
    drive = _limits.drive(model, scalar("j_ac", j_ac), scalar("omega", omega), waveform=waveform)
    if waveform and waveform.shape:
        raise ValueError(
            f"waveform must be one Waveform, got a batch of shape {waveform.shape}; "
            "pass waveform[i]"
        )
    positive("omega", drive.omega)
    ends = interval("j_range", _limits.current(model, "j_range", j_range))
    low, high = map(float, ends)
    most_q = integer("max_denominator", max_denominator, 1, MAX_DENOMINATOR)
    narrowest = scalar("min_width", min_width, 0)
    if isinstance(min_width, _DefaultWidth) and 0 < model._unit < _slips.AMPERES:
        narrowest *= float(model._unit)

    if isinstance(model, Loop):  # before the voltages at the ends, which take a while too
        _limits.loop_effort(model, drive, how.tol, ends, _limits.LOOP_EDGE_COST)

    quiet = how._replace(progress=False)
    first, last = _integer_orders(model, ends, drive, quiet)
    slack = 2 * how.tol * float(model._scale)
    found: dict[Fraction, tuple[float, float, bool]] = {}

    def may_hold_a_step(left: Fraction, right: Fraction) -> bool:
        if left.denominator + right.denominator > most_q:
            return False
        (_, start, left_sure), (stop, _, right_sure) = found[left], found[right]
        roomy = stop - start + slack >= narrowest and start - slack <= high and stop + slack >= low
        return roomy or not (left_sure and right_sure)

    # Down the Stern-Brocot tree: every fraction between two neighbours descends from their
    # mediant, and its step lies in the gap between theirs.
    wanted = [Fraction(n) for n in range(first, last + 1)]
    with progress_bar(None, how.progress) as advance:
        while wanted:
            p, q = np.array([order.as_integer_ratio() for order in wanted], np.int64).T
            edges = solve_edges(model, p, q, drive, quiet)
            found.update(zip(wanted, zip(*edges, strict=True), strict=True))
            advance(len(wanted))
            wanted = [
                Fraction(a.numerator + b.numerator, a.denominator + b.denominator)
                for a, b in pairwise(sorted(found))
                if may_hold_a_step(a, b)
            ]

    ordered = sorted(found)
    p, q = np.array([order.as_integer_ratio() for order in ordered], np.int64).T
    lower, upper, converged = map(np.array, zip(*map(found.get, ordered), strict=True))
    keep = ((upper - lower >= narrowest) & (upper >= low) & (lower <= high)) | ~converged
    warn_unconverged(int(np.sum(~converged)), int(np.sum(keep)), REMEDY)
    return Steps(*(field[keep] for field in (p, q, lower, upper, upper - lower, converged)))


def _integer_orders(cpr: Circuit, ends: Reals, drive: Drive, how: Settings) -> tuple[int, int]:
    """Integer orders below and above every voltage in the range."""
    # The promise allows for an error in the bias, so look just outside the range.
    slack = 2 * how.tol * float(cpr._scale)
    outward = np.array([-1.0, 1.0])
    arguments, turns = check_arguments(cpr, ends, *drive, 0, drive.waveform)
    # The voltage is within the supercurrent of the bias, which refuses most ranges unsolved.
    supercurrent = sum(np.abs(junction.amplitudes).sum() for junction in junctions(cpr))
    _limits.order_span(*(ends - supercurrent * outward) / drive.omega)
    arguments["j_dc"] = ends + slack * outward
    (voltage, error, *_), _ = solve_voltages(cpr, arguments, turns, how, CURVE_FIELDS)
    low, high = (voltage + error * outward) / drive.omega
    _limits.order_span(low, high)
    return math.floor(low), math.ceil(high)
