"""Sorting a file's lines into a preamble, a header, blocks of rows, and the text between them."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

from ._cells import Column
from ._formats import Source
from ._headings import Heading, headings, is_line_of_units, names_columns
from ._text import (
    COMMENT,
    MISSING,
    NUMBER,
    batches,
    cells_of,
    heading_cells,
    numbers_in,
    separator_of,
)
from ._units import electrical, plain

# A number in any notation, but not a time of day.
_NUMERAL = re.compile(r"\W*\d[^:]*")
# A header has at most so many lines, and a preamble at most so many that look like rows.
_HEADER_LINES, _FALSE_ROWS = 5, 5
# So many characters tell how the cells are separated.
_SAMPLE = 50_000


class Rows(NamedTuple):
    columns: list[Column]
    headings: list[Heading]
    blocks: list[tuple[int, list[str]]]  # each one's first row, and the lines of text before it
    skipped: list[tuple[int, str]]  # the lines that hold numbers but were not taken for rows


class _Layout:
    """The separator, the number of cells in a row, and which of them mostly hold numbers."""

    def __init__(self, source: Source) -> None:
        sample: list[str] = []
        for batch in batches(source.content):
            body = (x for x in reversed(batch) if x.strip() and not COMMENT.match(x))
            sample += [*itertools.islice(body, 3)][::-1]
        sample = sample[:: 1 + min(sum(map(len, sample)) // _SAMPLE, len(sample) // 5)]
        self.separator = source.separator or separator_of(sample)
        rows = [cells_of(text, self.separator) for text in sample]
        full = [cells for cells in rows if numbers_in(cells) >= 2]
        if not full:
            raise ValueError("holds no samples: no line has two numbers, bias and voltage")
        # Lines of a preamble may outnumber a short table, but their cells are mostly words.
        widths = Counter[int]()
        for cells in full:
            widths[len(cells)] += (1 + 4 * bool(NUMBER.fullmatch(cells[0]))) * numbers_in(cells)
        self.width = widths.most_common(1)[0][0]
        full = [cells for cells in full if len(cells) == self.width]
        self.numeric = []
        for i, column in enumerate(zip(*full, strict=True)):
            count = numbers_in(list(column))
            if count and count >= sum(not MISSING.fullmatch(x) for x in column) / 2:
                self.numeric.append(i)
        if len(self.numeric) < 2:
            raise ValueError("has no two columns of numbers, bias and voltage")
        # Quotes can simply be dropped unless they hold a separator.
        self.unquote = all(
            text.count(self.separator) + 1 == len(cells)
            for text, cells in zip(sample, rows, strict=True)
            if '"' in text and numbers_in(cells) >= 2
        )
        cells = [r"[-+.,\deE ]*+" if i in self.numeric else r'[^\0"#]*+' for i in range(self.width)]
        fullest = max(self.numeric, key=lambda i: numbers_in([row[i] for row in full]))
        cells[fullest] = r" *+[-+]?[.,]?\d[-+.,\deE ]*+"
        self._plain = re.compile(r"(?![%!/])" + "\0".join(cells), re.ASCII).fullmatch

    def plain_row(self, text: str) -> str | None:
        """A row that needs no closer look, with NUL between its cells. Nearly all rows are such."""
        if self.separator == " ":
            row = "\0".join(text.split())
        else:
            row = (text.replace('"', "") if self.unquote else text).replace(self.separator, "\0")
        return row if self._plain(row) else None

    def holds_samples(self, cells: list[str]) -> bool:
        """Whether a line is meant as a row, even if its numbers will be refused."""
        wanted = [cells[i] for i in self.numeric if i < len(cells)]
        wanted = [cell for cell in wanted if not MISSING.fullmatch(cell)]
        numerals = sum(bool(_NUMERAL.fullmatch(x)) for x in wanted)
        labels = all(re.search(r"\d ?[^\W\d]+$", x) for x in wanted)  # such as "-20 dBm"
        first = cells[self.numeric[0]] if wanted else ""
        damaged = (
            NUMBER.fullmatch(first) and len(cells) == self.width and 2 * numerals > len(wanted)
        )
        return bool(damaged) or (numerals == len(wanted) >= 2 and not labels)

    def is_like_row(self, text: str) -> bool:
        return not COMMENT.match(text) and self.holds_samples(cells_of(text, self.separator))

    def header_cells(self, text: str) -> list[str] | None:
        """The cells of a line that has the shape of a header."""
        cells = heading_cells(text, self.separator)
        if self.separator == " " and len(cells) > self.width:  # names of several words
            wider = heading_cells(re.sub(r"\s\s+|\t", "\t", text.strip()), "\t")
            cells = [*filter(None, wider)] if sum(map(bool, wider)) == self.width else cells
        # A date or a remark may follow the names, but beyond a preamble's words there are numbers.
        beyond = any(cells[self.width :]) and (self.separator == " " or numbers_in(cells) > 0)
        return None if len(cells) <= self.numeric[-1] or beyond else cells[: self.width]


def rows_of(source: Source) -> Rows:
    """The rows of a file. Any other line that holds numbers is listed, or refused."""
    layout, parts = _Layout(source), batches(source.content)
    texts: list[str] = []
    plenty = 0
    while plenty < 10 * _FALSE_ROWS and (batch := next(parts, None)) is not None:
        texts += batch
        found = (x for x in batch if layout.plain_row(x) or layout.is_like_row(x))
        plenty += len([*itertools.islice(found, 10 * _FALSE_ROWS)])
    start, skipped = _first_row(layout, texts)
    header = source.header or _header(layout, texts[:start])
    # Between a header that names the columns and the rows, a line of numbers is a damaged row.
    higher = [] if source.header or not start else _header(layout, texts[: start - 1])
    if any(map(names_columns, higher)) and not COMMENT.match(texts[start - 1]):
        cells = cells_of(texts[start - 1], layout.separator)
        if len(cells) == layout.width and numbers_in(cells) >= len(layout.numeric) - 1:
            header, skipped = higher, [*skipped, start]
    named = headings(header, layout.width)
    above = {_masked(text) for text in texts[:start]}
    ignored = [(number, texts[number - 1]) for number in skipped]
    blocks = [(0, [text for text in texts[:start] if text.strip()])]
    columns = [Column(source.decimal_comma) for _ in named]
    between: list[tuple[int, str]] = []
    count, number = 0, start
    for batch in itertools.chain([texts[start:]], parts):
        rows: list[str] = []
        lines = []
        for text in batch:
            number += 1
            row = layout.plain_row(text) or _row(layout, number, text)
            if row is None:
                between.append((number, text))
                continue
            if between:
                ignored += _check_titles(layout, between, above, named)
                blocks.append((count + len(rows), [text for _, text in between if text.strip()]))
                between = []
            rows.append(row)
            lines.append(number)
        count += len(rows)
        flat = "\0".join(rows).split("\0")
        for i, column in enumerate(columns if rows else []):
            column.add(flat[i :: layout.width], lines)
    # A footer, such as "end of data", or a line of means under their label.
    ignored += [(n, x) for n, x in between if re.search(r"\d", x) and not COMMENT.match(x)]
    return Rows(columns, named, blocks, ignored)


def _masked(text: str) -> str:
    """A line without its numbers, which is the same for the titles of all blocks."""
    return "".join(NUMBER.sub("0", plain(text)).split())


def _first_row(layout: _Layout, texts: list[str]) -> tuple[int, list[int]]:
    """The index of the first row, and the numbers of the preamble's lines that look like rows."""
    like_rows: list[int] = []
    seen: set[str] = set()
    whole: set[str] = set()
    for i, text in enumerate(texts):
        if COMMENT.match(text) or not text.strip():
            continue
        cells = cells_of(text, layout.separator)
        fits = len(cells) == layout.width or (
            layout.separator != " " and not any(cells[layout.width :])
        )
        if layout.holds_samples(cells):
            like_rows.append(i)
            whole |= {text} if len(cells) == layout.width else set()
            if len(like_rows) > _FALSE_ROWS and fits:
                break
        elif like_rows and text not in seen and not numbers_in(cells):
            # The first header comes after these lines, so they were settings or a count.
            named = headings([layout.header_cells(text) or []], layout.width)
            is_header = all(named[k].labels for k in layout.numeric)
            earlier = _header(layout, texts[: like_rows[0]])
            if is_header and not any(electrical(x.unit) for x in headings(earlier, layout.width)):
                if sum(map(layout.is_like_row, texts[i + 1 : i + 50])) > 2 * len(like_rows):
                    start, more = _first_row(layout, [""] * (i + 1) + texts[i + 1 :])
                    return start, [k + 1 for k in like_rows if texts[k] in whole] + more
        seen.add(text)
    if not like_rows:
        raise ValueError("holds no samples: no line has numbers in its columns")
    return like_rows[0], []


def _header(layout: _Layout, above: list[str]) -> list[list[str]]:
    """The cells in the lines of the header, from the top: the last lines that have its shape."""
    found: list[list[str]] = []
    for text in [x for x in above[-50:] if x.strip(f" \t{layout.separator}")][::-1][:_HEADER_LINES]:
        cells = layout.header_cells(text)
        # Numbers head the columns of a map. Elsewhere they are a setting, or QCoDeS's sizes.
        named = not all(is_line_of_units(x, False) for x in found)
        if cells and numbers_in(cells) and (layout.width < 3 or named or numbers_in(cells[:1])):
            cells = None
        if cells:
            found.insert(0, cells)
        elif found:
            break
    return found


def _row(layout: _Layout, number: int, text: str) -> str | None:
    """A row that is not plain, with NUL between its cells; None for a line that is no row."""
    if COMMENT.match(text):
        return None
    cells = cells_of(text, layout.separator)
    first = next((cells[i] for i in layout.numeric if cells[i : i + 1] not in ([], [""])), None)
    if first is None or not (_NUMERAL.fullmatch(first) or MISSING.fullmatch(first)):
        return None
    # Only a column of words may start with one, and a rule of dashes is no row.
    labelled = layout.numeric[0] > 0 and not layout.holds_samples(cells) and numbers_in(cells) < 1
    if labelled or not re.search(r"\w", text):
        return None
    if any(cells[layout.width :]) or (layout.separator == " " and len(cells) != layout.width):
        raise ValueError(f"line {number} has {len(cells)} cells, and others {layout.width}")
    return "\0".join([*cells, *[""] * layout.width][: layout.width])


def _check_titles(
    layout: _Layout, between: list[tuple[int, str]], above: set[str], named: list[Heading]
) -> list[tuple[int, str]]:
    """Refuse a damaged row or a change of unit between rows, and list other doubtful lines."""
    skipped = []
    for number, text in between:
        cells = layout.header_cells(text) if text.strip() else None
        for old, new in zip(named, headings([cells], layout.width) if cells else [], strict=False):
            if electrical(old.unit) and electrical(new.unit) not in {None, electrical(old.unit)}:
                raise ValueError(
                    f"line {number} changes a unit from {old.unit} to {new.unit}; "
                    "save each part in a file of its own"
                )
        if not re.search(r"\w", text) or COMMENT.match(text) or _masked(text) in above:
            continue
        cells = cells_of(text, layout.separator)
        if len(between) == 1 and len(cells) == layout.width:
            word = next((cells[i] for i in layout.numeric if cells[i]), text)
            raise ValueError(f"line {number} has {word!r} where a number should be")
        skipped.append((number, text))
    return skipped
