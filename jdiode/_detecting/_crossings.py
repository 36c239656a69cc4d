"""Where the sweeps of a curve leave zero voltage, where they return to it, and if that adds up."""

from __future__ import annotations

import statistics
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._survey import Survey
from ._traces import quantile
from ._zero_state import Zero

# These are judgements. A change of state between samples that are this many usual spacings apart
# was not seen.
_GAP = 8.0
# An edge is a jump if the voltage gains this share of the ohmic one, beyond what the square-root
# law of a shunted junction gives. A filter may smear it over samples or shares of the current.
_JUMP, _SMEAR, _SUDDEN = 0.45, np.array([0.7, 1.4, 2.2, 3.5]), np.array([0.03, 0.08])
# A lock-in does not see a jump, only that dV/dI has no peak beside it. That counts as proof of one
# if the samples are closer than this share of the current.
_FINE = 0.015
_LEDGE = 2.0  # a doubling of the voltage that takes so many times as long as the next is a drift


class Currents(NamedTuple):
    values: Floats  # plus, minus, and their retrapping currents
    threshold: float
    doubt: str = ""


class _Edge(NamedTuple):
    current: float  # outward from zero bias
    spacing: float  # of the samples there
    blur: float  # how much a threefold threshold would add to the current
    jump: str = ""  # the doubt that it raises if it was swept one way only


def currents(seen: Survey, zero: Zero, limit: float, may_raise: bool) -> Currents:
    """The currents at the voltage `limit` from the zero, or a higher one if that is tripped."""
    # For each side, the edges at which sweeps left zero voltage, and those at which they returned.
    left: dict[int, list[_Edge]] = {1: [], -1: []}
    returned: dict[int, list[_Edge]] = {1: [], -1: []}
    for i, trace in enumerate(seen.traces if zero.scatter >= 0 else []):
        offset = zero.offsets[i] if zero.offsets else zero.offset
        level = trace.voltage - offset - zero.slope * trace.bias
        # A sweep that jumps across zero voltage has not switched from it.
        rests = np.count_nonzero(np.abs(level) <= zero.scale / 8 + limit) > 1
        for side in 1, -1:
            bias, outward = side * trace.bias[::side], side * level[::side]
            edge = _crossing(bias, outward, limit)
            if edge and rests and may_raise and _is_early(bias, outward, edge, limit, zero.scale):
                return currents(seen, zero, 2 * limit, may_raise)
            if edge and trace.direction == -side:
                returned[side].append(edge)
            elif edge and rests:
                jump = (
                    _jump(bias, outward, edge, zero, limit, seen.integrated)
                    if trace.direction
                    else ""
                )
                left[side].append(edge._replace(jump=jump))
    sides = [[x.current for x in side] for side in (*left.values(), *returned.values())]
    out, back = np.reshape([statistics.median(x or [np.nan]) for x in sides], (2, 2))
    # A side that was only swept towards zero has only its retrapping current.
    hidden = np.isnan(out) & ~np.isnan(back)
    out[hidden] = back[hidden]
    edges, width, plateau = left[1] + left[-1], np.nansum(np.abs(out)), zero.plateau
    spacing = max((x.spacing for x in edges), default=0)
    slack = 2 * spacing + max((x.blur for x in edges), default=0)
    spread = max(max(x, default=0) - min(x, default=0) for x in sides[:2])
    aside = (out < (0.4 if plateau else -1) * spacing).any()
    jump = max((x.jump for x in edges), default="")
    staircase = zero.step > 25 * zero.scatter and seen.plateaus.size.size > 4 * len(seen.traces)
    checks = {
        "which": zero.doubt == "which" or (zero.doubt == "ideal" and not aside),
        "retrapping": (back - out > slack + 0.05 * width).any(),
        "edges": plateau and (out < plateau.centre * np.array([1, -1]) + plateau.width / 4).any(),
        "no plateau": aside and not zero.step and (not plateau or np.isnan(out).any()),
        jump: jump and hidden.any() and abs(out[0] - out[1]) > min(1.5 * spacing, width / 4),
        "aside": aside and not staircase,
        "ideal": aside,
        "sweeps": spread > slack + width / 4,
    }
    doubt = next((kind for kind, failed in checks.items() if failed), "")
    return Currents(np.append(out, np.minimum(back, out)), limit, doubt)


def _first_above(level: Floats, limit: float) -> int:
    """The split that leaves the fewest samples on the wrong side, which glitches do not move."""
    wrong = np.where(level > limit, 1, -1).cumsum()
    last = int(wrong.argmin())
    return last + 1 if wrong[last] < 0 else 0


def _is_early(bias: Floats, level: Floats, edge: _Edge, limit: float, scale: float) -> bool:
    """Whether a drift or a bump passed the threshold, well before the voltage began to rise."""
    if not limit < scale / 8 < np.inf:
        return False
    # Beside a true edge, even one that heat has rounded, each doubling takes as long as the last.
    doublings = limit * 2.0 ** np.arange(np.log2(scale / 2 / limit))
    rising = np.minimum.accumulate(level[::-1])[::-1]
    end = bias[-1] if rising[-1] < scale / 16 else np.nan
    lengths = np.diff(np.interp(doublings[1:], rising, bias, right=end), prepend=edge.current)
    return bool((lengths[:-1] > _LEDGE * lengths[1:] + edge.spacing).any())


def _crossing(bias: Floats, level: Floats, limit: float) -> _Edge | None:
    """Where a rising sweep passes `limit`, if it does."""
    i = _first_above(level, limit)
    if i in (0, bias.size) or (i == bias.size - 1 and level[i] < 3 * limit):
        return None
    x, y = bias[i - 1 : i + 3].tolist(), level[i - 1 : i + 3].tolist()
    gap, spacing = x[1] - x[0], (bias[-1] - bias[0]) / bias.size
    # On an uneven grid a wide gap is usual if those beside it are as wide.
    beside = [x[0] - bias[max(i - 2, 0)], x[min(2, len(x) - 1)] - x[1]]
    if gap > _GAP * (max(beside) or spacing) and gap > _GAP * quantile(np.diff(bias), 0.7):
        return None
    spacing = max(gap, min(spacing, 3 * max(beside)))
    # The samples beyond are followed back, along a line if they are straight and otherwise by the
    # law V² ∝ I² − Ic². An edge that this does not reach is a jump, and is put midway.
    bent = len(y) < 4 or (y[2] - y[1]) * (x[3] - x[2]) > 1.1 * (y[3] - y[2]) * (x[2] - x[1])
    power, order = (1 + (x[0] > 0), 2) if bent else (1, 1)
    before, after, far = (value**power for value in (x[0], x[1], x[-1]))
    rate = (y[-1] ** order - y[1] ** order) / (far - after) if far > after else 0.0
    rise = y[1] ** order - limit**order
    if y[0] > limit / 2 or (y[1] < 3 * limit and not (bent and y[-1] > 5 * limit)):
        current = x[0] + gap * (limit - y[0]) / (y[1] - y[0])  # the foot of a rounded curve
    elif rise < 1.25 * rate * (after - before):
        current = max(after - rise / rate, before) ** (1 / power)
    else:
        current = x[0] + gap / 2
    higher = min(i + _first_above(level[i:], 3 * limit), bias.size - 1)
    return _Edge(current, spacing, bias[higher] - x[1])


def _jump(
    bias: Floats, level: Floats, edge: _Edge, zero: Zero, limit: float, integrated: bool
) -> str:
    """The doubt to raise if the voltage beyond an edge, followed back to it, ends far from zero."""
    size = max(edge.current, float(zero.plateau.width) / 2 if zero.plateau else 0)
    distances = np.concatenate([_SMEAR * edge.spacing, _SUDDEN * size])
    distances = distances[(distances >= 0.7 * edge.spacing) & (distances < size / 1.5)]
    distances = distances[edge.current + 2 * distances < bias[-1]]
    if not distances.size or bias[-1] <= 0:
        return ""
    near, far = np.interp(edge.current + np.array([distances, 2 * distances]), bias, level)
    # The end of a sweep may be clipped.
    ohmic = max(np.interp(x, bias, level) / x for x in (bias[-1], bias[-1] / 2))
    if (2 * near**2 - far**2 > max(_JUMP * ohmic * size, 2.2 * zero.step, 2 * limit) ** 2).any():
        return "one way"
    # Without hysteresis, the voltage has to catch up with the ohmic line in a broad peak of dV/dI.
    outside = np.diff(np.interp([(edge.current + bias[-1]) / 2, bias[-1]], bias, level))[0]
    slope = (far - near)[distances.argmax()] / distances.max() * (bias[-1] - edge.current) / 2
    if integrated and not zero.step and 0.7 * outside < slope < 1.25 * outside:
        return "one way" if edge.spacing < _FINE * size else "coarse"
    return ""
