import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from tests.explanation.cases import DAYS, eventful, noisy, quiet


def test_the_level_and_the_week_are_carried_on():
    ahead = bk.explain(eventful()).forecast(28)
    assert ahead.times.equals(pd.date_range("2024-01-02", periods=28))
    assert ahead.mean == pytest.approx(np.where(ahead.times.day_of_week < 5, 1000, 600), rel=0.08)
    assert ((ahead.lower < ahead.mean) & (ahead.mean < ahead.upper)).all()


def test_a_daily_cycle_follows_the_clocks_when_they_change():
    hours = pd.date_range("2024-03-01", periods=24 * 35, freq="h", tz="Europe/Paris")
    expected = np.where((hours.hour >= 9) & (hours.hour < 17), 3000.0, 1000.0)
    ahead = bk.explain(noisy(expected, hours)[: 24 * 29]).forecast(24 * 6)
    assert ahead.mean == pytest.approx(expected[24 * 29 :], rel=0.1)


def test_a_live_spike_fades():
    expected = np.full(330, 500.0)
    expected[294:] += 20_000 * (1 + np.arange(36) / 3) ** -1.5
    ahead = bk.explain(noisy(expected[:300])).forecast(30)
    assert ahead.mean == pytest.approx(expected[300:], rel=0.3)
    assert "the tail of the spike at tick 294" in ahead.summary()


def test_the_interval_allows_for_a_tail_that_fades_sooner():
    expected = np.full(330, 500.0)
    expected[294:] += 20_000 * 0.8 ** np.arange(36)
    ahead = bk.explain(noisy(expected[:300])).forecast(30)
    assert np.mean((ahead.lower < expected[300:]) & (expected[300:] < ahead.upper)) > 0.8


@pytest.mark.parametrize(("kind", "count"), [("spike", 4000), ("dip", 100)])
def test_an_event_that_recurs_is_expected(kind, count):
    is_due = (DAYS.month == 3) & (DAYS.day == 14)
    ahead = bk.explain(noisy(np.where(is_due, count, 500.0), DAYS)).forecast(120)
    extra = ahead.to_frame()["mean"] - np.median(ahead.mean)
    assert extra["2024-03-13":"2024-03-15"].sum() == pytest.approx(count - 500, rel=0.2)
    assert f"the {kind} that recurs yearly, mid-March" in ahead.summary()


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_the_interval_holds_its_share(level):
    inside = []
    for seed in range(30):
        counts = noisy(np.full(428, 200.0), seed=seed)
        ahead = bk.explain(counts[:400]).forecast(28, level=level)
        inside.append((ahead.lower <= counts[400:]) & (counts[400:] <= ahead.upper))
    assert np.mean(inside) == pytest.approx(level, abs=0.06)


def test_sparse_counts_keep_their_mean():
    counts = np.random.default_rng(0).poisson(0.2, 2000)
    ahead = bk.explain(counts).forecast(50)
    assert ahead.mean.mean() == pytest.approx(0.2, rel=0.4)
    assert (ahead.lower == 0).all()
    assert (ahead.upper == 1).all()


def test_a_long_forecast_is_doubted():
    assert "long for the data" in bk.explain(quiet()[:60]).forecast(60).warnings[0]
