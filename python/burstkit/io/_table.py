"""A table of typed columns: choosing among them, and refusing or skipping rows by their lines."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option, Part, warn
from burstkit._base.inputs import Integers
from burstkit._base.phrases import counted
from burstkit._core import Cells
from burstkit.io._cells import fold
from burstkit.io._grid import SAMPLE_ROWS, Column, Grid, Mask, ValueGrid, as_cells

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_SHOWN_LINES = 5
_SHOWN_CHOICES = 60
_SHOWN_CHARACTERS = 60


class BadRowsError(InputError):
    """A refusal of rows that the rest of the table can be read without."""

    lines: Integers


@dataclass
class Table:
    """The data rows of a grid. Columns go by position, and are parsed when first asked for."""

    grid: Grid
    names: list[str]  # "" where the file gives none
    rows: Integers  # positions in the grid
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)
    _numbers: dict[int, NDArray[Any] | None] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.names = [" ".join(name.split()) for name in self.names]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def source(self) -> str:
        """What messages call the file."""
        return self.grid.source

    @cached_property
    def lines(self) -> Integers:
        """Where each row starts in the file, from 1."""
        return self.grid.lines[self.rows]

    def label(self, column: int) -> str:
        """The column's name, or one made from its position."""
        return self.names[column] or f"column {column + 1}"

    def sample(self, column: int) -> list[str]:
        """The filled cells of a column as text, among rows spread over the table."""
        if column not in self._samples:
            cells = as_cells(self._spread(column)).texts()
            self._samples[column] = [cell for cell in map(str.strip, cells) if cell]
        return self._samples[column]

    def plain_numbers(self, column: int) -> NDArray[Any] | None:
        """The column as integers or floats, if it is typed so or written plainly."""
        if column not in self._numbers:
            may_be = _as_numbers(self._spread(column)) is not None
            whole = _as_numbers(self.grid.column(column, self.rows)) if may_be else None
            self._numbers[column] = whole
        return self._numbers[column]

    def typed_dates(self, column: int) -> pd.DatetimeIndex | None:
        """The column, if the format has it as dates."""
        if isinstance(self._spread(column), Cells | np.ndarray):
            return None
        whole = self.grid.column(column, self.rows)
        return None if isinstance(whole, Cells | np.ndarray) else whole

    def is_typed(self, column: int) -> bool:
        """Whether the format gives the column's values, so that no spelling is in doubt."""
        is_values = isinstance(self.grid, ValueGrid)
        return is_values and not isinstance(self.grid.column(column, self.rows), Cells)

    def cells(self, *columns: int) -> Cells:
        """The cells of some columns as text, row by row."""
        return self.grid.cells(columns, self.rows)

    def coded(self, column: int) -> tuple[NDArray[np.int32], list[str]]:
        """Each row's position among the column's distinct cells, and those in order."""
        distinct = self.cells(column).distinct()
        return distinct.codes, distinct.texts

    def without(self, lines: Integers) -> Table:
        """The table without the rows that start on these lines."""
        return replace(self, rows=self.rows[~np.isin(self.lines, lines)])

    def list_lines(self, lines: Integers) -> str:
        """Line numbers, for a message."""
        where = ", ".join(map(str, lines[:_SHOWN_LINES]))
        if len(lines) > _SHOWN_LINES:
            where += f" and {len(lines) - _SHOWN_LINES:,} more"
        return f"{self.grid.line_noun}{'s' * (len(lines) > 1)} {where}"

    def refusal(self, bad: Mask, problem: str, cure: Part, column: int | None = None) -> InputError:
        """An error that gives the lines of the bad rows, and quotes the first."""
        first = self.rows[bad][:1]
        cells = None if column is None else self.grid.cells([column], first)
        text = self.grid.quote(first[0]) if cells is None else cells.texts()[0]
        if len(text) > _SHOWN_CHARACTERS:
            text = text[: _SHOWN_CHARACTERS - 3] + "..."
        where = self.list_lines(self.lines[bad])
        return InputError(f"{self.source}, {where}: {problem}, such as {text!r}; ", cure)

    def bad_rows(
        self, bad: Mask, problem: str, cure: Part, column: int | None = None
    ) -> InputError:
        """A refusal of rows that may be skipped."""
        error = BadRowsError(self.refusal(bad, problem, cure, column))
        error.lines = self.lines[bad]
        return error

    def check_widths(self) -> None:
        """Refuse rows that lack cells, have too many, or could not be parsed at all."""
        grid, width = self.grid, len(self.names)
        if isinstance(grid, ValueGrid) and (bad := grid.broken[self.rows]).any():
            raise self.bad_rows(bad, "rows that are not JSON objects", "mend them", 0)
        if (bad := (grid.widths[self.rows] < width) | (grid.reaches[self.rows] > width)).any():
            problem = f"rows without the table's {counted(width, 'cell')}"
            raise self.bad_rows(
                bad, problem, "mend them and quote any cell that holds the delimiter"
            )

    def _spread(self, column: int) -> Column:
        return self.grid.column(column, self.rows[:: len(self) // SAMPLE_ROWS + 1])


def _as_numbers(column: Column) -> NDArray[Any] | None:
    if isinstance(column, Cells):
        return column.numbers()
    return column if isinstance(column, np.ndarray) else None


def read_rows(table: Table, read: Callable[[Table], T], skip_bad_rows: bool) -> T:
    """Return `read(table)`, leaving out the rows that it cannot read if `skip_bad_rows`.

    A refusal offers that option only once it is known to leave most of the table.
    """
    rest = table
    while True:
        try:
            rest.check_widths()
            result = read(rest)
            break
        except BadRowsError as error:
            rest = rest.without(error.lines)
            if 2 * len(rest) < len(table):  # what is left is then likely to be misread
                raise InputError(error) from None
            if not skip_bad_rows:
                raise InputError(error, ", or pass ", Option("skip_bad_rows", True)) from None
    if len(rest) < len(table):
        skipped = np.setdiff1d(table.lines, rest.lines)
        warn(
            f"{table.source}: skipped {len(skipped):,} of {len(table):,} rows as unreadable "
            f"({table.list_lines(skipped)})"
        )
    return result


def list_columns(table: Table, columns: Sequence[int]) -> str:
    """The columns' names, for a message."""
    shown = ", ".join(repr(table.label(i)) for i in columns[:_SHOWN_CHOICES])
    hidden = len(columns) - _SHOWN_CHOICES
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def columns_called(table: Table, choices: Sequence[int], name: str) -> list[int]:
    """The choices called `name`: exactly, or else in any case, or else as a search term."""
    if name.isdecimal() and not any(table.names):
        name = f"column {name}"
    spellings: list[Callable[[str], str]] = [str, fold]
    if _search_term(name) == fold(name).strip('"'):  # a name that gives a region must match it
        spellings.append(_search_term)
    matches = ([i for i in choices if spell(table.label(i)) == spell(name)] for spell in spellings)
    return next(filter(None, matches), [])


def choose_column(table: Table, choices: Sequence[int], name: str | None, option: str) -> int:
    """The one choice called `name`, or the only choice. `option` is the argument that names it."""
    found = columns_called(table, choices, name) if isinstance(name, str) else choices
    if len(found) == 1 and isinstance(name, str | None):
        return found[0]
    argument, cure = Option(option, ...), f"choose one of {list_columns(table, choices)}"
    if name is None:
        raise InputError(f"{table.source} needs ", argument, f" to {cure}")
    if not isinstance(name, str):
        raise InputError(argument, f" must be a name, not {name!r}; {cure}")
    if found:
        raise InputError(
            f"{table.source} has several columns like {name!r}: {list_columns(table, found)}; "
            "give the exact name, or rename them"
        )
    raise InputError(f"{table.source} has no {name!r} for ", argument, f"; {cure}")


def _search_term(name: str) -> str:
    """The search term of a Google Trends name such as `"yoga": (France)`."""
    return re.sub(r" ?: ?\(.*\)$", "", fold(name)).strip('"')
