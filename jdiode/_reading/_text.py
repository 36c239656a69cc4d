"""From bytes to lines, and from a line to cells.

An error's message here, and in all of the reader, is worded to follow the name of the file.
"""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterable, Iterator

from ._units import plain

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.I)
MISSING = re.compile(
    r"|[+-]?(nan|inf(inity)?)|#?n/?a|#(div/0|num|value|ref)!|-+|–|—|null|none", re.I
)
COMMENT = re.compile(r"\s*(#(?!N/A|(?:DIV/0|NUM|VALUE|REF)!)|%|!|//)+")
_SEPARATORS = (";", "\t", ",", "|", " ")
_LINE_END = re.compile(rb"\r*\n|\r|\Z")
# Lines and cells take ten times more memory than their text, so they are made in so many batches.
BATCHES = 64


def narrowed(content: bytes) -> bytes:
    """The text in a file with one byte for each digit, whichever common encoding it has."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace").encode()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").encode()
    # In UTF-16 without a mark, every other byte of a number is zero.
    for half, encoding in (content[1:9999:2], "utf-16-le"), (content[:9999:2], "utf-16-be"):
        if half.count(0) > 0.8 * len(half):
            return content.decode(encoding, "replace").encode()
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content:
        raise ValueError("is not a text file; unpack it, or save it as CSV or .xlsx")
    return content


def batches(content: bytes) -> Iterator[list[str]]:
    """The lines of a `narrowed` text, a part of them at a time."""
    start = 0
    while start < len(content):
        end = next(_LINE_END.finditer(content, start + len(content) // BATCHES)).end()
        try:
            text = content[start:end].decode().replace("\ufeff", "")
        except UnicodeDecodeError:
            # Digits are the same in all legacy code pages, and so is µ in the Western ones.
            text = content[start:end].decode("cp1252", "replace")
        yield text.replace("\r\r\n", "\n").splitlines()
        start = end


def cells_of(text: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, padding or a comment at its end."""
    if separator == " ":
        text = " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    cells = [plain(cell).strip("'\"\u200b ") for cell in cells]
    for i, cell in enumerate(cells):
        before, mark, _ = cell.partition("#")
        if mark and i and not MISSING.fullmatch(cell):
            return [*cells[:i], before.strip()] if before else cells[:i]
    return cells


def numbers_in(cells: Iterable[str]) -> int:
    """How many of the cells are numbers."""
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def separator_of(sample: list[str]) -> str:
    """The mark that best cuts these lines into numbers."""
    tabs = all("\t" in text for text in sample[len(sample) // 2 :])

    def fit(separator: str) -> float:
        rows = (cells_of(text[:2000], separator) for text in sample)
        shares = (n / sum(map(bool, cells)) for cells in rows if (n := numbers_in(cells)) >= 2)
        # Spaces cut whatever tabs do, and also a preamble's sentences and cells such as "3 GHz".
        return sum(x * x for x in shares) * (1 if separator != " " else 0.5 if tabs else 0.8)

    return max(_SEPARATORS, key=fit)
