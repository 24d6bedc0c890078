import csv
import gzip
import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import burstkit as bk


def read(text, *args, **options):
    return bk.read_events(io.StringIO(text), *args, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("3\n1\n\n2\n2\n", {}, [1, 2, 2, 3]),
        ("when\n2.5\n1\n", {}, [1, 2.5]),
        ("7\n", {}, [7]),
        ("1,5\n2,25\n3\n", {"decimal": ","}, [1.5, 2.25, 3]),
        (",x\n0,9\n1,4\n2,6\n", {}, [4, 6, 9]),
        ("user_id,created_at,size\n7,9,1\n3,4,8\n", {}, [4, 9]),
        ("5 9\n3 4\n", {"column": "2"}, [4, 9]),
        ("year\n2004.083\n2004.167\n", {}, [2004.083, 2004.167]),
        ("1700000000000000001\n1700000000000000002\n", {}, [17 * 10**17 + 1, 17 * 10**17 + 2]),
        ("3 0.5\n0 90\n8 12\n9 70\n30 4\n", {}, [0, 8, 9, 30]),
    ],
)
def test_numbers(text, options, expected):
    assert read(text, **options).tolist() == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2024-03-31 14:05\n", {}),
        ("20240331140500\n", {}),
        ("date,who,time\n31/03/2024,a,2:05 PM\n", {}),
        ("date,time\n2024-03-31 00:00:00,14:05\n", {}),
        ("date,hour,minute\n2024-03-31,14,5\n", {}),
        ("year,month,day,hour,minute,second,mag\n2024,3,31,14,5,0.00,3\n", {}),
        ("date,start,end\n2024-03-31,13:00,14:05\n", {"column": "end"}),
        ("a,b,c,d\n2024-03-30,13:00,2024-03-31,14:05\n", {"column": "c"}),
        ("1711893900000\n", {"unit": "ms"}),
    ],
)
def test_dates(text, options):
    assert list(read(text, **options).tz_localize(None)) == [datetime(2024, 3, 31, 14, 5)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n5,9\n3,4\n", {}, "one of 'a', 'b'"),
        ("1,5\n2,25\n3,7\n", {}, "one of 'column 1', 'column 2'"),
        ("5 9\n3 4\n", {"column": 1}, "must be a name"),
        ("date,start,end\n2024-03-31,13:00,14:05\n", {}, "one of 'start', 'end'"),
        ("t\n1\nsoon\n3\n", {}, "line 3.*'soon'.*skip_bad_rows"),
        ("t,who\n1,a\n,b\n3,c\n", {}, "line 3: rows without a time"),
        ("date,a,b\n2024-01-01,x,y\n2024-01-02,x,y\nunknown,x,y\n", {}, "line 4"),
        ("900 0.5\n0 90\n8 12\n9 70\n", {"column": "1"}, "line 1: a first row"),
        ("date,kind\nlater,fire\n2024-01-01,fire\n2024-01-02,x\n", {}, "line 2"),
        ("date,kind\nNot found,a\n2024-01-01,b\n2024-01-02,c\n", {}, "line 2"),
        ("01/02/2024\n03/04/2024\n42/01/2024\n", {"skip_bad_rows": True}, "month first"),
        ("id\n1\n2\n", {}, "has only 'id'"),
        ("1\n2\n", {"tz": "UTC"}, "no dates"),
        (
            "01/02/2024\n03/04/2024\n01/13/2024\n",
            {"dayfirst": True, "skip_bad_rows": True},
            "order",
        ),
        ("t\n1\nx\ny\nz\n", {"skip_bad_rows": True}, "unreadable"),
        ("2024-10-27 02:30\n2024-10-27 02:30\n", {"tz": "Europe/Paris"}, "occur twice"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(bk.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_rows_settles_a_repeated_hour(order):
    times = pd.date_range("2024-10-27", periods=12, freq="25min", tz="Europe/Paris").repeat(2)
    text = "\n".join(times.strftime("%Y-%m-%d %H:%M")[::order])
    assert list(read(text, tz="Europe/Paris")) == list(times)


def test_every_reader_skips_bad_rows_and_counts_them():
    text = "t,n\n0,5\n1x,6\n2,7\n3,8,9\n4,9\n5,1\n"
    message = r"skipped 2 of 6 rows as unreadable \(lines 3, 5\)"
    with pytest.warns(UserWarning, match=message):
        assert list(read(text, skip_bad_rows=True)) == [0, 2, 4, 5]
    for reader in (bk.read_series, bk.read_frame):
        with pytest.warns(UserWarning, match=message):
            values = reader(io.StringIO(text), skip_bad_rows=True)
        np.testing.assert_array_equal(np.ravel(values), [5, np.nan, 7, np.nan, 9, 1])


def test_a_skipped_row_does_not_shift_later_ticks():
    with pytest.warns(UserWarning, match="skipped 1"):
        series = bk.read_series(io.StringIO("n\n5\n6\noops\n8\n"), skip_bad_rows=True)
    np.testing.assert_array_equal(series, [5, 6, np.nan, 8])


def raw_lines(path):
    data = path.read_bytes()
    return (
        (gzip.decompress(data) if path.suffix == ".gz" else data).decode("utf-8-sig").splitlines()
    )


@pytest.mark.parametrize(
    ("folder", "name", "layout", "is_a_choice"),
    [
        ("us-mine-disasters", "Date", "%Y-%m-%d", False),
        ("comcat-california", "time_string", "%Y-%m-%dT%H:%M:%S.%f", False),
        ("chicago-crimes-2014", "Date", "%m/%d/%Y %I:%M:%S %p", True),
        ("usgs-month-2020-02", "time", "%Y-%m-%dT%H:%M:%S.%f%z", True),
    ],
)
def test_real_dates(data_dir, folder, name, layout, is_a_choice):
    (path,) = (data_dir / "events" / folder).glob("*.csv*")
    cells = [row[name] for row in csv.DictReader(raw_lines(path))]
    cells = [cell + ".0" * ("%f" in layout and "." not in cell) for cell in cells]
    expected = sorted(datetime.strptime(cell, layout) for cell in cells)
    if is_a_choice:
        with pytest.raises(bk.InputError, match=f"one of '{name}', '[Uu]pdated"):
            bk.read_events(path)
    assert list(bk.read_events(path, name if is_a_choice else None)) == expected


def test_real_typed_dates(data_dir):
    path = data_dir / "events/msha-fatal-reports/msha_fatal_times.csv"
    with pytest.raises(bk.InputError, match=r"lines 40, 81, .* 3 more.*42/01/2014"):
        bk.read_events(path)
    cells = [row[0].replace(" ", "") for row in csv.reader(raw_lines(path)[1:])]
    expected = sorted(datetime.strptime(c, "%m/%d/%Y%I:%M%p") for c in cells if c[:2] <= "12")
    for column in (None, "Date", "Time"):
        with pytest.warns(UserWarning, match="skipped 8 of 289"):
            assert list(bk.read_events(path, column, skip_bad_rows=True)) == expected


def test_real_numbers(data_dir):
    events = data_dir / "events"
    path = events / "coal-uk/coal.csv"
    years = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    np.testing.assert_allclose(bk.read_events(path), np.sort(years), rtol=1e-15)
    for number in range(1, 11):
        path = events / f"tideh-retweets/RT{number}.txt"
        np.testing.assert_array_equal(bk.read_events(path), np.loadtxt(path)[1:, 0])
    path = events / "collegemsg/CollegeMsg.txt.gz"
    seconds = np.sort(np.loadtxt(path, dtype=np.int64)[:, 2])
    np.testing.assert_array_equal(bk.read_events(path), seconds)
    assert (bk.read_events(path, unit="s") == pd.to_datetime(seconds, unit="s", utc=True)).all()


def test_a_spreadsheets_day_numbers_are_never_made_dates():
    assert bk.read_events(io.StringIO("time\n45382.5\n45383\n")).tolist() == [45382.5, 45383]
    with pytest.raises(bk.InputError, match="format the column as dates"):
        bk.read_events(io.StringIO("date\n45382.5\n45383\n"))


@pytest.mark.parametrize("mine", ["Black Heath", "No. 1"])
def test_spaces_within_dates_are_not_the_delimiter(mine):
    rows = [f"{day} Mar 1839,{mine},Richmond,VA,Coal,Explosion,UG" for day in (17, 18, 25)]
    text = "\n".join(["Date,Mine,City,State,Product,Cause,Kind", *rows])
    assert bk.read_events(io.StringIO(text)).strftime("%Y-%m-%d")[-1] == "1839-03-25"
