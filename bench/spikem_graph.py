"""SpikeM-G against scipy.sparse with numpy, its growth and memory, and the PageRank effect."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.stats import spearmanr
from threadpoolctl import threadpool_limits

import burstkit as bk
from bench.baselines import spikem_graph_scipy
from bench.harness import Row, data_path, peak_memory, race, report

NETWORKS = (
    ("ca-grqc", "ca-GrQc.txt"),
    ("wiki-vote", "Wiki-Vote.txt.gz"),
    ("email-enron", "Email-Enron.txt.gz"),
)
EGOS = ("12831", "256497288", "430313102")
TICKS = 100


def _edges(*path: str) -> NDArray[np.int64]:
    return np.loadtxt(data_path("graphs", *path), dtype=np.int64)


def _random_graph(n_nodes: int) -> bk.Graph:
    return bk.Graph(np.random.default_rng(0).integers(n_nodes, size=(10 * n_nodes, 2)))


def many_sources() -> Iterator[Row]:
    for folder, name in NETWORKS:
        graph = bk.Graph(_edges(folder, name))
        matrix = graph.to_scipy()
        spreaders = np.flatnonzero(np.diff(matrix.indptr))
        sources = np.random.default_rng(0).choice(spreaders, 64, replace=False)
        ours = partial(bk.spikem.simulate_graph, separately=True)
        arguments = graph, graph.nodes[sources], 0.02, TICKS
        peer = partial(spikem_graph_scipy.simulate, matrix.T.tocsr(), sources, 0.02, TICKS)
        with threadpool_limits(1):
            timings = race({"ours": partial(ours, *arguments), "peer": peer}, repeats=3, budget=10)
        yield Row(
            f"SpikeM-G, 64 sources, {TICKS} ticks, {folder}",
            timings["ours"].seconds,
            "scipy.sparse and numpy",
            timings["peer"].seconds,
            np.allclose(timings["ours"].answer, timings["peer"].answer, rtol=1e-8, atol=1e-12),
            peak_memory(ours, *arguments),
            method="SpikeM-G",
        )


def scale() -> Iterator[Row]:
    small, medium, large = (_random_graph(size) for size in (10**4, 10**5, 10**6))
    for task, tenth, whole in (
        (f"1M nodes, 10M edges, {TICKS} ticks", (medium, 0, 0.1, TICKS), (large, 0, 0.1, TICKS)),
        ("10k nodes, 1,000 ticks", (small, 0, 0.1, 100), (small, 0, 0.1, 1000)),
        ("10k nodes, 10,000 ticks", (small, 0, 0.1, 1000), (small, 0, 0.1, 10_000)),
    ):
        run = bk.spikem.simulate_graph
        timings = race({"tenth": partial(run, *tenth), "whole": partial(run, *whole)}, budget=3)
        yield Row(
            f"SpikeM-G, {task}",
            timings["whole"].seconds,
            peak_bytes=peak_memory(run, *whole),
            growth=timings["whole"].seconds / timings["tenth"].seconds,
        )


def _pagerank(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """Up to a factor, with damping 0.85."""
    steps = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    return np.linalg.solve(np.eye(len(matrix)) - 0.85 * steps.T, np.ones(len(matrix)))


def pagerank() -> Iterator[Row]:
    """Observation 1 of the paper: every node in turn is the source.

    In the files, u follows v. News runs the other way, and PageRank along the follows.
    """
    for ego in EGOS:
        edges = _edges("ego-twitter", f"{ego}.edges")
        for directed in (False, True):
            graph = bk.Graph(edges[:, ::-1], directed=directed)
            matrix = graph.to_scipy().toarray()
            beta = 1 / np.abs(np.linalg.eigvals(matrix)).max()
            call = partial(bk.spikem.simulate_graph, graph, graph.nodes, beta, 200, separately=True)
            timing = race({"ours": call})["ours"]
            spikes = timing.answer[:, 1:]
            spreads = spikes.any(axis=1)  # a source without followers has no peak
            rank = spearmanr(_pagerank(matrix.T)[spreads], spikes[spreads].argmax(axis=1))
            yield Row(
                f"SpikeM-G, ego {ego}, {'to followers' if directed else 'undirected'}",
                timing.seconds,
                agree=f"PageRank and time to peak: {rank.statistic:.2f}, {spreads.sum()} sources",
            )


SECTIONS = (many_sources, scale, pagerank)

if __name__ == "__main__":
    report(*SECTIONS)
