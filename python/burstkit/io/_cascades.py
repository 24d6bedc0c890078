"""Read who acted when: as cascades, or as updates of opinions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from burstkit._base.errors import InputError, Option, Part
from burstkit._data.cascade import Cascade
from burstkit._data.history import History
from burstkit._data.nodes import Labels, as_labels
from burstkit.io._cascade_lines import read_cascade_lines
from burstkit.io._cells import is_value
from burstkit.io._event_column import find_event_columns
from burstkit.io._events import event_times
from burstkit.io._grid import Row, Text, ValueGrid
from burstkit.io._labels import read_labels
from burstkit.io._options import Options
from burstkit.io._records import below_header, find_records, named
from burstkit.io._source import Source, load
from burstkit.io._table import Table, choose_column, read_rows

if TYPE_CHECKING:
    import pandas as pd

_NAMES = {
    "node": r"(node|user|vertex|account|author|actor|voter|person|member)(id|name)?|uid|who",
    "time": r"t|ts|when|(activation|infection|event)?(date|time|datetime|timestamp)|createdat",
    "cascade": r"(cascade|item|story|meme|topic|thread|hashtag|tag|url)(id|name)?|cid",
    "opinion": r"(opinion|state|vote|choice)(id)?",
}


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
    delimiter: str | None = None,
    header: bool | int | None = None,
) -> list[Cascade]:
    r"""Read cascades, in the order in which the file first mentions them.

    The file has a row per activation, with a node, a time and perhaps a cascade. Or it has a line
    per cascade: pairs of a node and a time, or a source at time 0 and then pairs with delays.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        node: The column of nodes, if it is not recognised.
        time: The column of times, if it is not recognised.
        cascade: The column that names each row's cascade, if it is not recognised.
        end: When observation stopped. None means that the cascades have finished.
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
        A list with one `Cascade` for each in the file.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("shares.csv").write_text("node,time,cascade\n1,0,a\n2,4,a\n3,1,b\n")
        >>> [cascade.nodes.tolist() for cascade in bk.read_cascades("shares.csv")]
        [[1, 2], [3]]
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows, delimiter, header)
    content, chosen = load(path, encoding), [node, time, cascade]
    may_be_lines = all(name is None for name in chosen)
    if (
        may_be_lines
        and isinstance(content, Text)
        and (lines := read_cascade_lines(content, options))
    ):
        return [_cascade(where, nodes, times, end) for where, nodes, times in lines]
    table = _node_table(content, options, chosen)
    nodes, times, groups = _read_columns(table, node, time, ("cascade", cascade), options)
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
    delimiter: str | None = None,
    header: bool | int | None = None,
) -> History:
    r"""Read a table with a row per update of the voter model: a node, a time and an opinion.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        node: The column of nodes, if it is not recognised.
        time: The column of times, if it is not recognised.
        opinion: The column of opinions, if it is not recognised.
        end: When observation stopped. None means at the last update.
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
        A `History`, sorted by time.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("votes.csv").write_text("node,time,opinion\n1,0,tea\n2,3,milk\n")
        >>> bk.read_history("votes.csv").opinions.tolist()
        ['tea', 'milk']
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows, delimiter, header)
    table = _node_table(load(path, encoding), options, [node, time, opinion])
    nodes, times, opinions = _read_columns(table, node, time, ("opinion", opinion), options)
    if opinions is None:
        raise InputError(f"{table.source} has no opinions; give a node, a time and an opinion")
    try:
        return History(nodes, times, opinions, end)
    except InputError as error:
        raise InputError(f"{table.source}: ", error) from None


def _cascade(where: Part, nodes: Labels, times: Any, end: Any) -> Cascade:
    try:
        return Cascade(as_labels("nodes", nodes), times, end)
    except InputError as error:
        raise InputError(where, ": ", error) from None


def _is_known(row: Row) -> bool:
    return bool(named(row, _NAMES["node"]) and named(row, _NAMES["time"]))


def _node_table(content: Text | list[ValueGrid], options: Options, chosen: list[Any]) -> Table:
    """All the rows, under a header if there is one."""
    table = find_records(content, options, _is_known)
    if table.grid.names is None and options.header is not False:
        top = table.grid.row(table.rows[0])[: len(table.names)]
        is_named = any(isinstance(x, str) and x in top and not x.isdigit() for x in chosen)
        is_words = len(top) > 1 and not any(map(is_value, top))
        if options.header is not None or is_named or is_words or _is_known(top):
            table = below_header(table, content)
    if not len(table) or len(table.names) < 2:
        raise InputError(f"{table.source} has no rows of a node and a time; give one per event")
    return table


def _read_columns(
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
        others = read_labels(rows, chosen[third[0]]).expanded() if third[0] in chosen else None
        return read_labels(rows, chosen["node"]).expanded(), times, others

    return read_rows(table, read, options.skip_bad_rows)
