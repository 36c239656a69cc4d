"""What is known of the parameters before a fit: their records, and the caller's wishes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats, scalar


class Parameter(NamedTuple):
    """One parameter of a model. A function here takes the values of all of them."""

    name: str
    bounds: tuple[float, float]  # unless the caller gives others
    limits: tuple[float, float]  # the widest that make sense
    scale: float  # a step that changes the prediction thoroughly
    vague: float | Callable[[Floats], float]  # the error beyond which it is undetermined
    unit: str = ""  # to which a caller's quantities are converted
    held: float | None = None  # its value, unless the caller names it
    cycle: Callable[[Floats], float] | None = None  # a change that does nothing, as 2π to a phase
    anchor: float = 0.0  # if it has a cycle, the value near which it is quoted
    wide: bool = False  # whether it may far exceed its scale, so that steps must grow with it
    share_of: int | None = None  # the place of a parameter that it acts only as a factor of


class Wishes(NamedTuple):
    """The arguments `fixed`, `start` and `bounds`, checked, in the data's units."""

    fixed: dict[str, float]
    start: dict[str, float]
    bounds: dict[str, tuple[float, float]]

    def names(self, name: str) -> bool:
        """Whether the caller has said anything of this parameter."""
        return any(name in given for given in self)


class Space:
    """The region to search, with an element for each parameter."""

    def __init__(self, parameters: list[Parameter], wished: Wishes) -> None:
        held = {x.name: x.held for x in parameters if not (x.held is None or wished.names(x.name))}
        held |= wished.fixed
        self.free = np.array([x.name not in held for x in parameters])
        rows = []
        for x in parameters:
            given = (wished.start | held).get(x.name, math.nan)
            ends = np.fmin(x.bounds[0], given), np.fmax(x.bounds[1], given)
            wraps = x.cycle and x.name not in held | wished.bounds
            anchor = wished.start.get(x.name, x.anchor) if wraps else math.nan
            scale = np.fmax(x.scale, given) if x.wide else x.scale
            rows.append((*wished.bounds.get(x.name, ends), scale, given, anchor))
        # `given` is the fixed or starting value, and `anchor` is NaN where no cycle may be added.
        self.low, self.high, self.scale, self.given, self.anchor = np.array(rows).T.copy()
        self._cycles = {i: x.cycle for i, x in enumerate(parameters) if x.cycle}

    def inside(self, values: Floats) -> Floats:
        """The nearest values that are allowed."""
        return np.where(self.free, np.clip(values, self.low, self.high), self.given)

    def wrapped(self, values: Floats, near: Floats) -> Floats:
        """`values`, moved by whole cycles to lie near some others."""
        moved = values.copy()
        for i, cycle in self._cycles.items():
            if not math.isnan(self.anchor[i]):
                moved[i] += cycle(values) * round((near[i] - values[i]) / cycle(values))
        return moved


def wishes(parameters: list[Parameter], fixed: object, start: object, bounds: object) -> Wishes:
    """Check the three arguments against the model and each other."""
    limits, unit = {x.name: x.limits for x in parameters}, {x.name: x.unit for x in parameters}

    def entries(argument: str, given: object) -> Mapping[str, Any]:
        if given is not None and not isinstance(given, Mapping):
            example = "(low, high)" if argument == "bounds" else "value"
            raise TypeError(
                f"{argument} must be a dict by the parameters' names, such as "
                f"{{{parameters[0].name!r}: {example}}}; got {given!r}"
            )
        for name in given or {}:
            if name not in limits:
                raise ValueError(
                    f"{argument} names {name!r}, but this model's parameters are "
                    f"{', '.join(limits)}"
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
    for x in parameters:
        if x.share_of is not None and held.get(parameters[x.share_of].name) == 0:
            held.setdefault(x.name, 0.0)  # a share of nothing has no effect
    return Wishes(held, first, ranges)


def _is_open(end: object, side: float) -> bool:
    return end is None or (isinstance(end, float) and end == side)
