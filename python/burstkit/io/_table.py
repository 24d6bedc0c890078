"""Find the table in a text, and keep each row's line number for messages."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass, field, replace
from itertools import islice, repeat
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit._cancel import paced
from burstkit._errors import InputError
from burstkit.io import _layout
from burstkit.io._cells import is_date
from burstkit.io._formats import Converted
from burstkit.io._layout import SAMPLE_ROWS, Key, Row, filled, split
from burstkit.io._text import Source, read_text

if TYPE_CHECKING:
    import pandas as pd

Cells: TypeAlias = NDArray[np.object_]
Characters: TypeAlias = NDArray[np.uint8]
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_SHOWN_LINES = 5


class BadRowsError(InputError):
    """A refusal of rows that the rest of the table can be read without."""

    lines: Integers


def list_lines(lines: Integers) -> str:
    """Line numbers, for a message."""
    where = ", ".join(map(str, lines[:_SHOWN_LINES]))
    if len(lines) > _SHOWN_LINES:
        where += f" and {len(lines) - _SHOWN_LINES:,} more"
    return f"line {where}" if len(lines) == 1 else f"lines {where}"


@dataclass
class Table:
    """The data rows of a file. Columns go by position, and are parsed when first asked for."""

    source: str
    names: list[str]  # "" where the file gives none
    delimiter: str
    rows: list[str]
    lines: Integers  # where each row starts in the file, from 1
    ragged: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # lines to be skipped
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict)

    def label(self, column: int) -> str:
        """The column's name, or one made from its position."""
        return self.names[column] or f"column {column + 1}"

    def sample(self, column: int) -> list[str]:
        """The filled cells of a column, among rows spread over the table."""
        if "sample" not in self._frames:
            rows = self.rows[:: len(self.rows) // SAMPLE_ROWS + 1]
            self._frames["sample"] = self._parse(rows, dtype=object, na_filter=False)
        return [cell for cell in self._frames["sample"][column].tolist() if cell.strip()]

    def plain_numbers(self, column: int) -> NDArray[Any] | None:
        """The column as integers or floats, if the C parser can read all of it so."""
        if column not in self._typed():
            return None
        values = self._typed()[column].to_numpy()
        return values if values.dtype.kind in "if" else None

    def cells(self, column: int) -> Cells:
        """The column as it was written."""
        import pandas as pd

        typed = self._typed().get(column)
        if typed is not None and pd.api.types.infer_dtype(typed, skipna=True) == "string":
            return typed.to_numpy(dtype=object, na_value="")
        if "text" not in self._frames:
            self._frames["text"] = self._parse(self.rows, dtype=object, na_filter=False)
        return self._frames["text"][column].to_numpy(dtype=object)

    def uniform_cells(self, column: int) -> Characters | None:
        """The column as a row of ASCII codes per cell, if its cells differ only in their digits.

        This spares a clean column of dates a string per cell, which is most of its cost.
        """
        text = "\n".join(["", *self.rows, ""])
        if self.delimiter == " " or '"' in text:
            return None
        codes = np.frombuffer(text.encode(errors="replace"), dtype=np.uint8)
        edges = np.flatnonzero((codes == ord(self.delimiter)) | (codes == ord("\n")))
        width = len(self.names)
        if len(edges) != len(self.rows) * width + 1 or (codes[edges[::width]] != ord("\n")).any():
            return None
        starts = edges[column:-1:width] + 1
        sizes = edges[column + 1 :: width] - starts
        if sizes[0] == 0 or (sizes != sizes[0]).any():
            return None
        block = np.lib.stride_tricks.sliding_window_view(codes, int(sizes[0]))[starts]
        is_digit = block - ord("0") < 10
        is_same = (block == block[0]) | (is_digit & is_digit[0])
        return block if is_same.all() and block[0].max() < 128 else None

    def refusal(self, bad: Mask, problem: str, cure: str, column: int | None = None) -> InputError:
        """An error that gives the lines of the bad rows, and quotes the first."""
        at = np.flatnonzero(bad)
        text = self.rows[at[0]] if column is None else self.cells(column)[at[0]]
        text = text if len(text) <= 60 else text[:57] + "..."
        where = list_lines(self.lines[at])
        return InputError(f"{self.source}, {where}: {problem}, such as {text!r}; {cure}")

    def bad_rows(self, bad: Mask, problem: str, cure: str, column: int | None = None) -> InputError:
        """A refusal of rows that may be skipped."""
        error = BadRowsError(str(self.refusal(bad, problem, cure, column)))
        error.lines = self.lines[bad]
        return error

    def without(self, lines: Integers) -> Table:
        """The table without the rows that start on these lines."""
        keep = ~np.isin(self.lines, lines)
        rows = np.array(self.rows, dtype=object)[keep].tolist()
        return replace(self, rows=rows, lines=self.lines[keep], _frames={})

    def _typed(self) -> pd.DataFrame:
        if "typed" not in self._frames:
            undated = [
                i for i in range(len(self.names)) if not any(map(is_date, self.sample(i)[:1]))
            ]
            options: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
            try:
                frame = self._parse(self.rows, undated, **options)
            except OverflowError:
                frame = self._parse(self.rows, undated, dtype=object, **options)
            self._frames["typed"] = frame
        return self._frames["typed"]

    def _parse(
        self, rows: list[str], only: list[int] | None = None, **options: Any
    ) -> pd.DataFrame:
        import pandas as pd

        columns = only or list(range(len(self.names)))
        header = self.delimiter.join(map(str, range(len(self.names))))
        data = "\n".join([header, *rows, ""]).encode(errors="replace")
        try:
            frame: pd.DataFrame = pd.read_csv(
                io.BytesIO(data),
                sep=self.delimiter,
                usecols=columns,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                **options,
            )
        except pd.errors.ParserError as error:
            raise broken_quotes(self.source) from error
        if len(frame) != len(rows):
            raise broken_quotes(self.source)
        return frame.set_axis(columns, axis="columns")


def read_table(
    source: Source,
    encoding: str | None = None,
    *,
    keep_ragged: bool = False,
    decimal: str | None = None,
) -> Table:
    """Read a source and find its table. Ragged rows are refused, or else kept and noted."""
    name, text = read_text(source, encoding)
    if not text or text.isspace():
        raise InputError(f"{name} is empty; give a CSV file with a row per tick or event")
    if re.match(r'\s*(\[\s*)?(\{\s*"|\[\s*["\d])', text):
        raise InputError(f"{name} is JSON; save it as JSON Lines, with an object per row, or CSV")
    try:
        if isinstance(text, Converted) and text.added_lines:
            return _named_table(name, text, keep_ragged)
        return _find_table(name, text, keep_ragged, decimal)
    except csv.Error as error:
        raise broken_quotes(name) from error


def broken_quotes(name: str) -> InputError:
    """The refusal of a file that cannot be split into cells."""
    return InputError(f"{name} has an unclosed quote or an overlong cell; save it again as CSV")


def _named_table(name: str, text: Converted, keep_ragged: bool) -> Table:
    """The table of a format that names its columns, and has nothing but rows."""
    header, *lines = text.split("\n")
    names = [" ".join(cell.split()) for cell in _cells(header, ",")]
    numbers = np.flatnonzero([bool(line) for line in lines]) + 1
    table = Table(name, names, ",", [line for line in lines if line], numbers)
    if not table.rows:
        raise InputError(f"{name} has no data rows; give a file with a row per tick or event")
    is_broken = np.isin(numbers, text.broken)
    if is_broken.any() and not keep_ragged:
        cure = "mend them, or pass skip_bad_rows=True"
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

    stripped = map(str.strip, paced(rows), repeat(f' \t"{delimiter}'))
    blank = np.fromiter(map(len, stripped), np.int64) == 0
    keep = np.zeros(len(rows), dtype=bool)
    keep[start : _find_end(rows, delimiter, key, start, blank, len(names))] = True
    if len(names) > 1:
        keep &= ~blank | (lengths >= len(names))
    if "#" in text:
        for at in np.flatnonzero(np.fromiter(map(str.startswith, paced(rows), repeat("#")), bool)):
            row = _cells(rows[at], delimiter)
            keep[at] &= key.fits(key.cell(row)) or not _layout.is_comment(row)
    table = Table(name, names, delimiter, np.array(rows, dtype=object)[keep].tolist(), starts[keep])
    if not table.rows:
        raise InputError(f"{name} has no data rows; give a CSV file with a row per tick or event")
    check_lengths(table, lengths[keep], keep_ragged, ", or pass skip_bad_rows=True")
    return table


def _cells(row: str, delimiter: str) -> Row:
    return next(split([row], delimiter))


def join_records(
    name: str, lines: list[str], delimiter: str, is_quoted: bool
) -> tuple[list[str], Integers, Integers]:
    """Return the text of each row, the line that it starts on, and its number of cells."""
    if is_quoted or delimiter == " ":
        lengths = np.fromiter(map(len, paced(split(lines, delimiter))), np.int64)
    else:
        lengths = np.fromiter(map(str.count, paced(lines), repeat(delimiter)), np.int64) + 1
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


def _find_end(
    rows: list[str], delimiter: str, key: Key, start: int, blank: Mask, width: int
) -> int:
    """Where footers and later sections begin. Nothing that looks like data is left behind."""
    end = len(rows)
    last_data = next(
        (at for at in range(end - 1, start, -1) if key.is_data(_cells(rows[at], delimiter))), start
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


def check_lengths(
    table: Table, lengths: Integers, keep_ragged: bool = False, cure: str = ""
) -> None:
    """Refuse rows with the wrong number of cells, or else note them. `cure` ends the message."""
    width = len(table.names)
    bad = (lengths < width) & (width > 1)
    for at in np.flatnonzero(lengths > width):
        bad[at] = bool(filled(_cells(table.rows[at], table.delimiter)[width:]))
    table.ragged = table.lines[bad]
    if bad.any() and not keep_ragged:
        raise table.refusal(
            bad,
            f"rows without the table's {width} cell{'s' * (width > 1)}",
            f"mend them and quote any cell that holds the delimiter{cure}",
        )
