"""Section 6 of Saito et al. on three SNAP networks, two planted spans, and false verdicts."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import burstkit as bk
from bench.harness import MissingData, Row, data_path, runs_asked

FILES = {
    "ca-GrQc": ("ca-grqc", "ca-GrQc.txt"),
    "Enron": ("email-enron", "Email-Enron.txt.gz"),
    "wiki-Vote": ("wiki-vote", "Wiki-Vote.txt.gz"),
}
METHODS = ("naive", "gradient", "refined")
LEAST_NODES = 300
CASCADE_SPAN, CASCADE_END = (10, 20), 30
VOTER_SPAN, VOTER_END = (10, 15), 25
TWO_SPANS = ((5, 10), (15, 20))

Record = dict[str, Any]


@dataclass(frozen=True)
class Network:
    """A network with every edge in both directions, as in the paper."""

    name: str
    graph: bk.Graph
    hubs: list[Any]  # by falling degree
    p: float  # 1.2 times the threshold of an epidemic

    @classmethod
    def read(cls, name: str) -> Network:
        graph = bk.read_graph(data_path("graphs", *FILES[name]), directed=False)
        degrees = np.diff(graph.to_scipy().indptr).astype(float)
        hubs = graph.nodes[np.argsort(-degrees, kind="stable")[:8]].tolist()
        return cls(name, graph, hubs, 1.2 / ((degrees**2).mean() / degrees.mean() - 1))

    def cascades(self, hot: Any, least: int = LEAST_NODES) -> Iterator[bk.Cascade]:
        """Cascades of `least` nodes or more, each from one random source."""
        rng = np.random.default_rng(0)
        while True:
            source = self.graph.nodes[rng.integers(self.graph.n_nodes)]
            cascade = bk.cascade.simulate(
                self.graph, [source], self.p, end=CASCADE_END, hot=hot, seed=rng
            )
            if len(cascade) >= least:
                yield cascade

    def histories(self, k: int, hot: Any, end: float = VOTER_END) -> Iterator[bk.History]:
        """Opinions of equal value that spread from the `k` nodes of highest degree."""
        for seed in count():
            yield bk.voter.simulate(self.graph, self.hubs[:k], np.ones(k), end, hot=hot, seed=seed)


def measured(
    search: Callable[..., Any], span: tuple[float, float], normal: Any, hot: Any, methods: Any
) -> Iterator[Record]:
    """The paper's errors, and the time of the public call, for each method on one data set."""
    for method in methods:
        began = perf_counter()
        found = search(method=method, candidates=20)
        seconds = perf_counter() - began
        errors = np.abs(found.normal / normal - 1) + np.abs(found.hot / hot - 1)
        yield {
            "method": method,
            "boundary error": abs(found.start - span[0]) + abs(found.end - span[1]),
            "parameter error": np.nanmean(errors),
            "ms": 1000 * seconds,
            "significant": found.significant,
        }


def show(title: str, records: list[Record], *keys: str) -> pd.DataFrame:
    """Print the means of `records` by `keys`, and how many runs each is over."""
    groups = pd.DataFrame(records).groupby(list(keys), sort=False)
    means = groups.mean(numeric_only=True).assign(runs=groups.size())
    print(f"\n{title}\n{means.to_string(float_format='{:.4g}'.format)}", flush=True)
    return means


def compare(means: pd.DataFrame) -> None:
    """Print the two ratios that matter, over the means of all settings."""
    overall = means.groupby("method").mean()
    errors, times = overall["boundary error"], overall["ms"]
    print(f"Boundary error of refined over gradient: {errors['refined'] / errors['gradient']:.2f}")
    if "naive" in times:
        print(f"Time of naive over gradient: {times['naive'] / times['gradient']:.0f}")


def cascade_spans(networks: list[Network], runs: int, methods: tuple[str, ...]) -> None:
    records: list[Record] = []
    for net in networks:
        for run, cascade in enumerate(islice(net.cascades((*CASCADE_SPAN, 3 * net.p)), runs)):
            search = partial(bk.cascade.hot_span, net.graph, cascade, seed=run)
            if run == 0:
                search()  # so that no method pays for imports
            for record in measured(search, CASCADE_SPAN, net.p, 3 * net.p, methods):
                records.append({"network": net.name, **record})
    compare(show("Cascades: p triples in [10, 20)", records, "network", "method"))


def voter_spans(networks: list[Network], runs: int) -> None:
    records: list[Record] = []
    for net in networks:
        for k in (2, 4, 8):
            hot = np.array([2.0] + [1.0] * (k - 1))
            for run, history in enumerate(islice(net.histories(k, (*VOTER_SPAN, hot)), runs)):
                search = partial(bk.voter.hot_span, net.graph, history, seed=run)
                for record in measured(search, VOTER_SPAN, np.ones(k), hot, METHODS):
                    records.append({"network": net.name, "K": k, **record})
    compare(show("Voters: one value doubles in [10, 15)", records, "network", "K", "method"))


def two_span_history(net: Network, seed: int) -> bk.History:
    """The simulator plants one span, so a second run takes over from the state of the first."""
    rng, (early, late) = np.random.default_rng(seed), TWO_SPANS
    joint = early[1]
    first = bk.voter.simulate(net.graph, net.hubs[:2], [1, 1], joint, (*early, [2, 1]), rng)
    state = dict(zip(first.nodes.tolist(), first.opinions.tolist(), strict=True))
    hot = (late[0] - joint, late[1] - joint, [1, 2])
    second = bk.voter.simulate(net.graph, state, [1, 1], VOTER_END - joint, hot, rng).to_frame()
    second = second[second["time"] > 0].assign(time=second["time"] + joint)
    rows = pd.concat([first.to_frame(), second])
    return bk.History(rows["node"], rows["time"], rows["opinion"], VOTER_END)


def two_spans(networks: list[Network], runs: int) -> None:
    """As in section 7, a run of the cascade model has five cascades."""
    records = []
    for net in networks:
        cascades = net.cascades([(*span, 3 * net.p) for span in TWO_SPANS])
        for run in range(runs):
            for model, found in (
                ("cascade", bk.cascade.hot_spans(net.graph, list(islice(cascades, 5)))),
                ("voter", bk.voter.hot_spans(net.graph, two_span_history(net, run))),
            ):
                edges = np.array([(span.start, span.end) for span in found])
                error = np.abs(edges - TWO_SPANS).sum() if len(found) == 2 else np.nan
                record = {"found two": len(found) == 2, "their boundary error": error}
                records.append({"model": model, "network": net.name, **record})
    show(f"Two planted spans, {TWO_SPANS}", records, "model", "network")


def false_verdicts(networks: list[Network], runs: int) -> None:
    records = []
    for net in networks:
        cases: dict[str, tuple[Any, Iterator[Any]]] = {
            "cascades of 10+": (bk.cascade, net.cascades(None, 10)),
            "cascades of 100+": (bk.cascade, net.cascades(None, 100)),
        }
        if net is networks[0]:  # the smallest, since voters update so often
            for k, end in ((2, 2), (2, VOTER_END), (8, 2), (8, VOTER_END)):
                cases[f"K = {k} until {end}"] = (bk.voter, net.histories(k, None, end))
        for case, (model, samples) in cases.items():
            for data in islice(samples, runs):
                record: Record = {"network": net.name, "data": case}
                try:
                    for method in METHODS:  # J = 5 keeps so many naive searches affordable
                        found = model.hot_span(net.graph, data, method, candidates=5)
                        record[method] = found.significant
                except bk.InputError:  # too little happened to hold a span
                    continue
                records.append({**record, "hot_spans": len(model.hot_spans(net.graph, data)) > 0})
    show("No span planted: the share of runs that report one", records, "network", "data")


def speed() -> Iterator[Row]:
    """One cascade on each network."""
    for net in map(Network.read, FILES):
        cascade = next(net.cascades((*CASCADE_SPAN, 3 * net.p)))
        search = partial(bk.cascade.hot_span, net.graph, cascade)
        search()
        ours, peer = (
            next(measured(search, CASCADE_SPAN, net.p, 3 * net.p, [method]))
            for method in ("gradient", "naive")
        )
        yield Row(
            f"hot span by gradient, {net.name}",
            ours["ms"] / 1000,
            "naive search, J = 20",
            peer["ms"] / 1000,
            f"boundary error {ours['boundary error']:.2f} and {peer['boundary error']:.2f}",
        )


SECTIONS = (speed,)


def main() -> None:
    runs = runs_asked(__doc__, 2, "scales every table; the paper has 10")
    try:
        networks = [Network.read(name) for name in FILES]
    except MissingData as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
        return
    cascade_spans(networks, runs, METHODS)
    cascade_spans(networks, 20 * runs, METHODS[1:])  # errors vary widely, and naive is slow
    two_spans(networks, runs)
    false_verdicts(networks, 10 * runs)
    voter_spans(networks, max(runs // 3, 1))


if __name__ == "__main__":
    main()
