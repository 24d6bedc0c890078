import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main

TIMES = np.r_[0:500:10, 500:540, 540:1000:10]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("times.txt", TIMES, fmt="%d")


def run(capsys, *words):
    assert main(["changes", *words]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_changes": 1, "method": "greedy"},
        {"criterion": 1000.0},
        {"criterion": "chi2", "alpha": 1e-30},
        {"max_changes": 1},
        {"min_size": 45},
        {"tree": "star"},
    ],
)
def test_options_reach_the_detector(capsys, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    found = json.loads(run(capsys, "times.txt", "--json", *flags))
    assert found == bk.changepoints.detect(bk.read_events("times.txt"), **options).to_dict()


def test_the_summary_the_table_the_plot_and_the_range(capsys):
    summary = run(capsys, "times.txt", "--csv", "out.csv", "--plot", "out.svg")
    assert "500" in summary
    assert "540" in summary
    assert pd.read_csv("out.csv").shape == bk.changepoints.detect(TIMES).to_frame().shape
    assert "<svg" in Path("out.svg").read_text()
    assert json.loads(run(capsys, "times.txt", "--end", "490", "--json"))["changes"] == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--n-changes 500", "changes"),
        ("--n-changes 40 --method exhaustive", "exhaustive"),
        ("--n-changes 2 --criterion aic", "--criterion"),
        ("--n-changes 2 --max-changes 3", "--max-changes"),
        ("--alpha 0.1", "--criterion chi2"),
        ("--criterion bic", "mdl"),
        ("--min-size 0", "at least 1"),
        ("--csv times.txt", "overwrite"),
        ("--counts --values", "drop one"),
        ("--totals all", "add --counts"),
        ("--model mean", "add --values"),
        ("--counts --n-changes 0", "--n-changes is for events"),
        ("--counts --penalty 3", "--penalty is for values"),
        ("--counts --group a", "--group"),
        ("--counts --jobs 2", "--jobs"),
        ("--counts --background none --timescale 3", "--background auto"),
        ("--values --background auto", "--background"),
        ("--values --timescale 3", "--timescale"),
        ("--values --totals all", "--totals"),
    ],
)
def test_refusals_take_one_line(capsys, flags, cause):
    if "--counts" in flags:
        np.savetxt("times.txt", TIMES % 7, fmt="%d")
    assert main(["changes", "times.txt", *flags.split()]) == 2
    out, error = capsys.readouterr()
    assert not out
    assert len(error.splitlines()) == 1
    assert cause in error


@pytest.fixture
def months():
    index = pd.date_range("2020", periods=60, freq="MS", name="sold")
    table = pd.DataFrame({"apples": np.repeat([5, 30], [25, 35]), "fruit": 100}, index)
    table.to_csv("months.csv")
    return bk.read_frame("months.csv")


@pytest.mark.parametrize(
    ("flags", "options"),
    [("", {}), ("--background none", {"background": None}), ("--timescale 8", {"timescale": 8})],
)
def test_counts_and_their_totals_reach_the_detector(capsys, months, flags, options):
    words = f"months.csv --counts --totals fruit --json {flags}".split()
    found = json.loads(run(capsys, *words))
    assert found == bk.changepoints.detect_counts(months.apples, months.fruit, **options).to_dict()
    assert [segment["rate"] for segment in found["segments"]] == pytest.approx([0.05, 0.3])


@pytest.mark.parametrize("flag", ["--counts", "--values"])
def test_every_column_is_searched(capsys, months, flag):
    summary = run(capsys, "months.csv", flag, "--csv", "out.csv", "--plot", "out.svg")
    assert summary.startswith("2 series")
    assert pd.read_csv("out.csv")[["series", "index"]].to_numpy().tolist() == [["apples", 24]]


def test_values_may_be_negative_and_have_their_times_named(capsys):
    levels = np.repeat([-5.5, 3], 20)
    pd.DataFrame({"level": levels, "step": range(100, 140)}).to_csv("a.csv", index=False)
    found = json.loads(run(capsys, "a.csv", "--values", "--time", "step", "--json"))
    assert [change["time"] for change in found["changes"]] == [119]


@pytest.mark.parametrize("words", ["months.csv", "months.csv --column apples", "uneven.csv"])
def test_counts_read_as_events_draw_a_warning(capsys, months, words):
    Path("uneven.csv").write_text("date,count\n2024-03-01,5\n2024-03-02,7\n2024-03-09,1\n")
    assert main(["changes", *words.split()]) == 0
    assert "--counts" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["times.txt", "quakes.csv --time time"])
def test_events_draw_no_warning(capsys, words):
    times = np.random.default_rng(0).exponential(size=50).cumsum()
    pd.DataFrame({"time": times, "size": 4.5}).to_csv("quakes.csv", index=False)
    assert main(["changes", *words.split()]) == 0
    assert not capsys.readouterr().err


def test_coal_disasters_slow_down_in_1890(capsys, data_dir):
    found = json.loads(run(capsys, str(data_dir / "events/coal-uk/coal.csv"), "--json"))
    assert [int(change["time"]) for change in found["changes"]] == [1890]
