"""Threads that share inputs, graphs, results and monitors get the answers of one thread."""

import copy
import io
import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import burstkit as bk

THREADS = 3


@pytest.fixture(autouse=True)
def frequent_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(2e-4)
    yield
    sys.setswitchinterval(before)


def at_once(call):
    barrier = threading.Barrier(THREADS)

    def run(_):
        barrier.wait(60)
        return call()

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


def spike():
    return bk.spikem.simulate(bk.spikem.Params(3000, 0.9, 20, 20, 1), 60).round()


def calls():
    """Calls on fresh shared objects, whose caches are still to be filled."""
    rng = np.random.default_rng(0)
    edges = [(f"n{u}", f"n{v}") for u, v in rng.integers(0, 150, (900, 2))]
    cascade = bk.cascade.simulate(bk.Graph(edges), ["n0", "n1"], 0.4, seed=1)
    history = bk.voter.simulate(bk.Graph(edges), ["n0", "n1"], [1, 1.5], 8, seed=1)
    graph, counts, times = bk.Graph(edges), spike(), rng.exponential(1, 2000).cumsum() ** 2
    fit, shocks = bk.spikem.fit(counts), bk.deltaspot.fit(counts)
    story = bk.explain(counts)
    return [
        lambda: bk.voter.hot_span(graph, history).to_dict(),
        lambda: bk.cascade.hot_span(graph, cascade).to_dict(),
        lambda: bk.cascade.simulate(graph, ["n0"], 0.4, seed=2).times.tolist(),
        lambda: bk.spikem.simulate_graph(graph, ["n0"], 0.2, 30).tolist(),
        lambda: bk.spikem.forecast(counts[:30], 10).to_dict(),
        lambda: bk.spikem.fit_many([counts, counts[5:]], n_jobs=2).to_dict(),
        lambda: bk.bursts.detect(times, base="optimal").to_dict(),
        lambda: bk.bursts.detect_counts(counts).to_dict(),
        lambda: bk.changepoints.detect(times).to_dict(),
        lambda: bk.deltaspot.fit(counts[:16]).to_dict(),
        lambda: (fit.to_dict(), fit.summary(), fit.to_frame().to_csv()),
        lambda: (shocks.summary(), shocks.forecast(5).to_dict()),
        lambda: bk.explain(counts, known={30: "launch"}).to_dict(),
        lambda: bk.explain_many([counts, counts[5:]], n_jobs=2).to_dict(),
        lambda: (story.summary(), story.to_dict(), story.forecast(5).to_dict()),
    ]


def test_shared_objects_give_the_answers_of_one_thread():
    for alone, shared in zip(calls(), calls(), strict=True):
        assert at_once(shared) == [alone()] * THREADS


@pytest.mark.parametrize("kind", ["spikem", "deltaspot"])
def test_a_shared_monitor_loses_no_update_and_saves_whole(kind, tmp_path):
    shared, alone = (getattr(bk, kind).Monitor(60) for _ in range(2))
    piece = spike() if kind == "spikem" else np.where(np.arange(60) == 30, 50.0, 5.0)

    def update():
        shared.update(piece)
        bk.save(shared, tmp_path / "shared.json")
        return bk.load(tmp_path / "shared.json").ticks

    assert all(ticks % 60 == 0 for ticks in at_once(update))
    alone.update(np.tile(piece, THREADS))
    for monitor in (shared, copy.deepcopy(shared), pickle.loads(pickle.dumps(shared))):
        bk.save(monitor, tmp_path / "shared.json")
        bk.save(alone, tmp_path / "alone.json")
        assert (tmp_path / "shared.json").read_text() == (tmp_path / "alone.json").read_text()


def test_reading_graphs_at_once_leaves_the_warning_filters_alone():
    text = "".join(f"{node} {node + 1}\n" for node in range(2000))
    bk.read_graph(io.StringIO(text))
    before = list(warnings.filters)
    for _ in range(5):
        assert at_once(lambda: bk.read_graph(io.StringIO(text)).n_edges) == [2000] * THREADS
        assert warnings.filters == before
