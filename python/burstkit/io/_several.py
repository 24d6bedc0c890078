"""Read the many series of one file: its columns of counts, or its groups of events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from burstkit._base.errors import InputError, Option
from burstkit.io._columns import choose_column
from burstkit.io._event_column import find_event_columns
from burstkit.io._events import event_table, event_times, read_event_rows
from burstkit.io._find_table import read_table
from burstkit.io._numbers import parse_numbers
from burstkit.io._options import Options
from burstkit.io._series import frame_of, series_columns
from burstkit.io._table import Table
from burstkit.io._text import Source
from burstkit.io._time_column import find_time_columns

if TYPE_CHECKING:
    import pandas as pd

_NO_GROUP = "(blank)"


def read_columns(
    path: Source, time: str | None, **given: Any
) -> tuple[pd.DataFrame | None, list[tuple[str, InputError | None]]]:
    """The readable series, if any, and every series' name with the reason if it is unreadable.

    The options are those of `read_frame`.
    """
    options = Options(**given)
    table = read_table(path, options)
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


def read_groups(path: Source, column: str | None, group: str, **given: Any) -> pd.Series[Any]:
    """Each event's group, indexed by sorted time. Its categories are in the order of the file.

    The options are those of `read_events`.
    """
    import pandas as pd

    options = Options(**given)
    table = event_table(path, options)
    key = choose_column(table, range(len(table.names)), group, "group")
    columns = find_event_columns(table, column, options.unit)
    if key in columns:
        raise InputError(
            f"{table.label(key)!r} holds the times; give ", Option("group", ...), " another column"
        )

    def read(rows: Table) -> pd.Series[Any]:
        names = [cell.strip() or _NO_GROUP for cell in rows.cells(key)]
        groups = pd.Categorical(names, categories=list(dict.fromkeys(names)))
        return pd.Series(groups, event_times(rows, columns, options))

    return read_event_rows(table, read, options).sort_index(kind="stable")
