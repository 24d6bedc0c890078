import json
import pickle
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit._data.ticks import as_series
from burstkit.deltaspot import Fit, Growth, Params, Shock, simulate

BASE = Params(1000, 1.0, 0.9, 0.9, infective=50)
SUMMER = Shock(12, 4, 2, [1.0])
MONTHS = pd.date_range("2008-01", periods=144, freq="MS")


def known(index, *shocks, growth=None):
    """A fit with given parameters, so that its wording does not hang on the search."""
    params = replace(BASE, shocks=shocks, growth=growth)
    counts, axis = as_series("x", pd.Series(simulate(params, len(index)), index))
    return Fit(params, counts.copy(), counts.copy(), True, None, axis)


def dates(start, n, freq):
    return pd.date_range(start, periods=n, freq=freq)


@pytest.fixture(scope="module")
def truth():
    clean = simulate(replace(BASE, shocks=[SUMMER, Shock(None, 58, 1, [3.0])]), 144)
    noisy = np.random.default_rng(1).poisson(10 * clean) / 10
    return pd.Series(noisy, MONTHS, name="fans")


@pytest.fixture(scope="module")
def fit(truth):
    return bk.deltaspot.fit(truth[:120])


def test_the_report_names_the_ticks_where_shocks_show(fit):
    text = fit.summary()
    assert "every 12 months, in June and July, since 2008" in text
    assert f"2012-12, reaching {fit.observed[59]:.0f}" in text
    assert repr(fit).startswith("<Fit of 'fans': every 12 months, 1 one-off")
    cycle, once = fit.to_frame().itertuples()
    assert (cycle.start, cycle.end, cycle.occurrences) == (MONTHS[5], MONTHS[6], 10)
    assert once.start == once.end == MONTHS[59]
    assert np.isnan(once.period)


@pytest.mark.parametrize(
    ("index", "shocks", "words"),
    [
        (MONTHS, [Shock(12, 10, 2, [1])], "every 12 months, in December and January, since 2008"),
        (MONTHS, [Shock(12, 9, 5, [1])], "from November to March"),
        (MONTHS, [SUMMER, Shock(12, 10, 1, [1])], "in June, July and December, since 2008"),
        (MONTHS, [Shock(12, 4, 1, [0, 0, 1, 1, 1, 0])], "in June, since 2010, last seen 2012-06"),
        (MONTHS, [Shock(48, 6, 1, [1])], "every 4 years (48 months), in August, since 2008"),
        (MONTHS, [Shock(17, 4, 2, [1])], "every 17 months, for 2 months, since 2008-06"),
        (MONTHS.to_period(), [SUMMER], "every 12 months, in June and July, since 2008"),
        (
            dates("2010-01-03", 260, "W"),
            [Shock(365.25 / 7, 47, 2, [1]), Shock(365.25 / 7, 49, 1, [1])],
            "every year (52.18 weeks), from early December to late December, since 2010",
        ),
        (dates("2021-01-01", 800, "D"), [Shock(365.25, 43, 1, [1])], "(365.25 days), on 1"),
        (dates("2024-01-01", 70, "D"), [Shock(7, 4, 2, [1])], "7 days, on Saturday and Sunday"),
        (dates("2024-01-01", 70, "B"), [Shock(5, 3, 1, [1])], "every 5 days, on Friday"),
        (dates("2024-01-01", 96, "h"), [Shock(24, 8, 3, [1])], "24 hours, from 09:00 to 11:00"),
        (dates("2024-01-01", 600, "h"), [Shock(168, 43, 1, [1])], "on Tuesday 20:00"),
        (pd.RangeIndex(60), [Shock(9.5, 3, 1, [1])], "every 9.5 ticks, for 1 tick, since tick 4"),
    ],
)
def test_cycles_read_naturally(index, shocks, words):
    assert words in known(index, *shocks).summary()


@pytest.mark.parametrize(("rate", "words"), [(0.25, "up 25%"), (-0.05, "down 5%")])
def test_growth_is_dated(rate, words):
    fit = known(MONTHS, growth=Growth(23, rate))
    assert f"from 2010-01 on, the contact rate is {words}" in fit.summary()
    assert fit.to_dict()["growth"] == {"start": "2010-01-01T00:00:00", "rate": rate}


def test_a_rise_without_a_growth_step_is_told():
    counts = np.geomspace(1000, 3500, 400) * np.random.default_rng(0).lognormal(0, 0.1, 400)
    text = bk.deltaspot.fit(pd.Series(counts, dates("2021-01-04", 400, "D"))).summary()
    before, after = re.search(r"rises from ([\d,]+) .* to ([\d,]+) around", text).groups()
    assert float(after.replace(",", "")) / float(before.replace(",", "")) > 2.5
    assert "Growth      none" not in text


def test_the_level_is_told_whatever_moves_it():
    wide = known(MONTHS, SUMMER, Shock(None, 47, 48, [0.5]))
    rise, fall = re.findall(r"(rises|falls) .* around (\S+) to .* around (\S+)", wide.summary())
    assert (rise[0], fall[0]) == ("rises", "falls")
    assert "2010" < rise[1] < "2012-01" < rise[2] < fall[1] < "2016-01" < fall[2] < "2018"
    assert "level rises and falls" in wide.headline
    assert re.search(
        "Decline .*\n +Level +falls", known(MONTHS, growth=Growth(60, -0.07)).summary()
    )


@pytest.mark.parametrize(
    "shocks", [[], [SUMMER], [Shock(12, 9, 6, [1])], [Shock(None, 60, 2, [9])]]
)
def test_cycles_and_brief_shocks_do_not_move_the_level(shocks):
    text = known(MONTHS, *shocks).summary()
    assert "Level" not in text
    assert "Growth      none" in text


def test_weekdays_are_named_as_they_show():
    counts = 1000 * np.where(np.arange(500) % 7 < 5, 1, 0.7)
    for start, height in [(60, 8), (150, 4), (165, 6), (300, 10), (420, 3)]:
        counts[start:] += 1000 * height * np.exp(-np.arange(500 - start) / 4)
    days = pd.Series(np.random.default_rng(0).poisson(counts), dates("2021-01-04", 500, "D"))
    assert "every 7 days, from Monday to Friday" in bk.deltaspot.fit(days).summary()


def test_a_weak_day_is_named_beside_a_strong_one():
    fit = known(dates("2024-01-01", 70, "D"), Shock(7, 4, 1, [2]), Shock(7, 1, 1, [0.8]))
    assert "on Wednesday and Saturday" in fit.summary()


def test_the_forecast_meets_what_was_held_out(fit, truth):
    forecast, future = fit.forecast(24), truth[120:]
    assert forecast.times.equals(future.index)
    assert np.sqrt(np.mean((forecast.mean - future) ** 2)) < 0.15 * future.std()
    assert np.mean((forecast.lower <= future) & (future <= forecast.upper)) >= 0.8
    assert (fit.forecast(24, level=0.5).upper < forecast.upper).all()
    assert forecast.shocks.start.tolist() == [MONTHS[125], MONTHS[137]]
    assert forecast.shocks.end.tolist() == [MONTHS[126], MONTHS[138]]
    assert "2018-06 to 2018-07, reaching" in forecast.summary()


def test_the_interval_allows_that_a_predicted_slump_never_comes():
    # Slow forgetting leaves few susceptible after a record peak in the last months.
    shocks = [replace(SUMMER, strengths=[0.3]), Shock(None, 117, 2, [30.0])]
    params = Params(1000, 1.2, 0.9, 0.1, infective=25, vigilant=225, shocks=shocks)
    counts, axis = as_series("x", pd.Series(simulate(params, 120), MONTHS[:120]))
    fit = Fit(params, counts.copy(), counts.copy(), True, None, axis)
    forecast = fit.forecast(12, blend=False)
    usual = counts[96:108]
    assert (forecast.mean[3:] < usual[3:] / 4).all()
    assert (forecast.upper > usual).all()
    assert (fit.forecast(12).upper > usual).all()


def test_a_shock_under_way_is_listed_from_the_first_predicted_tick():
    shocks = known(MONTHS[:54], SUMMER).forecast(12).shocks
    assert shocks.start.tolist() == [MONTHS[54], MONTHS[65]]
    assert shocks.end.tolist() == [MONTHS[54], MONTHS[65]]


def test_missing_ticks_at_the_end_count_as_future(fit):
    observed = np.where(np.arange(120) < 50, fit.observed, np.nan)
    forecast = replace(fit, observed=observed).forecast(12)
    assert (forecast.upper > forecast.lower).all()
    assert forecast.mean.argmax() in (5, 6)
    assert "70 missing months" in forecast.summary()


@pytest.mark.parametrize(
    "values",
    [
        [0] * 12,
        [5] * 12,
        [0] * 11 + [7],
        [1, 3, 2, 9, 4, 2, 1, 2, 3, 1, 2, 2],
        [3, np.nan, np.nan, 4, np.nan, 9] * 6 + [np.nan] * 30,
    ],
)
def test_thin_series_give_sound_results(values):
    fit = bk.deltaspot.fit(values)
    forecast = fit.forecast(5000)
    assert np.isfinite(forecast.upper).all()
    assert ((forecast.lower >= 0) & (forecast.lower <= forecast.mean)).all()
    assert (forecast.mean <= np.minimum(forecast.upper, 1.5 * np.nanmax(values))).all()
    assert "longer than the history" in forecast.summary()
    assert "nan" not in fit.summary()
    for result in (fit, forecast):
        json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("horizon", "level", "words"),
    [(0, 0.9, "horizon"), (2.5, 0.9, "horizon"), (10**9, 0.9, "horizon"), (3, 90, "level")],
)
def test_bad_options_are_refused(fit, horizon, level, words):
    with pytest.raises(bk.InputError, match=words):
        fit.forecast(horizon, level=level)


def test_results_survive_pickling_and_saving(fit, tmp_path):
    bk.save(fit, tmp_path / "fit.json")
    for again in (pickle.loads(pickle.dumps(fit)), bk.load(tmp_path / "fit.json")):
        assert again.params == fit.params
        assert not again.observed.flags.writeable
        assert not again.fitted.flags.writeable
        forecast = pickle.loads(pickle.dumps(again.forecast(12)))
        assert forecast.to_dict() == fit.forecast(12).to_dict()
        assert not forecast.mean.flags.writeable


def test_the_table_of_ticks(fit, truth):
    table = fit.ticks()
    assert table.index.equals(MONTHS[:120])
    np.testing.assert_allclose(table.fitted + table.residual, truth[:120])


def test_plots_shade_every_occurrence(fit):
    def boxes(ax):
        return [len(shading.get_paths()) for shading in ax.collections]

    assert boxes(fit.plot()) == [10, 1]
    assert boxes(fit.forecast(24).plot()) == [10, 1, 2, 1]  # and the interval
    plt.close("all")
