"""Rows for `burstkit monitor`: the lines of a live pipe, and the clock that makes them ticks."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from burstkit._base.errors import InputError
from burstkit._base.inputs import MAX_TICKS
from burstkit.spikem._stream import LastTick

_MISSING = ("", "-", "na", "n/a", "null", "none")
_FORM = "give a count, or a time and a count, on each line"


def parse_line(line: str) -> tuple[Any, float]:
    """A line's time, if it has one, and its count. Times are numbers or ISO 8601."""
    cells = re.split("[,;\t]", line) if re.search("[,;\t]", line) else line.rsplit(None, 1)
    *times, count = (cell.strip().strip('"') for cell in cells)
    if len(times) > 1:
        raise InputError(f"there are {len(cells)} fields; {_FORM}, or name one with --column")
    try:
        value = math.nan if count.lower() in _MISSING else float(count)
    except ValueError:
        raise InputError(f"{count[:40]!r} is not a number; {_FORM}") from None
    if value < 0 or value >= 1e290:
        raise InputError(f"{count[:40]} is no count; give a finite number that is not negative")
    return (_time(times[0]) if times else None), value


def is_header(line: str) -> bool:
    """Whether a line holds one or two names and no data."""
    cells = [cell.strip().strip('"') for cell in re.split("[,;\t]", line)]
    is_data = cells[-1].lower() in (*_MISSING, "nan", "inf")
    return len(cells) <= 2 and not is_data and all(cell[:1].isalpha() for cell in cells)


def _time(text: str) -> Any:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return int(number) if number.is_integer() else number
    with suppress(ValueError):
        return datetime.fromisoformat(text.replace("Z", "+00:00"))
    raise InputError(f"cannot read the time {text[:40]!r}; give a number or 2024-03-31 14:00")


def position(time: Any) -> float:
    """A time as a number: seconds for dates, which are in UTC if they have no zone."""
    if isinstance(time, datetime):
        return (time if time.tzinfo else time.replace(tzinfo=timezone.utc)).timestamp()
    return float(time)


def advance(clock: LastTick | None, time: Any) -> tuple[LastTick, int]:
    """The clock at the next row, and how many ticks are missing before that row."""
    now, is_dated = position(time), isinstance(time, datetime)
    if clock is None:
        return LastTick(now, None, is_dated), 0
    if now <= clock.last:
        raise InputError(f"{time} is not after the time before it; give each tick once, in order")
    step = clock.step or now - clock.last
    steps = (now - clock.last) / step
    if not 0.5 < steps <= MAX_TICKS:
        raise InputError(
            f"{time} comes {steps:.3g} ticks after the time before it; space the times evenly"
        )
    return LastTick(now, step, is_dated), round(steps) - 1


def time_before(clock: LastTick, ticks: int, like: Any) -> Any:
    """The time `ticks` before the clock's, in the zone of the time `like`."""
    then = clock.last - ticks * (clock.step or 0)
    if not clock.is_dated:
        return int(then) if float(then).is_integer() else then
    zone = getattr(like, "tzinfo", None)
    try:
        return datetime.fromtimestamp(then, zone or timezone.utc).replace(tzinfo=zone)
    except (OverflowError, ValueError, OSError):
        return None
