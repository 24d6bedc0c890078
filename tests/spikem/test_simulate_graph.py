import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, identity, kron
from scipy.stats import spearmanr

from burstkit import Graph, InputError, _core
from burstkit.spikem import simulate_graph
from tests.reference import spikem_graph as reference

METHODS = ["direct", "fast"]


def random_matrix(seed, size, density=0.3, weighted=True):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((size, size)) < density) * (1 - np.eye(size))
    return matrix * rng.uniform(0, 3, matrix.shape) if weighted else matrix


def ring(size):
    return Graph(np.column_stack([np.arange(size), np.roll(np.arange(size), -1)]))


@pytest.mark.parametrize("method", METHODS)
@given(
    seed=st.integers(0, 1000),
    size=st.integers(1, 14),
    n_sources=st.integers(1, 11),
    n=st.integers(0, 60),
    beta=st.sampled_from([0, 0.01, 0.1, 2]),
    exponent=st.sampled_from([0, 0.5, 1.5, 3, 80, math.inf]),
    weighted=st.booleans(),
)
def test_equals_equation_13(isa, method, seed, size, n_sources, n, beta, exponent, weighted):
    matrix = random_matrix(seed, size)
    sources = np.random.default_rng(seed).integers(size, size=n_sources)
    counted = matrix if weighted else 1.0 * (matrix > 0)
    joint = reference.informed(counted, sources, beta, n, exponent)
    apart = np.array([reference.informed(counted, [s], beta, n, exponent) for s in sources])
    arguments = Graph(csr_array(matrix)), sources, beta, n
    for separately, expected in ((False, joint), (True, apart)):
        options = dict(exponent=exponent, method=method, weighted=weighted, separately=separately)
        for per_node, wanted in ((True, expected), (False, expected.sum(axis=-1))):
            got = simulate_graph(*arguments, per_node=per_node, **options)
            assert got.shape == wanted.shape
            np.testing.assert_allclose(got, wanted, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("method", [*METHODS, "auto"])
@pytest.mark.parametrize("n", [8, 9, 32, 33, 34, 41, 300])
def test_slow_outbreaks_across_blocks_and_passes(isa, method, n):
    matrix = random_matrix(1, 9, density=0.5)
    expected = [reference.informed(matrix, [s], 0.02, n) for s in (0, 8)]
    got = simulate_graph(
        csr_array(matrix), range(9), 0.02, n, separately=True, per_node=True, method=method
    )
    np.testing.assert_allclose(got[[0, 8]], expected, rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize("weighted", [False, True])
def test_copies_of_a_graph_too_many_for_the_cache_add_up(isa, weighted):
    matrix, copies = random_matrix(1, 12, weighted=weighted), 10_000
    graph = Graph(kron(identity(copies), csr_array(matrix), format="csr"))
    got = simulate_graph(graph, 12 * np.arange(copies), 0.05, 12, weighted=weighted, per_node=True)
    expected = reference.informed(matrix, [0], 0.05, 12, 1.5)
    assert expected.any(axis=0).sum() * copies > 100_000
    np.testing.assert_allclose(got, np.tile(expected, copies), rtol=1e-8, atol=1e-14)


def test_a_chain_by_hand():
    chain = Graph([("a", "b"), ("b", "c")], weights=[1, 0.5])
    got = simulate_graph(chain, "a", 0.4, 3, exponent=1, per_node=True)
    np.testing.assert_allclose(got, [[1, 0, 0], [0, 0.4, 0], [0, 0.6 * 0.2, 0.2 * 0.4]])


def test_repeated_and_isolated_sources():
    graph = Graph([(1, 2)], nodes=[7])
    assert simulate_graph(graph, [1, 7, 1], 1, 3).tolist() == [2, 1, 0]
    rows = simulate_graph(graph, [1, 7, 1], 1, 3, separately=True)
    assert rows.tolist() == [[1, 1, 0], [1, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize(("beta", "expected"), [(0, [2, 0, 0]), (1e308, [2, 1, 0])])
def test_a_stimulus_that_overflows_is_clipped(isa, beta, expected):
    graph = Graph([(0, 2), (1, 2)], weights=[1e308, 1e308])
    assert simulate_graph(graph, [0, 1], beta, 3).tolist() == expected


@pytest.mark.parametrize("max_memory", [2.5e6, 6e5, 5e5])
def test_little_memory_changes_the_plan_but_not_the_answer(isa, max_memory):
    arguments = ring(500), range(9), 0.5, 150
    np.testing.assert_allclose(
        simulate_graph(*arguments, separately=True, max_memory=max_memory),
        simulate_graph(*arguments, separately=True),
        rtol=1e-8,
    )


def test_long_runs_fit_where_exact_lags_do_not():
    arguments = ring(200), 0, 0.9, 2000
    np.testing.assert_allclose(
        simulate_graph(*arguments, max_memory=3e5),
        simulate_graph(*arguments, method="direct"),
        rtol=1e-7,
    )
    with pytest.raises(InputError, match="method='auto'"):
        simulate_graph(*arguments, max_memory=3e5, method="direct")


def test_a_huge_result_is_refused():
    with pytest.raises(InputError, match="leave out per_node"):
        simulate_graph(ring(1000), range(1000), 0.1, 10**7, separately=True, per_node=True)


@pytest.mark.parametrize(
    "change",
    [
        {"graph": [(0, 1)]},
        {"sources": []},
        {"sources": [9]},
        {"beta": -1},
        {"beta": math.nan},
        {"n": -1},
        {"n": 2.5},
        {"exponent": -1},
        {"method": "quick"},
        {"separately": "no"},
        {"per_node": None},
        {"weighted": [1, 2, 3]},
        {"max_memory": 0},
    ],
)
def test_bad_input_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        simulate_graph(**{"graph": ring(3), "sources": [0], "beta": 0.1, "n": 5, **change})


@pytest.mark.parametrize(
    "change",
    [
        {"sources": [3]},
        {"sources": [-1]},
        {"beta": math.inf},
        {"exponent": math.nan},
        {"n": -1},
        {"max_memory": math.nan},
    ],
)
def test_the_binding_checks_its_arguments(change):
    numbers = {"sources": [0], "beta": 0.1, "exponent": 1.5, "n": 5, "max_memory": 1e9}
    options = {"method": "auto", "separately": False, "weighted": True, "per_node": False}
    with pytest.raises(InputError):
        _core.spikem_simulate_graph(ring(3)._kernel, **{**numbers, **options, **change})


@pytest.mark.parametrize("ego", ["12831", "256497288", "430313102"])
def test_central_sources_peak_sooner(data_dir, ego):
    edges = np.loadtxt(data_dir / "graphs" / "ego-twitter" / f"{ego}.edges", dtype=np.int64)
    graph = Graph(edges, directed=False)
    matrix = graph.to_scipy().toarray()
    beta = 1 / np.linalg.eigvalsh(matrix)[-1]
    spikes = simulate_graph(graph, graph.nodes, beta, 200, separately=True)
    result = spearmanr(reference.pagerank(matrix), spikes[:, 1:].argmax(axis=1))
    assert result.statistic < 0
    assert result.pvalue < 0.01
