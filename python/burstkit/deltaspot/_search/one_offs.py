"""Moves on one-off shocks.

Each is tried on the few ticks that it reaches, with all else held, and one joint fit follows. So a
sweep costs time linear in the series however many shocks there are."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.threads import check_cancelled
from burstkit.deltaspot._search.model import Problem, TrialModel, unless_idle
from burstkit.deltaspot._search.shocks import TrialShock, nudges, one_off

_Place = tuple[int, int]  # first tick and width
_LADDER = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40, 52, 66, 84, 108, 140, 180)


def widths_for(n: int) -> list[int]:
    """The widths that screening tries. Moves then reach those between."""
    return [width for width in _LADDER if width <= max(n // 6, 1)]


class _Sweep:
    """A path that is edited in place, and what it would save to edit it further."""

    def __init__(self, problem: Problem, model: TrialModel, variance: float) -> None:
        self.problem = problem
        self.onset = model.onset
        self.path: Any = model.path.copy()
        self.nats = 0.5 / variance  # per unit of squared residual

    def nets(self, places: Iterable[_Place]) -> dict[_Place, tuple[float, float]]:
        """The nats that a shock in each place saves after paying for itself, and its strength."""
        n, price = self.problem.n, self.problem.costs.one_off
        nets = dict.fromkeys(places, (-math.inf, 0.0))
        spans = [(b, b + w) for b, w in nets if b >= self.onset and 1 <= w <= n / 4 and b + w < n]
        trials = self.path.best_strengths(spans)
        for (begin, end), strength, saving in zip(
            spans, trials.strengths, trials.savings, strict=True
        ):
            nets[begin, end - begin] = saving * self.nats - price(end - begin), strength
        return nets

    def place(self, begin: int, width: int, margin: float) -> TrialShock | None:
        """Walk a shock to its best place, and add it if it saves more than `margin`."""
        check_cancelled()
        tried: dict[_Place, tuple[float, float]] = {}
        while True:
            near = [(begin + shift, width + stretch) for shift, stretch in nudges(width)]
            tried |= self.nets(place for place in ((begin, width), *near) if place not in tried)
            best = max(tried, key=tried.__getitem__)
            if tried[best][0] <= tried[begin, width][0]:
                break
            begin, width = best
        net, strength = tried[begin, width]
        if not net > margin:
            return None
        self.path.add(begin, begin + width, strength)
        return one_off(begin, width, strength)

    def replace(self, shock: TrialShock, margin: float = 0.0) -> TrialShock | None:
        begin = int(shock.origin)
        self.path.add(begin, begin + shock.width, -shock.strengths[0])
        return self.place(begin, shock.width, margin)

    def discover(self, most: int, share: float, margin: float) -> list[TrialShock]:
        """Add shocks apart from each other that save at least `share` of what the best one does."""
        widths = widths_for(self.problem.n)
        # First order can understate a shock, so it need not cover its whole price.
        prices = [0.7 * self.problem.costs.one_off(width) / self.nats for width in widths]
        best = _core.ShockScreen(self.path, widths).best_widths(prices)
        rung, net = best.rungs, best.savings
        least = max(share * float(net.max()), 0)
        found: list[TrialShock] = []
        while len(found) < most and net[begin := int(net.argmax())] > least:
            width = widths[rung[begin]]
            net[max(begin - width - 1, 0) : begin + width + 2] = 0
            if shock := self.place(begin, width, margin):
                found.append(shock)
        return found


def _noise(problem: Problem, model: TrialModel) -> float:
    """The variance that is likely to remain once the shocks are found."""
    sizes = np.abs(model.path.residual[model.onset :])
    typical = float(np.quantile(sizes[sizes > 0], 0.8)) / 1.2816 if sizes.any() else 0.0
    return min(max(typical**2, model.variance / 4), model.variance)


@unless_idle
def add_one_offs(problem: Problem, model: TrialModel, *, dominant: bool = False) -> TrialModel:
    """Add shocks while they pay. With `dominant`, only those that dwarf the rest."""
    for _ in range(3 if dominant else 12):
        margin = 0.1 * problem.n_known if dominant else 0.0
        better = model
        # Many like shocks may pay together where none does alone, so first assume less noise.
        for variance in dict.fromkeys((_noise(problem, model), model.variance)):
            sweep = _Sweep(problem, model, model.variance if dominant else variance)
            found = sweep.discover(1 if dominant else problem.n, 0.15, margin)
            if (
                found
                and (better := problem.best(model, [model.edited(add=found)], 20)) is not model
            ):
                break
        if better is model:
            break
        model = revise_one_offs(problem, better)
    return model


@unless_idle
def revise_one_offs(problem: Problem, model: TrialModel) -> TrialModel:
    """Move each shock to its best place nearby, merge neighbours, and drop the idle."""
    for _ in range(4):
        if not model.one_offs:
            break
        sweep = _Sweep(problem, model, model.variance)
        old = sorted(model.one_offs, key=lambda shock: shock.origin)
        new: list[TrialShock] = []
        for shock in old:
            if moved := sweep.replace(shock):
                new += _merged(sweep, new.pop(), moved) if new else [moved]
        if [(p.origin, p.width) for p in new] == [(p.origin, p.width) for p in old]:
            break
        trial = problem.best(model, [model.edited(drop=old, add=new)])
        if trial is model:
            break
        model = trial
    return model


def _merged(sweep: _Sweep, first: TrialShock, second: TrialShock) -> list[TrialShock]:
    """One shock in place of two that touch, if that is shorter."""
    if second.origin > first.origin + first.width + 1:
        return [first, second]
    apart, before = sweep.path, sweep.path.residual
    sweep.path = apart.copy()
    for shock in (first, second):
        sweep.path.add(int(shock.origin), int(shock.origin) + shock.width, -shock.strengths[0])
    bare = sweep.path.residual
    price = sum(sweep.problem.costs.one_off(shock.width) for shock in (first, second))
    begin = int(min(first.origin, second.origin))
    end = int(max(shock.origin + shock.width for shock in (first, second)))
    if joint := sweep.place(
        begin, end - begin, (bare @ bare - before @ before) * sweep.nats - price
    ):
        return [joint]
    sweep.path = apart
    return [first, second]
