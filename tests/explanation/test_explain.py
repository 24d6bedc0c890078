import json
import pickle
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import burstkit as bk
from tests.explanation.cases import DAYS, OUTAGE, SPIKE, STEP, eventful, noisy, quiet
from tests.released.test_pickles import private_modules
from tests.saving.test_saving import INDEXES

COLUMNS = "kind start peak end height ratio excess lower upper half_life onset recurs label gain"


@pytest.fixture(scope="module")
def result():
    return bk.explain(eventful())


def words(result):
    return " ".join(result.summary().split())


def test_the_table_has_each_event_on_the_users_axis(result):
    table = result.to_frame()
    assert list(table) == COLUMNS.split()
    assert table.kind.tolist() == ["spike", "dip", "step"]
    assert table.start.tolist() == [SPIKE, OUTAGE, STEP]
    assert table.excess[:2].tolist() == pytest.approx([20_000, -1500], rel=0.1)
    assert (table.recurs + table.label == "").all()
    assert result.ticks().index.equals(DAYS)


def test_a_table_without_events_keeps_its_types(result):
    empty = bk.explain(quiet())
    assert (empty.headline, empty.warnings, len(empty.to_frame())) == ("no events", (), 0)
    assert empty.to_frame().dtypes.equals(result.to_frame().dtypes)
    assert "about 500 a day, and steady" in words(empty)


def test_the_summary_tells_the_story_in_plain_words(result):
    text = words(result)
    assert re.search(r"It rose from 4\d\d at the start to [89]\d\d at the end", text)
    assert re.search(r"Weekends are (39|40|41)% below weekdays", text)
    assert re.search(
        r"1 Spike on 2021-06-08: up to [\d,]+, 2\d times the usual. About [\d,]+ ex", text
    )
    assert "2 Step up on 2023-02-01" in text
    assert re.search(
        r"3 Dip on 2022-03-(09|10|11): down to 0\. About 1,\d\d0 fewer over 3 days", text
    )
    assert not re.search(r"\bnats?\b|\bnan\b", text)


def test_a_daily_cycle_is_told_by_the_wall_clock():
    hours = pd.date_range("2024-03-10", periods=24 * 40, freq="h", tz="Europe/Paris")
    expected = 900 * np.exp(np.cos((hours.hour.to_numpy() - 15) * np.pi / 12))
    found = bk.explain(noisy(expected, hours))
    assert re.search(r"Daily Highest around 15:00 .* lowest around 03:00", words(found))
    assert found.to_frame().peak.dtype == hours.dtype


@pytest.mark.parametrize(
    ("index", "is_due", "recurs"),
    [
        (DAYS, lambda t: (t.month == 10) & (t.day == 28), "yearly, late October"),
        (DAYS[:400], lambda t: t.day == 1, "monthly, about the 1st"),
        (pd.bdate_range("2020", "2024"), lambda t: t.strftime("%U%a") == "10Tue", "yearly.*March"),
        (pd.date_range("2000", "2024", freq="MS"), lambda t: (t.year % 4 == 2) & (t.month == 6),
         "every four years, in June"),
        (pd.RangeIndex(1500), lambda t: t % 365 == 100, "every 365 ticks"),
    ],
)  # fmt: skip
def test_spikes_that_return_say_when(index, is_due, recurs):
    found = bk.explain(noisy(np.where(is_due(index), 3000.0, 500.0), index), period=None)
    assert found.to_frame().recurs.str.fullmatch(recurs).sum() == is_due(index).sum()


@pytest.mark.parametrize("index", INDEXES)
def test_every_kind_of_axis_is_shown_and_saved(index, tmp_path):
    found = bk.explain(pd.Series([50, 52, 49, 51, 900, 50, 48, 51, 50, 49], index))
    assert found.to_frame().peak.tolist() == [index[4]]
    assert (
        bk.explain(found.ticks().observed, known={index[7]: "x"}).to_frame().label.iloc[-1] == "x"
    )
    bk.save(found, tmp_path / "saved.json")
    again = bk.load(tmp_path / "saved.json")
    assert again.summary() == found.summary()
    assert again._repr_html_() == found._repr_html_()
    assert again.forecast(3).to_dict() == found.forecast(3).to_dict()


def test_results_are_frozen_and_pickle_under_public_names():
    counts = eventful().to_numpy().copy()
    found = bk.explain(counts)
    counts[:] = 0
    for item in (found, found.forecast(3), bk.explain_many([found.observed])):
        summary, data = item.summary(), pickle.dumps(item, 2)
        assert not private_modules(data)
        assert pickle.loads(data).summary() == summary
    assert found.observed.max() > 9000
    assert not pickle.loads(pickle.dumps(found)).background.flags.writeable


def test_an_array_is_explained_without_loading_pandas():
    code = (
        "import sys, burstkit as bk; assert 'burstkit.explanation' not in sys.modules\n"
        "bk.explain([5, 6] * 20).summary(); assert not {'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("x", "options", "cure"),
    [
        ([1, 2, 3, np.nan] * 2, {}, "at least 8"),
        ([np.nan] * 20, {}, "missing"),
        ([3] * 20 + [-1], {}, "not negative"),
        (range(10**7 + 1), {}, "longer ticks"),
        ([3] * 20, {"sensitivity": 0}, "at least 0.1"),
        ([3] * 20, {"period": "weekly"}, "'auto'"),
    ],
)
def test_what_cannot_be_explained_is_refused(x, options, cure):
    with pytest.raises(bk.InputError, match=cure):
        bk.explain(x, **options)


@pytest.mark.parametrize(
    ("x", "warning"),
    [
        (quiet()[:12], "too short to show a weekly pattern"),
        (quiet()[:25], "only 25 values"),
        (quiet().where(DAYS.day > 10), "33% of the days are missing"),
        (quiet().cumsum(), "running total"),
        (np.random.default_rng(0).poisson(0.05, 500), "longer ticks"),
        (np.append(quiet(), 9000), "still be rising"),
        (np.append(quiet(), 90), "ends in a dip"),
    ],
)
def test_doubts_are_told(x, warning):
    found = bk.explain(x)
    assert any(warning in each for each in found.warnings)
    assert warning in words(found)


def test_spikem_sees_one_spike_without_the_background_or_its_neighbour():
    truth = bk.spikem.Params(population=60_000, strength=0.9, birth=200, shock=300)
    expected = 400 + bk.spikem.simulate(truth, 500)
    expected[195] += 5000
    found = bk.explain(noisy(expected, DAYS[:500]))
    fit = found.spike(found.to_frame().excess.idxmax())
    assert fit.params.population == pytest.approx(60_000, rel=0.15)
    assert abs(fit.to_frame().fitted.idxmax() - DAYS[200 + expected[200:].argmax()]).days <= 1
    assert fit.to_frame().observed.get(DAYS[195], 0) < 500


@pytest.mark.parametrize(("row", "message"), [(1, "is a dip; .* such as 0"), (3, "from 0 to 2")])
def test_only_a_spike_can_be_fitted(result, row, message):
    with pytest.raises(bk.InputError, match=message):
        result.spike(row)


def test_the_plot_numbers_events_as_the_summary_does_and_shows_zeros(result):
    ax = result.plot(Figure().subplots())
    marks = {text.get_text(): pd.Timestamp(text.xy[0]) for text in ax.texts}
    assert (marks["1"], marks["2"]) == (SPIKE, STEP)
    assert ax.get_yscale() == "symlog"
    assert ax.get_ylim()[0] < 0 < result.observed.max() < ax.get_ylim()[1]
    assert bk.explain(quiet()).plot(Figure().subplots()).get_yscale() == "linear"


def test_many_keep_their_order_and_are_ranked(result):
    rows = {"few": [1], "quiet": quiet(), "busy": eventful()}
    many = bk.explain_many(rows, on_error="keep", n_jobs=2)
    assert many[2].to_dict() == result.to_dict()
    ranking = many.ranking()
    assert ranking.series.tolist() == ["busy", "quiet", "few"]
    assert ranking.loc[0, ["spikes", "dips", "steps", "largest"]].tolist() == [1, 1, 1, SPIKE]
    assert [line.split()[0] for line in many.summary().splitlines()[1:]] == ["busy", "quiet", "few"]
    assert [each["rank"] for each in json.loads(json.dumps(many.to_dict()))["series"]] == [3, 2, 1]
    assert list(many.forecast(2).errors) == ["few"]


def test_many_run_in_other_processes():
    rows, known = [eventful(), quiet()], {SPIKE: "launch"}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        far = bk.explain_many(rows, known=known, executor=pool)
    assert far.to_dict() == bk.explain_many(rows, known=known).to_dict()
