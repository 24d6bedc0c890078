"""The rows of a file, parsed by column, with their line numbers for messages."""

from __future__ import annotations

import io
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Part
from burstkit.io._cells import is_date
from burstkit.io._layout import SAMPLE_ROWS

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
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)
    _dated: dict[int, bool] = field(default_factory=dict, init=False)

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
        if self._is_dated(column):
            return None
        typed = self._typed()[column]
        return typed.to_numpy() if typed.dtype.kind in "if" else None

    def cells(self, column: int) -> Cells:
        """The column as it was written."""
        import pandas as pd

        is_dated = self._is_dated(column)
        if not is_dated:
            typed = self._typed()[column]
            if pd.api.types.infer_dtype(typed, skipna=True) == "string":
                return typed.to_numpy(dtype=object, na_value="")
        kind = "dates" if is_dated else "text"
        if kind not in self._frames:
            alike = [i for i in range(len(self.names)) if self._is_dated(i) == is_dated]
            self._frames[kind] = self._parse(self.rows, alike, dtype=object, na_filter=False)
        return self._frames[kind][column].to_numpy(dtype=object)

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
        is_digit = block[0] - ord("0") < 10
        lowest, reach = np.where(is_digit, ord("0"), block[0]), np.where(is_digit, 9, 0)
        is_same = block - lowest.astype(np.uint8) <= reach.astype(np.uint8)
        return block if is_same.all() and block[0].max() < 128 else None

    def refusal(self, bad: Mask, problem: str, cure: Part, column: int | None = None) -> InputError:
        """An error that gives the lines of the bad rows, and quotes the first."""
        at = np.flatnonzero(bad)
        text = self.rows[at[0]] if column is None else self.cells(column)[at[0]]
        text = text if len(text) <= 60 else text[:57] + "..."
        where = list_lines(self.lines[at])
        return InputError(f"{self.source}, {where}: {problem}, such as {text!r}; ", cure)

    def bad_rows(
        self, bad: Mask, problem: str, cure: Part, column: int | None = None
    ) -> InputError:
        """A refusal of rows that may be skipped."""
        error = BadRowsError(self.refusal(bad, problem, cure, column))
        error.lines = self.lines[bad]
        return error

    def without(self, lines: Integers) -> Table:
        """The table without the rows that start on these lines."""
        keep = ~np.isin(self.lines, lines)
        rows = np.array(self.rows, dtype=object)[keep].tolist()
        return replace(self, rows=rows, lines=self.lines[keep])

    def _is_dated(self, column: int) -> bool:
        if column not in self._dated:
            self._dated[column] = any(map(is_date, self.sample(column)[:1]))
        return self._dated[column]

    def _typed(self) -> pd.DataFrame:
        if "typed" not in self._frames:
            undated = [i for i in range(len(self.names)) if not self._is_dated(i)]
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


def broken_quotes(name: str) -> InputError:
    """The refusal of a file that cannot be split into cells."""
    return InputError(f"{name} has an unclosed quote or an overlong cell; save it again as CSV")
