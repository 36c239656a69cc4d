"""Pictures of a driven junction: spikes, Arnold tongues and Shapiro maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._arguments import Floats, Reals, floats, positive, scalar
from .._device._results import DeviceSpikes, InSI
from .._measured._results import MeasuredSteps
from .._results import IVCurve, IVSweep, Steps
from . import _si
from ._common import BIAS, DRIVE, GUIDE, VOLTAGE, along, axes, expect, fraction, line

# dV/dI is infinite at each edge; above this percentile all has the brightest colour.
_BRIGHTEST = 98
# A tongue that is nowhere wider than this share of the picture gets no label.
_VISIBLE = 0.015


def spikes(spikes: Steps, omega: float = 1, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw Shapiro spikes as vertical segments on the ohmic line.

    Parameters
    ----------
    spikes
        What `shapiro_spikes` returns for an array of orders.
    omega
        The frequency that it was given. A device's spikes know theirs.
    ax, **style
        Where to draw, and arguments for ``Axes.vlines``.

    Examples
    --------
    >>> import jdiode as jd
    >>> found = jd.shapiro_spikes(jd.CPR.minimal(0.5, np.pi / 2), np.arange(-6, 7) / 2, v_ac=1)
    >>> ax = jd.plot.spikes(found)
    """
    expect("spikes", spikes, Steps, "the result of shapiro_spikes")
    edges = np.reshape([spikes.lower, spikes.upper], (2, -1))
    if isinstance(spikes, DeviceSpikes):
        ax = axes(ax)
        per_volt = _si.unit_of(ax.xaxis, r"voltage $V_\mathrm{dc}$", "V", spikes.voltage)
        per_ampere = _si.unit_of(ax.yaxis, r"mean current $\bar I$", "A", edges)
        voltage, edges = np.ravel(spikes.voltage) / per_volt, edges / per_ampere
        ohmic = np.ravel(spikes.ohmic) / per_ampere
        slopes = np.unique((ohmic[voltage != 0] / voltage[voltage != 0]).astype(np.float32))
        margin = 0.08 * np.abs(voltage).max(initial=0)
    elif isinstance(spikes, InSI):
        raise TypeError("spikes must be the result of shapiro_spikes, got a device's steps")
    else:
        omega = scalar("omega", omega)
        voltage = _voltages(spikes, omega)
        ax = axes(ax, r"voltage $v_\mathrm{dc}$", r"mean current $\bar j$")
        slopes, margin = np.ones(1), omega / 2
    lower, upper = edges
    ends = [voltage.min(initial=0) - margin, voltage.max(initial=0) + margin]
    ax.axhline(0, **GUIDE)
    for slope in slopes.tolist():
        ax.plot(ends, np.multiply(slope, ends), color="0.3", linewidth=1)
    coloured = {"color", "colors"} & style.keys()
    ax.vlines(voltage, lower, upper, **(style if coloured else {"color": "C3"} | style))
    return ax


def _voltages(spikes: Steps, omega: float) -> Floats:
    positive("omega", np.array(omega))
    voltage = omega * np.ravel(spikes.p / spikes.q)
    nearest = np.clip(voltage, np.ravel(spikes.lower), np.ravel(spikes.upper))
    # The supercurrent has zero mean, so every spike touches the ohmic line.
    if np.any(np.abs(nearest - voltage) > 1e-6 * np.abs(voltage)):
        raise ValueError(f"these spikes were not computed for omega = {omega:g}; pass their omega")
    return voltage


def tongues(j_ac: ArrayLike, steps: Steps, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Shade the bias range of each step against the drive, or any other parameter.

    Parameters
    ----------
    j_ac
        The values that were swept. For a device they are taken for the drive, in amperes or for
        spikes in volts, unless `ax` has a y label that names another unit or none.
    steps
        What `step_edges` returns for them, with the orders along another axis; or what
        `detect_steps` returns for a map with a curve for each. That is drawn in the data's units.
    ax, **style
        Where to draw, and arguments for ``Axes.fill_betweenx``. Each denominator has a colour.

    Examples
    --------
    >>> import jdiode as jd
    >>> j_ac = np.linspace(0, 3, 16)
    >>> edges = jd.step_edges(jd.CPR.minimal(1, np.pi / 2), [[0], [0.5], [1]], j_ac)
    >>> ax = jd.plot.tongues(j_ac, edges)
    """
    expect("steps", steps, Steps, "the result of step_edges")
    unit = "V" if isinstance(steps, DeviceSpikes) else "A" if isinstance(steps, InSI) else ""
    j_ac = floats("j_ac", j_ac, unit)
    y = line("j_ac", j_ac)
    if isinstance(steps, MeasuredSteps):
        return _measured_tongues(y, steps, ax, style)
    fields = np.atleast_1d(steps.p, steps.q, steps.lower, steps.upper)
    shape = fields[0].shape
    # Of two axes of one length, that of the orders is not the sweep.
    constant = [
        size if not any(np.diff(field, axis=i).any() for field in fields[:2]) else -1
        for i, size in enumerate(shape)
    ]
    if y.size not in constant:
        raise ValueError(f"steps of shape {shape} has no axis of {y.size} values at one order")
    axis = along("j_ac", j_ac, tuple(constant))
    p, q, lower, upper = (np.moveaxis(field, axis, -1).reshape(-1, y.size) for field in fields)
    if isinstance(steps, InSI):
        ax = axes(ax)
        names = _si.BIAS, _si.DRIVE, "A"
        if isinstance(steps, DeviceSpikes):
            names = r"mean current $\bar I$", r"drive voltage $V_\mathrm{ac}$", "V"
        per_bias = _si.unit_of(ax.xaxis, names[0], "A", np.array([lower, upper]))
        lower, upper = np.array([lower, upper]) / per_bias
        y = y / _si.unit_of(ax.yaxis, *names[1:], y)
    return _shade(axes(ax, BIAS, DRIVE), y, p[:, 0], q[:, 0], lower, upper, style)


def _measured_tongues(
    y: Floats, steps: MeasuredSteps, ax: Axes | None, style: dict[str, Any]
) -> Axes:
    """Each curve's steps fill a strip that reaches halfway to the next curves."""
    if steps.curve is None or y.size != steps.offset.size:
        curves = "one curve" if steps.curve is None else f"{steps.offset.size} curves"
        raise ValueError(
            f"steps must be of a map with a curve for each of {y.size} values, not {curves}"
        )
    orders, which = np.unique(np.c_[steps.p, steps.q], axis=0, return_inverse=True)
    values, row = np.unique(y, return_inverse=True)
    lower, upper = np.full((2, len(orders), values.size), np.nan)
    np.fmin.at(lower, (which.ravel(), row[steps.curve]), steps.lower)
    np.fmax.at(upper, (which.ravel(), row[steps.curve]), steps.upper)
    half = np.diff(values) / 2 if values.size > 1 else np.array([0.5])
    strips = np.c_[
        values - np.r_[half[0], half][: values.size],
        values,
        values + np.r_[half, half[-1]][: values.size],
    ]
    lower, upper = lower.repeat(3, axis=1), upper.repeat(3, axis=1)
    style = style if "lw" in style else {"linewidth": 0} | style
    ax = axes(ax, "bias", "parameter")
    return _shade(ax, strips.ravel(), orders[:, 0], orders[:, 1], lower, upper, style)


def _shade(
    ax: Axes,
    y: Floats,
    p: Reals,
    q: Reals,
    lower: Reals,
    upper: Reals,
    style: dict[str, Any],
) -> Axes:
    """Fill and label a tongue for each order. Its edges are NaN where it is absent."""
    for numerator, denominator, left, right in zip(p, q, lower, upper, strict=True):
        look: dict[str, Any] = {} if "facecolor" in style else {"color": f"C{denominator - 1}"}
        ax.fill_betweenx(y, left, right, **{"alpha": 0.55, **look, **style})
        width = np.nan_to_num(right - left)
        if width.max() > _VISIBLE * (np.nanmax(upper) - np.nanmin(lower)):
            # The widest place away from the frame.
            i = int(np.argmax(width * np.minimum(1, 8 * np.hanning(y.size + 2)[1:-1]) ** 4))
            text = fraction(numerator, denominator)
            ax.text(left[i] + width[i] / 2, y[i], text, ha="center", va="center", clip_on=True)
    ax.margins(y=0)
    return ax


def shapiro_map(
    j_dc: ArrayLike,
    j_ac: ArrayLike,
    voltage: ArrayLike | IVCurve,
    *,
    si: bool = False,
    derivative: bool = False,
    colorbar: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Colour the plane of bias and drive by the mean voltage, or by dV/dI.

    Parameters
    ----------
    j_dc, j_ac
        The values along each axis, rising or falling, as given to the solver. Any other swept
        parameter can stand for `j_ac`.
    voltage
        The mean voltage on their grid, or the result of `iv_curve` or `iv_sweep`. With flat `j_dc`
        and `j_ac`, a square one has a row for each `j_ac`.
    si
        Whether plain arrays are in amperes and volts; a device's result is known to be. To draw
        another parameter than the drive current, give `ax` its y label first.
    derivative
        Whether to show dV/dI, in which steps are dark and their edges bright.
    colorbar
        Whether to add a colour bar.
    ax, **style
        Where to draw, and arguments for ``Axes.pcolormesh``.

    Examples
    --------
    >>> import jdiode as jd
    >>> j_dc, j_ac = np.linspace(-4, 4, 41), np.linspace(0, 4, 11)[:, None]
    >>> voltage = jd.mean_voltage(jd.CPR.minimal(1, np.pi / 2), j_dc, j_ac)
    >>> ax = jd.plot.shapiro_map(j_dc, j_ac, voltage, derivative=True)
    """
    si = si or isinstance(voltage, InSI)
    j_dc, j_ac = floats("j_dc", j_dc, "A" if si else ""), floats("j_ac", j_ac, "A" if si else "")
    x, y = line("j_dc", j_dc), line("j_ac", j_ac)
    swept = isinstance(voltage, IVSweep)
    voltage = voltage.voltage if isinstance(voltage, IVCurve) else voltage
    values = floats("voltage", voltage, "V" if si else "", allow_nan=True)
    if values.shape not in {(y.size, x.size), (x.size, y.size)}:
        raise ValueError(f"voltage must have the shape {(y.size, x.size)}, got {values.shape}")
    if along("j_dc", j_dc, values.shape) == -2:
        values = values.T
    for name, axis in ("j_dc", x), ("j_ac", y):
        if axis.size < 2 or not (np.all(np.diff(axis) > 0) or np.all(np.diff(axis) < 0)):
            raise ValueError(f"{name} must be two or more values that rise or fall steadily")
    if derivative:
        values = np.gradient(values, x, axis=1)
    label = r"$d\bar v/dj_\mathrm{dc}$" if derivative else VOLTAGE
    if si:
        ax = axes(ax)
        x = x / _si.unit_of(ax.xaxis, _si.BIAS, "A", x)
        y = y / _si.unit_of(ax.yaxis, _si.DRIVE, "A", y)
        shown = (r"$d\bar V/dI$", "Ω") if derivative else (_si.VOLTAGE, "V")
        label, unit = _si.prefixed(*shown, values)
        values = values / unit
    finite = values[np.isfinite(values)]
    top = float(
        np.percentile(np.abs(finite), _BRIGHTEST if derivative else 100) if finite.size else 0
    )
    top = top or 1.0
    defaults: dict[str, Any] = {"cmap": "magma" if derivative else "RdBu_r", "rasterized": True}
    if "norm" not in style:
        defaults |= {"vmin": 0 if derivative else -top, "vmax": top}
    ax = axes(ax, BIAS, DRIVE)
    mesh = ax.pcolormesh(x, y, values, **(defaults | style))
    if swept:
        ax.set_title("rising bias →" if x[0] < x[-1] else "← falling bias", loc="right")
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label=label, extend="max" if derivative else "neither")
    return ax
