import json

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
