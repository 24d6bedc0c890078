import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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
