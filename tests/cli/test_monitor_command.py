import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main

SHAPE = bk.spikem.simulate(bk.spikem.Params(2000, 0.9, 200, 10), 400)
COUNTS = np.random.default_rng(0).poisson(5 + np.tile(SHAPE, 2))
SERIES = pd.Series(COUNTS, pd.date_range("2024-03-01", periods=800, freq="h", name="time"))
SERIES = SERIES.rename("count").drop(SERIES.index[300:320])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SERIES.to_csv("all.csv")


def spikes(capsys, *words):
    assert main(["monitor", *words, "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_a_pipe_a_file_and_the_library_agree(capsys, monkeypatch):
    found = spikes(capsys, "all.csv", "--csv", "out.csv", "--plot", "out.png")
    expected = bk.spikem.Monitor(48).update(bk.read_series("all.csv"))
    assert [s["params"] for s in found] == [s.params.to_dict() for s in expected]
    assert pd.read_csv("out.csv")["start"].tolist() == [s.start for s in expected] != []
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert SERIES[found[1]["peak_time"]] == found[1]["height"]
    monkeypatch.setattr(sys, "stdin", io.StringIO(SERIES.to_csv()))
    assert spikes(capsys, "-") == found


@pytest.mark.parametrize("cut", [215, 300])
@pytest.mark.parametrize("overlap", [0, 100])
def test_resumes_without_counting_a_row_twice(capsys, cut, overlap):
    SERIES[:cut].to_csv("head.csv")
    SERIES[cut - overlap :].to_csv("tail.csv")
    runs = [spikes(capsys, name, "--state", "s.json") for name in ("head.csv", "tail.csv") * 2]
    assert runs[0] + runs[1] == spikes(capsys, "all.csv")
    assert runs[2:] == [[], []]
    assert bk.load("s.json").ticks == 800


@pytest.mark.parametrize("method", ["background", "published"])
def test_alerts_are_those_of_the_library_and_are_not_repeated(capsys, method):
    monitor = bk.spikem.Monitor(48, method=method)
    monitor.update(bk.read_series("all.csv"))
    expected = [alert.to_dict() for alert in monitor.alerts()]
    found = spikes(capsys, "all.csv", "--alerts", "--method", method, "--csv", "out.csv")
    assert [{name: alert[name] for name in expected[0]} for alert in found] == expected
    assert pd.read_csv("out.csv")["tick"].tolist() == [alert["tick"] for alert in found]
    assert pd.Timestamp(found[0]["time"]) == SERIES.index[found[0]["tick"]]
    SERIES[:250].to_csv("head.csv")
    head = spikes(capsys, "head.csv", "--alerts", "--method", method, "--state", "s.json")
    assert head + spikes(capsys, "all.csv", "--alerts", "--state", "s.json") == found
    assert main(["monitor", "all.csv", "--alerts", "--method", method]) == 0
    assert capsys.readouterr().out.count("Alert at 2024-03") == len(found)


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("1\n2\nmany\n", [], "line 3"),
        ("1\n-2\n", [], "negative"),
        ("5,1\n4,1\n", [], "in order"),
        ("5,1\n4\n", [], "one form"),
        ("1\n", ["--window", "0"], "window"),
        ("1\n", ["--state", "all.csv"], "not a saved model"),
        ("1\n", ["--state", "s.json", "--window", "12"], "drop --window"),
        ("1\n", ["--state", "s.json", "--method", "published"], "drop --method"),
    ],
)
def test_refusals(capsys, monkeypatch, text, words, message):
    bk.save(bk.spikem.Monitor(48), "s.json")
    monkeypatch.setattr(sys, "stdin", io.StringIO(text))
    assert main(["monitor", "-", *words]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_prints_while_the_pipe_is_open_and_saves_on_ctrl_c():
    command = [sys.executable, "-m", "burstkit", "monitor", "-", "--state", "s.json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        run.stdin.write("".join(f"{count}\n" for count in COUNTS[:400]))
        run.stdin.flush()
        assert run.stdout.readline().startswith("Spike from tick")
        run.send_signal(signal.SIGINT)
        assert run.wait(20) == 130
        assert f"in {bk.load('s.json').ticks} ticks" in run.stdout.read()
