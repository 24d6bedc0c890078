"""Expected spread against cynetdiff's batch call, on one thread, by processor time."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from time import process_time

import numpy as np
from cynetdiff.models import IndependentCascadeModel
from scipy.sparse.linalg import eigs

import burstkit as bk
from bench.harness import Row, data_path, race, report

GRAPHS = {
    "ca-GrQc": (("ca-grqc", "ca-GrQc.txt"), False),
    "wiki-Vote": (("wiki-vote", "Wiki-Vote.txt.gz"), True),
    "Enron": (("email-enron", "Email-Enron.txt.gz"), False),
    "political blogs": (("polblogs", "polblogs.mtx"), True),
}
# p as a multiple of the epidemic threshold, which is one over the largest eigenvalue.
REGIMES = {"dies out": 0.3, "near the threshold": 1.0, "takes off": 5.0, "far above it": 20.0}
N_SOURCES = 10
MOST_RUNS, FEWEST_RUNS = 10_000, 200
NODES_PER_CALL = 1_500_000  # large cascades get fewer runs, for the peer's sake


def compare(task: str, graph: bk.Graph, sources: list[int], p: float | str) -> Row:
    """`sources` are positions. Neither side's conversion of the graph is timed."""
    matrix, labels = graph.to_scipy(), graph.nodes[sources]
    links = array("I", matrix.indptr[:-1].tolist()), array("I", matrix.indices.tolist())
    if isinstance(p, str):
        by_degree = 1 / np.bincount(matrix.indices)[matrix.indices]
        chances = array("f", (matrix.data if p == "weights" else by_degree).tolist())
        model = IndependentCascadeModel(*links, activation_probs=chances, rng=0)
    else:
        model = IndependentCascadeModel(*links, activation_prob=p, rng=0)
    size = bk.cascade.spread(graph, labels, p, FEWEST_RUNS, seed=0).mean
    runs = int(np.clip(round(NODES_PER_CALL / size, -2), FEWEST_RUNS, MOST_RUNS))

    def ours() -> tuple[float, float]:
        found = bk.cascade.spread(graph, labels, p, runs, seed=1, n_jobs=1)
        return found.mean, found.error

    timings = race(
        {"ours": ours, "peer": lambda: model.compute_marginal_gains(sources, [], runs)[0]},
        budget=2,
        clock=process_time,
    )
    (mean, error), theirs = timings["ours"].answer, timings["peer"].answer
    verdict = "yes" if abs(mean - theirs) <= 4 * math.sqrt(2) * error else "NO"
    return Row(
        f"spread, {task}, {runs:,} runs",
        timings["ours"].seconds,
        "cynetdiff",
        timings["peer"].seconds,
        f"{verdict}: means {mean:,.2f} and {theirs:,.2f}, each within about {error:.2g}",
        method="expected spread",
    )


def expected_spread() -> Iterator[Row]:
    """From random sources that have links. The weights are 0.1, 0.01 or 0.001 at random."""
    rng = np.random.default_rng(1)
    for name, (parts, directed) in GRAPHS.items():
        graph = bk.read_graph(data_path("graphs", *parts), directed, weights=False)
        matrix = graph.to_scipy()
        threshold = 1 / abs(eigs(matrix, 1, v0=np.ones(graph.n_nodes))[0][0])
        senders = np.flatnonzero(np.diff(matrix.indptr))
        sources = rng.choice(senders, N_SOURCES, replace=False).tolist()
        for regime, multiple in REGIMES.items():
            p = multiple * threshold
            yield compare(f"{name}, {regime} (p = {p:.2g})", graph, sources, p)
        yield compare(f"{name}, 1 / in-degree", graph, sources, "degree")
        matrix.data = rng.choice([0.1, 0.01, 0.001], matrix.nnz)
        yield compare(f"{name}, weights", bk.Graph(matrix), sources, "weights")


SECTIONS = (expected_spread,)

if __name__ == "__main__":
    report(*SECTIONS)
