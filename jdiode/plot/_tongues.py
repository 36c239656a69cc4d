"""Arnold tongues: the range of bias of each step, against the drive."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from numpy.lib.stride_tricks import sliding_window_view

from .._arguments import Floats, Reals
from .._detecting._results import MeasuredSteps
from .._device._results import DeviceSpikes, InSI
from .._results import Steps
from . import _mesh, _si
from ._common import BIAS, along, axes, expect, fraction, powers_of_ten
from ._parameters import Parameter, Swept, parameter

# The steps of one denominator take its colours in turn, so no two neighbours are alike. Whole
# steps have cool colours and half steps warm ones. The last row serves all higher denominators.
_COLOURS = (
    ("#2f7fc1", "#55b98a", "#8d7cc9"),
    ("#f08a24", "#e8c400"),
    ("#d62728", "#e377c2"),
    ("#8c564b", "#6b7a12"),
    ("#333333", "#00a0b0", "#999999"),
)
# The sizes to try for a label, as shares of the usual one, and the gap around it in points.
_SIZES, _GAP = (1, 0.85, 0.7), 1.0


def tongues(
    j_ac: Swept,
    steps: Steps,
    *,
    si: bool = False,
    current_up: bool = False,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Shade the bias range of each step against the drive, or any other parameter.

    Neighbouring steps differ in colour. Each is labelled with its order where the label fits
    inside it, so a larger figure or a narrower range labels more of them.

    Parameters
    ----------
    j_ac
        The values that were swept. Name another parameter than the drive as in ``{"flux": flux}``.
        For a device, values without a name are in amperes, or for spikes in volts, unless `ax` has
        a label for them that names another unit or none.
    steps
        What `step_edges` or `shapiro_spikes` returns for them, with the orders along another axis;
        or what `detect_steps` returns for a map with a curve for each.
    si
        Whether detected steps are in amperes. Otherwise they are drawn in the data's units.
    current_up
        Whether the bias is on the y axis, and the swept parameter on the x axis.
    ax
        Where to draw; by default on a new figure.
    **style
        Arguments for ``Axes.fill_betweenx``.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Examples
    --------
    >>> import numpy as np, jdiode as jd
    >>> j_ac = np.linspace(0, 3, 31)
    >>> edges = jd.step_edges(jd.CPR.minimal(1, np.pi / 2), [[0], [0.5], [1]], j_ac)
    >>> ax = jd.plot.tongues(j_ac, edges)
    """
    expect("steps", steps, Steps, "the result of step_edges")
    measured, si = isinstance(steps, MeasuredSteps), si or isinstance(steps, InSI)
    if isinstance(steps, DeviceSpikes):
        default, name = "v_ac_V", r"mean current $\bar I$"
    elif measured:
        default, name = "parameter", _si.BIAS if si else "bias"
    else:
        default, name = ("i_ac_A", _si.BIAS) if si else ("j_ac", BIAS)
    swept = parameter("j_ac", j_ac, default)
    swept, p, q, edges = (
        _detected(swept.flat(), steps)
        if isinstance(steps, MeasuredSteps)
        else _solved(swept, steps)
    )
    ax = axes(ax)
    bias_axis, drive_axis = (ax.yaxis, ax.xaxis) if current_up else (ax.xaxis, ax.yaxis)
    drive = swept.on(drive_axis)
    if si:
        edges = edges / _si.unit_of(bias_axis, name, "A", edges)
    else:
        bias_axis.set_label_text(bias_axis.label.get_text() or name)
    if measured:
        # Each curve's steps fill a strip that reaches halfway to the next curves.
        bounds = _mesh.bounds(drive_axis, drive)
        drive, edges = np.c_[bounds[:-1], drive, bounds[1:]].ravel(), edges.repeat(3, axis=-1)
        style = style if "lw" in style else {"linewidth": 0} | style
        powers_of_ten(bias_axis)

    rising = np.argsort(p / q)
    colours = dict(zip(rising, _colours(p[rising], q[rising]), strict=True))
    fill = ax.fill_between if current_up else ax.fill_betweenx
    # Spikes of different orders can share a range of current. A label then shows whose it is.
    overlapping = not measured and np.any(
        edges[1, rising[:-1]]
        > edges[:, rising[1:]].mean(axis=0) + 1e-3 * np.abs(edges).max(initial=0)
    )
    texts = []
    for i, (lower, upper) in enumerate(zip(*edges, strict=True)):
        look: dict[str, Any] = {} if {"facecolor", "fc"} & style.keys() else {"color": colours[i]}
        fill(drive, lower, upper, **{"alpha": 0.6, **look, **style})
        texts.append(ax.text(0, 0, fraction(p[i], q[i]), ha="center", va="center", clip_on=True))
        if overlapping and look and "color" not in style:
            tint = 0.4 + 0.6 * np.array(to_rgb(colours[i]))
            texts[i].set_bbox({"facecolor": tint, "edgecolor": "white", "linewidth": 0.6, "pad": 1})
    (ax.set_xmargin if current_up else ax.set_ymargin)(0)
    ax.add_artist(_Labels(ax, texts, drive, edges, current_up))
    return ax


def _colours(p: Reals, q: Reals) -> Iterator[str]:
    """For rising orders. A step keeps its colour between pictures, unless a neighbour has it."""
    last: dict[tuple[str, ...], int] = {}
    for numerator, denominator in zip(p.tolist(), q.tolist(), strict=True):
        palette = _COLOURS[min(denominator, len(_COLOURS)) - 1]
        turn = (
            numerator * len(palette) // denominator if denominator > 2 else numerator // denominator
        )
        turn += turn % len(palette) == last.get(palette)
        last[palette] = turn % len(palette)
        yield palette[last[palette]]


def _solved(swept: Parameter, steps: Steps) -> tuple[Parameter, Reals, Reals, Floats]:
    """The rising parameter, the orders, and the lower and upper edges with a row for each order."""
    values = swept.flat().values
    fields = np.atleast_1d(steps.p, steps.q, steps.lower, steps.upper)
    shape = fields[0].shape
    # Of two axes of one length, that of the orders is not the sweep.
    constant = [
        size if not any(np.diff(field, axis=i).any() for field in fields[:2]) else -1
        for i, size in enumerate(shape)
    ]
    if values.size not in constant:
        raise ValueError(f"steps of shape {shape} has no axis of {values.size} values at one order")
    axis, rising = along(swept.name, swept.values, tuple(constant)), np.argsort(values)
    p, q, *edges = (np.moveaxis(x, axis, -1).reshape(-1, values.size)[:, rising] for x in fields)
    return Parameter(swept.name, values[rising]), p[:, 0], q[:, 0], np.array(edges)


def _detected(swept: Parameter, steps: MeasuredSteps) -> tuple[Parameter, Reals, Reals, Floats]:
    """The same for a measured map. The edges are NaN where a step is absent."""
    size = swept.values.size
    if steps.curve is None or size != steps.offset.size:
        curves = "one curve" if steps.curve is None else f"{steps.offset.size} curves"
        raise ValueError(
            f"steps must be of a map with a curve for each of {size} values, not {curves}"
        )
    orders, which = np.unique(np.c_[steps.p, steps.q], axis=0, return_inverse=True)
    values, row = np.unique(swept.values, return_inverse=True)
    edges = np.full((2, len(orders), values.size), np.nan)
    np.fmin.at(edges[0], (which.ravel(), row[steps.curve]), steps.lower)
    np.fmax.at(edges[1], (which.ravel(), row[steps.curve]), steps.upper)
    return Parameter(swept.name, values), orders[:, 0], orders[:, 1], edges


def _state(text: Text) -> tuple[object, ...]:
    return text.get_fontsize(), text.get_position(), text.get_rotation(), text.get_visible()


class _Labels(Artist):
    """Moves each tongue's label to where it has most room, or hides it, whenever it is drawn.

    Only then are the figure's size, the layout and the limits of the axes known.
    """

    def __init__(
        self, ax: Axes, texts: list[Text], drive: Floats, edges: Floats, current_up: bool
    ) -> None:
        super().__init__()
        self._ax, self._drive, self._edges = ax, drive, edges
        # Turns (bias, drive) into (x, y), and back.
        self._turn = slice(None, None, -1 if current_up else 1)
        self._texts = texts
        self._fonts = [float(text.get_fontsize()) for text in texts]
        # How each label was left, by which the user's later changes to it are known.
        self._left = [_state(text) for text in texts]
        for each in self, *self._texts:
            each.set_in_layout(False)
        ax.autoscale_view()
        self._place(None)

    def draw(self, renderer: RendererBase) -> None:
        self._place(renderer)

    def _place(self, renderer: RendererBase | None) -> None:
        taken: list[Floats] = []
        (left, low), (right, high) = self._ax.bbox.get_points()[:, self._turn]
        rows = np.arange(low, high)
        for i in np.argsort(-np.nansum(self._edges[1] - self._edges[0], axis=-1)):
            text = self._texts[i]
            if text.axes is None or _state(text)[1:] != self._left[i][1:]:
                continue  # The user has removed, moved or hidden it.
            if text.get_fontsize() != self._left[i][0]:
                self._fonts[i] = float(text.get_fontsize())
            sides = np.sort([self._in_pixels(edge, rows) for edge in self._edges[:, i]], axis=0)
            sides = np.clip(sides, left, right)
            text.set_visible(True)
            for angle, size in itertools.product((0, 90), _SIZES):
                text.set(fontsize=size * self._fonts[i], rotation=angle)
                if self._fit(text, text.get_window_extent(renderer), rows, sides, taken):
                    break
            else:
                text.set_visible(False)
            self._left[i] = _state(text)

    def _in_pixels(self, edge: Floats, rows: Floats) -> Floats:
        """Where an edge crosses each row of pixels; NaN where it does not."""
        points = np.c_[edge, self._drive][:, self._turn]
        bias = self._ax.transData.transform(points)[:, self._turn][:, 0]
        drive = self._ax.transData.transform(np.nan_to_num(points, nan=1))[:, self._turn][:, 1]
        rising = slice(None, None, 1 if drive[0] <= drive[-1] else -1)
        return np.asarray(np.interp(rows, drive[rising], bias[rising], np.nan, np.nan))

    def _fit(self, text: Text, box: Bbox, rows: Floats, sides: Floats, taken: list[Floats]) -> bool:
        """Move `text` between `sides` and clear of the boxes `taken`, if it can be done."""
        size = np.add(box.size, 2 * _GAP * self._ax.figure.dpi / 72)[self._turn]
        count = int(size[1]) + 2
        if count > rows.size:
            return False
        left = sliding_window_view(sides[0], count).max(axis=-1)
        right = sliding_window_view(sides[1], count).min(axis=-1)
        centres = np.c_[(left + right) / 2, rows[: left.size] + (count - 1) / 2]
        spare = np.nan_to_num(right - left - size[0], nan=-1)
        for centre, other in taken:
            spare[np.all(np.abs(centres - centre) < (size + other) / 2, axis=1)] = -1
        if spare.max() < 0:
            return False
        # Of places with much the same room, one away from the frame and from any ledge looks best.
        around = np.pad(np.maximum(spare + 1, 0), 2 * count, mode="edge")
        score = sliding_window_view(around, 4 * count + 1).mean(axis=-1)
        score *= np.hanning(spare.size + 2)[1:-1] ** 0.1
        best = centres[np.argmax(np.where(spare >= 0, score, -1))]
        taken.append(np.array([best, size]))
        text.set_position(tuple(self._ax.transData.inverted().transform(best[self._turn])))
        return True
