"""Read a graph: tell its format, and read it if it is a list of edges."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import Literal

import numpy as np

from burstkit._base.errors import Either, InputError, Option, Part, warn
from burstkit._base.inputs import Floats, Integers
from burstkit._data.graph import Graph
from burstkit._data.nodes import Labels, Nodes, distinct
from burstkit.io._cells import is_value
from burstkit.io._grid import SAMPLE_ROWS, Row, Text, ValueGrid, filled
from burstkit.io._labels import Coded, read_labels
from burstkit.io._matrices import (
    BANNER,
    miscounted,
    read_adjacency,
    read_matrix_market,
    read_weights,
)
from burstkit.io._networks import network_format, read_network
from burstkit.io._options import Options
from burstkit.io._records import below_header, find_records, has_header, named, split_nodes
from burstkit.io._source import Source, load
from burstkit.io._table import Table, choose_column, read_rows

_SOURCE = (
    r"(source|src|from|sender|follower|parent)(node|user)?(id)?|(node|user|id|vertex)[1a]|startid"
)
_TARGET = (
    r"(target|dst|dest|destination|to|receiver|recipient|followee|followed|child)(node|user)?(id)?"
    r"|(node|user|id|vertex)[2b]|endid"
)
_HEADER = Either(Option("header", True), "--graph-header")
_NO_HEADER = Either(Option("header", False), "--no-graph-header")

_MOST_STRAY = 6  # more words than this among numbered nodes are meant as nodes
_FEWEST_SURE = 20  # among fewer edges, the first may look like counts, or like names, by chance


def read_graph(
    path: Source,
    directed: bool = True,
    *,
    source: str | None = None,
    target: str | None = None,
    weights: str | bool | None = None,
    header: bool | int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Graph:
    r"""Read an edge list, a matrix, GML, GraphML, GEXF or Pajek. Labels of digits become integers.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        directed: If False, each edge whose reverse is missing gets one.
        source: The column that edges start from. Without a header, "1" is the first column.
        target: The column that edges lead to.
        weights: The column of weights, or True for the one called "weight" (the third, without a
            header). An edge list has none otherwise. A matrix's values are its weights unless this
            is False, and without labels its nodes count from 0, as in scipy.
        header: Whether the first row holds names or counts, and not an edge; or the number of lines
            above the header. Detected if None.
        delimiter: The character between cells, if it is not detected.
        decimal: The decimal mark of the weights, if it is not detected.
        encoding: The text's encoding, if it is not detected.
        skip_bad_rows: Leave out unreadable rows with a warning, in place of refusing the file.

    Returns:
        A `Graph`, with loops dropped and repeated edges merged.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("mail.csv").write_text("source,target\nann,bob\nbob,cy\n")
        >>> graph = bk.read_graph("mail.csv")
        >>> graph.nodes.tolist(), graph.n_edges
        (['ann', 'bob', 'cy'], 2)
    """
    if not isinstance(directed, bool | np.bool_):
        raise InputError(Option("directed", ...), " must be True or False")
    if not isinstance(weights, str | bool | None):
        raise InputError(Option("weights", ...), " must be a name, True or False")
    options = Options(None, None, None, decimal, encoding, skip_bad_rows, delimiter, header)
    content, listed, node_lines = load(path, encoding), None, 0
    if isinstance(content, Text):
        kind = "a matrix" if BANNER.match(content.data) else network_format(content)
        has_columns = any(option is not None for option in (source, target, header, delimiter))
        if kind and (has_columns or (kind == "a matrix" and isinstance(weights, str))):
            raise InputError(f"{content.source} is {kind}, so has no columns or header to choose")
        if kind == "a matrix":
            return read_matrix_market(content, directed, weights is not False, skip_bad_rows)
        if kind:
            return read_network(content, kind, directed, weights)
        _check_konect(content, directed)
        if options.lines_above is None:
            listed, node_lines = split_nodes(content)
    table = find_records(content, options, _is_known, node_lines)
    chosen = [name for name in (source, target, weights) if isinstance(name, str)]
    is_list = chosen or listed is not None or not len(table) or _is_known(_top(table))
    if not is_list and (graph := read_adjacency(table, options, directed, weights)) is not None:
        return graph
    if not isinstance(content, Text):
        listed = _listed_nodes(content, table)
    table, counts = _below_header(table, content, options.header, chosen)
    ends, weight = _choose_columns(table, source, target, weights)

    def read(rows: Table) -> tuple[Coded, Floats | None]:
        coded = read_labels(rows, *ends)
        return coded, None if weight is None else read_weights(rows, weight, decimal)

    (flat, labels), values = read_rows(table, read, skip_bad_rows)
    if labels is not None and target is None and not any(table.names):
        _doubt_relation(table)
    name, edges, n_rows = table.source, flat.reshape(-1, 2), len(table)
    is_unsure = header is None and not any(table.names) and counts is None and listed is None
    may_have_names = is_unsure and table.grid.delimiter in ",;"
    may_be_matrix = not is_list and min(n_rows, len(table.names)) > 2 and labels is None
    del content, table  # the text is as large as the graph
    if may_be_matrix and ((edges == 0) | (edges == 1)).all():
        warn(f"{name} is taken as edges between 0 and 1; if it is a matrix, make it square")
    if is_unsure and labels is None and _fits(edges[0].tolist(), edges[1:], n_rows - 1, name):
        counts, edges, values = edges[0].tolist(), edges[1:], None if values is None else values[1:]
    elif counts is not None and counts[1] != n_rows:
        if header is None:
            raise miscounted(name, counts[1], n_rows)
        counts = None  # they were names, as pandas gives to columns
    elif may_have_names and labels is not None:
        _doubt_first_row(name, edges, labels)
    if listed is not None:
        listed = _if_used(name, listed, distinct([flat]) if labels is None else labels, node_lines)
    if labels is None:
        nodes = _declared(counts, edges) if listed is None else listed
        return Graph(edges, weights=values, nodes=nodes, directed=directed)
    _doubt_words(name, edges, labels)
    if listed is not None:
        return Graph(labels[edges], weights=values, nodes=listed, directed=directed)
    return Graph._of_positions(edges, labels, values, directed)


def _top(table: Table) -> Row:
    return table.grid.names or table.grid.row(table.rows[0])[: len(table.names)]


def _listed_nodes(grids: list[ValueGrid], links: Table) -> Labels | None:
    """The ids in the list of nodes that node-link JSON has beside its links."""
    others = [(g, g.names) for g in grids if g is not links.grid and g.names and "id" in g.names]
    if len(others) != 1 or not _is_known(links.names):
        return None
    grid, names = others[0]
    return read_labels(Table(grid, names, np.arange(len(grid))), names.index("id")).expanded()


def _if_used(name: str, listed: Labels, ends: Labels, node_lines: int) -> Labels | None:
    """The listed nodes, unless the edges call them otherwise: by name, or by position."""
    is_listed = Nodes(distinct([listed])).find(ends) >= 0
    if node_lines and not is_listed.all():
        warn(
            f"{name}: the first {node_lines} lines are taken as a table of nodes, which lacks "
            f"{ends[~is_listed].tolist()[0]!r:.40}; if they are edges, remove the gap below them"
        )
    return listed if is_listed.any() else None


def _is_known(row: Row) -> bool:
    return bool(named(row, _SOURCE) and named(row, _TARGET))


def _check_konect(text: Text, directed: bool) -> None:
    if re.match(rb"% *bip\s", text.data):
        raise InputError(
            f"{text.source} is bipartite, and numbers both kinds of node from 1; "
            "give them distinct labels, and remove its first line"
        )
    if directed and re.match(rb"% *sym\s", text.data):
        warn(
            f"{text.source} says that it is undirected; pass ",
            Option("directed", False),
            " to get both directions",
        )


def _below_header(
    table: Table, content: Text | list[ValueGrid], header: bool | int | None, chosen: list[str]
) -> tuple[Table, list[int] | None]:
    """The rows of edges, and the numbers of nodes and edges if the file plainly opens with them."""
    if table.grid.names is not None or header is False:
        return table, None
    head, top = [table.grid.row(at) for at in table.rows[:SAMPLE_ROWS]], _top(table)
    if len(top) == 2 and len(head) > 1 and all(re.fullmatch(r"\d{1,18}", cell) for cell in top):
        width = len(filled(head[1]))
        is_short = len(head[0]) == 2  # an edge with an empty last cell is no count
        is_wider = len(head) > 2 and min(map(len, head[1:])) >= width > 2
        if header is not None or (is_short and is_wider):
            return replace(table, names=[""] * width, rows=table.rows[1:]), list(map(int, top))
    is_named = any(name in top and not name.isdigit() for name in chosen)
    is_known = _is_known(top)
    if is_known and (user := named(top, r"(node|user|id|vertex)[12ab]")):
        # Such names are also used as labels, and then the rows below look like them.
        stem = top[user[0]][:-1]
        is_known = not any(row[0].startswith(stem) for row in head[1:])
    if header is not None or is_named or is_known or (len(top) > 1 and has_header(head)):
        return below_header(table, content), None
    return table, None


def _choose_columns(
    table: Table, source: str | None, target: str | None, weights: str | bool | None
) -> tuple[list[int], int | None]:
    columns = range(len(table.names))
    if len(columns) < 2:
        raise InputError(f"{table.source} has one column; give a source and a target on each line")
    if weights is True:
        weights = next((table.names[i] for i in named(table.names, "weights?")), "3")
    if weights is None or weights is False:
        weight = None
    else:
        weight = choose_column(table, columns, weights, "weights")
    ends = [
        next(iter(named(table.names, pattern)), None)
        if name is None
        else choose_column(table, columns, name, option)
        for name, pattern, option in ((source, _SOURCE, "source"), (target, _TARGET, "target"))
    ]
    if ends[0] == ends[1]:
        ends = [None if source is None else ends[0], None if target is None else ends[1]]
    # An unnamed column under a header holds row numbers.
    rest = (
        i for i in columns if i not in (*ends, weight) and (table.names[i] or not any(table.names))
    )
    found = [next(rest, -1) if end is None else end for end in ends]
    if -1 in found or len({*found, weight}) < 3:
        raise InputError(
            f"{table.source} needs different columns for ",
            Option("source", ...),
            ", ",
            Option("target", ...),
            " and ",
            Option("weights", ...),
        )
    return found, weight


def _fits(counts: list[int], edges: Labels, n_rows: int, name: str) -> bool:
    """Whether a first row is the numbers of the nodes and edges below it."""
    if len(edges) == 0 or counts[1] != n_rows or _declared(counts, edges) is None:
        return False
    if len(edges) >= _FEWEST_SURE:
        return True
    if not len(distinct(list(edges.T))) == counts[0] > edges.max():
        return False
    cure: Part = ["pass ", _HEADER, ", or ", _NO_HEADER, " for an edge"]
    warn(f"{name}: the first row is taken as the numbers of nodes and edges; ", cure)
    return True


def _declared(counts: list[int] | None, edges: Labels) -> Labels | None:
    """The nodes that a count stands for, if the labels run from 0 or 1 and stay within it."""
    if counts is None or not 0 < counts[0] <= 100 * len(edges):
        return None
    first = int(edges.max() == counts[0])
    is_within = edges.min() >= first and edges.max() <= counts[0]
    return np.arange(first, first + counts[0]) if is_within else None


def _doubt_relation(table: Table) -> None:
    """In rows such as `a -> b` or `a likes b`, the first column's words come back in the third."""
    if len(table.names) > 2:
        first, second, third = (set(table.sample(i)) for i in range(3))
        is_arrow = all(re.fullmatch(r"-+>|--|\u2192", cell) for cell in second)
        if is_arrow or (not first & second and not all(map(is_value, first & third))):
            cure = Either(["pass ", Option("target", "3")], "remove the second")
            warn(f"{table.source}: the targets may be in the third column; if so, ", cure)


def _doubt_first_row(name: str, edges: Integers, labels: Labels) -> None:
    if len(edges) >= _FEWEST_SURE and not any((edges[1:] == node).any() for node in edges[0]):
        cure: Part = ["pass ", _HEADER, " if it holds names, or else ", _NO_HEADER]
        warn(f"{name}: the first row, {tuple(labels[edges[0]])}, is taken as an edge; ", cure)


def _doubt_words(name: str, edges: Integers, labels: Labels) -> None:
    """A few words among numbered nodes are more likely a note or a damaged cell than a node."""
    found = (node for node, label in enumerate(labels) if isinstance(label, str))
    words = list(islice(found, _MOST_STRAY + 1))
    is_few = 0 < len(words) <= _MOST_STRAY and np.isin(edges, words).sum() <= _MOST_STRAY
    if is_few and len(edges) >= _FEWEST_SURE:
        first = labels[words[0]]
        message = f"are numbers, apart from {first!r:.40}; remove its row if it is no node"
        warn(f"{name}: nearly all labels {message}")
