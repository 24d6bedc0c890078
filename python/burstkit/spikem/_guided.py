"""Fit the visible part of a spike in a way that is safe to extrapolate.

Plain least squares lets the noise or the population explain the rise, and its tail explodes. Here
the loss is on square roots, the noise is at most the level before the rise, the fall counts for
more than the rise, and weak priors hold whatever the data leave open.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import quantile
from burstkit._data.ticks import TickAxis
from burstkit.spikem._fit import MIN_TICKS
from burstkit.spikem._params import USUAL_EXPONENT, Params, simulate
from burstkit.spikem._period import solve_with_period
from burstkit.spikem._problem import Problem, beats_background

# Heavier priors steady an early forecast, and bias one that the data could have settled.
_LOG_UNREACHED = 0.6  # ln of the audience over the total so far
_POPULATION_WEIGHT = 0.02
_STRENGTH_PRIOR = _core.SpikemPrior(centre=0.8, weight=0.02)
_AMPLITUDE_PRIOR = _core.SpikemPrior(centre=0.2, weight=0.1)
_FALL_WEIGHT = 2.0  # against 1 for the rise; more follows the tail, and loosens the peak

# A longer lead before the peak shows more of the background, and lets in older spikes.
_LEAD = 100  # the fewest ticks
_LEAD_RISES = 10  # in rise times
_LEAD_SLACK = 10  # ticks by which the birth may come earlier still
# The background ends this many rise times before the peak. Fewer lets the rise into it.
BUILD_UP_RISES = 3
FEWEST_QUIET_TICKS = 3  # to measure a background; fewer trusts noise
_LULL = 0.1  # a dip below this share of the height separates two spikes; more splits ragged ones
_KEPT_CYCLES = 3  # the fewest that a forecast looks back
# Spikes are not over if the lull since is under this many times so many of the gaps between them.
_USUAL_GAPS = 3
_FEWEST_GAPS = 3
_CLIP_QUANTILE = 0.9  # of robust means; lower resists spikes, and understates the mean
_FEWEST_ACTIVE_TICKS = 24  # for a cycle without a calendar; fewer lets it trace the spike


@dataclass(frozen=True)
class Outline:
    """A spike as the data show it, before any model."""

    peak: int
    rise: int  # ticks from the last one under half height to the peak
    background: float  # the usual level before the rise
    start: int  # the first tick that bears on this spike


def outline_of(counts: Floats) -> Outline:
    """Find the highest spike, or a later and separate one of at least half its height."""
    ticks = np.flatnonzero(~np.isnan(counts))
    values = counts[ticks]
    top, low = int(values.argmax()), quantile(values, 0.25)
    heights = values - low
    highest, first = heights[top], 0
    lulls = top + np.flatnonzero(heights[top:] < _LULL * highest)
    lulls = lulls[lulls < np.flatnonzero(heights >= highest / 2)[-1]]
    if len(lulls):
        first = int(lulls[-1])
        top = first + int(values[first:].argmax())
    below = np.flatnonzero(heights[:top] < heights[top] / 2)
    foot = int(below[-1]) if len(below) else 0
    peak, rise = int(ticks[top]), max(int(ticks[top] - ticks[foot]), 1)
    start = max(min(peak - max(_LEAD, _LEAD_RISES * rise), int(ticks[-MIN_TICKS])), 0)
    before = values[(ticks >= start) & (ticks <= peak - BUILD_UP_RISES * rise)]
    if len(before) < FEWEST_QUIET_TICKS:
        # The further the counts have fallen, the more of what is left may be background.
        lowest = float(values.min())
        return Outline(peak, rise, lowest * (1 - lowest / float(values.max())) / 2, start)
    # A mean suits sparse counts, and the clipping keeps earlier spikes out of it.
    background = float(np.minimum(before, quantile(before, _CLIP_QUANTILE)).mean())
    return Outline(peak, rise, background, start)


def since_old_spikes(counts: Floats, axis: TickAxis, period: float | str | None) -> int:
    """The first tick that bears on a forecast: 0, or one well after spikes that are long over."""
    cycles = (axis.calendar_periods() or [0])[:1] if isinstance(period, str) else [period or 0]
    fewest = max(_LEAD, math.ceil(min(_KEPT_CYCLES * cycles[0], len(counts))))
    ticks = np.flatnonzero(~np.isnan(counts))
    values, first = counts[ticks], 0
    while len(values) - first > fewest:
        heights = values[first:] - quantile(values[first:], 0.25)
        active = np.flatnonzero(heights > _LULL * heights.max())
        quiet = len(heights) - 1 - int(active[-1]) if len(active) else 0
        if quiet < max(fewest, len(active)):
            break
        # Sparse events leave long gaps too, and the next may come at any time.
        if np.count_nonzero(np.diff(active) > quiet / _USUAL_GAPS) >= _FEWEST_GAPS:
            break
        first = len(values) - max(quiet // 2, fewest)
    return int(ticks[first]) if first else 0


def axis_from(axis: TickAxis, first: int) -> TickAxis:
    """The axis without the ticks before `first`."""
    if not first:
        return axis
    return TickAxis(axis.n - first, None if axis.index is None else axis.index[first:])


def scatter(counts: Floats) -> float:
    """The noise of one tick's square root, from second differences, which ignore the trend."""
    bends = np.abs(np.diff(np.sqrt(counts[~np.isnan(counts)]), 2))
    if not len(bends):
        return 0.0
    # The sharpest bends are the spike itself.
    return float(np.minimum(bends, quantile(bends, _CLIP_QUANTILE)).mean()) * math.sqrt(
        math.pi / 12
    )


def guided_fit(
    counts: Floats, axis: TickAxis, period: float | str | None, outline: Outline
) -> tuple[Params, bool]:
    """The parameters, on the ticks of the whole series, and whether a spike stands out."""
    cycles = [c for c in axis.calendar_periods() or () if c <= axis.n / 2][:1]
    cycles = cycles if isinstance(period, str) else [period or 0]
    start = max(
        min([outline.start, *(axis.n - math.ceil(_KEPT_CYCLES * min(c, axis.n)) for c in cycles)]),
        0,
    )
    window, peak = counts[start:], outline.peak - start
    problem = Problem(window, "sqrt", {"exponent": USUAL_EXPONENT})
    weights = np.where(np.arange(len(window)) < peak, 1.0, _FALL_WEIGHT)
    weights[0] = 0  # the model is 0 there whatever the data
    log_population = math.log(np.nansum(window)) + _LOG_UNREACHED
    problem.guide = _core.SpikemGuide(
        weights=weights,
        log_population=_core.SpikemPrior(log_population, _POPULATION_WEIGHT),
        strength=_STRENGTH_PRIOR,
        amplitude=_AMPLITUDE_PRIOR,
        most_noise=outline.background,
        first_birth=max(peak - _LEAD_RISES * outline.rise - _LEAD_SLACK, 0),
        last_birth=max(peak - 1, 0),
    )
    if isinstance(period, str):
        solution = solve_with_period(problem, axis_from(axis, start), period)
        # Without a calendar, a cycle in a few active ticks only traces the spike's own shape.
        cycle = solution.params.period
        if (
            cycle
            and not cycles
            and np.count_nonzero(window > 0) < max(2 * cycle, _FEWEST_ACTIVE_TICKS)
        ):
            solution = problem.solve(None)
    else:
        solution = problem.solve(period)
    return moved_later(solution.params, start), beats_background(problem, solution)


def moved_later(params: Params, ticks: int) -> Params:
    """The same spike in a series that starts `ticks` earlier."""
    phase = (params.phase - ticks) % params.period if params.period else 0.0
    moved = replace(params, birth=params.birth + ticks, phase=phase)
    return topped_up(moved, params.noise * float(activity(moved, ticks + 1)[1:].sum()))


def topped_up(params: Params, people: float) -> Params:
    """The same spike, if the background uses up `people` more before its birth."""
    growth = 1 + people / params.population
    return replace(params, population=params.population * growth, strength=params.strength * growth)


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
