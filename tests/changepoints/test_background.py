"""Streams and counts with cycles and clumps."""

import numpy as np
import pandas as pd
import pytest

import burstkit as bk

DETECTORS = [bk.changepoints.detect, bk.bursts.detect]


def untidy(kind):
    rng = np.random.default_rng(5)
    days = rng.uniform(0, 28, 16_000)
    if kind == "cycle":
        return days[rng.random(16_000) * 1.6 < 1 + 0.6 * np.sin(2 * np.pi * days)]
    if kind == "clumps":
        return np.repeat(days[:3000], 4) + rng.exponential(1e-4, 12_000)
    minutes = days * 720
    return np.where(rng.random(16_000) < 0.3, minutes // 60 * 60, minutes // 1)


@pytest.mark.parametrize("detect", DETECTORS)
@pytest.mark.parametrize("kind", ["cycle", "clumps", "rounded"])
def test_untidy_streams_draw_a_warning_whose_cure_works(detect, kind):
    assert "background" in detect(untidy(kind)).warnings[0]
    assert detect(untidy(kind), background="auto").to_frame().empty


def test_a_step_is_found_in_any_unit_of_time():
    days = untidy("cycle")
    days = np.r_[days[::2], days[1::2][days[1::2] > 15]]
    found = bk.changepoints.detect(days, background="auto")
    assert found.times == pytest.approx([15], abs=0.2)
    moved = bk.changepoints.detect(1e6 + 24 * days, background="auto")
    assert list(moved.indices) == list(found.indices)


@pytest.mark.parametrize("detect", DETECTORS)
def test_dated_counts_are_not_event_times(detect):
    counts = pd.Series([2, 3, 4] * 10 + [20, 21, 22] * 10, pd.date_range("2024", periods=60))
    with pytest.warns(UserWarning, match="detect_counts"):
        detect(counts)
    assert list(bk.changepoints.detect_counts(counts).times) == [counts.index[29]]


def test_plain_counts_keep_empty_and_busy_ticks():
    found = bk.changepoints.detect_counts([999] + [0] * 19 + [np.nan] + [5] * 30, background=None)
    assert list(found.rates) == [999, 0, 5]


def test_a_timescale_keeps_many_true_changes():
    counts = np.random.default_rng(1).poisson(np.repeat([10, 20] * 7, 40 + np.arange(14) * 17 % 50))
    assert len(bk.changepoints.detect_counts(counts, timescale=24).indices) == 13


def test_empty_ticks_between_others_are_their_own_segment():
    found = bk.changepoints.detect_counts([2] * 25 + [0] * 15 + [800] + [2] * 40, background=None)
    assert list(found.rates) == [2, 0, 800, 2]


def test_undated_times_get_a_week_on_top_of_their_day():
    def changes(seed):
        rng = np.random.default_rng(seed)
        days = rng.uniform(0, 28, 24_000)
        rate = (1 + 0.6 * np.sin(2 * np.pi * (days - 0.25))) * np.where(days % 7 < 5, 1, 0.7)
        kept = days[1.6 * rng.random(len(days)) < rate]
        return len(bk.changepoints.detect(kept, background="auto").times)

    assert sum(changes(seed) > 0 for seed in range(10)) <= 1
