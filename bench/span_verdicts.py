"""False verdicts and power of hot spans, on data that break the model's assumptions.

The limits were tuned on seeds below `FIRST_SEED`. Boundary errors are compared with the release's
if BURSTKIT_RELEASE is set; see `release.py`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from itertools import islice
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import burstkit as bk
from bench import release
from bench.harness import MissingData, data_path, runs_asked, trial_module
from bench.hot_spans import CASCADE_SPAN, FILES, Network, Record, show

FIRST_SEED = 1000
TRIAL_SPAN = (80, 120)
CUT = 150  # when observation ends, for cascades that are cut short
VOTER_KINDS = ("model", "unequal rates", "1% stubborn", "10% stubborn", "all reluctant")


def judged(model: Any, graph: bk.Graph, data: Any) -> Record:
    """What the default calls say of one data set."""
    began = process_time()
    span = model.hot_span(graph, data)
    seconds = process_time() - began
    return {
        "formula": span.formula_p_value < 0.05,
        "significant": span.significant,
        "warned": bool(span.warnings),
        "significant, unwarned": span.significant and not span.warnings,
        "spans": len(spans := model.hot_spans(graph, data)),
        "any spans": len(spans) > 0,
        "ms": 1000 * seconds,
    }


def trial(kind: str, seed: int, **options: Any) -> tuple[bk.Graph, list[bk.Cascade]]:
    edges, cascades = trial_module("cascades").trial(kind, seed, **options)
    return bk.Graph(edges, directed=False), [bk.Cascade(*cascade) for cascade in cascades]


def kinds() -> tuple[str, ...]:
    return tuple(trial_module("cascades").KINDS)


def several_cascades(seeds: range) -> None:
    records = []
    for kind in kinds():
        for seed in seeds:
            graph, steady = trial(kind, seed)
            cases = {
                "steady": steady,
                "steady, cut short": [
                    bk.Cascade(c.nodes[c.times < CUT], c.times[c.times < CUT], CUT)
                    for c in steady
                    if c.times[0] < CUT
                ],
                "steady, together": [bk.Cascade(c.nodes, c.times - c.times[0]) for c in steady],
                "p doubles": trial(kind, seed, hot=2)[1],
            }
            for case, data in cases.items():
                records.append({"case": case, "kind": kind, **judged(bk.cascade, graph, data)})
    show("60 cascades", sorted(records, key=lambda record: record["case"]), "case", "kind")


def one_cascade(seeds: range) -> None:
    records = [
        {"kind": kind, **judged(bk.cascade, *trial(kind, seed, many=False))}
        for kind in kinds()
        if kind != "unequal cascades"
        for seed in seeds
    ]
    show("One steady cascade", records, "kind")


def planted_in_the_model(seeds: range) -> None:
    """Power where the starts cannot be swapped."""
    graph, records = trial("model", 0)[0], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        for count, sources, p in ((1, 30, 0.12), (60, 10, 0.045)):
            starts = (rng.choice(graph.nodes, sources, replace=False) for _ in range(count))
            data = [bk.cascade.simulate(graph, s, p, hot=(2, 4, 2 * p), seed=rng) for s in starts]
            records.append({"cascades": count, **judged(bk.cascade, graph, data)})
    show("Cascades that start at 0, where p doubles in [2, 4)", records, "cascades")


def christianity(seeds: range) -> None:
    """The files give the first node no time, so it is read as at 0; it is also tried without."""
    folder = data_path("graphs", "stackexchange-christianity")
    graph = bk.read_graph(folder / "graph.txt", directed=False)
    read = [
        c for part in ("train", "val", "test") for c in bk.read_cascades(folder / f"{part}.txt")
    ]
    last, records = max(c.times[-1] for c in read), []
    dated = [bk.Cascade(c.nodes[1:], c.times[1:]) for c in read if len(c) > 1]
    for name, cascades in (("as read", read), ("without first nodes", dated)):
        print(f"\nChristianity, {name}\n{bk.cascade.hot_span(graph, cascades).summary()}")
        for seed in seeds:
            starts = np.random.default_rng(seed).uniform(0, last, len(cascades))
            moved = [
                bk.Cascade(c.nodes, c.times - c.times[0] + start)
                for c, start in zip(cascades, starts, strict=True)
            ]
            records.append({"cascades": name, **judged(bk.cascade, graph, moved)})
    show("Christianity, moved to random dates", records, "cascades")


def votes(kind: str, seed: int, hot: float = 1) -> tuple[bk.Graph, bk.History]:
    """1,000 nodes with two opinions for 20 units of time. The first is worth `hot` in [8, 12)."""
    rng, n = np.random.default_rng(seed), 1000
    edges = np.r_[rng.integers(n, size=(3 * n, 2)), np.c_[np.arange(n), np.roll(np.arange(n), 1)]]
    graph = bk.Graph(edges, directed=False)
    matrix = graph.to_scipy()
    heard = [[*row, v] for v, row in enumerate(np.split(matrix.indices, matrix.indptr[1:-1]))]
    rates = rng.lognormal(0, 1.5, n) if kind == "unequal rates" else np.ones(n)
    stubborn = rng.random(n) < {"1% stubborn": 0.01, "10% stubborn": 0.1}.get(kind, 0)
    inertia = np.maximum(stubborn, 0.3 if kind == "all reluctant" else 0)
    # The stubborn share an opinion that starts rare, so that the shares drift.
    held = np.where(stubborn, 0, rng.random(n) < 0.8).tolist()
    nodes, times = rng.choice(n, 20 * n, p=rates / rates.sum()), np.sort(rng.uniform(0, 20, 20 * n))
    opinions = list(held)
    for node, time, (stays, draw) in zip(nodes, times, rng.random((20 * n, 2)), strict=True):
        if stays >= inertia[node]:
            second = sum(held[other] for other in heard[node])
            first = (len(heard[node]) - second) * (hot if 8 <= time < 12 else 1)
            held[node] = int(draw * (first + second) < second)
        opinions.append(held[node])
    return graph, bk.History(np.r_[np.arange(n), nodes], np.r_[np.zeros(n), times], opinions, 20)


def voters(seeds: range) -> None:
    records = [
        {"value": hot, "kind": kind, **judged(bk.voter, *votes(kind, seed, hot))}
        for hot in (1, 1.5)
        for kind in VOTER_KINDS
        for seed in seeds
    ]
    show("Voters, with one opinion's value in [8, 12)", records, "value", "kind")


def boundary_errors(seeds: range) -> dict[str, float]:
    """The mean error of both boundaries together. This also runs under the release."""

    def error(cases: Iterable[tuple[bk.Graph, Any]], truth: tuple[float, float]) -> float:
        spans = [bk.cascade.hot_span(*case) for case in cases]
        return float(np.mean([abs(s.start - truth[0]) + abs(s.end - truth[1]) for s in spans]))

    errors = {k: error((trial(k, seed, hot=2) for seed in seeds), TRIAL_SPAN) for k in kinds()}
    for net in map(Network.read, FILES):
        cascades = islice(net.cascades((*CASCADE_SPAN, 3 * net.p)), len(seeds))
        errors[net.name] = error(((net.graph, c) for c in cascades), CASCADE_SPAN)
    return errors


def boundaries(seeds: range) -> None:
    seeds = seeds[:40]
    errors = {"release": release.run(boundary_errors, seeds), "now": boundary_errors(seeds)}
    print(f"\nBoundary errors in {len(seeds)} runs\n{pd.DataFrame(errors).round(3)}")


PARTS: tuple[Callable[[range], None], ...] = (
    several_cascades,
    one_cascade,
    planted_in_the_model,
    christianity,
    voters,
    boundaries,
)


def main() -> None:
    runs = runs_asked(__doc__, 100, "data sets for each row")
    for part in PARTS:
        try:
            part(range(FIRST_SEED, FIRST_SEED + runs))
        except MissingData as reason:
            print(f"Skipped: {reason}", file=sys.stderr)


if __name__ == "__main__":
    main()
