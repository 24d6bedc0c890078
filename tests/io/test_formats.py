import datetime
import decimal
import gzip
import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.io import _formats
from burstkit.io._events import read_groups
from burstkit.io._grid import Text
from burstkit.io._source import load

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


@pytest.mark.parametrize("orient", ["columns", "split"])
@pytest.mark.parametrize("indent", [0, 2])
def test_a_json_document_without_records_is_refused(orient, indent):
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
    assert series.tolist() == [4, 1, 5, 9, 2, 6]
    assert series.index.equals(hours)
    assert str(series.index.tz) == "Europe/Paris"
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


RECORDS = [{"date": f"2024-03-0{day}", "views": n} for day, n in enumerate([5, 70, 9], 1)]
LIST = json.dumps(RECORDS)


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        json.dumps(RECORDS, indent=2),
        json.dumps({"items": RECORDS}),
        json.dumps({"a": {"b": [{"id": 1, "rows": RECORDS}]}, "tags": ["x"]}),
        json.dumps([{"page": 1}, RECORDS]),
        pd.DataFrame(RECORDS).to_json(orient="table", index=False),
        f"window.YTD.days.part0 = {LIST}",
        f"// days\nvar x = {LIST};\nconst y = [1];\n",
    ],
)
def test_a_list_of_records_at_any_depth(text):
    series = bk.read_series(io.StringIO(text))
    assert series.tolist() == [5, 70, 9]
    assert series.index[1] == pd.Timestamp("2024-03-02")


def test_a_column_chooses_among_lists_and_records_are_counted():
    orders = [{"date": row["date"], "orders": 1} for row in RECORDS]
    text = json.dumps({"a": RECORDS, "b": [*orders, None]})
    assert bk.read_series(io.StringIO(text), "views").tolist() == [5, 70, 9]
    with pytest.raises(bk.InputError, match="record 4: rows that are not JSON objects"):
        bk.read_series(io.StringIO(text), "orders")


def test_page_views_as_wikimedia_serves_them():
    items = [
        {"article": "Kite", "timestamp": f"2024030{day}00", "views": n}
        for day, n in enumerate([5, 70, 9], 1)
    ]
    series = bk.read_series(io.StringIO(json.dumps({"items": items})))
    assert series.to_dict() == {pd.Timestamp(row["date"]): row["views"] for row in RECORDS}


def test_geojson_properties_keep_their_names():
    features = [
        {"type": "Feature", "properties": {"mag": 2.5, "time": t}, "geometry": {"type": "Point"}}
        for t in (1709287204000, 1709287209000)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    assert bk.read_events(io.StringIO(text), unit="ms")[1] == pd.Timestamp("2024-03-01 10:00:09Z")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"nodes": []}', "not a table.*JSON Lines"),
        ("[1, 2, 3]", "not a table"),
        ("[{}, {}]", "not a table"),
        ("[1, 2, 3", "cut short"),
        (LIST[:-9], "cut short"),
        (LIST + LIST, "damaged"),
        (json.dumps({"items": RECORDS}, indent=1)[:-9], "cut short"),
        (f"var x = {LIST[:-1]}", "cut short"),
        pytest.param("[" * 200_000, "too deeply", id="arrays"),
        pytest.param('{"a":' * 200_000, "too deeply", id="objects"),
        (LIST.replace("70", "1e999"), "record 2: infinite"),
        pytest.param(LIST.replace("70", "7" * 5000), "record 2: infinite", id="digits"),
    ],
)
def test_json_that_is_no_table(text, message):
    with pytest.raises(bk.InputError, match=message):
        bk.read_series(io.StringIO(text))


@pytest.mark.parametrize(
    "first", ["[2024-03-01 10:00:00] x", "[1] x", "[a],[b]", "[0,5),[5,9)", "{id},n", "y = [1, 5]"]
)
def test_brackets_do_not_make_text_json(first):
    assert isinstance(load(io.StringIO(f"{first}\n1,2\n")), Text)


def test_json_labels_keep_their_digits_and_are_normalised():
    labels = [2**70 + 1, 2**63 + 1, "e\u0301\u200b", "a\ud800", True]
    (grid,) = load(io.StringIO("\n".join(json.dumps({"who": x}) for x in labels)))
    texts = grid.cells([0], np.arange(5)).texts()
    assert texts == [str(2**70 + 1), str(2**63 + 1), "\xe9", "a?", "True"]


def test_parquet_columns_keep_their_types():
    columns = {
        "day": [datetime.date(2024, 3, 1), None],
        "price": [decimal.Decimal("1.10"), None],
        "small": np.float32([0.1, np.nan]),
        "gaps": pd.array([3, None], "Int64"),
        "wait": pd.to_timedelta(["90s", None]),
        "long": pd.array([2**60 + 1, None], "Int64"),
        "huge": np.uint64([2**64 - 1, 1]),
        "kind": pd.Categorical(["e\u0301", None]),
        "flag": [True, False],
        "clock": [datetime.time(10, 5), None],
        "tags": [[1], None],
        "nothing": [None, None],
    }
    (grid,) = load(saved(pd.DataFrame(columns, [7, 3]), "parquet"))
    assert grid.names == list(columns)
    day, *rest = (grid.column(i, np.arange(2)) for i in range(len(columns)))
    assert day.tolist() == [pd.Timestamp("2024-03-01"), pd.NaT]
    np.testing.assert_array_equal(rest[:4], [[x, np.nan] for x in (1.1, 0.1, 3, 90)])
    firsts = [str(2**60 + 1), str(2**64 - 1), "\xe9", "True", "10:05:00", "[1]", ""]
    assert [cells.texts()[0] for cells in rest[4:]] == firsts


def test_parquet_keeps_a_named_range_and_every_level():
    frame = pd.DataFrame({"n": [4, 1, 5]}, pd.RangeIndex(2001, 2004, name="year"))
    assert bk.read_series(saved(frame, "parquet")).to_dict() == {2001: 4, 2002: 1, 2003: 5}
    (grid,) = load(saved(frame.set_index(pd.Index(list("abc")), append=True), "parquet"))
    assert (grid.names, grid.row(1)) == (["year", "", "n"], ["2002", "b", "1"])


@pytest.mark.parametrize("step", ["Y", "Q-MAR", "M", "W-SAT", "h"])
def test_parquet_periods_are_their_starts(step):
    periods = pd.period_range("2020-01-01", periods=4, freq=step)
    series = bk.read_series(saved(pd.DataFrame({"n": [5, 70, 9, 4]}, periods), "parquet"))
    assert list(series.index) == list(periods.start_time)


def test_parquet_periods_in_a_fresh_process():
    months = pd.PeriodIndex(["2020-01", "2020-02", "2020-05", "2020-06"], freq="M")
    data = saved(pd.DataFrame({"n": [5, 70, 9, 4]}, months), "parquet").read()
    code = "import burstkit as bk; x = bk.read_series('-'); print(len(x), x.index[0])"
    assert subprocess.check_output([sys.executable, "-c", code], input=data)[:12] == b"6 2020-01-01"


def workbook(rows, *merged):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("title", ["Report", 2024])
def test_merged_labels_are_filled_and_a_merged_title_is_no_header(title):
    rows = [[title], [], ["keyword", "date", "n"]]
    rows += [[word if i == 0 else None, DAYS[i], i + 1] for word in "ab" for i in range(3)]
    merged = "A1:C2", "A4:A6", "A7:A9"
    (grid,) = load(workbook(rows, *merged))
    assert grid.rows(0, 2) == [[str(title), "", ""], ["", "", ""]]
    assert [row[0] for row in grid.rows(3)] == list("aaabbb")
    assert bk.read_panel(workbook(rows, *merged)).values.tolist() == [[[1, 2, 3]]] * 2


@pytest.mark.parametrize(("value", "read"), [("", np.nan), ("0", 0), ("70", 70)])
def test_formulas_give_their_saved_value_or_a_warning(value, read):
    written = workbook([("date", "n"), *zip(DAYS[:3], [5, "=2*35", 9], strict=True)])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for path in old.namelist():
            text = old.read(path).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            new.writestr(path, text.replace("<v></v>", f"<v>{value}</v>"))
    file.seek(0)
    if value == "70":
        series = bk.read_series(file)
    else:
        with pytest.warns(UserWarning, match="formula.*B3.*save it again"):
            series = bk.read_series(file)
    np.testing.assert_array_equal(series, [5, read, 9])


def test_a_sheet_with_times_of_day_durations_and_a_blank_row():
    rows = [(DAYS[i], datetime.time(10, i), datetime.timedelta(hours=30 + i)) for i in range(3)]
    rows = [("date", "time", "wait"), *rows[:2], (), rows[2]]
    assert bk.read_events(workbook(rows))[1] == pd.Timestamp("2024-03-30 10:01")
    waits = bk.read_series(workbook([row[::2] for row in rows]))
    assert waits.tolist() == [108_000, 111_600, 115_200]


def test_years_typed_as_text_are_a_header():
    frame = bk.read_frame(workbook([("2023", "2024"), (1, 4), (2, 5), (3, 6)]))
    assert frame.to_dict("list") == {"2023": [1, 2, 3], "2024": [4, 5, 6]}


@pytest.mark.parametrize("kind", ["jsonl", "xlsx", "parquet"])
def test_a_gap_does_not_change_how_whole_numbers_read(kind):
    days = pd.array([20240301, 20240302, None, 20240304], "Int64")
    frame = pd.DataFrame({"date": days, "n": [5, 70, None, 4], "note": "x"})
    assert bk.read_series(saved(frame, kind)).index[-1] == pd.Timestamp("2024-03-04")
    (grid,) = load(saved(frame, kind))
    assert grid.cells([0], np.arange(len(grid))[-2:]).texts() == ["", "20240304"]


@pytest.mark.parametrize("kind", ["jsonl", "xlsx", "parquet"])
def test_the_number_of_cells_is_limited(kind, monkeypatch):
    monkeypatch.setattr(_formats, "MAX_CELLS", FRAME.size - 1)
    with pytest.raises(bk.InputError, match="over 14 cells"):
        bk.read_series(saved(FRAME, kind))


def test_groups_in_the_merged_cells_that_pandas_writes():
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame({"user": list("aaabb"), "time": DAYS, "n": 1})
    frame.set_index(["user", "time"]).to_excel(file := io.BytesIO())
    assert read_groups(io.BytesIO(file.getvalue()), None, "user").tolist() == list("aaabb")
