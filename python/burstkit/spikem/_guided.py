"""Fit the visible part of a spike in a way that is safe to extrapolate.

Plain least squares lets the noise or the population explain the rise, and its tail explodes. Here
the loss is on square roots, the noise is at most the level before the rise, the fall counts for
more than the rise, and weak priors hold whatever the data leave open.
"""

from __future__ import annotations

import math

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit.spikem._params import USUAL_EXPONENT, Params, changed, simulate
from burstkit.spikem._problem import Problem, beats_background

# Heavier priors steady an early forecast, and bias one that the data could have settled.
_LOG_UNREACHED = 0.6  # ln of the audience over the total so far
_POPULATION_WEIGHT = 0.02
_STRENGTH_PRIOR = _core.SpikemPrior(centre=0.8, weight=0.02)
_AMPLITUDE_PRIOR = _core.SpikemPrior(centre=0.2, weight=0.1)
_FALL_WEIGHT = 2.0  # against 1 for the rise; more follows the tail, and loosens the peak

_KEPT_CYCLES = 3  # the fewest that a forecast looks back
_FEWEST_ACTIVE_TICKS = 24  # for a cycle without a calendar; fewer lets it trace the spike


def since_old_spikes(counts: Floats, axis: TickAxis, period: float | str | None) -> int:
    """The first tick that bears on a forecast: 0, or one well after spikes that are long over."""
    cycles = (axis.calendar_periods() or [0])[:1] if isinstance(period, str) else [period or 0]
    fewest = math.ceil(min(_KEPT_CYCLES * cycles[0], len(counts)))
    return _core.spikem_since_old_spikes(counts, fewest)


def axis_from(axis: TickAxis, first: int) -> TickAxis:
    """The axis without the ticks before `first`."""
    if not first:
        return axis
    return TickAxis(axis.n - first, None if axis.index is None else axis.index[first:])


def guided_fit(counts: Floats, axis: TickAxis, period: float | str | None) -> tuple[Params, bool]:
    """The parameters, on the ticks of the whole series, and whether a spike stands out."""
    outline = _core.spikem_outline(counts)
    cycles = [c for c in axis.calendar_periods() or () if c <= axis.n / 2][:1]
    cycles = cycles if isinstance(period, str) else [period or 0]
    start = max(
        min([outline.start, *(axis.n - math.ceil(_KEPT_CYCLES * min(c, axis.n)) for c in cycles)]),
        0,
    )
    window, peak = counts[start:], outline.peak - start
    problem = Problem(window, "sqrt", {"exponent": USUAL_EXPONENT})
    weights = np.full(len(window), _FALL_WEIGHT)
    weights[:peak] = 1
    weights[0] = 0  # the model is 0 there whatever the data
    log_population = math.log(np.fmax(window, 0).sum()) + _LOG_UNREACHED
    problem.guide = _core.SpikemGuide(
        weights=weights,
        log_population=_core.SpikemPrior(log_population, _POPULATION_WEIGHT),
        strength=_STRENGTH_PRIOR,
        amplitude=_AMPLITUDE_PRIOR,
        most_noise=outline.background,
        first_birth=max(outline.first_birth - start, 0),
        last_birth=max(peak - 1, 0),
    )
    solution = problem.solve_on(axis_from(axis, start), period)
    # Without a calendar, a cycle in a few active ticks only traces the spike's own shape.
    guessed = None if cycles else solution.params.period
    if guessed and np.count_nonzero(window > 0) < max(2 * guessed, _FEWEST_ACTIVE_TICKS):
        solution = problem.solve(None)
    return moved_later(solution.params, start), beats_background(problem, solution)


def moved_later(params: Params, ticks: int) -> Params:
    """The same spike in a series that starts `ticks` earlier."""
    phase = (params.phase - ticks) % params.period if params.period else 0.0
    moved = changed(params, birth=params.birth + ticks, phase=phase)
    if not ticks:
        return moved
    return topped_up(moved, params.noise * float(activity(moved, ticks + 1)[1:].sum()))


def topped_up(params: Params, people: float) -> Params:
    """The same spike, if the background uses up `people` more before its birth."""
    growth = 1 + people / params.population
    return changed(params, population=params.population * growth, strength=params.strength * growth)


def activity(params: Params, n: int) -> Floats:
    """The cycle's factor at ticks 0 to `n - 1`."""
    if params.period is None:
        return np.ones(n)
    wave = np.sin(2 * np.pi * (np.arange(n) + params.phase) / params.period)
    factor: Floats = 1 - params.amplitude / 2 * (wave + 1)
    return factor


def extended(params: Params, n: int) -> Floats:
    """The model's counts, with a background that goes on after the audience is used up."""
    return np.maximum(simulate(params, n), params.noise * activity(params, n))
