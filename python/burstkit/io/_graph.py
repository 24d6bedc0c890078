"""Read a graph from an edge list or a Matrix Market file."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import Any, Literal

import numpy as np

from burstkit._base.errors import Either, InputError, Option, warn
from burstkit._data.graph import Graph
from burstkit._data.nodes import MAX_NODES, Labels, distinct
from burstkit.io._columns import choose_column
from burstkit.io._edges import read_edges
from burstkit.io._layout import Row
from burstkit.io._margins import has_header
from burstkit.io._options import Options
from burstkit.io._records import Records, find_records, named
from burstkit.io._table import Integers
from burstkit.io._text import Source, read_text

_SOURCE = r"(source|src|from|sender|follower|parent)(node|user)?(id)?|(node|user|id|vertex)[1a]"
_TARGET = (
    r"(target|dst|dest|destination|to|receiver|recipient|followee|followed|child)(node|user)?(id)?"
    r"|(node|user|id|vertex)[2b]"
)
_BANNER = re.compile(r"\s*%%?MatrixMarket(.*)", re.IGNORECASE)

_MOST_STRAY = 6
_FEWEST_SURE = 20  # among fewer edges, the first may look like counts, or like names, by chance


def read_graph(
    path: Source,
    directed: bool = True,
    *,
    source: str | None = None,
    target: str | None = None,
    weights: str | bool | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Graph:
    """Read an edge list or a Matrix Market file. Labels made of digits become integers.

    Args:
        path: A path, "-" for standard input, or an open file. It may be gzipped.
        directed: If False, each edge whose reverse is missing gets one.
        source: The column that edges start from. Without a header, "1" is the first column.
        target: The column that edges lead to.
        weights: The column of weights, or True for the one called "weight" (the third, without
            a header). An edge list has none otherwise. A Matrix Market file's values are its
            weights unless this is False, and its nodes count from 0, as in scipy.
        header: Whether the first row holds names or counts, and not an edge. Detected if None.
        decimal: The decimal mark of the weights, if it is not detected.
        encoding: The text's encoding, if it is not detected.
        skip_bad_rows: Leave out unreadable rows with a warning, in place of refusing the file.
    """
    if not isinstance(directed, bool | np.bool_) or not isinstance(header, bool | None):
        raise InputError(
            Option("directed", ...), " and ", Option("header", ...), " must be True or False"
        )
    options = Options(decimal=decimal, encoding=encoding, skip_bad_rows=skip_bad_rows)
    records = find_records(*read_text(path, encoding))
    if banner := _BANNER.match(records.text):
        if (source, target, header) != (None, None, None) or isinstance(weights, str):
            raise InputError(f"{records.source} is a matrix, so has no columns or header to choose")
        kind = banner[1].lower().split()
        return _read_matrix(
            records, kind, directed, weights is not False, replace(options, decimal=".")
        )
    _check_konect(records, directed)
    records, counts = _below_header(records.trimmed(_is_known), header, [source, target, weights])
    ends, weight = _choose_columns(records, source, target, weights)
    edges, labels, values, skipped = read_edges(records, ends, weight, options)
    name = records.source
    is_unsure = header is None and not any(records.names) and counts is None
    may_have_names = is_unsure and records.delimiter in ",;"
    del records  # the text is as large as the graph
    if is_unsure and labels is None and _fits(edges[0].tolist(), edges[1:], skipped, name):
        counts, edges, values = edges[0].tolist(), edges[1:], None if values is None else values[1:]
    elif counts is not None and counts[1] != len(edges) + skipped:
        if not header:
            raise _miscounted(name, counts[1], len(edges) + skipped)
        counts = None  # they were names, as pandas gives to columns
    elif may_have_names and labels is not None:
        _doubt_first_row(name, edges, labels)
    if labels is None:
        return Graph(edges, weights=values, nodes=_declared(counts, edges), directed=directed)
    _doubt_words(name, edges, labels)
    return Graph._of_positions(edges, labels, values, directed)


def _is_known(row: Row) -> bool:
    return bool(named(row, _SOURCE) and named(row, _TARGET))


def _check_konect(records: Records, directed: bool) -> None:
    if re.match(r"% *bip\s", records.text):
        raise InputError(
            f"{records.source} is bipartite, and numbers both kinds of node from 1; "
            "give them distinct labels, and remove its first line"
        )
    if directed and re.match(r"% *sym\s", records.text):
        warn(
            f"{records.source} says that it is undirected; pass ",
            Option("directed", False),
            " to get both directions",
        )


def _below_header(
    records: Records, header: bool | None, chosen: list[Any]
) -> tuple[Records, list[int] | None]:
    """The rows of edges, and the numbers of nodes and edges if the file plainly opens with them."""
    head = records.head()
    top = head[0][: len(records.names)]
    if records.has_names:
        return records.below_first(top), None
    if header is False:
        return records, None
    if len(top) == 2 and len(head) > 1 and all(re.fullmatch(r"\d{1,18}", cell) for cell in top):
        width = len([cell for cell in head[1] if cell])
        is_short = len(head[0]) == 2  # an edge with an empty last cell is no count
        if header or (is_short and len(head) > 2 and min(map(len, head[1:])) >= width > 2):
            return records.below_first([""] * width), [int(cell) for cell in top]
    is_named = any(isinstance(name, str) and name in top and not name.isdigit() for name in chosen)
    is_known = _is_known(top)
    if is_known and (user := named(top, r"(node|user|id|vertex)[12ab]")):
        # Such names are also used as labels, and then the rows below look like them.
        stem = top[user[0]][:-1]
        is_known = not any(row[0].startswith(stem) for row in head[1:])
    if header or is_named or is_known or (len(top) > 1 and has_header(head)):
        return records.below_first(top), None
    return records, None


def _choose_columns(
    records: Records, source: str | None, target: str | None, weights: str | bool | None
) -> tuple[list[int], int | None]:
    table, columns = records.columns(), range(len(records.names))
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


def _fits(counts: list[int], edges: Labels, skipped: int, name: str) -> bool:
    """Whether a first row is the numbers of the nodes and edges below it."""
    if len(edges) == 0 or counts[1] != len(edges) + skipped or _declared(counts, edges) is None:
        return False
    if len(edges) >= _FEWEST_SURE:
        return True
    if not len(distinct(list(edges.T))) == counts[0] > edges.max():
        return False
    cure = Either(
        ["pass ", Option("header", True), ", or False for an edge"],
        "remove it, or put names above it if it is an edge",
    )
    warn(f"{name}: the first row is taken as the numbers of nodes and edges; ", cure)
    return True


def _declared(counts: list[int] | None, edges: Labels) -> Labels | None:
    """The nodes that a count stands for, if the labels run from 0 or 1 and stay within it."""
    if counts is None or not 0 < counts[0] <= 100 * len(edges):
        return None
    first = int(edges.max() == counts[0])
    is_within = edges.min() >= first and edges.max() <= counts[0]
    return np.arange(first, first + counts[0]) if is_within else None


def _doubt_first_row(name: str, edges: Integers, labels: Labels) -> None:
    if len(edges) >= _FEWEST_SURE and not any((edges[1:] == node).any() for node in edges[0]):
        cure = Either(
            [
                "pass ",
                Option("header", True),
                " if it holds names, or else ",
                Option("header", False),
            ],
            "remove it if it holds names",
        )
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


def _miscounted(name: str, declared: int, found: int) -> InputError:
    return InputError(
        f"{name} declares {declared:,} edges but has {found:,}; fetch it again, or mend the count"
    )


def _read_matrix(
    records: Records, kind: list[str], directed: bool, weighted: bool, options: Options
) -> Graph:
    from scipy.sparse import coo_array

    name, sizes = records.source, records.head()[0]
    if not re.fullmatch(
        r"matrix coordinate (pattern|integer|real|double) (general|symmetric)", " ".join(kind)
    ):
        raise InputError(
            f"{name} is a {' '.join(kind)!r:.60}; save it as a real coordinate matrix, "
            "general or symmetric"
        )
    if len(sizes) != 3 or not all(re.fullmatch(r"\d{1,18}", size) for size in sizes):
        raise InputError(f"{name} lacks its numbers of rows, columns and entries; add that line")
    n, n_columns, n_entries = map(int, sizes)
    if n != n_columns or n > MAX_NODES:
        raise InputError(
            f"{name} is {n:,} by {n_columns:,}; give a square matrix of at most {MAX_NODES:,} rows"
        )
    has_values = kind[2] != "pattern"
    records = replace(records.below_first([""] * (2 + has_values)), delimiter=" ")
    weight = 2 if has_values and weighted else None
    edges, labels, weights, skipped = read_edges(records, [0, 1], weight, options)
    if len(edges) + skipped != n_entries:
        raise _miscounted(name, n_entries, len(edges) + skipped)
    if labels is not None or edges.min(initial=1) < 1 or edges.max(initial=0) > n:
        raise InputError(f"{name} has entries outside rows and columns 1 to {n:,}; mend them")
    rows, columns = (np.subtract(column, 1, dtype=np.int32) for column in edges.T)
    del edges
    values = np.ones(len(rows), dtype=bool) if weights is None else weights
    matrix = coo_array((values, (rows, columns)), shape=(n, n))
    return Graph(matrix, directed=directed and kind[3] == "general")
