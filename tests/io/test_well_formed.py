"""On any well-formed table, the readers give what pandas gives when told its layout."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk

# The readers rightly remark on such labels, and still have to read them.
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*has a cell for each column, so is data"),
    pytest.mark.filterwarnings("ignore:.*if they are one, spell them alike"),
]

PIECES = [
    "ash",
    "Oak",
    "No.",
    "#",
    "é",
    "total",
    " ",
    " ",
    ",",
    ";",
    "|",
    "\t",
    "\n",
    '"',
    "7",
    ":",
]
# Text holds a word, since a column such as 7, 77, 7 is one of numbers to anyone.
TEXT = st.tuples(*[st.lists(st.sampled_from(PIECES), max_size=4).map("".join)] * 2).map(
    "yew tree".join
)
NUMBERS = st.one_of(st.integers(0, 10**6), st.floats(0, 1e6).map(lambda x: round(x, 2) + 0.0625))
OTHERS = {
    "message": TEXT,
    "note": st.one_of(st.none(), TEXT),
    "full address": TEXT.map("12 Oak {}".format),
    "amount": NUMBERS,
    "size, mean": st.one_of(st.none(), NUMBERS),
}


@st.composite
def tables(draw, own):
    """The text of a table with the columns that `own(n)` gives, and pandas' reading of it."""
    n = draw(st.integers(2, 9))
    columns = own(n)
    for name in draw(st.lists(st.sampled_from(list(OTHERS)), unique=True)):
        columns[name] = draw(st.lists(OTHERS[name], min_size=n, max_size=n))
    frame = pd.DataFrame(columns)[draw(st.permutations(list(columns)))]
    delimiter = draw(st.sampled_from(",;\t|"))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]))
    text = frame.to_csv(sep=delimiter, quoting=quoting, index=draw(st.booleans()))
    dates = ["time"] if "time" in columns else None
    return text, pd.read_csv(io.StringIO(text), sep=delimiter, parse_dates=dates)


def events(n):
    return {"time": pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(n) ** 3 * 977 + 4, "s")}


def counts(n):
    return {"time": pd.date_range("2024-03-01", periods=n, freq="h"), "views": np.arange(n) * 7 % 5}


def panel(n):
    return counts(n) | {"keyword": ["green tea", "tea, black"] * (n // 2) + ["chai"] * (n % 2)}


@settings(max_examples=150)
@given(tables(events), st.sampled_from([None, "time"]))
def test_events(table, column):
    text, frame = table
    assert list(bk.read_events(io.StringIO(text), column)) == sorted(frame["time"])


@settings(max_examples=100)
@given(tables(counts))
def test_series_and_frames(table):
    text, frame = table
    series = bk.read_series(io.StringIO(text), "views")
    assert series.to_dict() == frame.set_index("time")["views"].to_dict()
    found = bk.read_frame(io.StringIO(text))
    for name in {"views", "amount", "size, mean"} & set(frame):
        np.testing.assert_allclose(found[name], frame[name], rtol=1e-15)
    assert not {"message", "full address"} & set(found)


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize("labels", ["#a b c", "a #b c", "a b #c", "a #b #c", "#1 #2 #3"])
def test_rows_that_open_with_a_hash(labels, header):
    frame = pd.DataFrame({"label": labels.split()} | counts(3))
    series = bk.read_series(io.StringIO(frame.to_csv(index=False)), "views", header=header)
    assert series.to_dict() == frame.set_index("time")["views"].to_dict()


@settings(max_examples=60)
@given(tables(panel))
def test_panels(table):
    text, frame = table
    text_columns = [name for name in ("message", "full address") if name in frame]
    options = {"location": text_columns[0]} if text_columns else {"columns": "locations"}
    found = bk.read_panel(io.StringIO(text), keyword="keyword", value="views", **options)
    rows = found.to_frame().dropna().sort_values("time")
    assert rows[["keyword", "time", "value"]].to_numpy().tolist() == (
        frame[["keyword", "time", "views"]].to_numpy().tolist()
    )


@st.composite
def labels(draw):
    """Nine different labels, all numbers or all text. The readers trim the spaces around one."""
    kind = draw(st.sampled_from([st.integers(0, 12), st.integers(0, 10**12), TEXT.map(str.strip)]))
    return draw(st.lists(kind, min_size=9, max_size=9, unique=True))


@settings(max_examples=150)
@given(st.data(), labels(), st.lists(NUMBERS.filter(bool), min_size=9, max_size=9), st.booleans())
def test_edges(data, nodes, weights, is_named):
    a, b = ("writer", "reader") if is_named else ("source", "target")
    own = {a: nodes, b: nodes[1:] + nodes[:1], "weight": weights}
    text, frame = data.draw(tables(lambda n: {name: own[name][:n] for name in own}))
    options = {"source": a, "target": b} if is_named else {}
    graph = bk.read_graph(io.StringIO(text), weights=True, **options)
    found = graph.nodes.tolist()
    links = {(found[i], found[j]): w for (i, j), w in graph.to_scipy().todok().items()}
    assert links == pytest.approx(frame.set_index([a, b])["weight"].to_dict(), rel=1e-15)


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("source|target|size, mean|note\n0|1||ash,\n1|2||oak,\n", {0, 1, 2}),
        ("source|target|size, mean\na|b|tall, old\nb|c|low, new\n", {"a", "b", "c"}),
        ("source,target,kind;age\n0,1,ash;old\n1,2,oak;new\n", {0, 1, 2}),
        ("source, target, kind|age\n0, 1, ash|old\n1, 2, oak|new\n", {0, 1, 2}),
        ("source\ttarget\tlat,lon\na\tb\t1.5,-2\nb\tc\t2.5,-3\n", {"a", "b", "c"}),
        ("0|1|ash,oak\n1|2|oak,yew\n", {0, 1, 2}),
    ],
)
def test_two_marks_split_every_row_evenly(text, nodes):
    assert set(bk.read_graph(io.StringIO(text)).nodes.tolist()) == nodes


@settings(max_examples=100)
@given(st.data(), labels(), labels(), st.booleans())
def test_cascades(data, nodes, groups, is_dated):
    def own(n):
        clock = events(n) if is_dated else {"t": np.arange(n) * 1.25}
        return clock | {"user": nodes[:n], "item": (groups[:2] * n)[:n]}

    text, frame = data.draw(tables(own))
    found = bk.read_cascades(io.StringIO(text))
    assert [(list(c.nodes), list(c.times)) for c in found] == [
        (list(rows["user"]), list(rows["time" if is_dated else "t"]))
        for _, rows in frame.groupby("item", sort=False)
    ]


@settings(max_examples=50)
@given(st.data(), labels(), labels())
def test_histories(data, nodes, opinions):
    def own(n):
        return {
            "t": [0] * (n - 1) + [1.5],
            "user": [*nodes[: n - 1], nodes[0]],
            "vote": opinions[:n],
        }

    text, frame = data.draw(tables(own))
    found = bk.read_history(io.StringIO(text))
    for values, name in (found.nodes, "user"), (found.times, "t"), (found.opinions, "vote"):
        assert list(values) == list(frame[name])
