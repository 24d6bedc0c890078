"""The arguments that `simulate` and `spread` share: sources, start times and links' chances."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option, warn
from burstkit._base.inputs import Floats, as_floats, choice, is_instance, number
from burstkit._base.phrases import counted
from burstkit._data.graph import Graph, as_graph
from burstkit._data.nodes import Positions

_RULES = ("weights", "degree")
# The tables of chances take a pass over all links, so they are kept while their graph lives.
_CHANCES: WeakKeyDictionary[Graph, dict[str, _core.CascadeChances]] = WeakKeyDictionary()
# The graphs whose unused weights have been warned of. By identity, as a matrix has no hash.
_WARNED: WeakValueDictionary[int, Any] = WeakValueDictionary()


class Scenario(NamedTuple):
    """Checked arguments, as the kernels take them."""

    graph: Graph
    sources: Positions  # those that start by the end
    start: _core.CascadeStart
    end: float
    p: float  # NaN if each link has its `own`
    own: _core.CascadeChances | None
    ignores_weights: bool


def scenario(graph: Any, sources: Any, p: object, rate: object, end: object) -> Scenario:
    """Check the arguments, and warn once for each graph if a plain p leaves its weights unused."""
    rule = choice("p, unless it is a number,", p, _RULES) if isinstance(p, str) else ""
    chance = math.nan if rule else number("p", p, at_least=0, at_most=1)
    rate = number("rate", rate, above=0)
    end = math.inf if end is None else number("end", end, at_least=0, infinite=True)
    has_attribute = _has_weight_attribute(graph)
    is_wanted = has_attribute and rule == "weights"
    network = Graph(graph, weights="weight") if is_wanted else as_graph(graph)
    first, times = _starts(network, sources, end)
    ignores_weights = not rule and (network._weighted or has_attribute)
    if ignores_weights and id(graph) not in _WARNED:
        _WARNED[id(graph)] = graph
        warn(
            "the graph's weights are not used, since p is one number; pass ",
            Option("p", "weights"),
            " to take them as the links' probabilities",
        )
    own = _chances(network, rule) if rule else None
    start = _core.CascadeStart(first, times, rate, end)
    return Scenario(network, first, start, end, chance, own, ignores_weights)


def _has_weight_attribute(graph: Any) -> bool:
    if not is_instance(graph, "networkx", "Graph"):
        return False
    return any(weight is not None for *_, weight in graph.edges(data="weight"))


def _starts(graph: Graph, sources: Any, end: float) -> tuple[Positions, Floats]:
    """The sources that start by `end`, and their times, in order of time."""
    is_mapping = type(sources) is not list and isinstance(sources, Mapping)  # the latter is slow
    is_timed = is_mapping and not _only_lists_nodes(sources)
    first = graph._positions("sources", list(sources) if is_timed else sources)
    if len(first) == 0:
        raise InputError(Option("sources"), " is empty; give at least one node")
    if not is_timed:
        return first, np.zeros(len(first))
    times = as_floats("sources, as start times,", list(sources.values()))
    if len(bad := np.flatnonzero(~((times >= 0) & (times < np.inf)))):
        raise InputError(
            Option("sources"),
            f": node {graph.nodes.item(first[bad[0]])!r:.60} starts at {times[bad[0]]}; "
            "give finite start times of at least 0",
        )
    order = np.argsort(times, kind="stable")[: np.count_nonzero(times <= end)]
    if len(order) == 0:
        raise InputError("every source starts after ", Option("end"), "; give a later one")
    return first[order], times[order]


def _only_lists_nodes(sources: Mapping[Any, Any]) -> bool:
    """Whether a mapping is one of networkx's views of nodes, or comes from `dict.fromkeys`."""
    is_view = type(sources).__module__.startswith("networkx")
    return is_view or all(value is None for value in sources.values())


def _chances(graph: Graph, rule: str) -> _core.CascadeChances:
    known = _CHANCES.setdefault(graph, {})
    if rule not in known:
        if rule == "weights":
            _check_weights(graph)
        known[rule] = _core.CascadeChances(graph._kernel, rule)
    return known[rule]


def _check_weights(graph: Graph) -> None:
    if not graph._weighted:
        raise InputError(
            Option("p", "weights"),
            " needs a graph with weights; name them with weights= in Graph or read_graph. "
            "A matrix of ones has none: pass p=1",
        )
    rows = graph._kernel.rows()
    merged = f"the weights of {counted(graph.n_repeats, 'repeated edge')} were added up"
    if rows.weights.max(initial=0) > 1:
        link = int(rows.weights.argmax())
        ends = [np.searchsorted(rows.offsets, link, "right") - 1, rows.targets[link]]
        cause = f" ({merged})" if graph.n_repeats else ""
        source, target = graph._labels(ends).tolist()
        raise InputError(
            Option("p", "weights"),
            f" takes weights from 0 to 1, but the link from {source!r:.40} to {target!r:.40} has "
            f"{rows.weights[link]}{cause}; scale them, or pass ",
            Option("p", "degree"),
        )
    if graph.n_repeats:
        warn(f"{merged}, and each sum is taken as a probability; list each edge only once")
