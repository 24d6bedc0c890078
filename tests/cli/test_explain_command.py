import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main
from tests.explanation.cases import eventful, quiet

START = pd.Timestamp("2023-01-01 21:00")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    eventful().rename_axis("day").to_csv("one.csv")
    pd.DataFrame({"calm": quiet(), "busy": eventful(), "bad": -1}).to_csv("wide.csv")
    Path("known.csv").write_text("date,name\n2021-06-08,launch\n")


def as_json(capsys, *args):
    assert main(["explain", *args, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def event_times():
    """100 a day for 400 days, from late one evening to early one morning, and one busy day."""
    rng = np.random.default_rng(0)
    days = np.r_[rng.uniform(0, 400.2, 40_000), rng.uniform(100.2, 101, 900)]
    return (START + pd.to_timedelta(np.sort(days), unit="D")).round("s")


def test_counts_need_no_option(capsys):
    assert main(["explain", "one.csv"]) == 0
    assert capsys.readouterr() == (bk.explain(eventful()).summary() + "\n", "")


def test_every_output_is_written(capsys):
    flags = ["--known", "known.csv", "--html", "a.html", "--csv", "a.csv", "--plot", "a.png"]
    assert as_json(capsys, "one.csv", *flags)["events"][0]["label"] == "launch"
    assert "launch" in Path("a.html").read_text()
    assert pd.read_csv("a.csv").kind.tolist() == ["spike", "dip", "step"]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_sensitivity_and_the_forecast_are_passed_on(capsys):
    keen = as_json(capsys, "one.csv", "--sensitivity", "5")
    assert len(keen["events"]) == len(bk.explain(eventful(), sensitivity=5).to_frame()) > 3
    assert as_json(capsys, "one.csv", "--forecast", "3")["times"][0].startswith("2024-01-02")


def test_several_columns_are_ranked(capsys):
    assert main(["explain", "wide.csv", "--html", "a.html", "--plot", "a.svg"]) == 0
    out, err = capsys.readouterr()
    assert [line.split()[0] for line in out.splitlines()[1:4]] == ["busy", "calm", "bad"]
    assert "'bad' failed" in err
    assert "1. busy" in Path("a.html").read_text()
    assert as_json(capsys, "wide.csv", "--column", "busy")["name"] == "busy"


@pytest.mark.parametrize(
    "text",
    [
        lambda t: pd.DataFrame({"time": t}).to_csv(index=False),
        lambda t: pd.DataFrame({"day": t.date, "price": np.arange(len(t)) % 7}).to_csv(index=False),
        lambda t: pd.DataFrame({"opened": t, "closed": t[-1], "size": 2.5}).to_csv(index=False),
        lambda t: "\n".join(map(str, t.as_unit("s").asi8[::-1])),
        lambda t: "\n".join(f"{i % 9} {i % 7} {ms}" for i, ms in enumerate(t.as_unit("ms").asi8)),
    ],
    ids=["times", "days with prices", "two times", "Unix, newest first", "messages"],
)
def test_events_on_a_pipe_are_counted_and_their_partial_ends_are_no_dips(text, capsys, monkeypatch):
    times = event_times()
    if "price" in text(times[:1]):  # bare days do not show that they are partial
        times = times[(times >= "2023-01-02") & (times < "2024-02-05")]
    monkeypatch.setattr("sys.stdin", io.StringIO(text(times)))
    assert main(["explain", "-", "--json"]) == 0
    out, err = capsys.readouterr()
    assert [(e["kind"], e["peak"][:10]) for e in json.loads(out)["events"]] == [
        ("spike", "2023-04-12")
    ]
    assert "each row as one event" in err


def test_counts_are_not_taken_for_events(capsys):
    series = eventful()
    forms = {
        "bare": series.to_csv(index=False, header=False),
        "gaps": series.rename("x").sample(frac=0.5, random_state=0).to_csv(),
        "unix": series.set_axis(series.index.as_unit("s").asi8).rename("x").to_csv(header=False),
    }
    for name, text in forms.items():
        Path(name).write_text(text)
        assert max(filter(None, as_json(capsys, name)["observed"])) > 2000, name


@pytest.mark.parametrize(
    ("args", "cure"),
    [
        (["one.csv", "--html", "one.csv"], "would overwrite"),
        (["one.csv", "--known", "known.csv", "--csv", "known.csv"], "would overwrite"),
        (["one.csv", "--html", "absent/a.html"], "folder that exists"),
        (["one.csv", "--sensitivity", "0"], "--sensitivity must be"),
        (["one.csv", "--forecast", "0"], "1 or more"),
        (["one.csv", "--end", "2021-01-05"], "the series is too short"),
        (["twice.csv"], "different values for one time"),
    ],
)
def test_refusals_take_one_line(args, cure, capsys):
    Path("twice.csv").write_text(pd.concat([quiet(), quiet()[:1] + 1]).rename("x").to_csv())
    assert main(["explain", *args]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cure in line
