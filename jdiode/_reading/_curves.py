"""Reading measured I-V curves, in amperes and volts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import Floats
from .._results import CalibrationWarning, Result, warn
from ._columns import Choice, common_unit, holds_slope, named, parts_of, recognised, stated_units
from ._headings import differing
from ._maps import FIRST_COLUMN, FIRST_ROW, cut, joined, matrix
from ._sweeps import disagree, ends_of_sweeps
from ._table import about, name_of, read_table
from ._units import read_unit


@dataclass(frozen=True, repr=False, eq=False)
class Curves(Result):
    """The I-V curves in a file, as `read_curves` returns them.

    Attributes
    ----------
    current, voltage
        In amperes and volts, with a curve in each row and its samples in the file's order.
        Shorter curves are padded with NaN.
    parameter
        What was stepped from curve to curve, such as the field or the microwave power, in the
        file's own unit. Where the file does not say, it counts the curves from 0.
    parameter_name, parameter_unit
        What the file calls it, or ``"curve"`` for a count; and its unit, or an empty string.
    parameters, parameter_units
        All that differs between the curves, by name: its value for each curve, and its unit.
    differential
        dV/dI in ohms as it was recorded, or None if the file holds voltages.

    Examples
    --------
    >>> np.savetxt("iv.csv", [[0, 0], [1, 0], [2, 1.5]], delimiter=",", header="I (uA),V (mV)")
    >>> curves = jd.read_curves("iv.csv")
    >>> print(curves.current, curves.voltage)
    [[0.e+00 1.e-06 2.e-06]] [[0.     0.     0.0015]]
    """

    current: Floats
    voltage: Floats
    parameter: Floats
    parameter_name: str
    parameter_unit: str
    differential: Floats | None = field(default=None, kw_only=True)
    parameters: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    parameter_units: dict[str, str] = field(default_factory=dict, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The pickles of earlier releases hold the main parameter alone.
        names = {state["parameter_name"]} - {"curve"}
        state.setdefault("parameters", dict.fromkeys(names, state["parameter"]))
        state.setdefault("parameter_units", dict.fromkeys(names, state["parameter_unit"]))
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"{super().__repr__().split(', parameters=')[0]}, parameters={[*self.parameters]})"


def frequencies(curves: Curves) -> Floats | None:
    """The drive's frequency for each curve in hertz, if the parameters' units plainly tell it."""
    # In "mhz" the case is lost, and with it the prefix.
    units = {name: read_unit(x) for name, x in curves.parameter_units.items() if x != "mhz"}
    found = [curves.parameters[x] * 10.0 ** u[1] for x, u in units.items() if u and u[0] == "Hz"]
    return found[0] if found and np.allclose(found, found[0], rtol=1e-3) else None


def read_curves(
    path: Any,
    *,
    columns: str | Sequence[str | int] | None = None,
    units: str | Sequence[str] | None = None,
    sheet: str | None = None,
) -> Curves:
    """Read an I-V curve, or a map of them against a field, a power or any other parameter.

    It takes all that `read_table` does. A map may be long (the curves follow each other), wide
    (each curve has a voltage column) or a matrix (the axes are the first row and column).
    Where the header leaves the columns or units in doubt, the error names the argument to give.
    dV/dI in place of the voltage is integrated from zero bias, with a `CalibrationWarning`.

    Parameters
    ----------
    path, sheet
        The file, DataFrame or xarray object, and the name of a worksheet, as for `read_table`.
    columns
        The bias, the voltage, and optionally the parameter of a long map, by name or by place from
        1, as in ``"Ib,Vxx"`` or ``(3, 2)``. A ``*`` chooses the voltages of a wide map, as in
        ``"I,V*"``. For a matrix, ``"first row"`` or ``"first column"`` says where the bias is.
    units
        Those of the bias and the voltage, such as ``"uA,mV"``, or for dV/dI ``"uA,ohm"``. They
        override the header's, and may have factors: ``"10uA,1mV"`` reads a 1 as 10 µA or 1 mV.

    Returns
    -------
    Curves
        In amperes and volts.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["I (uA),V -20dBm (mV),V -10dBm (mV)", "0,0,0", "1,0,0.5", "2,1.5,2"]
    >>> _ = Path("map.csv").write_text("\\n".join(rows))
    >>> curves = jd.read_curves("map.csv")
    >>> curves.voltage.shape, curves.parameter.tolist(), curves.parameter_unit
    ((2, 3), [-20.0, -10.0], 'dBm')
    """
    curves, sizes, fault = curves_as_written(path, columns, units, sheet)
    if in_si(curves, sizes, fault).differential is not None:
        warn(
            f"{name_of(path)} holds dV/dI, which was integrated from V = 0 at zero bias; that "
            "misses any jump, and any voltage at zero bias, which offset= can restore. "
            "detect_critical_currents(curves) reads the recorded dV/dI instead",
            CalibrationWarning,
        )
    return curves


def in_si(curves: Curves, sizes: list[float | None], fault: str) -> Curves:
    """Bring what `curves_as_written` returns to amperes and volts, in place to save memory."""
    if sizes[0] is None or sizes[1] is None:
        raise ValueError(f'{fault}; give the units of bias and voltage, as in units="uA,mV"')
    curves.current[:] *= sizes[0]
    curves.voltage[:] *= sizes[1]
    if curves.differential is not None:
        curves.differential[:] *= sizes[1] / sizes[0]
    return curves


def curves_as_written(
    path: object, columns: Choice, units: Choice, sheet: str | None
) -> tuple[Curves, list[float | None], str]:
    """The curves in the file's units; these in amperes and volts, or None; and then why."""
    stated, parts = stated_units(units), parts_of("columns", columns)
    table, axis = read_table(path, sheet=sheet), ",".join(parts).lower()
    with about(path) as remark:
        chosen = named(table, parts) if parts and axis not in {FIRST_ROW, FIRST_COLUMN} else None
        if chosen := chosen if parts else recognised(table, bool(stated)):
            headed = differing([x.labels for x in chosen[1]])
        else:
            table, chosen, headed = matrix(table, axis)
        is_slope = holds_slope(chosen[0][0], chosen[1][0], stated)
        found: list[tuple[float | None, str]] = [(size, "") for _, size in stated]
        found = found or [*map(common_unit, chosen, ["A", "ohm" if is_slope else "V"])]
        labels = [" ".join(x.labels) for x in chosen[1]]
        bias, voltage, parameters = cut(table, chosen, headed, remark)
        # The curves' arrays take the columns' place in memory.
        del table, chosen
        bias = bias if len(bias) == len(voltage) else np.resize(bias, voltage.shape)
        bias, voltage, parameters = joined(bias, voltage, parameters, labels)
        # A setting that the file lacks would show in most curves, so some stand for the rest.
        tried = [] if is_slope else range(0, len(bias), 1 + len(bias) // 20)
        if wrong := [i for i in tried if disagree(bias[i], voltage[i], True)]:
            remark(
                f"the sweeps up and down in curve {wrong[0]} differ in a way that hysteresis does "
                "not, but were kept as one curve; add a column for any setting that changed"
            )
        sizes, recorded = [size for size, _ in found], voltage if is_slope else None
        if is_slope:
            voltage = np.fromiter(map(_integral, bias, voltage), (float, bias.shape[1:]), len(bias))
            sizes[1] = sizes[0] and sizes[1] and sizes[0] * sizes[1]
    main = parameters[0]
    values = main.values if main.name else np.arange(float(len(bias)))
    curves = Curves(bias, voltage, values, main.name or "curve", main.unit, differential=recorded)
    for x in (x for x in parameters if x.name):
        name = x.name + f" {len(curves.parameters) + 1}" * (x.name in curves.parameters)
        curves.parameters[name], curves.parameter_units[name] = x.values, x.unit
    return curves, sizes, f"{name_of(path)}: {', and '.join(fault for _, fault in found if fault)}"


def _integral(bias: Floats, slope: Floats) -> Floats:
    """The voltage along each sweep by the trapezoidal rule, with 0 nearest to zero bias."""
    seen, voltage = np.flatnonzero(~np.isnan(bias + slope)), np.full(bias.size, np.nan)
    for rows in np.split(seen, ends_of_sweeps(bias[seen])[1:, 0]) if seen.size else []:
        rows = rows[np.argsort(bias[rows], kind="stable")]
        x, y = bias[rows], slope[rows]
        total = np.concatenate([[0], np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)])
        voltage[rows] = total - np.interp(0, x, total)
    return voltage
