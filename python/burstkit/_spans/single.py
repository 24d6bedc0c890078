"""The three searches for one span. Each returns a fit whose schedule is normal, hot, normal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import parameter_cost
from burstkit._spans.model import Baseline, Estimate, finite

# Slots are pooled into this many blocks to find a start. More gives a closer start, but the search
# is quadratic at worst, and climbing moves slot by slot anyway.
_BLOCKS = 2048
# A run's variance gets a floor: this many slots' worth, up to a share of the total. A lower floor
# finds shorter spans, but their scores are far from normal and often win by chance.
_FLOOR_SLOTS = 5
_FLOOR_SHARE = 0.02
_MOST_STEPS = 50  # of one climb: each costs a fit, and fewer may stop below the top
_LEAST_INFORMATION = 1e-12  # an opinion with less gets no start, as its score would be rounding
LEAST_GAIN = 1e-7  # in nats: smaller would follow the fit's own rounding, and larger stop early

_Allows = Callable[[int, int], bool]  # whether a search may try the span (first, stop)


class Candidate(NamedTuple):
    """The slots from `first` to before `stop`, and their score statistic."""

    first: int
    stop: int
    score: float


def gradient(base: Baseline) -> Estimate:
    """The span with the longest sum of gradients: equation 16 of Saito et al."""
    run = _core.farthest_pair(base.gradients)
    first, stop = run.first, run.stop
    if not base.splits(first, stop):  # the gradients favour no span, so take the later half
        first, stop = int(base.informative[len(base.informative) // 2]), base.n_slots
    return base.fit_span(first, stop, base.estimate)


def naive(base: Baseline, candidates: int, seed: int) -> Estimate:
    """The best span between any two of `candidates` random event times, each fitted afresh."""
    size = min(candidates, base.n_slots)
    times = np.sort(np.random.default_rng(seed).choice(base.n_slots, size, replace=False))
    fits = (base.fit_span(*span) for span in combinations(times.tolist(), 2) if base.splits(*span))
    best = max(fits, key=_likelihood, default=None)
    return best or base.fit_span(0, int(base.informative[1]))


def refined(base: Baseline, *, prefer_hot: bool = False) -> Estimate:
    """The best that climbing reaches from the gradient's span and from the standardised score's.

    The plain sum of gradients favours spans that hold half of the evidence, whatever the truth.
    With `prefer_hot`, a span of lower p must be clearly likelier than one of higher p.
    """
    plain = gradient(base)
    best = _best_climb(base, plain, base.splits, prefer_hot)
    if base.supports(best.schedule):  # the way to a sound span may lead through thin ones
        return best
    return _best_climb(base, plain, base.supports_span, prefer_hot)


def _best_climb(base: Baseline, plain: Estimate, allows: _Allows, prefer_hot: bool) -> Estimate:
    seen = {_span(plain)}
    best = _climb(base, plain, seen, allows)
    for first, stop, _ in _starts(base):
        if allows(first, stop) and (first, stop) not in seen:
            seen.add((first, stop))
            other = _climb(base, base.fit_span(first, stop, base.estimate), seen, allows)
            best = max(best, other, key=_likelihood)
    if prefer_hot and _is_cold(base, best):
        # Cascades get noticed because their first links got through, so a lucky start can pass
        # for hot, and make the normal time that follows it look like a cold span.
        first, stop = _span(best)
        sides = [side for side in ((0, first), (stop, base.n_slots)) if allows(*side)]
        climbed = [
            _climb(base, base.fit_span(*side, best), set(), allows, flips=False) for side in sides
        ]
        # A refit of the plain span may fall short of it by rounding.
        climbed = [
            plain if 0 < _likelihood(plain) - _likelihood(c) < LEAST_GAIN else c for c in climbed
        ]
        margin = parameter_cost(len(base.informative), positions=1)
        least = max(plain.log_likelihood, best.log_likelihood - margin)
        hot = (fit for fit in climbed if fit.log_likelihood >= least and not _is_cold(base, fit))
        best = max(hot, key=_likelihood, default=best)
    return best


def _starts(base: Baseline) -> Iterator[Candidate]:
    count = len(base.informative)
    yield standardised(base.gradients, base.information, float(base.information.sum()), count)
    if base.model.n_free > 1:
        # Score each opinion alone too, since the noise of common ones hides a change in a rare one.
        runs = [
            standardised(column[:, None], squares, total, count)
            for column in base.gradients.T
            if (total := float((squares := column * column).sum())) > _LEAST_INFORMATION
        ]
        yield from sorted(runs, key=lambda run: run.score)[-1:]


def _is_cold(base: Baseline, estimate: Estimate) -> bool:
    """Whether p is lower in the span than on both sides of it."""
    first, stop = _span(estimate)
    return first > 0 and stop < base.n_slots and estimate.values[1, 0] < estimate.values[0, 0]


def standardised(gradients: Floats, information: Floats, total: float, count: int) -> Candidate:
    """The run of these slots with the highest score statistic, and that statistic.

    The slots belong to a regime with `count` informative slots and `total` information.
    """
    n = len(information)
    step = -(-n // _BLOCKS)
    starts = np.arange(0, n, step)
    run = _core.standardised_pair(
        np.add.reduceat(gradients, starts),
        np.add.reduceat(information, starts),
        total,
        total * min(_FLOOR_SLOTS / count, _FLOOR_SHARE),
    )
    return Candidate(run.first * step, min(run.stop * step, n), run.score)


def _climb(
    base: Baseline, at: Estimate, seen: set[tuple[int, int]], allows: _Allows, *, flips: bool = True
) -> Estimate:
    """Move the span to suit the values and refit them, for as long as the likelihood rises."""
    for _ in range(_MOST_STEPS):
        for span in _moves(base, at, flips):
            if span not in seen and allows(*span):
                seen.add(span)
                moved = base.fit_span(*span, at)
                if moved.log_likelihood > at.log_likelihood + LEAST_GAIN:
                    at = moved
                    break
        else:
            break
    return at


def _moves(base: Baseline, at: Estimate, flips: bool) -> Iterator[tuple[int, int]]:
    gains = finite(base.model.gains(at, 1, 0))
    inside = _core.best_run(gains)
    yield inside.first, inside.stop
    # The hot values may suit both ends better, which makes the middle the span.
    middle = _core.best_run(-gains)
    if flips and gains.sum() + middle.score > inside.score + LEAST_GAIN:
        yield middle.first, middle.stop


def _span(estimate: Estimate) -> tuple[int, int]:
    return estimate.schedule.cuts[1], estimate.schedule.cuts[2]


def _likelihood(estimate: Estimate) -> float:
    return estimate.log_likelihood
