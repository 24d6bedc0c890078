import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main

SPIKE = ["spike", "in.csv", "--column", "a"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = bk.spikem.simulate(bk.spikem.Params(3000, 0.9, 20, 20, 1), 90)
    days = pd.date_range("2024-01-01", periods=90, name="day")
    pd.DataFrame({"a": counts, "b": 1}, days).to_csv("in.csv")


def as_json(capsys, *args):
    assert main([*args, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_demo_is_called_synthetic_and_leaves_a_plot(capsys):
    assert main(["demo"]) == 0
    assert "Synthetic" in capsys.readouterr().out
    assert Path("burstkit-demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flag", ["--html", "--save-series"])
def test_the_spike_demo_refuses_the_files_of_the_explained_one(capsys, flag):
    assert main(["demo", flag, "out"]) == 2
    assert "add --explain" in capsys.readouterr().err


def test_spike_writes_json_a_table_and_a_plot(capsys):
    data = as_json(capsys, *SPIKE, "--csv", "out.csv", "--plot", "out.svg")
    assert data["birth_time"] == "2024-01-21T00:00:00"
    assert data["params"]["population"] == pytest.approx(3000, rel=1e-3)
    assert list(bk.read_series("out.csv", "fitted")) == pytest.approx(data["fitted"])
    assert "<svg" in Path("out.svg").read_text()


def test_model_options_and_the_range_reach_the_fit(capsys):
    options = "--period 7 --fix noise=1 --exponent 2 --loss log --start 2024-01-10 --end 2024-02"
    data = as_json(capsys, *SPIKE, *options.split())
    assert [data["params"][name] for name in ("period", "noise", "exponent")] == [7, 1, 2]
    assert data["loss"] == "log"
    assert (data["times"][0][:10], data["times"][-1][:10]) == ("2024-01-10", "2024-02-29")
    assert as_json(capsys, *SPIKE, "--exponent", "fit")["fixed"] == []


def test_standard_input_to_standard_output(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("n\n0\n0\n0\n50\n30\n20\n12\n9\n7\n5\n4\n"))
    assert main(["spike", "-", "--start", "1", "--end", "9", "--csv", "-"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table["time"]) == list(range(1, 10))


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["spike"], "FILE"),
        (["nonsense"], "invalid choice"),
        (["spike", "no\nfile.csv"], "cannot read"),
        (["spike", "in.csv"], "needs --column"),
        ([*SPIKE, "--period", "soon"], "none or auto"),
        ([*SPIKE, "--fix", "size=1"], "NAME=VALUE"),
        ([*SPIKE, "--fix", "noise=-1"], "at least 0"),
        ([*SPIKE, "--fix", "exponent=1", "--exponent", "2"], "twice"),
        ([*SPIKE, "--start", "03/04/2024"], "a date like"),
        ([*SPIKE, "--start", "2024-13-45"], "a date like"),
        ([*SPIKE, "--start", "2030"], "no ticks"),
        ([*SPIKE, "--end", "2024-01-03"], "the series is too short"),
        ([*SPIKE, "--plot", "out.txt"], ".png"),
        ([*SPIKE, "--csv", "in.csv"], "overwrite"),
        ([*SPIKE, "--csv", "nowhere/out.csv"], "folder"),
        ([*SPIKE, "--csv", "-", "--json"], "standard output"),
    ],
)
def test_refusals_are_one_line_and_exit_2(capsys, args, cause):
    assert main(args) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_without_matplotlib_only_a_requested_plot_fails(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main([*SPIKE, "--plot", "out.png"]) == 2
    assert 'pip install ".[plot]"' in capsys.readouterr().err
    assert main(["demo"]) == 0


def test_ctrl_c_ends_quietly(capsys, monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(bk.spikem, "fit", interrupt)
    assert main(SPIKE) == 130
    assert capsys.readouterr() == ("", "")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "burstkit", *SPIKE]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"burstkit {bk.__version__}\n"


def test_michael_jackson_s_death_and_memorial_are_dated(capsys, data_dir):
    data = as_json(capsys, "spike", str(data_dir / "series/gt-mj-daily/multiTimeline.csv"))
    assert data["birth_time"][:10] in ("2009-06-24", "2009-06-25")
    assert any("second spike at 2009-07-07" in warning for warning in data["warnings"])
