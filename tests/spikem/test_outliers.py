import numpy as np
import pandas as pd
import pytest

from burstkit import InputError, read_series
from burstkit.spikem import Params, fit, fit_many, simulate

CURVE = simulate(Params(30790, 0.92, 35, 232, noise=15, amplitude=0.38, phase=6, period=24), 120)


def planted(tick, factor):
    counts = np.random.default_rng(0).poisson(CURVE).astype(float)
    counts[tick] *= factor
    return pd.Series(counts, pd.date_range("2020-01-01", periods=120, freq="h", tz="Asia/Tokyo"))


@pytest.fixture
def axes():
    return pytest.importorskip("matplotlib.figure").Figure().subplots(1, 2)


@pytest.mark.parametrize(
    ("tick", "factor"), [(CURVE.argmax(), 1.5), (CURVE.argmax() + 1, 0.4), (90, 4), (70, 0)]
)
def test_planted_outliers_come_first(tick, factor):
    series = planted(tick, factor)
    table = fit(series, 24).outliers()
    assert list(table) == ["observed", "fitted", "score"]
    assert table.index[0] == series.index[tick]
    assert (table.score.iloc[0] > 0) == (factor > 1)
    assert table.score.abs().is_monotonic_decreasing
    assert len(table) <= 3


@pytest.mark.parametrize("scale", [0.01, 0.1, 1, 100])
def test_poisson_noise_gives_almost_none(scale):
    rows = np.random.default_rng(1).poisson(scale * CURVE, (20, 120))
    assert sum(len(result.outliers()) for result in fit_many(rows, 24)) <= 2


@pytest.mark.parametrize("x", [CURVE, np.round(100 * CURVE / CURVE.max()), [0] * 30, [7] * 30])
def test_clean_series_give_none(x):
    assert fit(x, 24).outliers().empty


def test_scores_ignore_the_scale_and_missing_ticks():
    series = planted(90, 4)
    series.iloc[50] = np.nan
    one, other = (fit(series * scale, 24).outliers(0).score.sort_index() for scale in (1, 1e-3))
    assert len(one) == 118
    np.testing.assert_allclose(one, other, atol=1e-2)


@pytest.mark.parametrize("threshold", [-1, np.nan, "3", None])
def test_bad_thresholds_are_refused(threshold):
    with pytest.raises(InputError, match="threshold"):
        fit(CURVE, 24).outliers(threshold)


def test_outliers_are_reported(axes):
    result = fit(planted(90, 4), 24)
    assert "Outliers    2020-01-04 18:00" in result.summary()
    assert result.to_dict()["outliers"][0]["time"] == "2020-01-04T18:00:00+09:00"
    (marks,) = (line for line in result.plot(axes).lines if line.get_label() == "outlier")
    assert marks.get_ydata()[0] == result.observed[90]


def test_the_memorial_of_michael_jackson(data_dir):
    table = fit(read_series(data_dir / "series/gt-mj-daily/multiTimeline.csv")).outliers()
    assert table.score["2009-07-07"] > 4
    assert len(table) <= 5


def test_parameter_plots_show_only_spikes(axes):
    fits = fit_many([CURVE, 10 * CURVE, [3] * 30, [1]], 24, on_error="keep")
    assert "2 of 4" in fits.plot(axes).get_title()
    left, right = (np.asarray(ax.collections[0].get_offsets()) for ax in axes)
    np.testing.assert_allclose(left, [[np.log10(30790 * k), 0.92] for k in (1, 10)], rtol=1e-3)
    np.testing.assert_allclose(right, [[6, 0.38]] * 2, rtol=1e-3)


def test_parameter_plots_of_no_spikes(axes):
    assert "0 of 1" in fit_many([[3] * 30]).plot(axes).get_title()
