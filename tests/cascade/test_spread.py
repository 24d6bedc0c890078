import json
import math
import pickle
import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import sparse, stats

import burstkit as bk
from burstkit.cascade import simulate, spread
from tests.reference import spread as reference

pytestmark = pytest.mark.kernel

CHANCES = {(0, 1): 0.7, (0, 2): 0.2, (1, 2): 0.4, (2, 1): 1, (1, 3): 0.1, (2, 3): 0.5, (3, 4): 0.9}
WEIGHTED = bk.Graph(list(CHANCES), weights=list(CHANCES.values()))
LARGE = bk.Graph(np.random.default_rng(0).integers(0, 1500, (6000, 2)), directed=False)
LINKS = st.sampled_from([(u, v) for u in range(5) for v in range(5) if u != v])
PROBABILITIES = st.sampled_from([0, 1e-300, 0.03, 0.2, 0.5, 0.51, 0.9, 1])


def assert_binomial(counts, runs, chances):
    chances = np.clip(chances, 0, 1)
    assert (stats.binom.cdf(counts, runs, chances) > 1e-7).all()
    assert (stats.binom.sf(counts - 1, runs, chances) > 1e-7).all()


# Tiny graphs share words, and a distant deadline takes the timed search. The idle links of a
# source make words look dear, so that runs go one by one.
@pytest.mark.parametrize(("n_idle", "end"), [(0, None), (2000, None), (0, 1e6)])
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.dictionaries(LINKS, PROBABILITIES, min_size=3, max_size=9),
    st.sampled_from(["weights", "degree"]) | PROBABILITIES,
    st.sampled_from([[0], [0, 1, 0]]),
)
def test_sizes_and_probabilities_equal_exact_enumeration(n_idle, end, chances, p, sources):
    p = "weights" if n_idle else p
    links = chances | {(0, 5 + i): 0 for i in range(n_idle)}
    weights = list(links.values()) if p == "weights" else None
    graph = bk.Graph(list(links), weights=weights, nodes=range(5))
    if p != "weights":
        degrees = Counter(v for _, v in chances)
        chances = {(u, v): 1 / degrees[v] if p == "degree" else p for u, v in chances}
    outcomes = reference.exact(chances, sources).items()
    runs = 30_001
    found = spread(graph, sources, p, runs, seed=1, end=end)
    by_node = [sum(chance for nodes, chance in outcomes if v in nodes) for v in range(5)]
    by_size = [sum(chance for nodes, chance in outcomes if len(nodes) == k) for k in range(6)]
    assert_binomial(np.rint(found.probabilities[:5] * runs), runs, by_node)
    assert_binomial(np.bincount(found.sizes, minlength=6), runs, by_size)
    assert found.probabilities.sum() == pytest.approx(found.mean)


@pytest.mark.parametrize("p", [0.0005, 0.02, "weights"])
def test_every_link_of_a_hub_has_its_chance(p):
    chances = np.geomspace(1e-4, 0.3, 400) ** 2 if p == "weights" else np.full(400, p)
    star = bk.Graph([(0, 1 + i) for i in range(400)], weights=chances if p == "weights" else None)
    found = spread(star, 0, p, 200_000, seed=2)
    assert_binomial(np.rint(found.probabilities[1:] * found.runs), found.runs, chances)
    assert abs(found.mean - 1 - chances.sum()) < 4 * found.error
    assert found.sizes.var() == pytest.approx((chances * (1 - chances)).sum(), rel=0.03)


def test_a_hub_with_hundreds_of_successes():
    chances = np.linspace(0.05, 0.5, 3000)
    star = bk.Graph([(0, 1 + i) for i in range(3000)], weights=chances)
    found = spread(star, 0, "weights", 1000, seed=2, end=1e6)
    assert abs(found.mean - 1 - chances.sum()) < 4 * found.error
    assert found.sizes.var() == pytest.approx((chances * (1 - chances)).sum(), rel=0.15)


def test_the_error_is_the_scatter_of_the_mean_over_seeds():
    found = [spread(WEIGHTED, 0, "weights", 300, seed) for seed in range(400)]
    scatter = np.std([each.mean for each in found])
    assert scatter == pytest.approx(np.mean([each.error for each in found]), rel=0.12)


@pytest.mark.parametrize("p", [0.08, 0.4, "degree"])
def test_large_cascades_agree_with_the_simulator(p):
    sizes = [len(simulate(LARGE, range(5), p, seed=seed)) for seed in range(300)]
    assert stats.mannwhitneyu(spread(LARGE, range(5), p, 1000, 0).sizes, sizes).pvalue > 0.001


def test_start_times_and_a_deadline_follow_the_reference():
    rng, starts, runs = random.Random(0), {2: 0.9, 0: 0.3, 4: 7}, 3000
    slow = [reference.timed(CHANCES, starts, 2, 1.4, rng) for _ in range(runs)]
    single = [simulate(WEIGHTED, starts, "weights", 2, 1.4, seed=seed) for seed in range(runs)]
    single = [dict(zip(run.nodes, run.times, strict=True)) for run in single]
    many = spread(WEIGHTED, starts, "weights", runs, 0, end=1.4, rate=2)
    for sizes in (list(map(len, single)), many.sizes):
        table = [np.bincount(each)[2:] for each in (sizes, list(map(len, slow)))]
        assert stats.chi2_contingency(table).pvalue > 0.001
    for node in (2, 3):
        times = ([run[node] for run in each if node in run] for each in (single, slow))
        assert stats.ks_2samp(*times, method="asymp").pvalue > 0.001


@pytest.mark.parametrize(("p", "end"), [(0.13, None), (0.4, None), ("degree", None), (0.3, 3)])
def test_threads_do_not_change_the_result(p, end):
    one, two = (spread(LARGE, range(20), p, 3000, 5, end=end, n_jobs=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert spread(LARGE, range(20), p, 3000, 6, end=end).mean != one.mean


def test_sources_keep_their_start_times():
    graph = bk.Graph([(0, 1), (2, 3)])
    run = simulate(graph, {2: 50.0, 0: 10, 1: 900}, 1, end=1000, seed=0)
    assert run.nodes.tolist() == [0, 1, 2, 3]
    assert run.times[[0, 2]].tolist() == [10, 50]
    assert run.parents.tolist() == [None, 0, None, 2]
    cut = simulate(graph, {0: 10, 2: 10}, 0, end=11)
    rebuilt = bk.Cascade(cut.nodes, cut.times, cut.end)
    assert bk.cascade.log_likelihood(graph, cut, 0.5) == bk.cascade.log_likelihood(
        graph, rebuilt, 0.5
    )


def test_mappings_that_only_list_nodes_start_at_zero():
    path = nx.path_graph(3)
    for sources in (path.nodes, dict.fromkeys(path)):
        assert simulate(path, sources, 0).times.tolist() == [0, 0, 0]


def test_weights_are_probabilities_wherever_they_come_from(tmp_path):
    rows = [(0, 1, 1.0), (0, 2, 1e-12)]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    frame.to_csv(tmp_path / "links.csv", index=False)
    network = nx.DiGraph()
    network.add_weighted_edges_from(rows)
    for graph in (
        sparse.csr_array((frame.weight, (frame.source, frame.target)), shape=(3, 3)),
        network,
        bk.Graph(frame, weights="weight", directed=False),
        pickle.loads(pickle.dumps(bk.read_graph(tmp_path / "links.csv", weights=True))),
    ):
        assert simulate(graph, [0], "weights", seed=0).nodes.tolist() == [0, 1]
        assert spread(graph, [0], "weights", seed=0).probabilities.tolist() == [1, 1, 0]


def test_a_hot_span_overrides_the_weights():
    chain = bk.Graph([(0, 1), (1, 2), (1, 3)], weights=[0, 1, 0])
    assert simulate(chain, 0, "weights", hot=(0, 1e-12, 1), seed=0).nodes.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "make", [WEIGHTED.to_scipy, nx.karate_club_graph, lambda: bk.Graph([(0, 1)], weights=[3])]
)
def test_unused_weights_warn_once(make):
    graph = make()
    with pytest.warns(UserWarning, match="weights are not used") as caught:
        results = [run(graph, 0, 0.5) for run in (simulate, simulate, spread)]
    assert [warning.filename for warning in caught] == [__file__]
    assert "weights were not used" in results[-1].summary()


def test_repeated_edges_add_their_weights_with_a_warning():
    with pytest.warns(UserWarning, match="1 repeated edge were added"):
        assert spread(bk.Graph([(0, 1)] * 2, weights=[0.5, 0.5]), 0, "weights").mean == 2


def test_the_result_shows_itself_and_pickles():
    found = spread(bk.Graph([("a", "b"), ("b", "c")]), "a", 0.5, seed=0)
    again = pickle.loads(pickle.dumps(found))
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(found.to_dict())
    assert not again.sizes.flags.writeable
    assert not again.probabilities.flags.writeable
    assert found.to_frame().set_index("node").probability["c"] == pytest.approx(0.25, abs=0.02)
    assert f"b ({found.probabilities[1]:.1%}), c" in found.summary()
    assert found.warnings == ()
    ax = found.plot()
    assert ax.get_title() == found.headline
    pyplot.close(ax.figure)


def test_doubts():
    assert "rough" in spread(LARGE, 0, 0.1, 1, 0).summary()
    assert "direction" in spread(bk.Graph([(0, 1)]), 1, 0.9).summary()
    gate = bk.Graph([(0, 1), *((1, i) for i in range(2, 99))], weights=[0.2] + [1] * 97)
    assert "others take off" in spread(gate, 0, "weights", seed=0).summary()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p": "weight"}, "one of 'weights', 'degree'"),
        ({"p": "weights"}, "needs a graph with weights"),
        ({"p": "weights", "graph": bk.Graph([(1, 0), (0, 2)], weights=[3, 1])}, "1 to 0 has 3"),
        ({"p": -0.1}, "at least 0"),
        ({"sources": {0: -1}}, "node 0 starts at -1"),
        ({"sources": {0: math.nan}}, "finite start times"),
        ({"sources": {0: "soon"}}, "start times"),
        ({"sources": {0: 2}, "end": 1}, "starts after end"),
        ({"sources": {}}, "empty"),
        ({"runs": 0}, "runs must"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(bk.InputError, match=message):
        spread(**({"graph": LARGE, "sources": [0], "p": 1} | change))
