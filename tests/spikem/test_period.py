import numpy as np
import pandas as pd
import pytest

from burstkit.spikem import fit
from tests.reference import spikem as reference

SPIKE = {"population": 20_000, "strength": 0.6, "birth": 20, "shock": 200, "noise": 5}


def cyclic(period, n=128):
    return reference.simulate(n, **SPIKE, amplitude=0.4, phase=3, period=period)


def random_spikes(period, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        rates = reference.simulate(
            128,
            population=rng.uniform(2000, 20_000),
            strength=rng.uniform(0.5, 1),
            birth=rng.integers(5, 42),
            shock=rng.uniform(10, 150),
            noise=rng.uniform(0.2, 5),
            amplitude=rng.uniform(0.3, 0.6),
            phase=rng.uniform(0, 24),
            period=period,
        )
        yield rng.poisson(rates)


@pytest.mark.parametrize("period", [24, 7, 12])
def test_a_usual_period_comes_back_exactly(period):
    assert fit(cyclic(period)).params.period == period


@pytest.mark.parametrize("period", [3.005, 4.4, 17.3, 25.5, 31])
def test_an_unusual_period_is_measured(period):
    assert fit(cyclic(period)).params.period == pytest.approx(period, rel=1e-3)


@pytest.mark.parametrize("period", [24, 7, 17.3])
def test_planted_periods_are_usually_found_in_noise(period):
    found = [fit(counts).params.period for counts in random_spikes(period, 20)]
    assert sum(p == pytest.approx(period, rel=0.03) for p in found) >= 16


def test_a_period_is_rarely_invented():
    assert sum(fit(counts).params.period is not None for counts in random_spikes(None, 60)) <= 3


def test_missing_ticks_do_not_hide_the_period():
    counts = cyclic(24)
    counts[np.random.default_rng(0).random(128) < 0.2] = np.nan
    assert fit(counts).params.period == 24


@pytest.mark.parametrize(
    ("step", "period"), [("h", 24), ("45min", 32), ("D", 7), ("6h", 28), ("W", 365.25 / 7)]
)
def test_a_time_axis_gives_the_calendar_period(step, period):
    times = pd.date_range("2020-01-05", periods=128, freq=step)
    assert fit(pd.Series(cyclic(period), times)).params.period == pytest.approx(period, rel=1e-12)


def test_a_calendar_period_must_pay_too():
    times = pd.date_range("2020-01-05", periods=128, freq="h")
    periods = [fit(pd.Series(counts, times)).params.period for counts in random_spikes(None, 30)]
    assert periods.count(None) >= 28


def test_none_turns_the_cycle_off():
    params = fit(cyclic(24), None).params
    assert (params.period, params.amplitude) == (None, 0)


def test_holding_the_amplitude_asks_for_a_cycle():
    params = fit(next(random_spikes(None, 1)), fixed={"amplitude": 0.1}).params
    assert params.period is not None
    assert params.amplitude == 0.1
