"""The code lengths of equation 2, in nats. Terms that no choice changes are left out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from burstkit._base.stats import parameter_cost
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

    def shocks(self, pieces: Sequence[Piece]) -> float:
        total = 0.0
        seen: set[float] = set()
        for period, _, width, strengths in pieces:
            total += self.one_off(width)
            if period is None:
                continue
            total += _KIND if period in seen else self.period(period)
            seen.add(period)
            if (count := len(strengths)) > 1:  # a flag for each, and a real unless it is zero
                total += count * _KIND / 2 + (count - strengths.count(0) - 1) * self.real
        return total
