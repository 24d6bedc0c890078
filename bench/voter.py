"""The voter model's update rate against ndlib, and the cost of fitting a million updates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import burstkit as bk
from bench.harness import Row, growth, peak_memory, race, report

NODES, LINKS = 12_000, 80_000
END = 84  # about a million updates
PEER_UPDATES = 500


def _graph(scale: int = 1) -> bk.Graph:
    links = np.random.default_rng(0).integers(NODES * scale, size=(LINKS * scale, 2))
    return bk.Graph(links, directed=False)


def _everyone(graph: bk.Graph, n_opinions: int) -> dict[int, int]:
    return {node: node % n_opinions for node in graph.nodes.tolist()}


def _peer_changes(model: Any, held: dict[int, int]) -> list[bool]:
    """Run ndlib from the state `held`, and tell which updates changed an opinion."""
    model.status, now = dict(held), dict(held)
    changes = []
    for step in model.iteration_bunch(PEER_UPDATES):
        changes += [now[node] != opinion for node, opinion in step["status"].items()]
        now.update(step["status"])
    return changes


def updates() -> Iterator[Row]:
    """Two opinions of equal value, each held by half of the nodes, which is ndlib's model."""
    import networkx as nx  # here, to spare the processes that measure memory
    from ndlib.models.ModelConfig import Configuration
    from ndlib.models.opinions import VoterModel

    network = nx.gnm_random_graph(NODES, LINKS, seed=0)
    graph, larger = bk.Graph(network), _graph(10)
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
        "ndlib",
        timings["peer"].seconds / PEER_UPDATES,
        f"{shares[0]:.0%} and {shares[1]:.0%} of the first {PEER_UPDATES} copies change a node",
        peak_memory(ours),
        growth(ours, partial(bk.voter.simulate, larger, _everyone(larger, 2), [1, 1], END)),
    )


def fits() -> Iterator[Row]:
    """Values close to each other, so that no opinion dies out and most updates have a choice."""
    graph = _graph()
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


SECTIONS = (updates, fits)

if __name__ == "__main__":
    report(*SECTIONS)
