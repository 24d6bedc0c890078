"""Phrases that the summaries of events and of counts share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, percent


def how_many(levels: NDArray[Any], where: str) -> str:
    """The number of bursts in a table with these levels."""
    if len(levels) == 0:
        return f"no burst {where}"
    outer = int(np.count_nonzero(levels == 1))
    nested = f", with {len(levels) - outer:,} more nested up to level {levels.max()}"
    return f"{counted(outer, 'burst')} {where}{nested if len(levels) > outer else ''}"


def time_at_levels(shares: Floats, most: int) -> str:
    """The share of time at each of the `most` lowest levels, and at the rest together."""
    listed = [f"{level}: {percent(share)}" for level, share in enumerate(shares)]
    if len(listed) > most + 1:
        listed[most:] = [f"higher: {percent(shares[most:].sum())}"]
    return f"Time at level {', '.join(listed)}."
