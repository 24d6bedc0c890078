"""Patterns that anyone can see in real series, and noise in which there is nothing to see."""

import numpy as np
import pandas as pd
import pytest

import burstkit as bk


def days_forecast_high(marked, start, end, horizon):
    """Fit counts that are four times as high on marked days. Return the days forecast as high."""
    days = pd.date_range(start, end)
    counts = np.random.default_rng(0).poisson(np.where(marked(days), 600, 150))
    ahead = bk.deltaspot.fit(pd.Series(counts, days)).forecast(horizon)
    return [str(day.date()) for day in ahead.times[ahead.mean > 300]]


def test_the_same_day_of_each_month():
    high = days_forecast_high(lambda d: d.day == 15, "2016-03-04", "2018-12-31", 170)
    assert high == [f"2019-{month:02}-15" for month in range(1, 7)]


def test_the_same_date_each_year_across_a_leap_day():
    def halloween(days):
        return (days.month == 10) & (days.day == 31)

    high = days_forecast_high(halloween, "2016-02-01", "2019-08-31", 500)
    assert high == ["2019-10-31", "2020-10-31"]


def test_the_fourth_thursday_of_november():
    def thanksgiving(days):
        return (days.month == 11) & (days.day_of_week == 3) & (days.day >= 22) & (days.day <= 28)

    # The dates seen run from the 27th down to the 22nd, and the next jumps to the 28th.
    high = days_forecast_high(thanksgiving, "2014-02-01", "2019-06-30", 600)
    assert high == ["2019-11-28", "2020-11-26"]


@pytest.mark.parametrize("seed", range(3))
def test_a_four_year_cycle_on_a_noisy_rise_with_a_slump(seed):
    counts = np.geomspace(12, 50, 220) * np.random.default_rng(seed).lognormal(0, 0.22, 220)
    for peak, height in zip(range(29, 220, 48), (3.0, 2.6, 4.4, 3.8), strict=True):
        counts[peak : peak + 2] *= [height, 0.6 * height]
    counts[150:154] *= 0.25
    months = pd.date_range("2006-01", periods=220, freq="MS")
    fit = bk.deltaspot.fit(pd.Series(counts.round(), months))
    assert [shock for shock in fit.shocks if abs((shock.period or 0) - 48) < 1], fit.summary()


@pytest.mark.parametrize("dropped", [0, 1])
def test_bitcoin_keeps_its_two_great_peaks_without_its_first_week(data_dir, dropped):
    searches = bk.read_series(data_dir / "series" / "gt-bitcoin" / "multiTimeline.csv")
    fit = bk.deltaspot.fit(searches.iloc[dropped:])
    peaks = fit.ticks().loc[["2013-04-07", "2013-11-24"]]
    assert (peaks["fitted"] > 0.7 * peaks["observed"]).all(), fit.summary()


@pytest.mark.parametrize("skewed", [False, True])
def test_noise_that_wanders_gets_neither_growth_nor_a_shock(skewed):
    noise = np.random.default_rng(0).normal(size=(20, 250))
    for tick in range(1, 250):
        noise[:, tick] = 0.8 * noise[:, tick - 1] + 0.6 * noise[:, tick]
    rows = 60 * np.exp(0.3 * noise) if skewed else 60 + 5 * noise
    fits = [bk.deltaspot.fit(row) for row in rows]
    # At a true rate of 5%, twenty series give more than two alarms once in thirteen seeds.
    assert sum(bool(fit.shocks) or fit.growth is not None for fit in fits) <= 2
