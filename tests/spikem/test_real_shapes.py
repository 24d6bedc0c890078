"""Fits and forecasts of spikes on a background, launches, jumps and spikes that are long over."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import burstkit as bk
from burstkit.cli import main
from burstkit.spikem import Params, fit, fit_many, forecast, simulate, what_if

SUDDEN = Params(60_000, 0.3, 100, 30_000)
GROWTH = np.linspace(200, 900, 300)
WEEK = np.array([1.2, 0.9, 1.1, 2.1, 2, 0.8, 0.7])


def daily(mean, seed=0):
    counts = np.random.default_rng(seed).poisson(mean)
    return pd.Series(counts, pd.date_range("2022-03-02", periods=len(counts)), name="views")


def words(result):
    return " ".join(result.summary().split())


def film(n, keep=0.91, seed=0):
    ticks = np.arange(n)
    wobble = np.random.default_rng(seed).lognormal(0, 0.12, n)
    return daily(2e5 * keep**ticks * WEEK[ticks % 7] * wobble)


@pytest.fixture(scope="module")
def on_growth():
    return daily(GROWTH + simulate(SUDDEN, 300) + simulate(Params(9000, 0.2, 220, 20_000), 300))


def test_a_spike_rides_on_the_background(on_growth):
    result = fit(on_growth, background="auto")
    assert (result.has_spike, result.params.birth, result.params.noise) == (True, 100, 0)
    np.testing.assert_allclose(result.fitted[:95], GROWTH[:95], rtol=0.15)
    np.testing.assert_allclose(
        result.fitted - result.background, simulate(result.params, 300), atol=1e-6
    )
    assert result.rmse < fit(on_growth).rmse / 5
    assert result.params.strength == pytest.approx(0.3, abs=0.1)
    assert "holds 1 other" in result.warnings[0]


def test_without_the_option_the_first_line_names_it(on_growth):
    first = " ".join(fit(on_growth).summary().split("\n  Peak")[0].split())
    assert "second spike at 2022-10-09" in first
    assert 'background="auto"' in first


@pytest.mark.parametrize("mean", [GROWTH, np.zeros(40)])
def test_a_background_alone_has_no_spike(mean):
    result = fit(daily(mean), background="auto")
    assert not result.has_spike
    np.testing.assert_allclose(result.fitted, mean, rtol=0.15, atol=1e-6)


def test_a_sequel_keeps_the_usual_level():
    first = fit(daily(500 + simulate(SUDDEN, 200)), None, background="auto")
    truth = 500 + simulate(replace(SUDDEN, birth=10), 60)
    np.testing.assert_allclose(what_if(first, truth[:14], 60).mean, truth, rtol=0.15)


@pytest.mark.parametrize("bad", ["yes", True, [1.0] * 300])
def test_other_backgrounds_are_refused(on_growth, bad):
    for call, x in ((fit, on_growth), (fit_many, [on_growth])):
        with pytest.raises(bk.InputError, match="'auto' or None"):
            call(x, background=bad)


def test_the_command_takes_a_background(on_growth, tmp_path, capsys):
    on_growth.rename_axis("day").to_csv(path := tmp_path / "views.csv")
    command = ["spike", str(path), "--background", "auto", "--json"]
    main(command)
    expected = fit(on_growth, background="auto").background
    assert json.loads(capsys.readouterr().out)["background"] == pytest.approx(expected)
    main([*command, "--forecast", "5"])
    assert json.loads(capsys.readouterr().out)["mean"] == pytest.approx([900] * 5, rel=0.1)


@pytest.mark.parametrize("lead", [1, 4])
def test_a_series_may_start_after_the_birth(lead):
    truth = Params(50_000, 0.5, 0, 9000, 0, 0.4, 2, 7)
    counts = simulate(truth, 70)[lead:]
    result = fit(counts, 7)
    assert (result.has_spike, result.lead, result.params.birth) == (True, lead, 0)
    assert result.params.phase == pytest.approx(2 + lead, abs=0.01)
    np.testing.assert_allclose(result.fitted, counts, rtol=1e-3)
    assert "Broke before tick 0" in words(result)
    assert result.plot(Figure().subplots(1, 2)).has_data()


@pytest.mark.parametrize("background", [None, "auto"])
def test_a_launch_is_a_spike_and_survives_saving(background, tmp_path):
    result = fit(film(35), background=background)
    assert result.has_spike
    assert result.lead
    bk.save(result, tmp_path / "fit.json")
    assert bk.load(tmp_path / "fit.json").to_dict() == result.to_dict()


def test_the_summary_gives_counts_and_no_unmeasured_size():
    mean = np.full(90, 20_000.0)
    mean[30:] += 5e5 * np.arange(1, 61.0) ** -1.8
    text = words(fit(series := daily(mean)))
    assert f"Peak {series.max():,} at 2022-04-01, 26 times the usual" in text
    excess = float(text.split("Excess ")[1].split()[0].replace(",", ""))
    assert excess == pytest.approx((mean - 20_000).sum(), rel=0.1)
    for part in ("Rise sudden", "under 1 day", "Audience not measured", "Strength not measured"):
        assert part in text
    assert "shock of" not in text


def test_the_half_life_is_that_of_the_counts():
    mean = 100 + np.append(np.zeros(40), 1e5 * 0.5 ** (np.arange(80) / 6))
    assert "Half-life 6 days" in words(fit(daily(mean)))


@pytest.mark.parametrize("is_dated", [True, False])
def test_a_launch_runs_down(is_dated):
    run = film(35)
    ahead = forecast(run[:14] if is_dated else run.to_numpy()[:14], 21)
    assert ahead.has_spike
    assert ahead.total == pytest.approx(run[14:].sum(), rel=0.35)
    assert ahead.total_lower < run[14:].sum() < ahead.total_upper
    assert ahead.mean[3] > 1.5 * ahead.mean[1]  # the weekend


def test_a_steady_week_or_a_spike_that_is_back_on_its_level_is_no_launch():
    assert forecast(daily(1000 * np.tile(WEEK, 2)), 21).total > 0.8 * 3000 * WEEK.sum()
    counts = [300, 310, 290, 1500, 800, 500, 400, 340, 320, 300, 310, 290, 305, 295, 300, 310]
    assert forecast(counts, 20).mean[-1] > 100


def test_a_short_unsteady_series_leaves_room_for_a_fall():
    ahead = forecast(daily(1000 * np.tile(WEEK, 2)), 21)
    assert "too short to tell" in ahead.warnings[-1]
    assert ahead.total_lower < ahead.total / 4


def test_spikes_that_are_long_over_do_not_widen_the_band():
    mean = np.full(1200, 400.0)
    mean[200:] += 1e5 * np.exp(-np.arange(1000) / 8)
    mean[500:700] += 5000
    ahead = forecast(daily(mean), 30)
    assert 320 < ahead.lower.min() < ahead.upper.max() < 480  # four Poisson deviations
    assert "are over" in ahead.warnings[0]


def test_a_jump_is_taken_for_the_peak():
    ahead = forecast(np.append(daily(np.full(50, 200)), 8000), 10, None)
    assert ahead.mean[0] < 4800
    assert ahead.upper[5] < 8000
    assert "usually the peak" in ahead.warnings[0]


def test_the_total_s_interval_covers_and_lets_noise_average_out():
    rows = np.random.default_rng(0).poisson(200, (60, 110))
    found = [forecast(row[:80], 30, None) for row in rows]
    totals = rows[:, 80:].sum(axis=1)
    assert (
        np.mean([f.total_lower < t < f.total_upper for f, t in zip(found, totals, strict=True)])
        > 0.8
    )
    assert (
        np.median([(f.total_upper - f.total_lower) / (f.upper - f.lower).sum() for f in found])
        < 0.5
    )
    assert found[0].to_dict()["total"] == found[0].mean.sum()
