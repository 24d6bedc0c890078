"""A candidate model of one series, fitted and priced."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.threads import check_cancelled
from burstkit.deltaspot._search.periods import CALENDAR_COST
from burstkit.deltaspot._search.shocks import Costs, TrialShock

# The base's coordinates, as in cpp/deltaspot/model.hpp, for a series whose peak is 1.
CROWDING, EXCESS, DELTA, GAMMA, LOG_INFECTIVE, VIGILANT, GROWTH = range(7)
LOWER = np.array([1e-4, -0.09, 0.1, 0.03, -18, 0, -0.9])
UPPER = np.array([1, 2, 0.99, 1, 0, 100, 20])
# Lower bounds that keep the dynamics fast. Slow ones can follow any trend, which hides shocks.
FAST_LOWER = np.array([1e-4, 0.03, 0.3, 0.3, -18, 0, -0.9])
STRONGEST = 1e4
_MOST_STRENGTHS = 600
# The lower and upper bounds of a strength and of the base, by `is_fast` and by growth.
_BOUNDS: dict[tuple[bool, bool], Floats] = {
    (is_fast, grows): np.array([[0, *lower], [STRONGEST, *UPPER]]) * ([1] * (GROWTH + 1) + [grows])
    for is_fast, lower in ((False, LOWER), (True, FAST_LOWER))
    for grows in (False, True)
}
_TOLERANCE = 2e-4
_NOISE_FLOOR = 3e-3  # smaller residuals are not worth explaining
_SHOWS = 6.0  # the squared t statistic from which an occurrence counts as having happened

Noise = tuple[tuple[int, float], ...]  # the length of each era, and the weight of its misfits

_Options = ParamSpec("_Options")

_SAME = 0.3  # nats between two fits of one model


class TrialModel(NamedTuple):
    """The structure of a model, its parameters, and after `Problem.fit`, how well it does."""

    base: Floats
    onset: int
    growth_start: int | None = None
    shocks: tuple[TrialShock, ...] = ()
    memory: float = 0.0  # the share of each misfit expected to last into the next tick
    noise: Noise = ()  # empty if it is the same throughout
    is_logarithmic: bool = False  # whether misfits are of logarithms, or of square roots
    is_fast: bool = False  # whether the dynamics are held to FAST_LOWER
    cost: float = math.inf
    variance: float = math.inf  # of one residual
    converged: bool = False
    path: Any = None

    @property
    def cycles(self) -> list[TrialShock]:
        return [shock for shock in self.shocks if shock.period is not None]

    @property
    def one_offs(self) -> list[TrialShock]:
        return [shock for shock in self.shocks if shock.period is None]

    def path_without(self, n: int, shocks: Sequence[TrialShock]) -> Any:
        """The path with some shocks taken away, and nothing refitted. It is only for reading."""
        path = self.path.copy() if shocks else self.path
        for shock in shocks:
            for begin, end, strength in shock.pulses(n):
                path.add(begin, end, -strength)
        return path

    def edited(
        self, *, drop: Sequence[TrialShock] = (), add: Sequence[TrialShock] = ()
    ) -> TrialModel:
        """Unfitted, with the cycles first and otherwise in the same order."""
        gone = set(map(id, drop))
        shocks = [*(shock for shock in self.shocks if id(shock) not in gone), *add]
        shocks.sort(key=lambda shock: shock.period is None)
        return self._replace(shocks=tuple(shocks), cost=math.inf)

    @property
    def bounds(self) -> Floats:
        """Rows of lower and upper bounds: of every strength, and then of the base."""
        return _BOUNDS[self.is_fast, self.growth_start is not None]


def cheapest(*models: TrialModel) -> TrialModel:
    return min(models, key=lambda model: model.cost)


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
        """The occurrences a cycle needs: any two spikes fit some period, so most need three."""
        return 2 if self.costs.usual.get(period) == CALENDAR_COST else 3

    def fit(self, model: TrialModel, iterations: int = 12) -> TrialModel:
        """Refit the base and every strength together, and price the result."""
        fits = self.fits([model], iterations)
        return fits[0] if fits else model._replace(cost=math.inf)

    def best(
        self, model: TrialModel, trials: Iterable[TrialModel], iterations: int = 12
    ) -> TrialModel:
        """The cheapest of a fitted model and the fits of some rivals."""
        return cheapest(model, *self.fits(trials, iterations, model.cost))

    def fits(
        self, models: Iterable[TrialModel], iterations: int = 12, below: float = math.inf
    ) -> list[TrialModel]:
        """`fit` for each, less any that is invalid or has no hope of costing under `below`."""
        fits = []
        for model, sizes in self.solve(list(models), iterations, _TOLERANCE, below):
            blanks = self._cost_of_blanks(model, sizes)
            fits.append(model._replace(cost=model.cost + blanks) if blanks else model)
        return fits

    def solve(
        self,
        models: Sequence[TrialModel],
        iterations: int,
        tolerance: float,
        below: float = math.inf,
    ) -> list[tuple[TrialModel, list[float]]]:
        """As `fits`, with no regard to whether occurrences show.

        Each comes with the squared length of every strength's effect on the residuals.
        """
        check_cancelled()
        tasks = [
            _core.ShockTask(
                *self.setting(model),
                model.base,
                model.shocks,
                model.bounds,
                self._goal(model, below),
            )
            for model in models
        ]
        results = _core.deltaspot_fit_tasks(tasks, _MOST_STRENGTHS, iterations, tolerance)
        return [
            (self.priced(model, found), found.sizes)
            for model, found in zip(models, results, strict=True)
            if found is not None
        ]

    def setting(self, model: TrialModel) -> tuple[_core.ShockSeries, int, int]:
        """The data on the model's scale, its onset, and the start of its growth or else `n`."""
        key = model.is_logarithmic, model.memory, model.noise
        if key not in self._series:
            self._series[key] = _core.ShockSeries(
                self.values, model.is_logarithmic, self.offset, model.memory, self.weights(model)
            )
        growth_start = self.n if model.growth_start is None else model.growth_start
        return self._series[key], model.onset, growth_start

    def weights(self, model: TrialModel) -> Floats:
        """What each tick's misfit is multiplied by."""
        lengths, weights = zip(*model.noise or [(self.n, 1.0)], strict=True)
        return np.repeat(weights, lengths)

    def priced(self, model: TrialModel, found: _core.ShockFit) -> TrialModel:
        """The model at a solution, whose `x` has the strengths shock by shock and then the base."""
        x, shocks, end = found.x, [], 0
        for period, origin, width, strengths in model.shocks:
            first, end = end, end + len(strengths)
            shocks.append(TrialShock(period, origin, width, x[first:end]))
        variance = found.squares / self.n_known + _NOISE_FLOOR**2
        cost = self.n_known / 2 * math.log(variance) + self._cost_of_model(model, shocks)
        return model._replace(
            base=np.array(x[end:]),
            shocks=tuple(shocks),
            cost=cost if math.isfinite(cost) else math.inf,
            variance=variance,
            converged=found.converged,
            path=found.path,
        )

    def _cost_of_model(self, model: TrialModel, shocks: Sequence[TrialShock]) -> float:
        growth = 0 if model.growth_start is None else self.costs.growth
        noise = self.costs.noise(len(model.noise))
        return self.costs.shocks(shocks) + growth + noise + self._stretch[model.is_logarithmic]

    def _goal(self, model: TrialModel, cost: float) -> float:
        """The squared residuals that would give that cost, if a free strength fell to zero."""
        if cost == math.inf:
            return cost
        is_free = any(len(shock.strengths) > 1 for shock in model.shocks)
        spare = cost + is_free * self.costs.real - self._cost_of_model(model, model.shocks)
        return (math.exp(min(2 * spare / self.n_known, 700)) - _NOISE_FLOOR**2) * self.n_known

    def _cost_of_blanks(self, model: TrialModel, sizes: Sequence[float]) -> float:
        """Charge for occurrences that do not show, or a short period would collect stray spikes."""
        cost, end, least = 0.0, 0, _SHOWS * model.variance
        for shock in model.shocks:
            first, end = end, end + len(shock.strengths)
            if shock.period is None:
                continue
            if shock.is_shared:
                count = happened = len(shock.begins(self.n))
            else:
                pairs = zip(shock.strengths, sizes[first:end], strict=True)
                count, happened = end - first, sum([s * s * size > least for s, size in pairs])
            fewest = self.fewest(shock.period)
            if happened < max(fewest, count / 3):
                return math.inf
            cost += (count - happened) * (0.5 if fewest == 2 else 4)
        return cost


def unless_idle(
    move: Callable[Concatenate[Problem, TrialModel, _Options], TrialModel],
) -> Callable[Concatenate[Problem, TrialModel, _Options], TrialModel]:
    """Skip the move where it gained nothing on a model with the same shocks and cost.

    Different openings often reach the same model, and each round ends by trying every move in vain.
    """

    @wraps(move)
    def guarded(
        problem: Problem, model: TrialModel, /, *args: _Options.args, **options: _Options.kwargs
    ) -> TrialModel:
        key = (move, args, *options.items(), _structure(model, problem.n))
        costs = problem.idle.setdefault(key, [])
        if any(abs(cost - model.cost) < _SAME for cost in costs):
            return model
        moved = move(problem, model, *args, **options)
        if abs(moved.cost - model.cost) < _SAME:
            costs.append(model.cost)
        return moved

    return guarded


def _structure(model: TrialModel, n: int) -> tuple[object, ...]:
    cycles = [(*shock.begins(n), shock.width, shock.is_shared) for shock in model.cycles]
    one_offs = frozenset((shock.origin, shock.width) for shock in model.one_offs)
    return model.onset, model.growth_start, model.is_logarithmic, model.is_fast, one_offs, *cycles
