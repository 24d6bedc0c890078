import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main

TIMES = np.r_[0:500:10, 500:540, 540:1000:10]
COUNTS = pd.DataFrame(
    {"a": [2] * 8 + [30] * 4 + [2] * 8, "all": 100, "b": [40] + [3] * 19},
    pd.RangeIndex(1990, 2010, name="year"),
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("times.txt", TIMES, fmt="%d")
    COUNTS.to_csv("counts.csv")


def run(capsys, line):
    assert main(["bursts", *line.split()]) == 0
    return capsys.readouterr()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": 3, "gamma": 0.5, "max_level": 1, "base": 0.05, "resolution": 1},
        {"model": "geometric", "base": "optimal", "scale": "optimal", "epsilon": 0.3},
    ],
)
def test_options_reach_the_detector(capsys, options):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
    found = json.loads(run(capsys, f"times.txt --json {flags}").out)
    assert found == bk.bursts.detect(bk.read_events("times.txt"), **options).to_dict()


def test_the_table_the_plot_and_the_range(capsys):
    run(capsys, "times.txt --csv out.csv --plot out.svg")
    assert pd.read_csv("out.csv").loc[0, ["start", "end"]].tolist() == [500, 540]
    assert "<svg" in Path("out.svg").read_text()
    run(capsys, "times.txt --end 490 --csv out.csv")
    assert pd.read_csv("out.csv").empty


@pytest.mark.parametrize(
    ("flags", "spans"),
    [
        ("--totals ALL", [[1990, 1990], [1998, 2001]]),
        ("--totals all --column a", [[1998, 2001]]),
        ("--column b", [[1990, 1990]]),
    ],
)
def test_counts(capsys, flags, spans):
    run(capsys, f"counts.csv --counts {flags} --csv out.csv")
    assert sorted(pd.read_csv("out.csv")[["start", "end"]].to_numpy().tolist()) == spans


def test_counts_taken_for_events_get_a_hint(capsys):
    assert "--counts" in run(capsys, "counts.csv").err
    assert not run(capsys, "times.txt").err


def test_skipped_rows_are_reported_apart_from_the_json(capsys):
    Path("bad.txt").write_text("t\n1\nsoon\n3\n7\n")
    assert main(["bursts", "bad.txt"]) == 2
    assert "--skip-bad-rows" in capsys.readouterr().err
    out, err = run(capsys, "bad.txt --skip-bad-rows --json")
    assert json.loads(out)
    assert err == "burstkit: bad.txt: skipped 1 of 4 rows as unreadable (line 3)\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("counts.csv --totals all", "add --counts"),
        ("counts.csv --counts --base 2", "--base is for event times"),
        ("counts.csv --counts --totals x", "--totals; choose one of 'a', 'all', 'b'"),
        ("times.txt --scale big", "a number or optimal"),
        ("times.txt --scale 1", "scale"),
        ("times.txt --csv times.txt", "overwrite"),
    ],
)
def test_refusals(capsys, line, message):
    assert main(["bursts", *line.split()]) == 2
    assert message in capsys.readouterr().err


def test_min_length_rules_out_a_one_year_burst(capsys):
    run(capsys, "counts.csv --counts --totals all --min-length 3 --csv out.csv")
    table = pd.read_csv("out.csv")
    assert 1998 in table["start"].tolist()
    assert (table["end"] - table["start"] >= 2).all()
