"""The measured pattern: a fit's arguments, checked and put into one list of points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Booleans, Floats, floats, magnitude, positive
from .._fitter._model import Points
from .._quantities import split, unwrapped
from .._results import CriticalCurrents

POLARITIES = {"plus": 1.0, "minus": -1.0}
# The fit squares fields and currents, and their ratios to sigma. These sizes keep that within the
# range of a double, and are far beyond those of any system of units.
_LARGEST, _LARGEST_RATIO = 1e100, 1e50
# The least range of the fields, as a share of their size, leaves three digits to tell them apart.
_NARROWEST = 1e-13


class Flagged(NamedTuple):
    """The currents of one polarity, with a mark for each of whether it has converged."""

    current: Any
    converged: Any  # None if nothing is known


class Data(NamedTuple):
    """The usable points, by polarity and then by rising field."""

    field: Floats
    current: Floats  # a size, for either polarity
    side: Floats  # 1 for plus and -1 for minus
    weight: Floats  # 1/sigma, or 1
    has_sigma: bool
    field_unit: str  # that of a quantity, or empty
    current_unit: str
    unconverged: Floats  # the field of each point that was left out as not converged
    distant: int = 0  # the number of points that were left out as too far from the others

    @property
    def span(self) -> float:
        return float(np.ptp(self.field))

    @property
    def middle(self) -> float:
        return float(self.field.min() + self.span / 2)

    @property
    def position(self) -> Floats:
        """The field on a scale from -1 to 1."""
        return (self.field - self.middle) / (self.span / 2)

    @property
    def polarities(self) -> list[slice]:
        """The points of each polarity that was measured."""
        cut, size = int(np.count_nonzero(self.side > 0)), self.side.size
        return [slice(low, high) for low, high in ((0, cut), (cut, size)) if high > low]

    @property
    def points(self) -> Points:
        return Points(self.current, self.weight, self.has_sigma, self.polarities)

    def covers(self, field: Floats) -> Booleans:
        """Whether each of these fields lies in the range of the data."""
        return np.asarray((self.field.min() <= field) & (field <= self.field.max()))

    def only(self, kept: Booleans) -> Data:
        """Some of the points."""
        names = "field", "current", "side", "weight"
        return self._replace(**{name: getattr(self, name)[kept] for name in names})


def pattern_data(field: Any, plus: Any, minus: Any, sigma: Any) -> Data:
    """Check the arguments, and drop the points that have a NaN or have not converged."""
    if isinstance(plus, CriticalCurrents):
        if minus is not None:
            raise TypeError("plus holds both polarities already, so leave minus out")
        plus, minus = (Flagged(x, plus.converged) for x in (plus.plus, plus.minus))
    given = [x if isinstance(x, Flagged) else Flagged(x, None) for x in (plus, minus)]
    fields, sigmas = _for_each_polarity(field), _for_each_polarity(sigma)
    field_unit = next((unit for x in fields if (unit := _unit(x))), "")
    current_unit = "A" if any(_unit(x.current) for x in given) else ""
    parts, unconverged = [], np.empty(0)
    for (name, side), at, (values, converged), spread in zip(
        POLARITIES.items(), fields, given, sigmas, strict=True
    ):
        if values is None:
            continue
        x, y = _line("field", at, field_unit), _line(name, values, current_unit)
        error = _line("sigma", 1.0 if sigma is None else spread, current_unit)
        if x.size != y.size:
            raise ValueError(
                f"{name} has {y.size} values for {x.size} fields; if the polarities were measured "
                "at different fields, give field=(field_plus, field_minus)"
            )
        if error.size not in (1, y.size):
            raise ValueError(f"sigma must be one number or {y.size} as in {name}, got {error.size}")
        rows = np.column_stack(np.broadcast_arrays(x, y, side, error))
        if converged is not None:
            trusted = np.broadcast_to(np.ravel(converged) == 1, y.size)
            rows, unconverged = rows[trusted], np.append(unconverged, x[~trusted])
        rows = rows[~np.isnan(rows).any(axis=1)]
        if len(rows):
            positive("sigma", rows[:, 3])
            _check_sizes(name, rows[:, 0], rows[:, 1], None if sigma is None else rows[:, 3])
            parts.append(rows)
    if not parts and unconverged.size:
        raise ValueError(
            f"there is nothing to fit: {left_out(unconverged)}. A junction with hysteresis must be "
            "swept both ways for its switching currents"
        )
    if not parts:
        raise ValueError("there is nothing to fit: no point has both a field and a current")
    for rows in parts:
        if np.median(rows[:, 1]) < 0:
            if len(parts) == 2 and rows[0, 2] > 0:
                raise ValueError("plus is mostly negative; are plus and minus swapped?")
            rows[:, 1], rows[:, 2] = -rows[:, 1], -1
    # Repeats of a field keep their order: sorted by current, their residuals would seem correlated.
    ordered = [rows[np.argsort(rows[:, 0], kind="stable")] for rows in parts]
    x, y, sides, error = np.concatenate(ordered).T.copy()
    return Data(x, y, sides, 1 / error, sigma is not None, field_unit, current_unit, unconverged)


def left_out(unconverged: Floats) -> str:
    """How many points did not converge, given their fields."""
    fields = np.unique(unconverged).size
    return (
        f"{unconverged.size} {'point was' if unconverged.size == 1 else 'points were'} left out as "
        f"not converged, at {fields} {'field' if fields == 1 else 'fields'}"
    )


def _check_sizes(name: str, field: Floats, current: Floats, sigma: Floats | None) -> None:
    """Refuse what the arithmetic of a fit would overflow on, or round away."""
    for label, values in ("field", field), (name, current):
        if (size := magnitude(values)) and not 1 / _LARGEST <= size <= _LARGEST:
            raise ValueError(
                f"{label} reaches {size:.3g}, but its greatest size must be between "
                f"{1 / _LARGEST:g} and {_LARGEST:g}; change its unit, or make wild values NaN"
            )
    if 0 < np.ptp(field) < _NARROWEST * magnitude(field):
        raise ValueError("the fields differ only in their last digits; subtract their mean")
    usual = float(np.median(np.abs(current))) or size
    if size > _LARGEST_RATIO * usual:
        raise ValueError(f"{name} reaches {size:.3g} among values of {usual:.3g}; make that NaN")
    if (
        usual
        and sigma is not None
        and not usual / _LARGEST_RATIO <= sigma.min() <= usual * _LARGEST_RATIO
    ):
        raise ValueError(
            f"sigma of {sigma.min():.3g} is out of all proportion to currents of {usual:.3g}; "
            "give it in their unit"
        )


def _for_each_polarity(value: Any) -> tuple[Any, Any]:
    """An argument that is one for both polarities, or a pair."""
    listed = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 2)
    return (value[0], value[1]) if listed and len(value) == 2 else (value, value)


def _unit(value: Any) -> str:
    unit = split(unwrapped(value))[1]
    return "" if unit is None else str(unit)


def _line(name: str, value: object, unit: str) -> Floats:
    array = floats(name, value, unit, allow_nan=True)
    if array.size != max(array.shape, default=1) and array.size:
        raise ValueError(
            f"{name} must vary along one axis only, got shape {array.shape}; a map of voltages "
            "goes through detect_critical_currents first"
        )
    return array.ravel()
