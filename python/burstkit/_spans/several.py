"""Several spans, by splitting for as long as the description of the data gets shorter.

After section 7 of Saito et al. Regime 0 is the normal one, and each span has a regime to itself.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from burstkit._base.stats import parameter_cost
from burstkit._spans.baseline import Baseline, finite, rescheduled
from burstkit._spans.model import Estimate, Schedule
from burstkit._spans.single import RISE, refined, standardised

_TRIES = 3  # how many of the most promising splits may fail before the search ends
_MOST_SWEEPS = 10

_Piece = tuple[int, int, int]  # first slot, stop and regime


def several(base: Baseline, max_spans: int) -> tuple[Estimate, bool]:
    """The fit with the shortest description found, and whether `max_spans` held it back."""
    best, is_capped = base.estimate, False
    while base.can_split:
        is_capped = False
        for split in _splits(base, best):
            trial = _simplified(base, _polished(base, split), max_spans)
            if _length(base, trial) < _length(base, best) - 1e-3:
                is_capped = len(trial.values) - 1 > max_spans
                if not is_capped:
                    best = trial
                    break
        else:
            break
    return best, is_capped


def pieces(schedule: Schedule) -> list[_Piece]:
    """The stretches of `schedule` that hold any slot."""
    every = zip(schedule.cuts, schedule.cuts[1:], schedule.regimes, strict=False)
    return [piece for piece in every if piece[0] < piece[1]]


def _length(base: Baseline, estimate: Estimate) -> float:
    cost = parameter_cost(
        len(base.telling),
        reals=len(estimate.values) * base.model.n_free,
        positions=len(pieces(estimate.schedule)) - 1,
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
            rows[regime] = next(old for _, stop, old in pieces(near.schedule) if first < stop)
    return base.model.fit(schedule, rescheduled(near, schedule, rows))


def _splits(base: Baseline, at: Estimate) -> Iterator[Estimate]:
    """Fits with one more span, carved out of one stretch: the most promising first."""
    if at is base.estimate:
        yield _refit(base, single := refined(base), pieces(single.schedule))
    parts = pieces(at.schedule)
    gradients, information = finite(base.model.gradients(at)), finite(base.model.information(at))
    options = []
    for i, (begin, end, regime) in enumerate(parts):
        alike = [(first, stop) for first, stop, other in parts if other == regime]
        total = sum(float(information[first:stop].sum()) for first, stop in alike)
        count = sum(base.count(first, stop) for first, stop in alike)
        if total > 0 and count > 1:
            run = standardised(gradients[begin:end], information[begin:end], total, count)
            first, stop = begin + run[0], begin + run[1]
            if 0 < base.count(first, stop) < count:
                carved = [(begin, first, regime), (first, stop, -1), (stop, end, regime)]
                options.append((run[2], [*parts[:i], *carved, *parts[i + 1 :]]))
    for _, split in sorted(options, reverse=True)[:_TRIES]:
        yield _refit(base, at, split)


def _polished(base: Baseline, at: Estimate) -> Estimate:
    """Move each cut to its best place between its neighbours, while the likelihood rises."""
    for _ in range(_MOST_SWEEPS):
        cuts, regimes = list(at.schedule.cuts), at.schedule.regimes
        for i in range(1, len(regimes)):
            low, high = base.telling.searchsorted([cuts[i - 1], cuts[i + 1]])
            places = base.telling[low + 1 : high]  # each side keeps a telling slot
            if len(places):
                gains = finite(base.model.gains(at, regimes[i - 1], regimes[i]))
                sums = np.cumsum(gains[cuts[i - 1] : cuts[i + 1]])
                cuts[i] = int(places[sums[places - 1 - cuts[i - 1]].argmax()])
        if tuple(cuts) == at.schedule.cuts:
            break
        moved = base.model.fit(Schedule(tuple(cuts), regimes), at)
        if not moved.log_likelihood > at.log_likelihood + RISE:
            break
        at = moved
    return at


def _simplified(base: Baseline, at: Estimate, max_spans: int) -> Estimate:
    """Make a span normal, or join it to the next, while that shortens the description.

    The first split often takes in two spans and the lull between them, which this gives back.
    It may also take the lull for the span, so swapping all spans with the rest is tried too.
    """
    while len(at.values) > 1:
        parts = pieces(at.schedule)
        joins = [(regime, 0) for regime in range(1, len(at.values))]
        joins += [(a[2], b[2]) for a, b in pairwise(parts) if a[2] and b[2]]
        options = [[(a, b, new if r == old else r) for a, b, r in parts] for old, new in joins]
        if sum(regime == 0 for *_, regime in parts) <= max_spans:
            options.append([(a, b, int(regime == 0)) for a, b, regime in parts])
        if sum(regime == 0 for *_, regime in parts) == 1:  # two near spans may be the true normal
            spans = range(1, len(at.values))
            for pair in (*pairwise(spans), *pairwise(spans[::2]), *pairwise(spans[1::2])):
                options.append([(a, b, 0 if r in pair else r or -1) for a, b, r in parts])
        fits = (_refit(base, at, option) for option in options)
        simpler = min(fits, key=lambda fit: _length(base, fit))
        if not _length(base, simpler) < _length(base, at):
            break
        at = _polished(base, simpler)
    return at
