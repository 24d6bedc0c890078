"""When did links get through more often than usual?"""

from __future__ import annotations

from functools import partial
from typing import Any

from burstkit._spans.find import find_span, find_spans
from burstkit._spans.result import HotSpan, HotSpans
from burstkit._spans.scene import Subject
from burstkit.cascade._observed import Observed
from burstkit.cascade._plot import _place, draw_activity


def hot_span(
    graph: Any, cascades: Any, method: str = "refined", *, candidates: int = 20, seed: Any = 0
) -> HotSpan:
    """Find the span of time in which p differed most, and say whether to believe it.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        cascades: One `Cascade`, or several on one clock.
        method: "refined" climbs the likelihood from the span of "gradient", which is the quickest.
            "naive" fits every span between some random event times.
        candidates: How many times "naive" draws.
        seed: An integer, a numpy Generator or None, for that draw.

    Raises:
        InputError: If too little happened to compare two periods.
    """
    return find_span(partial(_subject, graph, cascades), method, candidates, seed)


def hot_spans(graph: Any, cascades: Any, *, max_spans: int = 10) -> HotSpans:
    """Find up to `max_spans` spans, each with its own p. There may be none."""
    return find_spans(partial(_subject, graph, cascades), max_spans)


def _subject(graph: Any, cascades: Any) -> Subject:
    observed = Observed(graph, cascades)
    return Subject(
        observed,
        opinions=None,
        end_offset=observed.end_offset,
        label=observed.label,
        draw=partial(draw_activity, timeline=observed.timeline),
        place=partial(_place, timeline=observed.timeline),
        shortfall="something must spread along a link, and nodes with links left to try must "
        "become active at two times or more. Give more cascades, or check the edges' direction",
    )
