import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import burstkit as bk
from burstkit.compat import burst_detection as bd
from tests.reference import burst_counts as reference

R = [0, 2, 1, 6, 7, 2, 8, 7, 2, 1]
D = [9, 11, 12, 10, 10, 8, 12, 10, 13, 11]
Q = [0, 0, 0, 0, 1, 0, 1, 1, 0, 0]


def by_year(values):
    return pd.Series(values, index=range(1990, 2000))


@pytest.mark.parametrize("form", [list, np.array, by_year])
def test_the_published_example(form):
    q, d, r, p = bd.burst_detection(form(R), form(D), 10, s=2, gamma=1, smooth_win=1)
    assert (q.dtype, q.shape, q[:, 0].tolist()) == (np.float64, (10, 1), Q)
    assert (list(r), list(d)) == (R, D)
    assert p == pytest.approx({0: 0.33962264, 1: 0.67924528})
    bursts = bd.enumerate_bursts(q, "word")
    assert list(bursts) == ["label", "begin", "end", "weight"]
    assert bursts.weight.isna().all()
    ranked = bd.burst_weights(bursts, r, d, p)
    assert ranked.index.tolist() == [1, 0]
    assert ranked.iloc[:, :3].to_numpy().tolist() == [["word", 6, 7], ["word", 4, 4]]
    assert ranked.weight.tolist() == pytest.approx([5.34226469, 2.68562611])
    assert bursts.weight.tolist() == ranked.weight.tolist()[::-1]


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 20)), min_size=2, max_size=40),
    st.sampled_from([1.3, 2.1, 7]),
    st.sampled_from([0, 0.3, 1]),
)
def test_greedy_and_exact_states_equal_the_references(isa, periods, s, gamma):
    r, d = [hits for hits, _ in periods], [hits + misses for hits, misses in periods]
    assume(0 < sum(r) < sum(d))
    _, costs, climb = reference.problem(r, d, s, gamma, 1)
    greedy = bd.burst_detection(r, d, len(r), s, gamma, 1)[0]
    assert greedy[:, 0].tolist() == reference.greedy(costs, climb)
    exact = bd.burst_detection(r, d, len(r), s, gamma, 1, exact=True)[0][:, 0].astype(int)
    assert reference.score(exact, costs, climb) == pytest.approx(reference.viterbi(costs, climb))


@pytest.mark.parametrize("window", [2, 3, 4, 5])
def test_smoothing_blanks_the_edges_but_keeps_their_totals(window):
    q, _, r, p = bd.burst_detection(by_year(R), by_year(D), 10, 1.5, 0.2, window)
    smooth = by_year(D) * (by_year(R) / by_year(D)).rolling(window, center=True).mean()
    pd.testing.assert_series_equal(r, smooth)
    assert p[0] == pytest.approx(smooth.sum() / sum(D))
    known = smooth.notna().to_numpy()
    assert np.isnan(q[~known]).all()
    periods = zip(smooth[known], np.array(D)[known], strict=True)
    costs = [[reference.cost(hits, total, p[j]) for j in (0, 1)] for hits, total in periods]
    assert q[known, 0].tolist() == reference.greedy(costs, 0.2 * np.log(known.sum()))
    assert (bd.burst_weights(bd.enumerate_bursts(q, "x"), r, D, p).weight > 0).sum() >= 1


@pytest.mark.parametrize(("r", "d"), [(0, 5), (0, 0), (5, 5)])
def test_a_constant_share_has_no_bursts(r, d):
    q, d, r, p = bd.burst_detection([r] * 20, [d] * 20, 20, 2, 1, 1)
    assert not q.any()
    assert bd.burst_weights(bd.enumerate_bursts(q, "x"), r, d, p).shape == (0, 4)


def test_an_empty_period_does_not_blank_its_window():
    q, _, r, _ = bd.burst_detection([1, 1, 0, 3, 3], [10, 10, 0, 10, 10], 5, 2, 1, 3)
    assert r[1:4] == pytest.approx([1, 0, 3])
    assert not np.isnan(q[1:4]).any()


def test_bursts_at_either_edge_are_whole():
    bursts = bd.enumerate_bursts([1, 1, 0, 1], "x")
    assert bursts[["begin", "end"]].to_numpy().tolist() == [[0, 1], [3, 3]]
    weights = bd.burst_weights(bursts, [4] * 4, [4] * 4, {0: 0.25, 1: 0.5}).weight
    assert weights.tolist() == pytest.approx([8 * np.log(2), 4 * np.log(2)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((D, R, 10, 2, 1, 1), "must not exceed"),
        ((R, D[1:], 10, 2, 1, 1), "one d per r"),
        ((R, D, 9, 2, 1, 1), "n=len"),
        ((R, D, 10, 1, 1, 1), "s must"),
        ((R, D, 10, 2, -1, 1), "gamma must"),
        ((R, D, 10, 2, 1, 11), "smooth_win must"),
        ((by_year(R), by_year(D)[::-1], 10, 2, 1, 1), "different orders"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(bk.InputError, match=message):
        bd.burst_detection(*arguments)
