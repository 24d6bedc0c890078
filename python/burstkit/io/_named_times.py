"""Read a user's own times with their names, such as releases or campaigns."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from burstkit._base.errors import InputError
from burstkit.io._cells import is_date, is_number, is_value
from burstkit.io._events import event_times
from burstkit.io._options import Options
from burstkit.io._records import below_header, find_records, named
from burstkit.io._source import Source, load, replayable
from burstkit.io._table import Table

if TYPE_CHECKING:
    import pandas as pd

_NAMES = "name|label|event|title|description|what"
_TIMES = "date|time|day|tick|when|start"


def read_named_times(path: Source, dayfirst: bool | None = None) -> pd.Series[Any]:
    """Names indexed by time, from a table with a column of each, or a JSON object as written."""
    import pandas as pd

    again = replayable(path)
    with suppress(ValueError, RecursionError):
        data = json.load(again())
        if isinstance(data, dict) and not any(map(_holds_records, data.values())):
            return pd.Series(list(data.values()), list(data), dtype=object)
    content, options = load(again()), Options(dayfirst=dayfirst)
    table = find_records(content, options, lambda row: bool(named(row, _TIMES)))
    if table.grid.names is None and not any(map(is_value, table.grid.row(table.rows[0]))):
        table = below_header(table, content)
    table.check_widths()
    times = _time_column(table)
    others = [i for i in range(len(table.names)) if i != times]
    words = [i for i in others if not all(map(is_date, table.sample(i)))]
    name = next((i for i in (*named(table.names, _NAMES), *words) if i != times), None)
    try:
        index = event_times(table, {times: ""}, options)
    except InputError as error:
        if error.option != "dayfirst":
            raise
        raise InputError(
            f"{table.source} does not show whether the day or the month comes first; "
            "write its dates like 2024-03-05"
        ) from None
    return pd.Series(None if name is None else table.cells(name).texts(), index, dtype=object)


def _holds_records(value: Any) -> bool:
    return any(isinstance(item, dict) for item in (value if isinstance(value, list) else [value]))


def _time_column(table: Table) -> int:
    columns = [*named(table.names, _TIMES), *range(len(table.names))]
    for is_time in (is_date, is_number):
        for column in columns:
            cells = table.sample(column)
            if 2 * sum(map(is_time, cells)) >= max(len(cells), 1):
                return column
    raise InputError(f"{table.source} has no column of times; give rows like 2024-03-05,launch")
