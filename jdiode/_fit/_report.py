"""The text of ``print(fit)``: a table of the parameters, and the findings."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from .._reading._headings import electrical
from ._parameters import units

if TYPE_CHECKING:
    from ._result import SquidFit

_WIDTH = 100


def parameter_units(fit: SquidFit) -> dict[str, str]:
    """Each parameter's unit. Where the data's is not known, it is named in brackets."""
    field, current = fit._units[0] or "[field]", fit._units[1] or "[current]"
    return units(list(fit.values), field, current, f"Phi0/{current}")


def inductance_unit(current_unit: str) -> float | None:
    """One flux quantum per unit of current, in henries, if that unit is known."""
    from scipy.constants import e, h

    current = electrical(current_unit)
    return float(h / (2 * e) / 10.0 ** current[1]) if current and current[0] == "A" else None


def report(fit: SquidFit) -> str:
    """The whole report."""
    unit = parameter_units(fit)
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
    periods = (fit.field.max() - fit.field.min()) / fit.values["period"]
    head = [
        f"SQUID of {fit._junctions}, fitted to {fit.field.size} points over {periods:.1f} periods",
        f"RMS residual {fit.rms:.4g} {unit['ic_a']}, beta_l {fit.squid.beta_l:.3g}",
    ]
    if henries := inductance_unit(fit._units[1]):
        value, error = (1e12 * henries * x["inductance"] for x in (fit.values, fit.errors))
        doubt = " (undetermined)" * ("inductance" in fit.undetermined)
        known = error > 0 and not doubt
        text = f"{rounded(value, error)} +- {rounded(error, error)}" if known else f"{value:.3g}"
        head[1] += f", inductance {text} pH{doubt}"
    notes = [
        textwrap.fill(x, _WIDTH, initial_indent="- ", subsequent_indent="  ") for x in fit.notes
    ]
    return "\n".join([*head, "", *table, "", *notes]).rstrip()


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
