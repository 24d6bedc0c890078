import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit._data.ticks import as_series
from burstkit.deltaspot import Fit, Params, Shock, simulate
from burstkit.deltaspot._outlook import current_level, season

STEADY = Params(8000, 0.8, 0.6, 0.6, infective=1000, vigilant=1000)


def given(params, values, freq="W"):
    """A fit with known parameters, so that its forecast does not hang on the search."""
    index = freq and pd.date_range("2004-01-01", periods=len(values), freq=freq)
    counts, axis = as_series("x", pd.Series(values, index))
    return Fit(params, counts.copy(), simulate(params, len(values)), True, None, axis)


def noise(n, seed=0):
    return np.random.default_rng(seed).lognormal(0, 0.05, n)


@pytest.mark.parametrize(
    ("freq", "n", "cycles"),
    [
        ("MS", 144, [(12, 2)]),
        ("MS", 200, [(12, 1), (48, 1)]),
        ("W", 520, [(365.25 / 7, 1)]),
        ("W", 520, [(365.25 / 7, 2)]),
        ("W", 480, [(365.25 / 7, 4)]),
        ("W", 120, [(365.25 / 7, 2)]),
        ("W", 400, [(31, 1)]),
        ("D", 1500, [(7, 2), (365.25, 1)]),
        (None, 220, [(17.4, 1), (70, 3)]),
    ],
)
def test_planted_cycles_keep_their_peaks(freq, n, cycles):
    rng = np.random.default_rng(1)
    shocks = [  # past strengths vary about those to come
        Shock(period, 4 + 5 * i, width, [*rng.uniform(0.9, 1.1, int(n / period)), 1])
        for i, (period, width) in enumerate(cycles)
    ]
    params, horizon = replace(STEADY, shocks=shocks), int(cycles[-1][0]) + 2
    truth = simulate(params, n + horizon)
    ahead = given(params, truth[:n] * noise(n), freq).forecast(horizon).mean
    peaks = truth[n:] > 1500
    assert peaks.any()
    np.testing.assert_allclose(ahead[peaks], truth[n:][peaks], rtol=0.1)
    np.testing.assert_allclose(ahead, truth[n:], rtol=0.2)


def test_a_forecast_starts_from_a_level_that_the_model_missed():
    fit = given(STEADY, np.repeat([1000, 1600], [390, 10]) * noise(400))
    assert fit.forecast(1).mean[0] == pytest.approx(1600, rel=0.06)
    assert fit.forecast(1, blend=False).mean[0] < 1200


@pytest.mark.parametrize("way", [1, -1])
def test_a_trend_goes_on_and_dies_away(way):
    ahead = given(STEADY, np.linspace(500, 2500, 300)[::way]).forecast(520).mean
    yearly = 2000 * 52 / 300
    assert 0.1 * yearly < way * (ahead[51] - ahead[0]) < 0.5 * yearly
    assert abs(ahead[-1] - ahead[-53]) < 0.01 * yearly


def test_a_one_off_at_the_end_is_no_new_level():
    params = replace(STEADY, shocks=[Shock(None, 297, 2, [3.0])])
    fit = given(params, simulate(params, 300) * noise(300))
    assert fit.observed[-1] > 3000
    np.testing.assert_allclose(fit.forecast(52).mean[10:], 1000, rtol=0.1)


def test_a_season_that_the_model_missed_goes_on():
    wave = 1000 + 300 * np.sin(2 * np.pi * np.arange(132) / 12)
    ahead = given(STEADY, wave[:120] * noise(120), "MS").forecast(12)
    np.testing.assert_allclose(ahead.mean, wave[120:], rtol=0.1)


def test_the_interval_holds_its_share_of_steady_noise():
    inside = []
    for seed in range(20):
        values = 1000 * noise(352, seed)
        ahead = given(STEADY, values[:300]).forecast(52)
        inside.append((ahead.lower <= values[300:]) & (values[300:] <= ahead.upper))
    assert 0.85 <= np.mean(inside) <= 0.95


def test_neither_the_unit_nor_the_horizon_changes_a_forecast():
    params = replace(STEADY, shocks=[Shock(31, 4, 2, [0.3])])
    values = simulate(params, 200) * noise(200)
    expected = given(params, values).forecast(300).upper[:5]
    for unit in (1e-200, 1, 1e200):
        sizes = {k: unit * getattr(params, k) for k in ("population", "infective", "vigilant")}
        ahead = given(replace(params, **sizes), unit * values).forecast(5)
        np.testing.assert_allclose(ahead.upper / unit, expected)


def test_without_the_blend_an_exact_model_runs_on():
    params = replace(STEADY, shocks=[Shock(12, 4, 2, [1.0])])
    truth = simulate(params, 144)
    ahead = given(params, truth[:120], "MS").forecast(24, blend=False)
    np.testing.assert_allclose(ahead.mean, truth[120:])


@pytest.mark.parametrize("blend", [True, False])
def test_a_panel_passes_the_choice_on(blend):
    cube = 100 * noise(120).reshape(1, 2, 60)
    ahead = pickle.loads(pickle.dumps(bk.deltaspot.forecast(cube, 6, blend=blend)))
    fit = bk.deltaspot.fit(cube)
    expected = fit.local(0, 1).forecast(6, blend=blend).mean.tolist()
    assert ahead.mean[0, 1].tolist() == ahead.local(0, 1).mean.tolist() == expected
    assert ahead.overall().to_dict() == fit.overall().forecast(6, blend=blend).to_dict()
    assert fit.forecast(6, blend=not blend).mean[0, 1].tolist() != expected


def test_the_choice_is_true_or_false():
    with pytest.raises(bk.InputError, match="blend must be True or False"):
        bk.deltaspot.forecast([1] * 20, 3, blend="no")


def test_a_season_is_shrunk_where_the_cycles_disagree():
    values = np.random.default_rng(0).normal(0, 1, 400)
    assert season(values, 100, 100, 4).std() < 0.15
    assert season(np.tile(values[:100], 4), 100, 100, 4).std() > 0.9


def test_the_level_has_a_long_memory_only_in_steady_noise():
    values = np.random.default_rng(0).normal(0, 1, 300)
    assert abs(current_level(np.append(values, 3), 8)) < 0.2
    assert current_level(np.arange(300.0), 8) > 297
