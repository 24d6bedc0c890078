"""`explain` gives an orderly answer for any series of counts, however odd."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("watchdog")]

SHAPES = {
    "constant": lambda rng, t, at: np.full(len(t), 7),
    "zeros": lambda rng, t, at: 0 * t,
    "one count": lambda rng, t, at: t == at,
    "one huge count": lambda rng, t, at: 1 + 1e9 * (t == at),
    "one zero": lambda rng, t, at: 1000 * (t != at),
    "step": lambda rng, t, at: 10 + 90 * (t >= at),
    "starts from nothing": lambda rng, t, at: 500 * (t >= at),
    "falls to nothing": lambda rng, t, at: 500 * (t <= at),
    "line": lambda rng, t, at: t,
    "falling line": lambda rng, t, at: t[::-1],
    "alternating": lambda rng, t, at: 100 * (t % 2),
    "explosion": lambda rng, t, at: np.exp(20 * t / len(t)),
    "clean spike": lambda rng, t, at: 1e6 * 0.5 ** np.abs(t - at),
    "noisy spike": lambda rng, t, at: rng.poisson(20 + 1e4 * 0.7 ** np.abs(t - at)),
    "sparse": lambda rng, t, at: rng.poisson(0.1, len(t)),
    "heavy tail": lambda rng, t, at: np.minimum(rng.pareto(0.5, len(t)), 1e9).round(),
    "plateaus": lambda rng, t, at: 10.0 ** rng.integers(0, 9, len(t))[t // (1 + at // 4)],
    "any magnitude": lambda rng, t, at: 10 ** rng.uniform(-300, 9, len(t)),
}


@st.composite
def questions(draw, lengths):
    n = draw(lengths)
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    at = draw(st.sampled_from([0, n - 1]) | st.integers(0, n - 1))
    x = 1.0 * SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, np.arange(n), at)
    scales = st.sampled_from([1, 1, 1, 0.37, 1e-300, 1e280])
    x[:at] *= (scale := draw(scales))
    x[at:] *= draw(st.just(scale) | scales)
    for length in draw(st.lists(st.sampled_from([1, 5, 100, 2600]), max_size=2)):
        place = draw(st.sampled_from([0, len(x)]) | st.integers(0, len(x)))
        x = np.insert(x, place, np.full(length, np.nan))
    if draw(st.integers(0, 9)) == 9:
        x = np.c_[x, np.full(len(x), np.nan)].ravel()
    frequency = draw(st.sampled_from([None, "D", "h"]))
    times = pd.date_range("2001", periods=len(x), freq=frequency) if frequency else range(len(x))
    known = draw(st.sets(st.sampled_from([0, 1, at, len(x) - 1])))
    return pd.Series(x, times), {
        "period": draw(st.sampled_from(["auto", "auto", None, 2, 2.5, [2, 2.5]])),
        "sensitivity": draw(st.sampled_from([1, 1, 0.1, 10])),
        "known": {times[tick]: f"tick {tick}" for tick in known} or None,
    }


def check(x, options):
    result = bk.explain(x, **options)
    assert np.isfinite(result.background).all()
    assert np.isfinite(result.fitted).all()
    assert (result.background >= 0).all()
    for event in result.to_frame().itertuples():
        assert x.index[0] <= event.start <= event.peak <= event.end <= x.index[-1]
        # Nothing can be said of a known time in a gap.
        is_unseen = event.label and np.isnan(x[event.peak]) and np.isnan(event.excess)
        if event.kind != "step" and not is_unseen:
            assert event.lower <= event.excess <= event.upper
    assert result.summary()


@settings(max_examples=300)
@given(questions(st.integers(8, 60)))
def test_a_short_series(question):
    check(*question)


@settings(max_examples=40)
@given(questions(st.sampled_from([200, 800, 3000])))
def test_a_long_series(question):
    check(*question)


def test_steep_growth_is_not_carried_across_a_long_gap():
    x = np.exp(20 * np.arange(37) / 37)
    check(pd.Series(np.insert(x, 36, np.full(2600, np.nan))), {})


@pytest.mark.parametrize(("n", "gap"), [(30, 0), (30, 100), (100, 0)])
def test_a_falling_line_is_no_spike(n, gap):
    x = np.insert(np.arange(float(n))[::-1], 6, np.full(gap, np.nan))
    assert "spike" not in set(bk.explain(x).to_frame()["kind"])


@settings(max_examples=100)
@given(questions(st.integers(8, 60) | st.just(300)), st.sampled_from([4, 48]))
def test_the_monitor(question, window):
    x = question[0].to_numpy()
    monitor = bk.spikem.Monitor(window)
    for spike in monitor.update(x) + monitor.flush():
        assert 0 <= spike.start <= spike.peak < spike.end <= len(x)
    assert all(0 <= alert.start <= alert.tick < len(x) for alert in monitor.alerts())
