from collections import Counter

import numpy as np
import pytest
from scipy import sparse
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


@pytest.mark.parametrize("n_opinions", [3, 127, 128])
def test_a_seed_gives_the_reference_s_history(isa, n_opinions):
    """With neutral nodes, retries and scans, over several blocks of draws."""
    rng = np.random.default_rng(n_opinions)
    edges = (rng.random((900, 2)) ** 2 * 200).astype(int).tolist()
    sources = {node: node for node in range(n_opinions)}
    normal, hot = np.linspace(1, 0.98, n_opinions), np.linspace(0.1, 1, n_opinions)
    graph = bk.Graph(edges, nodes=range(200))
    history = bk.voter.simulate(graph, sources, normal, 8, (2, 4, hot), seed=7, rate=2.5)
    rows = reference.simulate(edges, sources, lambda t: hot if 2 <= t < 4 else normal, 8, 2.5, 7)
    nodes, times, opinions = zip(*rows, strict=True)
    assert history.nodes.tolist() == list(nodes)
    assert history.opinions.tolist() == list(opinions)
    np.testing.assert_allclose(history.times, times, rtol=1e-13)


def test_a_draw_is_read_in_full_where_its_upper_half_leaves_the_node_in_doubt():
    n = 1_000_000
    graph = bk.Graph(sparse.csr_array((n, n), dtype=bool))
    sources = dict.fromkeys(range(n), 0)
    history = bk.voter.simulate(graph, sources, [1], 0.03, seed=1)
    draws = np.fromiter(reference.uniforms(1), float, 4 * (len(history) - n))[1::4]
    nodes = (draws * n).astype(int)
    assert (nodes != (np.floor(draws * 2**32) / 2**32 * n).astype(int)).any()
    assert np.array_equal(history.nodes[n:], nodes)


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


@pytest.mark.parametrize("values", [[1, 0.1, 3], [1, 1.02, 1.04]])
def test_a_large_part_that_is_never_reached_changes_nothing(values):
    rng = np.random.default_rng(0)
    near, far = rng.integers(200, size=(900, 2)), rng.integers(200, 9000, size=(450_000, 2))
    small, large = (
        bk.voter.simulate(bk.Graph(edges), [0, 1, 2], values, 30, seed=5).to_frame()
        for edges in (near, np.vstack([near, far]))
    )
    assert len(small) > 3000
    assert small.equals(large)


@pytest.mark.parametrize("labels", [np.arange(5), np.array([0, 2, 1, 3, 4]), np.arange(5) - 2])
@pytest.mark.parametrize("kind", [int, np.int64, float])
def test_labels_and_their_types_change_nothing(labels, kind):
    names = np.array(list("abcde"))
    texts = bk.Graph(sparse.csr_array(np.ones((5, 5))), nodes=names)
    expected = bk.voter.simulate(texts, {"b": 1, "e": 0}, [1, 1], 5, seed=0)
    graph = bk.Graph(sparse.csr_array(np.ones((5, 5))), nodes=labels)
    sources = {kind(labels[1]): kind(1), kind(labels[4]): kind(0)}
    history = bk.voter.simulate(graph, sources, [1, 1], 5, seed=0)
    assert np.array_equal(history.nodes, labels[names.searchsorted(expected.nodes.astype(str))])
    assert np.array_equal(history.opinions, expected.opinions)
    assert bk.voter.log_likelihood(graph, history, [1, 2]) == bk.voter.log_likelihood(
        texts, expected, [1, 2]
    )


@pytest.mark.parametrize("sources", [{5: 0}, {-1: 0}, {2**70: 0}, {0: 2}, {0: -1}, {0: True}])
def test_a_mapping_of_integers_is_checked(sources):
    with pytest.raises(bk.InputError, match=r"not in the graph|from 0 to 1"):
        bk.voter.simulate(bk.Graph([(0, 1)]), sources, [1, 2], 1)


@pytest.mark.parametrize("n_opinions", [127, 128, 256, 300])
def test_isolated_nodes_keep_any_of_many_opinions(n_opinions):
    graph = bk.Graph([(0, 1)], nodes=range(n_opinions + 2))
    history = bk.voter.simulate(graph, graph.nodes[2:], np.ones(n_opinions), 20, seed=0)
    assert np.array_equal(history.opinions, history.nodes - 2)


def test_a_longer_run_begins_with_the_shorter():
    graph = bk.Graph(np.random.default_rng(0).integers(500, size=(4000, 2)))
    short = bk.voter.simulate(graph, [0, 1], [1, 1.1], 9, seed=0)
    long = bk.voter.simulate(graph, [0, 1], [1, 1.1], 30, (9, 30, [50, 1]), seed=0)
    assert long.to_frame().query("time < 9").equals(short.to_frame())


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
