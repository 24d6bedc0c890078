"""When did opinions have other values than usual?"""

from __future__ import annotations

from functools import partial
from typing import Any

from burstkit._data.history import History
from burstkit._spans.find import find_span, find_spans
from burstkit._spans.result import HotSpan, HotSpans
from burstkit._spans.scene import Subject
from burstkit.voter._observed import Observed
from burstkit.voter._plot import _x, draw_shares


def hot_span(
    graph: Any, history: History, method: str = "refined", *, candidates: int = 20, seed: Any = 0
) -> HotSpan:
    """Find the span of time in which the values differed most, and say whether to believe it.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        history: Every update, also those that kept an opinion.
        method: "refined" climbs the likelihood from the span of "gradient", which is the quickest.
            "naive" fits every span between some random event times.
        candidates: How many times "naive" draws.
        seed: An integer, a numpy Generator or None, for that draw.

    Raises:
        InputError: If too little happened to compare two periods.
    """
    return find_span(partial(_subject, graph, history), method, candidates, seed)


def hot_spans(graph: Any, history: History, *, max_spans: int = 10) -> HotSpans:
    """Find up to `max_spans` spans, each with its own values. There may be none."""
    return find_spans(partial(_subject, graph, history), max_spans)


def _subject(graph: Any, history: History) -> Subject:
    observed = Observed(graph, history)
    return Subject(
        observed,
        opinions=tuple(observed.opinions.tolist()),
        end_offset=observed.end_offset,
        label=observed.label,
        draw=partial(draw_shares, history=history, n_nodes=observed.n_nodes),
        place=partial(_x, history=history),
        shortfall="nodes must choose between rival opinions at two times or more. "
        "Give a longer history, or check the edges' direction",
    )
