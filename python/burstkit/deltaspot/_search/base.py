"""Moves on everything but the shocks: the base, the onset, the growth step and the noise."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.deltaspot._search.model import (
    CROWDING,
    DELTA,
    EXCESS,
    GAMMA,
    GROWTH,
    LOG_INFECTIVE,
    VIGILANT,
    Noise,
    Problem,
    TrialModel,
    cheapest,
    unless_idle,
)

_LEAST_AFTER_GROWTH = 0.15  # a later step cannot be told from a long shock
_LEAST_BEFORE_GROWTH = 0.05
_LONGEST_MEMORY = 0.8  # any more, and the fit would be free to wander from the data

_LEAST_STEP = math.log(2)  # in the logarithm of the noise
_WIDEST_RATIO = 8.0  # between the loudest era and the quietest
_SHORTEST_ERA = 40  # ticks
_LEAST_SHARE = 0.15  # of the series, or a burst of shocks would pass for an era
_SCATTER = math.pi**2 / 8  # the variance of ln |x| for a normal x


def likely_onsets(problem: Problem) -> list[int]:
    """Ticks at which the topic may have appeared."""
    filled = np.nan_to_num(problem.values)
    # Stray counts can come long before a keyword really starts.
    ahead = np.convolve(filled, np.ones(8) / 8)[7:]
    levels = np.array([0, 0.05, 0.3]) * filled[problem.first :].mean()
    return sorted({int(((filled > 0) & (ahead >= level)).argmax()) for level in levels})


def first_model(problem: Problem, *, is_logarithmic: bool, is_fast: bool) -> TrialModel:
    """The best base alone, from a few dynamics and onsets."""
    kind: dict[str, Any] = {"is_logarithmic": is_logarithmic, "is_fast": is_fast}
    models = [
        problem.fit(TrialModel(_steady(problem, onset, reach, 0.5, 0.5), onset, **kind), 30)
        for onset in likely_onsets(problem)
        for reach in (1.1, 1.6)
    ]
    return cheapest(*models)


def sharp_model(problem: Problem, like: TrialModel) -> TrialModel:
    """A bare base under which a shock is over within a tick or two.

    Without shocks the data say little about the dynamics, so they are set and not fitted.
    """
    base = _steady(problem, like.onset, 1.6, 0.95, 0.5)
    return problem.fit(like._replace(base=base, growth_start=None, shocks=()), 0)


def _steady(problem: Problem, onset: int, reach: float, delta: float, gamma: float) -> Floats:
    """A base that holds the series' median level, where one person informs `reach` others."""
    values = problem.values[onset:]
    level = max(float(np.nanmedian(values)), problem.offset)
    start = max(float(np.nanmean(values[:3])), problem.offset) if values[0] > 0 else level
    crowding = (1 - 1 / reach) * gamma / (gamma + delta) / level
    excess = (reach - 1) * delta
    return np.array([crowding, excess, delta, gamma, math.log(start), start * delta / gamma, 0])


@unless_idle
def restart_base(problem: Problem, model: TrialModel) -> TrialModel:
    """Try other dynamics at the same steady level, since the shocks lock the present ones in."""
    return problem.best(model, other_dynamics(model), 25)


def other_dynamics(model: TrialModel) -> list[TrialModel]:
    """Unfitted variants of `model` that fade and recover at other speeds."""
    base = model.base
    if base[EXCESS] <= 0:
        return []
    share = base[EXCESS] / (base[EXCESS] + base[DELTA])
    level = share * base[GAMMA] / (base[GAMMA] + base[DELTA]) / base[CROWDING]
    trials = []
    for reach, delta, gamma in ((1.1, 0.5, 0.5), (1.3, 0.9, 0.9), (1.5, 0.3, 0.2)):
        other = base.copy()
        other[[EXCESS, DELTA, GAMMA]] = (reach - 1) * delta, delta, gamma
        other[CROWDING] = (1 - 1 / reach) * gamma / (gamma + delta) / level
        other[VIGILANT] = math.exp(base[LOG_INFECTIVE]) * delta / gamma
        other[GROWTH] *= (1 - 1 / reach) / share
        scale = float(base[DELTA]) / delta
        shocks = tuple(
            shock._replace(strengths=[min(scale * strength, 5) for strength in shock.strengths])
            for shock in model.shocks
        )
        trials.append(model._replace(base=other, shocks=shocks))
    return trials


@unless_idle
def revise_growth(problem: Problem, model: TrialModel) -> TrialModel:
    """Add, move or drop the growth step."""
    span = problem.n - model.onset
    earliest = model.onset + max(math.ceil(_LEAST_BEFORE_GROWTH * span), 3)
    latest = problem.n - max(math.ceil(_LEAST_AFTER_GROWTH * span), 4)
    if earliest > latest:
        return model
    plain = model
    if model.growth_start is not None:
        plain = problem.fit(model._replace(growth_start=None), 25)
    sums = np.cumsum(plain.path.misfit[model.onset :] - plain.path.misfit[model.onset :].mean())
    ticks = np.arange(earliest, latest + 1)
    after = problem.n - ticks
    sharpest = int(ticks[(sums[ticks - model.onset] ** 2 / (after * (span - after))).argmax()])
    spread = np.linspace(earliest, latest, 5).round().astype(int).tolist()
    promising = plain.cost + problem.costs.growth / 2
    trials = problem.fits(
        (plain._replace(growth_start=t) for t in {sharpest, *spread}), 15, promising
    )
    # Long shocks, and cycles that start late, may be standing in for the step.
    stand_ins = [p for p in plain.shocks if earliest <= p.origin and (p.period or p.width >= 8)]
    if stand_ins and (tick := round(min(shock.origin for shock in stand_ins))) <= latest:
        bare = plain.edited(drop=stand_ins)._replace(growth_start=tick)
        trials += problem.fits([bare], 25, promising)
    trials += [] if plain is model else [model]
    if not trials or (best := cheapest(*trials)).cost > promising:
        return cheapest(model, plain)
    step = max(span // 16, 1)
    while step and best.growth_start is not None:
        nearby = [
            t
            for t in (best.growth_start - step, best.growth_start + step)
            if earliest <= t <= latest
        ]
        moved = problem.best(best, [best._replace(growth_start=t) for t in nearby])
        best, step = moved, step if moved.cost < best.cost - 0.5 else step // 2
    return cheapest(model, plain, best)


def revise_memory(problem: Problem, model: TrialModel) -> TrialModel:
    """Set how much of each misfit is expected to last, from the misfits themselves."""
    misfit = model.path.misfit
    memory = float(
        np.clip(misfit[1:] @ misfit[:-1] / (misfit @ misfit + 1e-300), 0, _LONGEST_MEMORY)
    )
    if abs(memory - model.memory) < 0.05:
        return model
    return problem.best(model, [model._replace(memory=memory)])


def revise_noise(problem: Problem, model: TrialModel) -> TrialModel:
    """Set the eras of the noise from the residuals."""
    if model.cost == math.inf:
        return model
    old = problem.weights(model)
    rival = model._replace(noise=_eras(problem, model.path.residual / old, model.onset))
    if np.abs(np.log(problem.weights(rival) / old)).mean() < 0.05:
        return model
    return problem.best(model, [rival], 20)


def _eras(problem: Problem, residuals: Floats, onset: int) -> Noise:
    """Weights with a geometric mean of 1, which keeps costs comparable."""
    # A run of equal counts says nothing about the size of the noise.
    moves = np.abs(np.diff(problem.values, prepend=np.nan)) > 0
    ticks = onset + np.flatnonzero(moves[onset:])
    # Logarithms, so that shocks not yet found count for little.
    sizes = np.log(np.abs(residuals[ticks]) + 1e-4)
    shortest = max(_SHORTEST_ERA, math.ceil(_LEAST_SHARE * len(ticks)))
    if not (cuts := _steps(sizes, shortest, problem.costs.tick + problem.costs.real)):
        return ()
    levels = np.array([era.mean() for era in np.split(sizes, cuts)])
    levels = np.maximum(levels, levels.max() - math.log(_WIDEST_RATIO))
    lengths = [end - begin for begin, end in pairwise([0, *ticks[cuts].tolist(), problem.n])]
    counted = ~np.isnan(problem.values) & (np.arange(problem.n) >= problem.first)
    weights = np.exp(np.repeat(levels, lengths)[counted].mean() - levels)
    return tuple(zip(lengths, weights.tolist(), strict=True))


def _steps(sizes: Floats, shortest: int, price: float) -> list[int]:
    """Where the mean of `sizes` takes a large step that pays its price, by binary splits."""
    n = len(sizes)
    if n < 2 * shortest:
        return []
    before = np.arange(shortest, n - shortest + 1)
    balance = before * (n - before) / n
    steps = np.cumsum(sizes - sizes.mean())[before - 1] / balance
    savings = steps**2 * balance / (2 * _SCATTER)
    best = int(savings.argmax())
    if savings[best] < price or abs(steps[best]) < _LEAST_STEP:
        return []
    cut = int(before[best])
    later = [cut + step for step in _steps(sizes[cut:], shortest, price)]
    return [*_steps(sizes[:cut], shortest, price), cut, *later]
