"""The distances at which events may return, and the words for those that do."""

from __future__ import annotations

import math

from burstkit import _core
from burstkit._base.phrases import ordinal
from burstkit._data.ticks import DAY, MONTH, YEAR, TickAxis, instants
from burstkit.explanation._model import Model
from burstkit.explanation._words import MONTHS, ticks_of

# Seconds between returns, and by how many a return may miss. A year's allows for "the last Sunday".
_RETURNS = {
    "yearly": (YEAR, 4.5 * DAY),
    "every four years": (4 * YEAR, 10 * DAY),
    "monthly": (MONTH, 1.6 * DAY),
}
_SHORTEST_SPACING = 4  # ticks; events that are nearer fall into step by chance
_SAME_LENGTH = 0.05  # the share by which two lengths of time may differ and have one name


def mean_tick(axis: TickAxis) -> float | None:
    """The seconds that pass per tick on an axis of dates, counting any that it skips."""
    dates, usual = axis.dates(), axis.tick_seconds
    if dates is None or not usual:
        return None
    first, last = instants(dates)[[0, -1]].astype("M8[s]").astype(float)
    mean = float(last - first) / (axis.n - 1)
    return mean if usual >= 1 and mean > usual * (1 + _SAME_LENGTH) else usual


def is_about(seconds: float, length: float) -> bool:
    """Whether a length of time may go by the name of another."""
    return math.isclose(seconds, length, rel_tol=_SAME_LENGTH)


def spacings_of(axis: TickAxis) -> list[_core.Spacing] | None:
    """Those of the calendar that the series holds twice, or None if it has no dates."""
    tick = mean_tick(axis)
    if tick is None:
        return None
    spacings = []
    for length, miss in _RETURNS.values():
        ticks = length / tick
        tolerance = 0.5 if tick >= MONTH else max(miss / tick, 1.0)
        is_fine_enough = length > MONTH or (axis.tick_seconds or tick) <= DAY
        if is_fine_enough and ticks >= _SHORTEST_SPACING and 2 * ticks <= axis.n + tolerance:
            spacings.append(_core.Spacing(ticks, tolerance))
    return spacings


def recurrences(model: Model, axis: TickAxis) -> list[str]:
    """Each chain in words, such as "yearly, late October"."""
    return [_in_words(model, position, axis) for position in range(len(model.chains))]


def _in_words(model: Model, position: int, axis: TickAxis) -> str:
    chain, members = model.chains[position], model.members(position)
    tick, dates = mean_tick(axis), axis.dates()
    names = (
        n for n, (length, _) in _RETURNS.items() if is_about(chain.spacing * (tick or 0), length)
    )
    name = next(names, None)
    if name is None or tick is None or dates is None or not members:
        return f"every {ticks_of(round(chain.spacing, 1), axis)}"
    # The member that is nearest to its due time stands for them all.
    typical = min(members, key=lambda e: abs(math.remainder(e.peak - chain.anchor, chain.spacing)))
    date = dates[typical.peak]
    if name == "monthly":
        day = "the last day" if date.day >= 30 or date.is_month_end else f"the {ordinal(date.day)}"
        return f"monthly, about {day}"
    if tick >= YEAR:
        return name
    if tick > MONTH:
        return f"{name}, in the {ordinal(date.quarter)} quarter"
    part = "in " if tick == MONTH else ("early ", "mid-", "late ")[min((date.day - 1) // 10, 2)]
    return f"{name}, {part}{MONTHS[date.month - 1]}"
