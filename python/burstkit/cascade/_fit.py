"""The likelihood of observed cascades, and its maximum with one p or with hot spans."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import number
from burstkit._spans.find import find_span, find_spans
from burstkit._spans.model import Estimate, Schedule, SearchInput
from burstkit._spans.result import HotSpan, HotSpans
from burstkit.cascade._assumptions import check
from burstkit.cascade._observed import Observed
from burstkit.cascade._plot import draw_activity, place_times
from burstkit.cascade._resampling import Resampling
from burstkit.cascade._result import Fit, doubts
from burstkit.cascade._simulate import as_steps


def log_likelihood(
    graph: Any, cascades: Any, p: float, rate: float = 1, *, hot: Any = None, unknown: str = "raise"
) -> float:
    """Compute the log-likelihood of one cascade or many.

    Activations with no earlier active parent are taken as given.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph. Edge weights are not used.
        cascades: A `Cascade`, or many that share p and the rate.
        p: The chance that a link gets through.
        rate: One over the mean delay along a link; per second for datetimes.
        hot: `(start, end, p)` in the cascades' own time, or a list of them. Nodes that become
            active from `start` until just before `end` use that p on all their links.
        unknown: "raise" refuses active nodes that are not in the graph; "keep" gives them no links.

    Returns:
        The log-likelihood in nats, or minus infinity if the cascades are impossible.

    Examples:
        >>> star = bk.Graph([(0, 1), (0, 2), (0, 3), (0, 4)])
        >>> round(bk.cascade.log_likelihood(star, bk.Cascade([0, 1], [0, 2]), p=0.25, rate=0.5), 2)
        -3.94
    """
    observed = Observed(graph, cascades, unknown)
    timeline = observed.timeline
    changes, values = as_steps(p, hot, timeline.clock)
    cuts = [0, *map(timeline.slots_before, changes), len(timeline.offsets)]
    per_slot = np.repeat(values, np.diff(cuts))
    return observed.links.log_likelihood(per_slot, number("rate", rate, above=0))


def fit(graph: Any, cascades: Any, *, unknown: str = "raise") -> Fit:
    """Estimate the chance `p` that a link gets through, and the `rate` of its delay.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph. Edge weights are not used.
        cascades: A `Cascade`, or many that share p and the rate. Give an `end` to any that may
            still be growing, or p comes out too low and the rate too high.
        unknown: "raise" refuses active nodes that are not in the graph; "keep" gives them no links.

    Returns:
        A `Fit`, with `p`, `rate` and their `standard_errors`.

    Examples:
        >>> star = bk.Graph([(0, 1), (0, 2), (0, 3), (0, 4)])
        >>> fit = bk.cascade.fit(star, bk.Cascade([0, 1], times=[0, 2]))
        >>> round(fit.p, 2), round(fit.rate, 2)  # one link of four got through, after 2 units
        (0.25, 0.5)
    """
    observed = Observed(graph, cascades, unknown)
    links, n_slots = observed.links, len(observed.offsets)
    if links.n_tried == 0:
        raise InputError(
            "no active node had a link to an inactive one while it was observed, so there is "
            "nothing to fit; check that edges point from cause to effect, and that times differ"
        )
    estimate = observed.fit(Schedule((0, n_slots), (0,)))
    p, rate = float(estimate.values[0, 0]), estimate.rate
    if math.isnan(rate):
        errors, reason = (math.nan, math.nan), "no_spread"
        credits = np.zeros(n_slots), np.zeros(n_slots)
        delays = None
    else:
        errors = _standard_errors(observed, p, rate)
        reason = "likelihood_tolerance" if estimate.converged else "max_iterations"
        found = links.credits(np.full(n_slots, p), rate)
        credits = found.caused, found.expected
        found = links.credits_by_delay(np.full(n_slots, p), rate)
        delays = found.caused, found.expected
    return Fit(
        p=p,
        rate=rate,
        log_likelihood=estimate.log_likelihood,
        p_error=errors[0],
        rate_error=errors[1],
        converged=estimate.converged,
        stop_reason=reason,
        n_cascades=len(observed.cascades),
        n_activations=observed.n_activations,
        n_further_sources=observed.n_further_sources,
        _n_tied=links.n_tied,
        _timeline=observed.timeline,
        _credits=credits,
        _delays=delays,
    )


def _standard_errors(observed: Observed, p: float, rate: float) -> tuple[float, float]:
    """From the curvature of the log-likelihood. A p on its bound is held there."""
    at = observed.links.derivatives((0, len(observed.offsets)), (0,), (p,), rate)
    (in_p, mixed), (_, in_rate) = at.information.tolist()  # in logit p and ln rate
    if p in (0, 1):
        return math.nan, rate / math.sqrt(in_rate) if in_rate > 0 else math.nan
    determinant = in_p * in_rate - mixed**2
    if not (determinant > 0 and in_p > 0):
        return math.nan, math.nan
    return p * (1 - p) * math.sqrt(in_rate / determinant), rate * math.sqrt(in_p / determinant)


def hot_span(
    graph: Any,
    cascades: Any,
    method: str = "refined",
    *,
    candidates: int = 20,
    seed: Any = 0,
    unknown: str = "raise",
) -> HotSpan:
    """Find the span of time in which p differed most, and say whether to believe it.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        cascades: One `Cascade`, or several on one clock.
        method: "refined" climbs the likelihood from the span of "gradient", which is the quickest.
            "naive" fits every span between some random event times.
        candidates: How many times "naive" draws.
        seed: An integer, a numpy Generator or None, for that draw and for resampling cascades.
        unknown: "raise" refuses active nodes that are not in the graph; "keep" gives them no links.

    Returns:
        A `HotSpan`, with its `start` and `end`, and p inside it (`hot`) and outside (`normal`). The
        best span is returned even if nothing changed, so check `significant`.

    Raises:
        InputError: If too little happened to compare two periods.

    Examples:
        >>> graph = bk.Graph(np.random.default_rng(0).integers(3000, size=(18_000, 2)))
        >>> cascade = bk.cascade.simulate(graph, graph.nodes[:100], 0.15, hot=(2, 4, 0.5), seed=0)
        >>> span = bk.cascade.hot_span(graph, cascade)
        >>> round(span.start), round(span.end), span.significant
        (2, 4, True)
    """
    return find_span(partial(_search_input, graph, cascades, unknown), method, candidates, seed)


def hot_spans(
    graph: Any, cascades: Any, *, max_spans: int = 10, seed: Any = 0, unknown: str = "raise"
) -> HotSpans:
    """Find up to `max_spans` spans, each with its own p. There may be none.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph.
        cascades: One `Cascade`, or several on one clock.
        max_spans: The most spans to find.
        seed: An integer, a numpy Generator or None, for resampling cascades.
        unknown: "raise" refuses active nodes that are not in the graph; "keep" gives them no links.

    Returns:
        A `HotSpans`: the spans in order of time, each with its `start`, `end`, `normal` and `hot`.

    Examples:
        >>> graph = bk.Graph(np.random.default_rng(0).integers(3000, size=(18_000, 2)))
        >>> cascade = bk.cascade.simulate(graph, graph.nodes[:100], 0.15, hot=(2, 4, 0.5), seed=0)
        >>> [(round(span.start), round(span.end)) for span in bk.cascade.hot_spans(graph, cascade)]
        [(2, 4)]
    """
    return find_spans(partial(_search_input, graph, cascades, unknown), max_spans, seed)


def _search_input(graph: Any, cascades: Any, unknown: str) -> SearchInput:
    observed = Observed(graph, cascades, unknown)
    return SearchInput(
        observed,
        opinions=None,
        end_offset=observed.end_offset,
        label=observed.label,
        draw=partial(draw_activity, timeline=observed.timeline),
        place=partial(place_times, timeline=observed.timeline),
        fit_warnings=partial(_warnings, observed),
        resampler=partial(Resampling.of, observed),
        check=partial(check, observed),
        shortfall="something must spread along a link, and nodes with links left to try must "
        "become active at two times or more. Give more cascades, or check the edges' direction",
    )


def _warnings(observed: Observed, estimate: Estimate) -> tuple[str, ...]:
    """What `fit` would warn of, without the pass over the links that its plot needs."""
    p, rate = float(estimate.values[0, 0]), estimate.rate
    return tuple(
        doubts(
            p=p,
            p_error=math.nan if math.isnan(rate) else _standard_errors(observed, p, rate)[0],
            converged=estimate.converged,
            n_activations=observed.n_activations,
            n_explained=observed.links.n_explained,
            n_further_sources=observed.n_further_sources,
            n_tied=observed.links.n_tied,
        )
    )
