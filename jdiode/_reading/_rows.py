"""Sorting a file's lines into a preamble, a header, blocks of rows, and the text between them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import chain, compress, count, islice, pairwise

from ._formats import qtlab_header
from ._headings import NUMBER, Column, headings, is_line_of_units, names_columns
from ._text import COMMENT, MISSING, Cells, batches, cells_of, numbers_in
from ._units import electrical, plain

# A number in any notation, but not a time of day.
_NUMERAL = re.compile(r"\W*\d[^:]*")
# A heading among others that spaces separate: in quotes, in brackets, or a word and its brackets.
_SPACED = re.compile(r'"[^"]*"|[(\[].*?[)\]]|(?:(?:(?<=\w)\s+)?[(\[].*?[)\]]|[^\s,])+')
# The label of a line that sums up the rows.
_SUMMARY = r"(?i:total|sum|mean|average)\b"
# A header has at most so many lines, and a preamble at most so many that look like rows.
_HEADER_LINES, _FALSE_ROWS = 5, 5
# So many characters tell how the cells are separated.
_SAMPLE = 50_000

Blocks = dict[int, list[str]]  # the lines of text before each block, by its first row
Lines = dict[int, str]  # by their numbers, from 1


def _separator(sample: list[str]) -> str:
    """The mark that best cuts these lines into numbers."""
    tabs = all("\t" in text for text in sample[len(sample) // 2 :])

    def fit(separator: str) -> float:
        rows = (cells_of(text[:2000], separator) for text in sample)
        shares = (n / sum(map(bool, cells)) for cells in rows if (n := numbers_in(cells)) >= 2)
        # Spaces cut whatever tabs do, and also a preamble's sentences and cells such as "3 GHz".
        return sum(x * x for x in shares) * (1 if separator != " " else 0.5 if tabs else 0.8)

    return max(";\t,| ", key=fit)


class _Layout:
    """The separator, the number of cells in a row, and which of them mostly hold numbers."""

    def __init__(self, content: bytes) -> None:
        sample: list[str] = []
        for batch in batches(content):
            body = (x for x in reversed(batch) if x.strip() and not COMMENT.match(x))
            sample += [*islice(body, 3)][::-1]
        sample = sample[:: 1 + min(sum(map(len, sample)) // _SAMPLE, len(sample) // 5)]
        self.separator = _separator(sample)
        rows = [x for text in sample if numbers_in(x := cells_of(text, self.separator)) >= 2]
        # Lines of a preamble may outnumber a short table, but their cells are mostly words.
        widths = Counter[int]()
        for cells in rows:
            widths[len(cells)] += (1 + 4 * numbers_in(cells[:1])) * numbers_in(cells)
        self.width = max(widths, key=widths.__getitem__, default=0)
        columns = [*zip(*(cells for cells in rows if len(cells) == self.width), strict=True)]
        counts = [numbers_in(x) for x in columns]
        filled = [sum(not MISSING.fullmatch(cell) for cell in x) for x in columns]
        self.numeric = [i for i in range(self.width) if 2 * counts[i] >= filled[i] > 0]
        if len(self.numeric) < 2:
            raise ValueError("holds no samples: it has no two columns of numbers, bias and voltage")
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

    def row(self, text: str, *, first: bool = False) -> list[str]:
        """The cells of a line that is meant as a row, even if its numbers will be refused."""
        if not re.search(r"\w", text) or COMMENT.match(text) or re.match(_SUMMARY, text):
            return []
        cells = cells_of(text, self.separator)
        filled = [cells[i] for i in self.numeric if i < len(cells) and cells[i]]
        stated = [x for x in filled if not MISSING.fullmatch(x)]
        numerals = sum(bool(_NUMERAL.fullmatch(x)) for x in stated)
        labels = all(re.search(r"\d ?[^\W\d]+$", x) for x in stated)  # such as "-20 dBm"
        begun = numbers_in(stated[:1]) if stated else filled
        # A preamble's line may start with a number too, so the first row must be more like one.
        if first and not (len(cells) == self.width and 2 * numerals > len(stated)):
            begun = 0
        return cells if begun or (numerals == len(stated) >= 2 and not labels) else []

    def header_cells(self, text: str) -> list[str]:
        """The cells of a line that has the shape of a header, even if it is marked as a comment."""
        text = re.sub(f"^{COMMENT.pattern}", "", text).replace("#", "no.")
        cells = cells_of(text, self.separator)
        if self.separator == " ":
            # A unit in brackets stays whole, and belongs to any name before it.
            cells = [x.strip("'\"") for x in _SPACED.findall(plain(text))]
            wider = cells_of(re.sub(r"\s\s+", "\t", text.strip()), "\t")  # names of several words
            cells = wider if len(cells) > len(wider) == self.width else cells
        # A date or a remark may follow the names, but beyond a preamble's words there are numbers.
        beyond = any(cells[self.width :]) and (self.separator == " " or numbers_in(cells) > 0)
        return [] if len(cells) <= self.numeric[-1] or beyond else cells[: self.width]

    def header(self, above: list[str]) -> list[Column]:
        """The columns that are named by the last of these lines with the shape of a header."""
        found: list[list[str]] = []
        above = [x for x in above[-50:] if x.strip(f" \t{self.separator}")]
        for cells in map(self.header_cells, above[::-1][:_HEADER_LINES]):
            # Numbers head the columns of a map. Elsewhere they are a setting, or QCoDeS's sizes.
            named = not all(is_line_of_units(x, False) for x in found)
            setting = numbers_in(cells) and (self.width < 3 or named or numbers_in(cells[:1]))
            if cells and not setting:
                found.insert(0, cells)
            elif found:
                break
        return headings(found, self.width)


def rows_of(content: bytes) -> tuple[list[Column], Blocks, Lines]:
    """The columns and the blocks in a text, and the other lines that hold numbers."""
    layout = _Layout(content)
    above, skipped = _preamble(layout, content)
    named = layout.header([x for n, x in enumerate(above, 1) if n not in skipped])
    if qtlab := qtlab_header(above):
        named = headings([qtlab], layout.width)
    columns, gaps = _read_rows(layout, content, len(above))
    # A footer, such as "end of data", or a line of means under their label.
    footer = {n: x for n, x in gaps.pop(-1).items() if re.search(r"\d", x) and not COMMENT.match(x)}
    blocks, titles = {0: above}, {*map(_masked, above)}
    for row, between in gaps.items():
        skipped |= _doubtful(layout, between, titles, named)
        blocks[row] = [x for x in between.values() if x.strip()]
    return [*map(Cells.fill, columns, named)], blocks, skipped | footer


def _preamble(layout: _Layout, content: bytes) -> tuple[list[str], Lines]:
    """The lines before the first row, and those of them that might be rows."""
    lines = enumerate(chain.from_iterable(batches(content)))
    like = [*islice((i for i, x in lines if layout.row(x, first=True)), 3 * _FALSE_ROWS + 1)]
    if not like:
        raise ValueError("holds no samples: no line has numbers in its columns")
    texts, start = [*islice(chain.from_iterable(batches(content)), like[-1])], like[0]
    # If the first header comes after a few such lines, they were settings or a count.
    has_units = any(electrical(x.unit) for x in layout.header(texts[:start]))
    for before, row in pairwise([] if has_units else like[: (len(like) + 2) // 3]):
        new = [x for x in texts[before + 1 : row] if x not in texts[:before]]
        new = [x for x in new if not (COMMENT.match(x) or numbers_in(layout.header_cells(x)))]
        named = layout.header(new)
        start = row if all(named[i].labels for i in layout.numeric) else start
    doubtful = [i for i in like if i < start]
    # Between a header that names the columns and the rows, a line of numbers is a damaged row.
    if start and names_columns(
        [x.labels[0] for x in layout.header(texts[: start - 1]) if x.labels]
    ):
        doubtful += [start - 1] * (not COMMENT.match(texts[start - 1]))
    rows = {i: cells_of(texts[i], layout.separator) for i in doubtful}
    whole = (i for i, x in rows.items() if numbers_in(x) + 1 >= len(layout.numeric))
    return texts[:start], {i + 1: texts[i] for i in whole if len(rows[i]) == layout.width}


def _read_rows(layout: _Layout, content: bytes, start: int) -> tuple[list[Cells], dict[int, Lines]]:
    """The columns, and the other lines by the row that they precede, or -1 for those after all."""
    columns, gaps = [Cells() for _ in range(layout.width)], dict[int, Lines]()
    # The lines and the rows so far, and the row before which the last other line came.
    passed, total, last = 0, 0, -2
    for batch in batches(content):
        rows = layout.split(batch)
        for i in [i for i, row in enumerate(rows) if passed + i < start or not layout.plain(row)]:
            number = passed + i + 1
            cells = layout.row(batch[i]) if number > start else []
            short = layout.separator == " " and 0 < len(cells) < layout.width
            if short or any(cells[layout.width :]):
                raise ValueError(f"line {number} has {len(cells)} cells, and others {layout.width}")
            rows[i] = "\0".join([*cells, *[""] * layout.width][: layout.width]) if cells else ""
            if not cells:
                # Blank lines after every row mark nothing.
                if number > start and (batch[i] or total + i - last != 1):
                    gaps.setdefault(total + i, {})[number] = batch[i]
                last, total = total + i, total - 1
        numbers = [*compress(count(passed + 1), rows)]
        flat = "\0".join(filter(None, rows)).split("\0")
        for i, column in enumerate(columns if numbers else []):
            column.add(flat[i :: layout.width], numbers)
        passed, total = passed + len(batch), total + len(batch)
    gaps[-1] = gaps.pop(total, {})
    return columns, gaps


def _masked(text: str) -> str:
    """A line without its numbers, which is the same for the titles of all blocks."""
    return "".join(NUMBER.sub("0", plain(text)).split())


def _doubtful(layout: _Layout, between: Lines, titles: set[str], named: list[Column]) -> Lines:
    """Refuse a damaged row or a change of unit between rows, and list other doubtful lines."""
    skipped = {}
    for number, text in between.items():
        for old, new in zip(named, layout.header([text]) if text else [], strict=False):
            if electrical(old.unit) and electrical(new.unit) not in {None, electrical(old.unit)}:
                change = f"line {number} changes a unit from {old.unit} to {new.unit}"
                raise ValueError(f"{change}; save each part in a file of its own")
        if re.search(r"\w", text) and not COMMENT.match(text) and _masked(text) not in titles:
            cells, skipped[number] = cells_of(text, layout.separator), text
            if len(between) == 1 and len(cells) == layout.width:
                word = next((cells[i] for i in layout.numeric if cells[i]), text)
                raise ValueError(f"line {number} has {word!r} where a number should be")
    return skipped
