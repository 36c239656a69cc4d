"""Cutting a table into curves: maps in long, block, wide and matrix form."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from .._arguments import Floats, Indices
from ._columns import VALUE, Chosen, is_bookkeeping
from ._headings import CURRENT, electrical, words_of
from ._table import Table, column
from ._text import NUMBER

FIRST_ROW, FIRST_COLUMN = "first row", "first column"
# Judgements on what a curve is. It has at least so many samples, and covers this share of the range
# of the bias, so that a thermometer's drift or a stray blank line does not cut a sweep in pieces.
_SAMPLES, _COVERAGE = 3, 0.3
# The voltage of a matrix changes this many times more along the bias than across it.
_STEEPER = 3.0


class Cut(NamedTuple):
    """Curves in the file's own units."""

    bias: list[Floats]
    voltage: list[Floats]
    parameter: Floats | None = None
    name: str | None = None
    unit: str = ""


def cut(table: Table, chosen: Chosen) -> Cut:
    """The curves in the chosen columns."""
    if len(chosen.voltage) > 1:
        voltages = [column(table, i) for i in chosen.voltage]
        biases = [column(table, i) for i in chosen.bias] * (len(voltages) // len(chosen.bias))
        titled = _differing([[*table._labels[i]] for i in chosen.voltage])
        # Origin's line of comments may be bare numbers, which look like a row without a bias.
        if titled[1] == "curve" and all(
            np.isnan(x[0]) and not np.isnan(x[1:2]).any() for x in biases
        ):
            titled = np.array([y[0] for y in voltages]), "parameter", ""
            biases, voltages = [x[1:] for x in biases], [y[1:] for y in voltages]
        return Cut(biases, voltages, *titled)
    bias, voltage = column(table, chosen.bias[0]), column(table, chosen.voltage[0])
    groups, values, name, unit = _groups(table, chosen, bias)
    return Cut([bias[x] for x in groups], [voltage[x] for x in groups], values, name, unit)


def _groups(
    table: Table, chosen: Chosen, bias: Floats
) -> tuple[list[Indices], Floats | None, str | None, str]:
    """The rows of each curve in a long table, and its parameter's values, name and unit."""
    used = {*chosen.bias, *chosen.voltage}
    others = [i for i in range(len(table.names)) if i not in used and not is_bookkeeping(table, i)]
    if chosen.parameter is not None:
        others = [chosen.parameter]
    settings = {i: x for i in others if not isinstance(x := table._values[i], str)}
    # A parameter that was set has the same value in all rows of a curve.
    exact = {i: rows for i, x in settings.items() if _are_curves(rows := _by_value(x), bias)}
    pieces = np.split(np.arange(bias.size), [start for start, _ in table._blocks[1:]])
    if exact:
        codes = np.zeros(bias.size)
        for i in exact:
            distinct, code = np.unique(settings[i], return_inverse=True)
            codes = np.unique(codes * distinct.size + code, return_inverse=True)[1].astype(float)
        groups = _by_value(codes)
        if len(groups) == len(exact[finest := max(exact, key=lambda i: len(exact[i]))]):
            values = settings[finest][[rows[0] for rows in groups]]
            return groups, values, table.names[finest], table.units[finest]
        return groups, *_numbered(len(groups))
    # One that was read back wanders a little, and the blocks or the bias show where curves start.
    for groups in pieces, _between_resets(bias), _between_turns(bias):
        if _are_curves(groups, bias):
            for i, x in settings.items():
                means = np.array([np.median(x[rows]) for rows in groups])
                wander = np.median([np.ptp(x[rows]) for rows in groups])
                if wander < np.median(np.abs(np.diff(means))) / 2:
                    return groups, means, table.names[i], table.units[i]
    if chosen.parameter is not None:
        groups = _by_value(column(table, chosen.parameter))
        if len(groups) * _SAMPLES > bias.size:
            raise ValueError(
                f"has no curves along which {table.names[chosen.parameter]} is constant"
            )
        values = column(table, chosen.parameter)[[rows[0] for rows in groups]]
        return groups, values, table.names[chosen.parameter], table.units[chosen.parameter]
    if _are_curves(pieces, bias):
        titled = _differing([title for _, title in table._blocks])
        # Two blocks in opposite directions are one curve, there and back.
        directions = {np.sign(bias[rows[-1]] - bias[rows[0]]) for rows in pieces}
        if titled[1] != "curve" or len(pieces) > 2 or len(directions) == 1:
            return pieces, *titled
    return [np.arange(bias.size)], None, None, ""


def _by_value(values: Floats) -> list[Indices]:
    """The rows that share each value, in the order in which the values first appear."""
    _, first, codes, counts = np.unique(
        values, return_index=True, return_inverse=True, return_counts=True
    )
    if counts.size * _SAMPLES > values.size:
        return [np.empty(0, np.intp)] * counts.size
    groups = np.split(np.argsort(codes, kind="stable"), counts.cumsum()[:-1])
    return [groups[i] for i in first.argsort()]


def _between_resets(bias: Floats) -> list[Indices]:
    reach = _COVERAGE * (np.fmax.reduce(bias) - np.fmin.reduce(bias))
    return np.split(np.arange(bias.size), np.flatnonzero(np.abs(np.diff(bias)) > reach) + 1)


def _between_turns(bias: Floats) -> list[Indices]:
    """The rows between repeated biases, which sweeps to and fro have at their ends."""
    repeats = np.flatnonzero(np.diff(bias) == 0) + 1
    return np.split(np.arange(bias.size), repeats if repeats.size * _SAMPLES < bias.size else [])


def _are_curves(groups: list[Indices], bias: Floats) -> bool:
    """Whether these rows are several sweeps of the bias; the last may have been cut short."""
    if len(groups) < 2 or min(rows.size for rows in groups[:-1]) < _SAMPLES:
        return False
    low, high = (np.array([f.reduce(bias[x]) for x in groups]) for f in (np.fmin, np.fmax))
    whole = slice(None, -1 if len(groups) > 2 else None)
    if not np.median((high - low)[whole]) >= _COVERAGE * (
        np.fmax.reduce(high) - np.fmin.reduce(low)
    ):
        return False
    # The pieces of one sweep follow each other, but curves overlap.
    shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
    overlap = np.mean(shared > np.minimum((high - low)[1:], (high - low)[:-1]) / 2) > 0.7
    # The rows at which a flickering thermometer has one value are scattered, and unequal in number.
    sizes = np.array([rows.size for rows in groups])
    if np.mean(sizes == np.median(sizes)) > 0.6:
        return bool(overlap)
    regular = all(np.unique(np.diff(rows)).size <= 3 for rows in groups[:3])
    # A curve starts where the first did, or after a jump of the bias or at a turn.
    starts = np.array([rows[0] for rows in groups[1:]])
    first, span = bias[starts], (high - low)[1:]
    again = np.abs(first - bias[0]) < 0.02 * span
    at_end = np.minimum(first - low[1:], high[1:] - first) < 0.02 * span
    fresh = (np.abs(first - bias[starts - 1]) > _COVERAGE * span) | (
        at_end & (span > 0.8 * span.max())
    )
    return bool(overlap and regular and np.mean(again | fresh) > 0.7)


def _numbered(count: int) -> tuple[Floats, str, str]:
    return np.arange(count, dtype=float), "curve", ""


def _differing(titles: list[list[str]]) -> tuple[Floats, str, str]:
    """The number that differs between the curves' titles, with any name and unit."""
    # Titles are compared from their ends, since the first one includes the preamble.
    for lines in zip(*(title[::-1] for title in titles), strict=False):
        for matches in zip(*(VALUE.finditer(line) for line in lines), strict=False):
            values = np.array([float(x[0].replace(",", ".")) for x in matches])
            before, after = lines[0][: matches[0].start()], lines[0][matches[0].end() :]
            clock = re.search(r"\d[:/-]?$", before) or re.match(r"[:/-]\d", after)
            units = {
                re.split(r"[^\w°]|_", line[x.end() :].lstrip())[0]
                for line, x in zip(lines, matches, strict=True)
            }
            if np.ptp(values) and not clock and len(units) == 1:
                name = re.search(r"([^\W\d]\w*)\s*(?:[(\[](\w+)[)\]])?\s*[=:\t,;]\s*$", before)
                unit = units.pop() or (name and name[2]) or ""
                return values, name[1] if name else "parameter", unit
    return _numbered(len(titles))


def matrix(table: Table, bias_in: str | None) -> Cut | None:
    """The curves of a table whose first row and column are its axes; None for another table."""
    if len(table.names) < 3 and not bias_in:
        return None
    cells = np.array([column(table, i) for i in range(len(table.names))]).T
    across = [x[-1] if x else "" for x in table._labels[1:]]
    if all(NUMBER.fullmatch(x) for x in across):
        top, body = np.array([float(x.replace(",", ".")) for x in across]), cells
    elif bias_in or np.isnan(cells[0, 0]) or (not any(table._labels) and _has_axes(cells)):
        top, body = cells[0, 1:], cells[1:]
    else:
        return None
    side, body = body[:, 0], body[:, 1:]
    corner = (table._labels[0] or ("",))[0]
    if bias_in is None:
        bias_in = _direction_of_bias(table, body)
    if bias_in == FIRST_COLUMN:
        return Cut([side] * top.size, list(body.T), top, "parameter")
    named = corner and not re.search(r"[\\/|]", corner)
    return Cut(
        [top] * side.size,
        list(body),
        side,
        *((table.names[0], table.units[0]) if named else ("parameter", "")),
    )


def _has_axes(cells: Floats) -> bool:
    """Whether a table starts with 0, or with gnuplot's count, and then two monotonic axes."""
    monotonic = all(
        abs(np.sign(np.diff(x)).sum()) == x.size - 1 for x in (cells[0, 1:], cells[1:, 0])
    )
    return min(cells.shape) > 3 and cells[0, 0] in (0, cells.shape[1] - 1) and monotonic


def _direction_of_bias(table: Table, body: Floats) -> str:
    """Which axis of a matrix is the bias, by the name in its corner or by the voltage's rise."""
    unit = electrical(table.units[0])
    is_current = CURRENT.fullmatch("".join(words_of(table.names[0]))) or (unit and unit[0] == "A")
    # A corner such as "I (uA) \ B (mT)" names both axes, in an order that varies.
    if is_current and not re.search(r"[\\/|]", table.names[0]):
        return FIRST_COLUMN
    # The mean curve rises along the bias, while the curves' own means are all much the same.
    filled = np.where(np.isnan(body), np.nanmedian(body), body)
    down, along = (float(np.std(filled.mean(axis=i))) for i in (1, 0))
    if min(body.shape) > 0 and max(down, along) > _STEEPER * min(down, along):
        return FIRST_COLUMN if down > along else FIRST_ROW
    raise ValueError(
        f'is a matrix, and either axis could be the bias; give columns="{FIRST_ROW}" or '
        f'columns="{FIRST_COLUMN}"'
    )
