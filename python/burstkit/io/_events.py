"""Read the times of events."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option
from burstkit.io._dates import Dates, parse_dates
from burstkit.io._event_column import count_line, find_event_columns
from burstkit.io._find_table import read_table
from burstkit.io._numbers import holds_numbers, parse_numbers
from burstkit.io._options import Options
from burstkit.io._skipping import T, read_rows
from burstkit.io._splitting import blank_rows
from burstkit.io._table import Table
from burstkit.io._text import Source
from burstkit.io._time_column import (
    check_serial_dates,
    holds_months,
    holds_weeks,
    mostly,
    read_times,
)

if TYPE_CHECKING:
    import pandas as pd

_COMPACT = re.compile(r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){1,2})?")


def read_events(
    path: Source,
    column: str | None = None,
    *,
    dayfirst: bool | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    tz: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> pd.Index[Any]:
    """Read the times in a file that has a row per event.

    The result is a sorted index of datetimes or numbers, with ties kept. Dates and times of day
    in two columns are joined. Numbers stay numbers, unless `unit` says that they are Unix times.

    `column` names the times, if several columns could hold them. Without a header, the names are
    "column 1", "column 2" and so on. The other arguments are those of `read_series`.
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows)
    table = event_table(path, options)
    columns = find_event_columns(table, column, unit)
    times = read_event_rows(table, lambda rows: event_times(rows, columns, options), options)
    name = table.names[next(iter(columns))] if len(columns) == 1 else None
    return times.sort_values().rename(name or None)


def read_event_rows(table: Table, read: Callable[[Table], T], options: Options) -> T:
    """As `read_rows`, without a first line that gives the number of events."""
    heading, first_line = count_line(table), table.lines[0]
    if heading == "certain":
        table = table.without(table.lines[:1])

    def checked(rows: Table) -> T:
        if heading == "likely" and (bad := rows.lines == first_line).any():
            raise rows.bad_rows(bad, "a first row unlike the others", "remove it")
        return read(rows)

    return read_rows(table, checked, options.skip_bad_rows)


def event_table(path: Source, options: Options) -> Table:
    """A file's table without its blank rows, which are no events."""
    table = read_table(path, options)
    is_blank = blank_rows(table.rows, ",;|")
    return table.without(table.lines[is_blank]) if is_blank.any() else table


def event_times(table: Table, columns: dict[int, str], options: Options) -> pd.Index[Any]:
    """The time of each row, in the order of the file."""
    return _index(table, _parse(table, columns, options), options.tz)


def _parse(table: Table, columns: dict[int, str], options: Options) -> Dates | NDArray[Any]:
    column = next(iter(columns))
    if (
        options.unit
        or len(columns) > 1
        or holds_weeks(table, column)
        or holds_months(table, column)
        or mostly(table, column, "date")
        or not holds_numbers(table, column)
    ):
        return read_times(table, columns, options)
    sample = table.sample(column)
    if 10 * sum(bool(_COMPACT.fullmatch(cell.strip())) for cell in sample) > 9 * len(sample):
        cells = [re.sub(r"^(\d{8})(?=\d)", r"\1T", cell.strip()) for cell in table.cells(column)]
        return parse_dates(table, np.array(cells, dtype=object))
    # Floats would round large whole numbers, such as nanoseconds.
    values = table.plain_numbers(column)
    if values is None or values.dtype.kind != "i":
        values = parse_numbers(table, column, options.decimal)
    check_serial_dates(table, column, values)
    return values


def _index(table: Table, times: Dates | NDArray[Any], tz: str | None) -> pd.Index[Any]:
    import pandas as pd

    if (bad := np.isnan(times.clock if isinstance(times, Dates) else times)).any():
        raise table.bad_rows(bad, "rows without a time", "add the times")
    if not isinstance(times, Dates):
        if tz is not None:
            raise InputError(
                f"{table.source} has no dates for ",
                Option("tz", ...),
                "; pass ",
                Option("unit", ...),
                " for Unix times",
            )
        numbers: pd.Index[Any] = pd.Index(times)
        return numbers
    if times.offsets is None:
        clock = pd.DatetimeIndex(times.clock)
        return clock if tz is None else _localize(table, clock, tz)
    return times.instants(tz)


def _localize(table: Table, clock: pd.DatetimeIndex, tz: str) -> pd.DatetimeIndex:
    """Place local times in a zone. In a repeated hour, only the rows' order can tell the pass."""
    is_summer = np.ones(len(clock), dtype=bool)
    summer = clock.tz_localize(tz, ambiguous=is_summer, nonexistent="NaT")
    if summer.hasnans:
        skipped = np.asarray(summer.isna())
        raise table.bad_rows(
            skipped, f"times that clocks skip in {tz}", ["check ", Option("tz", ...)]
        )
    unsure = np.asarray(summer != clock.tz_localize(tz, ambiguous=~is_summer))
    values = clock.to_numpy()
    direction = 1 if values[0] <= values[-1] else -1
    if (np.diff(values[~unsure][::direction]).astype(np.int64) >= 0).all():
        days = values.astype("M8[D]")
        for day in np.unique(days[unsure]):
            rows = np.flatnonzero(unsure & (days == day))[::direction]
            falls = np.flatnonzero(np.diff(values[rows]).astype(np.int64) < 0)
            if len(falls) == 1:
                is_summer[rows[falls[0] + 1 :]] = False
                unsure[rows] = False
    if unsure.any():
        raise table.bad_rows(
            unsure, f"times that occur twice in {tz}", ["leave out ", Option("tz", ...)]
        )
    return clock.tz_localize(tz, ambiguous=is_summer)
