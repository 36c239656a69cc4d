"""Units with their prefixes: as SI has them, and as laboratories' files spell them."""

from __future__ import annotations

import functools
import re
import unicodedata

DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_POWERS = {"": 0, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3}
_POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_SPELLINGS = {"ω": "ohm", "ohms": "ohm", "sec": "s"}
_SPELLINGS |= {unit.lower(): unit for unit in ("ohm", "Hz", "Oe", "dB", "dBm")}
_UNIT = re.compile(rf"([{''.join(_POWERS)}]??)([AVFHKsTGWSΩ]|(?i:ohms?|hz|sec|oe|(?<!.)dbm?))")
# What a file may have in place of a symbol: Origin's escapes, LaTeX, and UTF-8 read as a code page.
_ESCAPES = {
    "u": r"Â?μ|Î1⁄4|\\g\(m\)|\$?\\mu(\$|\{\})? ?|&micro;",
    "ohm": r"Ω|Î©|\\g\(W\)|\$?\\Omega\$?",
}
_SPELLED = re.compile(
    r"(femto|pico|nano|micro|milli|kilo|[fpnumk]?)(a|amps?|amperes?|v|volts?|ω|ohms?)(dc)?", re.I
)


def plain(text: str) -> str:
    """`text` with one kind of mu, omega, minus and space, and none of the last at its ends."""
    if text.isascii():
        return text.strip()
    return re.sub(r"−|–(?=[\d.])", "-", unicodedata.normalize("NFKC", text)).strip()


def unescaped(text: str) -> str:
    """`text` with u for micro and ohm for omega, however they were written."""
    text = plain(text)
    for letters, pattern in _ESCAPES.items():
        text = re.sub(pattern, letters, text)
    return text


def read_unit(text: str) -> tuple[str, int] | None:
    """The unit that `text` names, and the power of ten of its prefix, in which case matters."""
    match = _UNIT.fullmatch(plain(text))
    return match and (_SPELLINGS.get(match[2].lower(), match[2]), _POWERS[match[1]])


@functools.lru_cache
def electrical(unit: str) -> tuple[str, int] | None:
    """`read_unit` for A, V and ohm, also spelled out or in any case, where that leaves no doubt."""
    text = re.sub(r"[\s-]", "", unescaped(unit))
    if text == "Pa" or not (match := _SPELLED.fullmatch(text)):
        return None
    base = {"a": "A", "v": "V"}.get(match[2][0].lower(), "ohm")
    # In capitals mV reads MV, so an M is mega only where letter case is plainly in use.
    if match[1] == "M":
        return (base, 6) if base == "ohm" and not text.isupper() else None
    return read_unit(match[1].lower().replace("micro", "u")[:1] + base)


def base_unit(unit: str) -> str:
    """Which of A, V and ohm a unit is, whatever its prefix; empty if it is none of them."""
    return (electrical(unit) or ("", 0))[0]


def typeset(unit: str) -> str:
    """A file's unit for the label of an axis: uA as µA, and with no $ to start a formula."""
    return re.sub("^u(?=[A-Z])", "µ", unit.replace("$", ""))


def with_unit(name: object, unit: str | None) -> str:
    """The heading of a column whose file gives its name and any unit apart."""
    return f"{name} ({unit})" if unit else str(name)
