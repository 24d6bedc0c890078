"""What the results for counts, values and untidy events say, draw and keep."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure
from scipy import stats

from burstkit import changepoints
from tests.released.test_pickles import private_modules

HOURS = np.arange(24 * 30)
MEAN = np.where(HOURS < 24 * 18, 20, 50) * (1 + 0.6 * np.sin(2 * np.pi * (HOURS + 0.5) / 24))
COUNTS = pd.Series(
    np.random.default_rng(0).poisson(MEAN), pd.date_range("2024", periods=len(HOURS), freq="h")
)
START = 1_704_067_200
UNIX = START + 3600 * (HOURS.repeat(COUNTS) + np.random.default_rng(1).random(COUNTS.sum()))


def line(figure, label):
    return next(line for ax in figure.axes for line in ax.lines if line.get_label() == label)


def test_the_plot_of_counts_shows_the_cycle():
    ax = changepoints.detect_counts(COUNTS).plot(Figure().subplots())
    assert np.abs(line(ax.figure, "with the cycle").get_ydata() / MEAN - 1).mean() < 0.05


def test_unix_times_are_told_and_drawn_as_dates_with_their_cycle():
    found = changepoints.detect(UNIX, background="auto")
    assert found.times == pytest.approx([START + 18 * 86_400], abs=7200)
    assert "from 2024-01-01" in found.summary()
    assert "per hour, gain" in found.summary()
    x, y = line(found.plot(Figure().subplots()).figure, "with the cycle").get_data()
    assert num2date(x[0]).date().isoformat() == "2024-01-01"
    assert np.abs(y / MEAN[((x - x[0]) * 24).astype(int)] - 1).mean() < 0.1


@pytest.mark.parametrize("detect", [changepoints.detect_counts, changepoints.detect_values])
def test_ticks_in_unix_time_are_told_as_dates(detect):
    found = detect(pd.Series(np.repeat([5, 50], 48), START + 1800 * np.arange(96)))
    assert "after 2024-01-01 23:30" in found.summary()
    assert "per hour" in found.summary()
    assert list(found.times) == [START + 1800 * 47]


def test_gains_are_differences_of_log_likelihood():
    counts = np.repeat([2, 9], [10, 20])
    means = counts, counts.mean()
    poisson = [stats.poisson.logpmf(counts, mean).sum() for mean in means]
    binomial = [stats.binom.logpmf(counts, 10, mean / 10).sum() for mean in means]
    for totals, (apart, joined) in [(None, poisson), ([10] * 30, binomial)]:
        found = changepoints.detect_counts(counts, totals, background=None)
        assert found.gains == pytest.approx([apart - joined])


def test_warnings_come_only_when_the_model_is_broken():
    assert "cycle" in changepoints.detect_counts(COUNTS, background=None).warnings[0]
    assert not changepoints.detect_counts(COUNTS).warnings
    rng = np.random.default_rng(2)
    walk = rng.poisson(1000 * np.exp(rng.normal(0, 0.05, 1000).cumsum()))
    assert "wander" in changepoints.detect_counts(walk).warnings[0]
    levels, noise = np.repeat([1, 50], 100), rng.normal(0, 0.1, 200)
    assert "logarithms" in changepoints.detect_values(levels * np.exp(noise)).warnings[-1]
    assert not changepoints.detect_values(np.log(levels) + noise).warnings


@pytest.mark.parametrize(
    ("detect_many", "row", "options"),
    [
        (changepoints.detect_many, UNIX, {"background": "auto"}),
        (changepoints.detect_counts_many, COUNTS, {}),
        (changepoints.detect_values_many, COUNTS, {}),
    ],
)
def test_batches_pickle_and_plot(detect_many, row, options):
    batch = detect_many({"good": row, "bad": []}, on_error="keep", **options)
    said = batch[0].summary()
    data = pickle.dumps(batch, 2)
    assert not private_modules(data)
    again = pickle.loads(data)
    assert again[0].summary() == said
    ax = again.plot(Figure().subplots())
    assert ax.has_data()
    assert "1 failed" in ax.get_title()
