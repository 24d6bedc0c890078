"""Read a graph from its matrix: an adjacency table, or a Matrix Market file."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from burstkit._base.errors import Either, InputError, Option, warn
from burstkit._base.inputs import Floats, Integers
from burstkit._data.graph import Graph
from burstkit._data.nodes import MAX_NODES, Labels, Nodes, distinct
from burstkit.io._cells import is_missing, is_number
from burstkit.io._grid import Row, Text, TextGrid, ValueGrid
from burstkit.io._labels import read_labels, spell_labels
from burstkit.io._numbers import parse_numbers
from burstkit.io._options import Options
from burstkit.io._records import comment_rows
from burstkit.io._table import Table, read_rows

BANNER = re.compile(rb"\s*%%?MatrixMarket(.*)", re.IGNORECASE)
_KINDS = (
    r"matrix (coordinate pattern|(coordinate|array) ((unsigned-)?integer|real|double)) "
    r"(general|symmetric)"
)
_WIDEST_LIST = 4  # a source, a target, a weight and a time; a wider square is seldom an edge list
_NAME_COLUMNS = "name its columns source and target"
_AS_EDGES = Either(["pass ", Option("source", "1"), " and ", Option("target", "2")], _NAME_COLUMNS)


def read_weights(table: Table, column: int, decimal: str | None) -> Floats:
    """A column of weights. Rows with a missing or negative one are refused."""
    if table.grid.delimiter in " |" and table.plain_numbers(column) is not None:
        decimal = decimal or "."
    weights = parse_numbers(table, column, decimal)
    if (bad := ~(weights >= 0)).any():
        raise table.bad_rows(bad, "missing or negative weights", "mend them")
    return weights


def miscounted(name: str, declared: int, found: int) -> InputError:
    """The refusal of a file that has lost or gained edges."""
    return InputError(
        f"{name} declares {declared:,} edges but has {found:,}; fetch it again, or mend the count"
    )


def read_adjacency(table: Table, options: Options, directed: bool, weights: Any) -> Graph | None:
    """The graph of a square of numbers, perhaps with labels. None if the table lists edges."""
    grid, rows = table.grid, table.rows
    if len(rows) < 2 or abs(len(rows) - (width := int(grid.widths[rows[-1]]))) > 1:
        return None
    top = grid.row(rows[0]) if grid.names is None else grid.names
    is_words = [not is_number(cell) for cell in top]
    has_top = all(is_words[1:]) or not top[0] or len(top) < width or bool(options.header)
    has_top |= options.lines_above is not None or grid.names is not None
    has_top |= is_words[0] and len(rows) == width
    is_counted = len(rows) > width and top == [str(i) for i in range(width)]  # as pandas names them
    has_top |= is_counted and options.header is None
    rows = rows[1:] if has_top and grid.names is None else rows
    n = len(rows)
    if n < 2 or width - n not in (0, 1) or (has_top and options.header is False):
        return None
    last = grid.row(rows[-1])[-n:]
    if (grid.widths[rows] != width).any() or not all(is_number(c) or is_missing(c) for c in last):
        return None
    side = grid.cells([0], rows).texts() if width > n else []
    top = top[-n:] if has_top else []
    is_labelled = bool(top) and sorted(side) == sorted(top) and len(set(top)) == n
    is_numbered = any(map(is_number, side))
    if not is_labelled and (n < 3 or is_numbered):
        return None
    try:
        values = _square(table, rows, width, options.decimal)
    except InputError:
        if is_labelled:
            raise
        return None
    if is_labelled and is_numbered and n < _WIDEST_LIST:  # as pandas saves edges without names
        warn(f"{table.source} is taken as a matrix; if its rows are edges, {_NAME_COLUMNS}")
    if not is_labelled and not _is_matrix(table.source, values, top, side):
        return None
    if (values < 0).any():
        raise InputError(f"{table.source} has negative weights; mend them, or set them to 0")
    labels = spell_labels(table.source, side or top) if side or top else np.arange(n)
    if len(distinct([labels])) < n:
        raise InputError(f"{table.source} gives two rows one label; tell them apart")
    if is_labelled:
        values = values[:, Nodes(spell_labels(table.source, top)).find(labels)]
    is_weighted = weights is not False and (weights is True or not np.isin(values, (0, 1)).all())
    return _of_square(values if is_weighted else values > 0, labels, directed)


def _square(table: Table, rows: Integers, width: int, decimal: str | None) -> Floats:
    """The last cells of the rows as a square of numbers, with 0 where one is missing."""
    grid, n = table.grid, len(rows)
    cells = grid.cells(range(width - n, width), rows)
    values = cells.numbers()
    is_in_doubt = decimal == "," or grid.delimiter == ";"  # 1.200 may be a thousand and more
    if values is None or (values.dtype.kind == "f" and (is_in_doubt or np.isinf(values).any())):
        flat = ValueGrid(grid.source, [np.array(cells.texts(), object)], grid.lines[rows].repeat(n))
        flat.delimiter = grid.delimiter
        values = parse_numbers(Table(flat, ["the matrix"], np.arange(n * n)), 0, decimal)
    square: Floats = np.nan_to_num(values.astype(np.float64)).reshape(n, n)
    return square


def _is_matrix(name: str, values: Floats, top: Row, side: Row) -> bool:
    """Whether a square without labels on both edges is a matrix. Warns if it may be either."""
    n, ends, has_names = len(values), values[:, :2], bool(top or side)
    is_like = not values.diagonal().any() or (values == values.T).all()
    is_like = (is_like or np.isin(values, (0, 1)).all()) and values.min() >= 0
    is_whole = not (ends % 1).any()
    is_list = is_whole and len(np.unique(ends, axis=0)) == n and (ends[:, 0] != ends[:, 1]).all()
    if n <= _WIDEST_LIST:
        is_matrix = (is_like and not is_list) or not (is_whole or has_names)
        is_sure = not is_like or (is_matrix and n == _WIDEST_LIST) or not is_whole
    else:
        is_matrix, is_sure = is_like or not (is_list or has_names), is_like or has_names
    if is_matrix and top and side:
        raise InputError(
            f"{name} looks like a matrix, but its rows and columns have different labels; "
            f"make them alike, or if its rows are edges, {_NAME_COLUMNS}"
        )
    if is_matrix and not is_sure:
        cure = _NAME_COLUMNS if top else _AS_EDGES
        warn(f"{name} is taken as a matrix; if its rows are edges, ", cure)
    elif not is_sure:
        warn(f"{name} is taken as a list of edges; if it is a matrix, label its rows and columns")
    return bool(is_matrix)


def _of_square(values: Any, labels: Labels | None, directed: bool) -> Graph:
    from scipy.sparse import coo_array

    return Graph(coo_array(values), nodes=labels, directed=directed)


def read_matrix_market(text: Text, directed: bool, weighted: bool, skip_bad_rows: bool) -> Graph:
    """The graph of a Matrix Market file, whose nodes count from 0."""
    from scipy.sparse import coo_array

    name, grid = text.source, TextGrid(text, " ")
    kind = [word.lower() for word in grid.row(int(grid.reaches.astype(bool).argmax()))[1:]]
    if not re.fullmatch(_KINDS, " ".join(kind)):
        raise InputError(
            f"{name} is a {' '.join(kind)!r:.60}; save it as a real coordinate matrix, "
            "general or symmetric"
        )
    is_dense, has_values, is_general = "array" in kind, "pattern" not in kind, "general" in kind
    is_entry = grid.reaches > 0
    is_entry[comment_rows(grid)] = False
    rows = np.flatnonzero(is_entry)
    sizes = grid.row(rows[0]) if len(rows) else []
    if len(sizes) != 3 - is_dense or not all(re.fullmatch(r"\d{1,18}", size) for size in sizes):
        raise InputError(f"{name} lacks its numbers of rows, columns and entries; add that line")
    n, n_columns, *declared = map(int, sizes)
    if n != n_columns or n > MAX_NODES:
        raise InputError(
            f"{name} is {n:,} by {n_columns:,}; give a square matrix of at most {MAX_NODES:,} rows"
        )
    n_entries = declared[0] if declared else n * n if is_general else n * (n + 1) // 2
    if len(rows) - 1 != n_entries:
        raise miscounted(name, n_entries, len(rows) - 1)
    table = Table(grid, [""] * (1 if is_dense else 2 + has_values), rows[1:])
    if is_dense:
        square = np.zeros((n, n))  # listed column by column, from the diagonal down if symmetric
        square.T[np.triu(np.ones((n, n), bool), -n * is_general)] = read_weights(table, 0, ".")
        return _of_square(square if weighted else square > 0, None, directed and is_general)

    def read(part: Table) -> tuple[Any, Any]:
        is_weighted = has_values and weighted
        values = read_weights(part, 2, ".") if is_weighted else np.ones(len(part), dtype=bool)
        return read_labels(part, 0, 1), values

    (ends, labels), values = read_rows(table, read, skip_bad_rows)
    if labels is not None or ends.min(initial=1) < 1 or ends.max(initial=0) > n:
        raise InputError(f"{name} has entries outside rows and columns 1 to {n:,}; mend them")
    sources, targets = (np.subtract(ends[i::2], 1, dtype=np.int32) for i in (0, 1))
    matrix = coo_array((values, (sources, targets)), shape=(n, n))
    return Graph(matrix, directed=directed and is_general)
