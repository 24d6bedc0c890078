"""Read counts per tick."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from burstkit._base.errors import Either, InputError, Option, Part
from burstkit._base.inputs import MAX_VALUES
from burstkit._data.axis import COUNT_WITH_BIN, date_axis, number_axis
from burstkit.io._columns import choose_column, list_columns
from burstkit.io._dates import Dates, tick_times
from burstkit.io._find_table import read_table
from burstkit.io._numbers import holds_numbers, parse_numbers
from burstkit.io._options import Options
from burstkit.io._skipping import read_rows
from burstkit.io._table import Floats, Integers, Table
from burstkit.io._text import Source
from burstkit.io._time_column import counts_rows, find_time_columns, read_times

if TYPE_CHECKING:
    import pandas as pd


def read_series(
    path: Source,
    column: str | None = None,
    *,
    time: str | None = None,
    dayfirst: bool | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    tz: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.Series[float]:
    """Read one series from a CSV file or a Google Trends export.

    The result holds floats on a sorted, regular axis, with NaN for missing ticks. The options
    are needed only where the file is ambiguous, and the InputError then names the one to pass.

    Args:
        path: A path, "-" for standard input, or an open file. It may be gzipped.
        column: The series' name, in any letter case, if the file has several.
        time: The name of the column of times.
        dayfirst: Whether 03/04/2024 is the 3rd of April.
        unit: The unit of Unix times.
        tz: A time zone such as "Europe/Paris". Times without a zone are taken to be in it, and
            others are converted to it.
        decimal: The decimal mark.
        encoding: The text encoding, such as "cp1250".
        skip_bad_rows: Leave out unreadable rows, with a warning that says how many.
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows)
    table = read_table(path, options)
    time_columns = find_time_columns(table, time)
    choices = series_columns(table, time_columns)
    if column is None:
        choices = [i for i in choices if not _is_empty(table, i)] or choices
    chosen = choose_column(table, choices, column, "column")
    return frame_of(table, time_columns, [chosen], options).iloc[:, 0]


def read_frame(
    path: Source,
    *,
    time: str | None = None,
    dayfirst: bool | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    tz: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.DataFrame:
    """Read every series in a file, one to a column, on a shared regular axis.

    Columns of text or of true and false are left out. The arguments are those of `read_series`.
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows)
    table = read_table(path, options)
    time_columns = find_time_columns(table, time)
    return frame_of(table, time_columns, series_columns(table, time_columns), options)


def read_counts(
    path: Source, column: str | None, totals: str | None, time: str | None, **given: Any
) -> pd.DataFrame:
    """Read the series `column`, or every series, followed by the series `totals` if named."""
    options = Options(**given)
    table = read_table(path, options)
    time_columns = find_time_columns(table, time)
    choices = series_columns(table, time_columns)
    last = [] if totals is None else [choose_column(table, choices, totals, "totals")]
    columns = [i for i in choices if i not in last]
    if not columns:
        raise InputError(
            f"{table.source} has no counts beside the totals; leave out ", Option("totals", ...)
        )
    if column is not None:
        columns = [choose_column(table, columns, column, "column")]
    return frame_of(table, time_columns, columns + last, options)


def _is_empty(table: Table, column: int) -> bool:
    values = table.plain_numbers(column)
    return values is not None and bool(np.isnan(values).all())


def series_columns(table: Table, time_columns: dict[int, str]) -> list[int]:
    """The columns of numbers, other than the time and row numbers."""
    columns = [
        i
        for i, name in enumerate(table.names)
        if i not in time_columns
        and holds_numbers(table, i)
        and name.lower() != "ispartial"
        and (name or not _is_empty(table, i))
    ]
    # pandas and R write row numbers first, without a name.
    is_numbered = table.names[0] in ("", "Unnamed: 0") and any(table.names)
    if is_numbered and columns[1:] and columns[0] == 0 and counts_rows(table, 0):
        del columns[0]
    if not columns:
        raise InputError(
            f"{table.source} has no column of counts (its first row is {table.rows[0][:60]!r}); "
            "give a row per tick, with a time and a number",
            COUNT_WITH_BIN,
        )
    return columns


def frame_of(
    table: Table, time_columns: dict[int, str], columns: list[int], options: Options
) -> pd.DataFrame:
    """The series in `columns`, on their regular axis."""
    import pandas as pd

    def read(kept: Table) -> pd.DataFrame:
        rows, values, axis, ticks = timed_values(kept, table.lines, time_columns, columns, options)
        placed = _place(rows, time_columns, values, axis, ticks)
        names = [table.label(i) for i in columns]
        return pd.DataFrame(placed, index=axis, columns=names, copy=False)

    return read_rows(table, read, options.skip_bad_rows)


def timed_values(
    table: Table,
    all_lines: Integers,
    time_columns: dict[int, str],
    columns: list[int],
    options: Options,
) -> tuple[Table, Floats, pd.Index[Any], Integers]:
    """The rows that have a time, their values in `columns`, the axis, and their ticks on it."""
    values = np.array([parse_numbers(table, i, options.decimal) for i in columns]).T
    if np.isnan(values).all():
        raise InputError(
            f"{table.source} has no values in {list_columns(table, columns)}; choose other data"
        )
    times: Dates | Floats
    if time_columns:
        times = read_times(table, time_columns, options)
    else:  # a skipped row keeps its tick
        times = np.searchsorted(all_lines, table.lines).astype(np.float64)
    if (options.tz or options.unit) and not isinstance(times, Dates):
        raise InputError(
            f"{table.source} has no dates for ",
            Option("tz", ...),
            " or ",
            Option("unit", ...),
            "; name them with ",
            Option("time", ...),
        )

    timed = ~np.isnan(times.clock if isinstance(times, Dates) else times)
    if (bad := ~timed & ~np.isnan(values).all(axis=1)).any():
        raise table.bad_rows(bad, "values without a time", "add the times")
    rows = table
    if not timed.all():
        rows = table.without(table.lines[~timed])
        values = values[timed]
        if isinstance(times, Dates):
            offsets = None if times.offsets is None else times.offsets[timed]
            times = Dates(times.clock[timed], offsets)
        else:
            times = times[timed]

    if isinstance(times, Dates):
        axis, positions = date_axis(rows, tick_times(rows, times, options.tz))
    else:
        axis, positions = number_axis(rows, times)
    name = table.names[next(iter(time_columns))] if len(time_columns) == 1 else None
    return rows, values, axis.rename(name or None), positions


def _place(
    table: Table,
    time_columns: dict[int, str],
    values: Floats,
    axis: pd.Index[Any],
    positions: Integers,
) -> Floats:
    """Put each row at its tick. Rows may repeat a time only if they agree."""
    if len(axis) * values.shape[1] > MAX_VALUES:
        raise InputError(
            f"{table.source} implies {len(axis):,} ticks of {values.shape[1]:,} series, over the "
            f"limit of {MAX_VALUES:,} values; read one series at a time"
        )
    placed = np.full((len(axis), values.shape[1]), np.nan, order="F")
    placed[positions] = values
    stored = placed[positions]
    differs = ((stored != values) & ~(np.isnan(stored) & np.isnan(values))).any(axis=1)
    if not differs.any():
        return placed
    clashing = positions == positions[differs.argmax()]
    keys = [
        i
        for i in range(len(table.names))
        if i not in time_columns
        and not holds_numbers(table, i)
        and len(set(table.cells(i)[clashing])) > 1
    ]
    cure: Part = ["keep one row per time, or pass ", Option("tz", ...), " if clocks went back then"]
    if keys:
        cure = [
            f"this is a long-form panel, with a series for each {list_columns(table, keys)}: use ",
            Either("read_panel", "burstkit trends"),
            ", or keep the rows of one series",
        ]
    raise table.refusal(clashing, "different values for one time", [cure, COUNT_WITH_BIN])
