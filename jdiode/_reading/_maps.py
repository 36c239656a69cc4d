"""The curves of a table in any layout. A matrix is read as a wide map, and that as long ones."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from .._arguments import Floats, Indices
from .._memory import require_memory
from ._columns import Chosen
from ._cutting import INCIDENTAL, bias_innermost, filled, levels, purpose, starts_of_curves
from ._headings import CURRENT, DIRECTION, NUMBER, VALUE, Column, differing, words_of
from ._table import Remark, Table, listed
from ._text import Blocks
from ._units import base_unit

FIRST_ROW, FIRST_COLUMN = "first row", "first column"
_OVERLOAD = 9e37  # instruments that follow SCPI send 9.9e37 for a reading out of range
# The voltage of a matrix changes this many times more along the bias than across it.
_STEEPER = 3.0


def cut(
    table: Table, chosen: Chosen, headed: list[Column], remark: Remark
) -> tuple[Floats, Floats, list[Column]]:
    """The curves in each voltage column, and what differs between them, the main one first.

    `headed` is what differs between these columns. A parameter without a name stands for a count.
    """
    (biases, voltages, wanted), blocks = chosen, table._blocks
    used, size = {*biases, *voltages}, biases[0].numbers().size
    if count := sum(np.count_nonzero(np.abs(x.numbers()) > _OVERLOAD) for x in used):
        remark(f"{count} readings of 9.9e37 are overloads, and count as missing")
        for x in used:
            x.values[np.abs(x.values) > _OVERLOAD] = np.nan
    kind = VALUE.sub("", voltages[0].name)
    if lost := [x.name for x in table._others if headed and VALUE.sub("", x.name) == kind]:
        remark(f"the column {lost[0]} has no plain numbers, and was left out")
    others = [x for x in table._columns + table._others if x not in used and x.values.size == size]
    # A column that only numbers the rows says nothing of the curves.
    others = [x for x in others if any(np.diff(x.values[:99]) != 1)]
    # Origin's line of comments may be bare numbers, which look like a row without a bias.
    top, blank = np.array([x.values[0] for x in voltages]), [*np.isnan(biases[0].values[:2])]
    if top.size > 1 and not headed and blank == [True, False] and not np.isnan(top).any():
        rows, headed = np.arange(1, size), [Column("parameter", "", values=top)]
    elif 0 < (rows := bias_innermost(filled(biases[0].values), others)).size < size:
        remark(f"{size - rows.size} rows lack a setting that tells their curve, and were left out")
    for x in [*used, *others] if rows.size else []:
        x.values, blocks, size = x.values[rows], {0: []}, rows.size
    settings, marks = chain(others, _titled(blocks, size)), np.array([*blocks][1:], int)
    starts = starts_of_curves(filled(biases[0].values), voltages[0].values, settings, wanted, marks)
    if len(biases) > 1 and starts.size > 1:
        remark("the curves within each column were pooled; choose one with columns=")
        starts = starts[:1]
    ranks = {replace(x, values=x.values.repeat(starts.size)): purpose(x, x.values) for x in headed}
    for x in chain(others, _titled(blocks, size)):
        values, wander = levels(x.values, starts)
        differs = np.fmax.reduce(values) - np.fmin.reduce(values) > 2 * wander
        if x in wanted and not differs and wander > 0.1 * np.fmax.reduce(np.abs(values)):
            raise ValueError(f"has no curves along which {x.name} is constant")
        if x in wanted or differs:
            x.values = np.tile(values, len(voltages))
            ranks[x] = (-1,) if x in wanted else purpose(x, values, wander)
    ranks[Column("", "", values=np.zeros(len(voltages) * starts.size))] = (INCIDENTAL,)
    sizes = np.diff(starts, append=size)
    bias, voltage = (_padded([x.values for x in columns], sizes) for columns in (biases, voltages))
    return bias, voltage, sorted(ranks, key=ranks.__getitem__)


def _titled(blocks: Blocks, size: int) -> Iterator[Column]:
    """The numbers in the titles, with a value for each row, and so one at a time to save memory."""
    starts = [row for row, title in blocks.items() if title or not row]
    found = differing([blocks[row] for row in starts])
    # The value of an outer loop holds for the later titles that name only an inner one.
    silent = np.isnan([x.values for x in found]).all(axis=0)
    for x in found:
        values = np.where(silent, np.nan, filled(x.values))
        yield replace(x, values=values.repeat(np.diff(starts, append=size)))


def _padded(columns: list[Floats], sizes: Indices) -> Floats:
    """Successive parts of these sizes from each column, as the rows of an array."""
    shape = len(columns), sizes.size, int(sizes.max())
    require_memory(shape, 24, "short curves are padded to the longest")
    rows, present = np.full(shape, np.nan), np.arange(shape[2]) < sizes[:, None]
    for curves, values in zip(rows, columns, strict=True):
        curves[present] = values
    return rows.reshape(-1, shape[2])


def joined(
    bias: Floats, voltage: Floats, parameters: list[Column], labels: list[str]
) -> tuple[Floats, Floats, list[Column]]:
    """The curves with the way there and the way back as one loop, where a file has them apart."""
    # All voltage columns may be headed in pairs that differ only in a word for the direction.
    sides: dict[str, list[int]] = {}
    for i, label in enumerate(labels):
        if word := DIRECTION.search(label):
            sides.setdefault(DIRECTION.sub("", label), [-1, -1])[bool(word[1])] = i
    columns, rows = [x for x in sides.values() if min(x) >= 0], np.arange(len(bias))
    # Or a whole map was swept one way, and then all over again the other way.
    half, setting = len(bias) // 2, parameters[0].values
    again = np.array_equal(setting[:half], setting[half:]) and np.unique(setting).size == half > 1
    ways = np.sign(np.nansum(np.diff(bias[:, :20]), axis=1))
    if 2 * len(columns) == len(labels):
        rows = rows.reshape(len(labels), -1)[np.transpose(columns)]
    elif not (len(labels) == 1 and again and all(ways == np.repeat([ways[0], -ways[0]], half))):
        return bias, voltage, parameters
    pairs, loops = rows.reshape(2, -1), np.full((2, half, 2 * bias.shape[1]), np.nan)
    for i, pair in enumerate(pairs.T):
        a, b = (np.stack([bias[k], voltage[k]])[:, ~np.isnan(bias[k] + voltage[k])] for k in pair)
        # If both are listed in one direction, one of them is turned round.
        if a.size and b.size and (a[0, -1] - a[0, 0]) * (b[0, -1] - b[0, 0]) > 0:
            rises = re.search("up|down", labels[0], re.I)
            a, b = (a[:, ::-1], b) if rises and a[0, -1] < a[0, 0] else (a, b[:, ::-1])
        loops[:, i, : a.shape[1] + b.shape[1]] = np.hstack([a, b])
    bias, voltage = loops.compress(~np.isnan(loops[0]).all(axis=0), axis=2)
    return bias, voltage, [replace(x, values=x.values[pairs[0]]) for x in parameters]


def matrix(table: Table, bias_in: str) -> tuple[Table, Chosen, list[Column]]:
    """A table whose first row and column are its axes as a wide map, and the map's parameter."""
    cells, corner = np.array([x.numbers() for x in table._columns]).T, table._columns[0]
    across = [x.labels[-1] if x.labels else "" for x in table._columns[1:]]
    if all(NUMBER.fullmatch(x) for x in across):
        top, body = np.array([float(x.replace(",", ".")) for x in across]), cells
    elif bias_in or (not any(across) and _has_axes(cells)):
        top, body = cells[0, 1:].copy(), cells[1:]
    else:
        remedy = 'say which are bias and voltage, as in columns="1,2"'
        raise ValueError(f"has the columns {listed(table)}; {remedy}")
    side, body = body[:, 0].copy(), body[:, 1:]
    # A corner such as "I (uA) \ B (mT)" names both axes, in an order that varies.
    named = corner.labels and not re.search(r"[\\/|]", corner.labels[0])
    name, unit = (corner.name, corner.unit) if named else ("parameter", "")
    is_current = CURRENT.fullmatch("".join(words_of(name))) or base_unit(unit) == "A"
    if (bias_in or (FIRST_COLUMN if is_current else _direction_of_bias(body))) == FIRST_COLUMN:
        top, side, body, name, unit = side, top, body.T, "parameter", ""
    bias = Column("the matrix's bias", "", values=top)
    voltages = [Column("its voltage", "", values=x) for x in body]
    return Table((), (), [], [], {0: []}), ([bias], voltages, []), [Column(name, unit, values=side)]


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
    if (seen := np.abs(body) < _OVERLOAD).any():
        body = np.where(seen, body, np.median(body[seen]))
        down, along = (float(np.std(body.mean(axis=i))) for i in (1, 0))
        if max(down, along) > _STEEPER * min(down, along):
            return FIRST_COLUMN if down > along else FIRST_ROW
    remedy = f'give columns="{FIRST_ROW}" or columns="{FIRST_COLUMN}"'
    raise ValueError(f"is a matrix, and either axis could be the bias; {remedy}")
