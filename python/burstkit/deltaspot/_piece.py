"""A shock as the search sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from burstkit._inputs import Floats, Integers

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


@dataclass(frozen=True, eq=False)
class Piece:
    """Occurrence k covers `width` ticks from ceil(origin + k * period).

    `strengths` has one entry per occurrence that shows in the data, or one that all share.
    """

    period: float | None
    origin: float
    width: int
    strengths: Floats

    @property
    def is_shared(self) -> bool:
        return self.period is not None and len(self.strengths) == 1

    def begins(self, n: int) -> Integers:
        """The first tick of each occurrence that shows within `n` ticks."""
        return first_ticks(self.origin, self.period, n - 1)

    def fits(self, n: int) -> bool:
        """Whether it lies within `n` ticks, and repeats there if it is a cycle."""
        if self.period is None:
            return True
        count = len(self.begins(n))
        is_inside = self.origin > -1 + 2 * _SLACK and self.width <= self.period
        return is_inside and count >= 2 and len(self.strengths) in (1, count)

    def pulses(self, n: int) -> list[tuple[int, int, float]]:
        """The first tick, end tick and strength of each of those occurrences."""
        begins = self.begins(n).tolist()
        strengths = self.strengths.tolist() * (len(begins) if self.is_shared else 1)
        return [(b, min(b + self.width, n), s) for b, s in zip(begins, strengths, strict=True)]

    def freed(self, n: int) -> Piece:
        """With a strength for each occurrence."""
        return replace(self, strengths=np.resize(self.strengths, len(self.begins(n))))

    def shared(self) -> Piece:
        """With one strength for all."""
        return replace(self, strengths=np.median(self.strengths, keepdims=True))

    def moved(self, n: int, origin: float, width: int, period: float | None = None) -> Piece:
        """In another place, with the strengths of the nearest old occurrences as first guesses."""
        piece = Piece(period or self.period, origin, width, self.strengths)
        if len(self.strengths) > 1:
            guesses = np.interp(piece.begins(n), self.begins(n), self.strengths)
            piece = replace(piece, strengths=guesses)
        return replace(piece, strengths=piece.strengths * math.sqrt(self.width / width))


def one_off(begin: int, width: int, strength: float) -> Piece:
    return Piece(None, begin, width, np.array([strength]))
