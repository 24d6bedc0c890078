"""The seeded simulator."""

from __future__ import annotations

import math
from typing import Any

from burstkit import _core
from burstkit._base.errors import InputError
from burstkit._base.inputs import number, seed_of
from burstkit._data.cascade import Cascade, simulated
from burstkit._data.events import Clock
from burstkit._data.graph import as_graph
from burstkit.cascade._steps import as_steps


def simulate(
    graph: Any,
    sources: Any,
    p: float,
    rate: float = 1,
    end: float | None = math.inf,
    hot: Any = None,
    seed: Any = None,
) -> Cascade:
    """Run one cascade from time 0, recording who activated whom.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph. Edge weights are not used.
        sources: The node or nodes that are active at time 0.
        p: The chance that a link gets through.
        rate: One over the mean delay along a link.
        end: When to stop watching. By default the cascade runs until it has finished.
        hot: `(start, end, p)`, or a list of them for any step schedule. Nodes that become active
            from `start` until just before `end` use that p on all their links.
        seed: An integer or a numpy Generator, to make the run repeatable.
    """
    network = as_graph(graph)
    first = network._positions("sources", sources)
    if len(first) == 0:
        raise InputError("sources is empty; give at least one node")
    changes, values = as_steps(p, hot, Clock())
    rate = number("rate", rate, above=0)
    end = math.inf if end is None else number("end", end, at_least=0, infinite=True)
    nodes, times, parents = _core.cascade_simulate(
        network._kernel, first, list(map(float, changes)), values, rate, end, seed_of(seed)
    )
    return simulated(network._labels(nodes), times, end, parents)
