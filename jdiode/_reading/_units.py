"""SI units with their prefixes, as people write them."""

from __future__ import annotations

import re
import unicodedata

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
_SPELLINGS = {"Ω": "ohm", "ohms": "ohm", "sec": "s"} | {unit.lower(): unit for unit in KINDS}
_POWERS = {"": 0, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3}
_POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
# Case matters in a prefix and in a unit of one letter.
UNIT = rf"(?:([{''.join(_POWERS)}]?)([AVFKsΩ]|(?i:ohms?|hz|sec))|((?i:dbm?)))"


def plain(text: str) -> str:
    """`text` with one kind of mu, omega, minus and space, and none of the last at its ends."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def read_unit(text: str) -> tuple[str, int] | None:
    """The unit that `text` names, and the power of ten of its prefix."""
    match = re.fullmatch(UNIT, plain(text))
    if not match:
        return None
    unit = match[2] or match[3]
    return _SPELLINGS.get(unit) or _SPELLINGS[unit.lower()], _POWERS[match[1] or ""]
