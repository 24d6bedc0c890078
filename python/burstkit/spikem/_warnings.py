"""Reasons to doubt a SpikeM fit, each as a sentence with its cure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.errors import printable

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

# No noise, no cycle and a full cycle are ordinary answers, so those bounds are not here.
_BOUNDS = {
    ("population", "upper"): "The audience is not measured: nothing in the data shows it running "
    "out, so the population is at its upper bound.",
    ("strength", "lower"): "The strength is at its lower bound: no spreading shows, and only the "
    "product of strength and shock is measured.",
    ("strength", "upper"): "The strength is at its upper bound; use shorter ticks if you can.",
    ("shock", "lower"): "The shock is at its lower bound, so the time of birth is a guess.",
    ("shock", "upper"): "The shock is at its upper bound, so its size is not measured.",
    ("exponent", "lower"): "The exponent is at its lower bound: influence does not fade.",
    ("exponent", "upper"): "The exponent is at its upper bound: influence lasts a single tick.",
}


def doubts(fit: Fit) -> Iterator[str]:
    """Yield whatever a reader should know before trusting the fit."""
    if not fit.converged:
        yield f"The fit did not converge ({fit.stop_reason}); try holding a parameter fixed."
    if not fit.has_spike:
        return
    yield from _shape_doubts(fit)
    if fit.fitted.sum() > 0.99 * fit.params.population:
        yield (
            "The fit exhausts the population: the fall comes from running out of people, so the "
            "audience is only the total so far, and the model allows almost nothing later."
        )
    period = fit.params.period
    shapes_spike = fit.params.amplitude > 0.25 and "amplitude" not in fit.fixed
    if period and shapes_spike and np.sum(fit.fitted > 0.05 * fit.fitted.max()) < 2 * period:
        yield (
            "The spike lasts under two cycles, so the cycle may only be tracing its shape; "
            "compare a fit with no period."
        )
    yield from (_BOUNDS[bound] for bound in fit.at_bounds.items() if bound in _BOUNDS)


def _shape_doubts(fit: Fit) -> Iterator[str]:
    ticks = np.flatnonzero(~np.isnan(fit.observed))
    peak = fit.observed[ticks].max()
    observed, fitted = fit.observed[ticks] / peak, fit.fitted[ticks] / peak
    if max(observed.argmax(), fitted.argmax()) >= len(ticks) - 2:
        yield "The peak may not be in the data yet, so the audience is a guess; refit later."
    if ticks[0] == 0:
        if observed[0] > 0.25 and observed[0] > 1.5 * np.quantile(observed, 0.25):
            yield (
                "The series is already high at its first tick, where the model is always 0; "
                "start it before the rise."
            )
        ticks, observed, fitted = ticks[1:], observed[1:], fitted[1:]
    misses = observed - fitted
    total = float(np.sum((observed - observed.mean()) ** 2))
    if misses @ misses > 0.2 * total > 0:
        explained = max(1 - float(misses @ misses) / total, 0.0)
        yield f"The fit is poor: it explains only {explained:.0%} of the variation."
    # A second spike stands well clear of the fit, of the noise and of the main peak's shoulders.
    noise = 1.48 * float(np.median(np.abs(misses)))
    clear = (misses > max(0.15, 6 * noise)) & (observed > 2 * fitted)
    main = int(fitted.argmax())
    for at in sorted(np.flatnonzero(clear).tolist(), key=lambda at: -misses[at])[:20]:
        if observed[min(at, main) : max(at, main) + 1].min() < 0.6 * observed[at]:
            yield (
                f"There may be a second spike at {printable(fit._axis.describe(int(ticks[at])))}, "
                "which one rise and fall cannot follow; fit each time range separately."
            )
            break
