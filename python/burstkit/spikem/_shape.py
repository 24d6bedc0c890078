"""A fitted spike in the user's own terms: its peak, its excess, and how fast it came and went."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.stats import quantile

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

_FEWEST_QUIET_TICKS = 5  # before the birth, to take the usual level from them
_CLIP_QUANTILE = 0.9  # keeps earlier spikes out of that level
_FOOT = 0.1  # the share of the height at which a spike begins and ends
_RISEN = 0.7  # and at which it is up; more lets a ragged top lengthen the rise
_SUDDEN_TICKS = 2  # from the foot to there, at most
_FADED = 0.01  # the share of the fit's height below which counts no longer add to the excess


@dataclass(frozen=True)
class Shape:
    """Measured on the counts, so that a poor fit cannot distort it."""

    peak: int
    height: float  # the count there
    usual: float  # the level before the spike; NaN if the series never shows it
    excess: float  # over the usual level, within the series
    rise: int | None  # ticks from the foot until it is up; None if the data miss the foot
    half_life: float  # NaN if the counts have not fallen that far

    @property
    def is_sudden(self) -> bool:
        """Whether it came within a tick or two."""
        return self.rise is not None and self.rise <= _SUDDEN_TICKS


def shape_of(fit: Fit) -> Shape:
    """The shape of a fit that has a spike."""
    unit = float(np.fmax.reduce(fit.observed)) or 1.0
    counts, fitted = fit.observed / unit, fit.fitted / unit
    level = _usual(fit, counts) if fit.background is None else fit.background / unit
    usual = np.broadcast_to(level, counts.shape)
    heights = np.where(np.isnan(counts), fitted, counts) - np.nan_to_num(usual)
    model = fitted - np.nan_to_num(usual)
    first = 0 if fit.lead else fit.params.birth
    model = model[first:]
    # The highest count under the fitted spike, and not that of some other one.
    active = first + np.flatnonzero(model >= min(_FOOT * model.max(), model.max()))
    seen = active[~np.isnan(counts[active])]
    ticks = seen if len(seen) else active
    peak = int(ticks[heights[ticks].argmax()])
    last = first + int(np.flatnonzero(model >= min(_FADED * model.max(), model.max()))[-1])
    excess = max(float(heights[first : last + 1].sum()), float(heights[peak]), 0.0)
    return Shape(
        peak,
        float((fit.fitted if math.isnan(counts[peak]) else fit.observed)[peak]),
        float(usual[max(first - _FEWEST_QUIET_TICKS, 0) : first + 1].mean()) * unit,
        excess * unit,
        _rise(heights[: peak + 1]),
        _half_life(heights[peak:]),
    )


def _usual(fit: Fit, counts: Floats) -> float:
    before = counts[: fit.params.birth + 1]
    before = before[~np.isnan(before)]
    if fit.lead or not len(before):
        return math.nan
    if len(before) < _FEWEST_QUIET_TICKS:
        return min(float(before.mean()), float(np.nanmedian(counts)))
    return float(np.minimum(before, quantile(before, _CLIP_QUANTILE)).mean())


def _rise(heights: Floats) -> int | None:
    low = np.flatnonzero(heights[:-1] < _FOOT * heights[-1])
    if not len(low):
        return None
    return int(np.argmax(heights[low[-1] :] >= _RISEN * heights[-1]))


def _half_life(heights: Floats) -> float:
    """Until half the height is gone, and stays gone for twice as long: a night is not the end."""
    half = heights[0] / 2
    above = np.flatnonzero(heights > half)
    if not half > 0:
        return math.nan
    ends = above[np.append(above[1:], np.inf) > 3 * (above + 1)]
    if (end := int(ends[0])) == len(heights) - 1:
        return math.nan
    return end + float((heights[end] - half) / (heights[end] - heights[end + 1]))
