import pickle

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.deltaspot import Monitor, Params, Shock


def planted(n, *shocks):
    params = Params(1000, 0.7, 0.5, 0.4, infective=125, vigilant=160, shocks=shocks)
    return bk.deltaspot.simulate(params, n) * np.random.default_rng(0).lognormal(0, 0.04, n)


def fed(window, *pieces):
    monitor = Monitor(window)
    for piece in pieces:
        monitor.update(piece)
    return monitor


def test_pieces_saving_and_looking_change_nothing(tmp_path):
    weeks = pd.date_range("2010-01-03", periods=330, freq="W")
    series = pd.Series(planted(330, Shock(365.25 / 7, 20, 2, [0.7])), weeks)
    series = series.drop(weeks[[100, 101, 260]])
    whole = fed(50, series).model
    monitor = fed(50, series[:1], series[1:2], series[2:100], series[100:270])
    assert monitor.model is monitor.model
    assert monitor.current is monitor.current
    bk.save(monitor, tmp_path / "monitor.json")
    for again in (bk.load(tmp_path / "monitor.json"), pickle.loads(pickle.dumps(monitor))):
        again.update(series[270:])
        assert again.model.params == whole.params
        assert again.current.params == fed(50, series).current.params
        assert again.model._axis.index.tolist() == weeks.tolist()
    assert np.isnan(whole.observed).nonzero()[0].tolist() == [100, 101, 260]
    assert whole.shocks[0].period == pytest.approx(365.25 / 7)


def test_a_third_shock_makes_a_cycle_longer_than_the_buffer():
    values = planted(750, Shock(310, 60, 3, [1.0]))
    monitor = fed(30, values[:600])
    (candidate,) = monitor.candidates  # from two noisy shocks, so good to a tick
    assert (candidate.period, candidate.expected) == pytest.approx((310, 680), abs=1)
    monitor.update(values[600:])
    assert not monitor.candidates
    assert [(s.period, s.start, s.width) for s in monitor.model.shocks] == [(310, 60, 3)]


def test_the_current_model_covers_the_same_ticks_however_long_the_history():
    values = planted(1612, Shock(52, 20, 2, [0.7]))
    monitor = Monitor(52)
    assert monitor.current is None
    for end in (520, 1560):
        monitor.update(values[monitor.ticks : end])
        np.testing.assert_array_equal(monitor.current.observed, values[end - 364 : end])
        ahead = monitor.current.forecast(52).mean
        np.testing.assert_allclose(ahead, values[end : end + 52], rtol=0.15)
    monitor.update(np.full(400, np.nan))
    assert monitor.current is None


def test_the_current_model_forecasts_a_cycle_longer_than_the_buffer():
    values = planted(2100, Shock(310, 60, 3, [1.0]))
    current = fed(30, values[:1800]).current
    assert len(current.observed) < 1300
    ahead = current.forecast(300).mean
    assert abs(ahead.argmax() - values[1800:].argmax()) <= 1
    assert ahead.max() == pytest.approx(values[1800:].max(), rel=0.15)


def test_late_start_long_gap_and_new_peak():
    values = planted(600, Shock(None, 520, 3, [4.0]))
    values[:70], values[150:400] = 0, np.nan
    model = fed(30, values).model
    assert model.params.onset == 70
    assert any(abs(shock.start - 520) <= 1 for shock in model.shocks)
    assert model.rmse < 1.2 * bk.deltaspot.fit(values).rmse


def test_history_is_bounded():
    assert fed(5, [1] * 11).model is None
    monitor = fed(2000, np.zeros(25_000))
    assert (monitor.ticks, len(monitor.model.observed), monitor.model.rmse) == (25_000, 20_000, 0)


def test_a_refused_update_changes_nothing():
    days = pd.date_range("2020-01-01", periods=20)
    monitor = fed(50, pd.Series(1.0, days))
    before = pickle.dumps(monitor)
    times = ("2020-01-20", "2020-01-22 12:00", "2200-01-01", "2020-01-21T00:00Z")
    for bad in ([1, -1], "text", [[1]], *(pd.Series([1], [pd.Timestamp(t)]) for t in times)):
        with pytest.raises(bk.InputError):
            monitor.update(bad)
    assert pickle.loads(before)._feed.times.equals(monitor._feed.times)
    assert monitor.ticks == 20


@pytest.mark.parametrize("change", [{"first": 99}, {"memory": np.nan}, {"cycles": [{}]}])
def test_an_invalid_state_is_refused(change, tmp_path, monkeypatch):
    monitor = fed(10, np.zeros(30))
    state = monitor._state()
    state["tracks"][0].update(change)
    monkeypatch.setattr(monitor, "_state", lambda: state)
    bk.save(monitor, tmp_path / "monitor.json")
    with pytest.raises(bk.InputError, match="damaged"):
        bk.load(tmp_path / "monitor.json")
