"""A device's parameters, and the numbers that follow from them alone."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Shape, broadcast_shape, first, floats, positive, within
from .._cpr import CPR, _frozen, relation
from .._keywords import ON_A_DEVICE, refuse
from .._memory import require_memory
from ._units import SI_UNITS, Units, josephson_frequency, stewart_mccumber, thermal_current

_PARAMETERS = ("resistance", "capacitance", "temperature")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Circuit:
    """The base of `Device`, which adds the solvers."""

    cpr: CPR
    resistance: Floats
    capacitance: Floats
    temperature: Floats

    def __init__(
        self,
        cpr: CPR,
        resistance: ArrayLike,
        capacitance: ArrayLike = 0,
        temperature: ArrayLike = 0,
        **unknown: Never,
    ) -> None:
        if unknown:
            refuse("Device", unknown, ON_A_DEVICE)
        object.__setattr__(self, "cpr", relation(cpr, unit="A"))
        for name, value in zip(_PARAMETERS, (resistance, capacitance, temperature), strict=True):
            values = floats(name, value, SI_UNITS[name])
            values = positive(name, values) if name == "resistance" else within(name, values, 0)
            object.__setattr__(self, name, _frozen(values, values.shape)[()])
        require_memory(self.shape, 8)  # for the properties

    # Python names this in its complaints about a call's arguments.
    __init__.__qualname__ = "Device.__init__"

    @property
    def shape(self) -> Shape:
        """The shape to which the CPR and the parameters broadcast."""
        return broadcast_shape({name: getattr(self, name) for name in ("cpr", *_PARAMETERS)})

    @property
    def beta_c(self) -> Floats:
        """The Stewart-McCumber parameter 2e·I0·R²·C/ħ, with I0 the CPR's largest amplitude."""
        return self._spread(stewart_mccumber(self.cpr._scale, self.resistance, self.capacitance))

    @property
    def noise(self) -> Floats:
        """2e·kB·T/(ħ·I0); infinite for a warm device without supercurrent."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = thermal_current(self.temperature) / self.cpr._scale
        return self._spread(np.where(self.temperature > 0, ratio, 0.0))

    @property
    def characteristic_frequency(self) -> Floats:
        """2e·I0·R/h in hertz: the drive frequency at which the model's omega is 1."""
        return self._spread(josephson_frequency(self.cpr._scale * self.resistance))

    def _spread(self, values: Floats) -> Floats:
        return _frozen(values, self.shape)[()]

    def _units(self, *, one_clock: bool = False) -> Units:
        return Units(*self._values(), one_clock=one_clock)

    def _values(self) -> list[Any]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def _without(self, name: str, what: str, remedy: str, where: ArrayLike = True) -> None:
        """Refuse a capacitance or temperature that `what` would have to ignore."""
        values = getattr(self, name)
        if np.any(bad := (values > 0) & np.asarray(where)):
            raise ValueError(
                f"{what} only without {name}, and this device's is {first(values, bad)}; "
                f"use {remedy}, or dataclasses.replace(device, {name}=0) to neglect it"
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit):
            return NotImplemented
        pairs = zip(self._values()[1:], other._values()[1:], strict=True)
        return self.cpr == other.cpr and all(np.array_equal(a, b) for a, b in pairs)

    def __hash__(self) -> int:
        return hash((self.cpr, self.resistance.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._values())

    def __repr__(self) -> str:
        units = zip(_PARAMETERS, (" Ω", " F", " K"), strict=True)
        derived = ("beta_c", ""), ("noise", ""), ("characteristic_frequency", " Hz")
        shown = [f"{name}={_span(getattr(self, name))}{unit}" for name, unit in (*units, *derived)]
        batch = f" shape={self.shape}," if self.shape else ""
        return f"<{type(self).__name__}{batch} cpr={self.cpr!r}, {', '.join(shown)}>"


def _span(values: Floats) -> str:
    ends = (values.min(), values.max()) if values.size else ()
    return " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends)) or "[]"
