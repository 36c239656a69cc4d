"""Values with SI units, as they are typed."""

from __future__ import annotations

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Sequence

from .._reading._units import DECIMAL, plain, read_unit

# What each unit measures, and an example.
KINDS = {
    "A": ("a current", "1.2uA"),
    "V": ("a voltage", "10uV"),
    "ohm": ("a resistance", "50ohm"),
    "F": ("a capacitance", "100fF"),
    "H": ("an inductance", "50pH"),
    "K": ("a temperature", "20mK"),
    "Hz": ("a frequency", "5GHz"),
    "s": ("a time", "100ns"),
    "dBm": ("a power", "-30dBm"),
    "dB": ("a loss", "40dB"),
}


def _read(text: str) -> tuple[str, int] | None:
    """The unit that `text` names and the power of ten of its prefix, if an option takes it."""
    found = read_unit(text)
    return found if found and found[0] in KINDS else None


def unit_in(text: str) -> str | None:
    """The first unit that follows a number in `text`."""
    return next(filter(_read, re.findall(r"(?<=[\d.])\s*([^\W\d]+)(?!\w)", plain(text))), None)


def quantity(unit: str, text: str) -> float:
    """A number with this unit, in the unit without its prefix. Zero needs none, but in dBm."""
    text = plain(text)
    kind, example = KINDS[unit]
    match = re.fullmatch(rf"([+-]?{DECIMAL})\s*([^\W\d]*)", text)
    if not match:
        fault = "is not a number with a unit"
    elif not match[2]:
        if float(match[1]) == 0 and unit != "dBm":
            return 0.0
        fault = "has no unit"
    elif not (found := _read(match[2])):
        fault = f"has the unknown unit {match[2]}"
    elif found[0] != unit:
        fault = f"is in {match[2]}, which is {KINDS[found[0]][0]}"
    else:
        # As one decimal number, so that 1.2uA is 1.2e-6 to the last bit.
        digits, _, exponent = match[1].lower().partition("e")
        value = float(f"{digits}e{int(exponent or 0) + found[1]}")
        if math.isfinite(value):
            return value
        fault = "is too large"
    raise ArgumentTypeError(f"{text!r} {fault}; expected {kind} in {unit}, such as {example}")


def with_units_attached(words: Sequence[str]) -> list[str]:
    """A command line in which the two words ``5 GHz`` have become one."""
    joined: list[str] = []
    for word in words:
        if joined and re.search(r"[\d.]$", joined[-1]) and _read(re.split("[:,@]", word)[0]):
            joined[-1] += word
        else:
            joined.append(word)
    return joined
