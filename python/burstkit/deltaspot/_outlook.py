"""The numbers of a forecast, as square roots, whose errors are as large on a peak as off it.

`outlook` is the model's curve run on, plus the part of its misfit that is likely to last. A model
fitted to all the history is a poor guide to today's level, and many of its cycles are faint. So the
default, `blended`, smooths the data, and the model lends the shocks that stand clear of the noise.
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

# The next strength is a weighted mean of the latest ones. A longer memory is steadier, and slower
# to follow a change. The same goes for the misfit that recurs with the cycle.
_RECENCY, _STRENGTHS_USED = 0.5, 8  # each cycle back counts this much less; how many count
_RIPPLE_RECENCY, _RIPPLES_USED = 0.7, 5
# A one-off this wide that is still going on is taken as a new level. Lower prolongs more events.
_LASTING = 8
_HEADROOM = 1.2  # the cap, times the root of the highest count; higher allows records and runaways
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

# The blend's span is the time over which it measures and damps trends: the longest season, or as
# many as fill a part of the series, up to a number of ticks. Longer is steadier, and more dated.
_LONG_SPAN = 52
_RECENT_SPANS = 5  # that choose the level's memory, and measure the noise
_REACH = 0.05  # spans ahead that the level should predict; further gives it a longer memory
_FEWEST_CYCLES, _SEASON_CYCLES, _MOST_CYCLES = 3, 4, 12  # that make a season
_TREND = 0.5  # the share of the last span's change that is still to come
_MODEL_SHARE, _HANDOVER = 0.25, 0.25  # the model's weight, and the spans over which it comes in
# The squared height, over its variance, at which a shock is half believed. A cycle's height is what
# the seasons miss of it, since they predict better. A faint one-off is often a new level.
_CLEAR_CYCLE, _CLEAR_ONE_OFF = 8, 30
# The variance's weights. Larger ones widen the interval, which then misses less and says less.
_BLEND_SEASON_DOUBT = 0.25  # of the squared change from one cycle to the next at that point
_WANDER = 0.5  # of the level's squared change per span
_BLEND_FIRST_WANDER = 0.2  # spans' worth of that at once
_STRENGTH_DOUBT = 0.5  # of the squared effect of the spread of past strengths
_DISAGREEMENT = 0.5  # of the squared gap between the blend and the model

_MOST_LAGS = 8  # horizons at which a memory is judged; more is closer, and slower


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
        elif shock.start + shock.width >= n - 2 and shock.width >= _LASTING:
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
    lasting = [s for s in params.shocks if s.period is None and s.width >= _LASTING]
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
    ceiling = _HEADROOM * math.sqrt(np.fmax.reduce(observed))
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
    excess = np.nan_to_num(rest - running_median(rest, 2 * _LASTING + 1, centred=False))
    calm = (rest - np.clip(excess, 0, one_offs))[recent]

    spans = np.arange(1, horizon + 1) / span
    model = outlook(params, observed, horizon, calendar)[0]
    smooth = current_level(calm, math.ceil(_REACH * span)) + recurring[n:]
    root = smooth - _MODEL_SHARE * np.expm1(-spans / _HANDOVER) * (model - smooth)
    root -= _TREND * _last_change(calm, span) * np.expm1(-spans)
    root = np.clip(root, 0, _HEADROOM * np.fmax.reduce(roots))

    level = running_mean(rest, span)[recent]
    wander = known_mean((level[span:] - level[:-span]) ** 2)
    scatter = np.full(horizon, noise)
    if periods:
        ticks = same_phase(n + np.arange(horizon), n, longest, _FEWEST_CYCLES)
        changes = np.nan_to_num(np.diff((undated - running_mean(undated, span))[ticks], axis=1))
        scatter = np.maximum(scatter, _BLEND_SEASON_DOUBT * (changes**2).mean(axis=1))
    spread = np.sqrt(
        scatter
        + _WANDER * wander * (_BLEND_FIRST_WANDER + spans)
        + _STRENGTH_DOUBT * stronger**2
        + _DISAGREEMENT * (root - model) ** 2
    )
    return root, spread, spread


def _seasons(values: Floats, horizon: int, periods: Sequence[float], span: int) -> Floats:
    """The sum of each period's season, at each tick and for `horizon` more."""
    n = len(values)
    total = np.zeros(n + horizon)
    for period in periods:
        count = min(max(_SEASON_CYCLES, int(span / period)), _MOST_CYCLES, int(n / period))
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
    brief = (curve - run([s for s in params.shocks if s.period or s.width >= _LASTING]))[:n]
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


def medians(rows: Floats) -> Floats:
    """Of the known values in each row, or NaN without any."""
    ranked, known = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    middle = np.take_along_axis(ranked, np.column_stack([(known - 1) // 2, known // 2]), axis=1)
    found: Floats = middle.mean(axis=1)
    return found


def known_mean(values: Floats) -> float:
    """Of the known values, or 0 without any."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else 0.0


def running_mean(values: Floats, span: int) -> Floats:
    """The mean of the `span` ticks around each one, or of the nearest `span` at either end."""
    sums, counts = (
        np.concatenate([[0], np.cumsum(x)]) for x in (np.nan_to_num(values), ~np.isnan(values))
    )
    first = np.clip(np.arange(len(values)) - span // 2, 0, len(values) - span)
    known = counts[first + span] - counts[first]
    return np.where(known > 0, (sums[first + span] - sums[first]) / np.maximum(known, 1), math.nan)


def running_median(values: Floats, span: int, *, centred: bool) -> Floats:
    """Of the known values among the `span` ticks around each one, or else up to it."""
    import pandas as pd

    return pd.Series(values).rolling(span, center=centred, min_periods=1).median().to_numpy()


def same_phase(ticks: Integers, n: int, period: float, count: int) -> Integers:
    """For each tick, a row of the last `count` of `n` ticks at that point of the cycle."""
    back = np.ceil((ticks - n + 1) / period)[:, None] + np.arange(count)
    found: Integers = np.clip(np.round(ticks[:, None] - back * period).astype(int), 0, n - 1)
    return found


def season(values: Floats, horizon: int, period: float, cycles: int) -> Floats:
    """What recurred in the last `cycles` periods, at each tick and for `horizon` more.

    It is their median, less a running median, and shrunk by as much as they disagree.
    """
    n, length = len(values), round(period)
    level = running_median(values, length | 1, centred=True)
    rows = (values - level)[same_phase(np.arange(n + horizon), n, period, cycles)]
    shapes = np.nan_to_num(rows[n - length : n])
    shapes -= shapes.mean(axis=0)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=0), 1e-300)
    # The mean correlation of two cycles, and from it the reliability of them all.
    alike = max(((shapes.sum(axis=1) ** 2).sum() - (shapes**2).sum()) / (cycles**2 - cycles), 0)
    found: Floats = np.nan_to_num(medians(rows)) * cycles * alike / (1 + (cycles - 1) * alike)
    return found


def current_level(values: Floats, reach: int) -> float:
    """An exponential mean, with the memory that has best predicted up to `reach` ticks ahead."""
    import pandas as pd

    known = pd.Series(values[~np.isnan(values)])
    lags = np.unique(np.linspace(1, reach, _MOST_LAGS).astype(int))
    seen = known.to_numpy()
    levels = [known.ewm(halflife=2**k).mean().to_numpy() for k in range(len(seen).bit_length())]
    errors = [sum(np.abs(seen[k:] - level[:-k]).sum() for k in lags) for level in levels]
    return float(levels[int(np.argmin(errors))][-1])
