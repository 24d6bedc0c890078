"""Parse the rows of an edge list."""

from __future__ import annotations

import io
import re
import warnings

import numpy as np

from burstkit._lock import WARNING_FILTERS
from burstkit._nodes import Labels, labels_at
from burstkit.io._labels import Vocabulary, label_cells
from burstkit.io._numbers import parse_numbers
from burstkit.io._options import Options
from burstkit.io._records import Records
from burstkit.io._skipping import read_rows
from burstkit.io._table import Floats, Table

_COMMENT = re.compile(r"^[ \t]*[#%](?![^\W\d]).*", re.MULTILINE)


def read_edges(
    records: Records, ends: list[int], weight: int | None, options: Options
) -> tuple[Labels, Floats | None, int]:
    """The (m, 2) labels, the weights, and the number of rows skipped."""
    decimal, skip_bad_rows = options.decimal, options.skip_bad_rows
    if decimal != "," and (plain := _read_integers(records, ends, weight)) is not None:
        return *plain, 0

    def read(table: Table) -> tuple[list[str], Floats]:
        cells = label_cells(table, ends)
        return cells, np.empty(0) if weight is None else _weights(table, weight, decimal)

    vocabulary = Vocabulary(records.source)
    codes, weights, n_rows = [np.empty(0, np.int64)], [np.empty(0)], 0
    # One table gives one count of the rows skipped.
    tables = records.tables(len(records.text), True) if skip_bad_rows else records.tables()
    for table in tables:
        cells, values = read_rows(table, read, skip_bad_rows)
        codes.append(vocabulary.codes(cells))
        weights.append(values)
        n_rows += len(table.rows)
    edges = labels_at(vocabulary.labels(), np.concatenate(codes)).reshape(-1, 2)
    return edges, None if weight is None else np.concatenate(weights), n_rows - len(edges)


def _weights(table: Table, column: int, decimal: str | None) -> Floats:
    if table.delimiter in " |" and not any("," in row for row in table.rows):
        decimal = decimal or "."
    weights = parse_numbers(table, column, decimal)
    if (bad := ~(weights >= 0)).any():
        raise table.bad_rows(bad, "missing or negative weights", "mend them, or read without")
    return weights


def _read_integers(
    records: Records, ends: list[int], weight: int | None
) -> tuple[Labels, Floats | None] | None:
    """Read plain integer labels without making a string of each. None for any other file."""
    kinds = [
        "i8" if i in ends else "f8" if i == weight else "U1" for i in range(len(records.names))
    ]
    most = records.text.count("\n") + 1
    edges, weights = np.empty((most, 2), np.int64), np.empty(0 if weight is None else most)
    count = 0
    for block in records.blocks():
        block = _COMMENT.sub("", block) if "#" in block or "%" in block else block
        if not block.strip():
            continue
        # Beside semicolons, 1.200 may be a thousand and more.
        may_have_thousands = weight is not None and records.delimiter == ";" and "." in block
        if may_have_thousands or _has_padded_numbers(block):
            return None
        try:
            with WARNING_FILTERS, warnings.catch_warnings():
                # Older versions of numpy only warn as they cut 1.5 to 1.
                warnings.simplefilter("error", DeprecationWarning)
                delimiter = records.delimiter.strip(" ") or None
                rows = np.loadtxt(
                    io.StringIO(block), ",".join(kinds), None, delimiter, ndmin=1, quotechar='"'
                )
        except (ValueError, DeprecationWarning):
            return None
        filled = slice(count, count := count + len(rows))
        edges[filled, 0], edges[filled, 1] = (rows[f"f{end}"] for end in ends)
        if weight is not None:
            weights[filled] = rows[f"f{weight}"]
    if weight is None:
        return edges[:count], None
    weights = weights[:count]
    return (edges[:count], weights) if ((weights >= 0) & (weights < np.inf)).all() else None


def _has_padded_numbers(block: str) -> bool:
    """Whether a cell starts as 007 does, and so may be another node than 7."""
    codes = np.frombuffer(f"\n{block}".encode(errors="replace"), np.uint8)
    at = np.flatnonzero(codes[1:-1] == ord("0"))
    before = codes[at[codes[at + 2] - ord("0") < 10]]
    return bool(np.isin(before, list(b'\n\t ,;|"')).any())
