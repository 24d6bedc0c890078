"""The model's own forecast: its curve run on, plus the part of its misfit that is likely to last.

All of it is on the scale of square roots, where errors are about as large on a peak as off it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._base.inputs import Floats, Integers
from burstkit.deltaspot._params import Params, Shock, simulate
from burstkit.deltaspot._smoothing import (
    known_mean,
    medians,
    running_mean,
    running_median,
    same_phase,
    season,
)

# The next strength is a weighted mean of the latest ones. A longer memory is steadier, and slower
# to follow a change. The same goes for the misfit that recurs with the cycle.
_RECENCY, _STRENGTHS_USED = 0.5, 8  # each cycle back counts this much less; how many count
_RIPPLE_RECENCY, _RIPPLES_USED = 0.7, 5
# A one-off this wide that is still going on is taken as a new level. Lower prolongs more events.
LASTING = 8
HEADROOM = 1.2  # the cap, times the root of the highest count; higher allows records and runaways
_SEASON = 0.8  # the share of a recurring misfit that is carried forward, along with its noise
_SEASON_DOUBT = 0.5  # a difference of two years has twice the variance of one
_SKEW = 0.15  # moves this share of the interval's width from below the mean to above it
_TREND_LIFE = 0.5  # cycles over which a drift of the base dies away; longer trusts trends more
# Without a cycle, the level is averaged over one of this many parts of the series, and over a few
# ticks at least. More parts follow it more closely, and more noisily.
_PARTS, _SHORTEST_SPAN = 10, 3
# Cycles that measure the noise, and that say what is usual. More are steadier, and more dated.
_NOISE_CYCLES, _USUAL_CYCLES = 5, 3
# Larger values widen the interval, which then misses less often and says less.
_NOISE_INFLATION = 1.3  # errors ahead are larger than those that were fitted
_FIRST_WANDER = 0.3  # cycles' worth of doubt about the level at the first tick ahead
# The model may misdraw the days after a dated shock, until its squared effect is a share of the
# noise's variance.
_SHORTEST_AFTERMATH, _LONGEST_AFTERMATH, _FADED = 3, 28, 0.25
_DATES_USED = 8  # occurrences, and weeks, that say how it misdraws them
_WEEK = 7
_CLEAR_MISFIT = 4  # the squared misfit, over its variance, of which half is carried forward


def expected_strength(shock: Shock, n: int) -> tuple[float, float]:
    """The mean and spread of a cycle's next strength, from the occurrences within `n` ticks."""
    ended = max(int(np.count_nonzero(shock.starts(n) + shock.width < n)), 1)
    past = np.asarray(shock.strengths[:ended])[-_STRENGTHS_USED:]
    return float(np.average(past, weights=_RECENCY ** np.arange(len(past))[::-1])), float(
        past.std()
    )


def continued(params: Params, n: int, horizon: int, spreads: float = 0.0) -> Params:
    """`params` fitted to `n` ticks, with the shocks to expect after them, raised by `spreads`."""
    shocks = []
    for shock in params.shocks:
        if shock.period is not None:
            mean, spread = expected_strength(shock, n)
            shock = replace(shock, strengths=[*shock.strengths, mean + spreads * spread])
        elif shock.start + shock.width >= n - 2 and shock.width >= LASTING:
            shock = replace(shock, width=n + horizon - shock.start)
        shocks.append(shock)
    return replace(params, shocks=shocks)


def main_period(params: Params, n: int) -> float | None:
    """That of the weightiest cycle that fits twice into `n` ticks."""
    cycles = [s for s in params.shocks if s.period is not None and s.period <= n / 2]
    return max(cycles, key=lambda s: s.width * sum(s.strengths)).period if cycles else None


class Dated(NamedTuple):
    """What follows the calendar, at each past and coming tick. No fixed period keeps step with it.

    Attributes:
        effect: All that the shocks with dates add to the counts' roots.
        misfit: The part of that which the model misses each time.
        is_near: Whether the tick is in or just after an occurrence.
    """

    effect: Floats
    misfit: Floats
    is_near: NDArray[np.bool_]


def dated_part(params: Params, roots: Floats, horizon: int) -> Dated:
    """That of `roots` and the next `horizon` ticks, with days matched by their occurrence."""
    n, end = len(roots), len(roots) + horizon
    recurring, is_near = np.zeros(end), np.zeros(end, bool)
    if not any(shock.dates for shock in params.shocks):
        return Dated(recurring, recurring, is_near)
    others = replace(params, shocks=[shock for shock in params.shocks if not shock.dates])
    curve, bare = (np.sqrt(simulate(continued(p, n, horizon), end)) for p in (params, others))
    misfit = roots - curve[:n]
    if n >= _DATES_USED * _WEEK:  # or a rule that keeps to a weekday would claim that day's share
        misfit -= season(misfit, 0, _WEEK, _DATES_USED)
    for shock in params.shocks:
        starts = shock.starts(end)
        if not shock.dates or not (starts < n - 1).any():
            continue
        longest = np.diff(starts).min(initial=shock.width + _LONGEST_AFTERMATH)
        ticks = starts[:, None] + 1 + np.arange(longest)  # a row for each occurrence
        usual = _usual_misfit(misfit - recurring[:n], (curve - bare)[:n], ticks, shock.width)
        ticks = ticks[:, : len(usual)]
        recurring[ticks[ticks < end]] += np.broadcast_to(usual, ticks.shape)[ticks < end]
        is_near[ticks[ticks < end]] = True
    return Dated(curve - bare + recurring, recurring, is_near)


def _usual_misfit(misfit: Floats, effect: Floats, ticks: Integers, width: int) -> Floats:
    """On each day of an occurrence, for as long as the model's `effect` stands out of the noise."""
    n = len(misfit)
    misfit = misfit - running_median(misfit, 4 * ticks.shape[1] + 1, centred=True)
    latest = np.minimum(ticks[ticks[:, 0] < n][-_DATES_USED:], n).T
    misfits, effects = (np.append(values, np.nan)[latest] for values in (misfit, effect))
    noise = known_mean(misfit**2)
    last = np.flatnonzero(medians(effects) ** 2 > _FADED * noise).max(initial=0)
    misfits = misfits[: max(last + 1, width + _SHORTEST_AFTERMATH)]
    usual, known = np.nan_to_num(medians(misfits)), np.count_nonzero(~np.isnan(misfits), axis=1)
    doubt = _CLEAR_MISFIT * noise / np.maximum(known, 1)
    shrunk: Floats = usual * (known > 1) * (usual**2 / np.maximum(usual**2 + doubt, 1e-300))
    return shrunk


def outlook(
    params: Params, observed: Floats, horizon: int, calendar: Sequence[float] = ()
) -> tuple[Floats, Floats, Floats]:
    """The square root of each coming count, and its standard deviations downward and upward.

    `calendar` has periods to look for a recurring misfit at, if the model has no cycle.
    """
    n = len(observed)
    period = main_period(params, n) or max((p for p in calendar if p <= n / 3), default=None)
    span = min(max(round(period or n / _PARTS), _SHORTEST_SPAN), n)

    def run(model: Params, spreads: float = 0.0) -> Floats:
        return np.sqrt(simulate(continued(model, n, horizon, spreads), n + horizon))

    roots = np.sqrt(observed)
    curve, dated = run(params), dated_part(params, roots, horizon)
    undated = roots - dated.effect[:n]
    misfit = roots - curve[:n] - dated.misfit[:n]
    misfit[: params.onset] = np.nan
    drift = running_mean(misfit, span)
    ahead = np.arange(1, horizon + 1)
    root = curve[n:] + dated.misfit[n:] + known_mean(misfit[-span:])

    # A base that is still climbing or sinking would go on doing so for years.
    lasting = [s for s in params.shocks if s.period is None and s.width >= LASTING]
    steps = np.diff(run(replace(params, shocks=lasting))[n - 1 :])
    root -= np.cumsum(steps * -np.expm1(-ahead / (_TREND_LIFE * span)))

    if period is not None:  # what recurs with the cycle, but fits no shock's square shape
        ticks = same_phase(n - 1 + ahead, n, period, min(int(n / period), _RIPPLES_USED))
        ripple = np.where(dated.is_near[:n], 0, np.nan_to_num(misfit - drift))[ticks]
        root += _SEASON * np.average(
            ripple, axis=1, weights=_RIPPLE_RECENCY ** np.arange(ticks.shape[1])
        )

    # The base and the one-offs were fitted with hindsight, so their moves count as surprises too.
    recent = slice(max(n - _NOISE_CYCLES * span, 0), n)
    level = running_mean(np.where(np.isnan(misfit), np.nan, roots), span)[recent]
    wander = known_mean((level[span:] - level[:-span]) ** 2)
    noise = np.full(horizon, known_mean((misfit - drift)[recent] ** 2))
    if period is not None:  # how much this point of the cycle has differed from year to year
        changes = np.nan_to_num(np.diff(undated[ticks], axis=1))
        noise = np.maximum(noise, _SEASON_DOUBT * (changes**2).mean(axis=1))
    stronger = (run(params, 1.0) - curve)[n:]
    variance = _NOISE_INFLATION * noise + wander * (_FIRST_WANDER + ahead / span) + stronger**2
    # Dynamics that are close to taking off can turn a small change of strength into a runaway.
    ceiling = HEADROOM * math.sqrt(np.fmax.reduce(observed))
    root, spread = np.clip(root, 0, ceiling), np.sqrt(variance)
    # The dynamics may be wrong where the data never tested them, as in the slump that they expect
    # after a record peak. So what the series usually did is never more than one deviation away.
    past = (
        undated[None, -_USUAL_CYCLES * span :]
        if period is None
        else undated[ticks[:, :_USUAL_CYCLES]]
    )
    gap = np.nan_to_num(medians(past) + dated.effect[n:] - root)
    return root, np.maximum((1 - _SKEW) * spread, -gap), np.maximum((1 + _SKEW) * spread, gap)
