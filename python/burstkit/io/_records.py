"""Tables of labels, such as edge lists. They may hold no number, or be too long to keep whole."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit.io._cells import fold, is_number
from burstkit.io._formats import Converted
from burstkit.io._labels import SHEET_ERROR
from burstkit.io._layout import SAMPLE_ROWS, Row, split
from burstkit.io._margins import count_notes, count_titles, usual_width
from burstkit.io._splitting import check_lengths, join_records
from burstkit.io._table import Table, broken_quotes

BLOCK = 1 << 20  # characters
_TAIL = 4096  # characters within which notes below the table begin
# A row of empty cells is blank, and one that starts with a spreadsheet's error is no comment.
_FILLED_LINE = re.compile(rf"^(?![ \t,;]*$)[ \t]*(?:[^#%\s]|{SHEET_ERROR}).*", re.MULTILINE)
_BLANK_LINE = re.compile(r"\n[ \t,;]*\n")
_MARKED_LINE = re.compile(r"\n([^\S\n]*[#%].*)")
_TAG = re.compile(r"[#%][^\W\d]")


@dataclass(frozen=True)
class Records:
    """The rows of `text` from the character at `start`. A space as delimiter is any whitespace."""

    source: str
    text: str
    start: int
    delimiter: str
    names: list[str]  # "" where the file gives none

    @property
    def has_names(self) -> bool:
        """Whether the format names its columns, and so has a header and nothing but rows."""
        return isinstance(self.text, Converted) and self.text.added_lines > 0

    def head(self) -> list[Row]:
        """The cells of the first rows."""
        if self.has_names and self.start == 0:
            return self._split([self.text[: self.text.index("\n")]])
        return self._split(_first_lines(self.text, self.start))

    def trimmed(self, is_known: Callable[[Row], bool]) -> Records:
        """The records without titles and notes. `is_known` recognises a header by its names."""
        if self.has_names:
            return self
        lines = list(islice(_FILLED_LINE.finditer(self.text, self.start), SAMPLE_ROWS))
        rows = [self._split([line[0]])[0] for line in lines]
        ends = [self.start, *(line.end() for line in lines)]
        after_gap = [
            bool(_BLANK_LINE.search(self.text, end, line.start()))
            for end, line in zip(ends, lines, strict=False)
        ]
        titles = count_titles(rows, after_gap, is_known)
        start, text = lines[titles].start(), self.text
        tail = text[max(start, len(text) - _TAIL) :].split("\n")
        last = [self._split([line])[0] for line in tail]
        notes = count_notes(last, rows[titles:], self.delimiter == " ")
        below = "\n".join(tail[len(tail) - notes :])
        if below and below.count('"') % 2 == 0:
            text = text[: -len(below)]
        return replace(self, text=text, start=start).sized()

    def sized(self) -> Records:
        """The records with a column for each cell of the first row."""
        top, *rest = self.head()
        while top and not top[-1]:
            top.pop()
        # A lone first cell is a damaged row, to be refused by its line.
        return replace(self, names=[""] * (len(top) if len(top) > 1 else usual_width(rest)))

    def below_first(self, names: list[str]) -> Records:
        """The records after the first, under these names."""
        end = self.text.find("\n", self.start)
        start = len(self.text) if end < 0 else end + 1
        return replace(self, start=start, names=[" ".join(name.split()) for name in names])

    def columns(self) -> Table:
        """A table without rows, to choose columns from."""
        return Table(self.source, self.names, self.delimiter, [], np.empty(0, np.int64))

    def blocks(self, size: int = BLOCK) -> Iterator[str]:
        """The text in pieces of whole rows."""
        start = self.start
        while start < len(self.text):
            end = self.text.find("\n", start + size) + 1 or len(self.text)
            if self.text.count('"', start, end) % 2:
                end = len(self.text)
            yield self.text[start:end]
            start = end

    def tables(self, size: int = BLOCK, keep_ragged: bool = False) -> Iterator[Table]:
        """A table for each block that has rows. Ragged rows are refused, or else noted."""
        above = self.text.count("\n", 0, self.start) - getattr(self.text, "added_lines", 0)
        header = self._header_line()
        for block in self.blocks(size):
            lines = self.lines(self.uncommented(block))
            try:
                rows, starts, lengths = join_records(
                    self.source, lines, self.delimiter, '"' in block
                )
            except csv.Error as error:
                raise broken_quotes(self.source) from error
            keep = np.array([bool(row.strip(self.delimiter)) for row in rows])
            if any(self.names):
                keep &= [row != header for row in rows]
            rows = np.array(rows, dtype=object)[keep].tolist()
            table = replace(self.columns(), rows=rows, lines=starts[keep] + above)
            above += len(lines) - 1
            check_lengths(
                table, lengths[keep], keep_ragged, [", or pass ", Option("skip_bad_rows", True)]
            )
            if rows:
                yield table

    def lines(self, block: str) -> list[str]:
        """The lines of a block, without the spaces around them."""
        return list(map(self._tidy, block.split("\n")))

    def uncommented(self, block: str) -> str:
        """A block with its comments made blank."""
        if self.has_names or not ("#" in block or "%" in block):
            return block
        return _MARKED_LINE.sub(
            lambda line: line[0] if self._is_data(self._tidy(line[1])) else "\n", f"\n{block}"
        )[1:]

    def may_repeat_header(self, block: str) -> bool:
        """Whether a block may hold the header again, as files that were joined do."""
        block = block.replace("\t", " ") if self.delimiter == " " else block
        return any(self.names) and self._header_line() in block

    def _header_line(self) -> str:
        return self._tidy(self.text[self.text.rfind("\n", 0, self.start - 1) + 1 : self.start - 1])

    @cached_property
    def _has_tags(self) -> bool:
        """Among text labels, #word is a hashtag."""
        head = self.head()
        return (
            not all(is_number(cell) for row in head for cell in row[:2])
            if head
            else any(self.names)
        )

    def _split(self, lines: list[str]) -> list[Row]:
        try:
            rows = split(map(self._tidy, lines), self.delimiter)
            return [[cell.strip() for cell in row] for row in rows]
        except csv.Error as error:
            raise broken_quotes(self.source) from error

    def _tidy(self, line: str) -> str:
        return line.replace("\t", " ").strip() if self.delimiter == " " else line.strip(" ")

    def _is_data(self, line: str) -> bool:
        if not line.startswith(("#", "%")) or re.match(SHEET_ERROR, line):
            return True
        width = len(line.split(None if self.delimiter == " " else self.delimiter))
        return self._has_tags and bool(_TAG.match(line)) and width == len(self.names)


def find_records(source: str, text: str) -> Records:
    """The rows below any opening comments, a header included."""
    if (whole := Records(source, text, 0, ",", [])).has_names:
        return whole.sized()
    first = _FILLED_LINE.search(text)
    if first is None:
        raise InputError(f"{source} is empty, or all comments; give a file with rows of data")
    if re.match(
        r'\s*(\{\s*"|\[\s*[\[{"\d]|<\?xml|<!|<graphml|graph\s*\[|\*vertices)', first[0], re.I
    ):
        raise InputError(f"{source} is not a table; save it as CSV, or load it with networkx")
    declared = re.match(r'"?sep=([\t;,|])', first[0], re.IGNORECASE)
    if declared and (below := _FILLED_LINE.search(text, first.end())):
        return Records(source, text, below.start(), declared[1], []).sized()
    delimiter = (
        "," if isinstance(text, Converted) else _delimiter(_first_lines(text, first.start()))
    )
    return Records(source, text, first.start(), delimiter, []).sized()


def _first_lines(text: str, start: int) -> list[str]:
    return [match[0] for match in islice(_FILLED_LINE.finditer(text, start), SAMPLE_ROWS)]


def _delimiter(lines: list[str]) -> str:
    # KONECT mixes tabs and spaces.
    if all(re.fullmatch(r"[-+.\de \t]+", line) and not re.search(r"\d-", line) for line in lines):
        return " "
    lines = [line.strip() for line in re.sub(r'"[^"]*"', "x", "\n".join(lines)).split("\n")]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,|"}
    # A title may lack the delimiter, or hold another.
    marks = [
        mark
        for mark, count in counts.items()
        if 2 * count > len(lines)
        or (mark in lines[0] and 2 * count == len(lines))
        or (count > 1 and mark in lines[-1] and len(lines) < 4 * count)
    ]
    best = max(marks, key=counts.__getitem__, default=" ")
    return " " if best == "," and _has_decimal_commas(lines) else best


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether spaces part the cells, and commas stand only inside numbers such as 0,5."""
    rows = [line.split() for line in lines]
    cells = (cell for row in rows for cell in row if "," in cell)
    is_even = len({len(row) for row in rows}) == 1 and len(rows[0]) > 1
    return is_even and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)


def named(names: list[str], pattern: str) -> list[int]:
    """The columns whose names match, without regard to case, spaces and underscores."""
    plain = (re.sub(r"[ _.\-:]", "", fold(name)) for name in names)
    return [i for i, name in enumerate(plain) if re.fullmatch(pattern, name)]
