"""Parse the rows of an edge list."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.threads import WARNING_FILTERS
from burstkit._data.nodes import Labels, Nodes, distinct
from burstkit.io._labels import (
    Vocabulary,
    label_cells,
    missing_marks,
    opens_with_numbers,
    spoiled_labels,
)
from burstkit.io._layout import SAMPLE_ROWS
from burstkit.io._numbers import parse_numbers
from burstkit.io._options import Options
from burstkit.io._plain_cells import as_integers, factorized, split_plain
from burstkit.io._records import BLOCK, Records
from burstkit.io._skipping import read_rows
from burstkit.io._table import Floats, Integers, Table

_SMALL_BLOCK = 1 << 15  # characters whose many temporary arrays stay in the cache
_COMMENT = re.compile(r"^[ \t]*[#%](?![^\W\d]).*", re.MULTILINE)


class Edges(NamedTuple):
    """The rows of an edge list."""

    ends: Integers  # (m, 2): the labels if all are integers, or else their positions in `labels`
    labels: Labels | None  # distinct, in order of appearance
    weights: Floats | None
    skipped: int


def read_edges(records: Records, ends: list[int], weight: int | None, options: Options) -> Edges:
    """The columns `ends` and `weight`, by the fastest reader that can take them."""
    if options.decimal != "," and (plain := _read_integers(records, ends, weight)) is not None:
        return Edges(plain[0], None, plain[1], 0)
    # One table gives one count of the rows skipped.
    size = len(records.text) if options.skip_bad_rows else BLOCK
    vocabulary = Vocabulary(records.source)
    read = _read_plain(records, ends, weight, options, size, vocabulary)
    codes, weights, skipped = read or _read_any(records, ends, weight, options, size, vocabulary)
    spelled = vocabulary.labels()
    values = None if weight is None else np.concatenate([np.empty(0), *weights])
    if spelled.dtype != object:
        return Edges(spelled[codes].reshape(-1, 2), None, values, skipped)
    labels = distinct([spelled])
    if len(labels) < len(spelled):  # 7 and 7.0 are one node
        codes = Nodes(labels).find(spelled)[codes].astype(np.int64)
    return Edges(codes.reshape(-1, 2), labels, values, skipped)


def _read_any(
    records: Records,
    ends: list[int],
    weight: int | None,
    options: Options,
    size: int,
    vocabulary: Vocabulary,
) -> tuple[Integers, list[Floats], int]:
    """Each label's number, the weights of each block, and the number of rows skipped."""

    def read(table: Table) -> tuple[list[str], Floats]:
        cells = label_cells(table, ends)
        return cells, np.empty(0) if weight is None else _weights(table, weight, options.decimal)

    codes, weights, skipped = [np.empty(0, np.int64)], [], 0
    for table in records.tables(size, options.skip_bad_rows):
        cells, values = read_rows(table, read, options.skip_bad_rows)
        codes.append(vocabulary.codes(cells))
        weights.append(values)
        skipped += len(table.rows) - len(cells) // 2
    return np.concatenate(codes), weights, skipped


def _read_plain(
    records: Records,
    ends: list[int],
    weight: int | None,
    options: Options,
    size: int,
    vocabulary: Vocabulary,
) -> tuple[Integers, list[Floats], int] | None:
    """As `_read_any`, without a string per cell. None if any row needs a closer look."""
    blocks = []
    for block in map(records.uncommented, records.blocks()):
        cells = split_plain(block, records.delimiter, len(records.names), ends)
        if cells is None or records.may_repeat_header(block):
            return None
        blocks.append(cells)
    if not blocks or (found := factorized(blocks)) is None:
        return None
    codes, texts = found[0], list(map(str.strip, found[1]))
    if "" in texts or spoiled_labels(texts):
        return None
    if marks := missing_marks(texts):
        heads = (block.at(slice(SAMPLE_ROWS)).texts() for block in blocks)
        if any(opens_with_numbers(list(map(str.strip, head)), marks) for head in heads):
            return None
    del blocks
    try:
        weights = [] if weight is None else list(_plain_weights(records, weight, options, size))
    except InputError:
        return None
    return vocabulary.codes(texts)[codes], weights, 0


def _plain_weights(records: Records, column: int, options: Options, size: int) -> Iterator[Floats]:
    for block in records.blocks(size):
        if rows := list(filter(None, records.lines(records.uncommented(block)))):
            table = replace(records.columns(), rows=rows, lines=np.arange(len(rows)))
            yield _weights(table, column, options.decimal)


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
    for block in records.blocks(_SMALL_BLOCK if weight is None else BLOCK):
        block = _COMMENT.sub("", block) if "#" in block or "%" in block else block
        if not block or block.isspace():
            continue
        cells = None
        if weight is None:
            cells = split_plain(block, records.delimiter, len(records.names), ends)
        if cells is not None and (values := as_integers(cells)) is not None:
            edges[count : (count := count + len(values) // 2)] = values.reshape(-1, 2)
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
