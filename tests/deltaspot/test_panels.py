import json
import pickle

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.deltaspot import Growth, Params, Shock, simulate
from burstkit.deltaspot._fit import total_of
from burstkit.deltaspot._search import fit_location

N = 120
PLACES = ["big", "twin", "keen", "odd", "noisy", "gappy", "zero", "empty"]


def planted(size, strength, growth=None, onset=0):
    shocks = [Shock(12, 5, 1, strength)]
    return Params(size, 0.8, 0.5, 0.5, size * 0.18, size * 0.18, onset, growth, shocks)


@pytest.fixture(scope="module")
def truth():
    sizes, strengths = [9000, 3000, 1000, 500, 10, 4000], [2, 2, 3, 0, 2, 2]
    return np.array([simulate(planted(*p), N + 12) for p in zip(sizes, strengths, strict=True)])


@pytest.fixture(scope="module")
def fit(truth):
    noise = np.random.default_rng(0).normal(size=(6, N)) * np.c_[[0.02] * 4 + [0.3, 0.02]]
    values = np.zeros((2, 8, N))
    values[0, :6] = np.maximum(truth[:, :N] * (1 + noise), 0)
    values[0, 5, 40:70] = values[:, 7] = np.nan
    months = pd.date_range("2010", periods=N, freq="MS")
    return bk.deltaspot.fit(bk.Panel(values, ["fans", "none"], PLACES, months), n_jobs=2)


def test_local_strengths_are_recovered(fit):
    assert [(s.keyword, s.period, s.start) for s in fit.shocks] == [("fans", 12, 5)]
    assert fit.growth == (None, None)
    found = fit.strengths("fans")[0]
    assert found["keen"] / found["big"] == pytest.approx(1.5, rel=0.1)
    assert found["gappy"] / found["big"] == pytest.approx(1, rel=0.1)
    assert found["odd"] < 0.1 * found["big"]


def test_shape_is_ranked_and_not_size_or_noise(fit):
    assert fit.departures().location[:2].tolist() == ["odd", "keen"]
    assert "odd (" in fit.summary()


def test_gaps_are_filled_and_silent_places_stay_at_zero(fit, truth):
    np.testing.assert_allclose(fit.fitted[0, 5, 40:70], truth[5, 40:70], rtol=0.15)
    assert not fit.fitted[0, 6:].any()
    assert not fit.fitted[1].any()
    with pytest.raises(bk.InputError, match="no values"):
        fit.local("fans", "empty")


def test_a_gap_is_not_a_dip():
    whole = np.outer([5, 3, 1], np.arange(1.0, 21))
    values = whole.copy()
    values[0, 12:] = values[1, :4] = values[:, 8] = np.nan
    expected = np.where(np.arange(20) == 8, np.nan, whole.sum(axis=0))
    np.testing.assert_allclose(total_of(values), expected, rtol=1e-3)


def test_local_growth_and_a_late_start_are_recovered():
    values = simulate(planted(300, 1, Growth(70, 0.8), onset=30), N)
    found, _ = fit_location(values, planted(9000, 2, Growth(70, 0.3)))
    assert found.onset == 30
    assert found.growth.rate == pytest.approx(0.8, rel=0.1)


def test_without_the_pull_a_noisy_place_keeps_its_own_strengths():
    rng = np.random.default_rng(0)
    odd = planted(300, [0.3] * 4 + [3, 0.3])
    cube = np.array([[simulate(planted(90_000, 0.3), N), simulate(odd, N)]])
    cube[0, 1] *= rng.lognormal(0, 0.3, N)
    cube[0, 1, 84:96] = np.nan  # no evidence at all for one occurrence
    pulled, free = (bk.deltaspot.fit(cube, pull=pull) for pull in (True, False))
    assert free.overall().params == pulled.overall().params
    assert free.local(0, 1).rmse < pulled.local(0, 1).rmse
    strengths = [fit.local(0, 1).shocks[0].strengths for fit in (pulled, free)]
    assert strengths[1][4] > 1.5 * strengths[0][4]
    assert np.isfinite(free.fitted).all()
    ahead = bk.deltaspot.forecast(cube, 12, pull=False)
    np.testing.assert_array_equal(ahead.mean, free.forecast(12).mean)
    with pytest.raises(bk.InputError, match="pull must be True or False"):
        bk.deltaspot.fit(cube, pull=0)


def test_each_place_has_its_own_forecast(fit, truth):
    ahead = fit.forecast(12)
    assert ahead.lower.shape == ahead.upper.shape == (2, 8, 12)
    np.testing.assert_allclose(ahead.mean[0, :4], truth[:4, N:], rtol=0.15)
    assert ahead.shocks.start.tolist() == [pd.Timestamp("2020-07")]
    assert json.loads(json.dumps(ahead.to_dict(), allow_nan=False))["keywords"] == ["fans", "none"]


def test_threads_and_copies_change_nothing(fit, tmp_path):
    bk.save(fit, tmp_path / "fit.json")
    alone = bk.deltaspot.fit(fit.panel, n_jobs=1)
    for other in alone, bk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        np.testing.assert_array_equal(other.fitted, fit.fitted)
        assert other.to_dict() == fit.to_dict()


def test_a_bad_place_is_named_or_kept():
    values = np.ones((1, 2, 20))
    values[0, 1, 3] = -1
    with pytest.raises(bk.InputError, match=r"\(0, 1\).*negative"):
        bk.deltaspot.fit(values)
    kept = bk.deltaspot.fit(values, on_error="keep")
    assert list(kept.errors) == [(0, 1)]
    assert kept.rmse < 0.01
    assert np.isnan(kept.forecast(2).mean[0, 1]).all()


@pytest.mark.parametrize("table", [np.ones((2, 20)), pd.DataFrame({"a": [1] * 20}), [[1] * 20]])
def test_tables_are_sent_to_fit_many(table):
    with pytest.raises(bk.InputError, match="fit_many"):
        bk.deltaspot.fit(table)
    assert bk.deltaspot.fit_many(table)[0].rmse < 0.01


def test_the_heat_map_starts_with_the_odd_place(fit):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = fit.plot(figure.subplots())
    assert ax.images[0].get_array().shape == (8, 1)
    assert ax.get_yticklabels()[0].get_text() == "odd"


def test_a_location_shares_the_strength_of_a_cycle_with_thousands_of_occurrences():
    n, onset = 8400, 1000
    overall = Params(8000, 0.8, 0.6, 0.6, 1000, 1000, shocks=[Shock(4, 1, 1, 0.5)])
    late = Params(800, 0.8, 0.6, 0.6, 100, 0, onset, shocks=[Shock(4, 1, 1, 0.8)])
    found, _ = fit_location(simulate(late, n), overall, pull=False)
    [cycle] = found.shocks
    assert found.onset == onset
    assert cycle.strengths == pytest.approx(np.where(cycle.starts(n) < onset, 0, 0.8), rel=0.01)
