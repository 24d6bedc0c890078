"""An explanation for someone who has not read the manual, with the reasons to doubt it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.phrases import counted
from burstkit._data.ticks import DAY, WEEK, YEAR
from burstkit.explanation._model import Event
from burstkit.explanation._patterns import cycles_in_words, level_in_words
from burstkit.explanation._recurrence import mean_tick
from burstkit.explanation._words import account, listed, rough, tally, ticks_of, total, when

if TYPE_CHECKING:
    from burstkit.explanation._result import Explanation

Rows = list[tuple[str, str]]

_MOST_DATES = 5  # in one sentence
_MOST_KNOWN = 20
_MOST_CHAINS = 5
_SHORT = 30  # observed ticks, with fewer of which the noise is a guess
_MUCH_MISSING = 0.2
_SPARSE = 0.8  # the share of zeros from which longer ticks would do better
_CROWDED = 0.6  # the share of ticks inside events that leaves too few to show the background
_RISING = 0.99  # the share of steps upwards that marks a running total
# The cycle that an axis of shorter ticks is expected to show, and the turns that it takes.
_EXPECTED = (("daily", DAY), ("weekly", WEEK), ("yearly", YEAR))
_FEWEST_TURNS = 3


def heading(result: Explanation) -> str:
    """The name and the span of the series."""
    axis = result._axis
    span = f"from {axis.describe(0)} to {axis.describe(axis.n - 1)}"
    return f"{result.name or 'Series'}: {ticks_of(axis.n, axis)} {span}"


def background_rows(result: Explanation) -> Rows:
    """The level and the cycles."""
    return [("Level", level_in_words(result)), *cycles_in_words(result)]


def count_of_events(result: Explanation) -> str:
    """How many events of each kind stood out."""
    found = tally(result._model.largest())
    return f"{found}." if found else "None: nothing stands out from the usual ups and downs."


def event_rows(result: Explanation) -> Rows:
    """How many events there are, and the largest by number."""
    found, numbered = result._model.largest(), result._numbered
    order = " The largest:" if len(found) > len(numbered) else " Largest first:" * (len(found) > 1)
    accounts = (account(e, result._model, result._axis, result._recurs) for e in numbered)
    return [
        ("Events", count_of_events(result) + order),
        *((f"{number:>10}", text) for number, text in enumerate(accounts, 1)),
    ]


def remark_rows(result: Explanation) -> Rows:
    """Outages, events that recur, and the known times."""
    model, rows = result._model, []
    outages = [e for e in model.events if e.is_found and e.kind == "dip" and e.height == 0]
    if outages:
        rows.append(
            ("Zeros", f"The count fell to 0, as in an outage, at {_dates(outages, result)}.")
        )
    chains = sorted(range(len(model.chains)), key=lambda c: -sum(map(model.size, model.members(c))))
    for chain in chains[:_MOST_CHAINS]:
        if members := model.members(chain):
            text = f"{tally(members)}, {result._recurs[chain]}: {_dates(members, result)}."
            rows.append(("Recurring", text))
    known = [event for event in model.events if event.label]
    rows += [("Known", _verdict(event, result)) for event in known[:_MOST_KNOWN]]
    if len(known) > _MOST_KNOWN:
        rows.append(("Known", f"The table has {len(known) - _MOST_KNOWN:,} more."))
    return rows


def _dates(events: list[Event], result: Explanation) -> str:
    dates = [result._axis.describe(event.peak) for event in events[:_MOST_DATES]]
    return listed(dates + [f"{len(events) - _MOST_DATES:,} more"] * (len(events) > _MOST_DATES))


def _verdict(event: Event, result: Explanation) -> str:
    opening = f"{event.label}: "
    if event.kind == "step":
        unnamed = event._replace(label="")
        return opening + account(unnamed, result._model, result._axis, result._recurs)
    time = when(event.peak, result._axis)
    if event.is_found:
        return f"{opening}a {event.kind} {time}, with about {total(event, with_interval=True)}."
    if not math.isfinite(event.upper - event.lower) or math.isnan(result.observed[event.peak]):
        return f"{opening}cannot be measured, as the count {time} is missing."
    return (
        f"{opening}nothing stands out {time}. "
        f"Any effect is probably between {rough(event.lower)} and {rough(event.upper)}."
    )


def doubts(result: Explanation) -> Iterator[str]:
    """Reasons to doubt an explanation, as sentences."""
    axis, is_seen = result._axis, ~np.isnan(result.observed)
    counts = result.observed[is_seen]
    if len(counts) < _SHORT:
        yield (
            f"With only {counted(len(counts), 'value')}, it is hard to tell what is usual. "
            "Give a longer series if you can."
        )
    if (missing := 1 - len(counts) / axis.n) >= _MUCH_MISSING:
        yield (
            f"{missing:.0%} of the {axis.unit}s are missing, and events in the gaps go unseen. "
            "If a gap means that nothing was counted, fill it with 0."
        )
    if _SPARSE <= (zeros := float(np.mean(counts == 0))) < 1:
        yield f"{zeros:.0%} of the counts are 0. Totals over longer ticks may show more."
    steps = np.diff(counts)
    if len(counts) >= _SHORT and np.mean(steps >= 0) >= _RISING and np.mean(steps > 0) > 0.5:
        yield "The counts hardly ever fall. If they are a running total, explain their differences."
    yield from _unseen_cycle(result)
    yield from _unfinished(result, np.flatnonzero(is_seen))


def _unseen_cycle(result: Explanation) -> Iterator[str]:
    tick = mean_tick(result._axis)
    if tick is None or not result._is_period_auto or result._model.cycles:
        return
    name, length = next(((n, size) for n, size in _EXPECTED if size >= 2 * tick), ("", 0.0))
    if length / 2 < result._axis.n * tick < _FEWEST_TURNS * length:
        yield f"The series is too short to show a {name} pattern, so one could pass for events."


def _unfinished(result: Explanation, seen: np.ndarray) -> Iterator[str]:
    axis, inside = result._axis, np.zeros(result._axis.n, bool)
    for event in result._model.events:
        inside[event.start : event.end + 1] |= event.is_found
    if inside[seen].mean() > _CROWDED:
        yield (
            "Events cover most of the series, so the usual level and their extra counts are rough."
        )
    for event in result._numbered:
        if event.kind == "spike" and event.peak >= seen[-1]:
            yield f"The spike {when(event.peak, axis)} may still be rising, or turn out a step."
        elif event.kind == "dip" and event.end >= seen[-1]:
            yield f"The series ends in a dip. Check that its last {axis.unit} is complete."
