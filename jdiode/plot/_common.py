"""What the pictures share: their axes, labels and checks."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from .._arguments import Floats, Shape, floats

BIAS = r"bias $j_\mathrm{dc}$"
VOLTAGE = r"mean voltage $\bar v$"
DRIVE = r"drive $j_\mathrm{ac}$"
# For lines that only guide the eye.
GUIDE: dict[str, Any] = {"color": "0.75", "linewidth": 0.8, "zorder": 0}


def axes(ax: Axes | None, xlabel: str = "", ylabel: str = "") -> Axes:
    """`ax` or new Axes, with these labels where it has none."""
    if ax is None:
        # pyplot picks a backend, which a caller with a figure of their own does not need.
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes or None, got a {type(ax).__name__}")
    ax.set_xlabel(ax.get_xlabel() or xlabel)
    ax.set_ylabel(ax.get_ylabel() or ylabel)
    return ax


def expect(name: str, value: object, kind: type, source: str) -> None:
    """Refuse a `value` that is not the result of `source`."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {source}, got a {type(value).__name__}")


def line(name: str, value: object) -> Floats:
    """`value` as a one-dimensional array; a row or column of a grid will do."""
    array = floats(name, value)
    if array.size != max(array.shape, default=1):
        raise ValueError(f"{name} must vary along one axis only, got shape {array.shape}")
    return array.ravel()


def along(name: str, values: Floats, shape: Shape) -> int:
    """The axis of `shape` that `values` runs along: its own, or else the last that fits."""
    own = [axis - values.ndim for axis, size in enumerate(values.shape) if size > 1]
    axes_to_try = own if values.ndim > 1 and own else range(-1, -len(shape) - 1, -1)
    for axis in axes_to_try:
        if -axis <= len(shape) and shape[axis] == values.size:
            return axis
    raise ValueError(f"{name} of shape {values.shape} matches no axis of the result's {shape}")


def fraction(p: int, q: int) -> str:
    """A step's order as text."""
    return (f"{p}" if q == 1 else f"{p}/{q}").replace("-", "−")
