"""Several spans, by splitting for as long as the description of the data gets shorter.

After section 7 of Saito et al. Regime 0 is the normal one, and each span has a regime to itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from burstkit._base.stats import parameter_cost
from burstkit._spans.model import Baseline, Estimate, Schedule, finite, rescheduled
from burstkit._spans.single import LEAST_GAIN, refined, standardised

_TRIES = 3  # splits that may fail before the search ends: more finds weaker spans, at more fits
_MOST_SWEEPS = 10  # over all the cuts: each costs a fit, and fewer may leave a cut misplaced
_LEAST_SAVING = 1e-3  # in nats: smaller would accept a split for the rounding of its fit


class Stretch(NamedTuple):
    """The slots from `first` to before `stop`, which share a regime."""

    first: int
    stop: int
    regime: int


def several(
    base: Baseline, max_spans: int, has_more: Callable[[Estimate], bool]
) -> tuple[Estimate, bool]:
    """The fit with the shortest description found, and whether `max_spans` held it back.

    A fit is split further only if `has_more` says that it leaves more than chance unexplained.
    """
    best, is_capped = base.estimate, False
    while base.can_split:
        is_capped = False
        if not has_more(best):
            break
        for split in _splits(base, best):
            trial = _simplified(base, _polished(base, split), max_spans)
            if _description_length(base, trial) < _description_length(base, best) - _LEAST_SAVING:
                is_capped = len(trial.values) - 1 > max_spans
                if not is_capped:
                    best = trial
                    break
        else:
            break
    return best, is_capped


def stretches(schedule: Schedule) -> list[Stretch]:
    """The stretches of `schedule` that hold any slot."""
    every = zip(schedule.cuts, schedule.cuts[1:], schedule.regimes, strict=False)
    return [Stretch(first, stop, regime) for first, stop, regime in every if first < stop]


def _description_length(base: Baseline, estimate: Estimate) -> float:
    if len(estimate.values) > 1 and not base.supports(estimate.schedule):
        return math.inf
    cost = parameter_cost(
        len(base.informative),
        reals=len(estimate.values) * base.model.n_free,
        positions=len(stretches(estimate.schedule)) - 1,
    )
    return cost - estimate.log_likelihood


def _refit(base: Baseline, near: Estimate, parts: Iterable[tuple[int, int, Hashable]]) -> Estimate:
    """Fit stretches that are named 0 if normal. Neighbours of the same name become one."""
    cuts: list[int] = []
    names: list[Hashable] = []
    for first, stop, name in parts:
        if first < stop and (not names or name != names[-1]):
            cuts.append(first)
            names.append(name)
    if 0 not in names:
        names[0] = 0
    spans = np.cumsum([name != 0 for name in names]).tolist()
    regimes = tuple(0 if name == 0 else span for name, span in zip(names, spans, strict=True))
    schedule = Schedule((*cuts, base.n_slots), regimes)
    rows = [0] * (spans[-1] + 1)
    for first, regime in zip(cuts, regimes, strict=True):
        if regime:
            rows[regime] = next(old for _, stop, old in stretches(near.schedule) if first < stop)
    return base.model.fit(schedule, rescheduled(near, schedule, rows))


def _splits(base: Baseline, at: Estimate) -> Iterator[Estimate]:
    """Fits with one more span, carved out of one stretch: the most promising first."""
    if at is base.estimate:
        yield _refit(base, single := refined(base), stretches(single.schedule))
    parts = stretches(at.schedule)
    gradients, information = finite(base.model.gradients(at)), finite(base.model.information(at))
    options = []
    for i, (begin, end, regime) in enumerate(parts):
        alike = [(first, stop) for first, stop, other in parts if other == regime]
        total = sum(float(information[first:stop].sum()) for first, stop in alike)
        count = sum(base.count(first, stop) for first, stop in alike)
        if total > 0 and count > 1:
            run = standardised(gradients[begin:end], information[begin:end], total, count)
            first, stop = begin + run.first, begin + run.stop
            if 0 < base.count(first, stop) < count:
                carved = [(begin, first, regime), (first, stop, -1), (stop, end, regime)]
                options.append((run.score, [*parts[:i], *carved, *parts[i + 1 :]]))
    for _, split in sorted(options, reverse=True)[:_TRIES]:
        yield _refit(base, at, split)


def _polished(base: Baseline, at: Estimate) -> Estimate:
    """Move each cut to its best place between its neighbours, while the likelihood rises."""
    for _ in range(_MOST_SWEEPS):
        cuts, regimes = list(at.schedule.cuts), at.schedule.regimes
        for i in range(1, len(regimes)):
            low, high = base.informative.searchsorted([cuts[i - 1], cuts[i + 1]])
            places = base.informative[low + 1 : high]  # each side keeps a informative slot
            if len(places):
                gains = finite(base.model.gains(at, regimes[i - 1], regimes[i]))
                sums = np.cumsum(gains[cuts[i - 1] : cuts[i + 1]])
                cuts[i] = int(places[sums[places - 1 - cuts[i - 1]].argmax()])
        if tuple(cuts) == at.schedule.cuts:
            break
        moved = base.model.fit(Schedule(tuple(cuts), regimes), at)
        if not moved.log_likelihood > at.log_likelihood + LEAST_GAIN:
            break
        at = moved
    return at


def _simplified(base: Baseline, at: Estimate, max_spans: int) -> Estimate:
    """Make a span normal, or join it to the next, while that shortens the description.

    The first split often takes in two spans and the lull between them, which this gives back.
    It may also take the lull for the span, so swapping all spans with the rest is tried too.
    """
    while len(at.values) > 1:
        parts = stretches(at.schedule)
        joins = [(regime, 0) for regime in range(1, len(at.values))]
        joins += [(a.regime, b.regime) for a, b in pairwise(parts) if a.regime and b.regime]
        options = [[(a, b, new if r == old else r) for a, b, r in parts] for old, new in joins]
        if sum(regime == 0 for *_, regime in parts) <= max_spans:
            options.append([(a, b, int(regime == 0)) for a, b, regime in parts])
        if sum(regime == 0 for *_, regime in parts) == 1:  # two near spans may be the true normal
            spans = range(1, len(at.values))
            for pair in (*pairwise(spans), *pairwise(spans[::2]), *pairwise(spans[1::2])):
                options.append([(a, b, 0 if r in pair else r or -1) for a, b, r in parts])
        fits = (_refit(base, at, option) for option in options)
        simpler = min(fits, key=lambda fit: _description_length(base, fit))
        if not _description_length(base, simpler) < _description_length(base, at):
            break
        at = _polished(base, simpler)
    return at
