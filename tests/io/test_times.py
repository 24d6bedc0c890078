import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk


def read(times, header="when", **options):
    rows = "".join(f"{time};{i * i}\n" for i, time in enumerate(times))
    return bk.read_series(io.StringIO(f"{header};n\n{rows}"), **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-03-31T14:05:06.25", "2024-03-31 14:05:06.25"),
        ("2024-03-31 14:05:06.123456789", "2024-03-31 14:05:06.123456789"),
        ("2024-03-31T14", "2024-03-31 14:00"),
        ("2024-03-31T14:00:00+0530", "2024-03-31 08:30Z"),
        ("2024-03-31 14:00 UTC", "2024-03-31 14:00Z"),
        ("3/31/24 12:05 AM", "2024-03-31 00:05"),
        ("31.03.2024 12:05 p.m.", "2024-03-31 12:05"),
        ("March 31st, 2024 at 3 PM", "2024-03-31 15:00"),
        ("31 März 2024", "2024-03-31"),
        ("31-Mar-24", "2024-03-31"),
        ("Sun Mar 31 14:05:06 +0000 2024", "2024-03-31 14:05:06Z"),
        ("2024年3月31日", "2024-03-31"),
        ("20240331", "2024-03-31"),
        ("2024-03-31 - 2024-04-06", "2024-03-31"),
        ("Mar 2024", "2024-03-01"),
        ("2024-W01", "2024-01-01"),
        ("2024Q2", "2024-04-01"),
    ],
)
def test_spellings(text, expected):
    assert list(read([text], "date").index) == [pd.Timestamp(expected)]


@given(
    start=st.datetimes(pd.Timestamp("1700"), pd.Timestamp("2200")),
    freq=st.sampled_from(["s", "5min", "h", "D", "W-SUN", "2W-TUE", "MS", "ME", "QS", "QE", "YS"]),
    order=st.permutations([0, 1, 2, 5, 6]),
    layout=st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%b %d, %Y %I:%M:%S %p", "%d %B %Y %H:%M:%S"]),
)
def test_any_axis_survives_shuffling_and_gaps(start, freq, order, layout):
    axis = pd.date_range(start.replace(microsecond=0), periods=7, freq=freq)
    series = read(axis[order].strftime(layout))
    assert list(series.index) == list(axis)
    assert series.index.freq == axis.freq
    np.testing.assert_array_equal(series.iloc[order], np.arange(5) ** 2)
    assert series.isna().sum() == 2


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("Year;Week", ["2020;53", "2021;1"], ["2020-12-28", "2021-01-04"]),
        ("year;week", ["2014;53", "2015;1"], ["2014-12-28", "2015-01-04"]),
        ("year;month", ["2020;Dec", "2021;Jan"], ["2020-12-01", "2021-01-01"]),
        ("year;month;day", ["2020;2;29", "2020;3;1"], ["2020-02-29", "2020-03-01"]),
        (
            "date;time",
            ["2020-01-01;9:00", "2020-01-01;9:30"],
            ["2020-01-01 9:00", "2020-01-01 9:30"],
        ),
        ("date;hour", ["2020-01-01;23", "2020-01-02;0"], ["2020-01-01 23:00", "2020-01-02 0:00"]),
        ("time", ["2020.917", "2021.0"], ["2020-12-01", "2021-01-01"]),
        ("month", ["2020.12", "2021.01"], ["2020-12-01", "2021-01-01"]),
        ("month", ["202012", "202101"], ["2020-12-01", "2021-01-01"]),
        ("month", ["2021-01-15", "2021-02-15"], ["2021-01-15", "2021-02-15"]),
    ],
)
def test_calendar_columns(header, times, expected):
    assert list(read(times, header).index) == list(pd.to_datetime(expected))


def test_day_and_month_order():
    assert read(["12/03/2024", "13/03/2024"]).index[0] == pd.Timestamp("2024-03-12")
    assert read(["03/12/2024", "03/13/2024"]).index[0] == pd.Timestamp("2024-03-12")
    unsure = ["01/03/2024", "02/03/2024"]
    assert read(unsure, dayfirst=True).index.freqstr == "D"
    assert read(unsure, dayfirst=False).index[0] == pd.Timestamp("2024-01-03")
    with pytest.raises(bk.InputError, match="dayfirst="):
        read(unsure)


def test_unix_times():
    with pytest.raises(bk.InputError, match="unit="):
        read([1700000000, 1700000060])
    seconds = read([1700000000, 1700000060], unit="s")
    assert seconds.index[1] == pd.Timestamp("2023-11-14 22:14:20Z")
    assert seconds.equals(read([1700000000000, 1700000060000], unit="ms"))


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("freq", ["h", "D"])
def test_daylight_saving_keeps_every_tick(start, freq):
    axis = pd.date_range(start, periods=60, freq=freq, tz="Europe/Paris")
    assert read(axis).tolist() == [i * i for i in range(60)]
    for times in (axis, axis.tz_localize(None), axis.tz_convert("UTC")):
        series = read(times, tz="Europe/Paris")
        assert list(series.index) == list(axis)
        assert series.tolist() == [i * i for i in range(60)]
        assert series.index.freq == axis.freq


def test_several_time_columns_need_a_choice():
    times = ["2024-03-01;2024-03-07", "2024-03-08;2024-03-14"]
    with pytest.raises(bk.InputError, match=r"time=.*'start', 'end'"):
        read(times, "start;end")
    assert read(times, "start;end", time="END").index[0] == pd.Timestamp("2024-03-07")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2000-01-01 0:00:00", "2000-01-01 0:00:01", "2100-01-01 0:00:00"], "10,000,000"),
        (["2024-03-01 0:00Z", "2024-03-01 1:00"], "line 3: times without a zone"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4: unreadable"),
        (["17/08/20", "17/08/21", "17/08/22"], "year or the day"),
        (["Aug-20", "Aug-21", "Aug-22"], "year or the day"),
        (["2024-03-01 0:00:00", "2024-03-01 0:01:01", "2024-03-01 0:02:00"], "out of step"),
        ([f"2024-03-01 {h}:00" for h in range(20)] + ["2024-03-01 3:30"], "line 22:.*out of step"),
    ],
)
def test_refusals(times, message):
    with pytest.raises(bk.InputError, match=message):
        read(times)
