"""The change of units between a device and the model, with the model's limits in SI."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Integers, extremes, first, floats, magnitude, result_shape, within
from .._core import MAX_RADIANS
from .._cpr import CPR
from .._drive import Drive
from .._memory import require_memory
from .._results import CriticalCurrents, IVCurve, Steps
from .._solvers import _limits, _slips
from .._solvers._loop import circuit
from .._squid import Squid
from .._waveform import checked_waveform
from ._results import DeviceCurrents

# The unit to which a quantity is converted, for each argument that is not a pure number.
SI_UNITS = {
    **{"resistance": "ohm", "capacitance": "F", "temperature": "K", "frequency": "Hz"},
    **{"i_dc": "A", "i_ac": "A", "v_ac": "V", "voltage0": "V", "duration": "s"},
    **{"inductance": "H", "circulating0": "A", "i_range": "A", "min_width": "A"},
}
# A relation that is zero throughout has no unit of its own, and any gives the same answer.
_NOMINAL_CURRENT = 1e-6
# beta_c is a product of four such numbers and 2e/ħ, and must stay finite.
_MOST_SI = 1e70
# What a Device calls the quantities that only the solvers check, in the model's units.
_SI_NAMES = {"j_dc": "i_dc", "j_ac": "i_ac", "j_range": "i_range", "omega": "frequency"} | {
    "(|j_dc| + |j_ac|) / omega": "(|i_dc| + |i_ac|) / frequency",
    "|order| + |j_ac| / omega": "|order| + |i_ac| / frequency",
    "order * omega": "order * frequency",
    "v_ac / omega": "v_ac / frequency",
}


def moderate(name: str, values: Floats, *, divides: bool = False) -> Floats:
    """`values` in SI, if the change of units cannot overflow on them or, as divisors, by them."""
    least = 1 / _MOST_SI if divides else 0
    if magnitude(values) <= _MOST_SI and (not divides or extremes(values)[0] >= least):
        return values
    size = np.abs(values)
    if (bad := np.asarray((size > _MOST_SI) | ((size > 0) & (size < least)))).any():
        allowed = f"between {least:g} and" if divides else "at most"
        raise ValueError(
            f"{name} must be {allowed} {_MOST_SI:g} in size, got {first(values, bad)}; "
            "is it in SI units?"
        )
    return values


def josephson_frequency(voltage: ArrayLike) -> Floats:
    """2e·V/h, in hertz."""
    from scipy.constants import e, h

    return np.asarray(np.multiply(2 * e / h, voltage))


def step_voltage(p: Integers | int, q: Integers | int, frequency: Floats) -> Floats:
    """p·h·f/(2e·q), in volts."""
    from scipy.constants import e, h

    return np.asarray(p * h * frequency / (2 * e) / q)


def stewart_mccumber(current: Floats, resistance: Floats, capacitance: Floats) -> Floats:
    """2e·I0·R²·C/ħ."""
    return math.tau * josephson_frequency(current * resistance) * resistance * capacitance


def thermal_current(temperature: Floats) -> Floats:
    """2e·kB·T/ħ, in amperes."""
    from scipy.constants import k

    return math.tau * josephson_frequency(k * temperature)


class Units:
    """The model's units for each member of a device, and its parameters in them.

    With `one_clock`, the members share their unit of time instead of having amplitudes of 1.
    `call` and `flux` are those of the solver.
    """

    def __init__(
        self,
        junction: CPR | Squid,
        resistance: Floats,
        capacitance: Floats,
        temperature: Floats,
        *,
        call: str,
        flux: object,
        one_clock: bool = False,
    ) -> None:
        cpr = circuit(f"Device.{call}", junction, flux)
        self.shape = np.broadcast_shapes(
            cpr.shape, *map(np.shape, (resistance, capacitance, temperature))
        )
        require_memory(self.shape, 40)
        self._capacitance, self._temperature = capacitance, temperature
        self._amplitude = cpr._unit
        # The unit is the amplitude from before any cancellation, which a SQUID's flux cannot make
        # 0. A member with none borrows the batch's, or takes one that keeps beta_c at most 1.
        per_ampere = magnitude(stewart_mccumber(np.array(1.0), resistance, capacitance))
        spare = magnitude(cpr._unit) or 1 / max(1 / _NOMINAL_CURRENT, per_ampere)
        self.current: Floats = np.where(cpr._unit > 0, cpr._unit, spare)
        self.voltage: Floats = np.broadcast_to(self.current * resistance, self.shape)
        if one_clock and self.voltage.size:
            self.voltage = np.broadcast_to(self.voltage.min(), self.shape)
            self.current = self.voltage / resistance
        self.frequency = josephson_frequency(self.voltage)
        self.cpr = _in_units_of(self.current, junction)
        # The solvers' limits for each member, in SI. A member without supercurrent has none.
        unit = np.where(cpr._unit > 0, cpr._unit, np.inf)
        self._most_current = _limits.MAX_CURRENT * unit
        self._fastest = _limits.OMEGA_RANGE[1] * josephson_frequency(unit * resistance)
        self._slowest = _limits.OMEGA_RANGE[0] * josephson_frequency(cpr._scale * resistance)
        self._beta_c = math.tau * self.frequency * resistance * capacitance
        # The largest size of each current and voltage that has been read, and its symbol.
        self._sizes = {"the CPR's largest amplitude": (magnitude(cpr._unit), "A")}

    @contextlib.contextmanager
    def solving(self) -> Iterator[None]:
        """Put the device's argument names in a solver's complaint about one of its rarer limits.

        If there is none, warn of any argument that looks like a slip of units.
        """
        try:
            yield
        except _limits.LimitError as error:
            name = _SI_NAMES.get(error.quantity, error.quantity)
            raise ValueError(f"{name} {error.rule} (in units of I0, I0·R and 2e·I0·R/h)") from None
        for name, (most, symbol) in self._sizes.items():
            _slips.in_si(name, most, symbol)

    def read(
        self, point_bytes: int, remedy: str = "", *, waveform: object = None, **arguments: object
    ) -> list[Floats]:
        """The arguments in SI, which have a `result_shape` with the device. None counts as 0."""
        arrays = {}
        for name, x in arguments.items():
            absent = x is None and name in {"frequency", "duration"}
            arrays[name] = floats(name, 0.0 if absent else x, SI_UNITS.get(name, ""))
            if name in SI_UNITS:
                moderate(name, arrays[name])
            if SI_UNITS.get(name) in {"A", "V"}:
                self._sizes[name] = magnitude(arrays[name]), SI_UNITS[name]
        shape = {"waveform": waveform} if checked_waveform(waveform) else {}
        result_shape({"the device": self, **arrays, **shape}, point_bytes, remedy)
        return list(arrays.values())

    def bias(self, name: str, values: Floats) -> Floats:
        """A current in the model's unit."""
        why = f"{_limits.MAX_CURRENT:g} times the CPR's largest amplitude; are both in amperes?"
        _at_most(name, values, self._most_current, "A", why)
        return values / self.current

    def drive(self, i_ac: Floats, frequency: Floats, waveform: object) -> Drive:
        """The drive in the model's units; its omega has the device's shape at least."""
        drive = Drive(self.bias("i_ac", i_ac), self.omega(frequency), checked_waveform(waveform))
        driven = Drive(i_ac, frequency, drive.waveform).on()
        within("frequency", frequency, 0)
        if (bad := driven & (frequency == 0)).any():
            raise ValueError(
                f"a drive needs a positive frequency, in hertz: i_ac is {first(i_ac, bad)}"
            )
        slowest, fastest = self._slowest, self._fastest
        if (bad := driven & ((frequency < slowest) | (frequency > fastest))).any():
            low, high = (np.broadcast_to(x, bad.shape)[bad][0] for x in (slowest, fastest))
            raise ValueError(
                f"frequency must be between {low:.4g} and {high:.4g} Hz for this device, got "
                f"{first(frequency, bad)}; is it in hertz, and are the CPR's amplitudes in amperes?"
            )
        return drive

    def omega(self, frequency: Floats) -> Floats:
        """A frequency in the model's unit."""
        return frequency / self.frequency

    def time(self, name: str, span: Floats, j_dc: Floats, drive: Drive) -> None:
        """Refuse a span of seconds in which the phase or the drive would turn too far."""
        currents = self._amplitude / self.current + np.abs(j_dc) + drive.bound()
        pace = (
            math.tau
            * self.frequency
            * (currents + np.where(drive.on(), drive.omega * drive.highest(), 0))
        )
        with np.errstate(divide="ignore"):
            most = MAX_RADIANS / pace
        _at_most(name, span, most, "s", f"{MAX_RADIANS:g} radians; is it in seconds?")

    def beta_c(self) -> Floats:
        """The capacitance in the model's unit."""
        if (bad := self._beta_c > _limits.MAX_BETA_C).any():
            beta_c = self._beta_c[bad][0]
            most = np.broadcast_to(self._capacitance, bad.shape)[bad][0] / beta_c
            raise ValueError(
                f"capacitance must be at most {most * _limits.MAX_BETA_C:.4g} F at this resistance,"
                f" where beta_c is {_limits.MAX_BETA_C:g}; got {first(self._capacitance, bad)}"
            )
        return self._beta_c

    def noise(self) -> Floats:
        """The temperature in the model's unit."""
        per_kelvin = thermal_current(np.array(1.0)) / self.current
        most = np.where(self._amplitude > 0, _limits.MAX_CURRENT / per_kelvin, np.inf)
        why = f"where the noise is {_limits.MAX_CURRENT:g}"
        _at_most("temperature", self._temperature, most, "K", why)
        return per_kelvin * self._temperature

    def curve(self, curve: IVCurve, i_dc: Floats, frequency: Floats) -> list[Any]:
        """The fields of a curve in SI. Biases and steps are not rounded on the way back."""
        locked = step_voltage(curve.p, np.maximum(curve.q, 1), frequency)
        voltage = np.where(curve.q > 0, locked, curve.voltage * self.voltage)
        bias = np.broadcast_to(i_dc, voltage.shape).copy()
        error = curve.error * self.voltage
        return [bias[()], voltage[()], error, curve.p, curve.q, curve.converged]

    def limits(self, limits: CriticalCurrents) -> DeviceCurrents:
        """Critical or retrapping currents in SI."""
        plus, minus = limits.plus * self.current, limits.minus * self.current
        return DeviceCurrents(plus, minus, limits.efficiency, limits.converged)

    def steps(self, steps: Steps, frequency: Floats) -> list[Any]:
        """The fields of steps in SI, and their voltage."""
        lower, upper = steps.lower * self.current, steps.upper * self.current
        voltage = step_voltage(steps.p, steps.q, frequency)[()]
        return [steps.p, steps.q, lower, upper, upper - lower, steps.converged, voltage]


def _in_units_of(current: Floats, junction: CPR | Squid) -> CPR | Squid:
    if isinstance(junction, CPR):
        return junction / current
    a, b, inductance = junction.a / current, junction.b / current, junction.inductance * current
    return dataclasses.replace(junction, a=a, b=b, inductance=inductance)


def _at_most(name: str, values: Floats, most: Floats, unit: str, why: str) -> None:
    if (bad := np.abs(values) > most).any():
        limit = np.broadcast_to(most, bad.shape)[bad][0]
        raise ValueError(
            f"{name} is {first(values, bad)}, but may be at most {limit:.4g} {unit} in size, {why}"
        )
