"""Between the search's models and the parameters that users see."""

from __future__ import annotations

import math

import numpy as np

from burstkit.deltaspot._params import Growth, Params, Shock
from burstkit.deltaspot._search.model import (
    DELTA,
    EXCESS,
    GAMMA,
    GROWTH,
    LOWER,
    UPPER,
    Problem,
    TrialModel,
)
from burstkit.deltaspot._search.shocks import TrialShock


def params_of(problem: Problem, model: TrialModel) -> Params:
    """The model's parameters in the units of the data, with its shocks in the same order."""
    crowding, excess, delta, gamma, log_infective, vigilant, growth = model.base.tolist()
    population = problem.peak / crowding
    infective = min(problem.peak * math.exp(log_infective), population)
    return Params(
        population,
        delta + excess,
        delta,
        gamma,
        infective,
        min(problem.peak * vigilant, population - infective),
        model.onset,
        None if model.growth_start is None else Growth(model.growth_start, growth),
        [_shock_of(shock, problem.n) for shock in model.shocks],
    )


def rates_at_bounds(params: Params) -> dict[str, str]:
    """The side, "lower" or "upper", of each rate that sits on a bound of the search."""
    rates = {
        "beta": (EXCESS, params.beta - params.delta),
        "delta": (DELTA, params.delta),
        "gamma": (GAMMA, params.gamma),
        "growth": (GROWTH, 0 if params.growth is None else params.growth.rate),
    }
    return {
        name: side
        for name, (at, value) in rates.items()
        for side, bounds in (("lower", LOWER), ("upper", UPPER))
        if math.isclose(value, bounds[at])
    }


def _shock_of(shock: TrialShock, n: int) -> Shock:
    start = shock.begins(n)[0]
    lead = 0.0 if shock.period is None or shock.period % 1 == 0 else start - shock.origin
    return Shock(
        shock.period,
        start,
        shock.width,
        shock.freed(n).strengths,
        min(max(lead, 0), 1 - 1e-8),
    )


def trial_of(problem: Problem, params: Params) -> TrialModel:
    """An unfitted model with those parameters. Each shock must show within the series."""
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
    shocks = []
    for shock in params.shocks:
        known = np.minimum(np.arange(len(shock.starts(problem.n - 1))), len(shock.strengths) - 1)
        strengths = np.asarray(shock.strengths, dtype=float)[known].tolist()
        shocks.append(TrialShock(shock.period, shock.start - shock.lead, shock.width, strengths))
    return TrialModel(
        np.array(base), params.onset, None if growth is None else growth.start, tuple(shocks)
    )
