"""Predict a sequel from an earlier spike: section 6.1 of the SpikeM paper."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import MAX_TICKS, Floats, whole
from burstkit._base.stats import gaussian_saving, parameter_cost
from burstkit._data.ticks import DAY, TickAxis, as_series, name_of
from burstkit._results.prediction import checked_level, lengthened
from burstkit.spikem._band import interval
from burstkit.spikem._forecast import scaled, unit_of
from burstkit.spikem._forecast_result import Forecast
from burstkit.spikem._guided import activity, extended, topped_up
from burstkit.spikem._params import Params
from burstkit.spikem._problem import Problem
from burstkit.spikem._result import Fit

_SEQUEL_DRIFT = 0.15  # how far a sequel's square root is allowed to stray, as a share of itself
_SAME_SHOCK = "The head does not show the shock yet, so it is taken to equal the first spike's."
_NO_RISE = (
    "No rise stands out in the head, so the sequel is taken to break at its last tick with the "
    "first spike's shock; give birth= if you know it."
)
_EARLY = "The peak is not yet in the head; its height rests on the first spike's audience."
_FEWEST_FOR_EXTRAS = 7  # known ticks to free the noise or phase; fewer lets them fit chance
_ERROR_FLOOR = 1e-6  # keeps the logarithm of an exact fit finite
_MOST_DRAINED = 0.1  # of the audience, by the background before a late birth; more shrinks a sequel
# A last count above this many backgrounds plus this share of the first peak is a rise by itself.
# Lower values react a tick sooner, and to noise.
_RISE_BACKGROUNDS = 3
_RISE_SHARE = 0.1


def what_if(fit: Fit, head: Any, n: int, *, birth: Any = None, level: float = 0.9) -> Forecast:
    """Predict a sequel with the audience, strength and cycle of `fit`, from its first ticks.

    Args:
        fit: The earlier spike, from `spikem.fit`.
        head: The sequel's first counts, in the same units and tick length. If both series have
            dates, those place the cycle. Otherwise the head is taken to start at the same point of
            the cycle as the first series, unless its counts clearly show another.
        n: The number of ticks to predict.
        birth: When the sequel breaks, if known: a tick counted from the head's first, or a date. It
            may lie after the head, and the shock is then that of the first spike.
        level: The share of counts that the interval is meant to hold.

    Returns:
        A `Forecast` of `n` ticks from the head's first. Its `params` are the sequel's.

    Examples:
        >>> truth = bk.spikem.Params(population=3000, strength=0.9, birth=10, shock=20)
        >>> first = bk.spikem.fit(bk.spikem.simulate(truth, 60), period=None)
        >>> sequel = bk.spikem.simulate(bk.spikem.Params(3000, 0.9, birth=5, shock=60), 40)
        >>> ahead = bk.spikem.what_if(first, sequel[:9], 40)
        >>> int(ahead.mean.argmax()), int(sequel.argmax())  # the predicted peak, and the true one
        (14, 14)
    """
    if not isinstance(fit, Fit):
        raise InputError(
            Option("fit"), f" must be a result of spikem.fit, not {type(fit).__name__}"
        )
    if not fit.has_spike:
        raise InputError("the fit found no spike to repeat; fit a time range that holds one")
    n, level = whole("n", n, at_least=1, at_most=MAX_TICKS), checked_level(level)
    counts, axis = as_series("head", head, at_least=1)
    tick = None if birth is None else _birth_tick(birth, axis, n)
    unit = unit_of(fit.observed)
    if (top := float(np.fmax.reduce(counts))) and not 1e-9 < top / unit < 1e9:
        raise InputError(
            "the ", Option("head"), " is out of all proportion to the fit; use the same units"
        )
    shift = _ticks_between(fit._axis, axis)
    first = scaled(fit.params, 1 / unit)
    # A fit over a background describes the excess, so the sequel's is taken over its usual level.
    usual = 0.0 if fit.background is None else fit._shape.usual
    observed, counts = counts.copy(), np.maximum(counts - usual, 0)
    if first.period and shift:
        first = replace(first, phase=(first.phase + shift) % first.period)

    last = int(np.flatnonzero(~np.isnan(counts))[-1])
    params = None
    if top > usual and last > (tick or 0):
        params = _infer(first, counts / unit, tick, knows_phase=shift is not None)
    has_spike = params is not None
    warnings = [] if has_spike else [_NO_RISE if tick is None else _SAME_SHOCK]
    if params is None:
        params = _born_at(first, last if tick is None else tick)
    model = extended(params, max(n, 2 * axis.n))
    peak_seen = has_spike and int(model.argmax()) < last
    warnings += [_EARLY] * (has_spike and not peak_seen)
    if np.nansum(counts) > unit * params.population:
        warnings.append("The head already exceeds the first spike's audience; use forecast.")
    spread = _spread(fit, unit, params, model, counts / unit, has_spike)[:n]
    mean = model[:n] + usual / unit
    lower, upper = interval(mean, spread, level)
    kept = {"population": fit.params.population} if params.population == first.population else {}
    return Forecast(
        mean=mean * unit,
        lower=lower * unit,
        upper=upper * unit,
        level=level,
        params=Params(**{**scaled(params, unit).to_dict(), **kept}),
        observed=observed,
        has_spike=has_spike,
        peak_seen=peak_seen,
        warnings=tuple(warnings),
        name=name_of(head),
        _axis=axis,
        _first=0,
    )


def _born_at(first: Params, birth: int) -> Params:
    """The first spike moved to `birth`. A long wait must not let the background use it up."""
    drained = first.noise * (birth - first.birth) * (1 - first.amplitude / 2)
    moved = replace(first, birth=birth)
    return topped_up(moved, drained) if drained > _MOST_DRAINED * first.population else moved


def _infer(first: Params, counts: Floats, birth: int | None, *, knows_phase: bool) -> Params | None:
    """Fit the birth and shock, and the background or phase if that pays. None without a rise."""
    known = np.flatnonzero(~np.isnan(counts[1:])) + 1
    padded = np.append(counts, np.nan)  # the kernel needs three ticks
    start = _born_at(first, int(np.nanargmax(counts)) if birth is None else birth)
    is_long = len(known) >= _FEWEST_FOR_EXTRAS
    phases = [(), ("phase",)] if is_long and first.period and not knows_phase else [()]
    trials = []
    for phase, noise in product(phases, [(), ("noise",)] if is_long else [()]):
        free = ("shock", *phase, *noise, *(("birth",) if birth is None else ()))
        given = {**start.to_dict(), "birth": birth}
        problem = Problem(padded, "sqrt", {k: v for k, v in given.items() if k not in free})
        problem.guide = _core.SpikemGuide(last_birth=int(known[-1]) - 1)
        solution = problem.solve(first.period)
        error = float(np.sum(problem.residuals(solution.fitted)[known] ** 2)) + _ERROR_FLOOR
        # Twice the usual price, since a free phase or background can also absorb misfit.
        cost = 2 * parameter_cost(len(known), reals=len(phase + noise))
        trials.append((len(known) / 2 * math.log(error) + cost, error, solution.params))
    _, error, params = min(trials, key=lambda trial: trial[0])
    if birth is not None:
        return params
    roots = problem.transform(counts[known])
    if is_long:
        cycle = activity(params, len(counts))[known] + 1e-9
        steady = problem.transform(cycle * counts[known].sum() / cycle.sum())
    else:
        steady = problem.transform(first.noise * activity(first, len(counts))[known])
    saving = gaussian_saving(len(known), float(np.sum((roots - steady) ** 2)) + _ERROR_FLOOR, error)
    stands_out = saving > parameter_cost(len(known), reals=1, positions=1)
    return (
        params
        if stands_out or counts[known[-1]] > _RISE_BACKGROUNDS * first.noise + _RISE_SHARE
        else None
    )


def _spread(
    fit: Fit, unit: float, params: Params, model: Floats, counts: Floats, has_spike: bool
) -> Floats:
    """The deviation of each square root: the misfit so far, and doubt about shock and audience."""
    roots = np.sqrt(model)
    misses = np.sqrt(fit.observed[1:] / unit) - np.sqrt(fit.fitted[1:] / unit)
    own = np.sqrt(counts) - roots[: len(counts)]
    misfit = max(float(np.nanmean(misses**2)), float(np.nanmean(own**2)))
    evidence = np.count_nonzero(counts[params.birth + 1 :] >= 0) if has_spike else 0
    factor = 2 ** (1 / math.sqrt(1 + evidence))
    less, more = (
        np.sqrt(extended(replace(params, shock=params.shock * f), len(model)))
        for f in (1 / factor, factor)
    )
    drift = _SEQUEL_DRIFT**2 * model * (np.arange(len(model)) >= len(counts))
    spread: Floats = np.sqrt(misfit + np.maximum(abs(more - roots), abs(less - roots)) ** 2 + drift)
    return spread


def _ticks_between(first: TickAxis, head: TickAxis) -> float | None:
    """How far the head starts after the first series, or None if their labels do not say."""
    step, other = first.tick_seconds, head.tick_seconds
    if step and other and not math.isclose(step, other, rel_tol=0.1):
        raise InputError("the head and the fit have ticks of different lengths; resample the head")
    old, new = first.dates(), head.dates()
    if old is not None and new is not None and step:
        if old.tz is not None and new.tz is not None:
            new = new.tz_convert(old.tz)
        # People follow the clock on the wall.
        begin, end = old[0].tz_localize(None), new[0].tz_localize(None)
        if old.freqstr == "B":
            return float(np.busday_count(begin.date(), end.date()))
        ticks = (end - begin).total_seconds() / step
        return round(ticks) if step >= DAY else ticks
    if head.index is not None and head.index.dtype.kind in "iuf" and head.index[0] != 0:
        labels = first.labels()
        if labels.dtype.kind in "iuf":
            return (float(head.index[0]) - float(labels[0])) / float(labels[1] - labels[0])
    return None


def _birth_tick(birth: Any, axis: TickAxis, n: int) -> int:
    if isinstance(birth, Real) and not isinstance(birth, np.timedelta64):
        return whole("birth", birth, at_most=n - 1)
    import pandas as pd

    dates = lengthened(axis, n + 1).dates()
    if dates is None:
        raise InputError(
            Option("birth"), " must be a tick, since the head has no dates; give a whole number"
        )
    try:
        when = pd.Timestamp(birth.start_time if isinstance(birth, pd.Period) else birth)
        if when.tz is None or dates.tz is None:
            when = when.tz_localize(dates.tz)
        tick = int(np.count_nonzero(dates <= when)) - 1
    except (ValueError, TypeError) as error:
        raise InputError(
            Option("birth"), f" must be a tick or a date; got {birth!r:.40}"
        ) from error
    if not 0 <= tick < n:
        raise InputError(
            Option("birth"),
            " lies outside the ",
            Option("n"),
            " ticks; start the head earlier or raise ",
            Option("n"),
        )
    return tick
