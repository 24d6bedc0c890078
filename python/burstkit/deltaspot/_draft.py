"""A candidate model of one series, fitted and priced."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.threads import check_cancelled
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
_MOST_STRENGTHS = 600
# The lower and upper bounds of a strength and of the base, by briskness and by growth.
_BOUNDS: dict[tuple[bool, bool], Floats] = {
    (is_brisk, grows): np.array([[0, *lower], [STRONGEST, *UPPER]]) * ([1] * (GROWTH + 1) + [grows])
    for is_brisk, lower in ((False, LOWER), (True, BRISK))
    for grows in (False, True)
}
_TOLERANCE = 2e-4
_NOISE_FLOOR = 3e-3  # smaller residuals are not worth explaining
_SHOWS = 6.0  # the squared t statistic from which an occurrence counts as having happened

Noise = tuple[tuple[int, float], ...]  # the length of each era, and the weight of its misfits


class Draft(NamedTuple):
    """The structure of a model, its parameters, and after `Problem.fit`, how well it does."""

    base: Floats
    onset: int
    growth_start: int | None = None
    pieces: tuple[Piece, ...] = ()
    memory: float = 0.0  # the share of each misfit expected to last into the next tick
    noise: Noise = ()  # empty if it is the same throughout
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
        """The path with some shocks taken away, and nothing refitted. It is only for reading."""
        path = self.path.copy() if pieces else self.path
        for piece in pieces:
            for begin, end, strength in piece.pulses(n):
                path.add(begin, end, -strength)
        return path

    def edited(self, *, drop: Sequence[Piece] = (), add: Sequence[Piece] = ()) -> Draft:
        """Unfitted, with the cycles first and otherwise in the same order."""
        gone = set(map(id, drop))
        pieces = [*(piece for piece in self.pieces if id(piece) not in gone), *add]
        pieces.sort(key=lambda piece: piece.period is None)
        return self._replace(pieces=tuple(pieces), cost=math.inf)

    @property
    def bounds(self) -> Floats:
        """Rows of lower and upper bounds: of every strength, and then of the base."""
        return _BOUNDS[self.is_brisk, self.growth_start is not None]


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
        self._series: dict[tuple[bool, float, Noise], _core.ShockSeries] = {}
        self.idle: dict[object, list[float]] = {}  # the costs at which a move gained nothing

    def fewest(self, period: float) -> int:
        """Any two spikes are some period apart, so only a day, week or year gets by with two."""
        return 2 if self.costs.usual.get(period) == CALENDAR_COST else 3

    def fit(self, draft: Draft, iterations: int = 12) -> Draft:
        """Refit the base and every strength together, and price the result."""
        fits = self.fits([draft], iterations)
        return fits[0] if fits else draft._replace(cost=math.inf)

    def best(self, draft: Draft, trials: Iterable[Draft], iterations: int = 12) -> Draft:
        """The cheapest of a fitted draft and the fits of some rivals."""
        return cheapest(draft, *self.fits(trials, iterations, draft.cost))

    def fits(
        self, drafts: Iterable[Draft], iterations: int = 12, below: float = math.inf
    ) -> list[Draft]:
        """`fit` for each, less any that is invalid or has no hope of costing under `below`."""
        fits = []
        for draft, sizes in self.solve(list(drafts), iterations, _TOLERANCE, below):
            blanks = self._cost_of_blanks(draft, sizes)
            fits.append(draft._replace(cost=draft.cost + blanks) if blanks else draft)
        return fits

    def solve(
        self, drafts: Sequence[Draft], iterations: int, tolerance: float, below: float = math.inf
    ) -> list[tuple[Draft, list[float]]]:
        """As `fits`, with no regard to whether occurrences show.

        Each comes with the squared length of every strength's effect on the residuals.
        """
        check_cancelled()
        tasks = [
            (*self.setting(draft), draft.base, draft.pieces, draft.bounds, self._goal(draft, below))
            for draft in drafts
        ]
        results = _core.deltaspot_fit_drafts(tasks, _MOST_STRENGTHS, iterations, tolerance)
        return [
            (self.priced(draft, *result[:3], result[4]), result[3])
            for draft, result in zip(drafts, results, strict=True)
            if result
        ]

    def setting(self, draft: Draft) -> tuple[_core.ShockSeries, int, int]:
        """The data on the draft's scale, its onset, and the start of its growth or else `n`."""
        key = draft.is_logarithmic, draft.memory, draft.noise
        if key not in self._series:
            self._series[key] = _core.ShockSeries(
                self.values, draft.is_logarithmic, self.offset, draft.memory, self.weights(draft)
            )
        growth_start = self.n if draft.growth_start is None else draft.growth_start
        return self._series[key], draft.onset, growth_start

    def weights(self, draft: Draft) -> Floats:
        """What each tick's misfit is multiplied by."""
        lengths, weights = zip(*draft.noise or [(self.n, 1.0)], strict=True)
        return np.repeat(weights, lengths)

    def priced(
        self, draft: Draft, x: list[float], squares: float, converged: bool, path: Any
    ) -> Draft:
        """The draft at a solution `x`, which has the strengths piece by piece and then the base."""
        pieces, end = [], 0
        for period, origin, width, strengths in draft.pieces:
            first, end = end, end + len(strengths)
            pieces.append(Piece(period, origin, width, x[first:end]))
        variance = squares / self.n_known + _NOISE_FLOOR**2
        cost = self.n_known / 2 * math.log(variance) + self._cost_of_model(draft, pieces)
        return draft._replace(
            base=np.array(x[end:]),
            pieces=tuple(pieces),
            cost=cost if math.isfinite(cost) else math.inf,
            variance=variance,
            converged=converged,
            path=path,
        )

    def _cost_of_model(self, draft: Draft, pieces: Sequence[Piece]) -> float:
        growth = 0 if draft.growth_start is None else self.costs.growth
        noise = self.costs.noise(len(draft.noise))
        return self.costs.shocks(pieces) + growth + noise + self._stretch[draft.is_logarithmic]

    def _goal(self, draft: Draft, cost: float) -> float:
        """The squared residuals that would give that cost, if a free strength fell to zero."""
        if cost == math.inf:
            return cost
        is_free = any(len(piece.strengths) > 1 for piece in draft.pieces)
        spare = cost + is_free * self.costs.real - self._cost_of_model(draft, draft.pieces)
        return (math.exp(min(2 * spare / self.n_known, 700)) - _NOISE_FLOOR**2) * self.n_known

    def _cost_of_blanks(self, draft: Draft, sizes: Sequence[float]) -> float:
        """Without it, a short period with many blanks would collect unrelated spikes."""
        cost, end, least = 0.0, 0, _SHOWS * draft.variance
        for piece in draft.pieces:
            first, end = end, end + len(piece.strengths)
            if piece.period is None:
                continue
            if piece.is_shared:
                count = happened = len(piece.begins(self.n))
            else:
                pairs = zip(piece.strengths, sizes[first:end], strict=True)
                count, happened = end - first, sum([s * s * size > least for s, size in pairs])
            fewest = self.fewest(piece.period)
            if happened < max(fewest, count / 3):
                return math.inf
            cost += (count - happened) * (0.5 if fewest == 2 else 4)
        return cost
