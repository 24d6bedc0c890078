"""From the gaps between events to the delays that each model scores."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats
from burstkit._data.events import Events

# Floats that differ by this share of their size, such as 0.1 + 0.2 and 0.3, mean the same time.
_ROUNDING = 2 * sys.float_info.epsilon


class Delays(NamedTuple):
    """One delay per gap. Multiplied by `unit`, it is in the user's time."""

    values: Floats
    shortest: float
    total: float
    resolution: float | None = None
    unit: float = 1.0


def exponential_delays(events: Events, resolution: float | None) -> Delays:
    """The gaps, with each group of equal times spread evenly over one unit of resolution."""
    gaps = events.gaps
    if events.shortest <= rounding_noise(events.points):
        if events.points.dtype.kind == "f":
            # Whole numbers are exact, however large they are.
            is_noise = (gaps <= _ROUNDING * np.abs(events.points[1:])) & (gaps < 1)
            gaps = np.where(is_noise, 0.0, gaps)
        if not gaps.all():
            return _spread(gaps, resolution)
    return Delays(gaps, events.shortest, events.span)


def _spread(gaps: Floats, resolution: float | None) -> Delays:
    if resolution is None:
        if not gaps.any():
            return Delays(gaps, 0.0, 0.0)
        resolution = float(gaps[gaps > 0].min())
    spread = _core.bursts_spread_ties(gaps, resolution)
    return Delays(spread, float(spread.min()), float(spread.sum()), resolution)


def geometric_delays(events: Events, resolution: float | None) -> Delays:
    """The gaps as whole numbers of the resolution."""
    if resolution is None and events.clock.dtype is not None and events.span > 0:
        ticks = np.gcd.reduce(np.diff(events.points.view(np.uint64)))
        resolution = events.clock.lengths(float(ticks))
    unit = resolution or 1.0
    if not events.span / unit < 1e15 * len(events):
        raise InputError(
            "the delays are too long for the geometric model; use ",
            Option("model", "exponential"),
            ", or round the times to a coarser ",
            Option("resolution"),
        )
    exact = events.gaps / unit
    delays = np.rint(exact)
    slack = min(2 * rounding_noise(events.points) / unit, 0.01) + 1e-9
    if (bad := np.abs(exact - delays) > slack + 2 * _ROUNDING * delays).any():
        wanted = "whole numbers" if resolution is None else f"whole multiples of {resolution:g}"
        raise InputError(
            f"the geometric model needs delays that are {wanted}, but one is "
            f"{events.gaps[bad.argmax()]:.12g}; round the times, give their ",
            Option("resolution"),
            ", or use ",
            Option("model", "exponential"),
        )
    return Delays(delays, float(delays.min(initial=np.inf)), float(delays.sum()), unit, unit)


def rounding_noise(points: NDArray[Any]) -> float:
    """The largest gap that rounding could have made between two equal times."""
    if points.dtype.kind != "f":
        return 0.0
    return _ROUNDING * float(max(-points.item(0), points.item(-1)))
