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
    ],
)
def test_refusals_take_one_line(capsys, flags, cause):
    assert main(["changes", "times.txt", *flags.split()]) == 2
    out, error = capsys.readouterr()
    assert not out
    assert len(error.splitlines()) == 1
    assert cause in error


def test_coal_disasters_slow_down_in_1890(capsys, data_dir):
    found = json.loads(run(capsys, str(data_dir / "events/coal-uk/coal.csv"), "--json"))
    assert [int(change["time"]) for change in found["changes"]] == [1890]
