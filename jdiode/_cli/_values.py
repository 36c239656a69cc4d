"""Numbers, angles, lists and ranges as they are typed."""

from __future__ import annotations

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._reading._units import DECIMAL, plain
from ._quantities import unit_in

# A table of this many rows is some gigabytes of text, and more is surely a slip.
MAX_ROWS = 20_000_000

_NUMBER = re.compile(rf"([+-]?)({DECIMAL})?(?:(?:(?<=[\d.])\*)?(pi|π))?(?:/({DECIMAL}))?", re.I)

Reader = Callable[[str], float]


class Either(NamedTuple):
    """The value of an option that may have a unit, and whether it had one."""

    value: Any
    si: bool


def number(text: str, if_unit: str = "") -> float:
    """A finite number such as 1.5, -2e-3, 1/3, pi/2 or 0.4pi."""
    if unit := unit_in(text):
        raise ArgumentTypeError(f"{text.strip()!r} is in {unit}, but no unit belongs here{if_unit}")
    match = _NUMBER.fullmatch(plain(text))
    if match and (match[2] or match[3]) and float(match[4] or 1):
        value = float(match[1] + (match[2] or "1")) * (math.pi if match[3] else 1)
        value /= float(match[4] or 1)
        if math.isfinite(value):
            return value
    raise ArgumentTypeError(
        f"expected a finite number such as 1.5, 1/3, pi/2 or 0.4pi, got {text.strip()!r}"
    )


def numbers(text: str, read: Reader = number) -> Floats:
    """Numbers with commas between them."""
    return np.array([read(item) for item in text.split(",")])


def values(text: str, read: Reader = number) -> Floats:
    """A number, or else an axis: a list with commas or a range START:STOP:COUNT[:log]."""
    if ":" not in text:
        return numbers(text, read) if "," in text else np.array(read(text))
    parts = text.split(":")
    logarithmic = parts[3:] == ["log"]
    if (
        len(parts) != 3 + logarithmic
        or not parts[2].isdecimal()
        or not 1 <= int(parts[2]) <= MAX_ROWS
    ):
        raise ArgumentTypeError(
            f"a range is START:STOP:COUNT with a whole COUNT from 1 to {MAX_ROWS}, such as "
            f"-4:4:401, -2uA:2uA:401 or, in equal ratios, 0.01:10:31:log; got {text.strip()!r}"
        )
    start, stop, count = read(parts[0]), read(parts[1]), int(parts[2])
    if not logarithmic:
        return np.linspace(start, stop, count)
    if np.sign(start) * np.sign(stop) <= 0:
        raise ArgumentTypeError(
            "a logarithmic range runs between two values of one sign, and cannot reach 0; give the "
            f"values and not their exponents, as in 0.01:10:31:log; got {text.strip()!r}"
        )
    return np.geomspace(start, stop, count)


def interval(text: str, read: Reader = number) -> tuple[float, float]:
    """LOW:HIGH."""
    parts = text.split(":")
    if len(parts) != 2:
        raise ArgumentTypeError(f"expected LOW:HIGH, such as -4:4; got {text.strip()!r}")
    return read(parts[0]), read(parts[1])
