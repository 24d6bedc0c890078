"""Carry an explanation on: the background, the tails of live spikes, and the events that recur.

The background is carried on in z = ln(count + offset), where the level and the cycles add up.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._background import calendar_of
from burstkit._base.errors import printable
from burstkit._base.inputs import MAX_TICKS, Floats, whole
from burstkit._results.prediction import checked_level, deviations, lengthened
from burstkit.explanation._forecast_result import Forecast
from burstkit.explanation._model import Event
from burstkit.explanation._words import title, when

if TYPE_CHECKING:
    from burstkit.explanation._result import Explanation

_DRIFT_KEPT = 0.95  # from one tick to the next
_DRIFT_DOUBT = 9.0  # the squared standard errors at which half of the drift is believed
_DRIFT_TICKS = 365  # over which it must show
_RECENT_MEMORY = 0.7  # the weight of each tick's miss against the next one's
_MISS_KEPT = 0.95  # of the recent misses, from one tick to the next
_WINDOW = 7  # ticks whose mean stands in for a forecast when past errors are measured
_PAST_ERRORS = 365  # the latest, of each lag
_FEWEST_ERRORS = 20
_MEASURED_SHARE = 0.9  # the quantile of their size that is measured, and scaled to other levels
_LEAST_SPREAD = 0.8  # of that which the model of the noise gives
_TAIL_DOUBT = 0.6  # the deviation of the power by which a spike's tail fades
_LAST_RETURNS = 4  # the members of a chain that shape its next return
_NOTABLE = 0.1  # the share of the background from which an event is named in the summary
_LARGEST_RISE = 2.0  # the multiple of its last tick that the interval allows a tail
_MOST_NAMED = 5
_LARGEST_Z = 690.0  # keeps exp finite


class _Effect(NamedTuple):
    """What events add to each predicted count, and the most and least that they might."""

    likely: Floats
    most: Floats
    least: Floats
    words: str


def forecast(result: Explanation, horizon: object, level: object) -> Forecast:
    """The next `horizon` ticks, with an interval that is meant to hold the share `level`."""
    n, model = result._axis.n, result._model
    count = whole("horizon", horizon, at_least=1, at_most=MAX_TICKS - n)
    share = checked_level(level)
    clock = calendar_of(lengthened(result._axis, n + count), None).clock
    times = np.arange(n, n + count, dtype=np.float64)
    times += clock[n:] if len(clock) else 0.0
    offset = model.noise.offset
    z = _level_ahead(result, count)
    for cycle in model.cycles:
        z += cycle.at(times)
    usual = np.maximum(np.exp(np.minimum(z, _LARGEST_Z)) - offset, 0)

    mean, most, least, included = usual.copy(), usual.copy(), usual.copy(), []
    for effect in (*_live(result, usual, deviations(share)), *_returning(result, usual)):
        mean += effect.likely
        most += effect.most
        least += effect.least
        if (np.abs(effect.likely) > _NOTABLE * usual).any():
            included.append(printable(effect.words))
    mean, most, least = (np.maximum(counts, 0) for counts in (mean, most, least))
    reach = deviations(share) * _spread(result, count)
    upper = np.exp(np.minimum(np.log(most + offset) + reach, _LARGEST_Z)) - offset
    lower = (least + offset) * np.exp(-reach) - offset
    if not np.nansum(result.observed % 1):  # an end at 0.9 would hold no more than one at 0
        lower, upper = lower.round(), upper.round()
    return Forecast(
        mean=mean,
        lower=np.clip(lower, 0, mean),
        upper=np.maximum(upper, mean),
        level=share,
        observed=result.observed,
        warnings=tuple(_doubts(result, count)),
        name=result.name,
        _axis=result._axis,
        _first=n,
        _included=tuple(included[:_MOST_NAMED]),
    )


def _level_ahead(result: Explanation, count: int) -> Floats:
    """The last level, with its drift damped and the latest misses fading."""
    noise, ahead = result._model.noise, np.arange(1, count + 1)
    drift = _believed_drift(result) * np.cumsum(_DRIFT_KEPT**ahead)
    last = math.log(result._model.level[-1] + noise.offset)
    return last + drift + _recent_miss(result) * _MISS_KEPT**ahead


def _recent_miss(result: Explanation) -> float:
    """How far the latest counts lie above the fit, as far as fresh noise does not explain it."""
    noise, observed = result._model.noise, result.observed[-_PAST_ERRORS:]
    weights = (1 - _RECENT_MEMORY) * _RECENT_MEMORY ** np.arange(len(observed))[::-1]
    fitted = result.fitted[-_PAST_ERRORS:]
    seen, expected = weights @ np.where(np.isnan(observed), fitted, observed), weights @ fitted
    lasting = noise.transient + noise.wander / (1 - _RECENT_MEMORY)
    share = lasting / (lasting + noise.white * (weights @ weights)) if lasting else 0.0
    return float(share * math.log((seen + noise.offset) / (expected + noise.offset)))


def _believed_drift(result: Explanation) -> float:
    """The drift, as far as wandering alone would not have made it."""
    noise = result._model.noise
    shown = noise.drift**2 * min(result._axis.n, _DRIFT_TICKS)
    return noise.drift * shown / (shown + _DRIFT_DOUBT * noise.wander) if shown else 0.0


def _spread(result: Explanation, count: int) -> Floats:
    """The deviation of z about the forecast, from how far the series has moved in as many ticks.

    Past events count among those moves, since more are likely to come.
    """
    noise, n, ahead = result._model.noise, result._axis.n, np.arange(1, count + 1)
    modelled = noise.white + noise.transient * (1 - noise.memory ** (2 * ahead))
    modelled += noise.wander * ahead
    lags = np.unique(np.geomspace(1, max(min(count, n // 3), 1), 8).astype(int))
    recent = slice(-(_PAST_ERRORS + lags[-1] + _WINDOW), None)
    observed, fitted, background, level = (
        np.log(counts[recent] + noise.offset)
        for counts in (result.observed, result.fitted, result.background, result._model.level)
    )
    quiet = level + np.nan_to_num(observed - fitted)
    guesses = np.convolve(quiet, np.full(_WINDOW, 1 / _WINDOW), "valid")
    outcomes = (observed - background + level)[_WINDOW - 1 :]
    measured = np.zeros(len(lags))
    for i, lag in enumerate(lags):
        errors = np.abs(outcomes[lag:] - guesses[:-lag])
        if len(errors := errors[~np.isnan(errors)]) >= _FEWEST_ERRORS:
            measured[i] = np.quantile(errors, _MEASURED_SHARE) / deviations(_MEASURED_SHARE)
    variance = np.interp(ahead, lags, np.maximum.accumulate(measured) ** 2)
    variance += noise.wander * np.maximum(ahead - lags[-1], 0)
    spread: Floats = np.sqrt(np.maximum(variance, _LEAST_SPREAD**2 * modelled))
    return spread


def _live(result: Explanation, usual: Floats, reach: float) -> Iterator[_Effect]:
    """The tails of spikes that reach the last tick."""
    n = result._axis.n
    for event in result._model.events:
        if event.kind != "spike" or not event.is_found or event.first + len(event.extra) < n:
            continue
        last, tail = event.extra[-1], _fading(event, n, len(usual))
        # A rise is not carried on: there is no telling where it will stop.
        tail = np.minimum(last * tail * _cycle_ratio(result, usual), last)
        ages = 1 + np.arange(1, len(usual) + 1) / (n - event.peak)
        doubt = ages ** (reach * _TAIL_DOUBT)
        yield _Effect(
            tail,
            np.minimum(tail * doubt, _LARGEST_RISE * last),
            tail / doubt,
            f"the tail of the {title(event, result._axis)}",
        )


def _cycle_ratio(result: Explanation, usual: Floats) -> Floats:
    """The background ahead, over that of the last tick."""
    last = result.background[-1]
    return usual / last if last > 0 else np.ones(len(usual))


def _fading(event: Event, n: int, count: int) -> Floats:
    """The share of a spike's last tick that remains at each tick ahead."""
    counts = np.zeros(count + 1)
    for shape in event.shapes:
        counts += _core.peak_counts(_core.PeakShape(*shape), n - 1, count + 1)
    if counts[0] > 0:
        shares: Floats = counts[1:] / counts[0]
        return shares
    half_life = event.half_life if event.half_life > 0 else max(event.peak - event.start, 1) / 2
    return np.exp2(-np.arange(1, count + 1) / half_life)


def _returning(result: Explanation, usual: Floats) -> Iterator[_Effect]:
    """The events that fall due, as large against the background as they were before."""
    model, n, count = result._model, result._axis.n, len(usual)
    for position, chain in enumerate(model.chains):
        members = [e for e in model.members(position) if len(e.extra)][-_LAST_RETURNS:]
        if not members:
            continue
        reach = int(chain.spacing / 2)
        shapes = np.array([_relative(result, event, reach) for event in members])
        # A chain that has missed turns lately may have ended.
        turns = (n - 1 - chain.tolerance - members[0].peak) // chain.spacing + 1
        chance = min(len(members) / max(turns, 1), 1)
        first = math.ceil((members[-1].peak + reach - chain.anchor) / chain.spacing)
        first = max(first, math.ceil((n - chain.tolerance - chain.anchor) / chain.spacing))
        ticks = np.arange(n, n + count)
        turn = np.maximum(np.round((ticks - chain.anchor) / chain.spacing), first)
        due = np.round(chain.anchor + turn * chain.spacing)
        ages, known_ages = ticks - due, np.arange(-reach, reach + 1)
        typical = np.median(shapes, axis=0)
        # The next may be as early or as late as those before were.
        slips = [round(math.remainder(e.peak - chain.anchor, chain.spacing)) for e in members]
        cases = np.array([np.interp(ages - s, known_ages, typical, 0, 0) for s in slips]) * usual
        yield _Effect(
            chance * cases.mean(axis=0),
            cases.max(axis=0) if members[0].kind == "spike" else chance * cases.max(axis=0),
            cases.min(axis=0) if members[0].kind == "dip" else chance * cases.min(axis=0),
            f"the {members[0].kind} that recurs {result._recurs[position]}",
        )


def _relative(result: Explanation, event: Event, reach: int) -> Floats:
    """An event over the background, from `reach` ticks before its peak to as many after."""
    ticks = event.first + np.arange(len(event.extra))
    floor = result._model.noise.offset if event.kind == "spike" else 0.0
    usual = np.maximum(result.background[ticks], floor)
    shares = np.divide(event.extra, usual, out=np.zeros(len(ticks)), where=usual > 0)
    return np.interp(np.arange(-reach, reach + 1), ticks - event.peak, shares, 0, 0)


def _doubts(result: Explanation, count: int) -> Iterator[str]:
    axis = result._axis
    last = int(np.flatnonzero(~np.isnan(result.observed))[-1])
    if 2 * count > axis.n:
        yield "The forecast is long for the data that it rests on. Trust its first part most."
    for event in result._model.largest():
        if event.kind == "spike" and event.peak >= last:
            yield printable(
                f"The spike {when(event.peak, axis)} may still be rising. "
                "The forecast takes it to have peaked."
            )
        elif event.kind == "dip" and event.end >= last:
            yield "The series ends in a dip. The forecast takes it to be over."
