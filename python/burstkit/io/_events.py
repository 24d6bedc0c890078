"""Read the times of events."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option
from burstkit.io._dates import Dates, in_zone, parse_dates
from burstkit.io._event_column import count_line, find_event_columns
from burstkit.io._grid import Text
from burstkit.io._logs import log_table
from burstkit.io._numbers import holds_numbers, parse_numbers
from burstkit.io._open import find_table
from burstkit.io._options import Options
from burstkit.io._source import Source, load
from burstkit.io._table import T, Table, choose_column, read_rows
from burstkit.io._time_column import (
    COMPACT_TIME,
    check_serial_dates,
    holds_months,
    holds_weeks,
    is_compact,
    mostly,
    read_times,
)

if TYPE_CHECKING:
    import pandas as pd

_COMPACT_DAY = r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d"
_NO_GROUP = "(blank)"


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
    delimiter: str | None = None,
    header: bool | int | None = None,
) -> pd.Index[Any]:
    r"""Read the times in a file that has a row per event, or in a log.

    Dates and times of day in two columns are joined.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        column: The column of times, if several could hold them. Without a header, the names are
            "column 1", "column 2" and so on.
        dayfirst: Whether 03/04/2024 is the 3rd of April.
        unit: The unit of Unix times. Without it, numbers stay numbers.
        tz: A time zone such as "Europe/Paris". Times without a zone are taken to be in it, and
            others are converted to it.
        decimal: The decimal mark.
        encoding: The text encoding, such as "cp1250".
        skip_bad_rows: Leave out unreadable rows, with a warning that says how many.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        header: Whether the first row holds names, or the number of lines above the row that does.

    Returns:
        A sorted index of datetimes or numbers, with ties kept.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("posts.csv").write_text("time,user\n7.5,ann\n2.25,bob\n7.5,cy\n")
        >>> bk.read_events("posts.csv").tolist()
        [2.25, 7.5, 7.5]
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows, delimiter, header)
    table = event_table(path, options, column)
    columns = find_event_columns(table, column, unit)
    times = read_event_rows(table, lambda rows: event_times(rows, columns, options), options)
    name = table.names[next(iter(columns))] if len(columns) == 1 else None
    return (times if times.is_monotonic_increasing else times.sort_values()).rename(name or None)


def read_event_rows(table: Table, read: Callable[[Table], T], options: Options) -> T:
    """As `read_rows`, without a first line that gives the number of events."""
    heading, first = count_line(table), table.rows[0]
    if heading == "certain":
        table = table.without(table.lines[:1])

    def checked(rows: Table) -> T:
        if heading == "likely" and (bad := rows.rows == first).any():
            raise rows.bad_rows(bad, "a first row unlike the others", "remove it")
        return read(rows)

    return read_rows(table, checked, options.skip_bad_rows)


def read_groups(path: Source, column: str | None, group: str, **given: Any) -> pd.Series[Any]:
    """Each event's group, indexed by sorted time. Its categories are in the order of the file.

    The options are those of `read_events`.
    """
    import pandas as pd

    options = Options(**given)
    table = event_table(path, options, column, group)
    key = choose_column(table, range(len(table.names)), group, "group")
    columns = find_event_columns(table, column, options.unit)
    if key in columns:
        raise InputError(
            f"{table.label(key)!r} holds the times; give ", Option("group", ...), " another column"
        )

    def read(rows: Table) -> pd.Series[Any]:
        codes, written = rows.coded(key)
        merged, names = pd.factorize(np.array([n.strip() or _NO_GROUP for n in written], object))
        groups = pd.Categorical.from_codes(merged[codes], pd.Index(names.tolist()))
        return pd.Series(groups, event_times(rows, columns, options))

    return read_event_rows(table, read, options).sort_index(kind="stable")


def event_table(
    path: Source, options: Options, column: str | None, group: str | None = None
) -> Table:
    """A file's table without its blank rows, which are no events."""
    content = load(path, options.encoding)
    is_unguided = (
        column in (None, "time") and (group, options.delimiter, options.header) == (None,) * 3
    )
    if isinstance(content, Text) and is_unguided and (log := log_table(content)) is not None:
        return log
    table = find_table(content, options, [column, group])
    is_blank = table.grid.reaches[table.rows] == 0
    return table.without(table.lines[is_blank]) if is_blank.any() and not is_blank.all() else table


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
    if is_compact(table, column, f"{_COMPACT_DAY}|{COMPACT_TIME}"):
        return parse_dates(table, table.cells(column))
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
    summer = in_zone(clock, tz, is_summer, table.bad_rows)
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
