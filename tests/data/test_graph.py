import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import burstkit as bk
from burstkit import _core
from burstkit._base.inputs import seed_of
from burstkit._data.graph import as_graph
from tests.reference.graph import build

FORMATS = ["csr", "csc", "coo", "bsr", "lil", "dok", "dia"]
DENSE = np.array([[0, 2, 0, 0], [0, 0, 3, 1], [0, 0, 7, 0], [5, 0, 0, 0]])
LABELS = [
    st.integers(-3, 6),
    st.sampled_from([-(2**63), -1, 0, 10**12, 2**63 - 1]),
    st.sampled_from([2**63 - 3, 2**63 - 2, 2**63 - 1]),
    st.sampled_from(["a", "1", 1, (0, 1), (1, 0), 2.5, 2**70, frozenset("x")]),
]


def links(graph):
    matrix, nodes = graph.to_scipy().tocoo(), graph.nodes.tolist()
    return {
        (nodes[i], nodes[j]): w for i, j, w in zip(matrix.row, matrix.col, matrix.data, strict=True)
    }


def edge_lists(label):
    return st.lists(st.tuples(label, label, st.integers(0, 9)), max_size=40)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("arrange", [list, sorted, lambda rows: 20 * rows])
@given(rows=edge_lists(st.integers(0, 6)), weighted=st.booleans())
def test_kernel_equals_a_dict(rows, weighted, mirror, arrange):
    rows = arrange(rows)
    sources, targets, weights = np.array(rows, dtype=np.int32).reshape(-1, 3).T
    kernel = _core.Graph(8, sources, targets, weights.astype(float) if weighted else None, mirror)
    expected, loops, repeats = build([r[:2] for r in rows], weights if weighted else None, mirror)
    stored = kernel.rows()
    offsets, children, values = stored.offsets, stored.targets, stored.weights
    found = list(zip(np.repeat(range(8), np.diff(offsets)), children, strict=True))
    assert found == sorted(expected)
    assert values.tolist() == ([expected[edge] for edge in found] if weighted else [])
    assert (kernel.n_edges, kernel.n_loops, kernel.n_repeats) == (len(expected), loops, repeats)


@pytest.mark.parametrize(
    ("n", "sources", "targets", "weights"),
    [
        (2, [0], [2], None),
        (2, [-1], [0], None),
        (-1, [], [], None),
        (2, [0], [1, 1], None),
        (2, [0], [1], [np.nan]),
    ],
)
def test_kernel_checks_its_arguments(n, sources, targets, weights):
    with pytest.raises(bk.InputError):
        _core.Graph(n, np.int32(sources), np.int32(targets), weights, False)


@pytest.mark.parametrize("label", LABELS)
@given(data=st.data(), directed=st.booleans())
def test_labels_survive_building_and_pickling(label, data, directed):
    rows, extra = data.draw(edge_lists(label)), data.draw(st.lists(label, max_size=3))
    pairs, weights = [row[:2] for row in rows], [row[2] for row in rows]
    built = bk.Graph(pairs, weights=weights, nodes=extra, directed=directed)
    nodes = list(dict.fromkeys([*extra, *(node for pair in pairs for node in pair)]))
    for graph in (built, pickle.loads(pickle.dumps(built))):
        assert (links(graph), graph.n_loops, graph.n_repeats) == build(pairs, weights, not directed)
        assert graph.n_nodes == len(nodes)
        assert graph.nodes.tolist()[: len(set(extra))] == nodes[: len(set(extra))]
        assert graph._labels(graph._positions("nodes", nodes)).tolist() == nodes
        for unknown in (7, -(2**63) + 1, "z"):
            with pytest.raises(bk.InputError, match="not in the graph"):
                graph._positions("nodes", [unknown])


def test_every_kind_of_edge_list():
    pairs = [(5, 2), (2, 9)]
    columns = {"w": [3, 4], "Target": [2, 9], "Source": [5, 2]}
    arrays = [np.array(pairs, dtype) for dtype in (np.uint8, float, object)]
    frames = [pd.DataFrame(pairs), pd.DataFrame(columns), pl.DataFrame(columns)]
    for edges in (iter(pairs), set(pairs), nx.DiGraph(pairs).edges, *arrays, *frames):
        graph = bk.Graph(edges)
        assert links(graph) == dict.fromkeys(pairs, 1)
        assert graph.nodes.tolist() == [2, 5, 9]
        assert graph.nodes.dtype == np.int64
    assert links(bk.Graph(frames[1], weights="w")) == {(5, 2): 3, (2, 9): 4}


def test_networkx_keeps_its_nodes_and_both_directions():
    grid = nx.grid_2d_graph(2, 3)
    grid.add_node("alone")
    graph = as_graph(grid)
    assert graph.nodes.tolist() == list(grid)
    assert set(links(graph)) == set(grid.to_directed().edges)
    assert graph._positions("sources", (0, 1)).tolist() == [1]
    multi = nx.MultiDiGraph([(1, 0, {"w": 2}), (1, 0, {"w": 3})])
    assert links(bk.Graph(multi, weights="w")) == {(1, 0): 5}
    assert links(bk.Graph(multi)) == {(1, 0): 1}


@pytest.mark.parametrize("layout", FORMATS)
def test_scipy_rows_are_sources(layout):
    matrix = sparse.csr_matrix(DENSE)
    matrix = matrix.tobsr((2, 2)) if layout == "bsr" else matrix.asformat(layout)
    graph = bk.Graph(matrix, nodes=list("abcd"))
    assert links(graph) == {("a", "b"): 2, ("b", "c"): 3, ("b", "d"): 1, ("d", "a"): 5}
    assert repr(graph) == "Graph(4 nodes, 4 edges, weighted, 1 loop dropped)"
    assert as_graph(sparse.csr_array((3, 3)).asformat(layout)).n_nodes == 3


@pytest.mark.parametrize("value", [-1, 99, 2**32 + 1])
@pytest.mark.parametrize(
    ("layout", "part"),
    [("csr", "indices"), ("csr", "indptr"), ("csc", "indptr"), ("bsr", "indices")],
)
def test_corrupt_indices_are_refused(layout, part, value):
    matrix = sparse.csr_array(DENSE).asformat(layout)
    setattr(matrix, part, getattr(matrix, part).astype(np.int64))
    getattr(matrix, part)[1] = value
    with pytest.raises(bk.InputError, match="corrupt"):
        bk.Graph(matrix)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ("edges.txt", {}, "read_graph"),
        (["ab", "cd"], {}, "pairs"),
        ([(0, 1, 2)], {}, "weights="),
        ({(0, 1): 2}, {}, "pairs"),
        (np.eye(3), {}, "adjacency"),
        ([(0, None)], {}, "missing"),
        (np.array([[0, np.inf], [1, np.nan]]), {}, "missing"),
        ([([0], 1)], {}, "cannot be a node"),
        ([(0, 1)], {"weights": [1, 2]}, "one per edge"),
        ([(0, 1)], {"weights": [-1]}, "not negative"),
        ([(0, 1)], {"directed": "no"}, "True or False"),
        (nx.path_graph(2), {"weights": "w"}, "no attribute"),
        (sparse.csr_array((2, 3)), {}, "square"),
        (sparse.csr_array((2, 2)), {"nodes": ["a", "a"]}, "of its own"),
    ],
)
def test_refusals(edges, options, message):
    with pytest.raises(bk.InputError, match=message):
        bk.Graph(edges, **options)


def test_lookup_takes_numpy_integers_but_no_mask():
    graph = bk.Graph([(0, 1), (1, 7)])
    for seven in (7, np.uint8(7), [np.int32(7)], np.array([7], np.uint64), {7}, [7.0], np.array(7)):
        assert graph._positions("sources", seven).tolist() == [2]
    with pytest.raises(bk.InputError, match="booleans"):
        graph._positions("sources", np.array([True, False, True]))
    assert not graph.nodes.flags.writeable


def test_seeds():
    assert seed_of(np.int8(3)) == 3
    assert seed_of(None) != seed_of(None)
    assert seed_of(np.random.default_rng(1)) == seed_of(np.random.default_rng(1))
    for bad in (-1, 2**64, 1.5, True, "1"):
        with pytest.raises(bk.InputError, match="seed"):
            seed_of(bad)
