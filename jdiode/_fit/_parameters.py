"""The parameters of a SQUID's pattern. Their scales and what is too vague are judgements."""

from __future__ import annotations

import math

import numpy as np

from .._arguments import Floats
from .._core import MAX_INDUCTANCE
from .._fitter._parameters import Parameter
from ._data import Data
from ._junctions import Family

# The places of the parameters that every model has. The shapes and the envelope follow them.
IC_A, IC_B, PERIOD, FIELD_OFFSET, INDUCTANCE, ASYMMETRY, CURRENT_OFFSET = range(7)
# The default bound on the inductance times the greatest current, which is about beta_l. There a
# pattern is modulated by 2%.
_MOST_SCREENING = 50.0


def parameters(
    arms: tuple[Family, Family], degree: int, data: Data, periods: list[float]
) -> list[Parameter]:
    """The records for two junctions, an envelope, and a pattern with about one of these periods."""
    top, period, span = data.points.top, min(periods), data.span
    far = 1e6 * span + 2 * abs(data.middle)
    shortest = min(1e-6 * span, 1e-3 * float(np.median(np.diff(np.unique(data.field)))))
    # The default bounds, the limits and the scale of each kind of parameter.
    current = (1e-6 * top, 10 * top), (1e-9 * top, 20 * top), top / 2
    repeat = (period / 3, 3 * max(periods)), (shortest, 1e6 * span), period / max(span / period, 1)
    shift = (-math.inf, math.inf), (-far, far), period / 2
    loop = (0, _MOST_SCREENING / top), (0, MAX_INDUCTANCE / (40 * top)), 2 / top
    zero = (-top, top), (-20 * top, 20 * top), top / 2
    # Far from the data an offset would inherit the error of every period on the way.
    anchor = 0.0 if abs(data.middle) <= span / 2 + period else data.middle
    # One polarity cannot tell a current offset from the larger critical current.
    assumed = 0.0 if len(data.polarities) == 1 else None
    records = [
        Parameter("ic_a", *current, lambda x: 0.2 * x[IC_A]),
        Parameter("ic_b", *current, lambda x: 0.2 * x[IC_B]),
        Parameter("period", *repeat, _vague_field),
        Parameter("field_offset", *shift, _vague_field, cycle=lambda x: x[PERIOD], anchor=anchor),
        Parameter("inductance", *loop, _vague_inductance, wide=True),
        Parameter("inductance_asymmetry", (-1, 1), (-1, 1), 2, 0.2, share_of=INDUCTANCE),
        Parameter("current_offset", *zero, lambda x: 0.05 * (x[IC_A] + x[IC_B]), held=assumed),
    ]
    for arm, family in zip("ab", arms, strict=True):
        records += [x._replace(name=f"{x.name}_{arm}") for x in family.parameters]
    for power in range(1, degree + 1):
        records.append(Parameter(f"envelope_{power}", (-10, 10), (-100, 100), 1, 0.1))
    unit = units(data.field_unit, data.current_unit, data.current_unit and "1/A")
    return [x._replace(unit=unit.get(x.name, "")) for x in records]


def _vague_field(values: Floats) -> float:
    return float(0.05 * values[PERIOD])


def _vague_inductance(values: Floats) -> float:
    return float(0.25 * max(values[INDUCTANCE], 0.1 / (values[IC_A] + values[IC_B])))


def units(field: str, current: str, per_current: str) -> dict[str, str]:
    """The units of the parameters that have one, given those of field, current and inductance."""
    own = dict.fromkeys(("ic_a", "ic_b", "current_offset"), current)
    return own | {"period": field, "field_offset": field, "inductance": per_current}
