import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.deltaspot import Growth, Params, Shock, fit, simulate


def noisy(n, *shocks, growth=None, seed=0):
    """Counts about a steady 1,000, with 5% noise."""
    params = Params(8000, 0.8, 0.6, 0.6, 1000, 1000, growth=growth, shocks=shocks)
    return simulate(params, n) * np.random.default_rng(seed).lognormal(0, 0.05, n)


def periods(result):
    return sorted(shock.period for shock in result.shocks if shock.period)


def test_a_year_of_weeks_is_not_rounded():
    planted = Shock(52.18, 20, 2, [0.8])
    result = fit(noisy(470, planted))
    [found] = result.shocks
    assert found.period == pytest.approx(52.18, abs=0.05)
    assert found.width == 2
    assert found.starts(470).tolist() == planted.starts(470).tolist()
    assert result.growth is None


def test_a_far_larger_spike_does_not_hide_a_yearly_cycle():
    x = noisy(144, Shock(12, 5, 1, [0.6]))
    x[69:] += 40_000 * 0.35 ** np.arange(75)
    assert x.max() > 20 * x[:60].max()
    result = fit(x)
    assert periods(result) == [12]
    assert result.shocks[0].start % 12 == 5
    assert any(shock.period is None and abs(shock.start - 68) <= 1 for shock in result.shocks)


def test_a_yearly_cycle_beside_a_four_year_one():
    result = fit(noisy(200, Shock(12, 3, 1, [0.7]), Shock(48, 20, 2, [1.2])))
    found = sorted((shock.period or 0, shock.start, shock.width) for shock in result.shocks)
    assert found == [(12, 3, 1), (48, 20, 2)]


def test_growth_is_a_step_and_no_shock():
    result = fit(noisy(200, growth=Growth(110, 0.25)))
    assert result.shocks == ()
    assert result.growth.start == pytest.approx(110, abs=1)
    assert result.fitted[-1] == pytest.approx(1600, rel=0.03)


def test_noise_gets_no_shock():
    assert sum(not fit(noisy(150, seed=seed)).shocks for seed in range(10)) >= 9


def test_a_loud_era_neither_hides_shocks_nor_passes_for_them():
    x = noisy(400, Shock(None, 230, 2, [0.3]), Shock(None, 330, 2, [0.3]))
    x[:150] *= np.random.default_rng(1).lognormal(0, 0.35, 150)
    starts = sorted(shock.start for shock in fit(x).shocks)
    assert starts == pytest.approx([230, 330], abs=1)


@pytest.mark.parametrize("column", ["ventilateur", "Climatiseur"])
def test_searches_for_fans_return_each_summer(data_dir, column):
    path = data_dir / "series" / "google-newslab" / "20170711_Ventilateurvsclimatiseur.csv"
    x = bk.read_series(path, column)
    result = fit(x)
    assert 12 in periods(result)
    assert x.index[result.fitted.argmax()].month in (6, 7, 8)
    assert result.rmse < 0.5 * x.std()


def test_peyton_manning_is_looked_up_each_season(data_dir):
    path = data_dir / "series" / "prophet-wiki" / "example_wp_log_peyton_manning.csv"
    weekly = 7 * np.exp(bk.read_series(path)).resample("W").mean().iloc[:-1]
    assert pytest.approx(52.18, abs=0.3) in periods(fit(weekly))


@pytest.mark.parametrize(
    ("times", "has_dates"),
    [
        (pd.date_range("2021-01-10", periods=365), True),
        (pd.date_range("2021-01-10 23:30", periods=365).tz_localize("America/New_York"), True),
        (pd.period_range("2021-01-10", periods=365, freq="D"), True),
        (pd.date_range("2021-01-10 23:30", periods=365, freq="24h", tz="America/New_York"), False),
        (pd.bdate_range("2021-01-10", periods=365), False),
    ],
    ids=["days", "zoned", "periods", "a date is skipped", "business days"],
)
def test_cycles_follow_the_calendar_only_if_each_tick_is_the_next_date(times, has_dates):
    x = noisy(365) * np.where(times.day == 15, 3, 1)
    shocks = fit(pd.Series(x, times)).shocks
    rules = {(s.dates.month, s.dates.weekday, s.dates.offset) for s in shocks if s.dates}
    assert shocks
    assert (None, None, 14) in rules if has_dates else not rules


@pytest.mark.parametrize("scale", [1e-280, 1e280])
@pytest.mark.parametrize("rest", [0, np.nan, 1])
@pytest.mark.parametrize("tick", [0, 5, 10, 11])
def test_a_lone_spike_in_a_short_series_is_fitted_alike_at_any_scale(tick, rest, scale):
    x = np.where(np.arange(12) == tick, 64.0, rest)
    if np.isnan(rest):  # twelve ticks must be known
        x = np.r_[np.zeros(12), x]
    plain, scaled = fit(x).fitted, fit(x * scale).fitted / scale
    assert plain.max() > 0
    assert scaled == pytest.approx(plain, abs=0.1)
