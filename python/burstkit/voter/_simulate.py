"""Simulation of the value-weighted voter model."""

from __future__ import annotations

import os
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, Integers, as_floats, number, seed_of, whole
from burstkit._base.phrases import counted
from burstkit._data.events import Clock
from burstkit._data.graph import Graph, as_graph
from burstkit._data.history import History
from burstkit._data.nodes import Positions

_MAX_UPDATES = 100_000_000  # more allows longer runs, but lets a mistyped end fill the memory
_BYTES_PER_UPDATE = 80  # with room to fit the history


def simulate(
    graph: Any,
    sources: Any,
    values: Any,
    end: float,
    hot: tuple[float, float, Any] | None = None,
    seed: int | np.random.Generator | None = None,
    *,
    rate: float = 1,
) -> History:
    """Let opinions compete on a network, from time 0 until `end`.

    At each update a node takes an opinion with probability proportional to its value times the
    number of its holders among the node's parents and itself. Edge weights are not used.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        sources: One node per value: source k holds opinion k, counting from 0. Or a mapping from
            any number of nodes to their opinions. All other nodes start with none.
        values: The positive value of each opinion. Only their ratios matter.
        end: When to stop.
        hot: (start, end, values): other values, in force from start until just before end.
        seed: An int or a numpy Generator, to repeat a run.
        rate: Updates per node and unit of time.

    Returns:
        A `History`: the sources at time 0, then every update of a node that has or gains an
        opinion.

    Examples:
        >>> pair = bk.Graph([("ann", "bob")], directed=False)
        >>> history = bk.voter.simulate(pair, ["ann", "bob"], values=[2, 1], end=5, seed=0)
        >>> history.to_frame().head(2).values.tolist()
        [['ann', 0.0, 0], ['bob', 0.0, 1]]
    """
    network = as_graph(graph)
    normal = positive("values", as_floats("values", values))
    end = number("end", end, at_least=0)
    rate = number("rate", rate, above=0)
    hot_start, hot_end, hot_values = _hot_span(hot, normal)
    holders, opinions = _holders(network, sources, len(normal))
    is_held = np.bincount(opinions) > 0
    names, held = np.flatnonzero(is_held), (is_held.cumsum(dtype=np.int32) - 1).take(opinions)
    run = _core.VoterRun(
        values=normal[names],
        hot_values=hot_values[names],
        hot_start=hot_start,
        hot_end=hot_end,
        rate=rate,
        end=end,
        max_updates=_max_updates(),
        seed=seed_of(seed),
    )
    try:
        updates = _core.voter_simulate(network._kernel, holders, held, run)
        nodes = updates.nodes if network._nodes.is_range else network._labels(updates.nodes)
    except MemoryError:
        raise InputError(
            "the history does not fit in memory; lower ", Option("end"), " or ", Option("rate")
        ) from None
    history = History.__new__(History)
    history._hold(nodes, updates.times, Clock(), names, updates.opinions, end)
    return history


def _max_updates() -> int:
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return _MAX_UPDATES
    return min(_MAX_UPDATES, memory // _BYTES_PER_UPDATE)


def _hot_span(hot: Any, normal: Floats) -> tuple[float, float, Floats]:
    if hot is None:
        return 0, 0, normal
    try:
        start, end, values = hot
    except (TypeError, ValueError):
        raise InputError(
            Option("hot"), " must be (start, end, values), such as (10, 20, [3, 1])"
        ) from None
    start = number("the start of hot", start)
    end = number("the end of hot", end, at_least=start, infinite=True)
    values = positive("the values of hot", as_floats("the values of hot", values))
    if len(values) != len(normal):
        raise InputError(
            Option("hot"),
            f" has {counted(len(values), 'value')} for {counted(len(normal), 'opinion')}; "
            "give one each",
        )
    return start, end, values


def _holders(graph: Graph, sources: Any, n_opinions: int) -> tuple[Positions, Integers]:
    """The sources' positions in the graph, and their opinions."""
    if isinstance(sources, Set):
        raise InputError(
            Option("sources"), " is a set, which has no order to match values; pass a list"
        )
    if isinstance(sources, Mapping):
        if not sources:
            raise InputError(Option("sources"), " is empty; give at least one node an opinion")
        items = _core.integer_items(sources) if type(sources) is dict else None
        if items is not None and 0 <= items[1].min() <= items[1].max() < n_opinions:
            return graph._positions("sources", items[0]), items[1]
        held = [whole("a source's opinion", k, at_most=n_opinions - 1) for k in sources.values()]
        return graph._positions("sources", list(sources)), np.array(held, dtype=np.int64)
    positions = graph._positions("sources", sources)
    if len(positions) != n_opinions:
        raise InputError(
            f"got {counted(len(positions), 'source')} for {counted(n_opinions, 'value')}; "
            "give one source per value, or a mapping from nodes to opinions"
        )
    once, times = np.unique(positions, return_counts=True)
    if len(once) < len(positions):
        node = graph._labels(once[times > 1]).item(0)
        raise InputError(
            Option("sources"),
            f" has node {node!r:.60} twice, but a node holds one opinion; "
            "give each opinion its own source",
        )
    return positions, np.arange(n_opinions, dtype=np.int64)


def positive(name: str, values: Floats) -> Floats:
    """Return `values` if there are some, and all are positive and finite."""
    if len(values) == 0:
        raise InputError(Option(name), " is empty; give one value per opinion")
    if (bad := ~((values > 0) & (values < np.inf))).any():
        raise InputError(
            Option(name),
            f" must be positive and finite, but one is {values[bad][0]:g}; "
            "give a weak opinion a small value",
        )
    return values
