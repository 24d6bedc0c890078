"""Read who acted when, as cascades."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from burstkit._base.errors import InputError, Option, Part, warn
from burstkit._data.cascade import Cascade
from burstkit._data.nodes import Labels, as_labels
from burstkit.io._cells import is_number
from burstkit.io._columns import choose_column
from burstkit.io._event_column import find_event_columns
from burstkit.io._events import event_times
from burstkit.io._labels import Vocabulary, label_cells
from burstkit.io._layout import Row
from burstkit.io._margins import is_value
from burstkit.io._options import Options
from burstkit.io._records import Records, find_records, named
from burstkit.io._skipping import read_rows
from burstkit.io._table import Floats, Table
from burstkit.io._text import Source, read_text

if TYPE_CHECKING:
    import pandas as pd

_NAMES = {
    "node": r"(node|user|vertex|account|author|actor|voter|person|member)(id|name)?|uid|who",
    "time": r"t|ts|when|(activation|infection|event)?(date|time|datetime|timestamp)|createdat",
    "cascade": r"(cascade|item|story|meme|topic|thread|hashtag|tag|url)(id|name)?|cid",
    "opinion": r"(opinion|state|vote|choice)(id)?",
}
_SMALLEST_UNIX_TIME = 1e8


def read_cascades(
    path: Source,
    *,
    node: str | None = None,
    time: str | None = None,
    cascade: str | None = None,
    end: Any = None,
    dayfirst: bool | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    tz: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> list[Cascade]:
    """Read cascades, in the order in which the file first mentions them.

    The file has a row per activation, with a node, a time and perhaps a cascade. Or it has a line
    per cascade: a source, which is put at time 0, and then pairs of a node and its delay.

    `node`, `time` and `cascade` name columns that are not recognised. `end` is when observation
    stopped; without it, the cascades have finished. The rest are the arguments of `read_events`.
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows)
    records = find_records(*read_text(path, encoding))
    if all(name is None for name in (node, time, cascade)) and _has_cascade_lines(records):
        if unit or tz:
            raise InputError(
                f"{records.source} holds delays, not dates; leave out ",
                Option("unit", ...),
                " and ",
                Option("tz", ...),
            )
        return _read_lines(records, end, decimal, skip_bad_rows)
    table = node_table(records, skip_bad_rows)
    nodes, times, groups = read_columns(table, node, time, ("cascade", cascade), options)
    if groups is None:
        where: Part = [f"{table.source}, read as one cascade for want of ", Option("cascade", ...)]
        return [_cascade(where, nodes, times, end)]
    members: dict[Any, list[int]] = {}
    for row, group in enumerate(groups.tolist()):
        members.setdefault(group, []).append(row)
    return [
        _cascade(f"{table.source}, cascade {group!r}", nodes[rows], times.take(rows), end)
        for group, rows in members.items()
    ]


def _cascade(where: Part, nodes: Labels, times: Any, end: Any) -> Cascade:
    try:
        return Cascade(as_labels("nodes", nodes), times, end)
    except InputError as error:
        raise InputError(where, ": ", error) from None


def _is_known(row: Row) -> bool:
    return bool(named(row, _NAMES["node"]) and named(row, _NAMES["time"]))


def node_table(records: Records, keep_ragged: bool) -> Table:
    """All the rows, under a header if there is one."""
    records = records.trimmed(_is_known)
    head = records.head()
    top = head[0][: len(records.names)]
    if records.has_names or (len(top) > 1 and not any(map(is_value, top))):
        records = records.below_first(top)
    table = next(records.tables(len(records.text), keep_ragged), None)
    if table is None or len(table.names) < 2:
        raise InputError(f"{records.source} has no rows of a node and a time; give one per event")
    return table


def read_columns(
    table: Table,
    node: str | None,
    time: str | None,
    third: tuple[str, str | None],
    options: Options,
) -> tuple[Labels, pd.Index[Any], Labels | None]:
    """The nodes, the times, and the column of the option `third` if there is one."""
    has_names = any(table.names)
    if time is None and not has_names:
        time = "2"
    elif time is None and len(found := named(table.names, _NAMES["time"])) == 1:
        time = table.names[found[0]]
    clock = find_event_columns(table, time, options.unit, "time")
    free = [i for i, name in enumerate(table.names) if i not in clock and (name or not has_names)]
    chosen: dict[str, int] = {}
    for option, name in sorted([("node", node), third], key=lambda pair: pair[1] is None):
        found = free if name is not None else named(table.names, _NAMES[option])
        if found := [i for i in found if i in free]:
            chosen[option] = choose_column(table, found, name, option)
            free.remove(chosen[option])
        elif name is not None:
            raise InputError(
                f"{table.source} has no column left for ", Option(option, ...), "; leave it out"
            )
    # A named column that may be anything is not taken for the cascade.
    for option in ("node", third[0]):
        if option not in chosen and free and not (has_names and option == "cascade"):
            chosen[option] = choose_column(table, free if has_names else free[:1], None, option)
            free.remove(chosen[option])
    if "node" not in chosen:
        raise InputError(
            f"{table.source} has no column of nodes; add one, or name it with ", Option("node", ...)
        )

    def read(rows: Table) -> tuple[Labels, pd.Index[Any], Labels | None]:
        times = event_times(rows, clock, options)
        others = _labels(rows, chosen[third[0]]) if third[0] in chosen else None
        return _labels(rows, chosen["node"]), times, others

    return read_rows(table, read, options.skip_bad_rows)


def _labels(table: Table, column: int) -> Labels:
    vocabulary = Vocabulary(table.source)
    codes = vocabulary.codes(label_cells(table, [column]))
    labels: Labels = vocabulary.labels()[codes]
    return labels


def _has_cascade_lines(records: Records) -> bool:
    """Whether lines are a source and then pairs. Three cells on every line are three columns."""
    if records.delimiter != " ":
        return False
    rows = [line.split() for line in records.text[records.start :].split("\n")]
    rows = [row for row in rows if row and row[0][0] not in "#%"]
    fitting = [row for row in rows if len(row) % 2 and all(map(is_number, row[2:8:2]))]
    is_wide = any(len(row) > 3 for row in fitting)
    has_names = len(rows[0]) > 2 and not is_number(rows[0][2])
    return is_wide and not has_names and 2 * len(fitting) >= len(rows)


def _read_lines(
    records: Records, end: Any, decimal: str | None, skip_bad_rows: bool
) -> list[Cascade]:
    lines = [line.strip() for line in records.text.split("\n")]
    kept = [at for at, line in enumerate(lines) if line and line[0] not in "#%"]
    table = Table(records.source, [""], " ", [lines[at] for at in kept], np.array(kept) + 1)
    vocabulary = Vocabulary(records.source)

    def read(rows: Table) -> list[tuple[str, Labels, Floats]]:
        cells = [row.split() for row in rows.rows]
        times = [_delays(row, decimal or ".") for row in cells]
        if (bad := np.array([not ((t >= 0) & (t < np.inf)).all() for t in times])).any():
            problem = "not a source and then pairs of a node and a delay of 0 or more"
            raise rows.bad_rows(bad, problem, "mend or remove them")
        return [
            (f"{rows.source}, line {number}", vocabulary.codes([row[0], *row[1::2]]), delays)
            for number, row, delays in zip(rows.lines, cells, times, strict=True)
        ]

    parsed = read_rows(table, read, skip_bad_rows)
    delays = np.concatenate([times[1:] for _, _, times in parsed])
    if len(delays) and delays.min() > max(_SMALLEST_UNIX_TIME, delays.max() / 2):
        warn(
            f"{records.source}: sources are put at time 0, but the other times look like Unix "
            "times; give delays since the source, or a row per activation"
        )
    labels = vocabulary.labels()
    return [_cascade(where, labels[codes], times, end) for where, codes, times in parsed]


def _delays(cells: list[str], decimal: str) -> Floats:
    """The times of a line's nodes, or NaN if it is unreadable."""
    try:
        delays = [float(cell.replace(decimal, ".")) for cell in cells[2::2]]
    except ValueError:
        return np.array([np.nan])
    return np.array([0.0, *delays] if len(cells) % 2 else [np.nan])
