"""Read the many series of one file: its columns of counts, or its groups of events."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from burstkit._errors import InputError
from burstkit.io._columns import choose_column
from burstkit.io._event_column import find_event_columns
from burstkit.io._events import event_times
from burstkit.io._find_table import read_table
from burstkit.io._numbers import parse_numbers
from burstkit.io._series import _read, check_options, series_columns
from burstkit.io._skipping import read_rows
from burstkit.io._table import Table
from burstkit.io._text import Source
from burstkit.io._time_column import find_time_columns

if TYPE_CHECKING:
    import pandas as pd

_NO_GROUP = "(blank)"


def read_columns(
    path: Source, time: str | None, **options: Any
) -> tuple[pd.DataFrame | None, list[tuple[str, InputError | None]]]:
    """The readable series, if any, and every series' name with the reason if it is unreadable.

    The options are those of `read_frame`, all given.
    """
    table, parsing = _opened(path, **options)
    time_columns = find_time_columns(table, time)
    readable, names = [], list[tuple[str, InputError | None]]()
    for column in series_columns(table, time_columns):
        try:
            if not options["skip_bad_rows"]:
                parse_numbers(table, column, options["decimal"])
        except InputError as error:
            names.append((table.label(column), error))
        else:
            names.append((table.label(column), None))
            readable.append(column)
    read = partial(_read, table.lines, time_columns, readable, *parsing)
    return read_rows(table, read, options["skip_bad_rows"]) if readable else None, names


def read_groups(path: Source, column: str | None, group: str, **options: Any) -> pd.Series[Any]:
    """Each event's group, indexed by sorted time. Its categories are in the order of the file.

    The options are those of `read_events`, all given.
    """
    import pandas as pd

    table, parsing = _opened(path, **options)
    if any(is_blank := [not row.strip(' \t",;|') for row in table.rows]):
        table = table.without(table.lines[is_blank])
    key = choose_column(table, range(len(table.names)), group, "group")
    columns = find_event_columns(table, column, options["unit"])
    if key in columns:
        raise InputError(f"{table.label(key)!r} holds the times; give group= another column")

    def read(rows: Table) -> pd.Series[Any]:
        names = [cell.strip() or _NO_GROUP for cell in rows.cells(key)]
        groups = pd.Categorical(names, categories=list(dict.fromkeys(names)))
        return pd.Series(groups, event_times(rows, columns, *parsing))

    return read_rows(table, read, options["skip_bad_rows"]).sort_index(kind="stable")


def _opened(
    path: Source,
    *,
    dayfirst: bool | None,
    unit: str | None,
    tz: str | None,
    decimal: str | None,
    encoding: str | None,
    skip_bad_rows: bool,
) -> tuple[Table, tuple[bool | None, str | None, str | None, str | None]]:
    check_options(dayfirst, unit, tz, decimal, skip_bad_rows)
    table = read_table(path, encoding, keep_ragged=skip_bad_rows, decimal=decimal)
    return table, (dayfirst, unit, tz, decimal)
