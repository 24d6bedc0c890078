import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main
from burstkit.deltaspot import Params, Shock, simulate


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    columns = {
        name: rng.poisson(simulate(Params(1e4, 1, 0.9, 0.9, 500, shocks=[Shock(12, at, 2, 1)]), 60))
        for name, at in (("fans", 4), ("skis", 10))
    }
    months = pd.date_range("2008-01", periods=60, freq="MS", name="month")
    pd.DataFrame(columns, months).to_csv("wide.csv")


def run(capsys, *words):
    assert main(["trends", *words]) == 0
    return capsys.readouterr().out


def test_one_column(capsys):
    text = run(capsys, "wide.csv", "--column", "fans", "--start", "2009")
    assert "every 12 months, in June and July, since 2009" in text


@pytest.mark.parametrize("words", [[], ["--keyword", "fans"]])
def test_a_forecast_is_printed_below_the_shocks_found(capsys, words):
    fit = run(capsys, "wide.csv", *words)
    both = run(capsys, "wide.csv", *words, "--forecast", "12")
    assert both.startswith(f"{fit}\nfans: forecast of 12 months")


def test_a_forecast_of_one_keyword(capsys):
    data = json.loads(run(capsys, "wide.csv", "--keyword", "FANS", "--forecast", "12", "--json"))
    assert (data["name"], len(data["mean"])) == ("fans", 12)
    assert data["shocks"][0]["start"].startswith("2013-06")


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["--keyword", "hats"], "one of 'fans', 'skis'"),
        (["--forecast", "0"], "--forecast needs"),
        (["--window", "9"], "add --state"),
        (["--keyword", "fans", "--end", "2008-05"], "the series"),
    ],
)
def test_refusals(capsys, words, cure):
    assert main(["trends", "wide.csv", *words]) == 2
    assert cure in capsys.readouterr().err


@pytest.fixture
def long_table():
    wide = pd.read_csv("wide.csv").melt("month", var_name="keyword")
    places = [wide.assign(location="north"), wide.assign(location="south", value=3 * wide.value)]
    pd.concat(places).to_csv("long.csv", index=False)


def test_each_column_of_a_wide_table(capsys):
    text = run(capsys, "wide.csv", "--plot", "fits.png")
    assert text.index("fans") < text.index("June and July") < text.index("skis")
    assert Path("fits.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("long_table")
def test_a_panel(capsys):
    data = json.loads(run(capsys, "long.csv", "--json", "--plot", "panel.png"))
    assert (data["keywords"], data["locations"]) == (["fans", "skis"], ["north", "south"])
    assert [s["keyword"] for s in data["shocks"] if s["period"] == 12] == ["fans", "skis"]
    assert Path("panel.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("long_table")
def test_a_forecast_for_each_location(capsys):
    run(capsys, "long.csv", "--forecast", "12", "--csv", "ahead.csv")
    totals = pd.read_csv("ahead.csv").groupby(["location", "keyword"])["mean"].sum()
    assert (totals["south"] / totals["north"]).tolist() == pytest.approx([3, 3], rel=0.05)


def rows(source, first, end, target="part.csv"):
    pd.read_csv(source)[first:end].to_csv(target, index=False)
    return target


@pytest.mark.parametrize("words", [[], ["--keyword", "fans"]])
def test_a_stream_resumes_as_if_never_stopped(capsys, words):
    words = [*words, "--window", "12", "--forecast", "12"]
    whole = run(capsys, "wide.csv", "--state", "whole.json", "--json", *words)
    assert "2013-06" in [shock["start"][:7] for shock in json.loads(whole)["shocks"]]
    words += ["--state", "parts.json"]
    assert "5 new ticks; a model needs" in run(capsys, rows("wide.csv", 0, 5), *words)
    assert "35 new ticks, after 5 seen before" in run(capsys, rows("wide.csv", 0, 40), *words)
    assert run(capsys, rows("wide.csv", 40, 41), *words).endswith("\n1 new tick\n")
    assert run(capsys, "wide.csv", "--json", *words) == whole
    assert "0 new ticks, after 60 seen before" in run(capsys, "wide.csv", *words)


@pytest.mark.usefixtures("long_table")
def test_a_stream_of_a_panel(capsys):
    run(capsys, "long.csv", "--end", "2010", "--state", "state.json")
    assert "24 new ticks" in run(capsys, "long.csv", "--state", "state.json")
    assert bk.load("state.json").current.panel.values.shape == (2, 2, 60)


def test_a_stream_with_numbers_for_times(capsys):
    pd.DataFrame({"time": range(10, 50, 2), "count": range(20)}).to_csv("n.csv", index=False)
    for first, end in ((0, 4), (2, 9), (12, 20)):
        run(capsys, rows("n.csv", first, end), "--state", "state.json")
    expected = [*range(9), *[np.nan] * 3, *range(12, 20)]
    np.testing.assert_array_equal(bk.load("state.json").current.observed, expected)
    Path("odd.csv").write_text("time,count\n51,1\n53,1\n55,1\n")
    assert main(["trends", "odd.csv", "--state", "state.json"]) == 2
    assert "not 2 apart" in capsys.readouterr().err


def test_rows_without_times_are_always_new(capsys):
    Path("bare.csv").write_text("count\n" + "4\n7\n" * 4)
    assert run(capsys, "bare.csv", "--state", "state.json", "--json") == "null\n"
    run(capsys, "bare.csv", "--state", "state.json")
    assert bk.load("state.json").ticks == 16


def test_the_last_bin_waits_for_the_next_run(capsys):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(400) ** 1.1, unit="h")
    pd.DataFrame({"time": times}).to_csv("events.csv", index=False)
    for end in (205, 400):
        run(capsys, rows("events.csv", 0, end), "--bin", "1D", "--state", "state.json")
    expected = pd.Series(1, times).resample("D").sum()[:-1]
    np.testing.assert_array_equal(bk.load("state.json").current.observed, expected)


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["wide.csv", "--keyword", "fans", "--window", "7"], "drop --window"),
        (["wide.csv", "--keyword", "skis"], "follows 'fans'"),
        (["wide.csv", "--keyword", "skis", "--end", "2008"], "follows 'fans'"),
        (["wide.csv"], "follows one series"),
        (["wide.csv", "--jobs", "2"], "leave them out"),
        (["wide.csv", "--csv", "state.json"], "would overwrite"),
        (["bare.csv"], "keep to one form"),
    ],
)
def test_a_refused_run_leaves_the_state_alone(capsys, words, cure):
    Path("bare.csv").write_text("count\n4\n7\n5\n")
    run(capsys, "wide.csv", "--keyword", "fans", "--end", "2009", "--state", "state.json")
    before = Path("state.json").read_bytes()
    assert main(["trends", *words, "--state", "state.json"]) == 2
    assert cure in capsys.readouterr().err
    assert Path("state.json").read_bytes() == before
