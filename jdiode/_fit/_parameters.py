"""What is known of the parameters before a fit: their bounds, sizes and the caller's wishes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Booleans, Floats, scalar
from .._core import MAX_INDUCTANCE
from ._data import Data
from ._model import CURRENT_OFFSET, FIELD_OFFSET, INDUCTANCE, PERIOD, Model

# The default bound on the inductance times the greatest current, which is about beta_l. There a
# pattern is modulated by 2%.
_MOST_SCREENING = 50.0


class Wishes(NamedTuple):
    """The arguments `fixed`, `start` and `bounds`, checked, in the data's units."""

    fixed: dict[str, float]
    start: dict[str, float]
    bounds: dict[str, tuple[float, float]]

    def names(self, name: str) -> bool:
        """Whether the caller has said anything of this parameter."""
        return any(name in given for given in self)


class Space(NamedTuple):
    """The region to search, with an element for each parameter."""

    low: Floats
    high: Floats
    free: Booleans
    given: Floats  # the fixed or starting value, or NaN
    scale: Floats  # a step that changes the pattern thoroughly
    anchor: float  # the field near which the offset is quoted; NaN if it must stay as it is

    def inside(self, values: Floats) -> Floats:
        """The nearest values that are allowed."""
        return np.where(self.free, np.clip(values, self.low, self.high), self.given)

    def wrapped(self, values: Floats, near: float) -> Floats:
        """`values` with the field offset moved by whole periods to lie near a field."""
        moved = values.copy()
        if not math.isnan(self.anchor):
            moved[FIELD_OFFSET] += values[PERIOD] * round(
                (near - values[FIELD_OFFSET]) / values[PERIOD]
            )
        return moved


def units(names: list[str], field: str, current: str, per_current: str) -> dict[str, str]:
    """The unit of each parameter, given those of the field, a current and an inductance."""
    own = dict.fromkeys(("ic_a", "ic_b", "current_offset"), current)
    own |= {"period": field, "field_offset": field, "inductance": per_current}
    return {name: own.get(name, "") for name in names}


def wishes(model: Model, data: Data, fixed: object, start: object, bounds: object) -> Wishes:
    """Check the three arguments against the model and each other."""
    limits = _limits(model, data)
    unit = units(model.names, data.field_unit, data.current_unit, data.current_unit and "1/A")

    def entries(argument: str, given: object) -> Mapping[str, Any]:
        if given is not None and not isinstance(given, Mapping):
            raise TypeError(
                f"{argument} must be a dict by the parameters' names, such as "
                f"{ {'inductance': (0, 1) if argument == 'bounds' else 0} }; got {given!r}"
            )
        for name in given or {}:
            if name not in model.names:
                raise ValueError(
                    f"{argument} names {name!r}, but this model's parameters are "
                    f"{', '.join(model.names)}"
                )
        return given or {}

    ranges = {}
    for name, ends in entries("bounds", bounds).items():
        if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
            raise TypeError(f"bounds[{name!r}] must be a pair (low, high), got {ends!r}")
        low, high = (
            side if _is_open(end, side) else scalar(f"bounds[{name!r}]", end, unit=unit[name])
            for end, side in zip(ends, (-math.inf, math.inf), strict=True)
        )
        least, most = limits[name]
        if not max(low, least) < min(high, most):
            raise ValueError(
                f"bounds[{name!r}] must be (low, high) with low < high, and overlap {least:g} to "
                f"{most:g}; got ({low:g}, {high:g}). To hold a parameter, use fixed"
            )
        ranges[name] = limits[name] = max(low, least), min(high, most)
    held, first = (
        {
            name: scalar(f"{argument}[{name!r}]", value, *limits[name], unit=unit[name])
            for name, value in entries(argument, given).items()
        }
        for argument, given in (("fixed", fixed), ("start", start))
    )
    if held.get("inductance") == 0:
        held.setdefault("inductance_asymmetry", 0.0)  # it has no effect
    return Wishes(held, first, ranges)


def offset_is_assumed(data: Data, wished: Wishes) -> bool:
    """One polarity cannot tell a current offset from the larger critical current."""
    return len(data.polarities) == 1 and not wished.names("current_offset")


def space(model: Model, data: Data, wished: Wishes, periods: list[float]) -> Space:
    """The region for a pattern with about one of these periods."""
    top, period = greatest_current(data), min(periods)
    cycles = max(data.span / period, 1)
    # Each parameter's default bounds and its scale.
    rows = [(1e-6 * top, 10 * top, top / 2)] * 2
    rows += [(period / 3, 3 * max(periods), period / cycles), (-math.inf, math.inf, period / 2)]
    rows += [(0, _MOST_SCREENING / top, 2 / top), (-1, 1, 2), (-top, top, top / 2)]
    rows += [(*x.bounds, x.scale) for x in model.families for _ in x.names]
    rows += [(-10, 10, 1)] * model.degree
    low, high, scale = np.array(rows).T.copy()
    given = np.array([(wished.start | wished.fixed).get(name, math.nan) for name in model.names])
    low, high = np.fmin(low, given), np.fmax(high, given)
    for i, name in enumerate(model.names):
        if name in wished.bounds:
            low[i], high[i] = wished.bounds[name]
    free = np.array([name not in wished.fixed for name in model.names])
    if offset_is_assumed(data, wished):
        free[CURRENT_OFFSET], given[CURRENT_OFFSET] = False, 0
    if given[INDUCTANCE] > 0:
        scale[INDUCTANCE] = max(scale[INDUCTANCE], given[INDUCTANCE])
    # Far from the data an offset would inherit the error of every period on the way.
    anchor = 0.0 if abs(data.middle) <= data.span / 2 + period else data.middle
    anchor = wished.start.get("field_offset", anchor)
    if "field_offset" in wished.fixed or "field_offset" in wished.bounds:
        anchor = math.nan
    return Space(low, high, free, given, scale, anchor)


def greatest_current(data: Data) -> float:
    """The size of the pattern's maxima, whatever a few outliers say."""
    return float(np.quantile(np.abs(data.current), 0.95)) or float(np.abs(data.current).max())


def _is_open(end: object, side: float) -> bool:
    return end is None or (isinstance(end, float) and end == side)


def _limits(model: Model, data: Data) -> dict[str, tuple[float, float]]:
    """The values that make sense for these data, and that the core accepts."""
    top = greatest_current(data)
    rows = [(1e-9 * top, 20 * top)] * 2
    far = 1e6 * data.span + 2 * abs(data.middle)
    spacing = float(np.median(np.diff(np.unique(data.field))))
    rows += [(min(1e-6 * data.span, 1e-3 * spacing), 1e6 * data.span), (-far, far)]
    rows += [(0, MAX_INDUCTANCE / (40 * top)), (-1, 1), (-20 * top, 20 * top)]
    rows += [x.limits for x in model.families for _ in x.names]
    rows += [(-100, 100)] * model.degree
    return dict(zip(model.names, rows, strict=True))
