"""Quantities of pint and astropy, and the containers that can hide one from NumPy.

NumPy keeps a quantity's number and drops its unit, so every argument is searched for them first.
No library is imported here: a value cannot be of its types unless the caller has imported it.

The unit that an argument wants is a key of `_WANTED`. A pure number is "", and takes angles too.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WANTED = {
    "": "a pure number or an angle",
    "A": "a current",
    "V": "a voltage",
    "ohm": "a resistance",
    "F": "a capacitance",
    "H": "an inductance",
    "K": "a temperature",
    "s": "a time",
    "Hz": "a frequency",
    "dBm": "a power",
    "dB": "a loss in decibels",
}
_NO_UNIT = {"", "dimensionless", "1.0 dimensionless"}  # as the libraries print it
# What to do about a unit on an argument that is a pure number, by the argument's name.
_IN_AMPERES = "give its number in one unit of current, which for a Device is the ampere"
_REMEDIES = {
    "flux": "divide it by the flux quantum h/2e, or an angle by a whole turn",
    "inductance": "give L·I0/Φ0, or give it to jd.Device(squid, resistance, inductance=)",
    "temperature": "divide it by Δ/kB",
    **dict.fromkeys(["amplitudes", "factor", "divisor", "current", "f(phi)"], _IN_AMPERES),
}
_REMEDY = "give its number in the unit that the call documents; only jd.Device works in SI units"


def is_a(value: object, module: str, *classes: str) -> bool:
    """Whether `value` is of one of these classes of a library that need not be installed."""
    library = sys.modules.get(module)
    return library is not None and isinstance(
        value, tuple(getattr(library, name, ()) for name in classes)
    )


def unwrapped(value: Any) -> Any:
    """The array inside a container of xarray, pandas or Dask, with its unit and its mask."""
    if is_a(value, "xarray", "DataArray", "Variable"):
        value = value.data
    elif is_a(value, "pandas", "Series", "Index"):
        value = value.values
    if is_a(value, "pint_pandas", "PintArray"):
        return value.quantity
    return value.compute() if is_a(value, "dask.array", "Array") else value


def split(value: Any) -> tuple[Any, Any]:
    """A quantity's numbers and its unit; for anything else, the value itself and None."""
    if is_a(value, "pint", "Quantity"):
        return value.magnitude, value.units
    if is_a(value, "astropy.units", "Quantity"):
        return value.value, value.unit
    if is_a(value, "astropy.table", "Column"):
        return value.data, value.unit
    # Other libraries' quantities are recognised so that they can be refused. Text is only a label.
    unit = getattr(value, "units", getattr(value, "unit", None))
    if isinstance(unit, str) or str(unit) in _NO_UNIT:
        return value, None
    return value, unit if hasattr(value, "__array__") else None


def converted(name: str, read: Callable[[], NDArray[Any]], unit: Any, wanted: str) -> NDArray[Any]:
    """The numbers that `read` gives, which are in `unit`, in the unit `wanted`."""
    if is_a(unit, "pint", "Unit"):
        radians, convert = _pint_radians(unit), _with_pint
    elif is_a(unit, "astropy.units", "UnitBase", "FunctionUnitBase"):
        radians, convert = _astropy_radians(unit), _with_astropy
    else:
        raise TypeError(f"{name} has the unit {unit}, and only pint's and astropy's are converted")
    numbers = read()
    if str(unit) in _NO_UNIT:
        # A quantity without a unit is a number. Beside decibels it could also be a ratio.
        if not wanted.startswith("dB"):
            return numbers
    elif radians == 0 or (radians == 1 and wanted in {"", "Hz"} and name != "flux"):
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(convert(numbers, unit, wanted, radians))
        except (TypeError, ValueError):
            pass
        else:
            # An angle per time is an angular frequency, though pint equates 1 rad/s with 1 Hz.
            return result / math.tau if radians and wanted == "Hz" else result
    remedy = "" if wanted else f"; {_REMEDIES.get(name, _REMEDY)}"
    kind = "in flux quanta" if name == "flux" else _WANTED[wanted]
    raise TypeError(f"{name} must be {kind}, but has the unit {str(unit) or 1}{remedy}")


def _pint_radians(unit: Any) -> float:
    """The power of the angle in a unit."""
    root = unit._REGISTRY.Quantity(1.0, unit).to_root_units()
    return float(dict(root.to_tuple()[1]).get("radian", 0))


def _astropy_radians(unit: Any) -> float:
    root = getattr(unit, "physical_unit", unit).decompose()
    return float(dict(zip(map(str, root.bases), root.powers, strict=True)).get("rad", 0))


def _with_pint(numbers: NDArray[Any], unit: Any, wanted: str, radians: float) -> Any:
    quantity = unit._REGISTRY.Quantity
    # Decibels of an amplitude and of a power differ twofold, so only a level may be logarithmic.
    logarithmic = wanted != "K" and quantity(0.0, unit).to_root_units().magnitude != 0
    if wanted != "dBm" and logarithmic != (wanted == "dB"):
        raise TypeError
    return quantity(numbers, unit).m_as(wanted)


def _with_astropy(numbers: NDArray[Any], unit: Any, wanted: str, radians: float) -> Any:
    u = sys.modules["astropy.units"]
    if wanted == "dBm":
        return unit.to(u.dB(u.mW), numbers)
    if isinstance(unit, u.FunctionUnitBase):
        if wanted != "dB" or unit.physical_unit != u.one:
            raise TypeError
        unit = unit.function_unit
    target = u.Unit(wanted) * u.rad**radians
    # None also turns off the equivalencies that the caller has enabled for other work.
    return unit.to(target, numbers, equivalencies=u.temperature() if wanted == "K" else None)
