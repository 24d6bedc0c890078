"""The three searches for one span. Each returns a fit whose schedule is normal, hot, normal."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import parameter_cost
from burstkit._spans.baseline import Baseline, finite
from burstkit._spans.model import Estimate

_BLOCKS = 2048  # a start need only be rough, since climbing then moves slot by slot
_FLOOR_SLOTS = 5  # the score of fewer slots than this is too far from normal to standardise
_MOST_STEPS = 50
RISE = 1e-7  # a smaller gain, in nats, may be the fit's own rounding


def gradient(base: Baseline) -> Estimate:
    """The span with the longest sum of gradients: equation 16 of Saito et al."""
    first, stop, _ = _core.farthest_pair(base.gradients)
    if not base.splits(first, stop):  # no slot pulls against another, so any span is as good
        first, stop = int(base.telling[len(base.telling) // 2]), base.n_slots
    return base.fit_span(first, stop, base.estimate)


def naive(base: Baseline, candidates: int, seed: int) -> Estimate:
    """The best span between any two of `candidates` random event times, each fitted afresh."""
    size = min(candidates, base.n_slots)
    times = np.sort(np.random.default_rng(seed).choice(base.n_slots, size, replace=False))
    fits = (base.fit_span(*span) for span in combinations(times.tolist(), 2) if base.splits(*span))
    best = max(fits, key=_likelihood, default=None)
    return best or base.fit_span(0, int(base.telling[1]))


def refined(base: Baseline, *, prefer_hot: bool = False) -> Estimate:
    """The best that climbing reaches from the gradient's span and from the standardised score's.

    The plain sum of gradients favours spans that hold half of the evidence, whatever the truth.
    With `prefer_hot`, a span of lower p must be clearly likelier than one of higher p.
    """
    plain = gradient(base)
    seen = {_span(plain)}
    best = _climb(base, plain, seen)
    for first, stop, _ in _starts(base):
        if base.splits(first, stop) and (first, stop) not in seen:
            seen.add((first, stop))
            other = _climb(base, base.fit_span(first, stop, base.estimate), seen)
            best = max(best, other, key=_likelihood)
    if prefer_hot and _is_cold(base, best):
        # Cascades get noticed because their first links got through, so a lucky start can pass
        # for hot, and make the normal time that follows it look like a cold span.
        first, stop = _span(best)
        sides = [side for side in ((0, first), (stop, base.n_slots)) if base.splits(*side)]
        climbed = [_climb(base, base.fit_span(*side, best), set(), flips=False) for side in sides]
        # A refit of the plain span may fall short of it by rounding.
        climbed = [plain if 0 < _likelihood(plain) - _likelihood(c) < RISE else c for c in climbed]
        margin = parameter_cost(len(base.telling), positions=1)
        least = max(plain.log_likelihood, best.log_likelihood - margin)
        hot = (fit for fit in climbed if fit.log_likelihood >= least and not _is_cold(base, fit))
        best = max(hot, key=_likelihood, default=best)
    return best


def _starts(base: Baseline) -> Iterator[tuple[int, int, float]]:
    count = len(base.telling)
    yield standardised(base.gradients, base.information, float(base.information.sum()), count)
    if base.model.n_free > 1:
        # A change in a rare opinion drowns in the noise of common ones, unless judged by its own.
        runs = [
            standardised(column[:, None], squares, total, count)
            for column in base.gradients.T
            if (total := float((squares := column * column).sum())) > 1e-12
        ]
        yield from sorted(runs, key=lambda run: run[2])[-1:]


def _is_cold(base: Baseline, estimate: Estimate) -> bool:
    """Whether p is lower in the span than on both sides of it."""
    first, stop = _span(estimate)
    return first > 0 and stop < base.n_slots and estimate.values[1, 0] < estimate.values[0, 0]


def standardised(
    gradients: Floats, information: Floats, total: float, count: int
) -> tuple[int, int, float]:
    """The run of these slots with the highest score statistic, and that statistic.

    The slots belong to a regime with `count` telling slots and `total` information.
    """
    n = len(information)
    step = -(-n // _BLOCKS)
    starts = np.arange(0, n, step)
    first, stop, score = _core.standardised_pair(
        np.add.reduceat(gradients, starts),
        np.add.reduceat(information, starts),
        total,
        total * min(_FLOOR_SLOTS / count, 0.02),
    )
    return first * step, min(stop * step, n), score


def _climb(
    base: Baseline, at: Estimate, seen: set[tuple[int, int]], *, flips: bool = True
) -> Estimate:
    """Move the span to suit the values and refit them, for as long as the likelihood rises."""
    for _ in range(_MOST_STEPS):
        for span in _moves(base, at, flips):
            if span not in seen and base.splits(*span):
                seen.add(span)
                moved = base.fit_span(*span, at)
                if moved.log_likelihood > at.log_likelihood + RISE:
                    at = moved
                    break
        else:
            break
    return at


def _moves(base: Baseline, at: Estimate, flips: bool) -> Iterator[tuple[int, int]]:
    gains = finite(base.model.gains(at, 1, 0))
    first, stop, inside = _core.best_run(gains)
    yield first, stop
    # The hot values may suit both ends better, which makes the middle the span.
    first, stop, spared = _core.best_run(-gains)
    if flips and gains.sum() + spared > inside + RISE:
        yield first, stop


def _span(estimate: Estimate) -> tuple[int, int]:
    return estimate.schedule.cuts[1], estimate.schedule.cuts[2]


def _likelihood(estimate: Estimate) -> float:
    return estimate.log_likelihood
