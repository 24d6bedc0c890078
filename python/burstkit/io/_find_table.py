"""Find the table in a text, among its titles, comments and notes."""

from __future__ import annotations

import csv
import re
from itertools import compress, islice, repeat

import numpy as np

from burstkit._base.errors import InputError, Option, Part
from burstkit._base.threads import paced
from burstkit.io import _layout
from burstkit.io._formats import Converted
from burstkit.io._layout import SAMPLE_ROWS, Key, Row, filled, split
from burstkit.io._options import Options
from burstkit.io._splitting import blank_rows, check_lengths, join_records, row_cells
from burstkit.io._table import Mask, Table, broken_quotes
from burstkit.io._text import Source, read_text


def read_table(source: Source, options: Options) -> Table:
    """Read a source and find its table. Ragged rows are refused, or else kept and noted."""
    name, text = read_text(source, options.encoding)
    if not text or text.isspace():
        raise InputError(f"{name} is empty; give a CSV file with a row per tick or event")
    if re.match(r'\s*(\[\s*)?(\{\s*"|\[\s*["\d])', text):
        raise InputError(f"{name} is JSON; save it as JSON Lines, with an object per row, or CSV")
    try:
        if isinstance(text, Converted) and text.added_lines:
            return _named_table(name, text, options.skip_bad_rows)
        return _find_table(name, text, options.skip_bad_rows, options.decimal)
    except csv.Error as error:
        raise broken_quotes(name) from error


def _named_table(name: str, text: Converted, keep_ragged: bool) -> Table:
    """The table of a format that names its columns, and has nothing but rows."""
    header, *lines = text.split("\n")
    names = [" ".join(cell.split()) for cell in row_cells(header, ",")]
    numbers = np.flatnonzero([bool(line) for line in lines]) + 1
    table = Table(name, names, ",", [line for line in lines if line], numbers)
    if not table.rows:
        raise InputError(f"{name} has no data rows; give a file with a row per tick or event")
    is_broken = np.isin(numbers, text.broken)
    if is_broken.any() and not keep_ragged:
        cure: Part = ["mend them, or pass ", Option("skip_bad_rows", True)]
        raise table.refusal(is_broken, "rows that are not JSON objects", cure, 0)
    table.ragged = numbers[is_broken]
    return table


def _find_table(name: str, text: str, keep_ragged: bool, decimal: str | None) -> Table:
    lines = text.rstrip("\n").split("\n")
    delimiter = "," if isinstance(text, Converted) else _layout.find_delimiter(lines)
    if decimal == delimiter == "," and all(
        re.fullmatch(r"(-?\d+(,\d+)?)?", line) for line in lines
    ):
        delimiter = _layout.ONE_COLUMN
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    if "#" in text:
        lines = [line.replace('"', "'") if line[:2] == "# " else line for line in lines]
    rows, starts, lengths = join_records(name, lines, delimiter, is_quoted='"' in text)

    head = list(split(rows[:SAMPLE_ROWS], delimiter))
    key = _layout.find_key(head)
    if key is None:
        raise InputError(
            f"{name} has no rows of times or numbers (it starts {text.lstrip()[:40]!r}); "
            "give a CSV file with a row per tick or event"
        )
    header, start, width = _layout.find_start(head, key)
    names = [" ".join(cell.split()) for cell in header or [""] * width]
    # A delimiter at the end of each line does not make a column.
    data = [row for row in head[start:] if key.is_data(row)]
    used = [filled(row)[-1] + 1 for row in data]
    reach = min(used, default=1) if header else max(used, default=1)
    while len(names) > reach and not names[-1]:
        names.pop()

    blank = blank_rows(rows, delimiter)
    keep = np.zeros(len(rows), dtype=bool)
    keep[start : _find_end(rows, delimiter, key, start, blank, len(names))] = True
    if len(names) > 1:
        keep &= ~blank | (lengths >= len(names))
    if "#" in text:
        for at in np.flatnonzero(np.fromiter(map(str.startswith, paced(rows), repeat("#")), bool)):
            row = row_cells(rows[at], delimiter)
            keep[at] &= key.fits(key.cell(row)) or not _layout.is_comment(row)
    table = Table(name, names, delimiter, list(compress(rows, keep.tolist())), starts[keep])
    if not table.rows:
        raise InputError(f"{name} has no data rows; give a CSV file with a row per tick or event")
    check_lengths(table, lengths[keep], keep_ragged, [", or pass ", Option("skip_bad_rows", True)])
    return table


def _find_end(
    rows: list[str], delimiter: str, key: Key, start: int, blank: Mask, width: int
) -> int:
    """Where footers and later sections begin. Nothing that looks like data is left behind."""
    end = len(rows)
    last_data = next(
        (at for at in range(end - 1, start, -1) if key.is_data(row_cells(rows[at], delimiter))),
        start,
    )
    kept = last_data + 1
    for at, row in enumerate(split(islice(rows, kept, None), delimiter), start=kept):
        if blank[at]:
            # Without dates, a row of empty cells is a tick.
            kept = at + 1 if rows[at] == '""' else kept
        elif key.is_prose(row) and blank[at - 1]:
            break
        elif not (_layout.is_comment(row) or key.is_total(row) or _is_footer(row, key, width)):
            kept = at + 1
    return kept


def _is_footer(row: Row, key: Key, width: int) -> bool:
    # Words that fill a wide row are a record whose time is damaged.
    return width > 1 and key.is_prose(row) and len(filled(row)) < max(width, 3)
