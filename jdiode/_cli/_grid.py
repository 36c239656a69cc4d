"""The grid of a run: each option given as a list or range has an axis of its own."""

from __future__ import annotations

import math

import numpy as np

from .._arguments import Floats, Shape
from ._values import MAX_ROWS

_LABELS = {
    "a": "second harmonic $A$",
    "shift": r"phase shift $\tilde\phi$",
    "flux": r"flux $\Phi/\Phi_0$",
    "omega": r"frequency $\Omega$",
    "j_ac": r"drive $j_\mathrm{ac}$",
    "v_ac": r"drive $v_\mathrm{ac}$",
}


class Grid:
    """Named parameters that broadcast to an outer product, the first varying slowest."""

    def __init__(self, parameters: dict[str, Floats]) -> None:
        self.axes = {name: value for name, value in parameters.items() if np.ndim(value)}
        self.shape: Shape = tuple(axis.size for axis in self.axes.values())
        if math.prod(self.shape) > MAX_ROWS:
            sizes = " × ".join(f"{axis.size} {name}" for name, axis in self.axes.items())
            raise ValueError(f"{sizes} are more than the {MAX_ROWS} rows that a table may have")
        self._values = parameters | dict(zip(self.axes, np.ix_(*self.axes.values()), strict=True))

    def __getitem__(self, name: str) -> Floats:
        return self._values[name]

    def columns(self) -> dict[str, Floats]:
        """The swept parameters, to head a table."""
        return {name: self[name] for name in self.axes}

    def swept(self, *, besides: str = "", least: int = 0, most: int = 1) -> list[str]:
        """The parameters with several values; refuses more or fewer than a plot can show."""
        names = [name for name, axis in self.axes.items() if axis.size > 1 and name != besides]
        if not least <= len(names) <= most:
            wanted = f"exactly {most}" if least == most else f"at most {most}"
            raise ValueError(
                f"--plot needs {wanted} swept parameter(s){f' besides {besides}' * bool(besides)}, "
                f"got {', '.join(names) or 'none'}"
            )
        return names


def label(name: str) -> str:
    """A parameter's name on the axis of a plot."""
    return _LABELS.get(name, name)
