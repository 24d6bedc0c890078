import json
import socket
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit._parallel import progress as _progress
from burstkit.cli import _many, main

SHAPE = bk.spikem.simulate(bk.spikem.Params(2000, 0.9, 5, 20, noise=2), 40).round()
TIMES = np.r_[0:500:10, 500:540, 540:1000:10]
STREAMS = {"north": TIMES, "007": 3 * TIMES[20:] + 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2024-03-01", periods=40, name="day")
    frame = pd.DataFrame({"a": SHAPE, "negative": -SHAPE, "b": 2 * SHAPE}, days)
    frame.to_csv("counts.csv")
    frame.insert(1, "typo", [*SHAPE[:-1], "1o"])
    frame.to_csv("typo.csv")
    rows = [(time, name) for name, times in STREAMS.items() for time in times] + [(2000, "")]
    pd.DataFrame(sorted(rows), columns=["time", "place"]).to_csv("events.csv", index=False)


def run(capsys, words, status=0):
    assert main(words.split()) == status
    return capsys.readouterr()


@pytest.mark.parametrize("horizon", [None, 4])
def test_every_column_is_fitted_and_bad_ones_are_reported(capsys, horizon):
    extra = f"--forecast {horizon}" if horizon else "--loss sqrt"
    out, err = run(capsys, f"spike typo.csv --all-columns --jobs 2 --end 2024-04-05 --json {extra}")
    found = {entry["label"]: entry for entry in json.loads(out)["series"]}
    assert list(found) == ["a", "typo", "negative", "b"]
    series = bk.read_series("counts.csv", "b")[:"2024-04-05"]
    alone = bk.spikem.forecast(series, horizon) if horizon else bk.spikem.fit(series, loss="sqrt")
    assert found["b"]["result"] == alone.to_dict()
    assert "'1o'" in found["typo"]["error"]
    assert [line.split("'")[1] for line in err.splitlines()] == ["typo", "negative"]


def test_the_summary_the_table_and_the_plot_of_columns(capsys):
    lines = run(capsys, "spike counts.csv --all-columns --csv o.csv --plot o.svg").out.splitlines()
    assert lines[0] == "3 series, of which 1 failed"
    assert lines[1].startswith("  a         broke at 2024-03-0")
    assert lines[2].startswith("  negative  failed: the series")
    assert pd.read_csv("o.csv")["error"].notna().tolist() == [False, True, False]
    assert "<svg" in Path("o.svg").read_text()


@pytest.mark.parametrize(
    ("words", "title"),
    [
        ("spike counts.csv --all-columns --forecast 3", "forecasts of 3 series, of which 1 failed"),
        ("bursts events.csv --group place", "Bursts in 3 series"),
        ("changes events.csv --group place", "Changes of rate in 3 series"),
    ],
)
def test_many_series_are_plotted(capsys, words, title):
    assert run(capsys, f"{words} --plot o.svg").out.endswith("Saved the plot as o.svg\n")
    assert title in Path("o.svg").read_text()


@pytest.mark.parametrize(
    ("words", "detect"),
    [
        ("bursts --gamma 0.5", lambda times: bk.bursts.detect(times, gamma=0.5)),
        ("changes --n-changes 1", lambda times: bk.changepoints.detect(times, 1)),
    ],
)
def test_each_group_is_searched_on_its_own(capsys, words, detect):
    out = run(capsys, f"{words} events.csv --group place --start 100 --jobs 2 --json").out
    found = {entry["label"]: entry["result"] for entry in json.loads(out)["series"]}
    assert list(found) == ["north", "007", "(blank)"]
    for name, times in STREAMS.items():
        assert found[name] == detect(pd.Index(times[times >= 100])).to_dict()


def test_a_group_outside_the_range_is_still_listed(capsys):
    out = run(capsys, "changes events.csv --group place --end 1500").out
    assert [line.split()[0] for line in out.splitlines()] == ["3", "north", "007", "(blank)"]


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_on_terminal", lambda: True)
    monkeypatch.setattr(_progress, "_BAR_DELAY_SECONDS", 0)
    assert "1/3" in run(capsys, "bursts events.csv --group place --jobs 1").err


def test_a_long_summary_is_cut_but_keeps_late_failures():
    summary = bk.bursts.detect_many([TIMES] * 99 + [[np.inf, 1]], on_error="keep").summary()
    *_, failure, rest = summary.splitlines()
    assert failure.startswith("  99  failed: ")
    assert "59 more" in rest


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("bursts missing.csv --group place --plot o.gif", "--plot needs a name"),
        ("spike counts.csv --all-columns --column a", "--column gives one"),
        ("spike counts.csv --all-columns --end 2024-03-03", "no series succeeded"),
        ("spike counts.csv --jobs 2", "add --all-columns"),
        ("changes events.csv --jobs 2", "add --group"),
        ("trends counts.csv --jobs 0", "from 1"),
        ("trends counts.csv --scheduler 8786", "HOST:PORT"),
        ("bursts events.csv --group place --counts", "for event times"),
        ("changes events.csv --group town", "no 'town' for --group"),
        ("changes events.csv --group time", "holds the times"),
    ],
)
def test_refusals(capsys, words, cause):
    out, err = run(capsys, words, 2)
    assert cause in err
    assert (out, err.count("\n")) == ("", 1)


@pytest.mark.parametrize("installed", [True, False])
def test_a_scheduler_that_cannot_be_used_is_refused(capsys, monkeypatch, installed):
    if installed:
        pytest.importorskip("distributed")
        monkeypatch.setattr(_many, "_CONNECT_SECONDS", 0.3)
    else:
        monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, but never listening
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        err = run(capsys, f"trends counts.csv --scheduler {address}", 2).err
    assert ("cannot reach" if installed else '".[dask]"') in err
    assert err.count("\n") == 1


def test_a_line_that_counts_the_events_is_in_no_group(capsys):
    rows = [f"{time} {time % 2}" for time in range(30)]
    Path("counted.txt").write_text("\n".join(["30 0.5", *rows]))
    out = run(capsys, "bursts counted.txt --column 1 --group 2 --json").out
    assert [entry["label"] for entry in json.loads(out)["series"]] == ["0", "1"]


def test_a_file_of_the_other_kind_gets_the_way_to_read_it(capsys):
    assert "evenly spaced; for counts, use" in run(capsys, "changes counts.csv").err
    Path("log.csv").write_text("date,size\n2024-03-01,5\n2024-03-01,7\n2024-03-04,1\n")
    for command in ("spike", "trends"):
        assert run(capsys, f"{command} log.csv", 2).err.endswith("count them with --bin\n")
