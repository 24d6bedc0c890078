"""Node labels, and their positions in a graph."""

from __future__ import annotations

import operator
import sys
from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.errors import Either, InputError, Option
from burstkit._base.inputs import collected, size_of

Labels = NDArray[Any]  # int64 if every label is an integer, else objects
Positions = NDArray[np.int32]

# Larger limits would admit graphs that overflow 32-bit positions or any likely memory.
MAX_NODES = 200_000_000
MAX_EDGES = 1_000_000_000

_FEW = 32  # up to this many labels, a Python loop is quicker than numpy's fixed cost
# Slots of a lookup table, per label and spare. More spends memory to avoid hashing.
_SLOTS_PER_LABEL, _SPARE_SLOTS = 8, 65_536
# Labels per pass. Ctrl-C is seen only between passes, so more is a little quicker but stops later.
_CHUNK = 1 << 16


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]


def as_labels(name: str, values: Any) -> Labels:
    """Return a flat array of labels, which may be the caller's own. 3.0 is the integer 3."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(
            Option(name), f" must be a sequence of nodes; got one {type(values).__name__}"
        )
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise InputError(Option(name), " has masked nodes; drop them")
    if size_of(values) > (most := MAX_EDGES if name == "edges" else MAX_NODES):
        raise InputError(
            Option(name), f" has over {most:,} entries, which is the limit; use a part"
        )
    if not hasattr(values, "__array__"):
        return _from_objects(name, collected(name, values))
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(
            Option(name), f" must be a flat sequence of nodes; got shape {array.shape}"
        )
    kind = array.dtype.kind
    if kind == "i" or (kind == "u" and array.max(initial=0) < 2**63):
        return array.astype(np.int64, copy=False)
    if kind == "f" and (np.abs(array) <= np.float64(2**53)).all() and (array % 1 == 0).all():
        return array.astype(np.int64)
    if kind == "O" and str in (types := _types(array)) and types <= {int, str}:
        return array
    return _from_objects(name, list(array) if kind in "mM" else array.tolist())


def _types(cells: Labels | list[Any]) -> set[type]:
    return {kind for chunk in _chunks(len(cells)) for kind in set(map(type, cells[chunk]))}


def _from_objects(name: str, cells: list[Any]) -> Labels:
    types = _types(cells)
    if not types <= {int, str}:
        cells = [_plain(name, cell) for cell in cells]
        types = _types(cells)
    if types <= {int}:
        try:
            return np.array(cells, dtype=np.int64)
        except OverflowError:
            pass
    return np.fromiter(cells, dtype=object, count=len(cells))


def _plain(name: str, cell: Any) -> Any:
    if isinstance(cell, np.generic) and cell.dtype.kind in "biufSU":
        cell = cell.item()
    try:
        hash(cell)
    except TypeError:
        raise InputError(
            Option(name),
            f" holds a {type(cell).__name__}, which cannot be a node; use numbers, text or tuples",
        ) from None
    if is_missing(cell):
        raise InputError(Option(name), f" has a missing node ({cell}); drop or mend it")
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def is_missing(value: Any) -> bool:
    """Whether `value` is None, pandas' NA, or a NaN or NaT of any type."""
    if value is None or type(value).__name__ == "NAType":
        return True
    # Labels may be of any type, and math.isnan takes only numbers. NaN and NaT equal nothing.
    return bool(operator.ne(value, value))


def _is_dense(low: int, high: int, count: int) -> bool:
    """Whether a table with a slot for every integer from `low` to `high` is affordable."""
    return high - low <= _SLOTS_PER_LABEL * count + _SPARE_SLOTS


def distinct(columns: list[Labels]) -> Labels:
    """Each label once: rising if all are integers, else in order of appearance, row by row."""
    if any(column.dtype == object for column in columns):
        seen: dict[Any, None] = {}
        for chunk in _chunks(len(columns[0])):
            rows = np.stack([column[chunk] for column in columns], axis=1)
            seen.update(dict.fromkeys(rows.ravel().tolist()))
        return np.fromiter(seen, dtype=object, count=len(seen))
    if len(columns[0]) == 0:
        return np.empty(0, np.int64)
    low = min(int(column.min()) for column in columns)
    high = max(int(column.max()) for column in columns)
    if not _is_dense(low, high, len(columns[0])):
        return _once(np.concatenate([_once(column) for column in columns]))
    present = np.zeros(high - low + 1, dtype=bool)
    for column in columns:
        for chunk in _chunks(len(column)):
            present[column[chunk] - low] = True
    return np.flatnonzero(present) + low


def numbered_texts(columns: list[Any]) -> tuple[Labels, Positions] | None:
    """As `distinct`, with the cells' positions, a row per column. None unless all are text."""
    if not all(0 < size_of(column) <= MAX_EDGES for column in columns):
        return None
    held = [_text_cells(column) for column in columns]
    if any(cells is None for cells in held) or (found := _core.distinct_texts(held)) is None:
        return None
    labels = np.fromiter(found.texts, dtype=object, count=len(found.texts))
    return labels, np.ascontiguousarray(found.codes.reshape(-1, len(columns)).T)


def _text_cells(column: Any) -> Any:
    """A flat array of objects, or the offsets and bytes of Arrow's text, which has no objects."""
    if isinstance(column, list):
        return np.fromiter(column, dtype=object, count=len(column))
    dtype = getattr(column, "dtype", None)
    if getattr(dtype, "storage", "") == "pyarrow" and str(dtype).startswith(("str", "large_str")):
        arrow = sys.modules["pyarrow"]
        texts = arrow.chunked_array(arrow.array(column)).cast(arrow.large_string()).combine_chunks()
        if texts.null_count:
            return None
        _, offsets, data = texts.buffers()
        ends = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
        return ends, np.frombuffer(data or b"", np.uint8)
    if isinstance(column, np.ma.MaskedArray) or getattr(dtype, "kind", "O") != "O":
        return None
    cells = np.asarray(column)
    return cells if cells.ndim == 1 and cells.dtype == object else None


def _once(integers: Labels) -> Labels:
    # Several times faster than np.unique, which hashes.
    rising = np.sort(integers)
    return rising.compress(np.append(True, rising[1:] != rising[:-1]))


class Nodes:
    """Distinct labels in a fixed order. Takes over `labels`, and makes it read-only."""

    def __init__(self, labels: Labels) -> None:
        labels.flags.writeable = False
        self.labels = labels
        self._is_integers = labels.dtype != object and len(labels) > 0
        self._low = int(labels.min()) if self._is_integers else 0
        self._high = int(labels.max()) if self._is_integers else 0
        self._has_table = self._is_integers and _is_dense(self._low, self._high, len(labels))

    def find(self, labels: Labels) -> Positions:
        """The position of each label, or -1."""
        if not self._is_integers or labels.dtype == object:
            get, places = self._by_label.get, np.empty(len(labels), np.int32)
            for chunk in _chunks(len(labels)):
                places[chunk] = [get(label, -1) for label in labels[chunk].tolist()]
            return places
        if self.is_range and labels.view(np.uint64).max(initial=0) < len(self.labels):
            return labels.astype(np.int32)
        if self._has_table:
            table, places = self._table, np.empty(len(labels), np.int32)
            for chunk in _chunks(len(labels)):  # so that `slots` stays in the cache
                # Unsigned, so that labels below the lowest also land on the table's last slot.
                slots = (labels[chunk] - self._low).view(np.uint64)
                np.minimum(slots, np.uint64(len(table) - 1), out=slots)
                table.take(slots.view(np.int64), out=places[chunk], mode="clip")
            return places
        found: Positions = self._index.get_indexer(labels).astype(np.int32)
        return found

    def positions(self, name: str, values: Any) -> Positions:
        """The positions of one node or a sequence of nodes, all of which must be known."""
        if (few := self._few_integers(values)) is not None:
            return few
        if isinstance(values, np.ndarray) and values.ndim == 0:
            values = values.reshape(1)
        elif self._is_one(values):
            values = [values]
        labels = as_labels(name, values)
        if self._is_integers and labels.dtype == object and bool in set(map(type, labels)):
            raise InputError(Option(name), " holds booleans; pass nodes, such as graph.nodes[mask]")
        found = self.find(labels)
        if len(found) and found[found.argmin()] < 0:
            raise self._unknown(name, labels[found < 0])
        return found

    def _few_integers(self, values: Any) -> Positions | None:
        """A short cut for the sources of a simulation, which may take only microseconds itself."""
        if type(values) is np.ndarray and values.size <= _FEW and values.dtype.kind in "iu":
            values = values.tolist()
        if type(values) not in (list, tuple):
            values = [values]
        if not self._has_table or len(values) > _FEW:
            return None
        low, high, found = self._low, self._high, []
        if self.is_range:
            for label in values:
                if type(label) is not int or not 0 <= label <= high:
                    break
            else:
                return np.array(values, np.int32)
        for label in values:
            if not ((type(label) is int or type(label) is np.int64) and low <= label <= high):
                return None
            found.append(self._table.item(label - low))
        return None if -1 in found else np.array(found, dtype=np.int32)

    def _is_one(self, value: Any) -> bool:
        if isinstance(value, tuple | frozenset) and not self._is_integers:
            try:
                return value in self._by_label
            except TypeError:
                return False
        return isinstance(value, str | bytes | Integral) or not isinstance(value, Iterable)

    def _unknown(self, name: str, labels: Labels) -> InputError:
        more = f" (nor are {len(labels) - 1:,} more)" if len(labels) > 1 else ""
        like = ", ".join(f"{label!r:.40}" for label in self.labels[:3].tolist())
        return InputError(
            Option(name),
            f": node {labels.item(0)!r:.60} is not in the graph{more}"
            + (f", whose nodes are like {like}" if like else "")
            + "; mend it, or add it ",
            Either("with Graph(..., nodes=)", "to the graph's file"),
        )

    @cached_property
    def is_range(self) -> bool:
        """Whether each label is its own position."""
        return self._is_integers and np.array_equal(self.labels, np.arange(len(self.labels)))

    @cached_property
    def _by_label(self) -> dict[Any, int]:
        return {label: at for at, label in enumerate(self.labels.tolist())}

    @cached_property
    def _table(self) -> Positions:
        table = np.full(self._high - self._low + 2, -1, dtype=np.int32)
        table[self.labels - self._low] = np.arange(len(self.labels), dtype=np.int32)
        return table

    @cached_property
    def _index(self) -> Any:
        import pandas as pd

        index = pd.Index(self.labels)
        index.get_indexer(index[:1])  # builds the hash table before other threads can see it
        return index
