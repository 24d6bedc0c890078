"""The entries of a scipy sparse matrix. Its own conversions trust its indices, and can crash."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, as_floats
from burstkit._data.nodes import MAX_EDGES, MAX_NODES, Positions


def matrix_edges(matrix: Any) -> tuple[Positions, Positions, Floats | None]:
    """The row, column and value of each entry that is not zero. Values are None if all are 1."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square; got shape {matrix.shape}")
    n = matrix.shape[0]
    if n > MAX_NODES:
        raise InputError(f"a graph may have at most {MAX_NODES:,} nodes; the matrix has {n:,} rows")
    if matrix.format in ("coo", "csr", "csc", "bsr") and np.size(matrix.data) > MAX_EDGES:
        raise InputError(f"a graph may have at most {MAX_EDGES:,} edges; use a part of the matrix")
    try:
        rows, columns, values = _entries(matrix, n)
        _require(rows.shape == columns.shape == values.shape)
        rows, columns = _indices(rows, n), _indices(columns, n)
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError("the sparse matrix has corrupt index arrays; build it again") from error
    if not values.all():
        stored = values != 0
        rows, columns, values = rows[stored], columns[stored], values[stored]
    # In a matrix, repeated entries add up, so even ones are weights if any is repeated.
    if (values == 1).all() and (values.dtype == bool or not _repeats(rows, columns)):
        return rows, columns, None
    return rows, columns, as_floats("the matrix's values", values)


def _repeats(rows: Positions, columns: Positions) -> bool:
    keys = rows.astype(np.int64) << 32 | columns
    if (keys[1:] > keys[:-1]).all():
        return False
    keys.sort()
    return bool((keys[1:] == keys[:-1]).any())


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("inconsistent sparse matrix")


def _indices(indices: NDArray[Any], n: int) -> Positions:
    _require(indices.ndim == 1)
    if len(indices):
        _require(indices.dtype.kind in "iu" and indices.min() >= 0 and indices.max() < n)
    return indices.astype(np.int32, copy=False)


def _entries(matrix: Any, n: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    if matrix.format == "coo":
        return np.asarray(matrix.row), np.asarray(matrix.col), np.asarray(matrix.data)
    if matrix.format == "csr":
        return _expanded(matrix, n)
    if matrix.format == "csc":
        columns, rows, values = _expanded(matrix, n)
        return rows, columns, values
    if matrix.format == "bsr":
        height, width = matrix.blocksize
        _require(height and width)
        rows, columns, blocks = _expanded(matrix, n // height)
        _require(len(blocks) == len(rows))
        columns = _indices(columns, n // width)
        block, down, across = np.nonzero(blocks)
        values = blocks[block, down, across]
        return rows[block] * height + down, columns[block] * width + across, values
    if matrix.format == "lil":
        sizes = list(map(len, matrix.rows))
        _require(sizes == list(map(len, matrix.data)))
        columns = np.array([column for row in matrix.rows for column in row])
        values = np.array([value for row in matrix.data for value in row])
        return np.repeat(np.arange(n), sizes), columns, values
    if matrix.format == "dia":
        _require(len(matrix.offsets) == len(matrix.data))
        diagonal, columns = np.nonzero(matrix.data)
        rows = columns - matrix.offsets[diagonal]
        inside = (rows >= 0) & (rows < n) & (columns < n)
        return rows[inside], columns[inside], matrix.data[diagonal, columns][inside]
    pairs = np.array(list(matrix.keys())).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1], np.array(list(matrix.values()))


def _expanded(matrix: Any, n: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    offsets, indices = np.asarray(matrix.indptr), np.asarray(matrix.indices)
    _require(offsets.shape == (n + 1,) and offsets.dtype.kind in "iu" and offsets[0] == 0)
    _require((offsets[1:] >= offsets[:-1]).all() and offsets[-1] <= len(indices))
    major = np.repeat(np.arange(n, dtype=np.int32), np.diff(offsets).astype(np.intp))
    return major, indices[: len(major)], np.asarray(matrix.data)[: len(major)]
