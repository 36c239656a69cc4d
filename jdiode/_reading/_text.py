"""The columns in a text, whose lines are sorted into a preamble, a header, rows and titles."""

from __future__ import annotations

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, count, groupby, islice, pairwise

import numpy as np

from ._headings import DIRECTION, NUMBER, Column, differing, headings, names_columns
from ._units import electrical, plain, with_unit

_ERROR = r"(?i:n/?a|(?:div/0|num|value|ref)!)"  # what a spreadsheet writes after a #
_MISSING = re.compile(rf"|[+-]?(nan|inf(inity)?)|n/?a|#{_ERROR}|-+|–|—|null|none", re.I)
_COMMENT = re.compile(rf"^\s*(#(?!{_ERROR}(?!\w))|%|!|//)+")
# A number in any notation, but not a time of day.
_NUMERAL = re.compile(r"\W*\d[^:]*")
# A heading among others that spaces separate: in quotes, in brackets, or a word and its brackets.
_SPACED = re.compile(r'"[^"]*"|[(\[].*?[)\]]|(?:(?:(?<=\w)\s+)?[(\[].*?[)\]]|[^\s,])+')
# The label of a line that sums up the rows.
_SUMMARY = r"(?i:total|sum|mean|average)\b"
# A header has at most so many lines, and a preamble at most so many that look like rows.
_HEADER_LINES, _FALSE_ROWS = 5, 5
# Either 1.234 with a decimal comma, or 1234.
_GROUPED = re.compile(r"\s*[+-]?[1-9]\d{0,2},\d{3}\s*")
# While a column is read, its n-th distinct text is held as n times this, which no reading reaches.
_TEXT = 2.0**1000
# A column with more texts than this, such as the time of day, is no setting and is not kept.
_TEXTS = 5000

Blocks = dict[int, list[str]]  # the lines of text before each block of rows, by its first row
Lines = dict[int, str]  # by their numbers, from 1


def batches(content: bytes) -> Iterator[list[str]]:
    """The lines of a text, in parts, since lines and cells take ten times the memory of bytes."""
    start, line_end = 0, re.compile(rb"\r*\n|\r|\Z")
    while start < len(content):
        end = next(line_end.finditer(content, start + len(content) // 64)).end()
        try:
            text = content[start:end].decode().replace("\ufeff", "")
        except UnicodeDecodeError:
            # Digits are the same in all legacy code pages, and so is µ in the Western ones.
            text = content[start:end].decode("cp1252", "replace")
        yield text.replace("\r\r\n", "\n").splitlines()
        start = end


def _cells(text: str, separator: str) -> list[str]:
    """The cells of a line, without quotes or padding."""
    text = " ".join(text.split()) if separator == " " else text
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [plain(cell).strip("'\"\u200b ") for cell in cells]


def numbers_in(cells: Iterable[str]) -> int:
    """How many of the cells are numbers."""
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


class Cells:
    """The cells of a column, which are turned into numbers a batch at a time."""

    def __init__(self) -> None:
        self._values, self._texts = array("d"), dict[str, float]()
        self._fault = self._first_comma = ""
        self._has_point = self._decimal_comma = False

    def add(self, cells: list[str], lines: Sequence[int]) -> None:
        """Append the cells on these lines."""
        if len(self._texts) > _TEXTS:
            return
        text, pointed = "\0".join(cells), cells
        self._has_point |= "." in text
        if "," in text:
            commas = (f"line {n} has {x!r}" for n, x in zip(lines, cells, strict=True) if "," in x)
            self._first_comma = self._first_comma or next(commas)
            self._decimal_comma |= not all(_GROUPED.fullmatch(x) for x in cells if "," in x)
            pointed = text.replace(",", ".").split("\0")
        try:
            # Python would skip an underscore between digits.
            values = [*map(self._number if "_" in text else float, pointed)]
        except ValueError:
            numbers = {cell: self._number(cell) for cell in dict.fromkeys(pointed)}
            values = [*map(numbers.__getitem__, pointed)]
        self._values.fromlist(values)
        if self._texts and not self._fault:
            i = values.index(_TEXT)
            self._fault = f"line {lines[i]} has {cells[i].strip()!r} where a number should be"

    def _number(self, cell: str) -> float:
        if NUMBER.fullmatch(cell := plain(cell)):
            return float(cell.lower().replace("d", "e"))
        if _MISSING.fullmatch(cell):
            return np.nan
        return self._texts.setdefault(cell, _TEXT * (len(self._texts) + 1))

    def fill(self, column: Column) -> Column:
        """Give a column these values. A text is the number in it, or else which text it is."""
        values, texts = np.frombuffer(self._values), [*self._texts]
        values[np.isinf(values)] = np.nan
        worded, count = values >= _TEXT, np.count_nonzero(values < _TEXT)
        column.numeric, column.fault = bool(count >= max(1, worded.sum())), self._fault
        if self._first_comma and not self._fault and (self._has_point or not self._decimal_comma):
            remedy = "whose comma may mark decimals or thousands; save the file with decimal points"
            column.fault = f"{self._first_comma}, {remedy} only"
        elif column.name == "converged" and {*map(str.lower, texts)} <= {"true", "false"}:
            # A table of ours that pandas has written again must keep its marks.
            marks = np.array([x.lower() == "true" for x in texts], float)
            values[worded] = marks[(values[worded] / _TEXT).astype(int) - 1]
            column.values, column.numeric, column.fault = values, True, ""
        elif len(texts) <= _TEXTS and not (texts and all(map(DIRECTION.fullmatch, texts))):
            meant = np.full(len(texts), np.nan) if count else np.arange(float(len(texts)))
            for inside in [] if column.numeric else differing([[x] for x in texts])[-1:]:
                column.unit, meant = inside.unit or column.unit, inside.values
            values[worded] = meant.take((values[worded] / _TEXT).astype(int) - 1, mode="clip")
            column.values = values
        return column


class _Layout:
    """The separator, the number of cells in a row, and which of them mostly hold numbers."""

    def __init__(self, content: bytes) -> None:
        sample: list[str] = []
        for batch in batches(content):
            sample += islice((x for x in batch[::-1] if x.strip() and not _COMMENT.match(x)), 3)
        sample = sample[:: 1 + min(sum(map(len, sample)) // 50_000, len(sample) // 5)]

        def fit(mark: str) -> float:
            rows = (_cells(text[:2000], mark) for text in sample)
            shares = (n / sum(map(bool, cells)) for cells in rows if (n := numbers_in(cells)) >= 2)
            # Spaces cut whatever tabs do, and also sentences and cells such as "3 GHz".
            tabs = all("\t" in text for text in sample[len(sample) // 2 :])
            return sum(x * x for x in shares) * (1 if mark != " " else 0.5 if tabs else 0.8)

        self.separator = max(";\t,| ", key=fit)
        rows = [cells for cells in map(self.cells, sample) if numbers_in(cells) >= 2]
        # Lines of a preamble may outnumber a short table, but their cells are mostly words.
        widths = Counter[int]()
        for cells in rows:
            widths[len(cells)] += (1 + 4 * numbers_in(cells[:1])) * numbers_in(cells)
        self.width = max(widths, key=widths.__getitem__, default=0)
        columns = [*zip(*(cells for cells in rows if len(cells) == self.width), strict=True)]
        counts = [numbers_in(x) for x in columns]
        filled = [sum(not _MISSING.fullmatch(cell) for cell in x) for x in columns]
        self.numeric = [i for i in range(self.width) if 2 * counts[i] >= filled[i] > 0]
        if len(self.numeric) < 2:
            raise ValueError("holds no samples: it has no two columns of numbers, bias and voltage")
        number = r"[-+.,0-9eE ]*+"
        cells = [number if i in self.numeric else r'[^\0"#]*+' for i in range(self.width)]
        cells[max(self.numeric, key=counts.__getitem__)] = r" *+[-+]?[.,]?\d" + number
        # This matches a row that needs no closer look, as nearly all are.
        self.plain = re.compile(rf"(?![%!/]|{_SUMMARY})" + "\0".join(cells), re.ASCII).fullmatch

    def cells(self, text: str) -> list[str]:
        """The cells of a line, without a comment at its end."""
        comment = rf'(?<=[{self.separator}])([^"#{self.separator}]*)#(?!{_ERROR}(?!\w))[^"]*$'
        return _cells(re.sub(comment, r"\1", text) if "#" in text else text, self.separator)

    def row(self, text: str, *, first: bool = False) -> list[str]:
        """The cells of a line that is meant as a row, even if its numbers will be refused."""
        if not re.search(r"\w", text) or _COMMENT.match(text) or re.match(_SUMMARY, text):
            return []
        cells = self.cells(text)
        filled = [cells[i] for i in self.numeric if i < len(cells) and cells[i]]
        stated = [x for x in filled if not _MISSING.fullmatch(x)]
        numerals = sum(bool(_NUMERAL.fullmatch(x)) for x in stated)
        labels = all(re.search(r"\d ?[^\W\d]+$", x) for x in stated)  # such as "-20 dBm"
        # A preamble's line may start with a number too, so the first row must be more like one.
        whole = len(cells) == self.width and 2 * numerals > len(stated)
        begun = (whole or not first) and (numbers_in(stated[:1]) if stated else filled)
        return cells if begun or (numerals == len(stated) >= 2 and not labels) else []

    def header_cells(self, text: str) -> list[str]:
        """The cells of a line that has the shape of a header, even if it is marked as a comment."""
        text = _COMMENT.sub("", text)
        cells = _cells(text, self.separator)
        if self.separator == " ":
            # A unit in brackets stays whole, and belongs to any name before it.
            cells = [x.strip("'\"") for x in _SPACED.findall(plain(text))]
            wider = _cells(re.sub(r"\s\s+", "\t", text.strip()), "\t")  # names of several words
            cells = wider if len(cells) > len(wider) == self.width else cells
        # A date or a remark may follow the names, but beyond a preamble's words there are numbers.
        beyond = any(cells[self.width :]) and (self.separator == " " or numbers_in(cells) > 0)
        return [] if len(cells) <= self.numeric[-1] or beyond else cells[: self.width]

    def header(self, above: list[str]) -> list[Column]:
        """The columns that are named by the last of these lines with the shape of a header."""
        # QTLab and qkit list the columns in comments, each with its name and perhaps a unit.
        listed = re.split(r"(?im)^\s*#\s*column \d+\s*:", "\n".join(above))[1:]
        if len(listed) > 1:
            stated = (re.findall(r"(?i)#\s*(name|unit)s?\s*:(.*\w[)\]]?)", x) for x in listed)
            fields = [{key.lower(): value.strip() for key, value in x} for x in stated]
            names = (x.get("name", y.split("\n")[0]) for x, y in zip(fields, listed, strict=True))
            return headings([[*map(with_unit, names, (x.get("unit") for x in fields))]], self.width)
        above = [x for x in above[-50:] if x.strip(f" \t{self.separator}")]
        cells = map(self.header_cells, above[-_HEADER_LINES:])
        # Numbers head the columns of a map. Elsewhere they are a setting, or QCoDeS's sizes.
        lines = ([] if numbers_in(x if self.width < 3 else x[:1]) else x for x in cells)
        runs = [[*run] for shaped, run in groupby(lines, bool) if shaped]
        return headings(runs[-1] if runs else [], self.width)


def columns_in(content: bytes) -> tuple[list[Column], Blocks, Lines]:
    """The columns and the blocks in a text, and the other lines that hold numbers."""
    layout = _Layout(content)
    above, skipped = _preamble(layout, content)
    named = layout.header([x for n, x in enumerate(above, 1) if n not in skipped])
    columns, gaps = _read_rows(layout, content, len(above))
    # A footer, such as "end of data", or a line of means under their label.
    skipped |= {n: x for n, x in gaps.pop(-1).items() if re.search(r"\d", x)}
    titles = {*map(_masked, above)}
    for number, text, between in ((n, x[n], x) for x in gaps.values() for n in x if x[n].strip()):
        for old, new in zip(named, layout.header([text]), strict=True):
            if electrical(old.unit) and electrical(new.unit) not in {None, electrical(old.unit)}:
                change = f"line {number} changes a unit from {old.unit} to {new.unit}"
                raise ValueError(f"{change}; save each part in a file of its own")
        if re.search(r"\w", text) and not _COMMENT.match(text) and _masked(text) not in titles:
            cells, skipped[number] = layout.cells(text), text
            if len(between) == 1 and len(cells) == layout.width:  # a damaged row
                word = next((cells[i] for i in layout.numeric if cells[i]), text)
                raise ValueError(f"line {number} has {word!r} where a number should be")
    blocks = {row: [*filter(str.strip, between.values())] for row, between in gaps.items()}
    skipped = {n: x for n, x in skipped.items() if not _COMMENT.match(x)}
    return [*map(Cells.fill, columns, named)], {0: above, **blocks}, skipped


def _masked(text: str) -> str:
    """A line without its numbers, which is the same for the titles of all blocks."""
    return "".join(NUMBER.sub("0", plain(text)).split())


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
        new = [x for x in new if not (_COMMENT.match(x) or numbers_in(layout.cells(x)))]
        named = layout.header(new)
        start = row if all(named[i].labels for i in layout.numeric) else start
    # Between a header that names the columns and the rows, a line of numbers is a damaged row.
    higher = [x.labels[0] for x in layout.header(texts[:start][:-1]) if x.labels]
    doubtful = [i for i in like if i < start] + [start - 1] * names_columns(higher)
    rows = {i: x for i in doubtful if len(x := layout.cells(texts[i])) == layout.width}
    whole = (i for i, x in rows.items() if numbers_in(x) + 1 >= len(layout.numeric))
    return texts[:start], {i + 1: texts[i] for i in whole if not _COMMENT.match(texts[i])}


def _read_rows(layout: _Layout, content: bytes, start: int) -> tuple[list[Cells], dict[int, Lines]]:
    """The columns, and the other lines by the row that they precede, or -1 for those after all."""
    columns, gaps = [Cells() for _ in range(layout.width)], dict[int, Lines]()
    # The lines and the rows so far, and the row before which the last other line came.
    passed, total, last = 0, 0, -2
    for batch in batches(content):
        # Plain rows are cut all at once, by putting NUL between their cells.
        rows = "\n".join(batch).replace('"', "").replace(layout.separator, "\0").split("\n")
        rows = ["\0".join(text.split()) for text in batch] if layout.separator == " " else rows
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
