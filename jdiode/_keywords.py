"""What to say about a keyword that belongs to another call."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NoReturn

_CAPACITANCE = "iv_sweep, retrapping_currents and trajectory take beta_c"
_NOISE = "iv_curve, mean_voltage, sweep and iv_sweep take noise, and give the mean voltage with it"
_NO_DRIVE = "it goes with a drive, so pass it to a call that takes one, such as iv_sweep"
_IN_SI = "jd.Device(cpr, resistance, capacitance, temperature) has the solvers in SI units"
_ASYMMETRIES = ("inductance_asymmetry", "conductance_asymmetry")

IN_THE_MODEL = {
    "beta_c": f"with capacitance the voltage depends on the bias's history; {_CAPACITANCE}",
    "noise": _NOISE,
    "waveform": _NO_DRIVE,
    "flux": "it goes with a Squid, and a CPR such as squid.cpr(flux) has its flux in it already",
    **dict.fromkeys(["inductance", *_ASYMMETRIES], "it belongs to the SQUID: jd.Squid(a, b, ...)"),
    **dict.fromkeys(["seed", "duration"], "only iv_sweep simulates noise over a time"),
    **dict.fromkeys(["store", "client"], "sweep and sweep_steps take it"),
    **dict.fromkeys(["resistance", "capacitance", "temperature"], _IN_SI),
    **dict.fromkeys(["i_dc", "i_ac", "frequency"], _IN_SI),
}
ON_A_DEVICE = {
    "beta_c": "it follows from the device's capacitance: Device(..., capacitance=), in farads",
    "noise": "it follows from the device's temperature: Device(..., temperature=), in kelvin",
    "waveform": _NO_DRIVE,
    "omega": "the methods take frequency=, in hertz",
    "j_dc": "the methods take i_dc=, in amperes",
    "j_ac": "the methods take i_ac=, in amperes",
    "flux": "the methods take flux=, for a Device that is built on a Squid",
    **dict.fromkeys(_ASYMMETRIES, "it belongs to the Squid that the device is built on"),
    **dict.fromkeys(["seed", "duration"], IN_THE_MODEL["seed"]),
    **{
        name: f"it belongs to the device, so use dataclasses.replace(device, {name}=...)"
        for name in ("resistance", "capacitance", "temperature", "inductance")
    },
}


def refuse(call: str, keywords: Iterable[str], remedies: Mapping[str, str]) -> NoReturn:
    """Raise Python's error for the first of these unexpected keywords, with any remedy."""
    keyword = next(iter(keywords))
    remedy = f": {remedies[keyword]}" if keyword in remedies else ""
    raise TypeError(f"{call}() got an unexpected keyword argument {keyword!r}{remedy}")
