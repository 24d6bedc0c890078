"""Amounts, lengths and events as parts of a sentence."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from burstkit._base.phrases import counted, figure
from burstkit._data.ticks import DAY, TickAxis
from burstkit.explanation._model import KINDS, Event, Model

# The calendar module would follow the locale, and the rest of the sentence would not.
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_UNITS = {"day": DAY, "hour": 3600.0, "minute": 60.0, "second": 1.0}
_LARGE = {"trillion": 1e12, "billion": 1e9, "million": 1e6}


def rough(value: float) -> str:
    """An estimate, to three digits at most."""
    if not math.isfinite(value):
        return "unknown"
    value = float(f"{value:.{3 if abs(value) >= 100 else 2}g}") + 0.0
    for word, size in _LARGE.items():
        if size <= abs(value) < 1000 * size:
            return f"{value / size:g} {word}"
    return figure(value)


def unit_of(axis: TickAxis) -> str:
    """What to call one tick. Ticks that are numbered under a heading such as "day" take that."""
    name = "" if axis.index is None else str(axis.index.name).lower()
    if name in (*_UNITS, "week", "month", "year") and axis.labels().dtype.kind in "iuf":
        return name if axis.at(1) - axis.at(0) == 1 else "tick"
    return axis.unit


def ticks_of(count: float, axis: TickAxis) -> str:
    """A number of ticks as a length of time."""
    unit, seconds = unit_of(axis), axis.tick_seconds
    if unit in ("tick", "hour", "minute", "second") and seconds:
        for name, size in _UNITS.items():
            turns = count * seconds / size
            if turns >= 2 or turns == 1:
                count, unit = round(turns, 0 if turns >= 10 else 1), name
                break
    return f"{count:,.10g} {unit}{'s' * (count != 1)}"


def per_tick(axis: TickAxis) -> str:
    """Such as "a day" or "per 5 minutes"."""
    if (unit := unit_of(axis)) != "tick":
        return "an hour" if unit == "hour" else f"a {unit}"
    return f"per {ticks_of(1, axis).removeprefix('1 ')}"


def when(tick: int, axis: TickAxis) -> str:
    """A tick's label with its preposition."""
    seconds = axis.tick_seconds if axis.dates() is not None else None
    if seconds is None or seconds < DAY:
        return f"at {axis.describe(tick)}"
    word = {"week": "in the week of", "quarter": "in the quarter of", "month": "in", "year": "in"}
    label = axis.describe(tick)
    return (
        f"{word.get(axis.unit, 'on')} {label.removesuffix('-01') if axis.unit == 'year' else label}"
    )


def multiple(ratio: float) -> str:
    """Such as "38 times" or "40% of"."""
    return f"{rough(ratio)} times" if ratio >= 1 else f"{rough(100 * ratio)}% of"


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def tally(events: Iterable[Event]) -> str:
    """Such as "3 spikes and 1 dip"."""
    kinds = Counter(event.kind for event in events)
    return listed([counted(kinds[kind], kind) for kind in KINDS if kinds[kind]])


def title(event: Event, axis: TickAxis) -> str:
    """An event's kind and time."""
    kind = event.kind if event.kind != "step" else "step down" if event.ratio < 1 else "step up"
    return f"{kind} {when(event.peak, axis)}"


def extent(event: Event, model: Model, axis: TickAxis) -> str:
    """How far an event went, in counts and as a multiple."""
    if event.kind == "step":
        before, after = model.around(event)
        return f"from about {rough(before)} to {rough(after)} {per_tick(axis)}"
    if math.isnan(event.height):
        return "the count is missing"
    is_dip = event.kind == "dip"
    height = f"{'down to' if is_dip else 'up to'} {figure(event.height)}"
    # A dip on a spike's tail may stay above the background.
    is_telling = 0 < event.ratio < 1 if is_dip else 1 < event.ratio < math.inf
    return f"{height}, {multiple(event.ratio)} the usual" if is_telling else height


def total(event: Event, *, with_interval: bool = False) -> str:
    """The counts that a spike added or a dip took away."""
    sign, word = (-1, "fewer") if event.excess < 0 else (1, "extra")
    text = f"{rough(sign * event.excess)} {word}"
    low, high = sorted((sign * event.lower, sign * event.upper))
    return f"{text} (90% range {rough(low)} to {rough(high)})" if with_interval else text


def account(event: Event, model: Model, axis: TickAxis, recurs: Sequence[str]) -> str:
    """An event in a few sentences. `recurs` has the words for each chain."""
    name = f" ({event.label})" if event.label else ""
    heading = title(event, axis)
    text = f"{heading[0].upper()}{heading[1:]}{name}: {extent(event, model, axis)}."
    if event.kind != "step":
        length = event.end - event.start + 1
        lasted = f" over {ticks_of(length, axis)}" * (length > 1)
        since = f" from {axis.describe(event.start)}" * (event.start < event.peak)
        text += f" About {total(event)}{lasted}{since}."
    if event.kind == "spike" and event.is_gradual:
        text += " It built up gradually."
    if event.chain >= 0:
        text += f" It recurs {recurs[event.chain]}."
    return text
