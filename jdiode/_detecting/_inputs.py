"""The detectors' arguments, and their one warning about the curves that are in doubt."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, floats
from .._reading._curves import Curves
from .._results import CalibrationWarning, warn
from ._lockin import integrals
from ._traces import Trace, is_integral, traces

_NAMED = 3  # a warning names so many curves, and counts the others


class Measurement(NamedTuple):
    """Curves as the detectors take them, with one in each row."""

    bias: Floats
    voltage: Floats
    shape: tuple[int, ...]  # of a result with a value for each curve
    polarities: Floats  # -1 for a curve that falls, as it does with its leads swapped, or else 1
    curves: Curves | None = None  # all that the file says, if they are from one

    def sweeps(
        self, index: int, unit: float = 1, step: float = math.inf
    ) -> tuple[list[Trace], bool]:
        """A curve's traces in this unit, and whether they are integrals; `step` is in it too."""
        scale = self.polarities[index] / unit
        if self.curves and self.curves.differential is not None:
            recorded = scale * self.curves.differential[index]
            return integrals(self.bias[index], recorded, levelled=step == math.inf), True
        found = traces(self.bias[index], scale * self.voltage[index], step)
        return found, is_integral(found)

    def name(self, index: int) -> str:
        """A curve as its user knows it: by the value of its parameter, if it has one."""
        if self.curves is None or self.curves.parameter_name == "curve":
            return f"curve {index}"
        name, unit = self.curves.parameter_name, self.curves.parameter_unit
        return f"{name} = {self.curves.parameter[index]:.6g} {unit}".strip()

    def warn(self, doubts: Iterable[tuple[int, str, str]]) -> None:
        """Say each kind of doubt once. An item is a curve's index, the kind, and the words."""
        kinds: dict[str, list[tuple[int, str]]] = {}
        for index, kind, text in doubts:
            kinds.setdefault(kind, []).append((index, text))
        said = []
        for cases in kinds.values():
            names = ", ".join(self.name(index) for index, _ in cases[:_NAMED])
            more = f" and {len(cases) - _NAMED} more" * (len(cases) > _NAMED)
            where = "in every curve" if len(cases) == len(self.bias) else f"at {names}{more}"
            said.append(f"{where}, " * (len(self.bias) > 1) + cases[0][1])
        if said:
            warn("; and ".join(said), CalibrationWarning)


def measurement(name: str, bias: ArrayLike | Curves, voltage: ArrayLike | None) -> Measurement:
    """The first two arguments of a detector, of which the first is called `name`."""
    if isinstance(bias, Curves):
        if voltage is not None:
            raise TypeError("Curves hold their own voltage; give the other arguments by keyword")
        return measurement(name, bias.current, bias.voltage)._replace(curves=bias)
    if voltage is None:
        raise TypeError(f"give both {name} and voltage, or the Curves that read_curves returns")
    x, y = floats(name, bias, allow_nan=True), floats("voltage", voltage, allow_nan=True)
    if y.ndim not in (1, 2) or x.shape not in {y.shape, y.shape[-1:], (1, y.shape[-1])[-y.ndim :]}:
        raise ValueError(
            f"{name} and voltage must be one curve, one-dimensional and of equal length, or a map "
            f"with one curve in each row of voltage; got shapes {x.shape} and {y.shape}"
        )
    shape, x, y = y.shape[:-1], np.atleast_2d(np.broadcast_to(x, y.shape)), np.atleast_2d(y)
    # A curve that is level but for noise has the polarity of the others.
    rises = np.array([*map(_correlation, x, y)])
    return Measurement(x, y, shape, np.copysign(1, np.where(abs(rises) > 0.6, rises, rises.sum())))


def _correlation(bias: Floats, voltage: Floats) -> float:
    seen = ~np.isnan(bias + voltage)
    x, y = (a[seen] - a[seen].sum() / max(seen.sum(), 1) for a in (bias, voltage))
    return float(x @ y) / (math.sqrt(x @ x) * math.sqrt(y @ y) or 1)


def for_each_curve(name: str, value: ArrayLike | None, count: int, unit: str = "") -> Floats:
    """A keyword's value, which may be one number for all of `count` curves; NaN for None."""
    values = np.array(np.nan) if value is None else floats(name, value, unit)
    if values.shape not in {(), (count,)}:
        one = "a single number" if name == "omega" else "one number"
        raise ValueError(
            f"{name} must be {one}, or one for each of {count} curves; got shape {values.shape}"
        )
    return np.broadcast_to(values, count)
