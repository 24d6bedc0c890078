"""Fit the visible part of a spike in a way that is safe to extrapolate.

Plain least squares lets the noise or the population soak up the rise, and its tail explodes. Here
the loss is on square roots, the noise is at most the level before the rise, the fall counts for
more than the rise, and weak priors hold whatever the data leave open.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.stats import quantile
from burstkit._data.ticks import TickAxis
from burstkit.spikem._fit import MIN_TICKS
from burstkit.spikem._has_spike import beats_background
from burstkit.spikem._params import Params, simulate
from burstkit.spikem._period import solve_with_best_period
from burstkit.spikem._problem import Problem

_LOG_UNREACHED = 0.6  # ln of the audience over the total so far
_USUAL_STRENGTH = 0.8
_USUAL_AMPLITUDE = 0.2
_PRIOR_WEIGHTS = (0.02, 0.02, 0.1)  # of those three
_FALL_WEIGHT = 2.0
_LEAD = 100  # the fewest ticks kept before the peak


@dataclass(frozen=True)
class Outline:
    """A spike as the data show it, before any model."""

    peak: int
    rise: int  # ticks from the last one under half height to the peak
    background: float  # the usual level before the rise
    start: int  # the first tick that bears on this spike


def outline_of(counts: Floats) -> Outline:
    """Find the highest spike, or a later and separate one of at least half its height."""
    ticks = np.flatnonzero(counts == counts)
    values = counts[ticks]
    top, low = int(values.argmax()), quantile(values, 0.25)
    heights = values - low
    highest, first = heights[top], 0
    lulls = top + np.flatnonzero(heights[top:] < 0.1 * highest)
    lulls = lulls[lulls < np.flatnonzero(heights >= highest / 2)[-1]]
    if len(lulls):
        first = int(lulls[-1])
        top = first + int(values[first:].argmax())
    below = np.flatnonzero(heights[:top] < heights[top] / 2)
    foot = int(below[-1]) if len(below) else 0
    peak, rise = int(ticks[top]), max(int(ticks[top] - ticks[foot]), 1)
    start = max(min(peak - max(_LEAD, 10 * rise), int(ticks[-MIN_TICKS])), 0)
    before = values[(ticks >= start) & (ticks <= peak - 3 * rise)]
    if len(before) < 3:
        # The further the counts have fallen, the more of what is left may be background.
        lowest = float(values.min())
        return Outline(peak, rise, lowest * (1 - lowest / float(values.max())) / 2, start)
    # A mean suits sparse counts, and the clipping keeps earlier spikes out of it.
    background = float(np.minimum(before, quantile(before, 0.9)).mean())
    return Outline(peak, rise, background, start)


def scatter(counts: Floats) -> float:
    """The noise of one tick's square root, from second differences, which ignore the trend."""
    bends = np.abs(np.diff(np.sqrt(counts[counts == counts]), 2))
    if not len(bends):
        return 0.0
    # The sharpest bends are the spike itself.
    return float(np.minimum(bends, quantile(bends, 0.9)).mean()) * math.sqrt(math.pi / 12)


def guided_fit(
    counts: Floats, axis: TickAxis, period: float | str | None, outline: Outline
) -> tuple[Params, bool]:
    """The parameters, on the ticks of the whole series, and whether a spike stands out."""
    cycles = [c for c in axis.calendar_periods() or () if c <= axis.n / 2][:1]
    cycles = cycles if isinstance(period, str) else [period or 0]
    start = max(min([outline.start, *(axis.n - math.ceil(3 * min(c, axis.n)) for c in cycles)]), 0)
    window, peak = counts[start:], outline.peak - start
    problem = Problem(window, "sqrt", {"exponent": 1.5})
    weights = np.where(np.arange(len(window)) < peak, 1.0, _FALL_WEIGHT)
    weights[0] = 0  # the model is 0 there whatever the data
    centres = (math.log(np.nansum(window)) + _LOG_UNREACHED, _USUAL_STRENGTH, _USUAL_AMPLITUDE)
    problem.guide = {
        "weights": weights,
        "priors": [v for pair in zip(centres, _PRIOR_WEIGHTS, strict=True) for v in pair],
        "most_noise": outline.background,
        "births": (max(peak - 10 * outline.rise - 10, 0), max(peak - 1, 0)),
    }
    if isinstance(period, str):
        index = None if axis.index is None else axis.index[start:]
        solution = solve_with_best_period(problem, TickAxis(len(window), index))
        # Without a calendar, a cycle in a few active ticks only traces the spike's own shape.
        cycle = solution.params.period
        if cycle and not cycles and np.count_nonzero(window > 0) < max(2 * cycle, 24):
            solution = problem.solve(None)
    else:
        solution = problem.solve(period)
    found = solution.params
    phase = (found.phase - start) % found.period if found.period else 0.0
    moved = replace(found, birth=found.birth + start, phase=phase)
    drained = found.noise * float(activity(moved, start + 1)[1:].sum())
    return topped_up(moved, drained), beats_background(problem, solution)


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
