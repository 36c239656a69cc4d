"""The curves of a table in any layout: long, in blocks, wide or a matrix."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arguments import Floats, Indices
from .._memory import require_memory
from ._columns import Chosen
from ._cutting import bias_innermost, mismatched, starts_of_curves
from ._headings import CURRENT, words_of
from ._settings import COUNTED, filled, levels, per_curve, purpose, settings_of
from ._table import Table, column
from ._text import NUMBER
from ._titles import DIRECTION, Setting, differing
from ._units import base_unit

FIRST_ROW, FIRST_COLUMN = "first row", "first column"
_OVERLOAD = 9e37  # instruments that follow SCPI send 9.9e37 for a reading out of range
# The voltage of a matrix changes this many times more along the bias than across it.
_STEEPER = 3.0


class Cut(NamedTuple):
    """Curves in the file's own units."""

    bias: Floats  # reshaped like the voltage only later, since it may be a view of one column
    voltage: Floats
    parameters: list[Setting]  # the most telling first
    has_main: bool  # whether the first is more than a clock or a drift
    remarks: list[str]


def cut(table: Table, chosen: Chosen, is_slope: bool) -> Cut:
    """The curves in the chosen columns."""
    biases, voltages = ([column(table, i) for i in x] for x in (chosen.bias, chosen.voltage))
    remarks = _without_overloads(voltages)
    headed = differing([table._labels[i] for i in chosen.voltage])
    # Origin's line of comments may be bare numbers, which look like a row without a bias.
    top = int(len(voltages) > 1 and not headed and np.isnan(biases[0][:2]).tolist() == [1, 0])
    headed += [Setting("parameter", "", np.array([y[0] for y in voltages]))] * top
    pairs = _there_and_back(table, chosen)
    used = {table._places[i] for i in chosen.bias + chosen.voltage}

    def settings(rows: Indices | slice) -> Iterator[tuple[bool, Setting]]:
        for place, x in settings_of(table, used):
            yield place == chosen.parameter, x._replace(values=x.values[rows])

    rows: Indices | slice = slice(top, None)
    blocks = np.array([start - top for start, _ in table._blocks if start > top], int)
    if (
        order := bias_innermost(filled(biases[0][rows]), (x for _, x in settings(rows)))
    ) is not None:
        rows, blocks = order + top, blocks[:0]
    biases, voltages = [x[rows] for x in biases], [y[rows] for y in voltages]
    starts = starts_of_curves(filled(biases[0]), voltages[0], settings(rows), blocks)[0]
    if len(biases) > 1 and starts.size > 1 and not pairs:
        remarks.append("a column holds several curves, which were pooled; choose one with columns=")
        starts = starts[:1]
    ranked = []
    for is_chosen, x in settings(rows):
        found, (middle, wander) = per_curve(x, starts), levels(x.values, starts)
        if is_chosen and not found and np.median(wander) > 0.1 * np.nanmax(np.abs(middle)):
            raise ValueError(f"has no curves along which {x.name} is constant")
        if found := found or (x._replace(values=middle) if is_chosen else None):
            kind, *rest = purpose(found)
            key = (-1 if is_chosen else kind, bool(np.median(wander)), *rest)
            ranked.append((key, found._replace(values=np.tile(found.values, len(voltages)))))
    for x in headed:
        kind, *rest = purpose(x)
        ranked.append(((kind, False, *rest), x._replace(values=x.values.repeat(starts.size))))
    ranked.sort(key=lambda x: x[0])
    parameters = [x for _, x in ranked]
    sizes = np.diff(starts, append=biases[0].size)
    require_memory((len(voltages) * starts.size, int(sizes.max())), 24, "its curves are padded")
    voltage = np.concatenate([_padded(y, sizes) for y in voltages])
    bias = np.broadcast_to(
        [_padded(x, sizes) for x in biases], (len(voltages), sizes.size, sizes.max())
    )
    if pairs:
        joined = (
            np.arange(len(voltage)).reshape(-1, starts.size)[pairs].swapaxes(1, 2).reshape(-1, 2)
        )
        bias, voltage = _joined(bias.reshape(voltage.shape), voltage, joined, table, chosen)
        parameters = [x._replace(values=x.values[joined[:, 0]]) for x in parameters]
    first = bias.reshape(-1, *bias.shape[-2:])[0]
    if not is_slope and (wrong := mismatched(first, voltage)):
        remarks.append(
            f"the sweeps up and down in curve {wrong[0]} differ in a way that hysteresis does not, "
            "but were kept as one curve; if a setting changed between them, add a column for it"
        )
    return Cut(bias, voltage, parameters, bool(ranked) and ranked[0][0][0] <= COUNTED, remarks)


def _without_overloads(voltages: list[Floats]) -> list[str]:
    """Make overloads missing, and say so."""
    count = 0
    for values in voltages:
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


def _there_and_back(table: Table, chosen: Chosen) -> list[list[int]]:
    """Which voltages are the way there and the way back of one curve, if all are so headed."""
    pairs: dict[str, list[int]] = {}
    for k, i in enumerate(chosen.voltage):
        label = " ".join(table._labels[i])
        if word := DIRECTION.search(label):
            pairs.setdefault(DIRECTION.sub("", label), [-1, -1])[bool(word[1])] = k
    found = [x for x in pairs.values() if min(x) >= 0]
    return found if 2 * len(found) == len(chosen.voltage) else []


def _joined(
    bias: Floats, voltage: Floats, pairs: Indices, table: Table, chosen: Chosen
) -> tuple[Floats, Floats]:
    """Pairs of curves as loops. Where both are listed in one direction, one is turned round."""
    rises = any(
        "up" in x.lower()
        for x in table._labels[chosen.voltage[0]] + table._labels[chosen.voltage[1]]
    )
    loops = []
    for pair in pairs:
        a, b = (np.stack([bias[i], voltage[i]])[:, ~np.isnan(voltage[i])] for i in pair)
        if a.size and b.size and (a[0, -1] - a[0, 0]) * (b[0, -1] - b[0, 0]) > 0:
            a, b = (a[:, ::-1], b) if rises and a[0, -1] < a[0, 0] else (a, b[:, ::-1])
        loops.append(np.hstack([a, b]))
    sizes = np.array([x.shape[1] for x in loops])
    current, volts = (_padded(x, sizes) for x in np.hstack(loops))
    return current, volts


def matrix(table: Table, bias_in: str | None) -> Cut | None:
    """The curves of a table whose first row and column are its axes; None for another table."""
    if len(table.names) < 3 and not bias_in:
        return None
    cells = np.array([column(table, i) for i in range(len(table.names))]).T
    across = [x[-1] if x else "" for x in table._labels[1:]]
    if all(NUMBER.fullmatch(x) for x in across):
        top, body = np.array([float(x.replace(",", ".")) for x in across]), cells
    elif bias_in or (not any(table._labels) and _has_axes(cells)):
        top, body = cells[0, 1:].copy(), cells[1:]
    else:
        return None
    side, body = body[:, 0].copy(), body[:, 1:]
    remarks = _without_overloads([body])
    # A corner such as "I (uA) \ B (mT)" names both axes, in an order that varies.
    named = bool(table._labels[0]) and not re.search(r"[\\/|]", table._labels[0][0])
    name, unit = (table.names[0], table.units[0]) if named else ("parameter", "")
    is_current = CURRENT.fullmatch("".join(words_of(name))) or base_unit(unit) == "A"
    if (bias_in or (FIRST_COLUMN if is_current else _direction_of_bias(body))) == FIRST_COLUMN:
        top, side, body, name, unit = side, top, body.T, "parameter", ""
    return Cut(np.broadcast_to(top, body.shape), body, [Setting(name, unit, side)], True, remarks)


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
