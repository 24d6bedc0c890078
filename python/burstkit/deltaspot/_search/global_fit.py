"""GlobalFit: the search for the shortest description of one series."""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.stats import gaussian_saving
from burstkit.deltaspot._search.base import (
    first_model,
    other_dynamics,
    restart_base,
    revise_growth,
    revise_memory,
    revise_noise,
    sharp_model,
)
from burstkit.deltaspot._search.cycles import (
    add_cycles,
    force_cycle,
    merge_cycles,
    promote_one_offs,
    revise_cycles,
)
from burstkit.deltaspot._search.model import Problem, TrialModel, cheapest
from burstkit.deltaspot._search.one_offs import add_one_offs, revise_one_offs

_FINALISTS = 3
_MOST_ROUNDS = 8
_WORTH_ANOTHER_ROUND = 3.0  # nats
_WORTH_A_STRENGTH = 1.5  # once a cycle is known to exist


_MOVES = (
    add_cycles,
    revise_memory,
    revise_growth,
    restart_base,
    revise_cycles,
    revise_one_offs,
    add_one_offs,
    promote_one_offs,
    revise_noise,
    revise_memory,
)


def search(problem: Problem) -> TrialModel:
    """Give several openings a round of moves each, and pursue the best few."""
    has_zeros = bool(np.any(problem.values[problem.first :] == 0))
    plain = [_plain(problem, scale, True) for scale in ((False,) if has_zeros else (False, True))]
    # The scale suits the noise, so one that loses with the best shocks found is unlikely to
    # win with others.
    plain.sort(key=lambda model: revise_memory(problem, model).cost)
    models = _explore(problem, plain[0])
    if not has_zeros:
        leader = cheapest(*models)
        rescaled = problem.fit(leader._replace(is_logarithmic=plain[1].is_logarithmic), 30)
        models.append(rescaled := revise_memory(problem, revise_noise(problem, rescaled)))
        if rescaled.cost < leader.cost:
            models += _explore(problem, plain[1])
    models = sorted(
        {round(model.cost): model for model in models if model.cost < math.inf}.values(),
        key=lambda model: model.cost,
    )
    # Cycles take longer to settle than one-offs do, so a rival with a cycle always goes on.
    finalists = models[:_FINALISTS]
    if not any(model.cycles for model in finalists[1:]):
        finalists += [model for model in models[_FINALISTS:] if model.cycles][:1]
    best = cheapest(*(improve(problem, model) for model in finalists))
    # Two yearly cycles half a year apart are one cycle, and leave no doubt about its period.
    return merge_cycles(problem, best, problem.costs.doubt + problem.costs.tick)


def _plain(problem: Problem, is_logarithmic: bool, is_fast: bool) -> TrialModel:
    model = first_model(problem, is_logarithmic=is_logarithmic, is_fast=is_fast)
    # A spike that dwarfs the rest would otherwise pass for growth, and drown any cycle.
    return add_one_offs(problem, model, dominant=True)


def _explore(problem: Problem, fast: TrialModel) -> list[TrialModel]:
    """The openings on the scale of a plain, fast model, each after a round of moves."""
    openings = [revise_growth(problem, fast), add_one_offs(problem, fast)]
    starts = [fast, sharp_model(problem, fast)]
    if fast.one_offs:  # fast dynamics leave no room for a towering spike
        starts.append(problem.fit(fast._replace(is_fast=False), 30))
    for start in starts:
        if cyclic := force_cycle(problem, start):
            cyclic = add_one_offs(problem, cyclic, dominant=True)
            openings.append(revise_memory(problem, revise_growth(problem, cyclic)))
    openings.append(revise_growth(problem, _plain(problem, fast.is_logarithmic, False)))
    models = [improve(problem, model, 1)._replace(is_fast=False) for model in openings]
    return [problem.best(model, [model], 30) for model in models]


def improve(problem: Problem, model: TrialModel, rounds: int = _MOST_ROUNDS) -> TrialModel:
    """Apply moves to a fitted model, each of which shortens the description or does nothing."""
    for _ in range(rounds):
        before = model.cost
        for move in _MOVES:
            model = move(problem, model)
        if model.cost > before - _WORTH_ANOTHER_ROUND:
            break
    return model


def finish(problem: Problem, model: TrialModel) -> TrialModel:
    """Keep the shocks where they are, and bring the curve as close to the data as they allow.

    Logarithms, memory and eras of noise guard the search, but let the curve miss the peaks.
    """

    def refit(trial: TrialModel, iterations: int = 40, tolerance: float = 1e-5) -> TrialModel:
        fits = problem.solve([trial], iterations, tolerance)
        return fits[0][0] if fits else trial._replace(cost=math.inf, variance=math.inf)

    model = refit(model._replace(is_logarithmic=False, memory=min(model.memory, 0.3), noise=()))
    for i in range(len(model.shocks)):
        if not model.shocks[i].is_shared:
            continue
        freed = model.shocks[i].freed(problem.n)
        trial = model._replace(shocks=(*model.shocks[:i], freed, *model.shocks[i + 1 :]))
        trial = min(map(refit, (trial, *other_dynamics(trial))), key=lambda found: found.variance)
        saving = gaussian_saving(problem.n_known, model.variance, trial.variance)
        if saving > _WORTH_A_STRENGTH * len(freed.strengths):
            model = trial
    if model.growth_start is not None:  # it may only have been making up for shared strengths
        level = refit(model._replace(growth_start=None))
        if (
            gaussian_saving(problem.n_known, level.variance, model.variance)
            < problem.costs.growth / 2
        ):
            model = level
    return refit(model, 200, 1e-6)
