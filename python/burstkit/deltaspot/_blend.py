"""The default forecast: the current level, a damped trend and the seasons, blended with the model.

A model fitted to all the history is a poor guide to today's level, and many of its cycles are
faint. So the data are smoothed, and the model lends the shocks that stand clear of the noise.
All of it is on the scale of square roots.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.deltaspot._outlook import (
    HEADROOM,
    LASTING,
    continued,
    dated_part,
    main_period,
    outlook,
)
from burstkit.deltaspot._params import Params, Shock, simulate
from burstkit.deltaspot._smoothing import (
    current_level,
    known_mean,
    medians,
    running_mean,
    running_median,
    same_phase,
    season,
)

# The span is the time over which trends are measured and damped: the longest season, or as many
# of them as fill a part of the series, up to a number of ticks. Longer is steadier, and more dated.
_PARTS, _SHORTEST_SPAN, _LONG_SPAN = 10, 3, 52
_RECENT_SPANS = 5  # that choose the level's memory, and measure the noise
_REACH = 0.05  # spans ahead that the level should predict; further gives it a longer memory
_FEWEST_CYCLES, _USUAL_CYCLES, _MOST_CYCLES = 3, 4, 12  # that make a season
_TREND = 0.5  # the share of the last span's change that is still to come
_MODEL_SHARE, _HANDOVER = 0.25, 0.25  # the model's weight, and the spans over which it comes in
# The squared height, over its variance, at which a shock is half believed. A cycle's height is what
# the seasons miss of it, since they predict better. A faint one-off is often a new level.
_CLEAR_CYCLE, _CLEAR_ONE_OFF = 8, 30
# The variance's weights. Larger ones widen the interval, which then misses less and says less.
_SEASON_DOUBT = 0.25  # of the squared change from one cycle to the next at that point
_WANDER, _FIRST_WANDER = 0.5, 0.2  # of the level's squared change per span; spans' worth at once
_STRENGTH_DOUBT = 0.5  # of the squared effect of the spread of past strengths
_DISAGREEMENT = 0.5  # of the squared gap between the blend and the model


def blended(
    params: Params, observed: Floats, horizon: int, calendar: Sequence[float] = ()
) -> tuple[Floats, Floats, Floats]:
    """As `outlook`, which it takes in. `calendar` has the periods that may have a season."""
    n, roots = len(observed), np.sqrt(observed)
    offered = calendar or filter(None, [main_period(params, n)])
    periods = sorted(p for p in offered if 2 <= p <= n / _FEWEST_CYCLES)
    longest = max(periods, default=1.0)
    least = min(max(n / _PARTS, _SHORTEST_SPAN), _LONG_SPAN)
    span = min(round(longest * max(round(least / longest), 1)), n)
    recent = slice(-_RECENT_SPANS * span, None)

    # A season would spread what follows the calendar over the days around it.
    dated = dated_part(params, roots, horizon).effect
    undated = roots - dated[:n]
    cycles, one_offs, stronger = _clear_shocks(params, roots, undated, horizon, periods, span)
    cycles += dated
    recurring = cycles + _seasons(roots - cycles[:n], horizon, periods, span)
    rest = roots - recurring[:n]
    noise = known_mean((rest - running_mean(rest, span))[recent] ** 2)
    # In the model a one-off may fade for months, so take out only what stands out in the data.
    excess = np.nan_to_num(rest - running_median(rest, 2 * LASTING + 1, centred=False))
    calm = (rest - np.clip(excess, 0, one_offs))[recent]

    spans = np.arange(1, horizon + 1) / span
    model = outlook(params, observed, horizon, calendar)[0]
    smooth = current_level(calm, math.ceil(_REACH * span)) + recurring[n:]
    root = smooth - _MODEL_SHARE * np.expm1(-spans / _HANDOVER) * (model - smooth)
    root -= _TREND * _last_change(calm, span) * np.expm1(-spans)
    root = np.clip(root, 0, HEADROOM * np.fmax.reduce(roots))

    level = running_mean(rest, span)[recent]
    wander = known_mean((level[span:] - level[:-span]) ** 2)
    scatter = np.full(horizon, noise)
    if periods:
        ticks = same_phase(n + np.arange(horizon), n, longest, _FEWEST_CYCLES)
        changes = np.nan_to_num(np.diff((undated - running_mean(undated, span))[ticks], axis=1))
        scatter = np.maximum(scatter, _SEASON_DOUBT * (changes**2).mean(axis=1))
    spread = np.sqrt(
        scatter
        + _WANDER * wander * (_FIRST_WANDER + spans)
        + _STRENGTH_DOUBT * stronger**2
        + _DISAGREEMENT * (root - model) ** 2
    )
    return root, spread, spread


def _seasons(values: Floats, horizon: int, periods: Sequence[float], span: int) -> Floats:
    """The sum of each period's season, at each tick and for `horizon` more."""
    n = len(values)
    total = np.zeros(n + horizon)
    for period in periods:
        count = min(max(_USUAL_CYCLES, int(span / period)), _MOST_CYCLES, int(n / period))
        total += season(values - total[:n], horizon, period, count)
    return total


def _clear_shocks(
    params: Params,
    roots: Floats,
    undated: Floats,
    horizon: int,
    periods: Sequence[float],
    span: int,
) -> tuple[Floats, Floats, Floats]:
    """What the shocks add to the model's curve, each by as much as it is believed.

    Returns the effect of cycles without dates up to the horizon, the brief one-offs' in the past,
    and what stronger cycles would add in the future. `undated` is `roots` less the dated part.
    """
    n = len(roots)
    ahead = max(horizon, n)  # far enough to see every cycle again

    def run(shocks: Sequence[Shock], spreads: float = 0.0) -> Floats:
        model = continued(replace(params, shocks=shocks), n, ahead, spreads)
        return np.sqrt(simulate(model, n + ahead))

    curve = run(params.shocks)
    misfit = roots - curve[:n]
    noise = known_mean((misfit - running_mean(misfit, span))[-_FEWEST_CYCLES * span :] ** 2)
    stronger = run(params.shocks, 1.0) - curve
    cycles, seasonal = np.zeros(n + ahead), _seasons(undated, n, periods, span)
    for period in sorted(
        {shock.period for shock in params.shocks if shock.period and not shock.dates}
    ):
        effect = curve - run([s for s in params.shocks if s.period != period or s.dates])
        coming = slice(n, n + min(math.ceil(period) + 1, n))
        missed = effect[coming] - np.median(effect[coming]) - seasonal[coming]
        doubt = noise + stronger[coming].max() ** 2
        cycles += effect * _belief(missed.max(), _CLEAR_CYCLE * doubt)
    brief = (curve - run([s for s in params.shocks if s.period or s.width >= LASTING]))[:n]
    one_offs = np.maximum(brief, 0) * _belief(brief, _CLEAR_ONE_OFF * noise)
    return cycles[: n + horizon], one_offs, stronger[n : n + horizon]


def _belief(height: Floats, halfway: float) -> Floats:
    """From 0 for no height to 1 for a great one, and a half where its square is `halfway`."""
    square = np.maximum(height, 0) ** 2
    belief: Floats = (square / np.maximum(np.hypot(square, halfway), 1e-300)) ** 2
    return belief


def _last_change(values: Floats, span: int) -> float:
    """The last span's median less that of the one before, as far as noise does not explain it."""
    if len(values) < 2 * span:
        return 0.0
    halves = values[-2 * span :].reshape(2, span)
    middles = medians(halves)
    change = float(np.nan_to_num(middles[1] - middles[0]))
    # The variance of a difference of two medians, with the noise measured from tick to tick.
    variance = math.pi / span * known_mean(np.diff(halves).ravel() ** 2) / 2
    return change * (change**2 / max(change**2 + variance, 1e-300))
