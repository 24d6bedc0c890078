"""The tutorials' code runs on the real data, and what it finds bears out each page's conclusion."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

TUTORIALS = Path(__file__).resolve().parents[1] / "docs" / "tutorials"
CODE = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
IMAGE = re.compile(r"^!\[.*\]\((.+)\)$", re.M)


@pytest.fixture
def run(data_dir, tmp_path, monkeypatch):
    """Runs a page's blocks in order, and returns the names that they leave."""
    monkeypatch.setenv("BURSTKIT_DATA", str(data_dir))
    monkeypatch.chdir(tmp_path)
    plt.close("all")

    def run_page(name):
        page = TUTORIALS / f"{name}.md"
        text = page.read_text(encoding="utf-8")
        names = {"__name__": "__main__"}
        for block in CODE.finditer(text):
            padding = "\n" * text.count("\n", 0, block.start(1))  # for a traceback's line numbers
            exec(compile(padding + block[1], str(page), "exec"), names)
        images = IMAGE.findall(text)
        assert len(images) == len(plt.get_fignums())
        assert all((TUTORIALS / image).is_file() for image in images)
        return names

    yield run_page
    plt.close("all")


def test_every_tutorial_is_tested():
    pages = {page.stem for page in TUTORIALS.glob("*.md") if CODE.search(page.read_text("utf-8"))}
    assert pages == {"explain", "spike", "changes", "recurring", "spreading"}


def test_two_waves_brought_the_mpox_page_four_million_views(run):
    page = run("explain")
    excess = page["events"]["excess"]
    waves = excess.nlargest(2)
    assert sorted(waves.index.month) == [5, 7]
    assert waves.sum() > 0.9 * excess.sum()
    for total in [*page["totals"].values(), page["extra"]]:
        assert total == pytest.approx(4e6, rel=0.15)
    assert round(page["after"] / page["before"]) == 7


def test_the_spike_is_forecast_once_it_has_begun_to_fall(run):
    page = run("spike")
    assert page["fit"].params.takeoff < 1
    assert page["ahead"].total == pytest.approx(1.8e6, rel=0.1)
    assert page["later"].sum() == pytest.approx(2.1e6, rel=0.05)
    ratios = page["ratios"]
    assert ratios[11] < 0.1
    assert ratios[12] > 2
    assert [ratios[day] for day in range(13, 18)] == pytest.approx([1] * 5, abs=0.25)
    assert page["october"] > 2 * page["usual"]


def test_coal_disasters_became_rarer_once_around_1890(run):
    page = run("changes")
    (change,) = page["changes"].to_frame().itertuples()
    assert np.floor([change.lower, change.time, change.upper]).tolist() == [1886, 1890, 1899]
    assert page["changes"].rates == pytest.approx([3.2, 0.9], abs=0.05)
    assert all(change.time in times for times in page["path"]["times"] if len(times))
    assert page["careful"].times == pytest.approx([change.time])
    assert page["unevenness"] == pytest.approx([1, 1], abs=0.2)


def test_the_month_of_the_fans_peak_is_foreseen_but_not_its_height(run):
    page = run("recurring")
    assert {shock.period for shock in page["fit"].shocks} - {None} == {12}
    assert str(page["ahead"].to_frame()["mean"]["2018"].idxmax())[:7] in ("2018-06", "2018-07")
    trials = page["trials"]
    assert (trials["due"] - trials["came"]).abs().max() <= 1
    assert (trials["height"] > 2 * trials["expected"]).sum() == 3
    assert trials["error"].mean() < trials["yardstick"].mean()


def test_only_the_planted_span_is_to_be_believed(run):
    page = run("spreading")
    span, placebo, found = page["span"], page["placebo"], page["found"]
    assert (span.start, span.end) == pytest.approx((0, 15), abs=3)
    assert sum("cannot be trusted" in warning for warning in span.warnings) == 4
    assert not placebo.significant
    assert placebo.formula_p_value < 1e-6
    assert found.significant
    assert not found.warnings
    assert (found.start, found.end) == pytest.approx((1000, 1365), abs=50)
    assert found.hot / found.normal == pytest.approx(2, rel=0.2)
