"""A shock as the search sees it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Integers

_SLACK = 1e-9  # keeps k * period from rounding up past a whole tick


def nudges(width: int) -> list[tuple[int, int]]:
    """The changes of start and width that move either edge of a shock, or both, by one step."""
    step = max(width // 8, 1)
    moves = ((-1, 1), (1, -1), (0, 1), (0, -1), (-1, 0), (1, 0))
    return [(shift * step, stretch * step) for shift, stretch in moves]


def first_ticks(origin: float, period: float | None, n: int) -> Integers:
    """Where each occurrence begins, among ticks 0 to `n - 1`."""
    count = 1 if period is None else max(math.floor((n - 1 + _SLACK - origin) / period) + 1, 0)
    ticks = np.ceil(origin - _SLACK + np.arange(count) * (period or 0)).astype(np.int64)
    return ticks[ticks < n]


class Piece(NamedTuple):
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

    def freed(self, n: int) -> Piece:
        """With a strength for each occurrence."""
        return self._replace(strengths=list(islice(cycle(self.strengths), len(self.begins(n)))))

    def shared(self) -> Piece:
        """With one strength for all: the median."""
        ranked, middle = sorted(self.strengths), len(self.strengths) // 2
        return self._replace(strengths=[(ranked[middle] + ranked[~middle]) / 2])

    def moved(self, n: int, origin: float, width: int, period: float | None = None) -> Piece:
        """In another place, with the strengths of the nearest old occurrences as first guesses."""
        scale = math.sqrt(self.width / width)
        guesses = [scale * strength for strength in self.strengths]
        piece = Piece(period or self.period, origin, width, guesses)
        if self.period is None or len(guesses) == 1:
            return piece
        begins = piece.begins(n)
        if len(begins) == len(guesses):
            return piece
        return piece._replace(strengths=np.interp(begins, self.begins(n), guesses).tolist())


def one_off(begin: int, width: int, strength: float) -> Piece:
    return Piece(None, begin, width, [strength])
