"""The background of event times, and the time that passes evenly under it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._background.counts import (
    BLOCK_TICKS,
    BLOCKS_PER_TIMESCALE,
    CHECKED_BLOCKS,
    FEWEST_BLOCKS,
    Fitter,
    complaint,
    fit,
)
from burstkit._base.errors import InputError, Option, warn
from burstkit._base.inputs import Floats, choice, is_instance
from burstkit._data.events import MAX_EVENTS, Clock
from burstkit._data.ticks import DAY, WEEK, instants

_FEWEST_BINS, _MOST_BINS = 512, 1 << 18
_UNDATED_BINS = 2048
_ROUND_WIDTHS = (1, 5, 15, 60, 300, 900, 3600)  # in seconds
_BLOCK_EVENTS = 1000  # a sparse stream gets blocks long enough to hold these
_FIRST_MONDAY = 4 * DAY  # of Unix time
_FEWEST_CHECKED = 200  # events


class Stream(NamedTuple):
    """Events in bins, each spread evenly over its bin's exposure."""

    has_cycle: bool
    dispersion: float
    n_bins: int
    edges: Floats  # of the bins, as offsets
    cycle: Floats  # by bin, with a mean of 1
    bins: NDArray[np.intp]  # the rest are by event
    delays: Floats  # with the cycle taken out
    weights: Floats  # below 1 in a lone clump


class _Bins(NamedTuple):
    counts: Floats
    shares: Floats  # of each bin that the stream covers
    edges: Floats
    width: float
    wall: Floats | None


def check_options(background: Any, timescale: Any) -> None:
    """Refuse an unknown background, or a timescale without one."""
    if background is not None:
        choice("background, unless it is None,", background, ("auto",))
    if timescale is not None:
        Clock(np.dtype("m8[s]")).length("timescale", timescale)
        if background is None:
            raise InputError(Option("timescale"), " needs ", Option("background", "auto"))


def is_float_array(times: Any) -> bool:
    """Whether a kernel can read these times as they are, and they are enough to hold a change."""
    is_flat = type(times) is np.ndarray and times.ndim == 1
    return is_flat and times.dtype == np.float64 and 2 < len(times) <= MAX_EVENTS


def warn_if_counts(times: Any) -> None:
    """Numbers on an index of times are more likely counts than event times."""
    if not is_instance(times, "pandas", "Series") or times.dtype.kind not in "iuf":
        return
    if times.index.dtype.kind in "mM" or is_instance(times.index, "pandas", "PeriodIndex"):
        warn("this Series' values are read as event times; for counts, use detect_counts")


def stream_of(
    offsets: Floats, clock: Clock, first: NDArray[Any], timescale: Any, fitter: Fitter = fit
) -> Stream:
    """The background of sorted offsets from the point in `first`. Some time must pass."""
    span = float(offsets[-1])
    if not 1e-150 < span < 1e150:
        raise InputError("the times must span from 1e-150 to 1e150; use another unit of time")
    if timescale is None:
        usual = max(BLOCK_TICKS * _width(span, clock), _BLOCK_EVENTS / len(offsets) * span)
        block = min(usual, span / FEWEST_BLOCKS)
    else:
        block = clock.length("timescale", timescale) / BLOCKS_PER_TIMESCALE
    counts, shares, edges, width, wall = _binned(offsets, clock, first, block)
    found = fitter(counts, shares, block / width, wall, width)
    n, exposures = len(counts), shares * found.cycle * width
    bins = np.repeat(np.arange(n), counts.astype(np.intp))
    ranks = np.arange(1, len(bins) + 1) - (np.cumsum(counts) - counts)[bins]
    warped = np.cumsum(exposures)[bins] - exposures[bins] * (1 - ranks / counts[bins])
    delays, weights = np.diff(warped, prepend=warped[0]), found.kept[bins] / counts[bins]
    return Stream(found.has_cycle, found.dispersion, n, edges, found.cycle, bins, delays, weights)


def untidiness(offsets: Floats, clock: Clock, first: NDArray[Any]) -> tuple[str, ...]:
    """A warning if the events have a cycle or come in clumps."""
    if len(offsets) < _FEWEST_CHECKED or not 1e-150 < offsets[-1] < 1e150:
        return ()
    block = offsets[-1] / CHECKED_BLOCKS
    counts, shares, _, width, wall = _binned(offsets, clock, first, block)
    found = fit(counts, shares, block / width, wall, width)
    return complaint("events", found.has_cycle, found.dispersion)


def _width(span: float, clock: Clock) -> float:
    if not clock.is_dates or span < _FEWEST_BINS:
        return span / _UNDATED_BINS
    width = max(width for width in _ROUND_WIDTHS if width * _FEWEST_BINS <= span)
    return width * math.ceil(span / width / _MOST_BINS)


def _binned(offsets: Floats, clock: Clock, first: NDArray[Any], block: float) -> _Bins:
    span = float(offsets[-1])
    width = min(_width(span, clock), max(block, span / _MOST_BINS))
    # Rounded times fill bins evenly only if a bin holds a whole number of their steps.
    step = 0.0
    if (offsets[1:] == offsets[:-1]).any():
        gaps = np.diff(offsets)
        step = float(gaps[gaps > 0].min())
    if step > 1e-6 * width:
        width = step * max(round(width / step), 1)
    end = (span + step) / width
    n = max(math.ceil(end - 1e-6), 1)
    edges = np.clip(np.arange(n + 1) * width - step / 2, 0, span)
    counts = np.diff(np.searchsorted(offsets, edges[:-1]), append=len(offsets)).astype(float)
    wall = _wall(clock, first, (np.arange(n) + 0.5) * width) if clock.is_dates else None
    return _Bins(counts, np.minimum(end - np.arange(n), 1), edges, width, wall)


def _wall(clock: Clock, first: NDArray[Any], offsets: Floats) -> Floats:
    """Seconds on the wall clock since a Monday began."""
    seconds = clock.lengths(float(first[0])) + offsets
    if clock.zone is not None:
        dates = Clock(np.dtype("M8[s]"), clock.zone).values(seconds.astype(np.int64))
        seconds += (instants(dates.tz_localize(None)) - instants(dates)) / np.timedelta64(1, "s")
    since: Floats = seconds - _FIRST_MONDAY - (seconds.min() - _FIRST_MONDAY) // WEEK * WEEK
    return since
