"""From lines to rows, which quotes may carry over several lines, and their numbers of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import count

import numpy as np

from burstkit._base.errors import InputError, Part
from burstkit._base.threads import paced
from burstkit.io._layout import Row, filled, split
from burstkit.io._table import Integers, Mask, Table

_PIECE = 10_000  # rows


def row_cells(row: str, delimiter: str) -> Row:
    return next(split([row], delimiter))


def join_records(
    name: str, lines: list[str], delimiter: str, is_quoted: bool
) -> tuple[list[str], Integers, Integers]:
    """Return the text of each row, the line that it starts on, and its number of cells."""
    if is_quoted or delimiter == " ":
        lengths = np.fromiter(map(len, paced(split(lines, delimiter))), np.int64)
    else:
        lengths = _count_cells(lines, delimiter)
    if len(lengths) == len(lines):
        return lines, np.arange(1, len(lines) + 1), lengths
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    ends = [reader.line_num for _ in reader]
    begins = [0, *ends[:-1]]
    rows = ["\n".join(lines[begin:end]) for begin, end in zip(begins, ends, strict=True)]
    for begin, row in zip(begins, rows, strict=True):
        if "\n" in row and row.count('"') % 2:
            raise InputError(f"{name}, line {begin + 1}: a quote is not closed; close or remove it")
    return rows, np.array(begins) + 1, lengths


def _count_cells(lines: list[str], delimiter: str) -> Integers:
    counts = []
    for text in _pieces(lines):
        codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
        edges = codes[np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")))]
        counts.append(np.diff(np.flatnonzero(edges == ord("\n"))))
    return np.concatenate(counts)


def blank_rows(rows: list[str], marks: str) -> Mask:
    """Which rows hold nothing but spaces, quotes and `marks`."""
    fill = f' \t"{marks}'
    blank = np.zeros(len(rows), dtype=bool)
    for start, text in zip(count(0, _PIECE), _pieces(rows)):
        if re.search(f"\n[{re.escape(fill)}]*\n", text):
            piece = slice(start, start + _PIECE)
            blank[piece] = [not row.strip(fill) for row in rows[piece]]
    return blank


def _pieces(rows: list[str]) -> Iterator[str]:
    """Texts that fit the processor's cache, with a newline on both sides of each row."""
    for start in range(0, len(rows), _PIECE):
        yield "\n".join(["", *rows[start : start + _PIECE], ""])


def check_lengths(
    table: Table, lengths: Integers, keep_ragged: bool = False, cure: Part = ""
) -> None:
    """Refuse rows with the wrong number of cells, or else note them. `cure` ends the message."""
    width = len(table.names)
    bad = (lengths < width) & (width > 1)
    for at in np.flatnonzero(lengths > width):
        bad[at] = bool(filled(row_cells(table.rows[at], table.delimiter)[width:]))
    table.ragged = table.lines[bad]
    if bad.any() and not keep_ragged:
        raise table.refusal(
            bad,
            f"rows without the table's {width} cell{'s' * (width > 1)}",
            ["mend them and quote any cell that holds the delimiter", cure],
        )
