import gzip
import io

import numpy as np
import pytest
import scipy.io

import burstkit as bk
from tests.reference.graph import build

MATRIX = "%%MatrixMarket matrix coordinate "


def read(text, **options):
    return bk.read_graph(io.StringIO(text), **options)


def links(graph):
    nodes = graph.nodes.tolist()
    return {(nodes[i], nodes[j]): w for (i, j), w in graph.to_scipy().todok().items()}


@pytest.mark.parametrize(
    "text",
    [
        "# FromNodeId\tToNodeId\r\n1\t2\r\n\r\n# it's \"quoted\r\n2\t30\r\n",
        "% asym posweighted\n% 2 3 3\n1 2\t5 1200\n2  30\t7 1300\n",
        "\ufeffa,b\n1,2\n2,30",
        "weight;Target;Source\n0,5;2;1\n3;30;2\n",
        ',u,v,note\n0,1,2,"a, b\nc"\n1,2,30,é\n',
        '"1","2"\n"2", "30"\n,\n',
        "1,2,\n2,30,\n",
        "01 02\n02 30\n",
        "1.0 2.0\n2 3.000000000000000000e+01\n",
        "1 2\n#5 6\n#note this\n2 30\n",
    ],
)
def test_layouts(text):
    graph = bk.read_graph(io.BytesIO(gzip.compress(text.encode())))
    assert links(graph) == {(1, 2): 1, (2, 30): 1}
    assert graph.nodes.dtype == np.int64


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("ann bob\nbob 7\nNA ann\n", [("ann", "bob"), ("bob", 7), ("NA", "ann")]),
        ("from\tto\nNew York\tRome, Italy\n", [("New York", "Rome, Italy")]),
        ("source,target\n#a,#b\n# note\nc,#a\n", [("#a", "#b"), ("c", "#a")]),
        ("user1 user2\nuser2 user3\n", [("user1", "user2"), ("user2", "user3")]),
        (f"{2**70} {2**53 + 1}\n", [(2**70, 2**53 + 1)]),
        ("1.5 2\n", [("1.5", 2)]),
        ("source,target\n", []),
    ],
)
def test_labels(text, edges):
    assert links(read(text)) == dict.fromkeys(edges, 1)


def test_options():
    assert links(read("1 2 0.5\n1 2 2\n", weights="3", directed=False)) == {
        (1, 2): 2.5,
        (2, 1): 2.5,
    }
    assert links(read("x,y,weight\na,b,1.125\n", weights=True)) == {("a", "b"): 1.125}
    assert links(read("x,y\na,b\n", source="y")) == {("b", "a"): 1}
    assert links(read("x,y\na,b\n", header=True)) == {("a", "b"): 1}
    assert links(read("to,from\n", header=False)) == {("to", "from"): 1}


def test_count_line():
    path = "".join(f"{i} {i + 1}\n" for i in range(30))
    counted, plain = read("40 30\n" + path), read("40 31\n" + path)
    assert (counted.n_nodes, counted.n_edges, plain.n_nodes, plain.n_edges) == (40, 30, 33, 31)
    assert links(read("3 2\n0 1 4\n0 1 1\n", weights=True)) == {(0, 1): 5}
    assert links(read("0,1\n5,6\n6,7\n", header=True)) == {(5, 6): 1, (6, 7): 1}
    assert read("3 2\n0 1\n1 2\n", header=False).n_edges == 3
    with pytest.warns(UserWarning, match="numbers of nodes"):
        assert read("3 2\n0 1\n1 2\n").n_edges == 2


def test_doubts_are_voiced():
    with pytest.warns(UserWarning, match="directed=False"):
        read("% sym unweighted\n1 2\n")
    with pytest.warns(UserWarning, match="header=True"):
        read("fan,idol\n" + "a,b\n" * 30)


def test_long_files_keep_their_rows_and_line_numbers():
    text = "".join(f"{i} {i + 1}{' ' * 100}\n" for i in range(12_000))
    with pytest.warns(UserWarning, match="apart from 'a'"):
        assert (read(text).n_edges, read(text + "a 0\n").n_nodes) == (12_000, 12_002)
    with pytest.raises(bk.InputError, match="line 12001:"):
        read(text + "5\n")


@pytest.mark.parametrize(
    "text",
    [
        "real general\n% note\n4 4 3\n1 2 0.5\n3 1 2e0\n2 3 0\n",
        "pattern symmetric\n4 4 2\n2 1\n3 1\n",
        "integer symmetric\n3 3 1\n3 2 7\n",
        "pattern general\n3 3 0\n",
    ],
)
def test_matrix_market_equals_scipy(text):
    graph = read(MATRIX + text)
    expected = scipy.io.mmread(io.BytesIO((MATRIX + text).encode())).toarray()
    np.testing.assert_array_equal(graph.to_scipy().toarray(), expected)
    assert graph.nodes.tolist() == list(range(len(expected)))
    assert graph.n_edges == np.count_nonzero(expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("# nothing\n", {}, "empty"),
        ("1\n2\n", {}, "one column"),
        ("1 2\n2 3 4\n", {}, "line 2"),
        ("1,2\n3,\n", {}, "line 2.*empty label"),
        ('a,b\n"c,d\ne,f\n', {}, "quote"),
        ("7 007\n", {}, "one integer"),
        ("1 2 1\n2 3 -1\n", {"weights": "3"}, "line 2.*negative"),
        ("1 2\n", {"weights": "2"}, "different columns"),
        ("1 2\n", {"weights": "w"}, "no 'w'"),
        ("9 5\n1 2 1\n2 3 1\n", {}, "declares 5"),
        ("% bip unweighted\n1 1\n", {}, "bipartite"),
        ('{"nodes": []}', {}, "not a table"),
        (MATRIX + "pattern general\n2 3 0\n", {}, "square"),
        (MATRIX + "pattern general\n2 2 2\n1 2\n", {}, "declares 2"),
        (MATRIX + "pattern general\n2 2 1\n0 1\n", {}, "outside"),
        (MATRIX + "complex general\n2 2 0\n", {}, "real coordinate"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(bk.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("name", "skipped", "n_nodes"),
    [
        ("ca-grqc/ca-GrQc.txt", 4, 5242),
        ("wiki-vote/Wiki-Vote.txt.gz", 4, 7115),
        ("email-enron/Email-Enron.txt.gz", 4, 36692),
        ("polblogs/polblogs.mtx", 3, 1490),
        ("stackexchange-christianity/graph.txt", 1, 2897),
        ("ego-twitter/98801140.edges", 0, 5),
    ],
)
def test_real_files(data_dir, name, skipped, n_nodes):
    path = data_dir / "graphs" / name
    with (gzip.open if name.endswith(".gz") else open)(path, "rt") as file:
        pairs = [line.split()[:2] for line in file][skipped:]
    expected, loops, repeats = build(pairs, None, False)
    graph = bk.read_graph(path)
    assert (graph.n_nodes, graph.n_edges) == (n_nodes, len(expected))
    assert (graph.n_loops, graph.n_repeats) == (loops, repeats)
