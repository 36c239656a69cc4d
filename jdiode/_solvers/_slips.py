"""Warnings about numbers that are within the limits, but look as if they were in the wrong unit.

The thresholds are judgements. Each lies decades away from the values of real junctions and of the
usual dimensionless problems. It applies to the largest value of an array, called `most`, so that a
scan may reach into the doubtful range. `unit` is the largest amplitude of the junctions.
"""

from __future__ import annotations

from .._results import warn

# Amplitudes below this are taken to be in amperes, and those above it to be pure numbers.
AMPERES = 0.01
# A current that exceeds such amplitudes by this factor, and is this large itself, is hardly in
# their unit. A usual noise is a tenth of a usual bias or less, and so are its two thresholds.
_DWARFS, _LEAST_CURRENT, _NOISE_SHARE = 2e3, 0.02, 0.1
_MOST_IN_SI = 0.1  # amperes or volts: more than any single junction sees
# A Squid's inductance in flux quanta per ampere. A real loop has more than the first, which is
# 10 fH. The second is the range of real loops in henries.
_LEAST_INDUCTANCE, _HENRIES = 5.0, (1e-14, 1e-6)
_MOST_WEBERS = 1e-12  # 500 flux quanta, or as a number of quanta no flux to speak of
_MOST_WATTS = 0.01  # a usual power of a source, or in dBm a level that nobody would tell from 0
_FLUX_QUANTUM = 2.068e-15  # in webers, for messages
_IN_SI = "jd.Device(cpr, resistance, capacitance, temperature) takes SI units"


def _doubt(message: str) -> None:
    warn(message, RuntimeWarning)


def current(name: str, most: float, unit: float) -> None:
    """A current, noise or frequency that stayed a pure number, for a CPR in amperes.

    Amplitudes of 0.001 and more are left alone, as those of a weak junction among pure numbers.
    """
    share = _NOISE_SHARE if name == "noise" else 1
    if 0 < unit < AMPERES / 10 and most > share * max(_DWARFS * unit, _LEAST_CURRENT):
        _doubt(
            f"{name} reaches {most:g}, which is {most / unit:.3g} times the CPR's largest "
            f"amplitude ({unit:g}); are they in the same unit? {_IN_SI}"
        )


def capacitance(most: float, unit: float) -> None:
    """A usual value of `beta_c`, which beside a CPR in amperes is too small to give hysteresis."""
    if 0 < unit < 1e-4 and 0.1 <= most <= 1e3:
        _doubt(
            f"beta_c refers to a current of 1, so beside the CPR's largest amplitude ({unit:g}), "
            f"{most:g} acts as {most * unit:.3g}; divide it by that amplitude. {_IN_SI}"
        )


def inductance(most: float, unit: float | None = None) -> None:
    """Henries as a Squid's inductance. Without a `unit` the junctions are surely in amperes."""
    low, high = (0, _LEAST_INDUCTANCE) if unit is None else _HENRIES
    if (unit or 0) < AMPERES and low < most <= high:
        _doubt(
            f"a Squid's inductance is in flux quanta per unit of current, so for junctions in "
            f"amperes {most:g} means {most * _FLUX_QUANTUM:.3g} H; "
            "give henries as Device(inductance=)"
        )


def flux(most: float) -> None:
    """A flux in webers. What rounding leaves of a scan's zero is as small, but has few bits."""
    if most < _MOST_WEBERS and most * 2**60 % 1:
        _doubt(
            f"flux is in flux quanta, but reaches only {most:g}; divide webers by {_FLUX_QUANTUM}"
        )


def in_si(name: str, most: float, symbol: str) -> None:
    """A Device's current or voltage that lacks its prefix, such as microamperes."""
    if most >= _MOST_IN_SI:
        _doubt(
            f"{name} reaches {most:g} {symbol}, far beyond any junction; a Device takes amperes "
            "and volts, so multiply it by its unit, such as 1e-6"
        )


def power(least: float, most: float) -> None:
    """A power in watts where dBm are wanted."""
    if least >= 0 and 0 < most <= _MOST_WATTS:
        _doubt(f"power is in dBm, but reaches only {most:g}; for watts P, give 10 log10(P) + 30")
