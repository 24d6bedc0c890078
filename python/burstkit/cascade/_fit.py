"""The likelihood of observed cascades, and its maximum."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import number
from burstkit._spans.model import Schedule
from burstkit.cascade._observed import Observed
from burstkit.cascade._result import Fit
from burstkit.cascade._steps import as_steps


def log_likelihood(
    graph: Any, cascades: Any, p: float, rate: float = 1, *, hot: Any = None
) -> float:
    """The log-likelihood of one cascade or many, in nats; minus infinity if they are impossible.

    Activations with no earlier active parent are taken as given. `hot` is as in `simulate`, in the
    cascades' own time, and `rate` is per second for datetimes.
    """
    observed = Observed(graph, cascades)
    timeline = observed.timeline
    changes, values = as_steps(p, hot, timeline.clock)
    cuts = [0, *map(timeline.slots_before, changes), len(timeline.offsets)]
    per_slot = np.repeat(values, np.diff(cuts))
    return observed.links.log_likelihood(per_slot, number("rate", rate, above=0))


def fit(graph: Any, cascades: Any) -> Fit:
    """Estimate the chance `p` that a link gets through, and the `rate` of its delay.

    Args:
        graph: A `Graph`, scipy sparse matrix or networkx graph. Edge weights are not used.
        cascades: A `Cascade`, or many that share p and the rate. Give an `end` to any that may
            still be growing, or p comes out too low and the rate too high.
    """
    observed = Observed(graph, cascades)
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
    else:
        errors = _standard_errors(observed, p, rate)
        reason = "likelihood_tolerance" if estimate.converged else "max_iterations"
        credits = links.credits(np.full(n_slots, p), rate)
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
        n_further_sources=observed.n_activations - observed.n_first - links.n_explained,
        _n_tied=links.n_tied,
        _timeline=observed.timeline,
        _credits=credits,
    )


def _standard_errors(observed: Observed, p: float, rate: float) -> tuple[float, float]:
    """From the curvature of the log-likelihood. A p on its bound is held there."""
    _, _, information = observed.links.derivatives((0, len(observed.offsets)), (0,), (p,), rate)
    (in_p, mixed), (_, in_rate) = information.tolist()  # in logit p and ln rate
    if p in (0, 1):
        return math.nan, rate / math.sqrt(in_rate) if in_rate > 0 else math.nan
    determinant = in_p * in_rate - mixed**2
    if not (determinant > 0 and in_p > 0):
        return math.nan, math.nan
    return p * (1 - p) * math.sqrt(in_rate / determinant), rate * math.sqrt(in_p / determinant)
