"""Bursts in event times."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._background.counts import fit_around_peak
from burstkit._background.events import check_options, stream_of, warn_if_counts
from burstkit._base.errors import Either, InputError, Option
from burstkit._base.inputs import choice, number, whole
from burstkit._data.events import Clock, as_events
from burstkit.bursts._delays import Delays, exponential_delays, geometric_delays
from burstkit.bursts._limits import (
    DISPERSION_PRICE,
    LEAST_DELAY,
    MAX_LEVEL,
    MOST_DELAY,
    check_levels,
    check_search,
    useful_levels,
)
from burstkit.bursts._one_pass import OnePass
from burstkit.bursts._result import Allowance, Bursts, ManyBursts, Timeline

if TYPE_CHECKING:
    from datetime import timedelta

    from burstkit._parallel.chunks import AnyExecutor

_MODELS = {"exponential": exponential_delays, "geometric": geometric_delays}
_EPSILON = 0.05  # of a grid search; less scores nearer the optimum, on a larger grid
_LEVELS_FOR_OPTIMAL_SCALE = 4  # more finds deeper bursts, and lengthens the grid of scales


class _Options(NamedTuple):
    scale: float | None  # None if it is to be found
    gamma: float
    base: float | str
    model: str
    max_level: int | None
    epsilon: float | None


def detect(
    times: Any,
    scale: float | str = 2,
    gamma: float = 1,
    base: float | str = "mean",
    model: str = "exponential",
    max_level: int | None = None,
    epsilon: float | None = None,
    *,
    resolution: float | timedelta | np.timedelta64 | None = None,
    background: str | None = None,
    timescale: Any = None,
) -> Bursts:
    """Find nested stretches of time in which events come faster than the base rate.

    Args:
        times: Numbers, datetimes or durations, in any order. Ties are allowed.
        scale: How many times faster each level is than the one below; above 1. "optimal" finds the
            scale and the base that score best.
        gamma: Climbing one level costs `gamma * ln(number of gaps)`. More gives fewer bursts.
        base: "mean", "optimal" or a number: the rate of level 0 (per second for datetimes), or for
            geometric delays its ratio, between 0 and 1.
        model: "exponential", or "geometric" for delays that are small whole numbers.
        max_level: The highest level allowed. None means no limit, or 4 with `scale="optimal"`.
        epsilon: Search a grid that scores within 1 + epsilon of the optimum. None means the exact
            base for exponential delays with a given scale, and 0.05 for other searches.
        resolution: What the times were rounded to (seconds or a timedelta, for datetimes). Equal
            times are spread over it, and geometric delays are counted in it. Inferred if None.
        background: "auto" allows for cycles and clumps. `base` is then at the cycle's mean.
        timescale: With a background, variation quicker than this is noise.

    Returns:
        A `Bursts`, with the level of each gap in `levels` and a row per burst in `to_frame()`.

    Examples:
        >>> times = np.r_[0:200:10, 200:240, 240:440:10]  # ten times as fast from 200 to 240
        >>> bk.bursts.detect(times).to_frame()[["level", "start", "end"]].values.tolist()
        [[1, 200, 240], [2, 200, 240]]
    """
    check_options(background, timescale)
    options = _checked(scale, gamma, base, model, max_level, epsilon)
    quick = _one_pass(options, resolution, background)
    if quick and (found := quick.detect([times])[0]):
        return found
    warn_if_counts(times)
    events = as_events("times", times)
    if resolution is not None:
        resolution = events.clock.length("resolution", resolution)
    delays = scored = _MODELS[model](events, resolution)
    price, places, allowance = 1.0, len(delays.values), None
    if background is not None and model != "exponential":
        raise InputError(Option("background"), " needs ", Option("model", "exponential"))
    if background is not None and events.span > 0 and delays.total > 0:
        stream = stream_of(
            events.offsets(), events.clock, events.points[:1], timescale, fit_around_peak
        )
        even = stream.delays[1:]
        scored = Delays(even, float(even.min()), float(even.sum()))
        price, places = DISPERSION_PRICE * stream.dispersion, min(places, max(stream.n_bins, 2))
        allowance = Allowance(stream.has_cycle, stream.dispersion, stream.edges, stream.cycle)
    if delays.total > 0:
        climb = price * options.gamma * math.log(places)
        base, scale, top, passes = _parameters(scored, options, climb)
        path = _core.bursts_decode(scored.values, model, base, scale, climb, top)
        score, table = path.score, path.table
        passes += 1
    else:  # no time passes, so there is no rate to exceed
        base = math.nan if isinstance(options.base, str) else options.base
        scale, passes = options.scale or math.nan, 0
        table = _core.bursts_decode(np.empty(0), model, 0.5, 2, 0, 0).table  # with no rows
        score = 0.0
    timeline = Timeline.of(events, delays, table)
    if allowance is not None:
        timeline = timeline.timed_by(delays)
    return Bursts._without_levels(
        score=score,
        base=base,
        scale=scale,
        gamma=options.gamma,
        model=model,
        passes=passes,
        _timeline=timeline,
        _allowance=allowance,
    )


def detect_many(
    rows: Any,
    scale: float | str = 2,
    gamma: float = 1,
    base: float | str = "mean",
    model: str = "exponential",
    max_level: int | None = None,
    epsilon: float | None = None,
    *,
    resolution: float | timedelta | np.timedelta64 | None = None,
    background: str | None = None,
    timescale: Any = None,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> ManyBursts:
    """Run `detect` on each stream in a list or dict, row of an array, or column of a DataFrame.

    Args:
        rows: The streams: a list or dict of them, the rows of an array, or a DataFrame's columns.
        scale: How many times faster each level is than the one below; above 1. "optimal" finds the
            scale and the base that score best.
        gamma: Climbing one level costs `gamma * ln(number of gaps)`. More gives fewer bursts.
        base: "mean", "optimal" or a number: the rate of level 0 (per second for datetimes), or for
            geometric delays its ratio, between 0 and 1.
        model: "exponential", or "geometric" for delays that are small whole numbers.
        max_level: The highest level allowed. None means no limit, or 4 with `scale="optimal"`.
        epsilon: Search a grid that scores within 1 + epsilon of the optimum. None means the exact
            base for exponential delays with a given scale, and 0.05 for other searches.
        resolution: What the times were rounded to (seconds or a timedelta, for datetimes). Equal
            times are spread over it, and geometric delays are counted in it. Inferred if None.
        background: "auto" allows for cycles and clumps. `base` is then at the cycle's mean.
        timescale: With a background, variation quicker than this is noise.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the stream. "keep" puts the error in its place.

    Returns:
        A `Bursts` per stream, in the order given.

    Examples:
        >>> times = np.r_[0:200:10, 200:240, 240:440:10]  # ten times as fast from 200 to 240
        >>> results = bk.bursts.detect_many([times, np.arange(80)])
        >>> [int(result.levels.max()) for result in results]
        [2, 0]
    """
    options = _checked(scale, gamma, base, model, max_level, epsilon)
    if resolution is not None:
        Clock(np.dtype("m8[s]")).length("resolution", resolution)
    given = {**options._asdict(), "scale": scale, "resolution": resolution}
    check_options(background, timescale)
    one = partial(detect, background=background, timescale=timescale, **given)
    quick = _one_pass(options, resolution, background)
    shortcut_for = quick.shortcut_for if quick else None
    return ManyBursts._run(
        one, rows, "detecting bursts", n_jobs, executor, progress, on_error, shortcut_for
    )


def _checked(
    scale: Any, gamma: Any, base: Any, model: str, max_level: int | None, epsilon: float | None
) -> _Options:
    choice("model", model, _MODELS)
    if isinstance(base, str):
        choice("base, unless it is a number,", base, ("mean", "optimal"))
    else:
        base = number("base", base, above=0, at_least=1e-150, at_most=1e150)
        if model == "geometric" and base >= 1:
            raise InputError(
                "a geometric ", Option("base"), " must be below 1; use delay / (delay + 1)"
            )
    if max_level is not None:
        max_level = whole("max_level", max_level, at_most=MAX_LEVEL)
    if not isinstance(scale, str):
        scale = number("scale", scale, above=1)
    elif scale != "optimal":
        raise InputError(
            Option("scale"), f" must be a number above 1 or 'optimal'; got {scale[:40]!r}"
        )
    elif not isinstance(base, str):
        raise InputError(
            Option("scale", "optimal"),
            " finds the base too; leave ",
            Option("base"),
            " out, or give ",
            Either("a scale", [Option("scale"), " a number"]),
        )
    else:
        scale, base = None, "optimal"
        max_level = _LEVELS_FOR_OPTIMAL_SCALE if max_level is None else max_level
    if epsilon is not None:
        epsilon = number("epsilon", epsilon, above=0)
    elif scale is None or model == "geometric":
        epsilon = _EPSILON
    gamma = number("gamma", gamma, at_least=0, at_most=1e300)
    return _Options(scale, gamma, base, model, max_level, epsilon)


def _one_pass(options: _Options, resolution: Any, background: Any) -> OnePass | None:
    """The quick way, if these options allow it."""
    scale, gamma, base, model, max_level, _ = options
    is_plain = resolution is None and background is None and model == "exponential"
    if not is_plain or scale is None or base == "optimal":
        return None
    return OnePass(scale, gamma, None if isinstance(base, str) else base, max_level)


def _parameters(delays: Delays, options: _Options, climb: float) -> tuple[float, float, int, int]:
    """The base, the scale, the highest level to decode, and the number of candidates scored."""
    scale, _, given, model, max_level, epsilon = options
    count, total = len(delays.values), delays.total
    if model == "exponential" and not (delays.shortest >= LEAST_DELAY and total <= MOST_DELAY):
        raise InputError("delays must lie between 1e-150 and 1e150; use another unit of time")
    base: float | None = None
    if not isinstance(given, str):
        base = given
    elif given == "mean" or count == 1:  # nothing fits a single delay better than its mean
        base = count / total if model == "exponential" else total / (total + count)
        scale = scale or 2.0
    levels = MAX_LEVEL if scale is None else useful_levels(delays, model, base, scale, climb)
    levels = levels if max_level is None else min(levels, max_level)
    check_levels(levels, count)
    if base is not None and scale is not None:
        return base, scale, levels, 0
    check_search(delays, model, scale, levels, epsilon)
    if epsilon is not None and max_level is not None:
        levels = max_level  # it sets the extent of the paper's grid
    best = _core.bursts_search(delays.values, model, scale, climb, levels, epsilon)
    return best.base, best.scale, levels, best.passes
