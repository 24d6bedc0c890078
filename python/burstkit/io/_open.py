"""From a source to the one table that a reader of times wants."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from burstkit._base.errors import Either, InputError, Option, Part
from burstkit.io._cells import is_date, is_missing, is_number, is_value
from burstkit.io._delimiter import split_text
from burstkit.io._grid import SAMPLE_ROWS, Grid, Row, Text, ValueGrid, filled
from burstkit.io._layout import find_tables
from burstkit.io._logs import log_table
from burstkit.io._options import Options, header_on
from burstkit.io._table import Table, columns_called, list_columns
from burstkit.io._time_column import is_time_name, mostly

_MOST_TABLES_NAMED = 6
_FEWEST_ROWS = 3  # fewer rows above a table are its settings, even if one holds a date
_TITLE_ROWS = 20  # within which a header of dates is looked for


def find_table(
    content: Text | Sequence[Grid], options: Options, wanted: Sequence[str | None] = ()
) -> Table:
    """The table of times in a file. If it has several, the names in `wanted` choose one."""
    grids = _grids(content, options)
    tables = [table for grid in grids for table in find_tables(grid, options) if len(table)]
    if not tables:
        start = grids[0].quote(int(grids[0].reaches.astype(bool).argmax())) if len(grids[0]) else ""
        raise InputError(
            f"{grids[0].source} has no rows of times or numbers (it starts {start[:40]!r}); "
            "give a CSV file with a row per tick or event"
        )
    for name in wanted:
        if isinstance(name, str) and len(tables) > 1:
            tables = [t for t in tables if columns_called(t, range(len(t.names)), name)] or tables
    if len(tables) == 1:
        return tables[0]
    timed = [table for table in tables if _has_times(table)]
    timed = [t for t in timed if len(t) >= _FEWEST_ROWS or _has_counts(t)] or timed
    if len(timed) > 1:
        raise _several(timed, can_name=len(wanted) > 1 and wanted[0] is None)
    return timed[0] if timed else max(tables, key=len)


def find_counts(
    content: Text | Sequence[Grid],
    options: Options,
    wanted: Sequence[str | None] = (),
    *,
    may_be_long: bool = False,
) -> Table:
    """As `find_table`, with a table that has its dates across the top turned on its side."""
    grids = _grids(content, options)
    turned = _turned(grids[0], options, may_be_long) if len(grids) == 1 else None
    table = find_table(grids, options, wanted) if turned is None else turned
    may_be_log = options.delimiter is None and not _has_times(table)
    if may_be_log and isinstance(content, Text) and log_table(content) is not None:
        cure = Either("read it with read_events, and count with bin_events", "count with --bin")
        raise InputError(f"{table.source} is a log, with a line per event; ", cure)
    return table


def _grids(content: Text | Sequence[Grid], options: Options) -> Sequence[Grid]:
    if not isinstance(content, Text):
        return content
    if not content.data or content.data.isspace():
        raise InputError(f"{content.source} is empty; give a CSV file with a row per tick or event")
    return [split_text(content, options)]


def _has_times(table: Table) -> bool:
    is_named = any(map(is_time_name, table.names))
    return is_named or any(mostly(table, i, "date") for i in range(len(table.names)))


def _has_counts(table: Table) -> bool:
    cells = (table.sample(i) for i in range(len(table.names)))
    return any(table.names) and any(len(c) == len(table) and all(map(is_number, c)) for c in cells)


def _several(tables: list[Table], can_name: bool) -> InputError:
    cures: list[Part] = ["name a column of one with ", Option("column", ...), ", or "] * can_name
    for at, table in enumerate(tables[:_MOST_TABLES_NAMED]):
        columns = list_columns(table, range(len(table.names))[:4])
        if table.grid.names is not None:
            cures += [", or " if at else "keep only ", f"the records with {columns}"]
            continue
        grid, header = table.grid, int(table.rows[0]) - bool(any(table.names))
        while header > 0 and any(table.names) and not _holds(grid.row(header), table.names):
            header -= 1
        top = header - (header > 0 and grid.reaches[header - 1] == 1)  # its title
        option = header_on(int(grid.lines[header])) if any(table.names) else Option("header", False)
        cures += [", or " if at else "pass ", option, f" for {columns} from line {grid.lines[top]}"]
    more = ", and so on" if len(tables) > _MOST_TABLES_NAMED else ""
    return InputError(f"{tables[0].source} has {len(tables)} tables; ", cures, more)


def _holds(row: Row, names: list[str]) -> bool:
    return [" ".join(cell.split()) for cell in row[1 : len(names)]] == names[1:]


def _turned(grid: Grid, options: Options, may_be_long: bool) -> Table | None:
    """A row per date, if the file has a row per series; or per value, if two labels vary."""
    first = int(np.searchsorted(grid.lines, (options.lines_above or 0) + 1))
    head = grid.rows(first, _TITLE_ROWS)
    tops = [(-1, grid.names)] if grid.names is not None else enumerate(head, start=first)
    at, top = next(((at, row) for at, row in tops if _dated_columns(row)), (0, []))
    dated, rows = _dated_columns(top), at + 1 + np.flatnonzero(grid.reaches[at + 1 :] > 1)
    if not dated or not len(rows) or options.header is False:
        return None
    sample = grid.cells(dated[:SAMPLE_ROWS], rows[:_TITLE_ROWS]).texts()
    counts = [cell for cell in sample if not is_missing(cell)]
    labels = [grid.cells([i], rows).texts() for i in range(dated[0])]
    is_timed = any(is_time_name(top[i]) or is_date(cells[0]) for i, cells in enumerate(labels))
    is_years = not is_date(top[dated[0]])
    if not counts or any(map(is_date, counts)) or 2 * sum(map(is_number, counts)) < len(counts):
        return None
    if any(is_date(cells[0]) for cells in labels) or (is_years and is_timed):
        return None
    Table(grid, top[: filled(top)[-1] + 1], rows).check_widths()
    words = [i for i, cells in enumerate(labels) if not all(is_value(c) or not c for c in cells)]
    if is_years and not words:
        return None
    values = np.array(grid.cells(dated, rows).texts(), dtype=object).reshape(len(rows), -1)
    times = np.array([top[i] for i in dated], dtype=object)
    varying = [i for i in words if len(set(labels[i])) > 1 and all(labels[i])]
    if may_be_long and len(varying) > 1 and len(set(labels[varying[0]])) < len(rows):
        columns = [np.repeat(np.array(labels[i], dtype=object), len(times)) for i in varying]
        columns += [np.tile(times, len(rows)), values.ravel()]
        names, lines = [*(top[i] for i in varying), "time", "value"], grid.lines[rows]
        return _table_of(grid, columns, names, np.repeat(lines, len(times)))
    unique = [i for i in words or range(len(labels)) if len(set(labels[i])) == len(rows)]
    parts = [labels[i] for i in unique[:1] or words] or [[""] * len(rows)]
    names = [" / ".join(filter(None, cells)) for cells in zip(*parts, strict=True)]
    # The rows of the turned table are the file's columns, so that is what their numbers count.
    return _table_of(grid, [times, *values], ["time", *names], np.array(dated) + 1, "column")


def _table_of(
    grid: Grid, columns: list[np.ndarray], names: list[str], lines: np.ndarray, noun: str = "line"
) -> Table:
    turned = ValueGrid(grid.source, columns, lines, names)
    turned.delimiter, turned.line_noun = grid.delimiter, noun
    return Table(turned, names, np.arange(len(lines)))


def _dated_columns(row: Row) -> list[int]:
    """The cells of a header that are dates, or years in a run, if several stand side by side."""
    dated = [i for i, cell in enumerate(row) if is_date(cell)]
    if len(dated) < _FEWEST_ROWS and row and not is_value(row[0]):
        years = [i for i, cell in enumerate(row) if re.fullmatch(r"(1[89]|20)\d\d", cell)]
        dated = years if (np.diff([int(row[i]) for i in years]) == 1).all() else []
    is_run = len(dated) >= _FEWEST_ROWS and dated[-1] - dated[0] == len(dated) - 1
    return dated if is_run and len({row[i] for i in dated}) == len(dated) else []
