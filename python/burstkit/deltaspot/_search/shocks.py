"""A shock as the search sees it, and the code lengths of equation 2."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.stats import parameter_cost

_KIND = math.log(2)  # one-off or cyclic


def nudges(width: int) -> list[tuple[int, int]]:
    """The changes of start and width that move either edge of a shock, or both, by one step."""
    step = max(width // 8, 1)
    moves = ((-1, 1), (1, -1), (0, 1), (0, -1), (-1, 0), (1, 0))
    return [(shift * step, stretch * step) for shift, stretch in moves]


class TrialShock(NamedTuple):
    """Occurrence k covers `width` ticks from ceil(origin + k * period).

    `strengths` has one entry per occurrence that shows in the data, or one that all share.
    """

    period: float | None
    origin: float
    width: int
    strengths: Sequence[float]

    @property
    def is_shared(self) -> bool:
        return self.period is not None and len(self.strengths) == 1

    def begins(self, n: int) -> list[int]:
        """The first tick of each occurrence that shows within `n` ticks."""
        if self.period is None:
            return [int(self.origin)] if self.origin < n - 1 else []
        return _core.deltaspot_first_ticks(self.origin, self.period, n - 1)

    def pulses(self, n: int) -> list[tuple[int, int, float]]:
        """The first tick, end tick and strength of each of those occurrences."""
        pairs = zip(self.begins(n), cycle(self.strengths))
        return [(begin, min(begin + self.width, n), strength) for begin, strength in pairs]

    def freed(self, n: int) -> TrialShock:
        """With a strength for each occurrence."""
        return self._replace(strengths=list(islice(cycle(self.strengths), len(self.begins(n)))))

    def shared(self) -> TrialShock:
        """With one strength for all: the median."""
        ranked, middle = sorted(self.strengths), len(self.strengths) // 2
        return self._replace(strengths=[(ranked[middle] + ranked[~middle]) / 2])

    def moved(self, n: int, origin: float, width: int, period: float | None = None) -> TrialShock:
        """In another place, with the strengths of the nearest old occurrences as first guesses."""
        scale = math.sqrt(self.width / width)
        guesses = [scale * strength for strength in self.strengths]
        shock = TrialShock(period or self.period, origin, width, guesses)
        if self.period is None or len(guesses) == 1:
            return shock
        begins = shock.begins(n)
        if len(begins) == len(guesses):
            return shock
        return shock._replace(strengths=np.interp(begins, self.begins(n), guesses).tolist())


def one_off(begin: int, width: int, strength: float) -> TrialShock:
    return TrialShock(None, begin, width, [strength])


class Costs:
    """Code lengths in nats for `n` known ticks, without the terms that no choice changes.

    `usual` maps each period that needs no spelling out to its cost.
    """

    def __init__(self, n: int, usual: Mapping[float, float]) -> None:
        self.usual = usual
        self.real = parameter_cost(n, reals=1)
        self.tick = parameter_cost(n, positions=1)
        # An extra cost for unusual periods, since one of them always fits a little by chance.
        self.doubt = 0.03 * n
        self.growth = self.tick + self.real
        # A season full of shocks looks like a loud era, so uneven noise must explain a great deal.
        self._uneven = 0.1 * n
        # The search asks for the same few again and again.
        self._periods = dict(usual)
        self._widths: dict[int, float] = {}

    def one_off(self, width: int) -> float:
        if width not in self._widths:  # which follow the prior 1 / (w (w + 1))
            self._widths[width] = _KIND + self.tick + math.log(width * (width + 1)) + self.real
        return self._widths[width]

    def noise(self, eras: int) -> float:
        return self._uneven + (eras - 1) * (self.tick + self.real) if eras > 1 else 0.0

    def period(self, period: float) -> float:
        if period not in self._periods:
            spelt = self.tick + (0 if period == round(period) else self.real) + self.doubt
            near = [cost for usual, cost in self.usual.items() if abs(period / usual - 1) < 2e-4]
            self._periods[period] = min(near) + self.real if near else spelt
        return self._periods[period]

    def shocks(self, shocks: Sequence[TrialShock]) -> float:
        total = 0.0
        seen: set[float] = set()
        for period, _, width, strengths in shocks:
            total += self.one_off(width)
            if period is None:
                continue
            total += _KIND if period in seen else self.period(period)
            seen.add(period)
            if (count := len(strengths)) > 1:  # a flag for each, and a real unless it is zero
                total += count * _KIND / 2 + (count - strengths.count(0) - 1) * self.real
        return total
