from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import burstkit as bk
from burstkit import _core
from tests.reference import voter as reference

PATH = bk.Graph([("a", "b"), ("b", "c")], nodes=["a", "b", "c", "alone"], directed=False)


@pytest.mark.parametrize("hot", [[1, 4], [1, 1000]])
def test_final_states_have_the_exact_distribution(hot):
    edges = [(0, 1), (1, 0), (1, 2), (2, 1), (3, 1), (2, 3), (0, 2)]
    copies = 20_000
    graph = bk.Graph((np.array(edges) + 4 * np.arange(copies)[:, None, None]).reshape(-1, 2))
    sources = {4 * i + node: k for i in range(copies) for node, k in ((0, 0), (3, 1))}
    history = bk.voter.simulate(graph, sources, [3, 1], 1, (0.3, 0.7, hot), seed=1, rate=2)
    held = dict(zip(history.nodes.tolist(), history.opinions.tolist(), strict=True))
    seen = Counter(tuple(held.get(4 * i + v) for v in range(4)) for i in range(copies))
    periods = [(0.3, [3, 1]), (0.4, hot), (0.3, [3, 1])]
    exact = reference.final_states(edges, (0, None, None, 1), periods, rate=2)
    assert all(exact[state] > 1e-12 for state in seen)
    common = [state for state, chance in exact.items() if chance * copies > 10]
    counts = np.array([seen[state] for state in common])
    expected = np.array([exact[state] for state in common])
    assert chisquare(counts, expected / expected.sum() * counts.sum()).pvalue > 0.001


def test_history_has_the_sources_then_every_update():
    history = bk.voter.simulate(PATH, ["a", "alone"], [1, 2], 2000, seed=0, rate=0.5)
    table = history.to_frame()
    assert table[:2].to_numpy().tolist() == [["a", 0, 0], ["alone", 0, 1]]
    assert table.time.is_monotonic_increasing
    assert table.time.max() < history.end == 2000
    assert table.node.value_counts().to_numpy() == pytest.approx([1000] * 4, rel=0.12)
    assert ((table.node == "alone") == (table.opinion == 1)).all()


def test_seeds_repeat_a_run():
    a, b, c = (bk.voter.simulate(PATH, ["a", "c"], [1, 2], 9, seed=s).to_frame() for s in (1, 1, 2))
    assert a.equals(b)
    assert not a.equals(c)


def test_a_large_part_that_is_never_reached_changes_nothing():
    rng = np.random.default_rng(0)
    near, far = rng.integers(200, size=(900, 2)), rng.integers(200, 9000, size=(450_000, 2))
    small, large = (
        bk.voter.simulate(bk.Graph(edges), [0, 1, 2], [1, 0.1, 3], 30, seed=5).to_frame()
        for edges in (near, np.vstack([near, far]))
    )
    assert len(small) > 3000
    assert small.equals(large)


def test_a_mapping_may_leave_an_opinion_out():
    history = bk.voter.simulate(PATH, {"a": 2, "c": 0}, [1e-9, 5, 1], 30, seed=0)
    assert set(history.opinions) == {0, 2}
    assert history.opinions[-1] == 2


def test_only_reachable_nodes_count_against_memory():
    graph = bk.Graph([(0, 1)], nodes=range(100_000))
    assert len(bk.voter.simulate(graph, [0], [1], 10_000, seed=0)) == pytest.approx(2e4, rel=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sources": ["a", "z"]}, "not in the graph"),
        ({"sources": ["a", "a"]}, "twice"),
        ({"sources": ["a"]}, "one source per value"),
        ({"sources": {"a", "b"}}, "no order"),
        ({"sources": {}}, "empty"),
        ({"sources": {"a": 2}}, "from 0 to 1"),
        ({"values": [1, 0]}, "positive"),
        ({"values": [1, np.nan]}, "positive"),
        ({"values": [1e-200, 1e200]}, "within a factor"),
        ({"end": np.inf}, "finite"),
        ({"end": 1e12}, "memory"),
        ({"end": 1e300, "rate": 1e300}, "memory"),
        ({"rate": 0}, "above 0"),
        ({"hot": (1, 2)}, "start, end, values"),
        ({"hot": (2, 1, [1, 1])}, "end of hot"),
        ({"hot": (1, 2, [1])}, "one each"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(bk.InputError, match=message):
        bk.voter.simulate(PATH, **{"sources": ["a", "c"], "values": [1, 2], "end": 5, **change})


@pytest.mark.parametrize(("node", "opinion"), [(4, 0), (-1, 0), (0, 1), (0, -1)])
def test_kernels_check_their_own_arguments(node, opinion):
    run = _core.VoterRun([1], [1], 0, 0, 1, 1, 100, 0)
    with pytest.raises(bk.InputError):
        _core.voter_simulate(PATH._kernel, [node], [opinion], run)
    with pytest.raises(bk.InputError):
        _core.VoterChoices(PATH._kernel, [node], [0], [opinion], 1)
