"""Spare the search from repeating a move that has already come to nothing.

Different openings often reach the same model, and each round ends by trying every move in vain.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

from burstkit.deltaspot._draft import Draft, Problem

_Options = ParamSpec("_Options")

_SAME = 0.3  # nats between two fits of one model


def unless_idle(
    move: Callable[Concatenate[Problem, Draft, _Options], Draft],
) -> Callable[Concatenate[Problem, Draft, _Options], Draft]:
    """Skip the move where it gained nothing on a draft with the same shocks and cost."""

    @wraps(move)
    def guarded(
        problem: Problem, draft: Draft, /, *args: _Options.args, **options: _Options.kwargs
    ) -> Draft:
        key = (move, args, *options.items(), _structure(draft, problem.n))
        costs = problem.idle.setdefault(key, [])
        if any(abs(cost - draft.cost) < _SAME for cost in costs):
            return draft
        moved = move(problem, draft, *args, **options)
        if abs(moved.cost - draft.cost) < _SAME:
            costs.append(draft.cost)
        return moved

    return guarded


def _structure(draft: Draft, n: int) -> tuple[object, ...]:
    cycles = [(*piece.begins(n), piece.width, piece.is_shared) for piece in draft.cycles]
    one_offs = frozenset((piece.origin, piece.width) for piece in draft.one_offs)
    return draft.onset, draft.growth_start, draft.is_logarithmic, draft.is_brisk, one_offs, *cycles
