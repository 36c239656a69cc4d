"""A device's parameters, and the numbers that follow from them alone."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Shape, broadcast_shape, first, floats, magnitude, positive, within
from .._constants import flux_quantum
from .._core import MAX_INDUCTANCE
from .._cpr import CPR, _frozen, relation
from .._keywords import ON_A_DEVICE, refuse
from .._memory import require_memory
from .._solvers import _slips
from .._solvers._loop import not_modelled
from .._squid import Squid
from ._units import (
    SI_UNITS,
    Units,
    josephson_frequency,
    moderate,
    stewart_mccumber,
    thermal_current,
)

_PARAMETERS = ("resistance", "capacitance", "temperature", "inductance")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Circuit:
    """The base of `Device`, which adds the solvers."""

    cpr: CPR | Squid  # a SQUID's inductance is kept beside it, in henries
    resistance: Floats
    capacitance: Floats
    temperature: Floats
    inductance: Floats

    def __init__(
        self,
        cpr: CPR | Squid,
        resistance: ArrayLike,
        capacitance: ArrayLike = 0,
        temperature: ArrayLike = 0,
        *,
        inductance: ArrayLike = 0,
        **unknown: Never,
    ) -> None:
        if unknown:
            refuse("Device", unknown, ON_A_DEVICE)
        cpr, inductance = _apart(cpr, floats("inductance", inductance, "H"))
        object.__setattr__(self, "cpr", cpr)
        given = resistance, capacitance, temperature, inductance
        for name, value in zip(_PARAMETERS, given, strict=True):
            values = floats(name, value, SI_UNITS[name])
            values = positive(name, values) if name == "resistance" else within(name, values, 0)
            moderate(name, values, divides=name == "resistance")
            object.__setattr__(self, name, _frozen(values, values.shape)[()])
        for junction in [cpr] if isinstance(cpr, CPR) else [cpr.a, cpr.b]:
            moderate("the CPR's largest amplitude", np.asarray(junction._unit), divides=True)
        require_memory(self.shape, 8)  # for the properties
        most, scale = magnitude(self.inductance), magnitude(self._scale)
        if most and scale and most > (limit := MAX_INDUCTANCE * flux_quantum() / scale):
            raise ValueError(
                f"inductance must be at most {limit:.4g} H for these junctions, got {most:g}; "
                "is it in henries, and are their amplitudes in amperes?"
            )

    # Python names this in its complaints about a call's arguments.
    __init__.__qualname__ = "Device.__init__"

    @property
    def shape(self) -> Shape:
        """The shape to which the CPR and the parameters broadcast."""
        return broadcast_shape({name: getattr(self, name) for name in ("cpr", *_PARAMETERS)})

    @property
    def beta_c(self) -> Floats:
        """The Stewart-McCumber parameter 2e·I0·R²·C/ħ, with I0 the CPR's largest amplitude."""
        return self._spread(stewart_mccumber(self._scale, self.resistance, self.capacitance))

    @property
    def beta_l(self) -> Floats:
        """The screening parameter of a SQUID, as in `Squid.beta_l`; 0 for one junction."""
        junction = self._junction()
        return self._spread(junction.beta_l if isinstance(junction, Squid) else np.array(0.0))

    @property
    def noise(self) -> Floats:
        """The strength of thermal noise, 2e·kB·T/(ħ·I0); infinite if T > 0 and I0 = 0."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = thermal_current(self.temperature) / self._scale
        return self._spread(np.where(self.temperature > 0, ratio, 0.0))

    @property
    def characteristic_frequency(self) -> Floats:
        """The drive frequency at which the model's omega is 1, which is 2e·I0·R/h in hertz."""
        return self._spread(josephson_frequency(self._scale * self.resistance))

    def _spread(self, values: Floats) -> Floats:
        return _frozen(values, self.shape)[()]

    @property
    def _scale(self) -> Floats:
        """I0, the largest amplitude of the junction or of the two."""
        cpr = self.cpr
        return cpr._scale if isinstance(cpr, CPR) else np.maximum(cpr.a._scale, cpr.b._scale)

    def _junction(self) -> CPR | Squid:
        """The CPR, or the SQUID with its inductance in flux quanta per ampere."""
        if isinstance(self.cpr, CPR):
            return self.cpr
        return dataclasses.replace(self.cpr, inductance=self.inductance / flux_quantum())

    def _units(self, call: str, flux: object, *, one_clock: bool = False) -> Units:
        shunt = self.resistance, self.capacitance, self.temperature
        return Units(self._junction(), *shunt, call=call, flux=flux, one_clock=one_clock)

    def _values(self) -> list[Any]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def _without(self, name: str, what: str, remedy: str, where: ArrayLike = True) -> None:
        """Refuse a capacitance or temperature that `what` would have to ignore."""
        values = getattr(self, name)
        if np.any(bad := (values > 0) & np.asarray(where)):
            if np.any(self.inductance):
                raise not_modelled("noise, from a temperature," if name == "temperature" else name)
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
        *positional, inductance = self._values()
        if isinstance(self.cpr, CPR):
            return type(self), tuple(positional)
        return functools.partial(type(self), inductance=inductance), tuple(positional)

    def __repr__(self) -> str:
        units = zip(
            _PARAMETERS, [" Ω", " F", " K"] + [" H"] * isinstance(self.cpr, Squid), strict=False
        )
        derived = ("beta_c", ""), ("noise", ""), ("characteristic_frequency", " Hz")
        shown = [f"{name}={_span(getattr(self, name))}{unit}" for name, unit in (*units, *derived)]
        batch = f" shape={self.shape}," if self.shape else ""
        return f"<{type(self).__name__}{batch} cpr={self.cpr!r}, {', '.join(shown)}>"


def _apart(cpr: object, henries: Floats) -> tuple[CPR | Squid, Floats]:
    """The arguments `cpr` and `inductance`, with a SQUID's own inductance moved to the second."""
    if not isinstance(cpr, Squid):
        if henries.any():
            raise ValueError("inductance needs a loop; build the Device on jd.Squid(a, b)")
        return relation(cpr, unit="A"), henries
    if henries.any() and np.any(cpr.inductance):
        raise ValueError(
            "the inductance is given twice; give it in henries to the Device, or in flux quanta "
            "per ampere to the Squid"
        )
    _slips.inductance(magnitude(np.asarray(cpr.inductance)))
    return dataclasses.replace(cpr, inductance=0), henries + cpr.inductance * flux_quantum()


def _span(values: Floats) -> str:
    ends = (values.min(), values.max()) if values.size else ()
    return " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends)) or "[]"
