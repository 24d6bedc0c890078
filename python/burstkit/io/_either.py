"""Tell a file with a row per event from one with a row per tick."""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.threads import WARNING_FILTERS
from burstkit._data.ticks import instants
from burstkit.io._event_column import find_event_columns
from burstkit.io._events import event_table, event_times, read_event_rows
from burstkit.io._numbers import holds_numbers
from burstkit.io._options import MICROSECONDS, Options
from burstkit.io._records import named
from burstkit.io._source import Source
from burstkit.io._table import Table, columns_called
from burstkit.io._time_column import is_time_name, mostly

if TYPE_CHECKING:
    pass

_UNIX_SECONDS = (9e8, 2.3e9)  # 1998 to 2042
_COUNT_NAMES = "n|counts?|totals?|(page)?views|visits|hits|cases|downloads"
_ORDERED = 0.9  # the share of steps in one direction that marks unnamed numbers as times
# Ticks fill this share of their grid, and this share of them have the same number of rows.
_FILLED = 0.2
_ALIKE = 0.9


class Contents(NamedTuple):
    """What a file seems to hold, and the options that its reader then needs."""

    is_events: bool = False
    time: str | None = None
    unit: str | None = None


def guess_contents(path: Source, column: str | None, time: str | None, **given: Any) -> Contents:
    """Whether the rows are events. In doubt they are not, and the reader of counts has its say."""
    # The reader that follows gives the warnings.
    with WARNING_FILTERS, warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")
        options = Options(**{**given, "skip_bad_rows": True})
        return _guess(event_table(path, options, time or column), column, time, options)
    return Contents()


def has_counts(path: Source, column: str | None, time: str | None, **given: Any) -> bool:
    """Whether a file read as events has a column named like counts, or numbers beside ticks."""
    with WARNING_FILTERS, warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")
        options = Options(**{**given, "skip_bad_rows": True})
        table = event_table(path, options, time or column)
        if any(holds_numbers(table, i) for i in named(table.names, _COUNT_NAMES)):
            return True
        everything = range(len(table.names))
        timed = [i for i in everything if len(everything) > 1 and _is_timed(table, i)]
        if timed and any(holds_numbers(table, i) for i in everything if i not in timed):
            return not _guess(table, None, table.label(timed[0]), options).is_events
    return False


def _guess(table: Table, column: str | None, time: str | None, options: Options) -> Contents:
    everything = range(len(table.names))
    wanted = columns_called(table, everything, column) if column else []
    is_counts_named = bool(column) and not (wanted and _is_timed(table, wanted[0]))
    name = time or (None if is_counts_named else column)
    try:
        columns = find_event_columns(table, name, options.unit)
    except InputError:
        timed = [i for i in everything if _is_timed(table, i)]
        if name is not None or not timed:
            raise
        name = table.label(timed[0])
        columns = find_event_columns(table, name, options.unit)
    first = next(iter(columns))
    times = read_event_rows(table, lambda rows: event_times(rows, columns, options), options)
    points = instants(times).view(np.int64) if times.dtype.kind == "M" else times.to_numpy()
    is_sure = name is not None or times.dtype.kind == "M" or is_time_name(table.names[first])
    # A lone column that is not called a time may be large counts, or a running total.
    if not is_sure and not (_is_ordered(points) and (_unit(points) or not table.names[first])):
        return Contents()
    unit = _unit(points) if times.dtype.kind != "M" else None
    values = [i for i in everything if i not in columns and holds_numbers(table, i)]
    is_counted = is_counts_named or bool(set(values) & set(named(table.names, _COUNT_NAMES)))
    if is_counted or ((values or not is_sure) and _are_ticks(points)):
        return Contents(False, table.label(first), unit) if unit and values else Contents()
    return Contents(True, name or (table.label(first) if unit else None), unit)


def _is_timed(table: Table, column: int) -> bool:
    if mostly(table, column, "date") or is_time_name(table.names[column]):
        return True
    numbers = table.plain_numbers(column)
    return numbers is not None and _unit(numbers) is not None and _is_ordered(numbers)


def _unit(points: Any) -> str | None:
    """The unit in which all these numbers are Unix times of our era, if there is one."""
    low, high = (bound * MICROSECONDS["s"] for bound in _UNIX_SECONDS)
    least, most = float(points.min()), float(points.max())
    return next(
        (u for u, size in MICROSECONDS.items() if low < least * size <= most * size < high), None
    )


def _is_ordered(points: Any) -> bool:
    rises, falls = np.sum(points[1:] > points[:-1]), np.sum(points[1:] < points[:-1])
    return bool(max(rises, falls) >= max(_ORDERED * (rises + falls), len(points) / 4))


def _are_ticks(points: Any) -> bool:
    """Whether times lie on a grid, with as many rows at each: one, or one per series."""
    distinct, rows = np.unique(points, return_counts=True)
    if len(distinct) < 3:
        return True
    sizes, counts = np.unique(np.diff(distinct.astype(float)), return_counts=True)
    usual = sizes[counts.argmax()]
    # The median is not moved by a stray time, or by a long gap.
    is_filled = usual >= _FILLED * np.median(np.repeat(sizes, counts)) and counts.max() > 1
    is_filled = is_filled and counts.max() >= _FILLED * counts.sum()
    return bool(is_filled and np.bincount(rows).max() >= _ALIKE * len(rows))
