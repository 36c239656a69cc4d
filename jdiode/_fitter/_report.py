"""What every fit returns, and its text: a table of the parameters, and the findings."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

from .._arguments import Floats
from ._descent import M
from ._profile import RIVAL
from ._solution import Solution

_WIDTH = 100


@dataclass(frozen=True, repr=False, eq=False)
class Estimates:
    """The first fields of a fit's result, by the parameters' names. `SquidFit` explains them."""

    values: dict[str, float]
    errors: dict[str, float]
    undetermined: tuple[str, ...]
    ranges: dict[str, tuple[float, float]]
    fixed: tuple[str, ...]
    alternatives: tuple[dict[str, float], ...]
    # Those that are undetermined for a reason that their ranges do not show.
    _doubted: tuple[str, ...] = field(default=(), kw_only=True)


def estimates(solution: Solution[M], order: list[int], doubted: list[str]) -> dict[str, Any]:
    """The fields of `Estimates`, for the parameters in this order, of which some are in doubt."""
    found, free = solution.uncertainty, solution.problem.space.free
    names = {i: solution.problem.model.names[i] for i in order}
    if solution.unsettled > RIVAL:
        doubted = [name for i, name in names.items() if free[i]]

    def named(values: Floats) -> dict[str, float]:
        return {name: float(values[i]) for i, name in names.items()}

    return {
        "values": named(solution.best.values),
        "errors": named(found.errors),
        "undetermined": tuple(x for i, x in names.items() if found.undetermined[i] or x in doubted),
        "ranges": {x: (float(found.low[i]), float(found.high[i])) for i, x in names.items()},
        "fixed": tuple(name for i, name in names.items() if not free[i]),
        "alternatives": tuple(named(values) for _, values in found.rivals),
        "_doubted": tuple(doubted),
    }


def report(head: list[str], fit: Estimates, unit: dict[str, str], notes: tuple[str, ...]) -> str:
    """The whole report, given its first lines and each parameter's unit."""
    rows = [("parameter", "value", "error", "unit", "")]
    for name, value in fit.values.items():
        error, remark = fit.errors[name], ""
        if name in fit.fixed:
            rows.append((name, f"{value:.6g}", "", unit[name], "held"))
            continue
        if name in fit._doubted:
            remark = "undetermined: see below"
        elif name in fit.undetermined:
            low, high = (rounded(x, error) for x in fit.ranges[name])
            remark = f"undetermined: {low} to {high}"
        rows.append((name, rounded(value, error), rounded(error, error), unit[name], remark))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    items = [textwrap.fill(x, _WIDTH, initial_indent="- ", subsequent_indent="  ") for x in notes]
    return "\n".join([*head, "", *table, "", *items]).rstrip()


def rounded(value: float, error: float) -> str:
    """A value with the digits that an error of two digits calls for."""
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    place = math.floor(math.log10(error)) - 1
    if not (value := round(value, -place)):
        return "0"
    if -6 <= place <= 3 and abs(value) < 1e7:
        return f"{value:.{max(-place, 0)}f}"
    digits = min(math.floor(math.log10(abs(value))) - place + 1, 12)
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")
