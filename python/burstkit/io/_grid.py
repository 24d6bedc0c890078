"""Rows of cells, before it is known which of them are the header, the data or notes."""

from __future__ import annotations

import datetime
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.inputs import Integers
from burstkit._core import Cells

if TYPE_CHECKING:
    import pandas as pd

Mask: TypeAlias = NDArray[np.bool_]
Row: TypeAlias = list[str]
# Text; int64, or float64 with NaN where missing; or dates with NaT where missing.
Column: TypeAlias = "Cells | NDArray[Any] | pd.DatetimeIndex"

SAMPLE_ROWS = 200  # enough to get past titles, and few enough to look at one by one
ONE_COLUMN = "\x1f"  # a delimiter that text does not hold


class Text(NamedTuple):
    """A text file as UTF-8, with every line end as a newline."""

    source: str
    data: bytes


class Grid(ABC):
    """Every row of a file or a sheet, blank ones included.

    Attributes:
        source: What messages call the file.
        names: The columns' names if the format gives them, and then every row is data.
        delimiter: What parts the cells, which bears on the decimal mark. "," if they are typed.
        lines: Where each row starts in the file, from 1.
        widths: The number of cells in each row.
        reaches: The same without empty cells at the end, so 0 for a blank row.
    """

    source: str
    names: list[str] | None = None
    delimiter = ","
    line_noun = "line"  # what `lines` count
    lines: Integers
    widths: NDArray[np.int32]
    reaches: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.lines)

    @abstractmethod
    def row(self, at: int) -> Row:
        """The cells of one row as text, to judge what kind of row it is."""

    @abstractmethod
    def column(self, column: int, rows: Integers) -> Column:
        """One cell of each of `rows`, in its own type. A cell that a row lacks is empty."""

    def cells(self, columns: Sequence[int], rows: Integers) -> Cells:
        """The cells of some columns as text, row by row."""
        texts = [as_cells(self.column(column, rows)).texts() for column in columns]
        return Cells([cell for row in zip(*texts, strict=True) for cell in row])

    def quote(self, at: int) -> str:
        """A row, for a message."""
        return self.delimiter.join(self.row(at))

    def opens_with(self, marks: str) -> Mask:
        """Which rows start with one of these ASCII characters."""
        firsts = self.cells([0], np.arange(len(self))).texts()
        return np.array([cell.startswith(tuple(marks)) for cell in firsts], dtype=bool)

    def rows(self, start: int = 0, count: int = SAMPLE_ROWS) -> list[Row]:
        """The cells of `count` rows from `start` on, or of as many as there are."""
        return [self.row(at) for at in range(start, min(start + count, len(self)))]


class TextGrid(Grid):
    """Delimited text. A space as the delimiter is any run of spaces and tabs."""

    def __init__(self, text: Text, delimiter: str, *, has_comments: bool = True) -> None:
        self.source, self.delimiter = text.source, delimiter
        self._dialect = text.data, delimiter, has_comments
        rows = _core.split_rows(*self._dialect)
        self._starts, self._firsts, self.lines = rows.starts, rows.firsts, rows.lines
        self.widths, self.reaches = rows.widths, rows.reaches
        self.is_quote_open = rows.is_quote_open  # from the last row to the end of the text

    def row(self, at: int) -> Row:
        cells = _core.cut_cells(*self._dialect, self._starts[at : at + 1], range(self.widths[at]))
        return [cell.strip() for cell in cells.texts()]

    def column(self, column: int, rows: Integers) -> Cells:
        return self.cells([column], rows)

    def cells(self, columns: Sequence[int], rows: Integers) -> Cells:
        return _core.cut_cells(*self._dialect, self._starts[rows], columns)

    def quote(self, at: int) -> str:
        end = self._starts[at + 1] if at + 1 < len(self) else None
        return self._dialect[0][self._starts[at] : end].decode(errors="replace").strip("\n ")

    def opens_with(self, marks: str) -> Mask:
        return np.asarray(np.any([self._firsts == ord(mark) for mark in marks], axis=0))


class ValueGrid(Grid):
    """Columns that keep their types, as workbooks, Parquet and JSON have them.

    Each is an array of int64 or float64, a DatetimeIndex, or an array of Python objects with None
    where a cell is empty. `broken` marks rows that could not be parsed, which count as ragged.
    """

    def __init__(
        self,
        source: str,
        columns: Sequence[Any],
        lines: Integers,
        names: list[str] | None = None,
        broken: Mask | None = None,
    ) -> None:
        import pandas as pd

        self.source, self.names, self.lines, self._columns = source, names, lines, columns
        self.widths = np.full(len(lines), len(columns), np.int32)
        self.reaches = np.zeros(len(lines), np.int32)
        for reach, column in enumerate(columns, start=1):
            self.reaches[~pd.isna(column)] = reach
        self.broken = np.zeros(len(lines), dtype=bool) if broken is None else broken

    def row(self, at: int) -> Row:
        return [_spelled(column[at]) for column in self._columns]

    def is_text(self, at: int) -> bool:
        """Whether every cell of a row is typed as text, whatever it says."""
        return all(isinstance(column[at], str) for column in self._columns)

    def column(self, column: int, rows: Integers) -> Column:
        if column >= len(self._columns):
            return Cells([""] * len(rows))
        values: Any = self._columns[column][rows]
        return _typed(values) if values.dtype == object else values


def filled(row: Row) -> list[int]:
    """The positions of the cells that hold anything."""
    return [i for i, cell in enumerate(row) if cell]


def as_cells(column: Column) -> Cells:
    """A column as text, for a role that takes labels."""
    return column if isinstance(column, Cells) else Cells([_spelled(x) for x in column.tolist()])


def _typed(values: NDArray[np.object_]) -> Column:
    """Objects as numbers or dates if all are of that type, and otherwise as text."""
    import pandas as pd

    kinds = set(map(type, values))
    has_gaps, kinds = type(None) in kinds, kinds - {type(None)}
    if kinds and kinds <= {int, float}:
        is_whole = kinds == {int} and not has_gaps
        largest = max((abs(x) for x in values if type(x) is int), default=0)
        if largest < 2 ** (63 if is_whole else 53):  # a longer number is a label
            return values.astype(np.int64 if is_whole else np.float64)
    is_dates = bool(kinds) and kinds <= {datetime.datetime, datetime.date}
    if is_dates and not any(getattr(x, "tzinfo", None) for x in values):
        return pd.DatetimeIndex(values.astype("M8[us]"))
    return as_cells(values)


def _spelled(value: Any) -> str:
    import pandas as pd

    if isinstance(value, str):
        return value.strip()
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float):  # whole numbers are floats wherever their column has a gap
        return str(value).removesuffix(".0")
    is_day = isinstance(value, datetime.datetime) and value.timetz() == datetime.time()
    return str(value).removesuffix(" 00:00:00") if is_day else str(value)
