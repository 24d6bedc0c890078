import dataclasses
import json
import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import burstkit as bk
from burstkit.bursts import detect_counts
from tests.reference import burst_counts as reference

COLUMNS = ["level", "start", "end", "weight", "events", "rate", "open_start", "open_end"]
SPIKE = [1, 1, 1, 1, 20, 22, 1, 1, 1, 1]
YEARS = pd.Index(range(2000, 2010), name="year")


@st.composite
def problems(draw, longest):
    count = st.sampled_from([0, 0, 1, 1, 2, 3, 8, 25, 90, 2047, 2048, math.nan])
    periods = draw(st.lists(st.tuples(count, st.integers(0, 99)), min_size=2, max_size=longest))
    counts = [hits for hits, _ in periods]
    assume(np.nansum(counts) > 0 and any(hits >= 0 and misses for hits, misses in periods))
    totals = [np.nan_to_num(hits) + misses for hits, misses in periods]
    return (
        counts,
        draw(st.sampled_from([None, totals])),
        draw(st.sampled_from([1.3, 2, 5])),
        draw(st.sampled_from([0, 0.4, 1])),
        draw(st.integers(1, 3)),
    )


def check(problem, solver):
    found = detect_counts(*problem[:4], max_level=problem[4])
    base, costs, climb = reference.problem(*problem)
    assert found.base == pytest.approx(base)
    assert found.score == pytest.approx(solver(costs, climb))
    assert found.score == pytest.approx(reference.score(found.levels, costs, climb))
    table = found.to_frame()
    assert list(zip(table.level, table.start, table.end, strict=True)) == reference.runs(
        found.levels
    )
    for row in table.itertuples():
        span = slice(row.start, row.end + 1)
        gain = sum(cost[row.level - 1] - cost[row.level] for cost in costs[span])
        assert row.weight == pytest.approx(gain)
        assert row.events == np.nansum(problem[0][span])


@given(problems(5))
def test_equals_brute_force(isa, problem):
    check(problem, reference.brute_force)


@given(problems(60))
def test_equals_the_textbook_viterbi(isa, problem):
    check(problem, reference.viterbi)


def spans(found):
    return found.to_frame()[["start", "end"]].to_numpy().tolist()


def test_atomic_bursts_from_1947_to_1959(data_dir):
    path = data_dir / "events" / "sotu-term-counts" / "sotu_counts.csv"
    words = pd.read_csv(path, index_col="year")
    totals = words.pop("total_words")
    assert spans(detect_counts(words.atomic.loc[:2002], totals, scale=16)) == [[1947, 1959]]
    table = detect_counts(words.loc[:2002], totals, scale=16).to_frame().set_index("term")
    assert table.loc["atomic", ["start", "end"]].tolist() == [1947, 1959]
    assert "the" not in table.index


def test_bursts_at_the_edges_are_whole_and_marked_open():
    table = detect_counts([np.nan, 30, 30, 1, 1, 1, 1, 30, 1, 1, 1, 1, 30, 30]).to_frame()
    assert table.drop(columns=["level", "weight"]).to_numpy().tolist() == [
        [1, 2, 60, 30, True, False],
        [7, 7, 30, 30, False, False],
        [12, 13, 60, 30, False, True],
    ]


@pytest.mark.parametrize("totals", [None, [0] * 20, [9] * 20])
def test_twenty_zero_counts_have_no_burst(totals):
    found = detect_counts([0] * 20, totals)
    assert (list(found.to_frame()), len(found.to_frame())) == (COLUMNS, 0)
    assert (found.score, found.base, found.levels.any()) == (0, 0, False)
    assert "no burst" in found.summary().lower()


@pytest.mark.parametrize(
    "index",
    [
        YEARS,
        pd.date_range("2024-03-26", periods=10, tz="Europe/Paris"),
        pd.period_range("2020-01", periods=10, freq="M"),
        pd.Index(list("abcdefghij")),
    ],
)
def test_answers_and_plots_use_the_callers_axis(index):
    counts = pd.Series(SPIKE, index)
    for found in (detect_counts(counts), detect_counts(counts.to_frame("$x$"), counts + 50)):
        assert spans(found) == [[index[4], index[5]]]
        assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["bursts"]) == 1
        ax = found.plot()
        ax.figure.canvas.draw()
        assert ax.collections
        plt.close(ax.figure)


def test_totals_are_matched_by_index():
    counts, totals = pd.Series(SPIKE, YEARS), pd.Series(range(50, 150, 10), YEARS)
    longer = pd.concat([totals, pd.Series({1990: 7})])[::-1]
    found = detect_counts(counts.sample(frac=1, random_state=0), longer)
    pd.testing.assert_frame_equal(found.to_frame(), detect_counts(counts, totals).to_frame())
    assert found.to_frame().rate.tolist() == [42 / 190]
    assert detect_counts(counts, totals.drop(2009)).base == 49 / (950 - 140)


def test_missing_periods_carry_no_weight():
    gappy = detect_counts(pd.Series(SPIKE, [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]))
    packed = detect_counts(SPIKE)
    assert spans(gappy) == [[4, 7]]
    assert gappy.score == pytest.approx(packed.score)
    assert gappy.time_share.tolist() == packed.time_share.tolist() == [0.8, 0.2]


def test_min_length_drops_short_bursts():
    counts = [*SPIKE, 30, 1, 1]
    assert spans(detect_counts(counts)) == [[4, 5], [10, 10]]
    found = detect_counts(counts, min_length=2)
    assert (spans(found), found.levels[10]) == ([[4, 5]], 0)


@pytest.mark.parametrize("totals", [None, np.full(40, 500)])
def test_thousands_of_terms_equal_one_at_a_time(totals):
    rng = np.random.default_rng(1)
    counts = rng.poisson(np.where(rng.random((3000, 40)) < 0.05, 20, 3))
    names = [f"w{i}" for i in range(3000)]
    found = detect_counts(pd.DataFrame(counts.T, columns=names), totals, max_level=2)
    table = found.to_frame()
    assert list(table) == ["term", *COLUMNS]
    assert np.array_equal(detect_counts(counts, totals, max_level=2).levels, found.levels)
    for i in range(0, 3000, 300):
        alone = detect_counts(counts[i], totals, max_level=2)
        rows = table[table.term == names[i]].drop(columns="term").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, alone.to_frame())
        assert (found.base[i], found.score[i]) == (alone.base, alone.score)
    assert len(found.summary().splitlines()) < 20


@pytest.mark.parametrize(
    "counts",
    [
        [[0] * 10, SPIKE],
        {0: [None] * 10, 1: SPIKE},
        {0: pd.Series([1, 1]), 1: pd.Series(SPIKE)},
        pd.DataFrame({0: [None] * 10, 1: SPIKE}, dtype="Int64"),
    ],
)
def test_other_tables(counts):
    table = detect_counts(counts).to_frame()
    assert table[["term", "start", "end"]].to_numpy().tolist() == [[1, 4, 5]]


def test_results_are_frozen_and_pickle():
    counts = np.array(SPIKE, dtype=float)
    found = detect_counts(counts)
    before = found.to_dict()
    counts[:] = np.nan
    copy = pickle.loads(pickle.dumps(found))
    assert (copy.to_dict(), repr(copy)) == (before, repr(found))
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.scale = 3
    with pytest.raises(ValueError, match="read-only"):
        found.levels[0] = 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": []}, "empty"),
        ({"counts": [np.nan] * 3}, "missing"),
        ({"counts": np.full((2, 3), np.nan)}, "no values"),
        ({"counts": [1, -1]}, "not negative"),
        ({"counts": pd.DataFrame({"a": [1, 2], "b": [1, np.inf]})}, "term 'b'"),
        ({"counts": pd.DataFrame({"a": [1, 2], "b": ["x", "y"]})}, "term 'b'"),
        ({"counts": [[1, 2], [1]]}, "differ in length"),
        ({"counts": pd.Series(SPIKE, YEARS), "totals": [21] * 10}, "year 2005"),
        ({"counts": pd.Series(SPIKE, YEARS), "totals": pd.Series([50] * 10)}, "in common"),
        ({"totals": [50] * 9}, "one total per period"),
        ({"scale": 1}, "scale"),
        ({"gamma": -1}, "gamma"),
        ({"max_level": 10**6}, "max_level"),
        ({"min_length": 0}, "min_length"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(bk.InputError, match=message):
        detect_counts(**{"counts": SPIKE, **options})


def test_counts_have_warnings_like_every_result():
    assert detect_counts([1, 1, 9, 9, 1]).warnings == ()
