"""The curves of a table in any layout: long, in blocks, wide or a matrix."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arguments import Floats, Indices
from .._memory import require_memory
from ._columns import Chosen
from ._cutting import bias_innermost, starts_of_curves
from ._headings import CURRENT, words_of
from ._loops import by_halves, by_headings, loop
from ._settings import INCIDENTAL, filled, levels, purpose, settings_of
from ._sweeps import disagree
from ._table import Table, column
from ._text import NUMBER
from ._titles import VALUE, Setting, differing
from ._units import base_unit

FIRST_ROW, FIRST_COLUMN = "first row", "first column"
_OVERLOAD = 9e37  # instruments that follow SCPI send 9.9e37 for a reading out of range
# The voltage of a matrix changes this many times more along the bias than across it.
_STEEPER = 3.0


class Cut(NamedTuple):
    """Curves in the file's own units."""

    bias: Floats  # with more axes than the voltage, if it is a view of one column many times over
    voltage: Floats
    parameters: list[Setting]  # the main one first; one without a name stands for a count
    remarks: list[str]


def cut(table: Table, chosen: Chosen, is_slope: bool) -> Cut:
    """The curves in the chosen columns."""
    labels = [table._labels[i] for i in chosen.voltage]
    bias, voltage, parameters, remarks = _separate(table, chosen, differing(labels))
    pairs = by_headings(labels, bias.shape[1])
    if len(labels) == 1:
        pairs = by_halves(bias[0], parameters[0].values)
    if pairs.size and not np.isnan(bias.reshape(voltage.shape) + voltage).all():
        curves = np.stack([bias.reshape(voltage.shape), voltage], axis=1)
        rises = bool(re.search("up|down", " ".join(labels[0]), re.I))
        loops = [loop(curves[i], curves[k], rises) for i, k in pairs.T]
        sizes = np.array([x.shape[1] for x in loops])
        bias, voltage = (_padded(x, sizes) for x in np.hstack(loops))
        parameters = [x._replace(values=x.values[pairs[0]]) for x in parameters]
    # A setting that the file lacks would show in most curves, so some stand for the rest.
    first = bias.reshape(-1, *bias.shape[-2:])[0]
    tried = [] if is_slope else range(0, len(first), 1 + len(first) // 20)
    if wrong := [i for i in tried if disagree(first[i], voltage[i], True)]:
        remarks.append(
            f"the sweeps up and down in curve {wrong[0]} differ in a way that hysteresis does not, "
            "but were kept as one curve; if a setting changed between them, add a column for it"
        )
    return Cut(bias, voltage, parameters, remarks)


def _separate(table: Table, chosen: Chosen, headed: list[Setting]) -> Cut:
    """The curves within each voltage column, given the numbers in these columns' headings."""
    biases, voltages = ([column(table, i) for i in x] for x in (chosen.bias, chosen.voltage))
    remarks = _without_overloads(biases + voltages)
    kind = VALUE.sub("", table.names[chosen.voltage[0]])
    lost = [x.name for _, x, _ in table._others if headed and VALUE.sub("", x.name) == kind]
    remarks += [f"the column {x} has no plain numbers, and was left out" for x in lost[:1]]
    rows: Indices | slice = slice(None)
    blocks = np.array([start for start, _ in table._blocks[1:]], int)

    def settings() -> Iterator[tuple[bool, Setting]]:
        for place, x in settings_of(table, chosen.bias + chosen.voltage):
            yield place == chosen.parameter, x._replace(values=x.values[rows])

    # Origin's line of comments may be bare numbers, which look like a row without a bias.
    top, blank = np.array([y[0] for y in voltages]), np.isnan(biases[0][:2]).tolist()
    if top.size > 1 and not headed and blank == [True, False] and not np.isnan(top).any():
        rows, headed = slice(1, None), [Setting("parameter", "", top)]
    elif (order := bias_innermost(filled(biases[0]), (x for _, x in settings()))) is not None:
        rows, blocks = order, blocks[:0]
    biases, voltages = [x[rows] for x in biases], [y[rows] for y in voltages]
    starts = starts_of_curves(filled(biases[0]), voltages[0], settings(), blocks)
    if len(biases) > 1 and starts.size > 1:
        remarks.append("the curves within each column were pooled; choose one with columns=")
        starts = starts[:1]
    ranked = [(purpose(x), x._replace(values=x.values.repeat(starts.size))) for x in headed]
    for is_chosen, (name, unit, values) in settings():
        values, wander = levels(values, starts)
        differs = np.fmax.reduce(values) - np.fmin.reduce(values) > 2 * wander
        if is_chosen and not differs and wander > 0.1 * np.fmax.reduce(np.abs(values)):
            raise ValueError(f"has no curves along which {name} is constant")
        if is_chosen or differs:
            key = (-1,) if is_chosen else purpose(Setting(name, unit, values), wander)
            ranked.append((key, Setting(name, unit, np.tile(values, len(voltages)))))
    ranked.append(((INCIDENTAL,), Setting("", "", np.zeros(len(voltages) * starts.size))))
    sizes = np.diff(starts, append=biases[0].size)
    shape = len(voltages), sizes.size, int(sizes.max())
    require_memory(shape, 24, "short curves are padded to the longest")
    voltage = np.concatenate([_padded(y, sizes) for y in voltages])
    bias = np.broadcast_to([_padded(x, sizes) for x in biases], shape)
    return Cut(bias, voltage, [x for _, x in sorted(ranked, key=lambda x: x[0])], remarks)


def _without_overloads(arrays: list[Floats]) -> list[str]:
    """Make overloads missing, and say so."""
    count = 0
    for values in arrays:
        over = (values > _OVERLOAD) | (values < -_OVERLOAD)
        count, values[over] = count + int(over.sum()), np.nan
    return [f"{count} readings of 9.9e37 are overloads, and count as missing"] * bool(count)


def _padded(values: Floats, sizes: Indices) -> Floats:
    """Successive parts of these sizes, as the rows of an array."""
    if values.size == sizes.size * sizes.max():
        return values.reshape(sizes.size, -1)
    rows = np.full((sizes.size, sizes.max()), np.nan)
    rows[np.arange(sizes.max()) < sizes[:, None]] = values
    return rows


def matrix(table: Table, bias_in: str | None) -> Cut | None:
    """The curves of a table whose first row and column are its axes; None for another table."""
    if len(table.names) < 3 and not bias_in:
        return None
    cells = np.array([column(table, i) for i in range(len(table.names))]).T
    across = [x[-1] if x else "" for x in table._labels[1:]]
    if all(NUMBER.fullmatch(x) for x in across):
        top, body = np.array([float(x.replace(",", ".")) for x in across]), cells
    elif bias_in or (not any(table._labels[1:]) and _has_axes(cells)):
        top, body = cells[0, 1:].copy(), cells[1:]
    else:
        return None
    side, body = body[:, 0].copy(), body[:, 1:]
    remarks = _without_overloads([top, side, body])
    # A corner such as "I (uA) \ B (mT)" names both axes, in an order that varies.
    named = bool(table._labels[0]) and not re.search(r"[\\/|]", table._labels[0][0])
    name, unit = (table.names[0], table.units[0]) if named else ("parameter", "")
    is_current = CURRENT.fullmatch("".join(words_of(name))) or base_unit(unit) == "A"
    if (bias_in or (FIRST_COLUMN if is_current else _direction_of_bias(body))) == FIRST_COLUMN:
        top, side, body, name, unit = side, top, body.T, "parameter", ""
    return Cut(np.broadcast_to(top, body.shape), body, [Setting(name, unit, side)], remarks)


def _has_axes(cells: Floats) -> bool:
    """Whether a table starts with a blank, or with 0 or gnuplot's count and then two axes."""
    if np.isnan(cells[0, 0]) or min(cells.shape) <= 3:
        return bool(np.isnan(cells[0, 0]))
    across, down = np.diff(cells[0, 1:]), np.diff(cells[1:, 0])
    monotonic = all(abs(np.sign(x).sum()) == x.size for x in (across, down))
    # A first row of samples may be monotonic too, but it is uneven, and much like the next rows.
    first, second = np.abs(np.diff(cells[:3, 1:], axis=0))
    is_axis = np.allclose(across, across[0], 0.05, 0) or np.mean(first > _STEEPER * second) > 0.7
    return cells[0, 0] in (0, cells.shape[1] - 1) and monotonic and bool(is_axis)


def _direction_of_bias(body: Floats) -> str:
    """Which axis of a matrix is the bias, along which the mean curve rises and the others' not."""
    body = body[:: 1 + body.shape[0] // 200, :: 1 + body.shape[1] // 200]
    if not np.isnan(body).all():
        body = np.where(np.isnan(body), np.nanmedian(body), body)
        down, along = (float(np.std(body.mean(axis=i))) for i in (1, 0))
        if max(down, along) > _STEEPER * min(down, along):
            return FIRST_COLUMN if down > along else FIRST_ROW
    raise ValueError(
        f'is a matrix, and either axis could be the bias; give columns="{FIRST_ROW}" or '
        f'columns="{FIRST_COLUMN}"'
    )
