"""The plots of batches: a row per series on one time axis."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import burstkit as bk

pyplot = pytest.importorskip("matplotlib.pyplot")
date2num = pytest.importorskip("matplotlib.dates").date2num

TIMES = np.r_[0:500:10, 500:540, 540:1000:10]
SPIKE = bk.spikem.simulate(bk.spikem.Params(2000, 0.9, 5, 20, noise=2), 48)
CYCLE = 10.0 + 60 * (np.arange(48) % 12 == 5)
START = pd.Timestamp("2024-03-01")
DATED = START + pd.to_timedelta(TIMES, "h")
DAYS = pd.date_range(START, periods=48)
METHODS = {
    "bursts": (bk.bursts.detect_many, TIMES, DATED, 30),
    "changes": (bk.changepoints.detect_many, TIMES, DATED, 30),
    "forecasts": (partial(bk.spikem.forecast_many, horizon=6), SPIKE, pd.Series(SPIKE, DAYS), 12),
    "fits": (bk.deltaspot.fit_many, CYCLE, pd.Series(CYCLE, DAYS), 12),
}
each_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@cache
def batch_of(method):
    run, numbered, dated, _ = METHODS[method]
    return run({"$x^$": numbered, "bad": [np.inf], "dated": dated}, on_error="keep")


def labels(ax):
    """From the top down."""
    return [t.get_text() for t in sorted(ax.get_yticklabels(), key=lambda t: -t.get_position()[1])]


def boxes(ax, label=None):
    """The left, bottom, right and top of each bar."""
    chosen = [c for c in ax.collections if label in (None, c.get_label())]
    return np.array([path.get_extents().extents for c in chosen for path in c.get_paths()])


@each_method
def test_failures_keep_their_row_and_unlike_axes_are_stretched(method):
    ax = batch_of(method).plot()
    ax.figure.canvas.draw()
    assert labels(ax) == [r"\$x^\$", "bad", "dated"]
    assert ax.get_title().endswith("3 series, of which 1 failed")
    assert [t.get_position()[1] for t in ax.texts if t.get_text().startswith("failed: ")] == [1.5]
    assert "own time" in ax.get_xlabel()
    assert ax.get_xlim() == pytest.approx((0, 1), abs=0.03)


@each_method
def test_dates_stay_dates_on_the_callers_axes(method):
    _, ax = pyplot.subplots()
    assert batch_of(method)[1:].plot(ax) is ax
    assert ax.get_xlim()[0] == pytest.approx(date2num(START), abs=1)
    with pytest.raises(bk.InputError, match="ax must be"):
        batch_of(method).plot("axes")


@each_method
def test_only_the_first_of_thousands_are_drawn(method):
    batch, most = batch_of(method), METHODS[method][-1]
    ax = type(batch)([batch[0]] * 5000, range(5000)).plot()
    assert labels(ax) == [str(i) for i in range(most)]
    assert ax.get_title().endswith(f"the first {most} of 5,000 series")


@each_method
@pytest.mark.parametrize(("end", "title"), [(1, " 0 series"), (2, " 1 series, of which 1 failed")])
def test_nothing_to_draw(method, end, title):
    ax = batch_of(method)[1:end].plot()
    assert ax.get_title().endswith(title)
    assert not ax.lines


@pytest.mark.parametrize("end", [0, 1])
def test_spike_fits_with_nothing_to_draw(end):
    ax = bk.spikem.fit_many([[1]], on_error="keep")[:end].plot()
    assert f"0 of {end} series" in ax.get_title()


def test_bursts_lie_at_their_times_in_their_row():
    batch = bk.bursts.detect_many([TIMES, TIMES + 300])
    table = batch.to_frame().query("level == 1")
    found = boxes(batch.plot(), "level 1")
    assert found[:, [0, 2]].tolist() == table[["start", "end"]].to_numpy().tolist()
    assert np.floor(found[:, 1]).tolist() == [1, 0]


def test_changes_lie_at_their_times_and_the_fastest_segment_is_reddest():
    batch = bk.changepoints.detect_many([TIMES, [5]])
    ax = batch.plot()
    assert boxes(ax, "change")[:, 0].tolist() == batch[0].times.tolist()
    red, _, blue, _ = ax.collections[0].get_facecolor().T
    assert boxes(ax)[np.argmax(red - blue), [0, 2]].tolist() == batch[0].times.tolist()
    assert [text.get_text() for text in ax.texts] == ["no time passes"]


def test_zones_that_differ_meet_in_utc():
    paris = DATED.tz_localize("UTC").tz_convert("Europe/Paris")
    ax = bk.bursts.detect_many([paris, paris.tz_convert("Asia/Tokyo")]).plot()
    assert ax.get_xlabel() == "time (UTC)"
    assert len(set(boxes(ax, "level 1")[:, 0])) == 1


def test_forecasts_of_any_size_fill_their_own_row():
    ax = bk.spikem.forecast_many([SPIKE, 1e6 * SPIKE], 6).plot()
    upper, lower = (line for line in ax.lines if line.get_label() == "forecast")
    assert upper.get_xdata().tolist() == list(range(48, 54))
    assert upper.get_ydata() - 1 == pytest.approx(lower.get_ydata(), rel=1e-3)
    assert boxes(ax)[:, 3].max() < 2


def test_shocks_are_shaded_in_their_own_row():
    found = boxes(batch_of("fits")[:2].plot(), "cyclic shock")
    (shock,) = batch_of("fits")[0].to_frame().itertuples()
    assert found[:, 0].tolist() == [4.5, 16.5, 28.5, 40.5]
    assert found[0, 2] == shock.end + 0.5
    assert (found[:, 1] == 0.5).all()
