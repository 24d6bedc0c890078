"""Cascade simulation against cynetdiff, fitting, and a graph of a million nodes."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import networkx as nx
import numpy as np
from cynetdiff.utils import networkx_to_ic_model

import burstkit as bk
from bench.harness import Row, peak_memory, race, report

NODES, LINKS = 12_000, 80_000
# What cascades do, p as a multiple of the threshold, and how many runs are timed together.
REGIMES = (("dies out", 0.3, 2000), ("near the threshold", 1, 300), ("takes off", 2.7, 40))
SOURCES = list(range(NODES - 10, NODES))


def _our_sizes(graph: bk.Graph, p: float, runs: int) -> list[int]:
    return [len(bk.cascade.simulate(graph, SOURCES, p, seed=seed)) for seed in range(runs)]


def _peer_sizes(model: Any, runs: int) -> list[int]:
    sizes = []
    for _ in range(runs):
        model.reset_model()
        model.advance_until_completion()
        sizes.append(model.get_num_activated_nodes())
    return sizes


def simulation() -> Iterator[Row]:
    """The peer draws no delays and records no parents. Neither graph's conversion is timed."""
    for kind, network in (
        ("even", nx.gnm_random_graph(NODES, LINKS, seed=0)),
        ("skewed", nx.barabasi_albert_graph(NODES, round(LINKS / NODES), seed=0)),
    ):
        graph, degrees = bk.Graph(network), np.array([degree for _, degree in network.degree])
        threshold = degrees.sum() / (degrees * (degrees - 1)).sum()
        for regime, multiple, runs in REGIMES:
            p = float(multiple * threshold)
            model, positions = networkx_to_ic_model(network, activation_prob=p, rng=0)
            model.set_seeds([positions[source] for source in SOURCES])
            calls = {
                "ours": partial(_our_sizes, graph, p, runs),
                "peer": partial(_peer_sizes, model, runs),
            }
            ours, peer = race(calls, clock=process_time).values()
            sizes = np.array([ours.answer, peer.answer])
            means, error = sizes.mean(axis=1), np.sqrt(sizes.var(axis=1).sum() / runs)
            verdict = "yes" if abs(means[0] - means[1]) < 4 * error else "NO"
            yield Row(
                f"one cascade, {NODES:,} nodes of {kind} degree, {regime}",
                ours.seconds / runs,
                "cynetdiff",
                peer.seconds / runs,
                f"{verdict}: mean sizes {means[0]:,.1f} and {means[1]:,.1f}",
                method="one cascade",
            )


def fixed_cost() -> Iterator[Row]:
    call = partial(bk.cascade.simulate, bk.Graph([(0, 1)]), [0], 0.0, seed=0)
    timing = race({"ours": call}, clock=process_time)["ours"]
    yield Row("one cascade that never leaves its source", timing.seconds)


def fits() -> Iterator[Row]:
    graph = bk.Graph(nx.gnm_random_graph(NODES, LINKS, seed=0))
    cut = bk.cascade.simulate(graph, list(range(10)), 0.2, end=4, seed=0)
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


SECTIONS = (simulation, fixed_cost, fits, large_graph)

if __name__ == "__main__":
    report(*SECTIONS)
