import datetime as dt

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from tests.explanation.cases import DAYS, SPIKE, eventful, quiet

NIL = pd.Timestamp("2021-11-16")


def labelled(x, known):
    table = bk.explain(x, known=known).to_frame()
    return table[table.label != ""].set_index("label")


def test_each_known_date_gets_a_row_even_if_nothing_happened():
    known = {"2021-06-08": "launch", "2021-11-16": "advert"}
    table, result = labelled(eventful(), known), bk.explain(eventful(), known=known)
    assert table.lower["launch"] > 15_000
    assert -500 < table.lower["advert"] < 0 < table.upper["advert"] < 500
    assert "advert: nothing stands out on 2021-11-16" in result.summary()
    assert [e["found"] for e in result.to_dict()["events"] if e["label"]] == [True, False]
    assert result.headline.startswith("1 spike, 1 dip and 1 step")


@pytest.mark.parametrize(
    "known",
    [
        {dt.date(2021, 6, 8): "a", np.datetime64("2021-11-16T23:59:59.999999999"): "b"},
        {"a": "8 June 2021", "b": NIL},
        {"a": ["2021-06-08"], "b": pd.DatetimeIndex([NIL])},
        pd.Series(["a", "b"], [SPIKE, NIL]),
        pd.Series([SPIKE, NIL], ["a", "b"]),
        "date,name\n2021-06-08,a\n2021-11-16,b\n",
        "2021-11-16,b\n2021-06-08,a\n",
        "id;what;when\n1;a;08.06.2021\n2;b;16.11.2021\n",
        '{"2021-06-08": "a", "2021-11-16": "b"}',
        '[{"date": "2021-06-08", "name": "a"}, {"date": "2021-11-16", "name": "b"}]',
    ],
)
def test_every_form_says_the_same(known, tmp_path):
    if isinstance(known, str):
        (tmp_path / "known").write_text(known)
        known = tmp_path / "known"
    assert labelled(eventful(), known).peak.to_dict() == {"a": SPIKE, "b": NIL}


@pytest.mark.parametrize(
    ("index", "time", "tick"),
    [
        (
            pd.date_range("2024-01-01", periods=60, freq="h", tz="Asia/Tokyo"),
            "2024-01-01 10:30",
            10,
        ),
        (
            pd.date_range("2024-01-01", periods=60, freq="h", tz="Asia/Tokyo"),
            "2024-01-01 10:30Z",
            19,
        ),
        (pd.date_range("2024-01-01", periods=60, tz="Asia/Tokyo"), "2024-01-05 20:00Z", 5),
        (pd.date_range("2024-01-01", periods=60), "2024-01-05 23:00-08:00", 4),
        (pd.date_range("2024-01-01 12:00", periods=60), "2024-01-05", 4),
        (pd.date_range("2020-01", periods=60, freq="MS"), "2024-12-31", 59),
        (pd.date_range("2020-01", periods=60, freq="ME"), "2020-03-01", 2),
        (pd.date_range("1960", periods=60, freq="YS"), 1969, 9),
        (pd.period_range("2020-01", periods=60, freq="M"), "2020-03-15", 2),
        (pd.Index(np.arange(60) / 10), 0.3, 3),
        (pd.RangeIndex(100, 700, 10), 259, 15),
    ],
)
def test_a_time_goes_to_the_tick_that_holds_it(index, time, tick):
    assert labelled(quiet(index), {time: "a"}).start["a"] == index[tick]


def test_names_on_one_tick_are_joined():
    known = {"2021-06-08 09:00": "post", "2021-06-08 17:00": "mail"}
    assert labelled(eventful(), known).index.tolist() == ["post; mail"]


def test_dates_outside_the_series_are_named_in_a_warning():
    result = bk.explain(
        quiet(), known={"2020-12-31": "early", "2024-01-02": "late", DAYS[-1]: "in"}
    )
    assert result.to_frame().label.tolist() == ["in"]
    assert "2 known times outside the series ('early', 'late')" in result.warnings[0]


@pytest.mark.parametrize(
    ("x", "known", "cure"),
    [
        (quiet(), {"03/04/2022": "a"}, "'03/04/2022' in place of a time; give dates like"),
        (quiet(), {"a": SPIKE, "b": "soon"}, "'soon' in place of a time"),
        (quiet(), {5: "a"}, "dates like"),
        (quiet().to_numpy(), {SPIKE: "a"}, "numbers on its axis"),
        (quiet(), [SPIKE], "map times to names"),
        (quiet(), "absent.csv", "cannot read absent.csv"),
    ],
)
def test_unclear_times_are_refused(x, known, cure):
    with pytest.raises(bk.InputError, match=cure):
        bk.explain(x, known=known)
