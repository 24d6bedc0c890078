"""The reasons to doubt a SpikeM fit, the gravest first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from burstkit import _core
from burstkit._base.errors import printable
from burstkit._base.inputs import Floats, Integers
from burstkit._base.phrases import counted, figure
from burstkit.spikem._decline import starts_high
from burstkit.spikem._surroundings import surroundings_of

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

_CURE = 'Try background="auto" for the largest spike alone, or explain for all that happened.'
# The other bounds are ordinary answers, or leave a parameter that the summary calls unmeasured.
_BOUNDS = {
    ("strength", "upper"): "The strength is at its upper bound; use shorter ticks if you can.",
    ("shock", "lower"): "The shock is at its lower bound, so the time of birth is a guess.",
    ("exponent", "lower"): "The exponent is at its lower bound: influence does not fade.",
    ("exponent", "upper"): "The exponent is at its upper bound: influence lasts a single tick.",
}

# When to warn. Looser limits catch more bad fits, and cast doubt on more good ones.
_EXHAUSTED = 0.99  # the share of the population reached
_STRONG_CYCLE = 0.25  # amplitude
_ACTIVE = 0.05  # the share of the peak above which the spike is under way
_MOVED = 1.5  # the factor by which a background must move
_MOVED_SHARE = 0.1  # and the share of the peak, so that it matters to the fit
_RIVAL_SHARE = 0.15  # of the largest spike's height, from which another one matters
_POOR_FIT = 0.2  # the share of the variation left unexplained
_SECOND_HEIGHT = 0.15  # of a second spike above the fit, as a share of the peak
_SECOND_DEVIATIONS = 6  # and in deviations of the noise
_SECOND_VALLEY = 0.6  # the dip between the two, as a share of the second
_SECOND_CANDIDATES = 20  # ticks examined


def doubts(fit: Fit) -> Iterator[str]:
    """Yield whatever a reader should know before trusting the fit."""
    yield from _broken_model(fit)
    if not fit.converged:
        yield f"The fit did not converge ({fit.stop_reason}); try holding a parameter fixed."
    if not fit.has_spike:
        return
    yield from _shape_doubts(fit)
    curve = fit._curve
    period = fit.params.period
    shapes_spike = fit.params.amplitude > _STRONG_CYCLE and "amplitude" not in fit.fixed
    if period and shapes_spike and np.sum(curve > _ACTIVE * curve.max()) < 2 * period:
        yield (
            "The spike lasts under two cycles, so the cycle may only be tracing its shape; "
            "compare a fit with no period."
        )
    yield from (_BOUNDS[bound] for bound in fit.at_bounds.items() if bound in _BOUNDS)


def is_exhausted(fit: Fit) -> bool:
    """Whether the fit falls because it runs out of people."""
    return bool(fit._curve.sum() > _EXHAUSTED * fit.params.population)


def _broken_model(fit: Fit) -> Iterator[str]:
    """How the series differs from one spike on a steady background."""
    peak = float(np.fmax.reduce(fit.observed))
    if not peak > np.fmin.reduce(fit.observed):
        return
    around = surroundings_of(fit.observed, fit._axis, fit.params.period or "auto")
    heights = [float(spike.extra.max()) for spike in around.spikes]
    large = [
        s for s, h in zip(around.spikes, heights, strict=True) if h > _RIVAL_SHARE * heights[0]
    ]
    rivals = 0 if fit.lead else max(len(large) - 1, 0)  # a launch's weekends pass for spikes
    if fit.background is not None:
        if rivals:
            yield (
                f"This is the largest spike. The background holds {counted(rivals, 'other')} of "
                "some size; explain lists them all."
            )
        return
    faults = []
    if fit.has_spike and is_exhausted(fit):
        faults.append(
            "The fit exhausts the population: it falls by running out of people, and allows "
            "almost nothing later."
        )
    low, high = float(around.level.min()), float(around.level.max())
    if not fit.lead and high > _MOVED * low and high - low > _MOVED_SHARE * peak:
        faults.append(
            f"The usual level moves between {figure(low)} and {figure(high)}, and SpikeM takes it "
            "to be steady."
        )
    if fit.has_spike and (second := _second_spike(fit, large if rivals else [])) is not None:
        more = f", with {counted(rivals - 1, 'other')}" * (rivals > 1)
        when = printable(fit._axis.describe(second))
        faults.append(f"There may be a second spike at {when}{more}, and SpikeM describes one.")
    elif around.spikes and not fit.has_spike:
        when = printable(fit._axis.describe(around.spikes[0].peak))
        faults.append(f"There may be a spike at {when} that this fit misses.")
    if faults:
        yield " ".join([*faults, _CURE])


def _shape_doubts(fit: Fit) -> Iterator[str]:
    ticks = np.flatnonzero(~np.isnan(fit.observed))
    if max(fit._shape.peak, int(fit._curve.argmax())) >= ticks[max(len(ticks) - 2, 0)]:
        yield "The peak may not be in the data yet; refit later."
    if not fit.lead and fit.background is None and starts_high(fit.observed):
        yield (
            "The series is already high at its first tick, where this fit is 0; "
            "start it before the rise."
        )
    if is_poor(fit):
        explained = max(1 - _unexplained(fit), 0.0)
        yield f"The fit is poor: it explains only {explained:.0%} of the variation."


def is_poor(fit: Fit) -> bool:
    """Whether the fit leaves much of the variation unexplained."""
    return _unexplained(fit) > _POOR_FIT


def _compared(fit: Fit) -> tuple[Integers, Floats, Floats]:
    """The ticks that the model can match, with the data and the fit as shares of the peak."""
    ticks = np.flatnonzero(~np.isnan(fit.observed))
    peak = fit.observed[ticks].max() or 1.0
    ticks = ticks[ticks + fit.lead > 0]
    return ticks, fit.observed[ticks] / peak, fit.fitted[ticks] / peak


def _unexplained(fit: Fit) -> float:
    _, observed, fitted = _compared(fit)
    total = float(np.sum((observed - observed.mean()) ** 2))
    return float(np.sum((observed - fitted) ** 2)) / total if total else 0.0


def _second_spike(fit: Fit, large: list[_core.Finding]) -> int | None:
    """One of the `large` spikes, or a tick well clear of the fit, the noise and the main peak."""
    if large:
        main = min(large, key=lambda spike: abs(spike.peak - fit._shape.peak))
        return next(spike.peak for spike in large if spike is not main)
    ticks, observed, fitted = _compared(fit)
    misses, top = observed - fitted, int(fitted.argmax())
    noise = 1.48 * float(np.median(np.abs(misses)))
    clear = (misses > max(_SECOND_HEIGHT, _SECOND_DEVIATIONS * noise)) & (observed > 2 * fitted)
    candidates = np.flatnonzero(clear)
    for at in candidates[np.argsort(-misses[candidates])][:_SECOND_CANDIDATES].tolist():
        if observed[min(at, top) : max(at, top) + 1].min() < _SECOND_VALLEY * observed[at]:
            return int(ticks[at])
    return None
