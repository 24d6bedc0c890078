"""Moves on everything but the shocks: the base, the onset, the growth step and the noise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.deltaspot._draft import (
    CROWDING,
    EXCESS,
    FADE,
    FORGET,
    GROWTH,
    LOG_INFECTIVE,
    VIGILANT,
    Draft,
    Problem,
    cheapest,
)
from burstkit.deltaspot._idle import unless_idle

_LEAST_AFTER_GROWTH = 0.15  # a later step cannot be told from a long shock
_LEAST_BEFORE_GROWTH = 0.05
_LONGEST_MEMORY = 0.8  # any more, and the fit would be free to wander from the data


def likely_onsets(problem: Problem) -> list[int]:
    """Ticks at which the topic may have appeared."""
    filled = np.nan_to_num(problem.values)
    # Stray counts can come long before a keyword really starts.
    ahead = np.convolve(filled, np.ones(8) / 8)[7:]
    levels = np.array([0, 0.05, 0.3]) * filled[problem.first :].mean()
    return sorted({int(((filled > 0) & (ahead >= level)).argmax()) for level in levels})


def first_draft(problem: Problem, *, is_logarithmic: bool, is_brisk: bool) -> Draft:
    """The best base alone, from a few dynamics and onsets."""
    kind: dict[str, Any] = {"is_logarithmic": is_logarithmic, "is_brisk": is_brisk}
    drafts = [
        problem.fit(Draft(_steady(problem, onset, reach, 0.5, 0.5), onset, **kind), 30)
        for onset in likely_onsets(problem)
        for reach in (1.1, 1.6)
    ]
    return cheapest(*drafts)


def sharp_draft(problem: Problem, like: Draft) -> Draft:
    """A bare base under which a shock is over within a tick or two.

    Without shocks the data say little about the dynamics, so they are set and not fitted.
    """
    base = _steady(problem, like.onset, 1.6, 0.95, 0.5)
    return problem.fit(like._replace(base=base, growth_start=None, pieces=()), 0)


def _steady(problem: Problem, onset: int, reach: float, fade: float, forget: float) -> Floats:
    """A base that holds the series' median level, where one person informs `reach` others."""
    values = problem.values[onset:]
    level = max(float(np.nanmedian(values)), problem.offset)
    start = max(float(np.nanmean(values[:3])), problem.offset) if values[0] > 0 else level
    crowding = (1 - 1 / reach) * forget / (forget + fade) / level
    excess = (reach - 1) * fade
    return np.array([crowding, excess, fade, forget, math.log(start), start * fade / forget, 0])


@unless_idle
def restart_base(problem: Problem, draft: Draft) -> Draft:
    """Try other dynamics at the same steady level, since the shocks lock the present ones in."""
    return problem.best(draft, other_dynamics(draft), 25)


def other_dynamics(draft: Draft) -> list[Draft]:
    """Unfitted variants of `draft` that fade and recover at other speeds."""
    base = draft.base
    if base[EXCESS] <= 0:
        return []
    share = base[EXCESS] / (base[EXCESS] + base[FADE])
    level = share * base[FORGET] / (base[FORGET] + base[FADE]) / base[CROWDING]
    trials = []
    for reach, fade, forget in ((1.1, 0.5, 0.5), (1.3, 0.9, 0.9), (1.5, 0.3, 0.2)):
        other = base.copy()
        other[[EXCESS, FADE, FORGET]] = (reach - 1) * fade, fade, forget
        other[CROWDING] = (1 - 1 / reach) * forget / (forget + fade) / level
        other[VIGILANT] = math.exp(base[LOG_INFECTIVE]) * fade / forget
        other[GROWTH] *= (1 - 1 / reach) / share
        scale = float(base[FADE]) / fade
        pieces = tuple(
            piece._replace(strengths=[min(scale * strength, 5) for strength in piece.strengths])
            for piece in draft.pieces
        )
        trials.append(draft._replace(base=other, pieces=pieces))
    return trials


@unless_idle
def revise_growth(problem: Problem, draft: Draft) -> Draft:
    """Add, move or drop the growth step."""
    span = problem.n - draft.onset
    earliest = draft.onset + max(math.ceil(_LEAST_BEFORE_GROWTH * span), 3)
    latest = problem.n - max(math.ceil(_LEAST_AFTER_GROWTH * span), 4)
    if earliest > latest:
        return draft
    plain = draft
    if draft.growth_start is not None:
        plain = problem.fit(draft._replace(growth_start=None), 25)
    sums = np.cumsum(plain.path.misfit[draft.onset :] - plain.path.misfit[draft.onset :].mean())
    ticks = np.arange(earliest, latest + 1)
    after = problem.n - ticks
    sharpest = int(ticks[(sums[ticks - draft.onset] ** 2 / (after * (span - after))).argmax()])
    spread = np.linspace(earliest, latest, 5).round().astype(int).tolist()
    promising = plain.cost + problem.costs.growth / 2
    trials = problem.fits(
        (plain._replace(growth_start=t) for t in {sharpest, *spread}), 15, promising
    )
    # Long shocks, and cycles that start late, may be standing in for the step.
    stand_ins = [p for p in plain.pieces if earliest <= p.origin and (p.period or p.width >= 8)]
    if stand_ins and (tick := round(min(piece.origin for piece in stand_ins))) <= latest:
        bare = plain.edited(drop=stand_ins)._replace(growth_start=tick)
        trials += problem.fits([bare], 25, promising)
    trials += [] if plain is draft else [draft]
    if not trials or (best := cheapest(*trials)).cost > promising:
        return cheapest(draft, plain)
    step = max(span // 16, 1)
    while step and best.growth_start is not None:
        nearby = [
            t
            for t in (best.growth_start - step, best.growth_start + step)
            if earliest <= t <= latest
        ]
        moved = problem.best(best, [best._replace(growth_start=t) for t in nearby])
        best, step = moved, step if moved.cost < best.cost - 0.5 else step // 2
    return cheapest(draft, plain, best)


def revise_memory(problem: Problem, draft: Draft) -> Draft:
    """Set how much of each misfit is expected to last, from the misfits themselves."""
    misfit = draft.path.misfit
    memory = float(
        np.clip(misfit[1:] @ misfit[:-1] / (misfit @ misfit + 1e-300), 0, _LONGEST_MEMORY)
    )
    if abs(memory - draft.memory) < 0.05:
        return draft
    return problem.best(draft, [draft._replace(memory=memory)])
