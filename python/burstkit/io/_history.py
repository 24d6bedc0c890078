"""Read the updates of opinions."""

from __future__ import annotations

from typing import Any, Literal

from burstkit._base.errors import InputError
from burstkit._data.history import History
from burstkit.io._cascades import node_table, read_columns
from burstkit.io._options import Options
from burstkit.io._records import find_records
from burstkit.io._text import Source, read_text


def read_history(
    path: Source,
    *,
    node: str | None = None,
    time: str | None = None,
    opinion: str | None = None,
    end: Any = None,
    dayfirst: bool | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    tz: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> History:
    """Read a table with a row per update of the voter model: a node, a time and an opinion.

    `opinion` names that column if it is not recognised. The rest is as in `read_cascades`.
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows)
    table = node_table(find_records(*read_text(path, options.encoding)), options.skip_bad_rows)
    nodes, times, opinions = read_columns(table, node, time, ("opinion", opinion), options)
    if opinions is None:
        raise InputError(f"{table.source} has no opinions; give a node, a time and an opinion")
    try:
        return History(nodes, times, opinions, end)
    except InputError as error:
        raise InputError(f"{table.source}: ", error) from None
