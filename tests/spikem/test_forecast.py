import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from burstkit import InputError, spikem
from burstkit.cli import main

SPIKE = spikem.Params(3000, 0.9, 30, 12, 0.4, 0.4, 6, 24)
TRUTH = spikem.simulate(SPIKE, 128)
NOISY = np.random.default_rng(0).poisson(TRUTH).astype(float)


def error(mean, truth):
    return np.sqrt(np.mean((mean - truth) ** 2)) / TRUTH.max()


def hourly(values, start="2024-03-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz="UTC"))


@pytest.fixture(scope="module")
def first():
    return spikem.fit(hourly(TRUTH), 24)


@pytest.mark.parametrize("gaps", [[], [3, 35, 36, 45, 53]])
def test_beats_a_power_law_on_planted_tails(gaps):
    errors, covered = [], []
    for counts in np.random.default_rng(0).poisson(TRUTH, (30, 128)).astype(float):
        age = 54 - counts[:54].argmax()
        power_law = counts[53] * (1 + np.arange(1, 75) / age) ** -1.5
        counts[gaps] = np.nan
        found = spikem.forecast(counts[:54], 74, 24)
        errors.append([error(mean, TRUTH[54:]) for mean in (found.mean, power_law)])
        covered.append((found.lower <= counts[54:]) & (counts[54:] <= found.upper))
    ours, plain = np.mean(errors, axis=0)
    assert ours < plain
    assert np.mean(covered) > 0.8


def test_a_steady_series_that_starts_high_has_no_spike():
    counts = np.random.default_rng(0).poisson(300, 54)
    counts[1] = counts.max() + 1
    found = spikem.forecast(counts, 20)
    assert not found.has_spike
    assert found.mean == pytest.approx(300, rel=0.05)


def test_a_long_history_keeps_its_ticks_and_phase():
    late = replace(SPIKE, birth=2430, noise=0.01)
    truth = spikem.simulate(late, 2528)
    found = spikem.forecast(truth[:2460], 68, 24)
    assert abs(found.params.birth - late.birth) <= 2
    assert error(spikem.simulate(found.params, 2460)[2400:], truth[2400:2460]) < 0.05
    assert error(found.mean, truth[2460:]) < 0.05


@pytest.mark.parametrize("scale", [1e-200, 1e9])
def test_scale_changes_only_the_units(scale):
    plain, other = (spikem.forecast(NOISY[:54] * s, 30) for s in (1, scale))
    np.testing.assert_allclose(other.upper / scale, plain.upper, rtol=1e-3)


def test_says_when_the_peak_is_to_come():
    found = spikem.forecast(TRUTH[:37], 40)
    assert not found.peak_seen
    assert "peak is not yet" in found.summary()
    assert found.upper.max() > TRUTH.max()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0, 0, 1, 2, 50, 1e6, np.nan]), min_size=8, max_size=90).filter(
        lambda x: np.isfinite(x).sum() >= 8
    ),
    st.sampled_from(["auto", None, 7]),
)
def test_any_counts_give_a_bounded_forecast(first, x, period):
    found = spikem.forecast(x, 300, period)
    assert found.mean.max() <= 3 * np.nanmax(x)
    for result in (found, spikem.what_if(first, x, 50)):
        assert np.isfinite(result.upper).all()
        assert (result.lower >= 0).all()
        assert ((result.lower <= result.mean) & (result.mean <= result.upper)).all()


def test_the_result_continues_the_axis():
    series = hourly(NOISY)
    found = pickle.loads(pickle.dumps(spikem.forecast(series[:54], 74)))
    assert found.to_frame().index.equals(series.index[54:])
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["mean"] == list(found.mean)
    np.testing.assert_array_equal(found.plot(Figure().subplots()).lines[1].get_ydata(), found.mean)


def test_many_match_one_and_keep_errors():
    found = spikem.forecast_many([NOISY[:54], [1, 2]], 5, on_error="keep")
    table = found.to_frame()
    np.testing.assert_array_equal(table["mean"][:5], spikem.forecast(NOISY[:54], 5).mean)
    assert "at least 8" in table["error"][5]


@pytest.mark.parametrize("bad", [{"horizon": 0}, {"level": 90}, {"period": "daily"}])
def test_refuses_bad_options(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        spikem.forecast(NOISY, **{"horizon": 5, **bad})


@pytest.mark.parametrize(("shift", "dated"), [(0, False), (7, True), (11, False)])
def test_what_if_recovers_a_sequel(first, shift, dated):
    truth = spikem.simulate(replace(SPIKE, birth=15, shock=40, phase=6 + shift), 100)
    head = hourly(truth[:21], f"2024-06-01 {shift:02}:00") if dated else truth[:21]
    found = spikem.what_if(first, head, 100)
    assert found.params.birth == 15
    assert found.params.shock == pytest.approx(40, rel=0.05)
    assert error(found.mean, truth) < 0.01


@pytest.mark.parametrize("birth", [20, "2024-06-01 20:00"])
def test_what_if_takes_a_birth_after_the_head(first, birth):
    truth = spikem.simulate(replace(SPIKE, birth=20), 90)
    found = spikem.what_if(first, hourly(truth[:10], "2024-06-01"), 90, birth=birth)
    assert error(found.mean, truth) < 0.01
    assert "does not show the shock" in found.summary()


def test_what_if_says_when_nothing_has_risen(first):
    assert "give birth=" in spikem.what_if(first, NOISY[:25], 90).warnings[0]


def test_what_if_refuses_what_cannot_be_matched(first):
    with pytest.raises(InputError, match="different lengths"):
        spikem.what_if(first, hourly(TRUTH).resample("D").sum(), 50)
    with pytest.raises(InputError, match="no dates"):
        spikem.what_if(first, TRUTH[:9], 50, birth="2024-06-01")


def test_the_command_forecasts(tmp_path, capsys):
    path = tmp_path / "counts.csv"
    hourly(NOISY[:54]).rename("count").rename_axis("time").to_csv(path)
    main(["spike", str(path), "--forecast", "6", "--json"])
    expected = spikem.forecast(hourly(NOISY[:54]), 6).mean
    assert json.loads(capsys.readouterr().out)["mean"] == pytest.approx(expected)


@pytest.mark.parametrize("period", [None, 24])
def test_a_fit_forecasts_its_own_series_and_lists_its_ticks(period):
    counts = spikem.simulate(spikem.Params(2000, 1.0, 30, 10, 0.4, 0.3, 6, period), 60)
    series = pd.Series(counts, pd.date_range("2024-01-01", periods=60, freq="h"), name="news")
    fit = spikem.fit(series, period)
    expected = spikem.forecast(series, 12, period, level=0.8)
    assert fit.forecast(12, level=0.8).to_dict() == expected.to_dict()
    assert fit.ticks().index.equals(series.index)
    assert list(fit.ticks()) == ["observed", "fitted", "residual"]
    with pytest.raises(InputError) as refusal:
        fit.forecast(0)
    assert refusal.value.option == "horizon"
