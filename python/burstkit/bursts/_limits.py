"""How many levels a search needs, and whether it can finish."""

from __future__ import annotations

import math

from burstkit._base.errors import InputError, Option
from burstkit.bursts._delays import Delays

DISPERSION_PRICE = 1.9  # with a background, a climb costs this times dispersion times ln(bins)
MAX_LEVEL = 10_000
LEAST_DELAY, MOST_DELAY = 1e-150, 1e150  # that the kernels take
_MAX_CELLS = 1_000_000_000  # terms times periods

# Work counts steps of one delay at one level, which take a nanosecond or two.
_MOST_WORK = 2e11
_MOST_SWEEPS = 30  # vector passes of one search for a base, after pruning
_LANES = 8
_WORK_PER_GRID_POINT = 50  # even one that is pruned


def useful_levels(
    delays: Delays, model: str, base: float | None, scale: float, climb: float
) -> int:
    """A level that the best path never exceeds, at this base or (for None) at the best one."""
    step = math.log(scale)
    if model == "geometric":
        # Above a ratio r, a delay gains under r (1 - 1 / scale) / (1 - r) - delay * ln(scale).
        # Without a cost of climbing, zero delays gain for ever: stop where rounding hides it.
        cost = max(climb / len(delays.values) + delays.shortest * step, 1e-16)
        room = math.log(base or 1.0) + math.log1p((1 - 1 / scale) / cost)
    elif base is None:
        # The best base keeps the longest delay from preferring level 1.
        room = math.log(delays.values.max()) - math.log(delays.shortest)
    else:
        return levels_above(base, scale, delays.shortest)
    return max(math.floor(room / step) + 1, 0)


def levels_above(base: float, scale: float, shortest: float) -> int:
    """The same for exponential delays, of which none is below `shortest`, at a given base."""
    # Above a rate r, a delay gains ln(scale) - r (scale - 1) delay.
    step = math.log(scale)
    room = math.log(step / (scale - 1)) - math.log(base) - math.log(shortest)
    return max(math.floor(room / step) + 1, 0)


def check_cells(count: int) -> None:
    """Refuse a table of counts that is too large to hold."""
    if count > _MAX_CELLS:
        raise InputError(
            Option("counts"),
            f" has {count:,} cells, over the limit of {_MAX_CELLS:,}; "
            "pass some of the terms at a time",
        )


def can_decode(levels: int, count: int) -> bool:
    """Whether a decoding of `count` delays would finish in minutes."""
    return levels <= MAX_LEVEL and levels * count <= _MOST_WORK


def check_levels(levels: int, count: int) -> None:
    """Refuse a decoding of `count` delays that could not finish in minutes."""
    if not can_decode(levels, count):
        raise InputError(
            f"up to {levels:,} levels for {count + 1:,} events are too many to finish; raise ",
            Option("scale"),
            ", or set a lower ",
            Option("max_level"),
        )


def check_search(
    delays: Delays, model: str, scale: float | None, levels: int, epsilon: float | None
) -> None:
    """Refuse a search for the base, or for both parameters, that could not finish in minutes."""
    count, scales, bases = len(delays.values), 1.0, 0.0
    if epsilon is not None and levels > 0:
        step = math.log1p(epsilon)
        if model == "geometric":
            nearest = math.log1p(1 / delays.total)
            bases = math.log(math.log1p(count / delays.total) / nearest) / step
            if scale is None:
                widest = math.log1p(count * levels) * levels
                scales = max(math.log(widest / nearest / epsilon) / step, 1.0)
        elif scale is not None:  # the kernel bounds the exponential grid of scales
            bases = levels * math.log(scale) / step
    sweeps = min(1 + bases / _LANES, _MOST_SWEEPS) if bases else _MOST_SWEEPS
    if scales * (sweeps * levels * count + _WORK_PER_GRID_POINT * bases) > _MOST_WORK:
        cure = Option("scale" if epsilon is None else "epsilon")
        raise InputError(
            f"the search over {levels:,} levels and {count + 1:,} events is too large to finish; "
            "raise ",
            cure,
            ", or set a lower ",
            Option("max_level"),
        )
