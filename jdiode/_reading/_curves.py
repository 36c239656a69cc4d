"""Reading measured I-V curves, in amperes and volts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._arguments import Floats
from .._memory import require_memory
from .._results import CalibrationWarning, Result, warn
from ._columns import Unit, choose, is_conductance, is_slope, parts_of, stated_units, unit_of
from ._maps import FIRST_COLUMN, FIRST_ROW, Cut, cut, matrix
from ._sweeps import sweeps
from ._table import FileName, Table, about, described, listed, read_table
from ._units import read_unit

_OVERLOAD = 9e37  # instruments that follow SCPI send 9.9e37 for a reading out of range


@dataclass(frozen=True, repr=False, eq=False)
class Curves(Result):
    """The I-V curves in a file, as `read_curves` returns them.

    Attributes
    ----------
    current, voltage
        In amperes and volts, with a curve in each row and its samples in the file's order.
        Shorter curves are padded with NaN.
    parameter
        What differs between the curves, such as the field or the microwave power, in the file's
        own unit. Where the file does not say, it counts the curves from 0.
    parameter_name, parameter_unit
        What the file calls it, or ``"curve"`` for a count; and its unit, or an empty string.
    parameters, parameter_units
        All that differs between the curves, by name: a value for each curve, and its unit.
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
    parameters: dict[str, Floats] = field(default=None, kw_only=True)  # type: ignore[arg-type]
    parameter_units: dict[str, str] = field(default=None, kw_only=True)  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        if self.parameters is None:
            names = [self.parameter_name] * (self.parameter_name != "curve")
            object.__setattr__(self, "parameters", dict.fromkeys(names, self.parameter))
            object.__setattr__(self, "parameter_units", dict.fromkeys(names, self.parameter_unit))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()


def frequencies(curves: Curves) -> Floats | None:
    """The drive's frequency for each curve in hertz, if just one parameter is a frequency."""
    units = {name: read_unit(unit) for name, unit in curves.parameter_units.items()}
    found = [curves.parameters[x] * 10.0 ** u[1] for x, u in units.items() if u and u[0] == "Hz"]
    return found[0] if len(found) == 1 else None


def read_curves(
    path: FileName,
    *,
    columns: str | Sequence[str | int] | None = None,
    units: str | Sequence[str] | None = None,
    sheet: str | None = None,
) -> Curves:
    """Read an I-V curve, or a map of them against a field, a power or any other parameter.

    It takes the files that `read_table` does. A map may be long (the parameter is a third column),
    in blocks (blank lines or titles separate the curves), wide (each curve has a voltage column)
    or a matrix (the axes are the first row and column).

    Where the header leaves the columns or units in doubt, the error names the argument to give.
    dV/dI in place of the voltage is integrated from zero bias, with a `CalibrationWarning`.

    Parameters
    ----------
    path, sheet
        The file, and the name of a worksheet, as for `read_table`.
    columns
        The bias, the voltage, and optionally the parameter of a long map, by name or by place from
        1, as in ``"Ib,Vxx"`` or ``(3, 2)``. A ``*`` chooses the voltages of a wide map, as in
        ``"I,V*"``. For a matrix, ``"first row"`` or ``"first column"`` says where the bias is.
    units
        Those of the bias and the voltage, such as ``"uA,mV"``, or for dV/dI ``"uA,ohm"``. They
        override the header's.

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
    curves = in_si(curves, sizes, fault)
    if curves.differential is not None:
        warn(
            f"{os.fspath(path)} holds dV/dI, which was integrated from V = 0 at zero bias; that "
            "misses any jump, and any voltage at zero bias, which offset= can restore. "
            "detect_critical_currents(curves) reads the recorded dV/dI instead",
            CalibrationWarning,
        )
    return curves


def in_si(curves: Curves, sizes: list[float | None], fault: str) -> Curves:
    """What `curves_as_written` returns, in amperes and volts."""
    if sizes[0] is None or sizes[1] is None:
        raise ValueError(f'{fault}; give the units of bias and voltage, as in units="uA,mV"')
    ohms = None if curves.differential is None else curves.differential * (sizes[1] / sizes[0])
    current, voltage = curves.current * sizes[0], curves.voltage * sizes[1]
    return replace(curves, current=current, voltage=voltage, differential=ohms)


def curves_as_written(
    path: FileName,
    columns: str | Sequence[str | int] | None,
    units: str | Sequence[str] | None,
    sheet: str | None,
) -> tuple[Curves, list[float | None], str]:
    """The curves in the file's units; these in amperes and volts, or None; and then why."""
    stated, parts = stated_units(units), parts_of("columns", columns)
    table = read_table(path, sheet=sheet)
    with about(path):
        found, known, integrate, fault = _found(table, parts or None, stated)
    name = os.fspath(path)
    shape = len(found.bias), max(x.size for x in found.bias)
    require_memory(shape, 48)
    bias, voltage = np.full((2, *shape), np.nan)
    for i, (x, y) in enumerate(zip(found.bias, found.voltage, strict=True)):
        bias[i, : x.size], voltage[i, : y.size] = x, y
    if overloads := np.count_nonzero(np.abs(voltage) > _OVERLOAD):
        voltage[np.abs(voltage) > _OVERLOAD] = np.nan
        warn(
            f"{name}: {overloads} readings of 9.9e37 are overloads, and count as missing",
            RuntimeWarning,
        )
    sizes = [10.0 ** unit[1] if unit else None for unit in known]
    recorded = voltage if integrate else None
    if integrate:
        voltage = np.array([_integral(x, y) for x, y in zip(bias, voltage, strict=True)])
        sizes[1] = sizes[0] and sizes[1] and sizes[0] * sizes[1]
    parameter = np.zeros(1) if found.parameter is None else found.parameter
    curves = Curves(
        bias, voltage, parameter, found.name or "curve", found.unit, differential=recorded
    )
    return curves, sizes, f"{name}: {fault}"


def _found(
    table: Table, columns: list[str] | None, stated: list[Unit] | None
) -> tuple[Cut, Sequence[Unit | None], bool, str]:
    """The curves, their units, whether they are dV/dI, and what is wrong with missing units."""
    axis = columns[0].lower() if columns and len(columns) == 1 else None
    in_ohms = bool(stated and stated[1][0] == "ohm")
    chosen = None if axis in {FIRST_ROW, FIRST_COLUMN} else choose(table, columns, bool(stated))
    if chosen is None:
        if found := matrix(table, axis):
            return found, stated or [None, None], in_ohms, "a matrix does not name both units"
        raise ValueError(
            f'has the columns {listed(table)}; say which are bias and voltage, as in columns="1,2"'
        )
    first = chosen.voltage[0]
    if is_conductance(table, first) and not stated:
        raise ValueError(
            f"holds dI/dV in column {described(table, first)}, which is infinite on a step; "
            "choose a voltage or dV/dI with columns="
        )
    integrate = in_ohms if stated else is_slope(table, first)
    if stated and not in_ohms and is_slope(table, first):
        raise ValueError(
            f'holds dV/dI in column {described(table, first)}; give its unit, as in units="uA,ohm"'
        )
    found = cut(table, chosen)
    if stated:
        return found, stated, integrate, ""
    known, faults = [], []
    kinds = "A", "ohm" if integrate else "V"
    for indices, arrays, kind in zip(chosen[:2], found[:2], kinds, strict=True):
        units, reasons = zip(*(unit_of(table, i, kind) for i in indices), strict=True)
        known.append(units[0] if all(units) else None)
        faults += [*filter(None, reasons)][:1]
        # The curves of a wide map need not share a prefix.
        if all(units) and len({*units}) > 1:
            arrays[:] = [
                x * 10.0 ** (u[1] - units[0][1]) for x, u in zip(arrays, units, strict=True)
            ]
    if not integrate and unit_of(table, first, "ohm")[0]:
        raise ValueError(
            f"has a resistance in column {described(table, first)}; if it is dV/dI, say so with "
            f'units="{table.units[chosen.bias[0]] or "uA"},{table.units[first]}", and if not, '
            "choose the voltage with columns="
        )
    return found, known, integrate, ", and ".join(faults)


def _integral(bias: Floats, slope: Floats) -> Floats:
    """The voltage along each sweep by the trapezoidal rule, with 0 at the bias nearest to zero."""
    voltage = np.full(bias.size, np.nan)
    seen = np.flatnonzero(~np.isnan(bias) & ~np.isnan(slope))
    for part in sweeps(bias[seen]) if seen.size else []:
        rows = seen[part][np.argsort(bias[seen[part]], kind="stable")]
        x, y = bias[rows], slope[rows]
        total = np.r_[0, np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)]
        voltage[rows] = total - np.interp(0, x, total)
    return voltage
