"""Shocks that follow the calendar, in fits with given parameters."""

import json
import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.tseries import offsets
from pandas.tseries.holiday import USMemorialDay, USThanksgivingDay

import burstkit as bk
from burstkit._data.ticks import as_series
from burstkit.deltaspot import Dates, Fit, KeywordShock, PanelFit, Params, Shock, simulate
from burstkit.deltaspot._panel_result import Model
from burstkit.deltaspot._params import acting_ticks, mean_spacing

FIRST_DAY = "2020-01-01"
BASE = Params(1000, 1.25, 1.0, 1.0, infective=100, vigilant=100)  # steady at 100
FIRSTS, CHRISTMAS, THANKSGIVING = (None, None, 0), (12, None, 24), (11, 3, 21)
DAY = pd.Timedelta(days=1)


def dated(rule, width=1, strengths=2.0, first_day=FIRST_DAY):
    dates = Dates(first_day, *rule)
    start = acting_ticks(dates, 0, 800)[0]
    return Shock(mean_spacing(dates), start, width, strengths, dates=dates)


def days(n):
    return pd.date_range(FIRST_DAY, periods=n)


def known(n, *shocks, truth=None, seed=0):
    """The fit has the given shocks. The counts are drawn around `truth`, or else the model."""
    params = replace(BASE, shocks=shocks)
    fitted = simulate(params, n)
    drawn = np.random.default_rng(seed).poisson(fitted if truth is None else truth[:n])
    counts, axis = as_series("x", pd.Series(drawn, days(n)))
    return Fit(params, counts.copy(), fitted, True, None, axis)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (FIRSTS, offsets.MonthBegin()),
        ((None, None, -1), offsets.MonthEnd()),
        ((None, 4, 0), offsets.WeekOfMonth(week=0, weekday=4)),
        ((None, 6, -7), offsets.LastWeekOfMonth(weekday=6)),
        ((3, None, -1), offsets.YearEnd(month=2)),
        (THANKSGIVING, USThanksgivingDay),
        ((6, 0, -7), USMemorialDay),
    ],
)
def test_shocks_show_on_the_days_that_pandas_gives(rule, expected):
    index = pd.date_range("2071-03-09", "2110-01-01")  # 2100 is no leap year
    if isinstance(expected, offsets.BaseOffset):
        shown = pd.date_range(index[1], index[-1], freq=expected)
    else:
        shown = expected.dates(index[1], index[-1])
    shock = dated(rule, first_day="2071-03-09")
    assert list(index[shock.starts(len(index) - 1) + 1]) == list(shown)
    assert list(index[simulate(replace(BASE, shocks=[shock]), len(index)) > 260]) == list(shown)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.integers(-40_000, 40_000),
    st.none() | st.integers(1, 12),
    st.none() | st.integers(0, 6),
    st.integers(-60, 60),
    st.integers(0, 900),
)
def test_any_rule_agrees_with_a_look_at_each_day(epoch_day, month, weekday, offset, n):
    zero = pd.Timestamp(0) + epoch_day * DAY
    anchors = pd.date_range(zero + (1 - offset) * DAY, periods=n)
    fits = (
        anchors.day == 1
        if weekday is None
        else (anchors.day <= 7) & (anchors.day_of_week == weekday)
    )
    expected = np.flatnonzero(fits & (month is None or anchors.month == month))
    shock = dated((month, weekday, offset), first_day=str(zero.date()))
    assert shock.starts(n).tolist() == expected.tolist()
    assert replace(shock, start=shock.starts(900)[1]).starts(n).tolist() == expected[1:].tolist()


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        *[("dates", "first_day", day) for day in ("2021-02-29", "soon", 3, None)],
        *[("dates", "month", month) for month in (0, 13, 1.5)],
        *[("dates", "weekday", weekday) for weekday in (-1, 7, "Monday")],
        *[("dates", "offset", offset) for offset in (-61, 61, None)],
        *[("shock", "period", period) for period in (None, 30, 365.25)],
        ("shock", "lead", 0.5),
        ("shock", "width", 29),
        ("shock", "start", 31),
        ("shock", "dates", FIRSTS),
    ],
)
def test_bad_values_are_refused_by_name(owner, name, value):
    shock = dated(FIRSTS)
    with pytest.raises(bk.InputError, match=name):
        replace(shock if owner == "shock" else shock.dates, **{name: value})


def test_dates_are_kept_and_other_shocks_are_written_without_them(tmp_path):
    fit = known(800, dated(THANKSGIVING), Shock(7, 2, 1, 0.3))
    first, second = json.loads(json.dumps(fit.to_dict()))["params"]["shocks"]
    assert first["dates"] == {"first_day": FIRST_DAY, "month": 11, "weekday": 3, "offset": 21}
    assert list(second) == ["period", "start", "width", "strengths", "lead"]
    bk.save(fit, tmp_path / "fit")
    assert bk.load(tmp_path / "fit").params == pickle.loads(pickle.dumps(fit)).params == fit.params


def test_a_shock_pickled_before_there_were_dates_has_none():
    old = Shock(7, 2, 1, 0.3)
    del vars(old)["dates"]
    assert pickle.loads(pickle.dumps(old)) == Shock(7, 2, 1, 0.3)
    assert KeywordShock(7, 2, 1, 0.3, 0.0, "a").keyword == "a"


@pytest.mark.parametrize(
    ("rule", "width", "words"),
    [
        (CHRISTMAS, 1, "every year, on 25 December, since 2020"),
        ((1, None, -8), 3, "every year, from 24 December, for 3 days, since 2020"),
        ((3, None, -1), 1, "every year, on the last day of February,"),
        ((4, None, -34), 1, "every year, 3 days before 1 March,"),
        ((2, None, 28), 1, "every year, on the day after 28 February,"),
        (FIRSTS, 1, "every month, on the 1st, since 2020-02-01"),
        ((None, None, 21), 1, "every month, on the 22nd,"),
        ((None, None, 29), 1, "every month, 2 days after the 28th,"),
        ((None, None, -1), 1, "every month, on the last day,"),
        ((None, None, -2), 4, "every month, from 2 days before the 1st, for 4 days,"),
        ((None, 4, 0), 1, "every month, on the first Friday,"),
        (THANKSGIVING, 1, "every year, on the fourth Thursday of November,"),
        ((11, 3, 22), 1, "every year, on the day after the fourth Thursday of November,"),
        ((11, 3, 19), 4, "from 2 days before the fourth Thursday of November, for 4 days,"),
        ((6, 0, -7), 1, "every year, on the last Monday of May,"),
        ((1, 0, -7), 1, "every year, on the last Monday of December,"),
    ],
)
def test_rules_are_put_in_words(rule, width, words):
    fit = known(800, dated(rule, width, 0.5))
    assert words in fit.summary()
    assert words in fit.to_frame().description[0]
    assert fit.headline.startswith("every year," if rule[0] else "every month,")


def test_a_period_may_have_shocks_with_and_without_dates():
    summer, middle = Shock(365.25, 184, 1, 1.0, lead=0.9), Shock(365.25 / 12, 14, 2, 0.5)
    lapsed = dated(FIRSTS, strengths=[1, 1, 0])
    fit = known(1400, summer, dated(CHRISTMAS), middle, lapsed)
    assert fit.headline.startswith("every year, every month, 0 one-offs")
    assert [line[12:].strip() for line in fit.summary().splitlines() if "every" in line] == [
        "every year, on 25 December, since 2020",
        "every year (365.25 days), on 4 July, since 2020",
        "every month, on the 1st, since 2020-02-01, last seen 2020-03-01",
        "every 30.44 days, for 2 days, since 2020-01-16",
    ]


@pytest.mark.parametrize("blend", [True, False])
@pytest.mark.parametrize("is_exact", [True, False])
@pytest.mark.parametrize(
    ("rule", "n", "height"),
    [(FIRSTS, 200, 3), (FIRSTS, 1096, 3), ((None, 4, 0), 1096, 3), (CHRISTMAS, 1400, 6),
     (THANKSGIVING, 1400, 6)],
)  # fmt: skip
def test_a_spike_is_forecast_on_its_days_alone(rule, n, height, is_exact, blend):
    """The model follows a spike with a slump, which the inexact counts lack."""
    shock, end = dated(rule, strengths=height - 1.0), n + 800
    is_spike = np.isin(np.arange(end), shock.starts(end) + 1)
    exact = simulate(replace(BASE, shocks=[shock]), end)
    truth = exact if is_exact else np.where(is_spike, 100.0 * height, 100)
    ahead = known(n, shock, truth=truth).forecast(800, blend=blend)
    assert list(ahead.shocks.start) == list(ahead.times[is_spike[n:]])
    assert np.abs(np.sqrt(ahead.mean) - np.sqrt(truth[n:])).max() < 2
    upper = pd.Series(ahead.upper[truth[n:] < 110])  # which widens with time, but has no ghosts
    assert (upper / upper.rolling(31, center=True, min_periods=1).median()).max() < 1.5
    coming = np.random.default_rng(1).poisson(truth[n:])
    assert np.mean((ahead.lower <= coming) & (coming <= ahead.upper)) > 0.85


def test_a_weekly_season_is_not_counted_twice_on_a_rule_s_weekday():
    shock, index = dated((None, 4, 0)), days(900)
    truth = simulate(replace(BASE, shocks=[shock]), 900) * np.where(index.day_of_week == 5, 2, 1)
    ahead = known(800, shock, truth=truth).forecast(100)
    assert np.abs(np.sqrt(ahead.mean) - np.sqrt(truth[800:])).max() < 2


@pytest.mark.parametrize("blend", [True, False])
@pytest.mark.parametrize("n", [5, 32, 60, 400])
def test_short_histories_and_gaps_give_finite_forecasts(n, blend):
    fit = known(n, dated(FIRSTS, 28, 0.1), dated(CHRISTMAS))
    observed = fit.observed.copy()
    observed[1::3] = np.nan
    for horizon in (1, 400):
        ahead = replace(fit, observed=observed).forecast(horizon, blend=blend)
        assert np.isfinite([ahead.lower, ahead.mean, ahead.upper]).all()


def test_a_panel_keeps_the_dates(tmp_path):
    fits = [known(400, dated(FIRSTS, strengths=s)) for s in (1.0, 3.0)]
    values = np.array([[fit.observed for fit in fits]])
    total = Model(replace(BASE, population=2000, infective=200, shocks=[dated(FIRSTS)]), True)
    local = tuple(Model(fit.params, True) for fit in fits)
    panel = bk.Panel(values, ("rent",), ("north", "south"), days(400))
    bk.save(PanelFit(panel, values.sum(axis=1), (total,), (local,)), tmp_path / "panel")
    result = bk.load(tmp_path / "panel")
    assert result.shocks[0].dates == Dates(FIRST_DAY, *FIRSTS)
    assert result.strengths()[0].tolist() == [1, 3]
    assert "every month, on the 1st" in result.summary()
    ahead = result.forecast(100)
    assert ((ahead.mean[0] > [[188], [330]]) == (ahead.times.day == 1)).all()
    assert result.plot().get_xticklabels()[0].get_text() == "every month from 2020-02-01"
    plt.close("all")
