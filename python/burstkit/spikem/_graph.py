"""SpikeM-G: the rise and fall of a spike on a given network."""

from __future__ import annotations

from typing import Any

from burstkit import _core
from burstkit._base.inputs import MAX_TICKS, Floats, choice, flag, number, whole
from burstkit._data.graph import as_graph
from burstkit.spikem._params import USUAL_EXPONENT, checked


def simulate_graph(
    graph: Any,
    sources: Any,
    beta: float,
    n: int,
    *,
    exponent: float = USUAL_EXPONENT,
    separately: bool = False,
    per_node: bool = False,
    weighted: bool = True,
    method: str = "auto",
    max_memory: float = 1.5e9,
) -> Floats:
    """Return the expected number of newly informed nodes at ticks 0 to `n - 1`.

    A node informed `lag` ticks ago gives each of its children a stimulus of
    `beta * weight * lag**-exponent`. A node's total stimulus, capped at 1, is its chance of being
    informed in that tick if it is not yet.

    Args:
        graph: A `Graph`, a scipy sparse matrix (row = source) or a networkx graph.
        sources: The node or nodes that are informed at tick 0. A repeated node counts once.
        beta: The stimulus along one edge of weight 1, one tick after its source is informed.
        n: The number of ticks.
        exponent: How fast influence fades with age.
        separately: Run one outbreak per entry of `sources`, and return one row for each.
        per_node: Add a last axis, in the order of `graph.nodes`, with each node's probability of
            being informed in that tick. Summing over it gives the usual result.
        weighted: If False, every edge has weight 1, whatever the graph says.
        method: `"direct"` keeps every earlier tick. `"fast"` agrees to about 1e-10, in memory that
            barely grows with `n`. `"auto"` picks the quicker of those that fit.
        max_memory: The most bytes to use, the result included. A run that needs more is refused
            before it starts.

    Returns:
        The `n` expected counts. `separately` adds a first axis, and `per_node` a last one.

    Examples:
        >>> star = bk.Graph([(0, 1), (0, 2), (0, 3), (0, 4)])
        >>> bk.spikem.simulate_graph(star, [0], 0.5, 3).round(2).tolist()
        [1.0, 2.0, 0.35]
    """
    network = as_graph(graph)
    positions = network._positions("sources", sources)
    n = whole("n", n, at_most=MAX_TICKS)
    values = _core.spikem_simulate_graph(
        network._kernel,
        positions,
        number("beta", beta, at_least=0),
        checked("exponent", exponent),
        n,
        choice("method", method, ("auto", "direct", "fast")),
        flag("separately", separately),
        flag("weighted", weighted),
        flag("per_node", per_node),
        number("max_memory", max_memory, above=0, at_most=1e18),
    )
    rows = (len(positions),) if separately else ()
    return values.reshape((*rows, n, network.n_nodes) if per_node else (*rows, n))
