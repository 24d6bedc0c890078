"""On any well-formed table, the readers give what pandas gives when told its layout."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk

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
    return text, pd.read_csv(io.StringIO(text), sep=delimiter, parse_dates=["time"])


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
