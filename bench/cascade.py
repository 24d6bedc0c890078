"""Cascade simulation against cynetdiff, fitting, and a graph of a million nodes."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

import networkx as nx
import numpy as np
from cynetdiff.utils import networkx_to_ic_model

import burstkit as bk
from bench.harness import Row, peak_memory, race, report

RUNS = 100


def simulation() -> Iterator[Row]:
    """The peer draws no delays and records no parents. Neither graph's conversion is timed."""
    network = nx.gnm_random_graph(12_000, 80_000, seed=0)
    graph, sources = bk.Graph(network), list(range(10))
    model, positions = networkx_to_ic_model(network, activation_prob=0.2, rng=0)
    model.set_seeds([positions[source] for source in sources])
    seeds = itertools.count()

    def ours() -> int:
        return len(bk.cascade.simulate(graph, sources, 0.2, seed=next(seeds)))

    def peer() -> int:
        model.reset_model()
        model.advance_until_completion()
        return int(model.get_num_activated_nodes())

    timings = race(
        {
            "ours": lambda: [ours() for _ in range(RUNS)],
            "peer": lambda: [peer() for _ in range(RUNS)],
        }
    )
    sizes = np.array([timing.answer for timing in timings.values()])
    means, error = sizes.mean(axis=1), np.sqrt(sizes.var(axis=1).sum() / RUNS)
    verdict = "yes" if abs(means[0] - means[1]) < 4 * error else "NO"
    yield Row(
        "cascade, 12,000 nodes and 80,000 links",
        timings["ours"].seconds / RUNS,
        "cynetdiff",
        timings["peer"].seconds / RUNS,
        f"{verdict}: mean sizes {means[0]:,.0f} and {means[1]:,.0f}",
    )
    cut = bk.cascade.simulate(graph, sources, 0.2, end=4, seed=0)
    timing = race({"fit": partial(bk.cascade.fit, graph, cut)})["fit"]
    found = f"p {timing.answer.p:.3f} for 0.2, rate {timing.answer.rate:.2f} for 1"
    yield Row(f"fit to {len(cut):,} activations, still growing", timing.seconds, agree=found)


def write_edges(path: Path, n_nodes: int) -> None:
    """Ten random edges per node, one a line."""
    rng = np.random.default_rng(0)
    with path.open("w", encoding="ascii") as file:
        for _ in range(100):
            ends = rng.integers(0, n_nodes, n_nodes // 5).tolist()
            file.write("%d %d\n" * (len(ends) // 2) % tuple(ends))


def read_simulate_search(path: Path) -> str:
    graph = bk.read_graph(path)
    sources = graph.nodes[: graph.n_nodes // 1000]
    cascade = bk.cascade.simulate(graph, sources, 0.12, end=30, hot=(10, 20, 0.36), seed=0)
    span = bk.cascade.hot_span(graph, cascade)
    return f"{span.start:.2f} to {span.end:.2f} for 10 to 20; {len(cascade):,} active"


def large_graph() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.txt"), Path(folder, "large.txt")
        write_edges(small, 100_000)
        write_edges(large, 1_000_000)
        tenth = race({"small": partial(read_simulate_search, small)}, repeats=2)["small"]
        began = perf_counter()
        answer = read_simulate_search(large)
        seconds = perf_counter() - began
        yield Row(
            "read, simulate and search a million nodes and ten million edges",
            seconds,
            agree=answer,
            peak_bytes=peak_memory(read_simulate_search, large),
            growth=seconds / tenth.seconds,
        )


SECTIONS = (simulation, large_graph)

if __name__ == "__main__":
    report(*SECTIONS)
