"""Graphs, cascades and histories as people save them, against the clean file."""

import gzip
import io
import json

import pandas as pd
import pytest

import burstkit as bk

EDGES = "source,target\n1,2\n2,1000\n1000,1\n"
LINKS = {(1, 2): 1, (2, 1000): 1, (1000, 1): 1}
SHARES = "cascade,node,time\nx,José,0\nx,Zoë,1.5\ny,Zoë,2\ny,bob,3\n"
VOTES = "opinion,node,time\nx,José,0\ny,Zoë,0\nx,Zoë,1.5\n"


def file(content):
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def links(content, **options):
    graph = bk.read_graph(file(content), **options)
    nodes = graph.nodes.tolist()
    return {(nodes[i], nodes[j]): w for (i, j), w in graph.to_scipy().todok().items()}


def shares(content, **options):
    cascades = bk.read_cascades(file(content), **options)
    return [(c.nodes.tolist(), c.times.tolist()) for c in cascades]


def votes(content, **options):
    history = bk.read_history(file(content), **options)
    return history.nodes.tolist(), history.times.tolist(), history.opinions.tolist()


def frame(text):
    return pd.read_csv(io.StringIO(text))


def workbook(text):
    pytest.importorskip("openpyxl")
    frame(text).to_excel(out := io.BytesIO(), index=False, startrow=2)
    return out.getvalue()


def parquet(text):
    pytest.importorskip("pyarrow")
    return frame(text).to_parquet()


SAVINGS = {
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.replace("\n", "\r").encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "capitals": lambda text: text[:13].upper().replace(",", " , ") + text[13:],
    "decomposed accents": lambda text: text.replace("ë", "e\u0308", 1),
    "title": lambda text: "Our survey\n" + text,
    "padded title": lambda text: "Our survey,,\n,,\n" + text,
    "title with a comma": lambda text: "Paris, France\n\n" + text.replace(",", "\t"),
    "title of two words": lambda text: "Our survey\n" + text.replace(",", " "),
    "two headers": lambda text: "Details,,Values\n" + text,
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "note": lambda text: text + "\nSource: our survey\n",
    "note among spaces": lambda text: text.replace(",", " ") + "\nOur survey\n",
    "total": lambda text: text + "Total,3\n",
    "joined": lambda text: text + text.partition("\n")[0] + "\n",
    "json lines": lambda text: "\n".join(map(json.dumps, frame(text).to_dict("records"))),
    "xlsx": workbook,
    "parquet": parquet,
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(("read", "text"), [(links, EDGES), (shares, SHARES), (votes, VOTES)])
def test_same_as_the_clean_file(read, text, saving):
    assert read(SAVINGS[saving](text)) == read(text)


@pytest.mark.parametrize(
    "text",
    [
        EDGES.replace(",", ";").replace("1000", "1.000"),
        EDGES.replace("1000", '"1,000"'),
        EDGES.replace("1000", "1\xa0000"),
        EDGES.replace("1000", "1e+03", 1),
        EDGES.replace("1000", "1.000E+03", 1),
        EDGES.replace("2", "\uff12", 1),
        "1.000 2.000\n2.000 1000.000\n1000.000 1.000\n",
        "Friends in 2020\n\n1 2\n2 1000\n1000 1\n",
        "Edge list\n\nu v\n1 2\n2 1000\n1000 1\n",
        "Friends\n1,2\n2,1000\n1000,1\n",
    ],
)
def test_numbered_nodes(text):
    assert links(text) == LINKS


def test_rows_of_words_are_not_taken_for_titles_or_notes():
    assert len(links("of the\nfrom to\n\nin a\n")) == 3
    assert len(links("ann,bob\n\ncy,dee\n\ntotal,eve\n")) == 3
    assert len(links("source,target,note\na,b,x\nb,c,x\n\nd,e,\n")) == 3
    assert len(links(EDGES + "\nann,bob\n")) == 4


def test_a_long_run_of_digits_does_not_hang():
    label = "1" * 100_000 + "x"
    assert links(f"1 2\n{label} 3\n") == {(1, 2): 1, (label, 3): 1}


def test_an_edge_with_an_empty_cell_is_not_taken_for_counts():
    with pytest.raises(bk.InputError, match="line 2"):
        links("1,2,\n2,3,x\n3,4,\n")


def test_weights():
    assert links("a b 0,5\nb c 2\n", weights=True) == {("a", "b"): 0.5, ("b", "c"): 2}
    assert links("1;2;1.200\n", weights=True, decimal=",") == {(1, 2): 1200}
    with pytest.raises(bk.InputError, match="decimal="):
        links("1;2;1.200\n", weights=True)


def test_named_formats_have_a_header_and_their_own_lines():
    text = '{"a": "#x", "b": "y"}\n{"a": "y", "b": "z"}\n'
    assert links(text) == {("#x", "y"): 1, ("y", "z"): 1}
    with pytest.raises(bk.InputError, match="line 3:"):
        links(text + '{"a": "z", "b\n')


@pytest.mark.parametrize(
    ("read", "text", "row"),
    [
        *((links, EDGES, row) for row in ("5", "5,", "5,6,7", "NaN,2", "-,-", "#N/A,2")),
        (links, EDGES, "1.23457E+17,2"),
        *((shares, SHARES, row) for row in ("x,cy", "x,,1", "x,cy,", "x,cy,soon")),
        (shares, "1 2 1 3 2\n4 5 1\n6 7 1 8 2\n", "9 1 -4"),
        (votes, VOTES, ",cy,0"),
    ],
)
def test_bad_rows_are_refused_or_skipped(read, text, row):
    lines = text.split("\n")
    damaged = "\n".join([*lines[:2], row, *lines[2:]])
    with pytest.raises(bk.InputError, match=r"line 3: .*such as .*skip_bad_rows=True"):
        read(damaged)
    with pytest.warns(UserWarning, match=r"skipped 1 of .*line 3"):
        assert read(damaged, skip_bad_rows=True) == read(text)


def test_skipped_rows_count_towards_a_declared_number():
    text = "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 1\n2 3 x\n3 1 2\n"
    with pytest.warns(UserWarning, match="skipped 1 of 3"):
        assert links(text, skip_bad_rows=True) == {(0, 1): 1, (2, 0): 2}


def test_a_stray_byte_does_not_garble_utf8():
    assert links("José,Zoë\nZoë,Åsa\nÅsa,".encode() + b"Ren\xe9\n").keys() == {
        ("José", "Zoë"),
        ("Zoë", "Åsa"),
        ("Åsa", "René"),
    }


def test_gzip_may_expand_only_so_far():
    with pytest.raises(bk.InputError, match="100 times its size"):
        links(gzip.compress(b"1 2\n" * 250_000) * 101)
