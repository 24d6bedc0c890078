"""Where the level of a fitted curve moves."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.deltaspot._outlook import main_period
from burstkit.deltaspot._params import Params

if TYPE_CHECKING:
    pass


# The level is the curve's mean over a part of the series, in whole cycles. More parts tell of
# shorter swings.
_PARTS, _SHORTEST_WINDOW = 10, 5
_CAPPED_AT = 0.75  # this quantile of a part, so that brief shocks do not move the level
_WINDOWS = 100  # at which it is measured; more date a change more closely
_LARGE = 1.5  # the ratio of levels that is worth telling
_VISIBLE = 0.2  # the least change, as a share of the curve's mean; a doubling near 0 does not show
_SETTLED = 0.05  # a level this near an end of the change, as a share of it, has not left that end


class Move(NamedTuple):
    """The level goes from `before` around tick `first` to `after` around tick `last`."""

    first: int
    last: int
    before: float
    after: float


def level_moves(params: Params, fitted: Floats) -> list[Move]:
    """The greatest rise and the greatest fall since the onset, if they are large, in order."""
    period = main_period(params, len(fitted) - params.onset) or 1.0
    # The first cycle lacks any occurrence that began before it.
    begin = params.onset + round(period)
    curve = fitted[begin:]
    width = round(period * np.ceil(max(len(curve) / _PARTS, _SHORTEST_WINDOW) / period))
    if len(curve) < 2 * width:
        return []
    starts = np.linspace(0, len(curve) - width, _WINDOWS).astype(int)
    parts = curve[starts[:, None] + np.arange(width)]
    levels = np.minimum(parts, np.quantile(parts, _CAPPED_AT, axis=1, keepdims=True)).mean(axis=1)
    middles = begin + starts + width // 2
    moves = []
    for signed in (levels, -levels):
        end = int((signed - np.minimum.accumulate(signed)).argmax())
        start = int(signed[: end + 1].argmin())
        before, after = float(levels[start]), float(levels[end])
        change = abs(after - before)
        if change > _VISIBLE * curve.mean() and max(before, after) >= _LARGE * min(before, after):
            done = (signed[start : end + 1] - signed[start]) / change
            last = int((done >= 1 - _SETTLED).argmax())
            first = int(np.flatnonzero(done[:last] <= _SETTLED)[-1])
            ticks = middles[[start + first, start + last]].tolist()
            moves.append(Move(ticks[0], ticks[1], before, after))
    return sorted(moves)
