"""The two systems of units that a command may use: the model's, or SI.

An SI option and its dimensionless twin end up in one attribute, under the twin's name. In a
`Grid`, an SI parameter is named as its column is headed, such as ``i_dc_A``.
"""

from __future__ import annotations

import argparse
import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._arguments import Floats, within
from .._cpr import CPR
from .._device import Device
from .._device._power import dbm_to_current
from .._squid import Squid
from . import _waveform
from ._grid import Grid
from ._quantities import KINDS, quantity, unit_in
from ._values import Either, interval, number, values


class _Twin(NamedTuple):
    name: str
    unit: str
    help: str
    syntax: Callable[..., Any] = values


_TWINS = {
    "j_dc": _Twin("i_dc", "A", "bias"),
    "j_ac": _Twin("i_ac", "A", "drive amplitude"),
    "j_range": _Twin("i_range", "A", "bias to search, as LOW:HIGH", interval),
    "omega": _Twin("frequency", "Hz", "frequency of the drive"),
    "noise": _Twin("temperature", "K", "temperature of the resistor's noise"),
    "beta_c": _Twin("capacitance", "F", "capacitance across the junction"),
}
BETA_C = "Stewart-McCumber parameter 2e I0 R^2 C / hbar, a pure number"
_EXAMPLES = {"i_dc": "-2uA:2uA:401", "i_range": "-2uA:2uA"}
_ONLY_SI = ("i0", "resistance", "power", "impedance", "attenuation")
_COLUMNS = {name: f"{twin.name}_{twin.unit}" for name, twin in _TWINS.items()}
_COLUMNS |= {"v_ac": "v_ac_V", "resistance": "resistance_ohm", "power": "power_dBm"}


def option(name: str) -> str:
    """The option that sets this attribute."""
    return "--" + name.replace("_", "-")


class Options:
    """Adds a command's parameters in both systems."""

    output: argparse._ArgumentGroup  # for options about the table and the picture

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self.parser = parser
        self.own = parser.add_argument_group(
            "parameters",
            "I0 is the unit of current in which you write the current-phase relation, and R is the "
            "shunt resistance. Voltages are in units of I0 R.",
        )
        self.si = parser.add_argument_group(
            "the same in SI units",
            "Write each value with its unit, which may have a prefix. "
            "Defaults for currents are those above, times I0.",
        )
        self.add_si("i0", "A", "I0, the current that 1 stands for in the relation", None)
        self.add_si("resistance", "ohm", "the shunt resistance R")

    def add_si(
        self, name: str, unit: str, help: str, syntax: Callable[..., Any] | None = values
    ) -> None:
        """An option with a unit, which is one number if there is no `syntax`."""
        read = functools.partial(quantity, unit)
        kind = functools.partial(syntax, read=read) if syntax else read
        example = _EXAMPLES.get(name, KINDS[unit][1])
        help = f"{help}, in {unit}, such as {example}"
        self.si.add_argument(option(name), type=kind, metavar=unit.upper(), help=help)

    def add(self, name: str, help: str, **more: Any) -> None:
        """A dimensionless option and its twin."""
        twin = _TWINS[name]

        def read(text: str) -> float:
            return number(text, f"; use {option(twin.name)} for {KINDS[twin.unit][0]}")

        kind = functools.partial(twin.syntax, read=read)
        self.own.add_argument(option(name), type=kind, help=help, **more)
        self.add_si(twin.name, twin.unit, twin.help, twin.syntax)
        if name == "j_ac":
            self.add_si("power", "dBm", "instead of --i-ac, the power at the source")
            self.add_si("impedance", "ohm", "with --power, the matched load", None)
            self.add_si("attenuation", "dB", "any loss before that load", None)

    def refuse(self, name: str, reason: str) -> None:
        """Explain why this command takes neither an option of other commands nor its twin."""

        def read(_: str) -> NoReturn:
            raise argparse.ArgumentTypeError(reason)

        for each in name, _TWINS[name].name:
            self.own.add_argument(option(each), type=read, help=argparse.SUPPRESS)


def either(unit: str, syntax: Callable[..., Any] | None = None) -> Callable[[str], Either]:
    """The type of an option that has one name in both systems."""

    def parse(text: str) -> Either:
        si = bool(unit_in(text))
        read = functools.partial(quantity, unit) if si else number
        return Either(syntax(text, read=read) if syntax else read(text), si)

    return parse


def resolve(args: argparse.Namespace) -> None:
    """Set ``args.si``, refuse a mix of systems, and move each SI value to its twin's name."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    si = [option(x) for x in (*(t.name for t in _TWINS.values()), *_ONLY_SI) if x in given]
    bare = [option(name) for name in _TWINS if name in given]
    mends = [option(twin.name) for name, twin in _TWINS.items() if name in given]
    args.amperes = False
    for name, value in given.items():
        parts = value if isinstance(value, list) else [value]
        if not isinstance(parts[0], Either):
            continue
        if len({part.si for part in parts}) > 1:
            raise ValueError(f"{option(name)} has a unit on one junction only; give both one")
        setattr(args, name, [x.value for x in parts] if parts is value else value.value)
        if parts[0].si:
            si.append(f"{option(name)} with a unit")
        if name in {"amplitudes", "squid"}:
            args.amperes = parts[0].si
        elif not parts[0].si and np.any(value.value):
            bare.append(f"{option(name)} without a unit")
            mends.append("a unit")
    if si and bare:
        raise ValueError(f"{bare[0]} is dimensionless but {si[0]} is SI; give {mends[0]} instead")
    args.si = bool(si)
    for name in "resistance", "temperature", "capacitance", "frequency":
        if name in given:
            within(option(name), given[name], 0)
    if "power" in given and "i_ac" in given:
        raise ValueError("--power and --i-ac both set the drive; give one of them")
    for name, needed in ("power", "impedance"), ("impedance", "power"), ("attenuation", "power"):
        if name in given and needed not in given:
            example = KINDS["dBm" if needed == "power" else "ohm"][1]
            raise ValueError(f"{option(name)} needs {option(needed)}, such as {example}")
    vars(args).update({name: given[t.name] for name, t in _TWINS.items() if t.name in given})


def column(args: argparse.Namespace, name: str) -> str:
    """What the parameter with this dimensionless name is called in the grid and the table."""
    return _COLUMNS[name] if args.si else name


def typed(args: argparse.Namespace, name: str) -> str:
    """The option that sets this parameter, in the system in use."""
    return option(_TWINS[name].name if args.si and name in _TWINS else name)


def parameters(args: argparse.Namespace, *names: str) -> dict[str, Floats]:
    """These parameters for a `Grid`, and in SI the resistance. One that is not given is 0.

    Those of the waveform come before omega.
    """
    found: dict[str, Floats] = {}
    for name in ("resistance",) * args.si + names:
        if name == "omega":
            found |= _waveform.parameters(args)
        name = "power" if name == "j_ac" and args.power is not None else name
        value = getattr(args, name)
        if value is None and name == "resistance":
            raise ValueError("SI units need --resistance, such as 50ohm")
        if value is None:
            value = np.array(1.0 if name == "omega" and not args.si else 0.0)
        found[column(args, name)] = value
    return found


def drive(args: argparse.Namespace, grid: Grid) -> tuple[Floats, Floats]:
    """The amplitude and frequency of the current drive."""
    if args.power is None:
        amplitude = grid[column(args, "j_ac")]
    else:
        amplitude = dbm_to_current(grid["power_dBm"], args.impedance, args.attenuation or 0)
    if np.any(amplitude):
        need_frequency(args, "a drive")
    return amplitude, grid[column(args, "omega")]


def need_frequency(args: argparse.Namespace, what: str) -> None:
    """In SI there is no default frequency."""
    if args.si and args.omega is None:
        raise ValueError(f"{what} needs --frequency, such as 5GHz")


def device(cpr: CPR | Squid, grid: Grid) -> Device:
    """The device, as a batch over the grid's axes."""
    extras = (grid.get(_COLUMNS[name]) for name in ("beta_c", "noise"))
    return Device(cpr, grid["resistance_ohm"], *extras, inductance=grid.get("inductance_H"))


def solver(
    args: argparse.Namespace, function: Callable[..., Any], cpr: CPR | Squid, grid: Grid
) -> Any:
    """`function` for this relation, or in SI the device's method of that name.

    If it takes a drive, it is given the waveform, and for a SQUID the flux.
    """
    driven = "waveform" in inspect.signature(function).parameters
    shape: dict[str, Any] = {"waveform": _waveform.build(args, grid)} if driven else {}
    if isinstance(cpr, Squid):
        shape["flux"] = grid["flux"]
    if args.si:
        return functools.partial(getattr(device(cpr, grid), function.__name__), **shape)
    return functools.partial(function, cpr, **shape)
