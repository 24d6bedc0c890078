"""Tables of labels, such as edge lists. They may hold no number, or be too long to keep whole."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from burstkit._errors import InputError
from burstkit._nodes import Labels, as_labels
from burstkit.io._cells import fold, is_date, is_number
from burstkit.io._layout import SAMPLE_ROWS, Row, split
from burstkit.io._table import Table, broken_quotes, check_lengths, join_records

_BLOCK = 1 << 20  # characters
_FILLED_LINE = re.compile(r"^[ \t]*[^#%\s].*", re.MULTILINE)
_TAG = re.compile(r"[#%][^\W\d]")
_WHOLE = re.compile(r"([+-]?[0-9]{1,100})(\.0+)?")
_SAVETXT = re.compile(r"[0-9]\.[0-9]{18}e\+(0[0-9]|1[0-5])")


@dataclass(frozen=True)
class Records:
    """The rows of `text` from the character at `start`. A space as delimiter is any whitespace."""

    source: str
    text: str
    start: int
    delimiter: str
    names: list[str]  # "" where the file gives none

    def head(self) -> list[Row]:
        """The cells of the first rows."""
        lines = [self._tidy(line) for line in _first_lines(self.text, self.start)]
        try:
            return [[cell.strip() for cell in row] for row in split(lines, self.delimiter)]
        except csv.Error as error:
            raise broken_quotes(self.source) from error

    def below_first(self, names: list[str]) -> Records:
        """The records after the first, under these names."""
        end = self.text.find("\n", self.start)
        start = len(self.text) if end < 0 else end + 1
        return replace(self, start=start, names=[" ".join(name.split()) for name in names])

    def columns(self) -> Table:
        """A table without rows, to choose columns from."""
        return Table(self.source, self.names, self.delimiter, [], np.empty(0, np.int64))

    def blocks(self, size: int = _BLOCK) -> Iterator[str]:
        """The text in pieces of whole rows."""
        start = self.start
        while start < len(self.text):
            end = self.text.find("\n", start + size) + 1 or len(self.text)
            if self.text.count('"', start, end) % 2:
                end = len(self.text)
            yield self.text[start:end]
            start = end

    def tables(self, size: int = _BLOCK) -> Iterator[Table]:
        """A table for each block that has rows. Ragged rows are refused."""
        above = self.text.count("\n", 0, self.start)
        # Among text labels, #word is a hashtag.
        has_tags = not all(is_number(cell) for row in self.head() for cell in row[:2])
        has_tags |= any(self.names) and not self.head()
        for block in self.blocks(size):
            lines = [self._tidy(line) for line in block.split("\n")]
            if "#" in block or "%" in block:
                lines = [line if self._is_data(line, has_tags) else "" for line in lines]
            try:
                rows, starts, lengths = join_records(
                    self.source, lines, self.delimiter, '"' in block
                )
            except csv.Error as error:
                raise broken_quotes(self.source) from error
            keep = np.array([bool(row.strip(self.delimiter)) for row in rows])
            rows = np.array(rows, dtype=object)[keep].tolist()
            table = replace(self.columns(), rows=rows, lines=starts[keep] + above)
            above += len(lines) - 1
            check_lengths(table, lengths[keep])
            if rows:
                yield table

    def _tidy(self, line: str) -> str:
        return line.replace("\t", " ").strip() if self.delimiter == " " else line.strip(" ")

    def _is_data(self, line: str, has_tags: bool) -> bool:
        if not line.startswith(("#", "%")):
            return True
        width = len(line.split(None if self.delimiter == " " else self.delimiter))
        return has_tags and bool(_TAG.match(line)) and width == len(self.names)


def find_records(source: str, text: str) -> Records:
    """The rows below any opening comments, a header included."""
    first = _FILLED_LINE.search(text)
    if first is None:
        raise InputError(f"{source} is empty, or all comments; give a file with rows of data")
    if re.match(
        r'\s*(\{\s*"|\[\s*[\[{"\d]|<\?xml|<!|<graphml|graph\s*\[|\*vertices)', first[0], re.I
    ):
        raise InputError(f"{source} is not a table; save it as CSV, or load it with networkx")
    records = Records(
        source, text, first.start(), _delimiter(_first_lines(text, first.start())), []
    )
    top = records.head()[0]
    while top and not top[-1]:
        top.pop()
    return replace(records, names=[""] * len(top))


def _first_lines(text: str, start: int) -> list[str]:
    return [match[0] for match in islice(_FILLED_LINE.finditer(text, start), SAMPLE_ROWS)]


def _delimiter(lines: list[str]) -> str:
    # KONECT mixes tabs and spaces.
    if all(re.fullmatch(r"[-+.\de \t]+", line) and not re.search(r"\d-", line) for line in lines):
        return " "
    lines = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    marks = [mark for mark in "\t;,|" if mark in lines[0]]
    return max(marks, key=lambda mark: sum(mark in line for line in lines), default=" ")


def has_header(head: list[Row]) -> bool:
    """Whether the first row is words above a column of numbers or dates."""
    top, *rest = head
    if any(is_number(cell) or is_date(cell) for cell in top):
        return False
    columns = ([row[i] for row in rest if i < len(row)] for i in range(len(top)))
    return any(cells and all(is_number(c) or is_date(c) for c in cells) for cells in columns)


def named(names: list[str], pattern: str) -> list[int]:
    """The columns whose names match, without regard to case, spaces and underscores."""
    plain = (re.sub(r"[ _.\-:]", "", fold(name)) for name in names)
    return [i for i, name in enumerate(plain) if re.fullmatch(pattern, name)]


class Vocabulary:
    """The labels of a file, numbered as they are met so that each is held once."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._codes: dict[str, int] = {}

    def codes(self, cells: list[str]) -> Labels:
        """A number for each cell."""
        codes = self._codes
        return np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=np.int64)

    def labels(self) -> Labels:
        """The label of each number: an integer if it is made of digits, else text."""
        labels = [_label(cell) for cell in self._codes]
        if len(set(labels)) < len(labels):
            spellings: dict[int | str, str] = {}
            for label, cell in zip(labels, self._codes, strict=True):
                other = spellings.setdefault(label, cell)
                if other != cell and "." not in other + cell:
                    raise InputError(
                        f"{self._source} has both {other!r} and {cell!r}, which are one integer; "
                        "spell them alike, or add a letter to tell them apart"
                    )
        return as_labels(self._source, labels)


def _label(cell: str) -> int | str:
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    return int(float(cell)) if _SAVETXT.fullmatch(cell) and float(cell).is_integer() else cell


def label_cells(table: Table, columns: list[int]) -> list[str]:
    """The cells of some columns, row by row. Empty ones are refused."""
    rows = split(table.rows, table.delimiter)
    cells = list(map(str.strip, chain.from_iterable([row[i] for i in columns] for row in rows)))
    if not all(cells):
        empty = (np.array(cells, dtype=object) == "").reshape(-1, len(columns)).any(axis=1)
        raise table.refusal(empty, "rows with an empty label", "fill or remove them")
    return cells
