"""The code lengths of equation 2, in nats. Terms that no choice changes are left out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from burstkit._stats import parameter_cost
from burstkit.deltaspot._piece import Piece

_KIND = math.log(2)  # one-off or cyclic


class Costs:
    """For `n` known ticks. `usual` maps each period that needs no spelling out to its cost."""

    def __init__(self, n: int, usual: Mapping[float, float]) -> None:
        self.usual = usual
        self.real = parameter_cost(n, reals=1)
        self.tick = parameter_cost(n, positions=1)
        # Real series always depart from the model, and some odd period always soaks a little up.
        self.doubt = 0.03 * n
        self.growth = self.tick + self.real

    def one_off(self, width: int) -> float:
        # Widths follow the prior 1 / (w (w + 1)).
        return _KIND + self.tick + math.log(width * (width + 1)) + self.real

    def period(self, period: float) -> float:
        spelt = self.tick + (0 if period == round(period) else self.real)
        if period in self.usual:
            return self.usual[period]
        near = [
            cost + self.real for usual, cost in self.usual.items() if abs(period / usual - 1) < 2e-4
        ]
        return min(near, default=spelt + self.doubt)

    def shocks(self, pieces: Sequence[Piece]) -> float:
        total = 0.0
        seen: set[float] = set()
        for piece in pieces:
            total += self.one_off(piece.width)
            if piece.period is None:
                continue
            total += _KIND if piece.period in seen else self.period(piece.period)
            seen.add(piece.period)
            if not piece.is_shared:  # a flag for each occurrence, and a real unless it is zero
                total += len(piece.strengths) * _KIND / 2
                total += (int(np.count_nonzero(piece.strengths)) - 1) * self.real
        return total
