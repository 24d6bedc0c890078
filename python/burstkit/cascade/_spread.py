"""The expected spread of a cascade, from many runs."""

from __future__ import annotations

from typing import Any

from burstkit import _core
from burstkit._base.inputs import seed_of, whole
from burstkit._parallel.runner import available_cores, check_options
from burstkit.cascade._scenario import scenario
from burstkit.cascade._spread_result import Spread

_MAX_RUNS = 100_000_000  # whose sizes take 800 MB


def spread(
    graph: Any,
    sources: Any,
    p: float | str,
    runs: int = 10_000,
    seed: Any = None,
    *,
    end: float | None = None,
    rate: float = 1,
    n_jobs: int | None = None,
) -> Spread:
    """Run many cascades, to find how many nodes they reach and how often they reach each.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        sources: The node or nodes that are active at time 0, or a mapping from node to start time.
        p: The chance that a link gets through: a number, "weights" for each link's weight, or
            "degree" for 1 / the number of links into its target.
        runs: How many cascades to run. Four times as many halve the standard error.
        seed: An integer or a numpy Generator, to make the result repeatable.
        end: A deadline, after which activations do not count. Without one, times do not matter.
        rate: One over the mean delay along a link.
        n_jobs: The most threads to use, or None for every core. It does not change the result.

    Returns:
        The `mean` size with its standard `error`, the `sizes`, and each node's `probabilities`.

    Examples:
        >>> chain = bk.Graph([(0, 1), (1, 2)])
        >>> round(bk.cascade.spread(chain, [0], 0.4, seed=0).mean, 1)  # 1 + 0.4 + 0.16
        1.6
    """
    runs = whole("runs", runs, at_least=1, at_most=_MAX_RUNS)
    check_options(n_jobs, None, False, "raise")
    cores = available_cores()
    threads = cores if n_jobs is None or n_jobs == -1 else min(int(n_jobs), cores)
    given = scenario(graph, sources, p, rate, end)
    found = _core.cascade_spread(
        given.graph._kernel, given.start, given.p, given.own, runs, threads, seed_of(seed)
    )
    return Spread(
        sizes=found.sizes,
        nodes=given.graph.nodes,
        p=p if isinstance(p, str) else given.p,
        end=None if given.end == float("inf") else given.end,
        _sources=given.sources,
        _reached=found.reached,
        _counts=found.counts,
        _ignores_weights=given.ignores_weights,
    )
