import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import burstkit as bk
from tests.reference import cascade as reference

EDGES = [(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 3), (3, 4), (2, 4), (4, 0)]
GRAPH = bk.Graph(EDGES, nodes=range(6))


@pytest.mark.parametrize("end", [1.0, math.inf])
def test_sizes_times_and_parents_follow_the_reference(isa, end):
    def p(time):
        return 0.9 if 0.2 <= time < 0.6 else 0.1 if time >= 1.5 else 0.6

    rng, hot = random.Random(0), [(1.5, math.inf, 0.1), (0.2, 0.6, 0.9)]
    slow = [reference.simulate(EDGES, [0], p, 2, end, rng) for _ in range(2000)]
    fast = []
    for seed in range(2000):
        run = bk.cascade.simulate(GRAPH, 0, 0.6, 2, end, hot, seed)
        fast.append(dict(zip(run.nodes, zip(run.times, run.parents, strict=True), strict=True)))
    for feature in (len, lambda run: run.get(3, (0, None))[1]):
        ours, theirs = (Counter(map(feature, runs)) for runs in (fast, slow))
        table = [(ours[key], theirs[key]) for key in ours | theirs]
        assert stats.chi2_contingency(table).pvalue > 0.001
    arrivals = ([run[4][0] for run in runs if 4 in run] for runs in (fast, slow))
    assert stats.ks_2samp(*arrivals).pvalue > 0.001


@pytest.mark.parametrize("end", [None, math.inf, 2, 0.5, 0])
@pytest.mark.parametrize("seed", [0, 2**63 - 1, 2**64 - 1])
def test_a_list_of_sources_gives_what_an_array_does(end, seed):
    """A list takes a short cut past the checks."""
    short, checked = (
        bk.cascade.simulate(GRAPH, sources, 0.8, 2, end, seed=seed)
        for sources in ([3, 0, 3], np.array([3, 0, 3]))
    )
    assert repr(short.to_dict()) == repr(checked.to_dict())
    assert short.to_frame().equals(checked.to_frame())


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sources", [[], [6], [-1], [True], [2**32], [2**70]]),
        ("p", [-1, 1.5, math.nan, True, 2**70]),
        ("rate", [0, math.inf, math.nan, True]),
        ("end", [-1, math.nan, True]),
        ("seed", [-1, 2**64, 0.5, True]),
    ],
)
def test_the_short_cut_loses_no_check(name, values):
    for value in values:
        with pytest.raises(bk.InputError, match=name):
            bk.cascade.simulate(GRAPH, **{"sources": [0], "p": 0.5, name: value})


def test_a_run_leaves_nothing_behind_even_if_it_fails():
    large = bk.Graph([(v, v + 1) for v in range(299)])
    for _ in range(2):
        assert len(bk.cascade.simulate(GRAPH, [0], 1)) == 5
        assert len(bk.cascade.simulate(large, [0], 1)) == 300
        with pytest.raises(bk.InputError, match="too small"):
            bk.cascade.simulate(large, [0], 1, rate=1e-307)


def test_a_link_takes_the_p_of_its_source_s_activation():
    chain = bk.Graph([("a", "b"), ("b", "c")])
    run = bk.cascade.simulate(chain, "a", 0, hot=(0, 1e-12, 1), seed=1)
    assert run.nodes.tolist() == ["a", "b"]
    assert run.parents.tolist() == [None, "a"]
    assert run.parent_indices.tolist() == [-1, 0]


def test_a_seed_repeats_the_run_and_it_pickles():
    first, again, other = (bk.cascade.simulate(GRAPH, 0, 1, end=50, seed=s) for s in (1, 1, 2))
    assert first.to_dict() == again.to_dict() != other.to_dict()
    assert pickle.loads(pickle.dumps(first)).to_frame().equals(first.to_frame())
    assert (first.end, bk.cascade.simulate(GRAPH, 0, 1).end) == (50, None)


def test_repeated_and_isolated_sources():
    assert bk.cascade.simulate(GRAPH, [5, np.int32(5)], 1).nodes.tolist() == [5]
    assert bk.Cascade(["b", "a", "a"], [2, 0, 0]).nodes.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p": 1.1}, "at most 1"),
        ({"p": math.nan}, "p must"),
        ({"rate": 0}, "rate must"),
        ({"rate": 1e-320}, "too small"),
        ({"end": -1}, "end must"),
        ({"sources": [9]}, "9"),
        ({"sources": []}, "empty"),
        ({"hot": (1, 2)}, "start, end, p"),
        ({"hot": (2, 1, 0.5)}, "start before"),
        ({"hot": (1, math.nan, 0.5)}, "known time"),
        ({"hot": (1, 2, -0.1)}, "p of hot"),
        ({"hot": [(1, 3, 0.5), (2, 4, 0.5)]}, "overlap"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(bk.InputError, match=message):
        bk.cascade.simulate(GRAPH, **({"sources": [0], "p": 1} | change))
