"""How a monitor notices that one-off shocks repeat, however far apart they are."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from burstkit.deltaspot._search import SHORTEST_PERIOD

# Higher limits remember more, at more time per window and a larger saved monitor.
MOST_CANDIDATES = 16
MOST_CYCLES = 8
_LATEST, _WEIGHTIEST = 12, 20  # how many one-offs are paired up
# Looser matches find more true cycles, and more chance ones.
_ALIKE = 2.5  # the largest ratio between the weights of similar shocks
_SAME_PERIOD = 0.03  # the largest relative gap between two estimates of one period
# A shock may be off by a tick plus these shares of its width and period, up to the last share.
_WIDTH_SLACK, _PERIOD_SLACK, _MOST_SLACK = 4, 200, 8  # each is one part in so many


class OneOff(NamedTuple):
    """A one-off shock. Ticks count from the first value of the stream."""

    start: int
    width: int
    strength: float

    @property
    def middle(self) -> float:
        return self.start + self.width / 2

    @property
    def weight(self) -> float:
        return self.width * self.strength


class Cycle(NamedTuple):
    """A cycle that was seen from tick `since` on, and last began at `latest`."""

    period: float
    since: float
    latest: float
    width: int
    strength: float

    def covers(self, middle: float) -> bool:
        """Whether a shock centred on that tick could be one of its occurrences."""
        offset = (middle - self.latest - self.width / 2) % self.period
        return min(offset, self.period - offset) <= _slack(self.period, self.width)


@dataclass(frozen=True)
class Candidate:
    """Two similar one-off shocks, which become a cycle if a third comes when expected.

    Attributes:
        period: Ticks between the two.
        start: The first tick of the earlier one, counted from the first value of the stream.
        width: How many ticks the later one lasted.
        expected: The tick at which the third would start.
        keyword: Whose shocks they are in a panel, or None for a series.
    """

    period: float
    start: int
    width: int
    expected: int
    keyword: Hashable = None


def _slack(period: float, width: int) -> float:
    return min(1 + width / _WIDTH_SLACK + period / _PERIOD_SLACK, period / _MOST_SLACK)


def _are_alike(a: OneOff, b: OneOff) -> bool:
    is_as_wide = max(a.width, b.width) <= 2 * min(a.width, b.width) + 1
    return is_as_wide and max(a.weight, b.weight) <= _ALIKE * min(a.weight, b.weight)


def _notable(one_offs: Sequence[OneOff], cycles: Sequence[Cycle]) -> list[OneOff]:
    """A bounded number of the shocks that no cycle explains, in time order."""
    free = sorted(
        shock
        for shock in one_offs
        if not any(shock.middle > cycle.since and cycle.covers(shock.middle) for cycle in cycles)
    )
    weightiest = sorted(free, key=lambda shock: -shock.weight)[:_WEIGHTIEST]
    return sorted({*free[-_LATEST:], *weightiest})


def _pairs(shocks: Sequence[OneOff]) -> Iterator[tuple[OneOff, OneOff, float]]:
    for a, b in combinations(shocks, 2):
        period = b.middle - a.middle
        if period >= max(SHORTEST_PERIOD, 2 * a.width, 2 * b.width) and _are_alike(a, b):
            yield a, b, period


def candidates(
    one_offs: Sequence[OneOff], cycles: Sequence[Cycle], now: int, keyword: Hashable
) -> list[Candidate]:
    """The weightiest pairs whose third shock is not overdue at tick `now`, soonest first."""
    pairs = [
        (min(a.weight, b.weight), Candidate(period, a.start, b.width, expected, keyword))
        for a, b, period in _pairs(_notable(one_offs, cycles))
        if (expected := round(b.start + period)) + b.width + _slack(period, b.width) >= now
    ]
    pairs.sort(key=lambda pair: -pair[0])
    return sorted((pair[1] for pair in pairs[:MOST_CANDIDATES]), key=lambda c: c.expected)


def promoted(one_offs: Sequence[OneOff], cycles: Sequence[Cycle], first: int) -> list[Cycle]:
    """The cycles completed by a shock from tick `first` on. Each shock joins one at most."""
    shocks = _notable(one_offs, cycles)
    recent = [shock for shock in shocks if shock.start >= first]
    triples = [
        (a, b, c)
        for a, b, period in _pairs(shocks)
        for c in recent
        if abs(c.middle - b.middle - period) <= _slack(period, b.width)
    ]
    triples.sort(key=lambda triple: -min(shock.weight for shock in triple))
    found: list[Cycle] = []
    used: set[OneOff] = set()
    for a, b, c in triples:
        if used.isdisjoint((a, b, c)):
            used |= {a, b, c}
            width = sorted((a.width, b.width, c.width))[1]
            strength = (a.weight + b.weight + c.weight) / 3 / width
            since, latest = a.middle - width / 2, c.middle - width / 2
            found.append(Cycle((latest - since) / 2, since, latest, width, strength))
    return found


def remembered(old: Sequence[Cycle], new: Sequence[Cycle]) -> tuple[Cycle, ...]:
    """Both, with each old cycle that a new one continues folded into it. The longest seen stay."""
    cycles = list(old)
    for cycle in new:
        same = [
            other
            for other in cycles
            if abs(other.period / cycle.period - 1) < _SAME_PERIOD
            and other.covers(cycle.latest + cycle.width / 2)
        ]
        since = min(other.since for other in (cycle, *same))
        cycles = [cycle._replace(since=since), *(other for other in cycles if other not in same)]
    # Half the places go to the newest, or a full memory could never take another in.
    newest, rest = cycles[: MOST_CYCLES // 2], cycles[MOST_CYCLES // 2 :]
    rest.sort(key=lambda cycle: cycle.since - cycle.latest)
    return tuple(newest + rest)[:MOST_CYCLES]
