"""Count events per tick."""

from __future__ import annotations

import datetime
import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError
from burstkit._base.inputs import MAX_TICKS, is_instance, number
from burstkit._data.events import Events, as_events
from burstkit._data.widths import round_width

if TYPE_CHECKING:
    import pandas as pd

_Binned = tuple["pd.Index[Any]", NDArray[Any]]  # the axis, and each event's position on it

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_NANOSECONDS = {
    "ns": 1,
    "us": 10**3,
    "ms": 10**6,
    "s sec second": _SECOND,
    "min minute": 60 * _SECOND,
    "h hr hour": 3600 * _SECOND,
    "d day": _DAY,
    "w week": 7 * _DAY,
}
_MONTHS = {"MS M mo month": 1, "QS q quarter": 3, "YS y year": 12}
_FIRST_MONDAY = 4  # days after 1970-01-01
_PARTIAL = "partial_ticks"  # the key in a Series' attrs
_WHOLE_ENOUGH = 0.95  # of a tick; less coverage makes it partial
_FEWEST_TICKS = 8  # with fewer, no method could spare the ends


def bin_events(times: Any, width: float | str | datetime.timedelta) -> pd.Series[int]:
    """Count the events in each tick, from that of the first event to that of the last.

    A tick is labelled by its start, and holds 0 if it is empty. Whole days, weeks (from Monday)
    and months follow the local calendar, and other widths follow elapsed time, so daylight saving
    neither adds nor loses ticks. The axis keeps the zone of the times.

    Args:
        times: Numbers, datetimes or durations, in any order.
        width: The length of a tick: a number (of seconds, for datetimes and durations), a
            timedelta, or text such as "15min", "1h", "1D", "1W", "1MS", "1QS" or "1YS". "auto"
            chooses a round width that gives some hundreds of ticks.

    Returns:
        The counts. If the events cover only part of the first or the last tick, its label is in
        `attrs["partial_ticks"]`, so that `explain` does not take it for a dip.

    Examples:
        >>> bk.bin_events([0.5, 1.2, 1.7, 3.1], 1).tolist()
        [1, 2, 0, 1]
    """
    import pandas as pd

    events = as_events("times", times)
    if isinstance(width, str) and width == "auto":
        width = round_width(events)
    if events.clock.dtype is None:
        if isinstance(width, str | datetime.timedelta | np.timedelta64):
            raise InputError(
                f"a width of {width!r} needs dates, but the times are numbers; give a number, "
                "or read Unix times with unit="
            )
        axis, ticks = _of_numbers(events.points, number("width", width, above=0))
    else:
        try:
            axis, ticks = _of_times(events.clock.values(events.points), *_length(width))
        except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
            raise InputError(f"a width of {width!r} does not fit these times; change it") from None
    counts = np.bincount(ticks.astype(np.intp), minlength=len(axis))
    name = times.name if isinstance(times, pd.Series | pd.Index) else None
    series: pd.Series[int] = pd.Series(counts, axis.rename(name), name="events")
    if labels := _partly_covered(events, axis):
        series.attrs[_PARTIAL] = labels
    return series


def partial_ends(counts: Any) -> list[int]:
    """Those of the positions 0 and -1 that `bin_events` marked as only partly covered."""
    labels = counts.attrs.get(_PARTIAL) if is_instance(counts, "pandas", "Series") else None
    if not isinstance(labels, list) or not counts.index.is_monotonic_increasing:
        return []
    return [end for end in (0, -1) if str(counts.index[end]) in labels]


def _partly_covered(events: Events, axis: pd.Index[Any]) -> list[str]:
    if len(axis) < _FEWEST_TICKS:
        return []

    def apart(later: Any, earlier: Any) -> float:
        if events.clock.dtype is None:
            return float(later) - float(earlier)
        return float((later - earlier).total_seconds())

    first, last = events.at([0, -1])
    # Times that are rounded, say to days, stand for all that follows until the next.
    grain = float(events.gaps.min(initial=math.inf, where=events.gaps > 0))
    covered = {
        0: (apart(axis[1], first), apart(axis[1], axis[0])),
        -1: (apart(last, axis[-1]) + grain, apart(axis[-1], axis[-2])),
    }
    return [str(axis[end]) for end, (part, full) in covered.items() if part < _WHOLE_ENOUGH * full]


def _length(width: object) -> tuple[int, int]:
    """A width as nanoseconds and months, one of which is 0."""
    import pandas as pd

    nanoseconds = 0
    if isinstance(width, str):
        match = re.fullmatch(r"\s*(\d{1,18}(?:\.\d{1,18})?)? *([A-Za-z]+)\s*", width)
        count, unit = (float(match[1] or 1), match[2]) if match else (0, "")
        # Letter case tells months (MS, M) from milliseconds (ms) and from the unclear "m".
        spellings = {unit, unit.lower(), re.sub(r"(?<=..)s$", "", unit.lower())}
        for names, months in _MONTHS.items():
            if spellings & set(names.split()) and count >= 1 and count % 1 == 0:
                return 0, int(count) * months
        for names, size in _NANOSECONDS.items():
            if spellings & set(names.split()) and unit != "MS":
                nanoseconds = round(count * size)
    elif isinstance(width, datetime.timedelta | np.timedelta64):
        try:
            nanoseconds = pd.Timedelta(width).value
        except ValueError:
            nanoseconds = 0
    else:
        nanoseconds = round(number("width", width, above=0) * _SECOND)
    if nanoseconds <= 0:
        raise InputError(
            f"cannot take {width!r} as the width of a tick; give a positive length such as "
            "'30s', '15min', '1h', '1D', '1W' or '1MS'"
        )
    return nanoseconds, 0


def _count_ticks(last: float) -> int:
    if not last < MAX_TICKS:
        raise InputError(
            f"this width gives {last + 1:,.10g} ticks, over the limit of {MAX_TICKS:,}; "
            "use wider ticks, or remove stray times"
        )
    return int(last) + 1


def _of_numbers(points: NDArray[Any], width: float) -> _Binned:
    import pandas as pd

    _count_ticks((points.item(-1) - points.item(0)) / width)
    if points.dtype.kind in "iu" and width % 1 == 0 and width < 2**62:
        step = int(width)
        multiples = points // points.dtype.type(step)
        start, n = multiples.item(0) * step, _count_ticks(multiples.item(-1) - multiples.item(0))
        if start >= -(2**63) and start + n * step < 2**63:
            return pd.RangeIndex(start, start + n * step, step), multiples - multiples[0]
    if max(abs(points.item(0)), abs(points.item(-1))) / width > 2**46:
        raise InputError("the width is too fine for times this large; subtract the first time")
    ratios = points / width
    # 0.3 / 0.1 falls just short of 3, yet 0.3 starts a tick.
    multiples = np.floor(ratios + 2 * np.spacing(np.abs(ratios)))
    starts = (multiples[0] + np.arange(_count_ticks(multiples[-1] - multiples[0]))) * width
    digits = 9 - math.floor(math.log10(width))
    if 0 < digits < 20 and round(width, digits) == width:
        digits = next(i for i in range(digits + 1) if round(width, i) == width)
        starts = starts.round(digits)
    return pd.Index(starts), multiples - multiples[0]


def _of_times(times: Any, nanoseconds: int, months: int) -> _Binned:
    if times.dtype.kind == "M" and nanoseconds % _DAY == 0:
        return _on_calendar(times, nanoseconds // _DAY, months)
    if months:
        raise InputError("months differ in length, and the times are durations; give days")
    return _on_elapsed_time(times, nanoseconds)


def _on_elapsed_time(times: Any, nanoseconds: int) -> _Binned:
    import pandas as pd

    sizes = {"s": _SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
    unit = next(
        u for u, size in sizes.items() if size <= sizes[times.unit] and not nanoseconds % size
    )
    times, step = times.as_unit(unit), nanoseconds // sizes[unit]
    points, is_dated = times.asi8, times.dtype.kind == "M"
    # Ticks of dates are laid from the first day's local midnight.
    since = times[:1].tz_localize(None).asi8.item() % (_DAY // sizes[unit]) if is_dated else None
    start = points.item(0) - (points.item(0) if since is None else since) % step
    n = _count_ticks((points.item(-1) - start) // step)
    length = pd.Timedelta(np.timedelta64(step, unit))  # type: ignore[call-overload]
    first = times[0] - pd.Timedelta(np.timedelta64(points.item(0) - start, unit))  # type: ignore[call-overload]
    lay: Any = pd.date_range if is_dated else pd.timedelta_range
    # The difference of two far times may only fit without a sign.
    ticks = (points - np.int64(start)).view(np.uint64) // np.uint64(step)
    return lay(first, periods=n, freq=length, unit=unit), ticks


def _on_calendar(times: Any, days: int, months: int) -> _Binned:
    import pandas as pd

    unit, step = ("M8[M]", months) if months else ("M8[D]", days)
    points = times.tz_localize(None).to_numpy().astype(unit).astype(np.int64)
    start = int(points.min())
    if months:
        start -= start % math.gcd(months, 12)
    elif days % 7 == 0:
        start -= (start - _FIRST_MONDAY) % 7
    ticks = (points - start) // step
    starts = (start + step * np.arange(_count_ticks(int(ticks.max())))).astype(unit)
    axis = pd.DatetimeIndex(starts.astype("M8[s]")).as_unit(times.unit)
    if times.tz is not None:
        is_summer = np.ones(len(axis), dtype=bool)
        axis = axis.tz_localize(times.tz, ambiguous=is_summer, nonexistent="shift_forward")
    return pd.DatetimeIndex(axis, freq="infer"), ticks
