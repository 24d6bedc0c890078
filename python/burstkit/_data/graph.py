"""The one graph type: node labels over the kernel's compressed sparse rows."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, as_floats, collected, is_instance
from burstkit._base.phrases import counted
from burstkit._data.foreign import familiar
from burstkit._data.nodes import Labels, Nodes, Positions, as_labels, distinct, numbered_texts
from burstkit._data.sparse import matrix_edges

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph:
    """A fixed network, in which an edge from u to v lets u influence v.

    Loops are dropped and repeated edges merged, adding any weights; both are counted.

    Args:
        edges: (source, target) pairs, an (m, 2) array, a DataFrame (its columns `source` and
            `target`, or else its first two), a networkx graph, or a square scipy sparse matrix
            whose rows are sources and whose values are weights.
        weights: One weight per edge, or the name of a DataFrame column or networkx attribute.
        nodes: Nodes to list first, whether or not they have edges. For a matrix, its rows' labels.
        directed: If False, each edge whose reverse is missing gets one. An undirected networkx
            graph always has both directions.
    """

    def __init__(
        self, edges: Any, *, weights: Any = None, nodes: Any = None, directed: bool = True
    ) -> None:
        if not isinstance(directed, bool | np.bool_):
            raise InputError(Option("directed"), f" must be True or False; got {directed!r:.40}")
        listed = as_labels("nodes", () if nodes is None else nodes)
        edges = familiar("edges", edges)
        if _is_sparse(edges):
            if weights is not None:
                raise InputError(
                    "a matrix's values are its weights; leave ", Option("weights", ...), " out"
                )
            sources, targets, weights = matrix_edges(edges)
            self._nodes = _row_labels(edges.shape[0], None if nodes is None else listed)
        else:
            if is_instance(edges, "networkx", "Graph"):
                directed = directed and edges.is_directed()
                listed = _joined(listed, as_labels("the graph", list(edges)))
            tails, heads, weights = _columns(edges, weights)
            self._nodes, sources, targets = _numbered(listed, tails, heads)
        if weights is not None:
            weights = _checked_weights(weights, len(sources))
        self._directed = bool(directed)
        self._kernel = _core.Graph(len(self.nodes), sources, targets, weights, not directed)
        self._dropped = self._kernel.n_loops, self._kernel.n_repeats
        self._weighted = weights is not None

    @property
    def nodes(self) -> NDArray[Any]:
        """The labels, read-only, in the order that per-node values and `to_scipy` follow."""
        return self._nodes.labels

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return self._kernel.n_nodes

    @property
    def n_edges(self) -> int:
        """The number of directed edges, so an undirected link counts twice."""
        return self._kernel.n_edges

    @property
    def n_loops(self) -> int:
        """How many edges were dropped for joining a node to itself."""
        return self._dropped[0]

    @property
    def n_repeats(self) -> int:
        """How many edges were merged into an earlier one with the same source and target."""
        return self._dropped[1]

    def to_scipy(self) -> csr_array[np.float64]:
        """A new adjacency matrix. Entry (i, j) is the weight from `nodes[i]` to `nodes[j]`."""
        from scipy.sparse import csr_array

        rows = self._kernel.rows()
        offsets, targets = rows.offsets, rows.targets
        values = rows.weights if self._weighted else np.ones(len(targets))
        # Wide offsets would make scipy widen the targets too.
        starts: NDArray[Any] = offsets.astype(np.int32) if len(targets) < 2**31 else offsets
        return csr_array((values, targets, starts), shape=(self.n_nodes, self.n_nodes))

    def __repr__(self) -> str:
        parts = [counted(self.n_nodes, "node"), counted(self.n_edges, "edge")]
        parts += [] if self._directed else ["both directions"]
        parts += ["weighted"] if self._weighted else []
        parts += [f"{counted(self.n_loops, 'loop')} dropped"] if self.n_loops else []
        parts += [f"{counted(self.n_repeats, 'repeat')} merged"] if self.n_repeats else []
        return f"Graph({', '.join(parts)})"

    def __getstate__(self) -> tuple[Any, ...]:
        rows = self._kernel.rows()
        arrays = rows.offsets, rows.targets, rows.weights
        return self.nodes, arrays, self._directed, self._weighted, self._dropped

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        labels, (offsets, targets, weights), self._directed, self._weighted, self._dropped = state
        self._nodes = Nodes(labels)
        sources = np.repeat(np.arange(len(labels), dtype=np.int32), np.diff(offsets))
        self._kernel = _core.Graph(
            len(labels), sources, targets, weights if self._weighted else None, not self._directed
        )

    @classmethod
    def _of_positions(cls, edges: Any, labels: Labels, weights: Any, directed: bool) -> Graph:
        """From edges that give each node as its position among `labels`, all of which occur."""
        graph = cls(edges, weights=weights, directed=directed)
        graph._nodes = Nodes(labels)
        return graph

    def _positions(self, name: str, labels: Any) -> Positions:
        """The kernel's numbers for one node or a sequence of nodes. `name` is for messages."""
        return self._nodes.positions(name, labels)

    def _labels(self, positions: Any) -> Labels:
        """The labels of the kernel's nodes."""
        labels: Labels = self._nodes.labels.take(positions)
        return labels


def as_graph(value: Any) -> Graph:
    """Return a Graph as it is, and convert a scipy sparse matrix or a networkx graph."""
    if isinstance(value, Graph):
        return value
    if _is_sparse(value) or is_instance(value, "networkx", "Graph"):
        return Graph(value)
    raise InputError(
        Option("graph"),
        " must be a Graph, a scipy sparse matrix or a networkx graph, not "
        f"{type(value).__name__}; use Graph(edges) for an edge list, or read_graph for a file",
    )


def _is_sparse(value: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def _row_labels(n: int, labels: Labels | None) -> Nodes:
    if labels is None:
        return Nodes(np.arange(n, dtype=np.int64))
    if not len(labels) == len(distinct([labels])) == n:
        raise InputError(
            Option("nodes"), f" must give each of the matrix's {n:,} rows a label of its own"
        )
    return Nodes(labels.copy())


def _joined(first: Labels, second: Labels) -> Labels:
    return np.concatenate([first, second]) if len(second) else first


def _numbered(listed: Labels, tails: Any, heads: Any) -> tuple[Nodes, Positions, Positions]:
    """All the nodes, and the positions among them of each edge's ends."""
    if (found := numbered_texts([tails, heads])) is not None:
        used, codes = found
        nodes = _all_nodes(listed, used)
        sources, targets = nodes.find(used)[codes] if len(listed) else codes
        return nodes, sources, targets
    tails, heads = as_labels("edges", tails), as_labels("edges", heads)
    nodes = _all_nodes(listed, distinct([tails, heads]))
    return nodes, nodes.find(tails), nodes.find(heads)


def _all_nodes(listed: Labels, used: Labels) -> Nodes:
    if len(listed) == 0:
        return Nodes(used)
    if listed.dtype == object:
        listed = distinct([listed])
    else:
        listed = listed[np.sort(np.unique(listed, return_index=True)[1])]
    return Nodes(_joined(listed, used[Nodes(listed).find(used) < 0]))


def _columns(edges: Any, weights: Any) -> tuple[Any, Any, Any]:
    """The sources, targets and weights of anything but a matrix."""
    if is_instance(edges, "networkx", "Graph"):
        if isinstance(weights, str):
            name, weights = weights, [weight for _, _, weight in edges.edges(data=weights)]
            if any(weight is None for weight in weights):
                raise InputError(f"some edges have no attribute {name!r}; give each one a weight")
        edges = edges.edges()
    if is_instance(edges, "pandas", "DataFrame") or is_instance(edges, "polars", "DataFrame"):
        sources, targets, weights = _frame_columns(edges, weights)
    elif isinstance(edges, np.ndarray) and edges.size:
        if edges.ndim != 2 or edges.shape[1] != 2:
            raise InputError(
                Option("edges"),
                f" must have shape (m, 2), not {edges.shape}; pass weights as ",
                Option("weights", ...),
                ", and an adjacency matrix as scipy.sparse.csr_array(matrix)",
            )
        sources, targets = (np.asarray(edges) if isinstance(edges, np.matrix) else edges).T
    else:
        sources, targets = _unzipped(edges)
    return sources, targets, weights


def _frame_columns(frame: Any, weights: Any) -> tuple[Any, Any, Any]:
    names = list(frame.columns)
    if isinstance(weights, str):
        if weights not in names:
            raise InputError(Option("edges"), f" has no column {weights!r}; choose one of {names}")
        names.remove(weights)
        weights = frame[weights]
    folded = [str(name).lower() for name in names]
    if "source" in folded and "target" in folded:
        names = [names[folded.index("source")], names[folded.index("target")]]
    if len(names) < 2:
        raise InputError(Option("edges"), " needs a column of sources and a column of targets")
    return frame[names[0]], frame[names[1]], weights


def _unzipped(edges: Any) -> tuple[list[Any], list[Any]]:
    if isinstance(edges, str | bytes | os.PathLike):
        raise InputError(
            Option("edges"), " must be (source, target) pairs; for a file, use read_graph"
        )
    try:
        pairs = collected("edges", edges)
        # Text would unpack into letters, and a mapping into its keys alone.
        is_mapping = isinstance(edges, Mapping) and not type(edges).__module__.startswith(
            "networkx"
        )
        if is_mapping or any(issubclass(t, str | bytes | Mapping) for t in set(map(type, pairs))):
            raise TypeError("not pairs")
        pairs = [tuple(pair) if isinstance(pair, Iterable) else () for pair in pairs]
        return [source for source, _ in pairs], [target for _, target in pairs]
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            Option("edges"),
            " must be (source, target) pairs, a DataFrame, a scipy sparse matrix or a "
            "networkx graph; pass any weights as ",
            Option("weights", ...),
        ) from error


def _checked_weights(values: Any, n_edges: int) -> Floats:
    weights = as_floats("weights", values)
    if len(weights) != n_edges:
        raise InputError(f"got {len(weights):,} weights for {n_edges:,} edges; give one per edge")
    if n_edges and not (weights.min() >= 0 and weights.max() < np.inf):
        bad = weights[~((weights >= 0) & (weights < np.inf))][0]
        raise InputError(f"edge weights must be finite and not negative, but one is {bad}; mend it")
    return weights
