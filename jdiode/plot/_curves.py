"""Line plots: a current-phase relation, a waveform, I-V curves and the interference pattern."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator
from numpy.typing import ArrayLike

from .._arguments import Floats, floats, result_shape
from .._cpr import CPR, relation
from .._device import Device
from .._device._results import InSI
from .._quantities import split
from .._results import CriticalCurrents, IVCurve, IVSweep, Steps
from .._waveform import Waveform
from . import _si
from ._common import BIAS, GUIDE, VOLTAGE, along, axes, expect, fraction, line
from ._direction import draw_sweeps

# Labels are this far apart at least, as shares of the curve's extent in bias or in voltage.
_LABEL_SPACING = (0.06, 0.04)
# A step narrower than this share of the bias range cannot be seen, and gets no label.
_VISIBLE = 0.004


def cpr(cpr: CPR | Device, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw one period of a current-phase relation, or of each in a batch.

    Parameters
    ----------
    cpr
        The relation, or a device, whose relation is in amperes.
    ax, **style
        Where to draw, and arguments for ``Axes.plot``.

    Examples
    --------
    >>> import jdiode as jd
    >>> ax = jd.plot.cpr(jd.CPR.minimal(0.5, np.pi / 2))
    """
    si = isinstance(cpr, Device)
    junction = cpr.cpr if isinstance(cpr, Device) else cpr
    expect("cpr", split(junction)[0], CPR, "a CPR or a Device")
    cpr = relation(junction)
    phi = cpr.period * np.linspace(-0.5, 0.5, 1 + max(400, 8 * min(cpr.amplitudes.shape[-1], 500)))
    current = cpr[..., None](phi).reshape(-1, phi.size)
    ax = axes(ax, r"phase $\varphi$", "" if si else r"supercurrent $J$")
    if si:
        current = current / _si.unit_of(ax.yaxis, "supercurrent", "A", current)
    ax.axhline(0, **GUIDE)
    ax.plot(phi, current.T, **style)
    ax.xaxis.set_major_locator(MultipleLocator(cpr.period / 4))
    ax.xaxis.set_major_formatter(FuncFormatter(_in_pi))
    return ax


def waveform(waveform: Waveform, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw one period of a drive's waveform, or of each in a batch, as the solvers use it.

    Parameters
    ----------
    waveform
        It is drawn without its `removed_mean`.
    ax, **style
        Where to draw, and arguments for ``Axes.plot``.

    Examples
    --------
    >>> import jdiode as jd
    >>> ax = jd.plot.waveform(jd.Waveform.pulses([0.05, 0.2]))
    """
    expect("waveform", waveform, Waveform, "a Waveform")
    theta = np.linspace(-math.pi, math.pi, 1 + max(400, 8 * waveform.amplitudes.shape[-1]))
    values = waveform[..., None](theta).reshape(-1, theta.size)
    ax = axes(ax, r"phase of the drive $\theta$", r"waveform $w$")
    ax.axhline(0, **GUIDE)
    ax.plot(theta, values.T, **style)
    ax.xaxis.set_major_locator(MultipleLocator(math.pi / 2))
    ax.xaxis.set_major_formatter(FuncFormatter(_in_pi))
    return ax


def _in_pi(angle: float, _: object) -> str:
    text = f"{angle / math.pi:.3g}"
    return {"0": "0", "1": "π", "-1": "-π"}.get(text, f"{text}π").replace("-", "−")


def iv_curve(
    curve: IVCurve | tuple[ArrayLike, ArrayLike],
    *,
    steps: Steps | bool = True,
    si: bool = False,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw mean voltage against bias, and label the steps with their orders.

    Parameters
    ----------
    curve
        What `jdiode.iv_curve` returns, or a pair ``(j_dc, voltage)``. A batch gives several lines.
        The result of `iv_sweep` gets arrows, and dashes where its bias comes back down.
    steps
        True labels the steps that a single solved curve is locked to, and False none. The result
        of `find_steps` or `detect_steps` is marked on the curve and labelled. Where labels would
        collide, the wider step has one.
    si
        Whether a pair is in amperes and volts. A device's results are known to be.
    ax, **style
        Where to draw, and arguments for ``Axes.plot``.

    Examples
    --------
    >>> import jdiode as jd
    >>> curve = jd.iv_curve(jd.CPR.minimal(1, np.pi / 2), np.linspace(-4, 4, 201), j_ac=1.5)
    >>> ax = jd.plot.iv_curve(curve)
    """
    si = si or isinstance(curve, InSI) or isinstance(steps, InSI)
    bias, voltage = _rows(curve, si)
    if not isinstance(steps, bool):
        expect("steps", steps, Steps, "True, False or the result of find_steps or detect_steps")
        if len(bias) != 1:
            raise ValueError(f"steps can be marked on one curve only, got {len(bias)} curves")
    per_bias = 1.0
    if si:
        ax = axes(ax)
        per_bias = _si.unit_of(ax.xaxis, _si.BIAS, "A", bias)
        bias, voltage = bias / per_bias, voltage / _si.unit_of(ax.yaxis, _si.VOLTAGE, "V", voltage)
    ax = axes(ax, BIAS, VOLTAGE)
    ax.axhline(0, **GUIDE)
    ax.axvline(0, **GUIDE)
    if isinstance(curve, IVSweep):
        lines = draw_sweeps(ax, bias, voltage, style)
    else:
        lines = ax.plot(bias.T, voltage.T, **style)
    marks = np.empty((0, 5))
    if isinstance(steps, Steps):
        marks = _given_steps(steps, per_bias, bias[0], voltage[0])
        ax.hlines(marks[:, 4], marks[:, 2], marks[:, 3], color="C3", linewidth=2.5, zorder=3)
    elif steps and isinstance(curve, IVCurve) and len(bias) == 1 and np.any(curve.p):
        marks = _locked_steps(curve, bias[0], voltage[0])
    if len(marks):
        extent = [float(np.nanmax(values) - np.nanmin(values)) for values in (bias, voltage)]
        _label(ax, marks, extent, lines[0].get_color())
    return ax


def _rows(curve: object, si: bool) -> tuple[Floats, Floats]:
    """Bias and voltage with one curve a row."""
    pair = (curve.j_dc, curve.voltage) if isinstance(curve, IVCurve) else curve
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(
            "curve must be the result of iv_curve or a pair (j_dc, voltage), "
            f"got a {type(curve).__name__}"
        )
    bias = np.atleast_1d(floats("j_dc", pair[0], "A" if si else "", allow_nan=True))
    voltage = floats("voltage", pair[1], "V" if si else "", allow_nan=True)
    shape = result_shape({"j_dc": bias, "voltage": voltage}, 48)
    bias, voltage = np.broadcast_to(bias, shape), np.broadcast_to(voltage, shape)
    if not bias.size:
        return np.empty((1, 0)), np.empty((1, 0))
    axis = max((i for i in range(bias.ndim) if np.diff(bias, axis=i).any()), default=-1)
    bias, voltage = (np.moveaxis(a, axis, -1).reshape(-1, shape[axis]) for a in (bias, voltage))
    return bias, voltage


def _locked_steps(curve: IVCurve, bias: Floats, voltage: Floats) -> Floats:
    """Rows of p, q, lower edge, upper edge and voltage."""
    p, q = np.ravel(curve.p), np.ravel(curve.q)
    marks = []
    for order in np.unique(np.stack([p, q])[:, q > 0], axis=1).T:
        on = (p == order[0]) & (q == order[1])
        marks.append([*order, bias[on].min(), bias[on].max(), voltage[on][0]])
    return np.reshape(marks, (-1, 5))


def _given_steps(steps: Steps, unit: float, bias: Floats, voltage: Floats) -> Floats:
    """The same rows, cut to the curve's range, for the steps that hold a sample of it."""
    marks = []
    fields = map(np.ravel, (steps.p, steps.q, steps.lower / unit, steps.upper / unit))
    for p, q, lower, upper in zip(*fields, strict=True):
        on = (bias >= lower) & (bias <= upper) & ~np.isnan(voltage)
        if on.any():
            edges = np.clip([lower, upper], np.nanmin(bias), np.nanmax(bias))
            marks.append([p, q, *edges, np.median(voltage[on])])
    return np.reshape(marks, (-1, 5))


def _label(ax: Axes, marks: Floats, extent: list[float], colour: Any) -> None:
    room = np.multiply(extent, _LABEL_SPACING)
    taken: list[Floats] = []
    for p, q, lower, upper, level in sorted(marks.tolist(), key=lambda mark: mark[2] - mark[3]):
        # A rising curve leaves the space before each step's lower edge free.
        place = np.array([lower, level])
        crowded = any(np.all(np.abs(place - other) < room) for other in taken)
        if crowded or upper - lower <= _VISIBLE * extent[0]:
            continue
        taken.append(place)
        ax.annotate(
            fraction(int(p), int(q)),
            (lower, level),
            xytext=(-2, 1),
            textcoords="offset points",
            ha="right",
            va="bottom",
            color=colour,
            fontsize="medium" if q == 1 else "small",
        )


def interference(
    flux: ArrayLike, currents: CriticalCurrents, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the critical currents of both directions against flux, or any other parameter.

    Parameters
    ----------
    flux
        The values that were swept.
    currents
        What `critical_currents` returns for them. Further axes give further pairs of lines.
    ax, **style
        Where to draw, and arguments for ``Axes.plot``.

    Examples
    --------
    >>> import jdiode as jd
    >>> flux = np.linspace(-1, 1, 201)
    >>> squid = jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5]))
    >>> ax = jd.plot.interference(flux, jd.critical_currents(squid.cpr(flux)))
    """
    expect("currents", currents, CriticalCurrents, "the result of critical_currents")
    x = line("flux", flux)
    axis = along("flux", floats("flux", flux), np.atleast_1d(currents.plus).shape)
    si, both = isinstance(currents, InSI), np.array([currents.plus, currents.minus])
    ax = axes(ax, r"flux $\Phi/\Phi_0$", "" if si else "critical current")
    if si:
        both = both / _si.unit_of(ax.yaxis, "critical current", "A", both)
    for values, sign, dashes in zip(both, "+-", ("-", "--"), strict=True):
        label = f"${'I' if si else 'j'}_c^{sign}$"
        columns = np.moveaxis(np.atleast_1d(values), axis, 0).reshape(x.size, -1)
        lines = ax.plot(x, columns, **(style if "ls" in style else {"linestyle": dashes} | style))
        lines[0].set_label(f"{style.get('label', '')} {label}".strip())
    ax.axhline(0, **GUIDE)
    ax.legend()
    return ax
