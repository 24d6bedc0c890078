"""Between the search's drafts and the parameters that users see."""

from __future__ import annotations

import math

import numpy as np

from burstkit.deltaspot._draft import EXCESS, FADE, FORGET, GROWTH, LOWER, UPPER, Draft, Problem
from burstkit.deltaspot._params import Growth, Params, Shock
from burstkit.deltaspot._piece import Piece


def params_of(problem: Problem, draft: Draft) -> Params:
    """The draft's parameters in the units of the data, with its shocks in the same order."""
    crowding, excess, fade, forget, log_infective, vigilant, growth = draft.base.tolist()
    population = problem.peak / crowding
    infective = min(problem.peak * math.exp(log_infective), population)
    return Params(
        population,
        fade + excess,
        fade,
        forget,
        infective,
        min(problem.peak * vigilant, population - infective),
        draft.onset,
        None if draft.growth_start is None else Growth(draft.growth_start, growth),
        [_shock_of(piece, problem.n) for piece in draft.pieces],
    )


def rates_at_bounds(params: Params) -> dict[str, str]:
    """The side, "lower" or "upper", of each rate that sits on a bound of the search."""
    rates = {
        "beta": (EXCESS, params.beta - params.delta),
        "delta": (FADE, params.delta),
        "gamma": (FORGET, params.gamma),
        "growth": (GROWTH, 0 if params.growth is None else params.growth.rate),
    }
    return {
        name: side
        for name, (at, value) in rates.items()
        for side, bounds in (("lower", LOWER), ("upper", UPPER))
        if math.isclose(value, bounds[at])
    }


def _shock_of(piece: Piece, n: int) -> Shock:
    start = piece.begins(n)[0]
    lead = 0.0 if piece.period is None or piece.period % 1 == 0 else start - piece.origin
    return Shock(
        piece.period,
        start,
        piece.width,
        piece.freed(n).strengths,
        min(max(lead, 0), 1 - 1e-8),
    )


def draft_of(problem: Problem, params: Params) -> Draft:
    """An unfitted draft with those parameters. Each shock must show within the series."""
    growth = params.growth
    base = [
        problem.peak / params.population,
        params.beta - params.delta,
        params.delta,
        params.gamma,
        math.log(max(params.infective / problem.peak, 1e-300)),
        params.vigilant / problem.peak,
        0 if growth is None else growth.rate,
    ]
    pieces = []
    for shock in params.shocks:
        known = np.minimum(np.arange(len(shock.starts(problem.n - 1))), len(shock.strengths) - 1)
        strengths = np.asarray(shock.strengths, dtype=float)[known].tolist()
        pieces.append(Piece(shock.period, shock.start - shock.lead, shock.width, strengths))
    return Draft(
        np.array(base), params.onset, None if growth is None else growth.start, tuple(pieces)
    )
