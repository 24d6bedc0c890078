import io

import pandas as pd
import pytest

import burstkit as bk


def table(header, times):
    return io.StringIO(
        f"{header},n\n" + "".join(f"{t},{n}\n" for t, n in zip(times, (5, 9, 7), strict=True))
    )


@pytest.mark.parametrize(
    ("header", "times", "start", "step"),
    [
        ("week", [202001, 202002, 202003], "2019-12-30", "7D"),
        ("epiweek", [202052, 202053, 202101], "2020-12-21", "7D"),
        ("year_week", ["2020-01", "2020-02", "2020-03"], "2019-12-30", "7D"),
        ("iso_year,iso_week", ["2020,52", "2020,53", "2021,1"], "2020-12-21", "7D"),
        ("Year,Week No.", ["2020,W52", "2020,W53", "2021,W01"], "2020-12-21", "7D"),
        ("MMWR Year,MMWR Week", ["2015,1", "2015,2", "2015,3"], "2015-01-04", "7D"),
        ("yyyymm", [202011, 202012, 202101], "2020-11-01", "MS"),
        ("dt", [20201130, 20201201, 20201202], "2020-11-30", "D"),
        ("date", [f"31/Mar/2024:1{i}:00:00 +0100" for i in "012"], "2024-03-31 09:00Z", "h"),
        (
            "date",
            [f"Sun Mar 3 2024 1{i}:00:00 GMT+0100 (CET)" for i in "012"],
            "2024-03-03 09:00Z",
            "h",
        ),
    ],
)
def test_times_in_series_and_events(header, times, start, step):
    expected = pd.date_range(start, periods=3, freq=step).tolist()
    assert bk.read_series(table(header, times)).to_dict() == dict(
        zip(expected, (5, 9, 7), strict=True)
    )
    assert bk.read_events(table(header, times), header.split(",")[0]).tolist() == expected


@pytest.mark.parametrize(("step", "noon"), [("D", 0), ("D", 0.5), ("7D", 0), ("7D", 0.5)])
def test_days_and_weeks_as_decimal_years(step, noon):
    days = pd.date_range("2003-12-20", periods=400, freq=step)
    years = days.year + (days.day_of_year - 1 + noon) / (365 + days.is_leap_year)
    text = "decimal date,n\n" + "".join(f"{year:.4f},3\n" for year in years)
    assert bk.read_series(io.StringIO(text)).index.tolist() == days.tolist()


def test_unix_times_are_not_taken_for_a_series():
    text = "n,created_utc\n5,1700000000\n9,1700003600\n"
    with pytest.raises(bk.InputError, match="unit="):
        bk.read_frame(io.StringIO(text))
    assert bk.read_series(io.StringIO(text), unit="s").tolist() == [5, 9]


def test_events_with_a_spreadsheets_day_numbers_are_refused():
    with pytest.raises(bk.InputError, match="spreadsheet's dates"):
        bk.read_events(table("date", [45362.37, 45363.58, 45364.02]))


def test_trends_in_arabic():
    text = "الفئة: جميع الفئات\n\nالأسبوع,يوغا: (مصر)\n2024-01-07,أقل من 1\n2024-01-14,5\n"  # noqa: RUF001
    assert bk.read_series(io.StringIO(text)).tolist() == [0.5, 5]


def test_both_spellings_of_an_accent_are_one_keyword():
    text = "keyword,date,value\ncaf\u00e9,2024-03-12,1\ncafe\u0301,2024-03-13,2\n"
    assert bk.read_panel(io.StringIO(text)).values.tolist() == [[[1, 2]]]
