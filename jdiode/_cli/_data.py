"""Reading a measured I-V curve from a text file."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from .._arguments import Floats


def read_curve(path: Path) -> tuple[Floats, Floats]:
    """The columns headed j_dc and voltage, or else the only two; an empty cell is NaN."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise ValueError(f"--data {path} cannot be read: {error.strerror}") from None
    lines = [(i, line.partition("#")[0]) for i, line in enumerate(text.splitlines(), 1)]
    lines = [(i, line) for i, line in lines if line.strip()]
    separator = next((mark for mark in ";\t," if lines and mark in lines[0][1].strip()), None)
    rows = [(i, [cell.strip(' "') for cell in line.split(separator)]) for i, line in lines]
    head = rows[0][1] if rows else []
    if {"j_dc", "voltage"} <= set(head):
        columns = [head.index("j_dc"), head.index("voltage")]
    elif len(head) == 2:
        columns = [0, 1]
    else:
        raise ValueError(
            f"--data {path} must have two columns, bias and voltage, "
            "or a header that names j_dc and voltage"
        )
    if not re.match(r"[+-]?(\.?\d|nan$)|$", head[columns[0]], re.I):
        del rows[0]
    curve = np.empty((len(rows), 2))
    for row, (line, cells) in zip(curve, rows, strict=True):
        try:
            row[:] = [float(cells[column] or math.nan) for column in columns]
        except (ValueError, IndexError):
            raise ValueError(
                f"--data {path}, line {line}: expected a bias and a voltage, got {cells[:4]}"
            ) from None
    if not len(curve):
        raise ValueError(f"--data {path} holds no samples")
    return curve[:, 0], curve[:, 1]
