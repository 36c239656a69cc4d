"""The grid of a run: each option given as a list or range has an axis of its own."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import Floats, Shape
from ._values import MAX_ROWS

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_LABELS = {
    "a": "second harmonic $A$",
    "shift": r"phase shift $\tilde\phi$",
    "flux": r"flux $\Phi/\Phi_0$",
    "inductance": r"inductance $LI_0/\Phi_0$",
    "inductance_asymmetry": "inductance asymmetry",
    "conductance_asymmetry": "conductance asymmetry",
    "omega": r"frequency $\Omega$",
    "j_ac": r"drive $j_\mathrm{ac}$",
    "v_ac": r"drive $v_\mathrm{ac}$",
    "tone_ratio": "ratio of the tones",
    "tone_phase": "phase between the tones",
    "pulse_width": "pulse width (periods)",
    "beta_c": r"$\beta_c$",
    "power_dBm": "power (dBm)",
}
# Of the SI parameters: their names, and the units that take a prefix.
_QUANTITIES = {
    "i_ac_A": (r"drive current $I_\mathrm{ac}$", "A"),
    "v_ac_V": (r"drive voltage $V_\mathrm{ac}$", "V"),
    "frequency_Hz": ("frequency", "Hz"),
    "resistance_ohm": ("resistance", "Ω"),
    "capacitance_F": ("capacitance", "F"),
    "inductance_H": ("inductance", "H"),
    "temperature_K": ("temperature", "K"),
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

    def get(self, name: str) -> Floats:
        """A parameter, or 0 if the command has none of this name."""
        return self._values.get(name, np.array(0.0))

    def at(self, index: tuple[int, ...]) -> Grid:
        """The parameters at one point."""
        return Grid({n: np.broadcast_to(x, self.shape)[index] for n, x in self._values.items()})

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


def along(axis: Axis, name: str, values: Floats, *, is_drive: bool = False) -> Floats:
    """Label `axis` with a parameter, and return its values in the unit of that label.

    With `is_drive` the plot takes the axis for the drive's, and converts amperes or volts itself.
    """
    from ..plot._si import prefixed

    text, size = _LABELS.get(name, name), 1.0
    if name in _QUANTITIES:
        text, size = prefixed(*_QUANTITIES[name], values)
    axis.set_label_text(text)
    return values if is_drive and name in {"i_ac_A", "v_ac_V"} else values / size


def setting(name: str, value: float) -> str:
    """A parameter's value in a legend."""
    from matplotlib.ticker import EngFormatter

    if name in _QUANTITIES:
        return str(EngFormatter(_QUANTITIES[name][1])(float(f"{value:.4g}")))
    return f"{value:.4g} dBm" if name == "power_dBm" else f"{name} = {value:.4g}"
