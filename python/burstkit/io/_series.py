"""Read counts per tick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from burstkit._base.errors import Either, InputError, Option, Part, warn
from burstkit._base.inputs import MAX_VALUES, Floats, Integers
from burstkit._data.axis import COUNT_WITH_BIN, date_axis, number_axis
from burstkit.io._dates import Dates, tick_times
from burstkit.io._grid import Mask
from burstkit.io._numbers import holds_durations, holds_numbers, parse_numbers
from burstkit.io._open import find_counts
from burstkit.io._options import Options
from burstkit.io._source import Source, load
from burstkit.io._table import Table, choose_column, columns_called, list_columns, read_rows
from burstkit.io._time_column import counts_rows, find_time_columns, read_times

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_RISES = 12  # so many in a row come by chance about once in 6 billion series
_CORRECTIONS = 0.01  # the share of steps by which a running total may be revised down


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
    delimiter: str | None = None,
    header: bool | int | None = None,
) -> pd.Series[float]:
    r"""Read one series from a table: CSV, an export, JSON, a workbook or Parquet.

    The options are needed only where the file is ambiguous. The `InputError` then names the one to
    pass.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        column: The series' name, in any letter case, if the file has several.
        time: The name of the column of times.
        dayfirst: Whether 03/04/2024 is the 3rd of April.
        unit: The unit of Unix times.
        tz: A time zone such as "Europe/Paris". Times without a zone are taken to be in it, and
            others are converted to it.
        decimal: The decimal mark.
        encoding: The text encoding, such as "cp1250".
        skip_bad_rows: Leave out unreadable rows, with a warning that says how many.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        header: Whether the first row holds names, or the number of lines above the row that does.

    Returns:
        Floats on a sorted, regular axis, with NaN for missing ticks.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("views.csv").write_text("year,views\n2021,5\n2022,8\n2024,6\n")
        >>> bk.read_series("views.csv").tolist()
        [5.0, 8.0, nan, 6.0]
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows, delimiter, header)
    table = find_counts(load(path, encoding), options, [column, time])
    time_columns = find_time_columns(table, time)
    choices = series_columns(table, time_columns, column)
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
    delimiter: str | None = None,
    header: bool | int | None = None,
) -> pd.DataFrame:
    r"""Read every series in a file, one to a column, on a shared regular axis.

    Columns of text or of true and false are left out.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        time: The name of the column of times.
        dayfirst: Whether 03/04/2024 is the 3rd of April.
        unit: The unit of Unix times.
        tz: A time zone such as "Europe/Paris". Times without a zone are taken to be in it, and
            others are converted to it.
        decimal: The decimal mark.
        encoding: The text encoding, such as "cp1250".
        skip_bad_rows: Leave out unreadable rows, with a warning that says how many.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        header: Whether the first row holds names, or the number of lines above the row that does.

    Returns:
        A column of floats per series, with NaN for missing ticks.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("drinks.csv").write_text("year,tea,coffee\n2023,5,7\n2024,6,9\n")
        >>> bk.read_frame("drinks.csv").to_dict("list")
        {'tea': [5.0, 6.0], 'coffee': [7.0, 9.0]}
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows, delimiter, header)
    table = find_counts(load(path, encoding), options, [time])
    time_columns = find_time_columns(table, time)
    return frame_of(table, time_columns, series_columns(table, time_columns), options)


def read_counts(
    path: Source, column: str | None, totals: str | None, time: str | None, **given: Any
) -> pd.DataFrame:
    """Read the series `column`, or every series, followed by the series `totals` if named."""
    options = Options(**given)
    table = find_counts(load(path, options.encoding), options, [column, totals, time])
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


def read_columns(
    path: Source, time: str | None, **given: Any
) -> tuple[pd.DataFrame | None, list[tuple[str, InputError | None]]]:
    """The readable series, if any, and every series' name with the reason if it is unreadable.

    The options are those of `read_frame`.
    """
    options = Options(**given)
    table = find_counts(load(path, options.encoding), options, [time])
    time_columns = find_time_columns(table, time)
    readable, names = [], list[tuple[str, InputError | None]]()
    for column in series_columns(table, time_columns):
        try:
            if not options.skip_bad_rows:
                parse_numbers(table, column, options.decimal)
        except InputError as error:
            names.append((table.label(column), error))
        else:
            names.append((table.label(column), None))
            readable.append(column)
    return frame_of(table, time_columns, readable, options) if readable else None, names


def _is_empty(table: Table, column: int) -> bool:
    values = table.plain_numbers(column)
    return values is not None and bool(np.isnan(values).all())


def series_columns(
    table: Table, time_columns: dict[int, str], wanted: str | None = None
) -> list[int]:
    """The columns of numbers, other than the time and row numbers, and durations if `wanted`."""
    named = (
        columns_called(table, range(len(table.names)), wanted) if isinstance(wanted, str) else []
    )
    columns = [
        i
        for i, name in enumerate(table.names)
        if i not in time_columns
        and (holds_numbers(table, i) or (i in named and holds_durations(table, i)))
        and name.lower() != "ispartial"
        and (name or not _is_empty(table, i))
    ]
    # pandas and R write row numbers first, without a name.
    is_numbered = table.names[0] in ("", "Unnamed: 0") and any(table.names)
    if is_numbered and columns[1:] and columns[0] == 0 and counts_rows(table, 0):
        del columns[0]
    if not columns:
        first = table.grid.quote(table.rows[0])[:60]
        raise InputError(
            f"{table.source} has no column of counts (its first row is {first!r}); "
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

    frame = read_rows(table, read, options.skip_bad_rows)
    warn_if_cumulative(table.source, list(frame.columns), frame.to_numpy().T)
    return frame


def warn_if_cumulative(source: str, names: Sequence[object], series: Floats) -> None:
    """Warn of series that never fall and rise unevenly, which counts per tick do not do."""
    doubtful = []
    for name, values in zip(names, series, strict=True):
        steps = np.diff(values[~np.isnan(values)])
        rises, turns = steps[steps > 0], np.diff(steps)
        is_rising = len(rises) >= _FEWEST_RISES and (steps < 0).mean() <= _CORRECTIONS
        is_rising = is_rising and -steps[steps < 0].sum() < _CORRECTIONS * rises.sum()
        if is_rising and rises.max() > 2 * rises.min() and turns.min() < 0 < turns.max():
            doubtful.append(name)
    if doubtful:
        more = f" (as do {len(doubtful) - 1:,} more)" if len(doubtful) > 1 else ""
        cure = Either(
            "take their differences with .diff()", "save their differences, and use those"
        )
        warn(f"{source}: {doubtful[0]!r} only rises{more}, so may be cumulative; if so, ", cure)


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
        times = times.at(timed) if isinstance(times, Dates) else times[timed]

    if isinstance(times, Dates):
        axis, positions = date_axis(rows, tick_times(rows, times, options.tz))
    else:
        axis, positions = number_axis(rows, times)
    name = table.names[next(iter(time_columns))] if len(time_columns) == 1 else None
    return rows, values, axis.rename(name or None), positions


def store(into: Floats, places: Integers, values: Floats) -> Mask:
    """Write values at their places, and tell which of them a different one overwrote."""
    into[places] = values
    stored = into[places]
    return np.asarray((stored != values) & ~(np.isnan(stored) & np.isnan(values)))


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
    differs = store(placed, positions, values).any(axis=1)
    if not differs.any():
        return placed
    clashing = positions == positions[differs.argmax()]
    keys = [
        i
        for i in range(len(table.names))
        if i not in time_columns
        and not holds_numbers(table, i)
        and len(set(table.coded(i)[0][clashing])) > 1
    ]
    cure: Part = ["keep one row per time, or pass ", Option("tz", ...), " if clocks went back then"]
    if keys:
        cure = [
            f"this is a long-form panel, with a series for each {list_columns(table, keys)}: use ",
            Either("read_panel", "burstkit trends"),
            ", or keep the rows of one series",
        ]
    raise table.refusal(clashing, "different values for one time", [cure, COUNT_WITH_BIN])
