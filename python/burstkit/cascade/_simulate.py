"""The seeded simulator, and its `hot` argument as a step function of time."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import number, seed_of
from burstkit._data.cascade import Cascade, instant, simulated
from burstkit._data.events import Clock
from burstkit._data.graph import Graph
from burstkit.cascade._scenario import scenario


def simulate(
    graph: Any,
    sources: Any,
    p: float | str,
    rate: float = 1,
    end: float | None = math.inf,
    hot: Any = None,
    seed: Any = None,
) -> Cascade:
    """Run one cascade, recording who activated whom.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        sources: The node or nodes that are active at time 0, or a mapping from node to start time.
        p: The chance that a link gets through: a number, "weights" for each link's weight, or
            "degree" for 1 / the number of links into its target.
        rate: One over the mean delay along a link.
        end: When to stop watching. By default the cascade runs until it has finished.
        hot: `(start, end, p)`, or a list of them for any step schedule. Nodes that become active
            from `start` until just before `end` use that p on all their links.
        seed: An integer or a numpy Generator, to make the run repeatable.

    Returns:
        A `Cascade`, with the `nodes` that became active, their `times` and their `parents`.

    Examples:
        >>> chain = bk.Graph([("ann", "bob"), ("bob", "cy")])
        >>> cascade = bk.cascade.simulate(chain, ["ann"], p=1, seed=0)
        >>> cascade.nodes.tolist(), cascade.parents.tolist()
        (['ann', 'bob', 'cy'], [None, 'ann', 'bob'])
    """
    if hot is None and type(graph) is Graph and graph._nodes.is_range and not graph._weighted:
        # The checks below take several times as long as a cascade that dies out.
        key = seed_of(None) if seed is None else seed
        limit = math.inf if end is None else end
        if found := _core.cascade_simulate_if_plain(graph._kernel, sources, p, rate, limit, key):
            nodes, times, parents = found
            return simulated(nodes, times, float(limit), parents)
    given = scenario(graph, sources, p, rate, end)
    changes: list[float] = []
    values = [given.p]
    if hot is not None:
        instants, values = _steps(given.p, hot, Clock())
        changes = list(map(float, instants))
    network = given.graph
    nodes, times, parents = _core.cascade_simulate(
        network._kernel, given.start, changes, values, given.own, seed_of(seed)
    )
    return simulated(network._labels(nodes), times, given.end, parents)


def as_steps(p: object, hot: Any, clock: Clock) -> tuple[list[Fraction | float], list[float]]:
    """The times at which p changes, in order, and its values before, between and after them."""
    return _steps(number("p", p, at_least=0, at_most=1), hot, clock)


def _steps(normal: float, hot: Any, clock: Clock) -> tuple[list[Fraction | float], list[float]]:
    spans = sorted(
        (
            instant("the start of hot", start, clock),
            instant("the end of hot", end, clock),
            number("the p of hot", value, at_least=0, at_most=1),
        )
        for start, end, value in _spans(hot)
    )
    changes: list[Fraction | float] = []
    values = [normal]
    for start, end, value in spans:
        if not start < end:
            raise InputError("a hot span must start before it ends; give (start, end, p)")
        if changes and start < changes[-1]:
            raise InputError("hot spans overlap; give each stretch of time one p")
        changes += [start, end]
        values += [value, normal]
    return changes, values


def _spans(hot: Any) -> list[Any]:
    if hot is None:
        return []
    if _is_sequence(hot):
        spans = list(hot) if all(map(_is_sequence, hot)) else [hot]
        if all(len(span) == 3 for span in spans):
            return spans
    raise InputError(Option("hot"), " must be (start, end, p), or a list of them")


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list | np.ndarray) and getattr(value, "ndim", 1) > 0
