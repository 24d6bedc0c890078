"""Fit one series."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit.deltaspot._convert import params_of
from burstkit.deltaspot._draft import Draft, Problem
from burstkit.deltaspot._params import Params, simulate
from burstkit.deltaspot._periods import usual_periods
from burstkit.deltaspot._result import Fit
from burstkit.deltaspot._search import finish, search

MIN_TICKS = 12
MAX_TICKS = 20_000

Search = Callable[[Problem], Draft]


def fit_series(x: Any, find: Search = search) -> Fit:
    """GlobalFit on one series."""
    values, axis = as_series("x", x, at_least=MIN_TICKS)
    if axis.n > MAX_TICKS:
        raise InputError(
            f"x has {axis.n:,} ticks, over Delta-SPOT's limit of {MAX_TICKS:,}; use longer ticks"
        )
    name = name_of(x)
    return fit_values(values, axis, name, find)


def fit_values(values: Floats, axis: TickAxis, name: str | None, find: Search) -> Fit:
    """The finished fit to checked counts, with the shocks that `find` proposes."""
    if np.fmax.reduce(values) < 1e-290:
        params, converged = Params(1, 0.6, 0.5, 0.5, infective=0), True
    else:
        problem = Problem(values, usual_periods(axis))
        draft = finish(problem, find(problem))
        params, converged = params_of(problem, draft), draft.converged
    shocks = [shock for shock in params.shocks if any(shock.strengths)]
    shocks.sort(key=lambda shock: (shock.period is None, -shock.width * sum(shock.strengths)))
    params = replace(params, shocks=shocks)
    return Fit(params, values.copy(), simulate(params, axis.n), converged, name, axis)
