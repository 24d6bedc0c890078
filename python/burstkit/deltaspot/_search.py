"""GlobalFit: the search for the shortest description of one series."""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.stats import gaussian_saving
from burstkit.deltaspot._base import (
    first_draft,
    other_dynamics,
    restart_base,
    revise_growth,
    revise_memory,
    sharp_draft,
)
from burstkit.deltaspot._cycles import (
    add_cycles,
    force_cycle,
    merge_cycles,
    promote_one_offs,
    revise_cycles,
)
from burstkit.deltaspot._draft import Draft, Problem, cheapest
from burstkit.deltaspot._noise import revise_noise
from burstkit.deltaspot._one_offs import add_one_offs, revise_one_offs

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


def search(problem: Problem) -> Draft:
    """Give several openings a round of moves each, and pursue the best few."""
    has_zeros = bool(np.any(problem.values[problem.first :] == 0))
    plain = [_plain(problem, scale, True) for scale in ((False,) if has_zeros else (False, True))]
    # The scale suits the noise, so one that loses with the best shocks found is unlikely to
    # win with others.
    plain.sort(key=lambda draft: revise_memory(problem, draft).cost)
    drafts = _explore(problem, plain[0])
    if not has_zeros:
        leader = cheapest(*drafts)
        rescaled = problem.fit(leader._replace(is_logarithmic=plain[1].is_logarithmic), 30)
        drafts.append(rescaled := revise_memory(problem, revise_noise(problem, rescaled)))
        if rescaled.cost < leader.cost:
            drafts += _explore(problem, plain[1])
    drafts = sorted(
        {round(draft.cost): draft for draft in drafts if draft.cost < math.inf}.values(),
        key=lambda draft: draft.cost,
    )
    # Cycles take longer to settle than one-offs do, so a rival with a cycle always goes on.
    finalists = drafts[:_FINALISTS]
    if not any(draft.cycles for draft in finalists[1:]):
        finalists += [draft for draft in drafts[_FINALISTS:] if draft.cycles][:1]
    best = cheapest(*(improve(problem, draft) for draft in finalists))
    # Two yearly cycles half a year apart are one cycle, and leave no doubt about its period.
    return merge_cycles(problem, best, problem.costs.doubt + problem.costs.tick)


def _plain(problem: Problem, is_logarithmic: bool, is_brisk: bool) -> Draft:
    draft = first_draft(problem, is_logarithmic=is_logarithmic, is_brisk=is_brisk)
    # A spike that dwarfs the rest would otherwise pass for growth, and drown any cycle.
    return add_one_offs(problem, draft, dominant=True)


def _explore(problem: Problem, brisk: Draft) -> list[Draft]:
    """The openings on the scale of a plain, brisk draft, each after a round of moves."""
    openings = [revise_growth(problem, brisk), add_one_offs(problem, brisk)]
    starts = [brisk, sharp_draft(problem, brisk)]
    if brisk.one_offs:  # brisk dynamics leave no room for a towering spike
        starts.append(problem.fit(brisk._replace(is_brisk=False), 30))
    for start in starts:
        if cyclic := force_cycle(problem, start):
            cyclic = add_one_offs(problem, cyclic, dominant=True)
            openings.append(revise_memory(problem, revise_growth(problem, cyclic)))
    openings.append(revise_growth(problem, _plain(problem, brisk.is_logarithmic, False)))
    drafts = [improve(problem, draft, 1)._replace(is_brisk=False) for draft in openings]
    return [problem.best(draft, [draft], 30) for draft in drafts]


def improve(problem: Problem, draft: Draft, rounds: int = _MOST_ROUNDS) -> Draft:
    """Apply moves to a fitted draft, each of which shortens the description or does nothing."""
    for _ in range(rounds):
        before = draft.cost
        for move in _MOVES:
            draft = move(problem, draft)
        if draft.cost > before - _WORTH_ANOTHER_ROUND:
            break
    return draft


def finish(problem: Problem, draft: Draft) -> Draft:
    """Keep the shocks where they are, and bring the curve as close to the data as they allow.

    Logarithms, memory and eras of noise guard the search, but let the curve miss the peaks.
    """

    def refit(trial: Draft, iterations: int = 40, tolerance: float = 1e-5) -> Draft:
        fits = problem.solve([trial], iterations, tolerance)
        return fits[0][0] if fits else trial._replace(cost=math.inf, variance=math.inf)

    draft = refit(draft._replace(is_logarithmic=False, memory=min(draft.memory, 0.3), noise=()))
    for piece in range(len(draft.pieces)):
        if not draft.pieces[piece].is_shared:
            continue
        freed = draft.pieces[piece].freed(problem.n)
        trial = draft._replace(pieces=(*draft.pieces[:piece], freed, *draft.pieces[piece + 1 :]))
        trial = min(map(refit, (trial, *other_dynamics(trial))), key=lambda found: found.variance)
        saving = gaussian_saving(problem.n_known, draft.variance, trial.variance)
        if saving > _WORTH_A_STRENGTH * len(freed.strengths):
            draft = trial
    if draft.growth_start is not None:  # it may only have been making up for shared strengths
        level = refit(draft._replace(growth_start=None))
        if (
            gaussian_saving(problem.n_known, level.variance, draft.variance)
            < problem.costs.growth / 2
        ):
            draft = level
    return refit(draft, 200, 1e-6)
