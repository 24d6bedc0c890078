"""Voter simulation against a Numba loop and ndlib, and the cost of fitting a million updates."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import burstkit as bk
from bench.harness import Row, growth, peak_memory, race, report

NODES, LINKS = 12_000, 80_000
END = 84  # about a million updates
PEER_UPDATES = 500

# Nodes, whether degrees are skewed, values, the end, and whether every node starts with an opinion.
CASES = (
    (1_000, False, np.ones(2), 1000, True),
    (NODES, False, np.ones(2), END, True),
    (NODES, False, np.linspace(2, 1, 8), 10, True),
    (NODES, True, np.linspace(1.02, 1, 8), END, True),
    (NODES, True, np.array([1.5, 1.2, 1]), END, False),
    (1_000_000, False, np.ones(2), 5, True),
    (1_000_000, True, np.linspace(2, 1, 8), 5, True),
)


def _matrix(n_nodes: int, is_skewed: bool = False) -> Any:
    """About 13 neighbours a node. Skewed degrees have a power-law tail of exponent 2.5."""
    rng = np.random.default_rng(0)
    draws = rng.random((2, n_nodes * LINKS // NODES)) ** (3 if is_skewed else 1)
    ends = rng.permutation(n_nodes).astype(np.int32)[(draws * n_nodes).astype(int)]
    ends = ends[:, ends[0] != ends[1]]
    links = sparse.csr_array((np.ones(ends.shape[1], bool), tuple(ends)), (n_nodes, n_nodes))
    return links + links.T


def _everyone(graph: bk.Graph, n_opinions: int) -> dict[int, int]:
    return {node: node % n_opinions for node in graph.nodes.tolist()}


def _share_of_changes(nodes: NDArray[Any], opinions: NDArray[Any], n_nodes: int) -> float:
    """Among the three updates a node that follow the first, before chance parts two runs."""
    nodes, opinions = nodes[: 4 * n_nodes], opinions[: 4 * n_nodes]
    order = np.argsort(nodes, kind="stable")
    is_later = np.diff(nodes[order]) == 0
    return float(np.mean(np.diff(opinions[order])[is_later] != 0))


def updates() -> Iterator[Row]:
    """The whole call on each side. Neither graph's conversion is timed."""
    from bench.baselines import voter_numba  # here, to spare the processes that measure memory

    for n_nodes, is_skewed, values, end, is_everyone in CASES:
        matrix = _matrix(n_nodes, is_skewed)
        graph, rows = bk.Graph(matrix), voter_numba.rows(matrix)
        hubs = np.argsort(-np.diff(rows[0]).astype(int))[: len(values)]
        first = np.arange(n_nodes) if is_everyone else hubs
        sources = _everyone(graph, len(values)) if is_everyone else hubs
        loop = partial(
            voter_numba.simulate, rows, first, np.arange(len(first)) % len(values), values
        )
        loop(0.1, 0)  # compiles it
        ours, peer = race(
            {
                "ours": partial(bk.voter.simulate, graph, sources, values, end, seed=0),
                "peer": partial(loop, float(end), 0),
            },
            budget=3,
            clock=process_time,
        ).values()
        history, (nodes, _, opinions) = ours.answer, peer.answer
        shares = (
            _share_of_changes(history.nodes, history.opinions, n_nodes),
            _share_of_changes(nodes, opinions, n_nodes),
        )
        yield Row(
            f"voter, {n_nodes:,} nodes of {'skewed' if is_skewed else 'even'} degree, "
            f"{len(values)} values from 1 to {values.max():g}"
            + ("" if is_everyone else ", a source each"),
            ours.seconds,
            "Numba loop",
            peer.seconds,
            f"{len(history):,} and {len(nodes):,} updates; "
            f"{shares[0]:.1%} and {shares[1]:.1%} of early ones change a node",
            method="voter simulation",
        )


def _peer_changes(model: Any, held: dict[int, int]) -> list[bool]:
    """Run ndlib from the state `held`, and tell which updates changed an opinion."""
    model.status, now = dict(held), dict(held)
    changes = []
    for step in model.iteration_bunch(PEER_UPDATES):
        changes += [now[node] != opinion for node, opinion in step["status"].items()]
        now.update(step["status"])
    return changes


def popular() -> Iterator[Row]:
    """Two opinions of equal value, each held by half of the nodes, which is ndlib's model."""
    if find_spec("ndlib") is None:
        print("Skipped: ndlib is not installed", file=sys.stderr)
        return
    import networkx as nx  # here, to spare the processes that measure memory
    from ndlib.models.ModelConfig import Configuration
    from ndlib.models.opinions import VoterModel

    network = nx.gnm_random_graph(NODES, LINKS, seed=0)
    graph, larger = bk.Graph(network), bk.Graph(_matrix(10 * NODES))
    held = _everyone(graph, 2)
    model, setting = VoterModel(network, seed=0), Configuration()
    setting.add_model_initial_configuration("Infected", [node for node in held if held[node]])
    model.set_initial_status(setting)
    model.iteration()  # the first only reports the state
    ours = partial(bk.voter.simulate, graph, held, [1, 1], END, None, 0)
    timings = race({"ours": ours, "peer": partial(_peer_changes, model, held)}, repeats=3)
    table = timings["ours"].answer.to_frame()
    changed = (table.opinion != table.groupby("node").opinion.shift())[NODES:]
    # A node of ours may copy itself, where one of ndlib's always copies another.
    copies_another = np.mean([degree / (degree + 1) for _, degree in network.degree])
    shares = changed[:PEER_UPDATES].mean() / copies_another, np.mean(timings["peer"].answer)
    yield Row(
        "Voter model, one update",
        timings["ours"].seconds / len(changed),
        "ndlib (popular, slow)",
        timings["peer"].seconds / PEER_UPDATES,
        f"{shares[0]:.0%} and {shares[1]:.0%} of the first {PEER_UPDATES} copies change a node",
        peak_memory(ours),
        growth(ours, partial(bk.voter.simulate, larger, _everyone(larger, 2), [1, 1], END)),
    )


def fits() -> Iterator[Row]:
    """Values close to each other, so that no opinion dies out and most updates have a choice."""
    graph = bk.Graph(_matrix(NODES))
    for n_opinions in (2, 8):
        values = np.linspace(1.02, 1, n_opinions)
        short, long = (
            bk.voter.simulate(graph, _everyone(graph, n_opinions), values, end, seed=0)
            for end in (END / 10, END)
        )
        fit = partial(bk.voter.fit, graph, long)
        timing = race({"ours": fit}, repeats=3)["ours"]
        yield Row(
            f"Voter fit, a million updates, {n_opinions} opinions",
            timing.seconds,
            agree=f"within {np.abs(timing.answer.values / values - 1).max():.1%} of the truth",
            peak_bytes=peak_memory(fit),
            growth=growth(partial(bk.voter.fit, graph, short), fit),
        )


SECTIONS = (updates, popular, fits)

if __name__ == "__main__":
    report(*SECTIONS)
