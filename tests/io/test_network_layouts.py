"""Matrices, network programs' formats, tables of nodes, and cascades on one line each."""

import io
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import burstkit as bk

TREES = ["ash", "elm", "oak", "yew", "fir"]
SQUARE = np.roll(np.diag([1, 2.5, 3, 1, 4]), 1, axis=1)
RING = {("a", "b"): 1, ("b", "c"): 1, ("c", "a"): 1}
WRITERS = [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek]


def graph(text, **options):
    return bk.read_graph(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def links(text, **options):
    found = graph(text, **options)
    nodes = found.nodes.tolist()
    return {(nodes[i], nodes[j]): w for (i, j), w in found.to_scipy().todok().items()}


def shares(text, **options):
    cascades = bk.read_cascades(io.StringIO(text), **options)
    return [(c.nodes.tolist(), c.times.tolist()) for c in cascades]


def saved(write, value):
    write(value, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("labels", [TREES, [0, 1, 2, 3, 4]])
@pytest.mark.parametrize(("top", "side"), [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_a_matrix_as_pandas_saves_it(labels, top, side, style):
    found = graph(pd.DataFrame(SQUARE, labels, labels).to_csv(header=top, index=side, **style))
    assert found.nodes.tolist() == (labels if top else list(range(5)))
    np.testing.assert_array_equal(found.to_scipy().toarray(), SQUARE)


@pytest.mark.parametrize(
    "text",
    [
        '"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 1 0 0\n',
        "name,a,b,c\na,,1,\nb,,,1\nc,1,,\n",
        ",c,a,b\na,0,0,1\nb,1,0,0\nc,0,1,0\n",
    ],
)
def test_a_matrix_from_r_with_gaps_or_out_of_order(text):
    assert links(text) == RING


def test_a_matrix_without_its_weights():
    assert links(",a,b,c\na,0,2,0\nb,0,0,3\nc,4,0,0\n", weights=False) == RING


def test_a_small_square_may_be_either():
    assert links("1 2 1\n2 3 1\n3 1 1\n") == {(1, 2): 1, (2, 3): 1, (3, 1): 1}
    text = "0 1 0\n0 0 1\n1 0 0\n"
    with pytest.warns(UserWarning, match="taken as a matrix.*source='1' and target='2'"):
        assert links(text) == {(0, 1): 1, (1, 2): 1, (2, 0): 1}
    assert links(text, source="1", target="2") == {(0, 1): 1, (1, 0): 1}
    with pytest.warns(UserWarning, match="taken as a matrix"):
        assert links("a,0,1,0\nb,0,0,1\nc,1,0,0\n") == RING


def test_a_matrix_that_is_not_square_draws_a_warning():
    with pytest.warns(UserWarning, match="make it square"):
        graph(",v,w,x,y,z\na,0,1,0,1,1\nb,0,0,1,0,0\nc,1,0,0,0,0\n")


@pytest.mark.parametrize("kind", ["u4", "i8", "f8"])
@pytest.mark.parametrize("form", [sp.coo_array, np.asarray])
@pytest.mark.parametrize("is_symmetric", [False, True])
def test_matrix_market_as_scipy_writes_it(kind, form, is_symmetric):
    square = (SQUARE + is_symmetric * SQUARE.T).astype(kind)
    scipy.io.mmwrite(file := io.BytesIO(), form(square))
    np.testing.assert_array_equal(graph(file.getvalue()).to_scipy().toarray(), square)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_what_networkx_writes(write, kind):
    network = kind()
    network.add_nodes_from(names := ["Zoë", "elm tree", "oak", "alone"])
    network.add_weighted_edges_from([("Zoë", "elm tree", 2.5), ("oak", "elm tree", 1.0)])
    text, square = saved(write, network), nx.to_numpy_array(network)
    assert graph(text).nodes.tolist() == names
    np.testing.assert_array_equal(graph(text).to_scipy().toarray(), square > 0)
    np.testing.assert_array_equal(graph(text, weights=True).to_scipy().toarray(), square)
    with pytest.raises(bk.InputError, match=r"no 'cost'.*'weight'"):
        graph(text, weights="cost")
    with pytest.raises(bk.InputError, match="no columns or header"):
        graph(text, source="a")


def test_gml_with_ids_alone_and_a_repeated_edge():
    edge = " edge\n [\n source 0\n target 1\n ]\n"
    text = f'Creator "x"\ngraph\n[\n node [ id 0 ]\n node [ id 1 ]\n{edge * 2}]\n'
    assert set(links(text)) == {(0, 1), (1, 0)}


def test_pajek_with_arcs_and_edges():
    text = "*Vertices 4\n*Arcs\n1 2\n*Edges\n2 3\n*Arcslist\n4 1 2\n"
    assert set(links(text)) == {(1, 2), (2, 3), (3, 2), (4, 1), (4, 2)}


def test_without_networkx_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(bk.InputError, match=r"GML.*\[graphs\]"):
        graph("graph [ node [ id 0 ] ]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",x,y,z\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "different labels"),
        (",a,b\na,0,-1\nb,1,0\n", "negative"),
        (",a,b,c\na,0,one,0\nb,0,0,1\nc,1,0,0\n", "line 2"),
        ("graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "cannot be read as GML"),
        ("<graphml><graph>", "cannot be read as GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gexf/>', "entities"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3"),
        ("*Vertices 99999999999\n", "more vertices"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(bk.InputError, match=message):
        graph(text)


@pytest.mark.parametrize(
    "text",
    [
        "0,ash\n1,elm\n2,oak\n3,yew\n\n0,1\n1,2\n",
        "0 ash\n1 elm tree\n2 oak\n3 yew\n#\n0 1\n1 2\n",
        "id,name\n0,ash\n1,elm\n2,oak\n3,yew\n\nsource,target\n0,1\n1,2\n",
    ],
)
def test_a_table_of_nodes_above_the_edges(text):
    assert graph(text).nodes.tolist() == [0, 1, 2, 3]
    assert links(text) == {(0, 1): 1, (1, 2): 1}


def test_a_table_of_nodes_that_the_edges_do_not_bear_out():
    with pytest.warns(UserWarning, match="table of nodes, which lacks 3"):
        assert graph("1,a\n2,b\n\n3,4\n").nodes.tolist() == [3, 4]
    assert links("1,a\n2,b\n3,4\n") == {(1, "a"): 1, (2, "b"): 1, (3, 4): 1}


def test_a_last_row_of_totals_is_no_edge_but_a_node_may_be_called_total():
    assert links("source,target,weight\na,b,1\nb,c,2\nc,a,3\nTotal,,6\n") == RING
    assert links("source,target\n1,2\n2,3\nTotal,2\n") == {(1, 2): 1, (2, 3): 1}
    assert links("source,target\na,b\ntotal,a\n") == {("a", "b"): 1, ("total", "a"): 1}


def test_the_delimiter_and_the_header_can_be_given():
    assert links("a:b\nb:c\nc:a\n", delimiter=":") == RING
    assert links("p,q\nr,s\nu,v\na,b\nb,c\nc,a\n", header=2) == RING
    text = "x:y\nwho:when\na:1\nb:2\n"
    assert shares(text, delimiter=":", header=1) == [(["a", "b"], [1, 2])]
    history = bk.read_history(io.StringIO("a:0:x\nb:1:y\n"), delimiter=":", header=False)
    assert history.opinions.tolist() == ["x", "y"]


@pytest.mark.parametrize(
    "text",
    [
        "1 100,2 160,3 170\n2 200,3 230.5\n",
        "1,100 2,160 3,170\n2,200 3,230.5\n",
        "1,100;2,160;3,170\n2,200;3,230.5\n",
        "1,100,2,160,3,170\n2,200,3,230.5\n",
        "1,ash\n2,elm\n3,oak\n\n1,100,2,160,3,170\n2,200,3,230.5\n",
        "1,1\n2,2\n3,3\n\n8;1,100,2,160,3,170\n9;2,200,3,230.5\n",
    ],
)
def test_cascades_as_pairs(text):
    assert shares(text) == [([1, 2, 3], [100, 160, 170]), ([2, 3], [200, 230.5])]


def test_pairs_that_could_be_columns_draw_a_warning_whose_cure_works():
    pairs = [([1, 2], [100, 160]), ([2, 3], [200, 230])]
    with pytest.warns(UserWarning, match="an id and a semicolon"):
        shares("1,100,2,160\n2,200,3,230\n")
    assert shares("a;1,100,2,160\nb;2,200,3,230\n") == pairs
    with pytest.warns(UserWarning, match=r"decimal='\.'"):
        shares("1 100,2 160\n2 200,3 230\n")
    assert shares("1 100,2 160\n2 200,3 230\n", decimal=".") == pairs


def test_a_damaged_line_of_pairs():
    text = "1 100,2 160,3 170\n2 200,3 x\n3 1,4 2\n"
    with pytest.raises(bk.InputError, match=r"line 2.*skip_bad_rows"):
        shares(text)
    with pytest.warns(UserWarning, match="skipped 1 of 3"):
        assert [nodes for nodes, _ in shares(text, skip_bad_rows=True)] == [[1, 2, 3], [3, 4]]


@pytest.mark.parametrize(
    "text", ["1 2 92000000 3 92000060\n2 3 85000000 1 85000030\n", "1 2 1600000000 3 1650000000\n"]
)
def test_clock_times_after_a_source_that_has_none(text):
    with pytest.warns(UserWarning, match="source is put at time 0"):
        shares(text)


@pytest.mark.parametrize("relation", ["->", "likes"])
def test_a_relation_between_the_ends_draws_a_warning_whose_cure_works(relation):
    text = "".join(f"{a} {relation} {b}\n" for a, b in RING)
    with pytest.warns(UserWarning, match="target='3'"):
        graph(text)
    assert links(text, target="3") == RING


def test_the_ends_as_neo4j_names_them():
    assert links(":START_ID,role,:END_ID\n" + "".join(f"{a},x,{b}\n" for a, b in RING)) == RING


@pytest.mark.parametrize("last", [7, "ash"])
def test_a_long_list_of_numbered_nodes_may_end_in_a_word(last):
    rows = [(i, i + 1) for i in range(70_000)] + [(last, i) for i in range(10, 20)]
    assert set(links("".join(f"{a} {b}\n" for a, b in rows))) == set(rows)
