import datetime
import json

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main


@pytest.mark.parametrize("zone", [None, "Europe/Paris", "Asia/Kolkata", "America/New_York"])
@pytest.mark.parametrize(
    ("width", "rule"),
    [
        ("1h", "1h"),
        (900, "15min"),
        ("1.5 hours", "90min"),
        (datetime.timedelta(days=1), "1D"),
        ("1D", "1D"),
        ("1W", "W-MON"),
        ("1MS", "MS"),
        ("1QS", "QS"),
        ("year", "YS"),
    ],
)
def test_counts_match_resampling(zone, width, rule):
    seconds = np.random.default_rng(0).integers(0, 400 * 86_400, 500)
    times = pd.Timestamp("2024-02-10", tz=zone) + pd.to_timedelta(seconds, unit="s")
    expected = pd.Series(1, times).resample(rule, closed="left", label="left").sum()
    counts = bk.bin_events(times, width)
    assert counts.tolist() == expected.tolist()
    assert (counts.index == expected.index).all()
    assert str(counts.index.tz) == str(zone)


@pytest.mark.parametrize(
    ("day", "zone", "hours"),
    [
        ("2024-03-30", "Europe/Paris", 23),
        ("2024-10-26", "Europe/Paris", 25),
        ("2018-11-03", "America/Sao_Paulo", 23),
    ],
)
def test_daylight_saving(day, zone, hours):
    times = pd.date_range(day, periods=48 + hours, freq="h", tz=zone)
    assert bk.bin_events(times, "1D").tolist() == [24, hours, 24]
    assert bk.bin_events(times, "1h").tolist() == [1] * len(times)


def test_numbers_and_durations():
    assert bk.bin_events([25, -1, 20, 0], 10).to_dict() == {-10: 1, 0: 1, 10: 0, 20: 2}
    assert bk.bin_events([0.1, 0.3, 0.39], 0.1).to_dict() == {0.1: 1, 0.2: 0, 0.3: 2}
    assert bk.bin_events([2**60 + 1, 2**60 + 3], 1).tolist() == [1, 0, 1]
    counts = bk.bin_events(pd.to_timedelta([70, 200], unit="s"), "1min")
    assert counts.tolist() == [1, 0, 1]
    assert counts.index[0] == pd.Timedelta("1min")


@pytest.mark.parametrize(
    "width",
    ["1m", "", "0h", "-1h", "1.5MS", "1ns", "1s", 0, -1, np.nan, np.inf, 1e300, None, True],
)
def test_bad_widths(width):
    with pytest.raises(bk.InputError, match="width"):
        bk.bin_events(pd.to_datetime(["1924-01-01", "2024-01-01"]), width)


@pytest.mark.parametrize(("width", "cause"), [("1h", "numbers"), (1, "limit"), (1e-300, "limit")])
def test_bad_widths_for_numbers(width, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.bin_events([0, 1e12], width)


@pytest.mark.parametrize("command", ["spike", "monitor", "trends", "bursts"])
def test_commands_give_the_same_for_events_as_for_their_counts(command, tmp_path, capsys):
    counts = np.random.default_rng(0).poisson(5, 90) + 1
    counts[60:68] += [40, 150, 90, 50, 30, 20, 10, 5]
    hours = pd.date_range("2024-03-01", periods=90, freq="h", name="time")
    pd.Series(counts, hours, name="events").to_csv(tmp_path / "counts.csv")
    times = hours.repeat(counts) + pd.Timedelta("7min")
    times.to_frame().to_csv(tmp_path / "events.csv", index=False)

    def run(name, *words):
        assert main([command, str(tmp_path / name), "--json", *words]) == 0
        return json.loads(capsys.readouterr().out.replace("}\n{", "},{").join("[]"))

    expected = run("counts.csv", *["--counts"] * (command == "bursts"))
    assert expected
    assert run("events.csv", "--bin", "1h") == expected


def scattered(days, count=5000):
    offsets = np.random.default_rng(0).uniform(0, days, count)
    return pd.Timestamp("2001-01-01") + pd.to_timedelta(offsets, unit="D")


@pytest.mark.parametrize(
    ("times", "width"),
    [
        (scattered(0.3), "1min"),
        (scattered(20), "1h"),
        (scattered(1096), "1D"),
        (scattered(3650), "1W"),
        (scattered(15_000), "1MS"),
        (scattered(20).floor("D"), "1D"),
        (scattered(400).floor("D").tz_localize("Europe/Paris"), "1D"),
        (scattered(1096).to_period("M").to_timestamp(), "1MS"),
        (scattered(20).floor("7min"), "70min"),
        (scattered(20) - pd.Timestamp("2001-01-01"), "1h"),
        (np.random.default_rng(0).uniform(0, 9, 5000), 0.02),
        (np.arange(5000) % 40, 1),
        (np.arange(5000) % 900 * 7, 14),
        ([3.0, 3.0], 1),
    ],
)
def test_auto_is_round_and_a_multiple_of_the_times_own_step(times, width):
    pd.testing.assert_series_equal(bk.bin_events(times, "auto"), bk.bin_events(times, width))


def test_partly_covered_ends_are_marked():
    assert bk.bin_events(np.arange(7, 200), 10).attrs == {"partial_ticks": ["0"]}
    assert bk.bin_events(np.arange(193), 10).attrs == {"partial_ticks": ["190"]}
    assert bk.bin_events(np.arange(200), 10).attrs == {}
