import gzip
import io
import sys

import numpy as np
import pandas as pd
import pytest

import burstkit as bk

DAYS = pd.date_range("2024-03-29", periods=5, name="date")
FRAME = pd.DataFrame({"date": DAYS, "views": [3, 1.234, np.nan, 980, 1e-5], "note": 'a,"b"\nc'})


def saved(frame, kind, **options):
    file = io.BytesIO()
    if kind == "jsonl":
        frame.to_json(file, orient="records", lines=True, date_format="iso")
    elif kind == "xlsx":
        pytest.importorskip("openpyxl")
        frame.to_excel(file, index=False, **options)
    else:
        pytest.importorskip("pyarrow")
        frame.to_parquet(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("kind", ["jsonl", "xlsx", "parquet"])
def test_every_reader_takes_every_format(kind):
    series = bk.read_series(saved(FRAME, kind))
    assert series.name == "views"
    assert list(series.index) == list(DAYS)
    np.testing.assert_array_equal(series, FRAME["views"])
    packed = io.BytesIO(gzip.compress(saved(FRAME, kind).read()))
    assert bk.read_frame(packed).equals(series.to_frame())
    assert list(bk.read_events(saved(FRAME, kind))) == list(DAYS)
    long = pd.concat([FRAME.assign(keyword=word) for word in "ab"]).drop(columns="note")
    np.testing.assert_array_equal(bk.read_panel(saved(long, kind)).values[1, 0], series)
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    assert list(bk.read_graph(saved(edges, kind)).nodes) == ["a", "b", "c"]


def test_json_lines_are_refused_by_their_own_line_numbers():
    text = '{"t": 1, "n": 4}\n\n{"n": 5, "t": 2}\n{"t": 3, "n\n{"t": 4, "n": 7}\n{"t": 5}\n'
    with pytest.raises(bk.InputError, match="line 4: rows that are not JSON"):
        bk.read_series(io.StringIO(text))
    with pytest.warns(UserWarning, match=r"skipped 1 of 5 .*line 4"):
        series = bk.read_series(io.StringIO(text), skip_bad_rows=True)
    np.testing.assert_array_equal(series, [4, 5, np.nan, 7, np.nan])
    with pytest.raises(bk.InputError, match="line 4: unreadable numbers"):
        bk.read_series(io.StringIO(text.replace('"n\n', '"n": "x"}\n')))


def test_tweets_with_nested_fields():
    line = '{"created_at": "Sun Mar 31 14:05:0%d +0000 2024", "user": {"n": %d}, "tags": [1]}\n'
    text = line % (1, 7) + line % (2, 9)
    assert bk.read_events(io.StringIO(text))[1] == pd.Timestamp("2024-03-31 14:05:02Z")
    assert bk.read_series(io.StringIO(text), "user.n").tolist() == [7, 9]


@pytest.mark.parametrize("orient", ["columns", "records", "split"])
@pytest.mark.parametrize("indent", [0, 2])
def test_a_json_document_is_refused(orient, indent):
    with pytest.raises(bk.InputError, match="JSON Lines"):
        bk.read_series(io.StringIO(FRAME.to_json(orient=orient, indent=indent, date_format="iso")))


def test_a_sheet_with_margins_a_title_and_a_second_sheet():
    book = pytest.importorskip("openpyxl").load_workbook(
        saved(FRAME, "xlsx", startrow=3, startcol=2)
    )
    book["Sheet1"]["C1"] = "Views by day"
    book.create_sheet("Notes", 0)["A1"] = "From the counter"
    book.save(file := io.BytesIO())
    with pytest.warns(UserWarning, match="only 'Sheet1'"):
        np.testing.assert_array_equal(bk.read_series(io.BytesIO(file.getvalue())), FRAME["views"])
    del book["Notes"]
    book["Sheet1"]["D6"] = "#DIV/0!"
    book.save(file := io.BytesIO())
    with pytest.raises(bk.InputError, match="line 6: unreadable numbers"):
        bk.read_series(io.BytesIO(file.getvalue()))


def test_parquet_keeps_an_index_of_zoned_times_and_long_integers():
    hours = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Paris")
    series = bk.read_series(saved(pd.DataFrame({"n": [4, 1, 5, 9, 2, 6]}, hours), "parquet"))
    assert series.to_dict() == dict(zip(hours.tz_convert("UTC"), [4, 1, 5, 9, 2, 6], strict=True))
    times = [2**60 + 1, 2**60 + 4]
    assert bk.read_events(saved(pd.DataFrame({"time": times}), "parquet")).tolist() == times


@pytest.mark.parametrize(("kind", "module"), [("xlsx", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_a_damaged_file_and_a_missing_extra(kind, module, monkeypatch):
    data = saved(FRAME, kind).read()
    with pytest.raises(bk.InputError, match="damaged"):
        bk.read_series(io.BytesIO(data[:-30]))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(bk.InputError, match=r'pip install "\.\[files\]"'):
        bk.read_series(io.BytesIO(data))
