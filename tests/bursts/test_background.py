"""Bursts over a cycle and clumps, in events and in counts."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.bursts import detect, detect_counts
from burstkit.cli import main

HOURS = pd.date_range("2024-01-01", periods=672, freq="h")
WAVE = 1 + 0.8 * np.sin(2 * np.pi * (np.arange(672) + 0.5) / 24)
FIRST, LAST = 348, 359  # of the burst, which comes at the low of the cycle


def hourly(burst=4, seed=0):
    rate = 30 * WAVE
    rate[FIRST : LAST + 1] *= burst
    return pd.Series(np.random.default_rng(seed).poisson(rate), HOURS, float)


def events(burst=4):
    hours = np.repeat(np.arange(672), hourly(burst).astype(int))
    hours = np.sort(hours + np.random.default_rng(1).random(len(hours)))
    return HOURS[0] + pd.to_timedelta(hours, unit="h")


def test_a_burst_at_night_is_found_and_measured_in_real_time():
    times = events()
    found = detect(times, max_level=1, background="auto")
    (row,) = found.to_frame().itertuples()
    assert abs(row.start - HOURS[FIRST]) <= pd.Timedelta("1h")
    assert abs(row.end - HOURS[LAST + 1]) <= pd.Timedelta("1h")
    assert row.rate == pytest.approx((row.events - 1) / (row.end - row.start).total_seconds())
    assert found.time_share[1] == pytest.approx((row.end - row.start) / (times[-1] - times[0]))
    assert found.warnings == ()
    assert "Allowed for a cycle" in found.summary()


@pytest.mark.parametrize("totals", [None, np.full(672, 400)])
def test_a_burst_in_counts_is_measured_in_real_periods(totals):
    counts = hourly()
    counts.iloc[[100, FIRST + 3]] = np.nan
    (row,) = detect_counts(counts, totals, background="auto").to_frame().itertuples()
    assert (row.start, row.end) == (HOURS[FIRST], HOURS[LAST])
    assert row.rate == pytest.approx(
        counts[row.start : row.end].mean() / (1 if totals is None else 400)
    )


def test_a_cycle_in_counts_draws_a_warning_whose_cure_works():
    plain = detect_counts(hourly(1))
    assert len(plain.to_frame()) > 20
    assert 'background="auto"' in plain.warnings[0]
    assert "Warning: the counts follow a cycle" in plain.summary()
    assert detect_counts(hourly(1), background="auto").to_frame().empty
    assert detect_counts(np.random.default_rng(0).poisson(30, 672)).warnings == ()


def test_each_term_has_its_own_background():
    table = pd.DataFrame({"none": 0.0, "a": hourly(), "b": hourly(seed=1).to_numpy()[::-1]})
    found = detect_counts(table, background="auto")
    assert list(found.to_frame().term) == ["a", "b"]
    for row, term in enumerate(table):
        alone = detect_counts(table[term], background="auto")
        assert list(found.levels[row]) == list(alone.levels)
        assert (found.base[row], found.score[row]) == (alone.base, alone.score)


@pytest.mark.parametrize("timescale", [4, pd.Timedelta("4h")])
def test_a_short_timescale_keeps_many_true_bursts(timescale):
    rng = np.random.default_rng(2)
    lengths = np.c_[rng.integers(15, 45, 16), np.full(16, 8)].ravel()
    counts = rng.poisson(np.repeat([20, 60] * 16, lengths))
    counts = pd.Series(counts, HOURS[: len(counts)])
    assert len(detect_counts(counts, background="auto").to_frame()) < 8
    assert len(detect_counts(counts, background="auto", timescale=timescale).to_frame()) == 16


def test_a_timescale_needs_a_background():
    with pytest.raises(bk.InputError, match="needs background"):
        detect_counts(hourly(), timescale=4)


def test_plots_show_the_cycle():
    for search, given in (detect, events(1)), (detect_counts, hourly(1)):
        ax = search(given, background="auto").plot()
        (line,) = (line for line in ax.lines if "cycle" in line.get_label())
        days, heights = line.get_xydata().T
        assert np.corrcoef(heights, np.sin(2 * np.pi * days))[0, 1] > 0.95
        plt.close(ax.figure)


def test_summaries_give_dates_for_unix_times():
    found = detect(1_704_067_200 + 60 * np.r_[0:500:10, 500:540, 540:1000:10])
    assert "from 2024-01-01 08:20:00 to 2024-01-01 09:00:00" in found.summary()
    assert "per hour" in found.summary()
    assert found.to_frame().start[0] == 1_704_097_200


def test_the_command_allows_for_a_background_in_counts(tmp_path, capsys):
    hourly().rename("n").to_csv(path := tmp_path / "counts.csv", index_label="time")
    flags = ["--counts", "--background", "auto", "--timescale", "8", "--json"]
    assert main(["bursts", str(path), *flags]) == 0
    expected = detect_counts(hourly(), background="auto", timescale=8)
    assert json.loads(capsys.readouterr().out)["score"] == pytest.approx(expected.score)


def test_the_california_sequences_are_still_bursts(data_dir):
    times = bk.read_events(data_dir / "events" / "comcat-california" / "test_catalog.csv")
    table = detect(times, background="auto").to_frame()
    table = table.assign(start=table.start.astype(str), end=table.end.astype(str))
    for moment, level in ("1986-07-08 09:21", 2), ("1986-07-21 14:43", 6):
        assert table.level[(table.start <= moment) & (moment <= table.end)].max() >= level


def test_a_burst_is_no_part_of_the_background():
    found = [detect_counts(hourly(burst), background="auto")._backgrounds[0] for burst in (1, 30)]
    assert found[1].dispersion < 1.2 * found[0].dispersion
    assert found[1].cycle == pytest.approx(found[0].cycle, abs=0.1)
