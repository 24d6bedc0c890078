import io
import json
import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from burstkit import InputError
from burstkit.spikem import Params, fit, fit_many, simulate

GRADUAL = Params(3079, 0.92, 35, 23.24, 1.48, 0.38, 6, 24)
SUDDEN = Params(20000, 0.3, 40, 2000, 3)
HOURS = pd.date_range("2024-01-01", periods=120, freq="h", tz="Asia/Tokyo")


def noisy(params=GRADUAL, seed=0):
    return np.random.default_rng(seed).poisson(simulate(params, 120)).astype(float)


def words(result):
    return " ".join(result.summary().split())


@pytest.fixture(scope="module")
def hourly():
    return fit(pd.Series(simulate(GRADUAL, 120), HOURS, name="meme"))


def test_the_summary_tells_the_planted_story(hourly):
    for part in ("Broke 2024-01-02 11:00+09:00", "Rise gradual", "Audience 3,079"):
        assert part in words(hourly)
    assert "take-off value is 2.4, so the model takes off" in words(hourly)
    assert "daily, busiest around 12:00 and 38% lower" in words(hourly)
    assert "'meme': broke at 2024-01-02 11:00" in repr(hourly)
    assert hourly.warnings == ()


def test_a_sudden_spike_is_called_sudden():
    text = words(fit(noisy(SUDDEN)))
    for part in ("Broke tick 40", "Rise sudden", "dies out", "Cycle none"):
        assert part in text


@pytest.mark.parametrize(
    ("freq", "period", "busiest"), [("D", 7, "on Wednesdays"), ("MS", 12, "in March")]
)
def test_the_busiest_time_is_named_on_the_calendar(freq, period, busiest):
    params = replace(GRADUAL, period=period, phase=0.75 * period - 2)
    index = pd.date_range("2024-01-01", periods=120, freq=freq)
    assert f"busiest {busiest}" in words(fit(pd.Series(simulate(params, 120), index)))


@pytest.mark.parametrize("level", [0, 5])
def test_a_flat_series_says_no_spike(level):
    result = fit([level] * 30)
    assert "no spike" in result.summary()
    assert "no spike" in repr(result)
    assert result.to_dict()["birth_time"] is None
    assert np.isnan(list(result.standard_errors.values())).all()
    assert "no spike" in result.plot().get_title()
    plt.close()


@pytest.mark.parametrize("loss", ["linear", "sqrt", "log"])
def test_standard_errors_match_the_scatter_of_poisson_spikes(loss):
    fits = []
    for seed in range(100):
        counts = noisy(seed=seed)
        counts[50::9] = np.nan
        fits.append(fit(counts, 24, loss=loss))
    for name in ("population", "strength", "amplitude", "phase"):
        scatter = np.std([getattr(f.params, name) for f in fits])
        stated = np.median([f.standard_errors[name] for f in fits])
        assert 0.7 < stated / scatter < 1.4, name


def test_held_parameters_have_no_error_and_tighten_the_rest():
    free = fit(noisy(), 24).standard_errors
    held = fit(noisy(), 24, fixed={"population": 3079}).standard_errors
    assert set(free) - set(held) == {"population"}
    assert held["strength"] < free["strength"]
    assert fit(noisy(), 24, fit_exponent=True).standard_errors["exponent"] > 0
    assert np.isnan(replace(fit(noisy()), at_bounds={"noise": "lower"}).standard_errors["noise"])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_standard_errors_follow_the_scale(scale):
    usual, scaled = (fit(noisy() * s, 24).standard_errors for s in (1, scale))
    assert scaled["population"] / scale == pytest.approx(usual["population"], rel=1e-2)
    assert scaled["strength"] == pytest.approx(usual["strength"], rel=1e-2)


@pytest.mark.parametrize(
    ("counts", "doubt"),
    [
        (simulate(GRADUAL, 41), "peak may not be in the data"),
        (noisy(SUDDEN) + 0.6 * noisy(replace(SUDDEN, birth=90)), "second spike at tick 91"),
        (noisy(SUDDEN) + 0.9 * noisy(replace(SUDDEN, birth=90)), "fit is poor"),
        (simulate(Params(1000, 2, 10, 1, 1), 120), "exhausts the population"),
    ],
)
def test_doubtful_fits_warn(counts, doubt):
    assert doubt in words(fit(counts, None))


def test_a_high_start_that_is_held_at_0_warns():
    assert "already high" in words(fit(noisy(SUDDEN)[41:], None, fixed={"birth": 0}))


def test_a_cycle_as_long_as_the_spike_warns():
    assert "under two cycles" in words(fit(simulate(replace(GRADUAL, strength=2), 120), 24))


def test_the_solver_s_doubts_are_passed_on(hourly):
    assert "did not converge" in words(replace(hourly, converged=False))
    assert "not measured" in words(replace(hourly, at_bounds={"population": "upper"}))
    assert replace(hourly, at_bounds={"noise": "lower"}).warnings == ()


def test_results_pickle_and_stay_read_only(hourly):
    copy = pickle.loads(pickle.dumps(hourly))
    assert copy.to_dict() == hourly.to_dict()
    for array in (hourly.fitted, hourly.observed, copy.fitted, copy.observed):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_tables_and_json_keep_the_axis_and_its_gaps():
    result = fit(pd.Series(noisy(), HOURS).drop(HOURS[5]))
    table = result.to_frame()
    assert list(table.index) == list(HOURS)
    np.testing.assert_array_equal(table["residual"], table["observed"] - result.fitted)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["times"][5], data["observed"][5]) == ("2024-01-01T05:00:00+09:00", None)
    assert Params(**data["params"]) == result.params


def test_a_batch_gives_a_row_of_parameters_per_series():
    fits = fit_many({"a": noisy(), "bad": [1], "b": noisy(SUDDEN)}, on_error="keep")
    table = fits.to_frame()
    assert list(table["series"]) == ["a", "bad", "b"]
    assert list(table["error"].notna()) == [False, True, False]
    assert table["population"][2] == fits[2].params.population
    assert list(fits[:0].to_frame()) == list(fits[:1].to_frame()) == list(table)[:-1]


@pytest.mark.parametrize(
    "index",
    [HOURS, HOURS - HOURS[0], pd.period_range("2020", periods=120, freq="M"), [r"$\x$"] * 120],
)
def test_the_plot_draws_any_axis_and_label(index):
    result = fit(pd.Series(noisy(), index, name=r"$\nonsense$"))
    figure = result.plot().figure
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    plt.close(figure)
    linear, log = figure.axes
    np.testing.assert_array_equal(linear.lines[1].get_ydata(), result.fitted)
    assert (log.get_xscale(), log.get_yscale()) == ("log", "log")


def test_the_plot_stays_within_a_given_axes(hourly):
    figure, ax = plt.subplots()
    assert hourly.plot(ax) is ax
    assert figure.axes == [ax]
    plt.close(figure)
    with pytest.raises(InputError, match="Axes"):
        hourly.plot("left")
