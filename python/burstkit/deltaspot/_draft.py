"""A candidate model of one series, fitted and priced."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from burstkit import _cancel, _core
from burstkit._inputs import Floats
from burstkit.deltaspot._costs import Costs
from burstkit.deltaspot._periods import CALENDAR_COST
from burstkit.deltaspot._piece import Piece

# The base's coordinates, as in cpp/deltaspot/model.hpp, for a series whose peak is 1.
CROWDING, EXCESS, FADE, FORGET, LOG_INFECTIVE, VIGILANT, GROWTH = range(7)
LOWER = np.array([1e-4, -0.09, 0.1, 0.03, -18, 0, -0.9])
UPPER = np.array([1, 2, 0.99, 1, 0, 100, 20])
# Slow dynamics bend to any trend, and then no shock looks sharp enough to be worth trying.
BRISK = np.array([1e-4, 0.03, 0.3, 0.3, -18, 0, -0.9])
STRONGEST = 1e4
MOST_STRENGTHS = 600
_NOISE_FLOOR = 3e-3  # smaller residuals are not worth explaining
_SHOWS = 6.0  # the squared t statistic from which an occurrence counts as having happened


@dataclass(frozen=True, eq=False)
class Draft:
    """The structure of a model, its parameters, and after `Problem.fit`, how well it does."""

    base: Floats
    onset: int
    growth_start: int | None = None
    pieces: tuple[Piece, ...] = ()
    memory: float = 0.0  # the share of each misfit expected to last into the next tick
    is_logarithmic: bool = False  # whether misfits are of logarithms, or of square roots
    is_brisk: bool = False  # whether the dynamics are held to BRISK
    cost: float = math.inf
    variance: float = math.inf  # of one residual
    converged: bool = False
    path: Any = None

    @property
    def cycles(self) -> list[Piece]:
        return [piece for piece in self.pieces if piece.period is not None]

    @property
    def one_offs(self) -> list[Piece]:
        return [piece for piece in self.pieces if piece.period is None]

    def path_without(self, n: int, pieces: Sequence[Piece]) -> Any:
        """A copy of the path with some shocks taken away, and nothing refitted."""
        path = self.path.copy()
        for piece in pieces:
            for begin, end, strength in piece.pulses(n):
                path.add(begin, end, -strength)
        return path

    def edited(self, *, drop: Sequence[Piece] = (), add: Sequence[Piece] = ()) -> Draft:
        """Unfitted, with the cycles first and otherwise in the same order."""
        pieces = [*(piece for piece in self.pieces if piece not in drop), *add]
        pieces.sort(key=lambda piece: piece.period is None)
        return replace(self, pieces=tuple(pieces), cost=math.inf)


def cheapest(*drafts: Draft) -> Draft:
    return min(drafts, key=lambda draft: draft.cost)


class Problem:
    """A series with a positive peak, scaled so that the peak is 1."""

    def __init__(self, values: Floats, usual: Mapping[float, float]) -> None:
        self.peak = float(np.fmax.reduce(values))
        self.values = values / self.peak
        self.n = len(values)
        positive = self.values > 0
        self.first = int(positive.argmax())
        # Leading zeros are fitted perfectly, and would make the noise look smaller than it is.
        self.n_known = int(np.count_nonzero(~np.isnan(values[self.first :])))
        self.offset = float(np.clip(self.values[positive].min() / 2, 1e-5, 0.01))
        self.costs = Costs(self.n_known, usual)
        # What turns the density of transformed values into that of the values, so that costs on
        # the two scales can be compared.
        logs = float(np.nansum(np.log(self.values[self.first :] + self.offset)))
        self._stretch = {True: logs, False: logs / 2 + self.n_known * math.log(2)}

    def fewest(self, period: float) -> int:
        """Any two spikes are some period apart, so only a day, week or year gets by with two."""
        return 2 if self.costs.usual.get(period) == CALENDAR_COST else 3

    def fit(self, draft: Draft, iterations: int = 12, tolerance: float = 2e-4) -> Draft:
        """Refit the base and every strength together, and price the result."""
        if not all(piece.fits(self.n) for piece in draft.cycles):
            return replace(draft, cost=math.inf)
        layout = Layout(draft.pieces, self.n)
        if layout.size > MOST_STRENGTHS:
            return replace(draft, cost=math.inf)
        settings = layout.settings(draft)
        fitted, sizes = self.solve(draft, layout, settings, iterations, tolerance)
        cost = fitted.cost
        for piece, columns in zip(fitted.pieces, layout.columns, strict=True):
            if piece.period is not None:
                shown = piece.strengths**2 * sizes[columns] > _SHOWS * fitted.variance
                count = len(piece.begins(self.n))
                happened = count if piece.is_shared else int(shown.sum())
                if happened < max(self.fewest(piece.period), count / 3):
                    return replace(fitted, cost=math.inf)
                # Otherwise a short period with many blanks would collect unrelated spikes.
                cost += (count - happened) * (0.5 if self.fewest(piece.period) == 2 else 4)
        return replace(fitted, cost=cost)

    def solve(
        self, draft: Draft, layout: Layout, settings: Floats, iterations: int, tolerance: float
    ) -> tuple[Draft, Floats]:
        """Return the fit, and the squared length of each variable's effect on the residuals."""
        _cancel.check()
        x, squares, converged, sizes, path = _core.deltaspot_fit(
            _core.ShockSeries(self.values, draft.is_logarithmic, self.offset, draft.memory),
            draft.onset,
            self.n if draft.growth_start is None else draft.growth_start,
            layout.pulses,
            layout.point(draft),
            settings,
            iterations,
            tolerance,
        )
        pieces = tuple(
            Piece(piece.period, piece.origin, piece.width, x[columns])
            for piece, columns in zip(draft.pieces, layout.columns, strict=True)
        )
        variance = squares / self.n_known + _NOISE_FLOOR**2
        cost = self.n_known / 2 * math.log(variance) + self.costs.shocks(pieces)
        cost += 0 if draft.growth_start is None else self.costs.growth
        cost += self._stretch[draft.is_logarithmic]
        cost = cost if math.isfinite(cost) else math.inf
        fitted = Draft(
            x[layout.size :],
            draft.onset,
            draft.growth_start,
            pieces,
            draft.memory,
            draft.is_logarithmic,
            draft.is_brisk,
            cost,
            variance,
            converged,
            path,
        )
        return fitted, sizes


class Layout:
    """Which variable holds which strength: in time order, shared ones last, and then the base."""

    def __init__(self, pieces: Sequence[Piece], n: int) -> None:
        rows: list[tuple[int, int, int]] = []
        times: list[int] = []
        ends = [0]
        for piece in pieces:
            first, shared = len(times), piece.is_shared
            begins = [int(piece.origin)] if piece.period is None else piece.begins(n).tolist()
            rows += [
                (begin, min(begin + piece.width, n), first if shared else first + k)
                for k, begin in enumerate(begins)
            ]
            times += [n] if shared else begins
            ends.append(len(times))
        self.size = len(times)
        rank = np.empty(self.size, dtype=np.int32)
        rank[np.argsort(times, kind="stable")] = np.arange(self.size)
        self.columns = [rank[a:b] for a, b in pairwise(ends)]
        self.pulses = np.array(rows, dtype=np.int32).reshape(-1, 3)
        self.pulses[:, 2] = rank[self.pulses[:, 2]]

    def point(self, draft: Draft) -> Floats:
        x = np.empty(self.size + len(draft.base))
        x[self.size :] = draft.base
        for piece, columns in zip(draft.pieces, self.columns, strict=True):
            x[columns] = piece.strengths
        return x

    def settings(self, draft: Draft) -> Floats:
        """Rows of lower bounds, upper bounds, and each prior's centre and weight."""
        settings = np.zeros((4, self.size + len(LOWER)))
        settings[1] = STRONGEST
        settings[:2, self.size :] = BRISK if draft.is_brisk else LOWER, UPPER
        if draft.growth_start is None:
            settings[:2, self.size + GROWTH] = 0
        return settings
