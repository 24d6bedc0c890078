"""Opinion values from a history: constant ones, or with hot spans."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import as_floats
from burstkit._base.phrases import counted
from burstkit._data.history import History
from burstkit._spans.find import find_span, find_spans
from burstkit._spans.model import Estimate, SearchInput
from burstkit._spans.result import HotSpan, HotSpans
from burstkit.voter._assumptions import check
from burstkit.voter._observed import Observed
from burstkit.voter._plot import draw_shares, place_times
from burstkit.voter._result import Fit, doubts
from burstkit.voter._simulate import positive


def fit(graph: Any, history: History) -> Fit:
    """Find the opinion values under which `history` is most likely.

    An update to an opinion that neither the node nor any parent held counts as a further source.
    Warns if no update keeps its opinion, since a record of changes alone biases the values.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph. Edge weights are not used.
        history: Every update, also those that changed nothing.

    Returns:
        A `Fit`, with the sorted `opinions`, their `values` and their `standard_errors`.

    Examples:
        >>> graph = bk.Graph(np.random.default_rng(0).integers(500, size=(5000, 2)))
        >>> sources = {node: node % 2 for node in range(500)}
        >>> history = bk.voter.simulate(graph, sources, values=[2, 1], end=10, seed=0)
        >>> values = bk.voter.fit(graph, history).values
        >>> round(float(values[0] / values[1]))
        2
    """
    observed = Observed(graph, history)
    choices = observed.choices
    found = observed.solve([(0, choices.n_slots)])
    return Fit(
        opinions=observed.opinions,
        values=found.values,
        standard_errors=found.values * found.log_errors,
        rate=observed.rate,
        log_likelihood=found.log_likelihood,
        stop_reason=found.stop_reason,
        iterations=found.iterations,
        n_contests=choices.n_contests,
        n_further_sources=choices.n_further_sources,
        _n_repeats=choices.n_repeats,
        _n_nodes=observed.n_nodes,
        _history=history,
    )


def log_likelihood(graph: Any, history: History, values: Any) -> float:
    """The log-probability of the opinions chosen in `history`, given who updated when.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        history: Every update. Sources add nothing.
        values: One per opinion seen, in sorted order as in `Fit.values`, or a mapping from opinion
            to value. NaN will do for an opinion that never had a rival.

    Returns:
        The log-probability, in nats.

    Examples:
        >>> history = bk.History([0, 1, 0, 1], [0, 0, 1, 2], ["tea", "milk", "tea", "tea"])
        >>> nats = bk.voter.log_likelihood(bk.Graph([(0, 1)]), history, {"tea": 3, "milk": 1})
        >>> round(float(np.exp(nats)), 2)  # the chance that node 1 turns to tea
        0.75
    """
    observed = Observed(graph, history)
    opinions = observed.opinions.tolist()
    if isinstance(values, Mapping):
        if absent := [opinion for opinion in opinions if opinion not in values]:
            raise InputError(
                Option("values"), f" lacks the opinion {absent[0]!r:.60}; give each one a value"
            )
        values = [values[opinion] for opinion in opinions]
    given = as_floats("values", values)
    if len(given) != len(opinions):
        raise InputError(
            f"got {counted(len(given), 'value')} for the {counted(len(opinions), 'opinion')} in "
            "history; give one each in sorted order, or a mapping from opinion to value"
        )
    is_idle = np.isnan(given) & ~np.array(observed.choices.is_contested)
    known = given[~is_idle]
    stand_in = positive("values", known).max() if len(known) else 1.0
    return observed.choices.log_likelihood(np.where(is_idle, stand_in, given).tolist())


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

    Returns:
        A `HotSpan`, with its `start` and `end`, and the values inside it (`hot`) and outside
        (`normal`). The best span is returned even if nothing changed, so check `significant`.

    Raises:
        InputError: If too little happened to compare two periods.

    Examples:
        >>> graph = bk.Graph(np.random.default_rng(0).integers(500, size=(5000, 2)))
        >>> sources = {node: node % 2 for node in range(500)}
        >>> history = bk.voter.simulate(graph, sources, [1, 1], 9, hot=(3, 6, [2, 1]), seed=0)
        >>> span = bk.voter.hot_span(graph, history)
        >>> round(span.start), round(span.end), span.significant
        (3, 6, True)
    """
    return find_span(partial(_search_input, graph, history), method, candidates, seed)


def hot_spans(graph: Any, history: History, *, max_spans: int = 10) -> HotSpans:
    """Find up to `max_spans` spans, each with its own values. There may be none.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        history: Every update, also those that kept an opinion.
        max_spans: The most spans to find.

    Returns:
        A `HotSpans`: the spans in order of time, each with its `start`, `end`, `normal` and `hot`.

    Examples:
        >>> graph = bk.Graph(np.random.default_rng(0).integers(500, size=(5000, 2)))
        >>> sources = {node: node % 2 for node in range(500)}
        >>> history = bk.voter.simulate(graph, sources, [1, 1], 9, hot=(3, 6, [2, 1]), seed=0)
        >>> [(round(span.start), round(span.end)) for span in bk.voter.hot_spans(graph, history)]
        [(3, 6)]
    """
    return find_spans(partial(_search_input, graph, history), max_spans)


def _search_input(graph: Any, history: History) -> SearchInput:
    observed = Observed(graph, history)
    return SearchInput(
        observed,
        opinions=tuple(observed.opinions.tolist()),
        end_offset=observed.end_offset,
        label=observed.label,
        draw=partial(draw_shares, history=history, n_nodes=observed.n_nodes),
        place=partial(place_times, history=history),
        fit_warnings=partial(_warnings, observed),
        resampler=lambda _: None,
        check=lambda _, at: check(observed, at),
        shortfall="nodes must choose between rival opinions at two times or more. "
        "Give a longer history, or check the edges' direction",
    )


def _warnings(observed: Observed, estimate: Estimate) -> tuple[str, ...]:
    """What `fit` would warn of. An estimate keeps no stop reason, so a doubtful one is refitted."""
    choices = observed.choices
    is_sound = estimate.converged and choices.n_contests > 0
    reason = "converged" if is_sound else observed.solve([(0, choices.n_slots)]).stop_reason
    return doubts(reason, choices.n_contests, choices.n_repeats)
