"""Sorting a file's lines into a preamble, a header, blocks of rows, and the text between them."""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from ._cells import Column, Found
from ._formats import Source
from ._headings import Heading, heading_cells, headings, is_line_of_units, names_columns
from ._text import BATCHES, COMMENT, MISSING, NUMBER, batches, cells_of, numbers_in, separator_of
from ._units import electrical, plain

# A number in any notation, but not a time of day.
_NUMERAL = re.compile(r"\W*\d[^:]*")
# The label of a line that sums up the rows.
_SUMMARY = r"(?i:total|sum|mean|average)\b"
# A header has at most so many lines, and a preamble at most so many that look like rows.
_HEADER_LINES, _FALSE_ROWS = 5, 5
# So many characters tell how the cells are separated.
_SAMPLE = 50_000

Block = tuple[int, list[str]]  # its first row, and the lines of text before it
Line = tuple[int, str]  # its number from 1, and its text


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
        counts = [numbers_in(x) for x in zip(*full, strict=True)]
        filled = [sum(not MISSING.fullmatch(cell) for cell in x) for x in zip(*full, strict=True)]
        self.numeric = [i for i, count in enumerate(counts) if 2 * count >= filled[i] > 0]
        if len(self.numeric) < 2:
            raise ValueError("has no two columns of numbers, bias and voltage")
        cells = [
            r"[-+.,0-9eE ]*+" if i in self.numeric else r'[^\0"#]*+' for i in range(self.width)
        ]
        cells[max(self.numeric, key=counts.__getitem__)] = r" *+[-+]?[.,]?\d[-+.,0-9eE ]*+"
        # This matches a row that needs no closer look, as nearly all are.
        self.plain = re.compile(rf"(?![%!/]|{_SUMMARY})" + "\0".join(cells), re.ASCII).fullmatch

    def split(self, lines: list[str]) -> list[str]:
        """These lines with NUL between their cells, if they are plain rows."""
        if self.separator == " ":
            return ["\0".join(text.split()) for text in lines]
        return "\n".join(lines).replace('"', "").replace(self.separator, "\0").split("\n")

    def holds_samples(self, text: str) -> bool:
        """Whether a line is meant as a row, even if its numbers will be refused."""
        cells = [] if COMMENT.match(text) else cells_of(text, self.separator)
        wanted = [cells[i] for i in self.numeric if i < len(cells)]
        wanted = [cell for cell in wanted if not MISSING.fullmatch(cell)]
        numerals = sum(bool(_NUMERAL.fullmatch(x)) for x in wanted)
        labels = all(re.search(r"\d ?[^\W\d]+$", x) for x in wanted)  # such as "-20 dBm"
        first = cells[self.numeric[0]] if wanted else ""
        damaged = len(cells) == self.width and 2 * numerals > len(wanted)
        return bool(damaged and NUMBER.fullmatch(first)) or (
            numerals == len(wanted) >= 2 and not labels
        )

    def header_cells(self, text: str) -> list[str] | None:
        """The cells of a line that has the shape of a header."""
        cells = heading_cells(text, self.separator)
        if self.separator == " " and len(cells) > self.width:  # names of several words
            wider = heading_cells(re.sub(r"\s\s+|\t", "\t", text.strip()), "\t")
            cells = [*filter(None, wider)] if sum(map(bool, wider)) == self.width else cells
        # A date or a remark may follow the names, but beyond a preamble's words there are numbers.
        beyond = any(cells[self.width :]) and (self.separator == " " or numbers_in(cells) > 0)
        return None if len(cells) <= self.numeric[-1] or beyond else cells[: self.width]


def rows_of(source: Source) -> tuple[list[Found], list[Block], list[Line]]:
    """The columns and the blocks in a file, and the other lines that hold numbers."""
    layout, lines = _Layout(source), itertools.chain.from_iterable(batches(source.content))
    texts, start, skipped = _first_row(layout, lines)
    header = source.header or _header(layout, texts[:start])
    # Between a header that names the columns and the rows, a line of numbers is a damaged row.
    higher = [] if source.header or not start else _header(layout, texts[: start - 1])
    if any(map(names_columns, higher)) and not COMMENT.match(texts[start - 1]):
        cells = cells_of(texts[start - 1], layout.separator)
        if len(cells) == layout.width and numbers_in(cells) >= len(layout.numeric) - 1:
            header, skipped = higher, [*skipped, (start, texts[start - 1])]
    named = headings(header, layout.width)
    above = {_masked(text) for text in texts[:start]}
    columns, gaps = _read_rows(layout, itertools.chain(texts[start:], lines), start, source)
    blocks = [(0, [text for text in texts[:start] if text.strip()])]
    # A footer, such as "end of data", or a line of means under their label.
    footer = [x for x in gaps.pop(-1) if re.search(r"\d", x[1]) and not COMMENT.match(x[1])]
    for row, between in gaps.items():
        skipped += _check_titles(layout, between, above, named)
        blocks.append((row, [text for _, text in between if text.strip()]))
    return [*map(Column.finished, columns, named)], blocks, skipped + footer


def _read_rows(
    layout: _Layout, lines: Iterator[str], passed: int, source: Source
) -> tuple[list[Column], dict[int, list[Line]]]:
    """The columns, and the other lines by the row that they precede, or -1 for those after all."""
    columns = [Column(source.decimal_comma) for _ in range(layout.width)]
    gaps: dict[int, list[Line]] = {}
    # The lines in a batch, the rows so far, and the row before which the last other line came.
    size, count, last = 1 + max(map(source.content.count, b"\r\n")) // BATCHES, 0, -2
    while batch := [*itertools.islice(lines, size)]:
        rows = layout.split(batch)
        for i in [i for i, row in enumerate(rows) if not layout.plain(row)]:
            rows[i] = _row(layout, passed + i + 1, batch[i]) or ""
            if not rows[i]:
                # Blank lines after every row mark nothing.
                if batch[i] or count + i - last != 1:
                    gaps.setdefault(count + i, []).append((passed + i + 1, batch[i]))
                last, count = count + i, count - 1
        numbers = [*itertools.compress(itertools.count(passed + 1), rows)]
        flat = "\0".join(filter(None, rows)).split("\0")
        for i, column in enumerate(columns if numbers else []):
            column.add(flat[i :: layout.width], numbers)
        passed, count = passed + len(batch), count + len(batch)
    gaps[-1] = gaps.pop(count, [])
    return columns, gaps


def _masked(text: str) -> str:
    """A line without its numbers, which is the same for the titles of all blocks."""
    return "".join(NUMBER.sub("0", plain(text)).split())


def _first_row(layout: _Layout, lines: Iterator[str]) -> tuple[list[str], int, list[Line]]:
    """The first lines, the index of the first row, and the preamble's lines that are like rows."""
    texts, like = [], list[int]()
    for i, text in enumerate(lines):
        texts.append(text)
        like += [i] * layout.holds_samples(text)
        if len(like) > 3 * _FALSE_ROWS:
            break
    if not like:
        raise ValueError("holds no samples: no line has numbers in its columns")
    cells = functools.partial(cells_of, separator=layout.separator)
    # If the first header comes after a few such lines, they were settings or a count.
    earlier = headings(_header(layout, texts[: like[0]]), layout.width)
    for k in [] if any(electrical(x.unit) for x in earlier) else range((len(like) - 1) // 3, 0, -1):
        new = [x for x in texts[like[k - 1] + 1 : like[k]] if x not in texts[: like[k - 1]]]
        new = [x for x in new if not (COMMENT.match(x) or numbers_in(cells(x)))]
        named = headings(_header(layout, new), layout.width)
        if all(named[i].labels for i in layout.numeric):
            whole = [(i + 1, texts[i]) for i in like[:k] if len(cells(texts[i])) == layout.width]
            return texts, like[k], whole
    return texts, like[0], []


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
    if not text or COMMENT.match(text) or re.match(_SUMMARY, text):
        return None
    cells = cells_of(text, layout.separator)
    first = next((cells[i] for i in layout.numeric if cells[i : i + 1] not in ([], [""])), None)
    if first is None or not (_NUMERAL.fullmatch(first) or MISSING.fullmatch(first)):
        return None
    # Only a column of words may start with one, and a rule of dashes is no row.
    labelled = layout.numeric[0] > 0 and not numbers_in(cells) and not layout.holds_samples(text)
    if labelled or not re.search(r"\w", text):
        return None
    if any(cells[layout.width :]) or (layout.separator == " " and len(cells) != layout.width):
        raise ValueError(f"line {number} has {len(cells)} cells, and others {layout.width}")
    return "\0".join([*cells, *[""] * layout.width][: layout.width])


def _check_titles(
    layout: _Layout, between: list[Line], above: set[str], named: list[Heading]
) -> list[Line]:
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
