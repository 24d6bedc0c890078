"""Real series are read as those who know them read them."""

import numpy as np
import pandas as pd
import pytest

import burstkit as bk


@pytest.fixture(scope="module")
def read(data_dir):
    def read(name, column=None):
        path = data_dir / "series" / name
        return bk.read_frame(path)[column] if column else bk.read_series(path)

    return read


def events(x, kind):
    """The largest first."""
    table = bk.explain(x).to_frame()
    return table[table["kind"] == kind].sort_values("excess", key=abs, ascending=False)


def peaks(table, form="%Y-%m-%d"):
    return table["peak"].dt.strftime(form).tolist()


def test_mpox_has_two_spikes_over_a_low_background(read):
    x = read("wikipedia-mpox/pageviews.csv")
    assert sorted(peaks(events(x, "spike")[:2], "%Y-%m")) == ["2022-05", "2022-07"]
    background = bk.explain(x).ticks()["background"]
    assert background[:"2022-04"].median() == pytest.approx(119, rel=0.15)
    assert 119 / 2 < background["2022-05":"2022-07"].median() < 119 * 2


def test_mh370_starts_in_march_and_spikes_again_in_july(read):
    spikes = events(read("wikipedia-2014/pageviews.csv", "Malaysia Airlines Flight 370"), "spike")
    assert spikes["start"].min() == pd.Timestamp("2014-03-08")
    assert peaks(spikes, "%Y-%m")[0] == "2014-03"
    assert {"2014-07-17", "2014-07-18"} & set(peaks(spikes[:3]))


@pytest.mark.parametrize(
    ("name", "column", "days"),
    [
        ("wikipedia-2014/pageviews.csv", "Robin Williams", ["2014-08-12"]),
        ("youtube-views/beeges.csv", None, ["2012-05-20", "2012-05-21"]),
        ("gt-mj-daily/multiTimeline.csv", None, ["2009-06-26"]),
    ],
)
def test_a_death_is_the_largest_spike(read, name, column, days):
    assert peaks(events(read(name, column), "spike"))[0] in days


def test_mj_steps_drops_out_and_has_four_yearly_peaks(read):
    table = bk.explain(read("youtube-views/mj.csv")).to_frame()
    yearly = table[table["kind"] == "spike"].nlargest(4, "excess").sort_values("peak")
    assert all(yearly["recurs"].str.fullmatch("every 36[56] days"))
    assert np.abs(np.diff(yearly["peak"]) - 365).max() <= 3
    assert {"step", "dip"} <= set(table["kind"])


@pytest.mark.parametrize("name", ["cran-downloads/downloads.csv", "wikipedia-2014/pageviews.csv"])
def test_days_on_which_the_logs_failed_are_dips(data_dir, name):
    frame = bk.read_frame(data_dir / "series" / name)
    failed = frame.index[(frame.fillna(0) == 0).all(axis=1)]
    checked, missed = 0, []
    for label, x in frame.items():
        dips = events(x, "dip")
        # A 0 is no news before a page or a package is in use.
        usual = x.rolling(15, center=True, min_periods=1).median()
        for day in failed[(x[failed] == 0) & (usual[failed] >= 20)]:
            checked += 1
            if not ((dips["start"] <= day) & (day <= dips["end"])).any():
                missed.append((label, day))
    assert checked >= len(frame.columns)
    assert not missed


def test_new_york_has_three_great_waves_and_dips_on_holidays(read):
    x = read("nyc-covid/cases-by-day.csv")
    seasons = [
        ("2020-03-15", "2020-04-30"),
        ("2020-12-01", "2021-02-28"),
        ("2021-12-20", "2022-01-15"),
    ]
    largest = events(x, "spike")[:4]["peak"]
    for first, last in seasons:
        assert largest.between(first, last).sum() == 1
    assert {"2020-12-25", "2021-01-01"} <= set(peaks(events(x, "dip")))


def test_numentas_five_taxi_events_are_among_the_ten_strongest(read):
    strongest = bk.explain(read("nab-taxi/nyc_taxi.csv")).to_frame().nlargest(10, "gain")
    # The marathon's eve runs into the night on which the clocks went back.
    for day in [
        "2014-11-01 19:00",
        "2014-11-27 15:30",
        "2014-12-25 15:00",
        "2015-01-01 01:00",
        "2015-01-27",
    ]:
        assert (strongest["peak"] - pd.Timestamp(day)).abs().min() <= pd.Timedelta(days=1), day
